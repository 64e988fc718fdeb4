//! One asset's turn: take in its messages, decide what is due, and make up what to commit.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use cahn_engine::{
    Asset, Clock, Decision, Engine, Event, Markets, Order, Status, WarningCode, wire,
};
use cahn_time::Time;
use chrono::TimeDelta;
use serde_json::value::RawValue;

use super::order_timer::{self, OrderTimer};
use super::turn::{Output, ReceivedEvent, Task, Turn};
use crate::daemon::clock::{self, Stopwatch};
use crate::daemon::context::Context;
use crate::daemon::fault::Fault;
use crate::daemon::kafka::{Outgoing, Topic, advance_to};
use crate::daemon::market::Tick;
use crate::daemon::rejected::Rejected;
use crate::daemon::saved::{self, Bookmark, ReplayBookmark, SavedRecord};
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
/// How many of an asset's latest orders the status page can show.
const RECENT_ORDERS: usize = 50;

/// An asset's engine, and what is saved along with it.
pub(super) struct Trader {
    asset: Arc<Asset>,
    engine: Engine,
    partition: i32,
    bookmark: Bookmark,
    source: MarketSource,
    last: Option<Arc<LastDecision>>,
    recent_orders: VecDeque<Arc<Order>>,
    /// `None` if the saved record must be replaced at the next turn.
    since_saving: Option<Stopwatch>,
    /// Its last solve was slow, so the next is likely to be.
    solves_slowly: bool,
    /// If it sends orders.
    order_timer: Option<OrderTimer>,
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
            order_timer: asset.sends_orders().then(OrderTimer::default),
            asset,
            engine,
            partition,
            bookmark,
            source,
            last: None,
            recent_orders: VecDeque::new(),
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
        let orders = self.recent_orders.iter().cloned().collect();
        Snapshot::new(
            asset,
            &self.engine,
            self.last.clone(),
            orders,
            self.source.clone(),
        )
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

    /// When the wall clock next calls for a turn, given that a round was held at `last_round`.
    /// Orders that were due by then have been held back, and wait for something other than time.
    pub(super) fn next_due_after(&self, last_round: Time) -> Option<Time> {
        let wakeup = self.order_timer.as_ref().and_then(OrderTimer::wakeup);
        let wakeup = wakeup.filter(|&wakeup| wakeup > last_round);
        self.engine.next_gate().into_iter().chain(wakeup).min()
    }

    /// Whether a gate has come.
    pub(super) fn is_due(&self, now: Time) -> bool {
        self.engine.next_gate().is_some_and(|gate| gate <= now)
    }

    /// Whether it sends orders, and a turn for them would end before its next gate.
    pub(super) fn has_room_to_order(&self, now: Time) -> bool {
        let period = self.asset.schedule().period();
        let timing = self.order_timer.as_ref().zip(self.engine.next_gate());
        timing.is_some_and(|(timer, gate)| timer.has_room(gate - now, period))
    }

    /// Whether time or `markets` have moved in a way that may call for an order.
    pub(super) fn has_news(&self, now: Time, markets: &Markets) -> bool {
        let timer = self.order_timer.as_ref();
        timer.is_some_and(|timer| timer.has_news(now, order_timer::revision(&self.asset, markets)))
    }

    pub(super) fn take_turn(&mut self, turn: Turn, context: &Context) -> Result<Output, Fault> {
        let mut output = Output::default();
        let must_save = !turn.events.is_empty() || self.is_overdue_for_saving();
        self.take_in(turn.events, context, &mut output);
        advance_to(&mut self.bookmark.assets, &turn.read_to);
        if let Some(timer) = &mut self.order_timer {
            timer.note_change();
        }
        match turn.task {
            Task::Listen => {}
            Task::DecideLive(markets) => self.decide_live(&markets, context, &mut output),
            Task::OrderLive(markets, watch) => self.order_live(&markets, watch, &mut output),
            Task::DecideReplayed(ticks) => self.decide_replayed(&ticks, context, &mut output),
        }
        let has_changed = self.engine.take_unsaved();
        if must_save || has_changed || !output.messages.is_empty() {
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
            if let Some(timer) = &mut self.order_timer {
                timer.note_gate();
            }
            if is_tradable {
                // The solve left a margin for the commit, which may use half of it to begin.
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

    /// An order sets no deadline for its commit, as a decision does. It carries its own expiry, and
    /// to withdraw it would cost every asset of the shard a restore, perhaps just at a gate.
    fn order_live(&mut self, markets: &Markets, handed_out: Stopwatch, output: &mut Output) {
        let orders = self.engine.poll_orders(markets);
        self.send(orders, output);
        output.tally.ordering_since = Some(handed_out);
        if let Some(timer) = &mut self.order_timer {
            let revision = order_timer::revision(&self.asset, markets);
            timer.note_turn(revision, self.engine.next_wakeup(), handed_out.elapsed());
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
        // The decision is taken back, and asked for again at a time when its period has begun.
        self.engine = Engine::new(Arc::clone(&self.asset), Some(state_before));
        self.set_clock(Clock::Wall(clock::now().max(start)));
        self.solve(markets)
    }

    /// The time before a period's start that is set aside for the commit: a tenth of the gate.
    fn commit_margin(&self) -> TimeDelta {
        (self.asset.gate() / 10).min(LONGEST_COMMIT_MARGIN)
    }

    fn decide_replayed(&mut self, ticks: &[Tick], context: &Context, output: &mut Output) {
        let watch = Stopwatch::start();
        let resumed = self.bookmark.replay.unwrap_or_default();
        for tick in ticks.iter().filter(|tick| tick.offset >= resumed.clock) {
            // The tick at the bookmark is played again, unless it is known to have been finished.
            if tick.offset == resumed.clock && resumed.is_finished {
                self.move_to(tick);
                continue;
            }
            let is_finished = self.play(tick, watch, context, output);
            self.bookmark.replay = Some(ReplayBookmark {
                clock: tick.offset,
                is_finished: is_finished && self.asset.sends_orders(),
                ..resumed
            });
            if !is_finished || (tick.offset > resumed.clock && is_used_up(watch, output)) {
                output.is_cut_short = true;
                return;
            }
        }
    }

    /// Orders and decides what `tick` calls for, in the order of a backtest. Returns `false` if the
    /// turn that began at `watch` was used up first.
    fn play(
        &mut self,
        tick: &Tick,
        watch: Stopwatch,
        context: &Context,
        output: &mut Output,
    ) -> bool {
        if let MarketSource::Replay(Some(previous)) = &self.source {
            let orders = self.engine.poll_last_bids(&previous.markets, tick.clock.at);
            self.send(orders, output);
        }
        self.move_to(tick);
        loop {
            let orders = self.engine.poll_orders(&tick.markets);
            self.send(orders, output);
            let Some(solved) = self.solve(&tick.markets) else {
                return true;
            };
            self.publish(solved, None, context, output);
            // No order is sent while a gate is overdue, so until then the tick can be begun again.
            let is_overdue = self.engine.next_gate() < Some(tick.clock.at);
            if is_overdue && is_used_up(watch, output) {
                return false;
            }
        }
    }

    fn move_to(&mut self, tick: &Tick) {
        self.set_clock(Clock::Replay(tick.clock));
        self.source = MarketSource::Replay(Some(tick.clone()));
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
        output.tally.add_decision(&decision, gate, time);
        output.push(self.message(Topic::Decisions, json));
    }

    fn send(&mut self, orders: Vec<Order>, output: &mut Output) {
        for order in orders.into_iter().map(Arc::new) {
            output.push(self.message(Topic::Orders, wire::encode_order(&order)));
            if self.recent_orders.len() == RECENT_ORDERS {
                self.recent_orders.pop_front();
            }
            self.recent_orders.push_back(Arc::clone(&order));
            output.tally.orders.push(order);
        }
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
