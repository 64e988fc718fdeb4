//! One asset's turn on the pool: take in its messages, decide what is due, and make up what to commit.

use std::sync::Arc;
use std::time::Duration;

use cahn_engine::{Asset, AssetEvent, Clock, Decision, Engine, Event, Markets, Status, wire};
use cahn_time::Time;
use chrono::TimeDelta;
use serde_json::value::RawValue;

use super::replay::Tick;
use crate::daemon::Fault;
use crate::daemon::clock::{self, Stopwatch};
use crate::daemon::kafka::{Offsets, Outgoing, Topic};
use crate::daemon::metrics::{Figures, Published};
use crate::daemon::rejected::{Origin, Rejected};
use crate::daemon::saved::{self, Positions, Saved};
use crate::daemon::snapshot::{LastDecision, Outlook, Snapshot};
use crate::daemon::supervisor::Context;

/// A turn ends past either of these, so that a backlog is committed as it is worked off.
const TURN_BYTES: usize = 2 << 20;
const TURN_TIME: Duration = Duration::from_millis(200);
const HARD_SOLVE: Duration = Duration::from_millis(100);
/// Positions alone are saved this often, or retention could pass those of an asset with long periods.
const SAVE_INTERVAL: Duration = Duration::from_secs(3600);
/// The most time before a period's start that is set aside for the commit.
const LONGEST_MARGIN: TimeDelta = TimeDelta::milliseconds(250);

/// An asset's engine, and what is saved along with it.
pub(super) struct Desk {
    pub(super) asset: Arc<Asset>,
    pub(super) engine: Engine,
    pub(super) partition: i32,
    pub(super) positions: Positions,
    pub(super) last: Option<Arc<LastDecision>>,
    pub(super) outlook: Outlook,
    /// `None` if the saved record must be replaced at the next turn.
    pub(super) since_saving: Option<Stopwatch>,
    /// Its last solve was long, so the next is likely to be.
    pub(super) is_hard: bool,
}

/// What a turn is given.
pub(super) struct Turn {
    pub(super) events: Vec<(Origin, AssetEvent)>,
    /// The asset topic's offsets just after `events`.
    pub(super) read_to: Offsets,
    pub(super) task: Task,
}

pub(super) enum Task {
    /// Only take in the events.
    Listen,
    Wall(Arc<Markets>),
    Replay(Arc<[Tick]>),
}

/// What a turn leaves to commit, and to report once that is done.
#[derive(Default)]
pub(super) struct Output {
    pub(super) messages: Vec<Outgoing>,
    /// After this, a decision among the messages is too late to trade.
    pub(super) deadline: Option<Time>,
    pub(super) published: Vec<Published>,
    pub(super) rejected: Vec<Rejected>,
    pub(super) bytes: usize,
    /// The turn ended at a limit, with more perhaps due.
    pub(super) is_cut_short: bool,
}

impl Desk {
    pub(super) fn snapshot(&self) -> Snapshot {
        Snapshot::new(
            Arc::clone(&self.asset),
            &self.engine,
            self.last.clone(),
            self.outlook.clone(),
        )
    }

    pub(super) fn is_overdue_for_saving(&self, read_to: &Offsets) -> bool {
        self.since_saving.is_none_or(|watch| {
            watch.elapsed() > SAVE_INTERVAL && *read_to != self.positions.assets
        })
    }

    pub(super) fn take_turn(&mut self, turn: Turn, context: &Context) -> Result<Output, Fault> {
        let mut output = Output::default();
        let must_save = !turn.events.is_empty() || self.is_overdue_for_saving(&turn.read_to);
        if let Outlook::Live(_) = self.outlook {
            self.set_clock(Clock::Wall(clock::now()));
        }
        for (origin, event) in turn.events {
            if let Err(rejection) = self.engine.handle(Event::Asset(event)) {
                let rejected = Rejected { origin, rejection };
                output.push(rejected.message(&context.services.settings.kafka));
                output.rejected.push(rejected);
            }
        }
        for (partition, next) in turn.read_to {
            let position = self.positions.assets.entry(partition).or_default();
            *position = next.max(*position);
        }
        match turn.task {
            Task::Listen => {}
            Task::Wall(markets) => self.decide_live(&markets, &mut output),
            Task::Replay(ticks) => self.decide_replayed(&ticks, &mut output),
        }
        if must_save || !output.messages.is_empty() {
            output.push(self.save(context.layout.shards)?);
        }
        Ok(output)
    }

    fn decide_live(&mut self, markets: &Markets, output: &mut Output) {
        let (turn, margin) = (
            Stopwatch::start(),
            (self.asset.gate() / 10).min(LONGEST_MARGIN),
        );
        while output.has_room(turn) {
            self.set_clock(Clock::Wall(clock::now()));
            let (before, gate, watch) = (
                self.engine.state().clone(),
                self.engine.next_gate(),
                Stopwatch::start(),
            );
            let Some(mut decision) = self.engine.poll_decision(markets) else {
                break;
            };
            if is_tradable(&decision) && clock::now() >= decision.start - margin {
                // Too late to trade: decide again from the same state, as of the period's start.
                self.engine = Engine::new(Arc::clone(&self.asset), Some(before));
                self.set_clock(Clock::Wall(clock::now().max(decision.start)));
                let Some(missed) = self.engine.poll_decision(markets) else {
                    break;
                };
                decision = missed;
            }
            self.publish(&decision, gate, watch, output);
            if is_tradable(&decision) {
                output.deadline = Some(decision.start - margin / 2);
                // It must not wait for another solve, as it would with a gate longer than a period.
                output.is_cut_short = self
                    .engine
                    .next_gate()
                    .is_some_and(|gate| gate <= clock::now());
                break;
            }
        }
    }

    fn decide_replayed(&mut self, ticks: &[Tick], output: &mut Output) {
        let turn = Stopwatch::start();
        let resume_at = self.positions.replay.map_or(0, |position| position.clock);
        for tick in ticks.iter().filter(|tick| tick.offset >= resume_at) {
            self.set_clock(Clock::Replay(tick.clock));
            self.outlook = Outlook::Replay(Some(tick.clone()));
            if let Some(position) = &mut self.positions.replay {
                position.clock = tick.offset;
            }
            loop {
                let watch = Stopwatch::start();
                let Some(decision) = self.engine.poll_decision(&tick.markets) else {
                    break;
                };
                self.publish(&decision, None, watch, output);
                if !output.has_room(turn) {
                    return;
                }
            }
        }
    }

    fn set_clock(&mut self, clock: Clock) {
        // A clock event is never refused.
        let _ = self.engine.handle(Event::Clock(clock));
    }

    fn publish(
        &mut self,
        decision: &Decision,
        gate: Option<Time>,
        solve: Stopwatch,
        output: &mut Output,
    ) {
        if is_tradable(decision) {
            self.is_hard = solve.elapsed() > HARD_SOLVE;
        }
        output
            .published
            .push(Published::of(decision, gate, solve.elapsed()));
        let value = wire::encode_decision(decision);
        self.last = Some(Arc::new(LastDecision {
            json: value.as_slice().into(),
            status: decision.status,
            figures: Figures::of(decision),
        }));
        let key = Some(self.asset.name().to_owned());
        output.push(Outgoing {
            topic: Topic::Decisions,
            partition: self.partition,
            key,
            value,
        });
    }

    fn save(&mut self, partitions: i32) -> Result<Outgoing, Fault> {
        let name = self.asset.name();
        let state: Box<RawValue> = serde_json::from_slice(&wire::encode_state(self.engine.state()))
            .map_err(|error| saved::unreadable(name, error))?;
        self.since_saving = Some(Stopwatch::start());
        Saved::new(partitions, self.positions.clone(), Some(state)).message(name, self.partition)
    }
}

impl Output {
    fn push(&mut self, message: Outgoing) {
        self.bytes += message.value.len();
        self.messages.push(message);
    }

    fn has_room(&mut self, turn: Stopwatch) -> bool {
        self.is_cut_short =
            !self.published.is_empty() && (self.bytes > TURN_BYTES || turn.elapsed() > TURN_TIME);
        !self.is_cut_short
    }
}

fn is_tradable(decision: &Decision) -> bool {
    decision.status != Status::Missed
}
