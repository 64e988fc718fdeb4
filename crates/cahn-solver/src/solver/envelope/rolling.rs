//! Solves a horizon that has moved on by one period, and redoes only its far end.
//!
//! A store forgets. Going back from the end, each period's prices push the later ones out of the
//! value function, and after a filling or an emptying none of those is left. So the backward pass
//! soon *meets* the last solve's: it has the very same function before some period. Each step
//! depends only on that function and on its own period, so all earlier tables are the last solve's
//! too. So is the plan, from wherever it has the last plan's stock.
//!
//! Nothing is approximated, and every number is the one that a solve from nothing computes.

use std::collections::VecDeque;

use super::Envelope;
use super::backward::BackwardPass;
use super::forward::Walker;
use super::future::Future;
use super::linear::Targets;
use super::moves::Move;
use super::precision::Lots;
use crate::piecewise::Piece;
use crate::problem::{Plan, Problem};
use crate::solver::budget::{Exhausted, Meter};
use crate::solver::outcome::{Candidate, Effort};

/// Reuse saves work, which must not buy a better answer than a solve from nothing would have the
/// budget for. So it stops unless the budget holds this many times the dearest period, for each
/// node of each period.
const AMPLE_BUDGET: usize = 16;

/// The last solve, as far as the next one may reuse it.
pub(in crate::solver) struct Precedent<'a> {
    pub plan: &'a Plan,
    /// The first period from 1 on whose prices are not those of the last problem's next one. That
    /// problem's last period had its own pay for stock, and is never reused.
    pub first_changed: usize,
}

/// What a backward pass leaves for the next one to meet.
#[derive(Debug, Default)]
pub(super) struct Trail {
    /// By period, though the first has no step. Empty until a pass has left them.
    marks: VecDeque<Mark>,
    /// The most work that any step has taken.
    most_work: u64,
}

/// What one step gave.
#[derive(Debug, Default)]
struct Mark {
    /// The value before the period.
    before: Future,
    /// The height that the step took out of that value.
    height: f64,
}

impl Envelope {
    /// Whether it came from [`Self::roll`], and so [`Self::can_roll`].
    pub(in crate::solver) fn has_rolled(&self) -> bool {
        !self.trail.marks.is_empty()
    }

    /// Whether a period's tables would be the same at any other place in the horizon.
    pub(in crate::solver) fn can_roll(&self) -> bool {
        let stages = &self.layout.stages;
        self.is_exact
            && stages.has_one_graph()
            && stages.graph(0).chain.is_some()
            && self.layout.reach.is_constant()
    }

    /// The [`Problem::scale`] that it was laid out for.
    pub(in crate::solver) fn scale(&self) -> f64 {
        self.layout.grid.scale()
    }

    /// Solves a valid `problem` that has this one's layout. `None` if anything is unusual, which a
    /// solve from nothing is then left to find.
    pub(in crate::solver) fn roll(
        mut self,
        problem: &Problem,
        precedent: &Precedent<'_>,
        meter: &mut Meter,
    ) -> Option<(Candidate, Self)> {
        let work_allowed = meter.work_left();
        let meeting = self.retabulate(problem, precedent, meter).ok()?;
        let memory_allowed = meter.budget().memory_bytes;
        if self.tables.is_thinned || !self.fits_amply(problem, work_allowed, memory_allowed) {
            return None;
        }

        let mut walker = self.walker(problem, meter);
        let mut first = Move::default();
        let promise = walker.first_move(&problem.periods[0], problem.initial_stock, &mut first);
        let promise = promise.ok()?.filter(|promise| promise.has_move)?;
        let plan = walker.walk_beside(first, precedent.plan, meeting)?;
        let candidate = Candidate {
            plan,
            bound: promise.value + self.tables.height,
            effort: Effort {
                pending_states: 1,
                pieces: self.tables.most_pieces,
                levels: 0,
            },
            multipliers: Vec::new(),
        };
        Some((candidate, self))
    }

    /// Replaces the tables by those of `problem`. Returns the period before which they are the
    /// last solve's.
    fn retabulate(
        &mut self,
        problem: &Problem,
        precedent: &Precedent<'_>,
        meter: &mut Meter,
    ) -> Result<usize, Exhausted> {
        let periods = problem.periods.len();
        // The last period is new, so the last solve has no value before it.
        let latest_meeting = if self.has_rolled() {
            precedent.first_changed.min(periods - 2)
        } else {
            0
        };
        let trail = &mut self.trail;
        trail.marks.resize_with(periods, Mark::default);
        trail.marks.rotate_left(1);

        let scratch = &mut self.scratch;
        let mut pass =
            BackwardPass::from_the_end(problem, &self.layout, Lots::Relaxed, scratch, meter);
        let meeting = trail.follow_until_met(&mut pass, latest_meeting)?;
        let targets_len = Targets::stored_len(&problem.periods[0]);
        pass.tables
            .take_from_next(&mut self.tables, meeting, targets_len);
        for mark in trail.marks.range(1..meeting).rev() {
            pass.tables.height += mark.height;
        }
        pass.future.assign(&trail.marks[1].before);

        let most_pieces_before = self.tables.most_pieces;
        self.tables = pass.finish();
        self.tables.most_pieces = self.tables.most_pieces.max(most_pieces_before);
        Ok(meeting)
    }

    /// Whether a solve from nothing would surely not have felt the budget.
    fn fits_amply(&self, problem: &Problem, work: u64, memory_bytes: usize) -> bool {
        let nodes = self.layout.stages.graph(0).nodes.len();
        let times = (AMPLE_BUDGET * nodes * problem.periods.len()) as u64;
        let most_bytes = (self.tables.most_pieces * size_of::<Piece>()) as u64;
        self.trail.most_work.saturating_mul(times) <= work
            && most_bytes.saturating_mul(times) <= memory_bytes as u64
    }
}

impl Trail {
    /// Steps back and leaves new marks, until the value before a period up to `latest_meeting` is
    /// that of its old mark. Returns that period, or 1.
    fn follow_until_met(
        &mut self,
        pass: &mut BackwardPass<'_>,
        latest_meeting: usize,
    ) -> Result<usize, Exhausted> {
        for (index, mark) in self.marks.iter_mut().enumerate().skip(1).rev() {
            let work_before = pass.work_left();
            mark.height = pass.step_back(index)?;
            self.most_work = self.most_work.max(work_before - pass.work_left());
            if index <= latest_meeting && mark.before.is_same_as(&pass.future) {
                return Ok(index);
            }
            mark.before.assign(&pass.future);
        }
        Ok(1)
    }
}

impl Walker<'_> {
    /// The plan that [`Self::walk_on`] finds. Before the period `meeting`, it copies the `earlier`
    /// plan from wherever it has that plan's stock.
    fn walk_beside(&mut self, mut made: Move, earlier: &Plan, meeting: usize) -> Option<Plan> {
        let periods = &self.problem.periods;
        let mut plan = Plan::with_capacity(periods.len(), periods[0].offers.len());
        plan.push(&made.quantities, made.spill, made.to.stock);
        let mut index = 1;
        while index < periods.len() {
            // A period's place in the earlier plan is one later.
            if index < meeting && earlier.get(index)?.stock == made.to.stock {
                plan.extend_from(earlier, index + 1..meeting + 1);
                made.to.stock = earlier.get(meeting)?.stock;
                index = meeting;
            }
            if !self.next_move(index, &mut made).ok()? {
                return None;
            }
            plan.push(&made.quantities, made.spill, made.to.stock);
            index += 1;
        }
        Some(plan)
    }
}
