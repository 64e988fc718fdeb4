//! The assets of one partition of the state topic, under one transactional id.
//!
//! The shard's thread reads, hands out turns and commits; it never solves. Each asset has at most
//! one turn under way, so its outputs arrive in order, and those that have arrived share a
//! transaction.

mod commit;
mod inbox;
mod order_timer;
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
use super::market::{Freshness, LiveMarket, ReplayMarket, Subscription};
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
    /// Under the wall clock, if any of its assets sends orders.
    subscription: Option<Subscription>,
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
    /// Whether orders may be sent or given up on. They may not while a fill or a `pause` could be
    /// waiting unread, since an order that is wrongly taken for unfilled would be placed again.
    may_order: bool,
    /// Whether events are handed over even to an asset with nothing to decide.
    may_listen: bool,
    /// Copied from the live market when the first asset needs them.
    markets: Option<Arc<Markets>>,
}

impl Round {
    fn markets(&mut self, live: &LiveMarket) -> Arc<Markets> {
        Arc::clone(self.markets.get_or_insert_with(|| live.snapshot().into()))
    }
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
        let mut subscription = None;
        if let Market::Live(live) = &market {
            roster.mark_all_behind();
            let sends_orders = assignment.assets.iter().any(|asset| asset.sends_orders());
            subscription = sends_orders.then(|| live.subscribe());
        }
        Ok(Self {
            context,
            status: &assignment.status,
            publisher,
            inbox,
            market,
            roster,
            since_listening: Stopwatch::start(),
            subscription,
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
            let now = clock::now();
            self.hand_out_turns(now);
            if !batch.is_empty() {
                batch.commit(&self.publisher, self.context.metrics(), self.status)?;
            } else if !has_read_market && !has_read_events {
                self.report_progress();
                self.publisher.poll();
                thread::park_timeout(self.time_to_rest(now));
            }
        }
    }

    /// Takes back the traders whose turn has ended, and gathers what they leave to commit.
    fn collect(&mut self) -> Result<Batch, Fault> {
        let mut batch = Batch::default();
        while !batch.is_full()
            && let Some(outcome) = self.roster.take_finished()?
        {
            batch.add(outcome);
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

    fn hand_out_turns(&mut self, now: Time) {
        let mut round = self.begin_round(now);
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

    fn begin_round(&mut self, now: Time) -> Round {
        let has_waited = self.since_listening.elapsed() >= LISTEN_INTERVAL;
        let may_listen = has_waited || self.inbox.is_filling_up();
        if may_listen {
            self.since_listening = Stopwatch::start();
        }
        let may_order = self.subscription.is_some()
            && !self.inbox.has_backlog()
            && self.context.status().has_current_inputs();
        Round {
            now,
            may_decide: self.inbox.has_caught_up(),
            may_order,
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
                return Some(Task::DecideLive(round.markets(live)));
            }
            Market::Live(live) if round.may_order && trader.has_room_to_order(round.now) => {
                let markets = round.markets(live);
                if self.inbox.has_events(index) || trader.has_news(round.now, &markets) {
                    return Some(Task::OrderLive(markets, Stopwatch::start()));
                }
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

    /// After the round at `last_round`. New messages and finished turns wake the thread sooner.
    fn time_to_rest(&self, last_round: Time) -> Duration {
        if !matches!(self.market, Market::Live(_)) || !self.inbox.has_caught_up() {
            return LONGEST_REST;
        }
        let next_due = self
            .roster
            .idle_traders()
            .filter_map(|trader| trader.next_due_after(last_round))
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
