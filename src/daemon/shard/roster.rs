//! A shard's traders, each of which is either idle here or out on a turn on the pool.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Weak, mpsc};
use std::thread::{self, Thread};

use cahn_text::quoted;

use super::trader::Trader;
use super::turn::{Output, Turn};
use crate::daemon::context::Context;
use crate::daemon::fault::Fault;
use crate::daemon::snapshot::Snapshot;

type Report = Result<Finished, Fault>;

pub(super) struct Roster {
    slots: Vec<Slot>,
    /// Turns still queued on the pool hold it weakly, and are skipped once the roster is gone.
    reporter: Arc<mpsc::Sender<Report>>,
    reports: mpsc::Receiver<Report>,
}

struct Slot {
    /// `None` while it is out on a turn.
    trader: Option<Box<Trader>>,
    /// Something may be due whatever the next gate says: after a restore, a turn that was cut
    /// short, or new ticks.
    is_behind: bool,
}

/// A turn on its way to the pool.
struct Job {
    index: usize,
    trader: Box<Trader>,
    turn: Turn,
    context: Arc<Context>,
    reporter: Weak<mpsc::Sender<Report>>,
    shard_thread: Thread,
}

struct Finished {
    index: usize,
    trader: Box<Trader>,
    outcome: Option<Outcome>,
}

/// What a turn leaves to commit, and how its asset will stand once that is done.
pub(super) struct Outcome {
    pub(super) output: Output,
    pub(super) snapshot: Snapshot,
}

impl Roster {
    pub(super) fn new(traders: Vec<Trader>) -> Self {
        let slots = traders.into_iter().map(|trader| Slot {
            trader: Some(Box::new(trader)),
            is_behind: false,
        });
        let (reporter, reports) = mpsc::channel();
        Self {
            slots: slots.collect(),
            reporter: Arc::new(reporter),
            reports,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn idle_trader(&self, index: usize) -> Option<&Trader> {
        self.slots[index].trader.as_deref()
    }

    pub(super) fn idle_traders(&self) -> impl Iterator<Item = &Trader> {
        self.slots.iter().filter_map(|slot| slot.trader.as_deref())
    }

    pub(super) fn is_behind(&self, index: usize) -> bool {
        self.slots[index].is_behind
    }

    pub(super) fn mark_all_behind(&mut self) {
        for slot in &mut self.slots {
            slot.is_behind = true;
        }
    }

    /// Whether every trader is idle, and none is behind.
    pub(super) fn is_settled(&self) -> bool {
        let mut slots = self.slots.iter();
        slots.all(|slot| slot.trader.is_some() && !slot.is_behind)
    }

    /// Sends the idle trader at `index` to the pool. The end of its turn wakes this thread.
    pub(super) fn start_turn(&mut self, index: usize, turn: Turn, context: &Arc<Context>) {
        let slot = &mut self.slots[index];
        debug_assert!(slot.trader.is_some(), "an asset has one turn at a time");
        let Some(trader) = slot.trader.take() else {
            return;
        };
        if turn.task.may_decide() {
            slot.is_behind = false;
        }
        let is_long = turn.task.may_decide() && trader.solves_slowly();
        let is_for_orders = turn.task.is_for_orders();
        let job = Job {
            index,
            trader,
            turn,
            context: Arc::clone(context),
            reporter: Arc::downgrade(&self.reporter),
            shard_thread: thread::current(),
        };
        if is_for_orders {
            context.services.pool.submit_for_orders(|| job.run());
        } else if is_long {
            context.services.pool.submit_long(|| job.run());
        } else {
            context.services.pool.submit(|| job.run());
        }
    }

    /// Takes back the traders whose turns have ended, up to the first that has an outcome.
    pub(super) fn take_finished(&mut self) -> Result<Option<Outcome>, Fault> {
        while let Ok(report) = self.reports.try_recv() {
            let finished = report?;
            let slot = &mut self.slots[finished.index];
            debug_assert!(slot.trader.is_none(), "a turn ends once");
            slot.trader = Some(finished.trader);
            if let Some(outcome) = finished.outcome {
                slot.is_behind |= outcome.output.is_cut_short;
                return Ok(Some(outcome));
            }
        }
        Ok(None)
    }
}

impl Job {
    fn run(mut self) {
        let Some(reporter) = self.reporter.upgrade() else {
            return;
        };
        let is_for_orders = self.turn.task.is_for_orders();
        let take_turn = AssertUnwindSafe(|| self.trader.take_turn(self.turn, &self.context));
        let output = panic::catch_unwind(take_turn).unwrap_or_else(|_| {
            let asset = quoted(self.trader.asset().name());
            let message = format!("deciding for {asset} panicked; please report this");
            Err(Fault::Fatal(message))
        });
        let report = output.map(|output| {
            // Most changes to a book call for nothing, and are not worth a copy of the state.
            let is_fruitless = is_for_orders && output.messages.is_empty();
            let snapshot = (!is_fruitless).then(|| self.trader.snapshot());
            Finished {
                index: self.index,
                trader: self.trader,
                outcome: snapshot.map(|snapshot| Outcome { output, snapshot }),
            }
        });
        // If the shard has failed meanwhile, nobody wants the report.
        let _ = reporter.send(report);
        self.shard_thread.unpark();
    }
}
