//! The assets of one partition of the state topic, under one transactional id.
//!
//! The shard's thread reads, hands out turns and commits; it never solves. Each asset has at most
//! one turn under way, so its outputs arrive in order, and those that have arrived share a
//! transaction.

mod commit;
mod inbox;
mod restore;
mod roster;
mod trader;
mod turn;

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use cahn_engine::{Asset, Markets};
use cahn_time::Time;
use commit::Batch;
use inbox::Inbox;
use roster::Roster;
use tracing::info;
use trader::Trader;
use turn::{Task, Turn};

use super::clock::{self, Stopwatch};
use super::context::Context;
use super::fault::Fault;
use super::kafka::{Lease, Publisher, Topic};
use super::market::{Freshness, LiveMarket, ReplayMarket};
use super::status::{Progress, ShardStatus};
use super::worker::Stop;

/// Bounds how late a step of the wall clock is noticed.
const LONGEST_REST: Duration = Duration::from_millis(100);
/// Events with no decision due are gathered this long, so that a flood of them does not keep the
/// producer busy.
const LISTEN_INTERVAL: Duration = Duration::from_millis(100);

/// What a shard is to do, for as long as its lease lasts.
pub(super) struct Assignment {
    pub(super) context: Arc<Context>,
    pub(super) lease: Lease,
    pub(super) assets: Vec<Arc<Asset>>,
    pub(super) status: Arc<ShardStatus>,
}

/// Restores and serves the shard, and after each transient fault does so again.
pub(super) fn run(assignment: &Assignment, stop: &Stop) -> Result<(), Fault> {
    let mut first_restored_at = None;
    stop.retry(|| {
        let mut shard = Shard::restore(assignment, &mut first_restored_at, stop)?;
        let ended = shard.serve(stop);
        *assignment.status.progress() = Progress::default();
        ended
    })
}

struct Shard<'a> {
    context: &'a Arc<Context>,
    status: &'a ShardStatus,
    publisher: Publisher,
    inbox: Inbox,
    market: Market,
    roster: Roster,
    since_listening: Stopwatch,
}

/// Where the shard gets its prices, and with them its time.
enum Market {
    Live(Arc<LiveMarket>),
    Replay(Box<ReplayMarket>),
}

/// What holds for every asset in one round of handing out turns.
struct Round {
    now: Time,
    /// Whether the desk's messages that must count have all been read.
    may_decide: bool,
    /// Whether events are handed over even to an asset with nothing to decide.
    may_listen: bool,
    /// Copied from the live market when the first asset needs them.
    markets: Option<Arc<Markets>>,
}

impl<'a> Shard<'a> {
    fn restore(
        assignment: &'a Assignment,
        first_restored_at: &mut Option<Time>,
        stop: &Stop,
    ) -> Result<Self, Fault> {
        let Assignment { context, lease, .. } = assignment;
        let watch = Stopwatch::start();
        let partition = lease.partition();
        let mut outputs = context.fleet.topics();
        outputs.retain(|topic| !Topic::INPUTS.contains(topic));

        let publisher = lease.fence(context.probe(), &format!("shard-{partition}"), &outputs)?;
        let mut traders = restore::traders(context, partition, &assignment.assets, stop)?;
        let inbox = Inbox::open(context, &traders)?;
        let market = Market::open(context, &traders, stop)?;

        // A new asset begins at the first attempt, so a failed commit cannot drop a period unseen.
        let began_at = *first_restored_at.get_or_insert_with(clock::now);
        for trader in &mut traders {
            if matches!(market, Market::Live(_)) {
                trader.begin_if_new(began_at);
            }
            context.metrics().start_asset_at_zero(trader.asset());
            assignment.status.progress().show(trader.snapshot());
        }
        let milliseconds = watch.elapsed().as_millis() as u64;
        info!(partition, assets = traders.len(), milliseconds, "restored");

        let mut roster = Roster::new(traders);
        if matches!(market, Market::Live(_)) {
            roster.mark_all_behind();
        }
        Ok(Self {
            context,
            status: &assignment.status,
            publisher,
            inbox,
            market,
            roster,
            since_listening: Stopwatch::start(),
        })
    }

    fn serve(&mut self, stop: &Stop) -> Result<(), Fault> {
        loop {
            stop.check()?;
            let batch = self.collect()?;
            if batch.is_empty() {
                self.report_progress();
            }
            let has_read_market = self.read_replay()?;
            let has_read_events = self.inbox.read()?;
            // Before the commit, so that solving goes on during it. If it fails, all is dropped.
            self.hand_out_turns();
            if !batch.is_empty() {
                batch.commit(&self.publisher, self.context.metrics(), self.status)?;
            } else if !has_read_market && !has_read_events {
                self.report_progress();
                self.publisher.poll();
                thread::park_timeout(self.time_to_rest());
            }
        }
    }

    /// Takes back the traders whose turn has ended, and gathers what they leave to commit.
    fn collect(&mut self) -> Result<Batch, Fault> {
        let mut batch = Batch::default();
        while !batch.is_full()
            && let Some((output, snapshot)) = self.roster.take_finished()?
        {
            batch.add(output, snapshot);
        }
        Ok(batch)
    }

    /// In a replay, reads on once every asset has been through the last batch of ticks. Returns
    /// whether there was anything to read.
    fn read_replay(&mut self) -> Result<bool, Fault> {
        let Market::Replay(replay) = &mut self.market else {
            return Ok(false);
        };
        if !self.roster.is_settled() || !replay.read_next_batch()? {
            return Ok(false);
        }
        if !replay.batch().is_empty() {
            // The two topics have no order between them, yet an asset's message that was sent
            // before a clock message must count.
            self.inbox.require_all_sent(self.context)?;
            self.roster.mark_all_behind();
        }
        Ok(true)
    }

    fn hand_out_turns(&mut self) {
        let mut round = self.begin_round();
        for index in 0..self.roster.len() {
            let Some(task) = self.task_for(index, &mut round) else {
                continue;
            };
            let turn = Turn {
                events: self.inbox.take(index),
                read_to: self.inbox.positions().clone(),
                task,
            };
            self.roster.start_turn(index, turn, self.context);
        }
    }

    fn begin_round(&mut self) -> Round {
        let has_waited = self.since_listening.elapsed() >= LISTEN_INTERVAL;
        let may_listen = has_waited || self.inbox.is_filling_up();
        if may_listen {
            self.since_listening = Stopwatch::start();
        }
        Round {
            now: clock::now(),
            may_decide: self.inbox.has_caught_up(),
            may_listen,
            markets: None,
        }
    }

    /// What the asset at `index` should do now, if it is free and there is anything.
    fn task_for(&self, index: usize, round: &mut Round) -> Option<Task> {
        let trader = self.roster.idle_trader(index)?;
        let is_behind = self.roster.is_behind(index);
        match &self.market {
            _ if !round.may_decide => {}
            Market::Live(live) if is_behind || trader.is_due(round.now) => {
                let markets = round.markets.get_or_insert_with(|| live.snapshot().into());
                return Some(Task::DecideLive(Arc::clone(markets)));
            }
            Market::Replay(replay) if is_behind => {
                return Some(Task::DecideReplayed(Arc::clone(replay.batch())));
            }
            _ => {}
        }
        let should_listen =
            round.may_listen && (self.inbox.has_events(index) || trader.is_overdue_for_saving());
        should_listen.then_some(Task::Listen)
    }

    /// Only while nothing awaits a commit, since it says that all which was read has been dealt with.
    fn report_progress(&self) {
        let mut progress = self.status.progress();
        let mut is_ready = self.inbox.has_caught_up();
        let events = self.inbox.positions().clone();
        progress.inputs.insert(Topic::Assets, events);
        if let Market::Replay(replay) = &self.market {
            is_ready &= replay.has_resumed();
            let done = if self.roster.is_settled() {
                replay.batch_end()
            } else {
                replay.batch_start()
            };
            progress.inputs.insert(Topic::Market, done);
        }
        // Once it has been ready, a backlog does not make it unready again.
        progress.is_ready |= is_ready;
    }

    /// New messages and finished turns wake the thread sooner.
    fn time_to_rest(&self) -> Duration {
        if !matches!(self.market, Market::Live(_)) || !self.inbox.has_caught_up() {
            return LONGEST_REST;
        }
        let next_due = self
            .roster
            .idle_traders()
            .filter_map(Trader::next_due)
            .min();
        next_due
            .map_or(LONGEST_REST, clock::until)
            .min(LONGEST_REST)
    }
}

impl Market {
    fn open(context: &Context, traders: &[Trader], stop: &Stop) -> Result<Self, Fault> {
        if let Some(live) = &context.live_market {
            live.catch_up(context.probe(), stop)?;
            return Ok(Self::Live(Arc::clone(live)));
        }
        let replay = ReplayMarket::open(
            context.cluster(),
            restore::earliest_replay_bookmark(traders),
            context.fleet.empty_markets(),
            Freshness::new(context.metrics(), &context.fleet),
        )?;
        Ok(Self::Replay(Box::new(replay)))
    }
}
