//! The solver that ignores caps, and what calling it has cost.

use crate::problem::Problem;
use crate::solver::budget::Meter;
use crate::solver::outcome::{Attempt, Effort};

/// Improving a plan takes at most one part in this many of the budget's work.
const SHARE_FOR_IMPROVING: u64 = 4;

/// Solves problems without their caps, all on one budget.
pub(super) struct Subproblems<'a> {
    without_caps: &'a mut dyn FnMut(&Problem, &mut Meter) -> Attempt,
    meter: &'a mut Meter,
    /// Once there is a plan, improving it stops with this much of the budget left.
    work_reserved: u64,
    /// The largest of each measure in any solve.
    effort: Effort,
}

impl<'a> Subproblems<'a> {
    pub(super) fn new(
        without_caps: &'a mut dyn FnMut(&Problem, &mut Meter) -> Attempt,
        meter: &'a mut Meter,
    ) -> Self {
        let work_for_improving = meter.work_left() / SHARE_FOR_IMPROVING;
        Self {
            without_caps,
            work_reserved: meter.work_left() - work_for_improving,
            meter,
            effort: Effort::default(),
        }
    }

    pub(super) fn solve(&mut self, problem: &Problem) -> Attempt {
        let candidate = (self.without_caps)(problem, self.meter)?;
        if let Some(candidate) = &candidate {
            let effort = &mut self.effort;
            effort.pending_states = effort.pending_states.max(candidate.effort.pending_states);
            effort.pieces = effort.pieces.max(candidate.effort.pieces);
            effort.levels = effort.levels.max(candidate.effort.levels);
        }
        Ok(candidate)
    }

    /// Charges the caller's own work. Running out shows at the next solve.
    pub(super) fn spend(&mut self, work: usize) {
        self.meter.spend(work).ok();
    }

    pub(super) fn meter(&mut self) -> &mut Meter {
        self.meter
    }

    pub(super) fn work_left(&self) -> u64 {
        self.meter.work_left()
    }

    /// Whether the part of the budget that is for improving a plan has been used.
    pub(super) fn is_spent(&self) -> bool {
        self.meter.work_left() <= self.work_reserved
    }

    pub(super) fn effort(&self) -> Effort {
        self.effort
    }
}
