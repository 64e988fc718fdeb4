//! One asset's turn: take in its messages, decide what is due, and make up what to commit.

use std::sync::Arc;
use std::time::Duration;

use cahn_engine::{Asset, Clock, Decision, Engine, Event, Markets, Status, WarningCode, wire};
use cahn_time::Time;
use chrono::TimeDelta;
use serde_json::value::RawValue;

use super::turn::{Output, ReceivedEvent, Task, Turn};
use crate::daemon::clock::{self, Stopwatch};
use crate::daemon::context::Context;
use crate::daemon::fault::Fault;
use crate::daemon::kafka::{Outgoing, Topic, advance_to};
use crate::daemon::market::Tick;
use crate::daemon::metrics::Decided;
use crate::daemon::rejected::Rejected;
use crate::daemon::saved::{self, Bookmark, SavedRecord};
use crate::daemon::settings::ClockMode;
use crate::daemon::snapshot::{LastDecision, MarketSource, Snapshot};

/// A turn ends past either of these, so that a backlog is committed as it is worked off.
const TURN_BYTES: usize = 2 << 20;
const TURN_TIME: Duration = Duration::from_millis(200);
const SLOW_SOLVE: Duration = Duration::from_millis(100);
/// An asset with long periods is saved this often even so. Otherwise retention could pass its
/// bookmark, and the brokers would let its transactional id expire.
const SAVE_INTERVAL: Duration = Duration::from_secs(3600);
/// The most time before a period's start that is set aside for the commit.
const LONGEST_COMMIT_MARGIN: TimeDelta = TimeDelta::milliseconds(250);

/// An asset's engine, and what is saved along with it.
pub(super) struct Trader {
    asset: Arc<Asset>,
    engine: Engine,
    partition: i32,
    bookmark: Bookmark,
    source: MarketSource,
    last: Option<Arc<LastDecision>>,
    /// `None` if the saved record must be replaced at the next turn.
    since_saving: Option<Stopwatch>,
    /// Its last solve was slow, so the next is likely to be.
    solves_slowly: bool,
}

/// A decision, with the time that it took.
struct Solved {
    decision: Decision,
    time: Duration,
}

impl Trader {
    pub(super) fn new(
        asset: Arc<Asset>,
        engine: Engine,
        partition: i32,
        bookmark: Bookmark,
        source: MarketSource,
    ) -> Self {
        Self {
            asset,
            engine,
            partition,
            bookmark,
            source,
            last: None,
            since_saving: Some(Stopwatch::start()),
            solves_slowly: false,
        }
    }

    pub(super) fn asset(&self) -> &Asset {
        &self.asset
    }

    pub(super) fn bookmark(&self) -> &Bookmark {
        &self.bookmark
    }

    pub(super) fn solves_slowly(&self) -> bool {
        self.solves_slowly
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        let asset = Arc::clone(&self.asset);
        Snapshot::new(asset, &self.engine, self.last.clone(), self.source.clone())
    }

    /// Fixes a new asset's first period as of the wall clock's `time`, and has that saved at once.
    /// From then on each period is accounted for, if only as `missed`.
    pub(super) fn begin_if_new(&mut self, time: Time) {
        if self.engine.next_gate().is_none() {
            self.set_clock(Clock::Wall(time));
            self.save_at_next_turn();
        }
    }

    pub(super) fn save_at_next_turn(&mut self) {
        self.since_saving = None;
    }

    pub(super) fn is_overdue_for_saving(&self) -> bool {
        self.since_saving
            .is_none_or(|watch| watch.elapsed() > SAVE_INTERVAL)
    }

    /// When the wall clock next calls for a turn.
    pub(super) fn next_due(&self) -> Option<Time> {
        self.engine.next_gate()
    }

    pub(super) fn is_due(&self, now: Time) -> bool {
        self.next_due().is_some_and(|due| due <= now)
    }

    pub(super) fn take_turn(&mut self, turn: Turn, context: &Context) -> Result<Output, Fault> {
        let mut output = Output::default();
        let must_save = !turn.events.is_empty() || self.is_overdue_for_saving();
        self.take_in(turn.events, context, &mut output);
        advance_to(&mut self.bookmark.assets, &turn.read_to);
        match turn.task {
            Task::Listen => {}
            Task::DecideLive(markets) => self.decide_live(&markets, context, &mut output),
            Task::DecideReplayed(ticks) => self.decide_replayed(&ticks, context, &mut output),
        }
        if must_save || !output.messages.is_empty() {
            output.push(self.save(context.layout.shards)?);
        }
        Ok(output)
    }

    fn take_in(&mut self, events: Vec<ReceivedEvent>, context: &Context, output: &mut Output) {
        if context.settings().clock == ClockMode::Wall {
            self.set_clock(Clock::Wall(clock::now()));
        }
        for ReceivedEvent { origin, event } in events {
            if let Err(rejection) = self.engine.handle(Event::Asset(event)) {
                let rejected = Rejected { origin, rejection };
                output.push(rejected.message(&context.settings().kafka));
                output.rejected.push(rejected);
            }
        }
    }

    /// Publishes the periods that were missed, and then at most one that can still be traded.
    fn decide_live(&mut self, markets: &Markets, context: &Context, output: &mut Output) {
        let watch = Stopwatch::start();
        loop {
            let gate = self.engine.next_gate();
            let Some(solved) = self.solve_in_time(markets) else {
                return;
            };
            let is_tradable = is_tradable(&solved.decision);
            let start = solved.decision.start;
            self.publish(solved, gate, context, output);
            if is_tradable {
                output.deadline = Some(start - self.commit_margin() / 2);
                // It must not wait for another solve, as it would with a gate longer than a period.
                output.is_cut_short = self.is_due(clock::now());
                return;
            }
            if is_used_up(watch, output) {
                output.is_cut_short = true;
                return;
            }
        }
    }

    /// The decision that is due now. If the solve ends too late to commit it, the period is missed.
    fn solve_in_time(&mut self, markets: &Markets) -> Option<Solved> {
        self.set_clock(Clock::Wall(clock::now()));
        let state_before = self.engine.state().clone();
        let solved = self.solve(markets)?;
        let start = solved.decision.start;
        if !is_tradable(&solved.decision) || clock::now() < start - self.commit_margin() {
            return Some(solved);
        }
        self.engine = Engine::new(Arc::clone(&self.asset), Some(state_before));
        self.set_clock(Clock::Wall(clock::now().max(start)));
        self.solve(markets)
    }

    fn commit_margin(&self) -> TimeDelta {
        (self.asset.gate() / 10).min(LONGEST_COMMIT_MARGIN)
    }

    fn decide_replayed(&mut self, ticks: &[Tick], context: &Context, output: &mut Output) {
        let watch = Stopwatch::start();
        // The tick at the bookmark may have been handled only in part, so it is played again.
        let resume_at = self.bookmark.replay.unwrap_or_default().clock;
        for tick in ticks.iter().filter(|tick| tick.offset >= resume_at) {
            self.set_clock(Clock::Replay(tick.clock));
            self.source = MarketSource::Replay(Some(tick.clone()));
            if let Some(bookmark) = &mut self.bookmark.replay {
                bookmark.clock = tick.offset;
            }
            while let Some(solved) = self.solve(&tick.markets) {
                self.publish(solved, None, context, output);
                if is_used_up(watch, output) {
                    output.is_cut_short = true;
                    return;
                }
            }
        }
    }

    fn set_clock(&mut self, clock: Clock) {
        let handled = self.engine.handle(Event::Clock(clock));
        debug_assert!(handled.is_ok(), "a clock event is never refused");
    }

    fn solve(&mut self, markets: &Markets) -> Option<Solved> {
        let watch = Stopwatch::start();
        let decision = self.engine.poll_decision(markets)?;
        let time = watch.elapsed();
        if is_tradable(&decision) {
            self.solves_slowly = time > SLOW_SOLVE;
        }
        Some(Solved { decision, time })
    }

    fn publish(
        &mut self,
        solved: Solved,
        gate: Option<Time>,
        context: &Context,
        output: &mut Output,
    ) {
        let Solved { mut decision, time } = solved;
        warn_of_blockages(&mut decision, context);
        let json = wire::encode_decision(&decision);
        self.last = Some(Arc::new(LastDecision::new(&decision, &json)));
        output.decided.push(Decided::of(&decision, gate, time));
        output.push(self.message(Topic::Decisions, json));
    }

    fn message(&self, topic: Topic, value: Vec<u8>) -> Outgoing {
        Outgoing {
            topic,
            partition: self.partition,
            key: Some(self.asset.name().to_owned()),
            value,
        }
    }

    fn save(&mut self, partitions: i32) -> Result<Outgoing, Fault> {
        let name = self.asset.name();
        let state = wire::encode_state(self.engine.state());
        let state: Box<RawValue> =
            serde_json::from_slice(&state).map_err(|error| saved::unreadable(name, error))?;
        self.since_saving = Some(Stopwatch::start());
        let record = SavedRecord::new(partitions, self.bookmark.clone(), Some(state));
        record.message(name, self.partition)
    }
}

/// A decision that may have been made without some of its inputs says so.
fn warn_of_blockages(decision: &mut Decision, context: &Context) {
    let is_replay = context.settings().clock == ClockMode::Replay;
    for blockage in context.status().blockages().iter() {
        // A replayed decision uses nothing after its clock message, and that one has been read.
        if is_replay && blockage.topic == Topic::Market {
            continue;
        }
        let warning = WarningCode::InputBlocked.with(blockage.to_string());
        decision.warnings.push(warning);
        if matches!(decision.status, Status::Optimal | Status::Feasible) {
            decision.status = Status::Degraded;
        }
    }
}

/// Whether the turn that began at `watch` has done its share.
fn is_used_up(watch: Stopwatch, output: &Output) -> bool {
    output.bytes > TURN_BYTES || watch.elapsed() > TURN_TIME
}

fn is_tradable(decision: &Decision) -> bool {
    decision.status != Status::Missed
}
