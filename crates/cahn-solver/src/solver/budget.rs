//! How much a solve may spend, and the meter that enforces it.

use std::time::{Duration, Instant};

/// Limits on one solve. The problem is NP-hard, so some limit is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Budget {
    /// The time allowed.
    ///
    /// Solvers plan their effort by counting operations against it, so the same problem and budget
    /// give the same plan on any machine. The clock itself is only a backstop.
    pub time: Duration,
    /// The memory allowed for a solver's tables, in bytes.
    pub memory_bytes: usize,
}

impl Budget {
    /// A budget of this much time, and this much memory in bytes.
    pub fn new(time: Duration, memory_bytes: usize) -> Self {
        Self { time, memory_bytes }
    }
}

impl Default for Budget {
    /// One minute and 768 MiB.
    fn default() -> Self {
        Self {
            time: Duration::from_secs(60),
            memory_bytes: 768 << 20,
        }
    }
}

/// One unit of work is about one piece or arc handled. Slow machines manage this many a second.
const WORK_PER_SECOND: f64 = 2.5e7;
/// Reading the clock costs about as much as a small period, so it is read only this often.
const WORK_PER_CLOCK_READING: u64 = 1 << 16;

/// The budget is spent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Exhausted;

/// What is left of a [`Budget`] while a solve runs.
#[derive(Clone, Debug)]
pub(crate) struct Meter {
    budget: Budget,
    allowed: u64,
    spent: u64,
    next_reading: u64,
    started: Instant,
}

impl Meter {
    #[expect(
        clippy::disallowed_methods,
        reason = "the budget's backstop is the one clock in the core"
    )]
    pub(crate) fn start(budget: Budget) -> Self {
        let allowed = (budget.time.as_secs_f64() * WORK_PER_SECOND) as u64;
        Self {
            budget,
            allowed,
            spent: 0,
            next_reading: WORK_PER_CLOCK_READING,
            started: Instant::now(),
        }
    }

    /// A meter with one part in `parts` of the work that is left, and the same clock.
    pub(crate) fn share(&self, parts: usize) -> Self {
        Self {
            allowed: self.spent + self.work_left() / parts as u64,
            ..*self
        }
    }

    /// Runs `task` on a [share](Self::share) of this meter, or on `most_work` if that is less. This
    /// one is charged what the task spends.
    pub(crate) fn on_share<T>(
        &mut self,
        parts: usize,
        most_work: u64,
        task: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut share = self.share(parts);
        share.allowed = share.allowed.min(self.spent.saturating_add(most_work));
        let result = task(&mut share);
        self.spent = share.spent;
        result
    }

    pub(crate) fn budget(&self) -> Budget {
        self.budget
    }

    pub(crate) fn spent(&self) -> u64 {
        self.spent
    }

    pub(crate) fn work_left(&self) -> u64 {
        self.allowed.saturating_sub(self.spent)
    }

    #[inline]
    pub(crate) fn spend(&mut self, work: usize) -> Result<(), Exhausted> {
        self.spent = self.spent.saturating_add(work as u64);
        if self.spent >= self.next_reading {
            self.next_reading = self.spent.saturating_add(WORK_PER_CLOCK_READING);
            if self.started.elapsed() > self.budget.time {
                self.allowed = 0;
            }
        }
        if self.spent > self.allowed {
            Err(Exhausted)
        } else {
            Ok(())
        }
    }
}
