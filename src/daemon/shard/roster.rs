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
    output: Output,
    snapshot: Snapshot,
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
        if turn.task.may_solve() {
            slot.is_behind = false;
        }
        let is_long = turn.task.may_solve() && trader.solves_slowly();
        let job = Job {
            index,
            trader,
            turn,
            context: Arc::clone(context),
            reporter: Arc::downgrade(&self.reporter),
            shard_thread: thread::current(),
        };
        if is_long {
            context.services.pool.submit_long(|| job.run());
        } else {
            context.services.pool.submit(|| job.run());
        }
    }

    /// Takes back a trader whose turn has ended, if one has. Returns what it leaves to commit, and
    /// how it will stand once that is done.
    pub(super) fn take_finished(&mut self) -> Result<Option<(Output, Snapshot)>, Fault> {
        let Ok(report) = self.reports.try_recv() else {
            return Ok(None);
        };
        let finished = report?;
        let slot = &mut self.slots[finished.index];
        debug_assert!(slot.trader.is_none(), "a turn ends once");
        slot.trader = Some(finished.trader);
        slot.is_behind |= finished.output.is_cut_short;
        Ok(Some((finished.output, finished.snapshot)))
    }
}

impl Job {
    fn run(mut self) {
        let Some(reporter) = self.reporter.upgrade() else {
            return;
        };
        let take_turn = AssertUnwindSafe(|| self.trader.take_turn(self.turn, &self.context));
        let output = panic::catch_unwind(take_turn).unwrap_or_else(|_| {
            let asset = quoted(self.trader.asset().name());
            let message = format!("deciding for {asset} panicked; please report this");
            Err(Fault::Fatal(message))
        });
        let report = output.map(|output| Finished {
            index: self.index,
            snapshot: self.trader.snapshot(),
            trader: self.trader,
            output,
        });
        // If the shard has failed meanwhile, nobody wants the report.
        let _ = reporter.send(report);
        self.shard_thread.unpark();
    }
}
