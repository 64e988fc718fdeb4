//! The forward pass: from the initial stock, the moves that the tables point to.

use super::layout::Layout;
use super::linear::Targets;
use super::moves::{Move, Mover, Promise, State};
use super::runs::Run;
use super::sweep::Scratch;
use super::tables::Tables;
use crate::problem::{Period, Plan, Problem, Stock};
use crate::solver::budget::{Exhausted, Meter};

/// A plan, and what it earns by the solver's own count.
pub(super) struct PaidPlan {
    pub plan: Plan,
    pub payoff: f64,
}

/// Makes moves by a set of tables.
pub(crate) struct Walker<'a> {
    pub(super) problem: &'a Problem,
    pub(super) layout: &'a Layout,
    pub(super) tables: &'a Tables,
    pub(super) scratch: &'a mut Scratch,
    pub(super) meter: &'a mut Meter,
}

impl<'a> Walker<'a> {
    /// Overwrites `made` with the best first move from `stock`, at the prices of `first`. Returns
    /// what the tables promise, or `None` if they prove that there is no plan.
    pub(crate) fn first_move(
        &mut self,
        first: &Period,
        stock: f64,
        made: &mut Move,
    ) -> Result<Option<Promise>, Exhausted> {
        self.mover(0)
            .best_move(first, State::initial(stock), made, self.scratch, self.meter)
    }

    /// Replaces `made` by the best move after it, in period `index`. False if there is none.
    #[inline(always)]
    pub(crate) fn next_move(&mut self, index: usize, made: &mut Move) -> Result<bool, Exhausted> {
        if let Some(targets) = self.tables.targets(index) {
            return Ok(self.steer(index, targets, made));
        }
        let period = &self.problem.periods[index];
        let promise =
            self.mover(index)
                .best_move(period, made.to, made, self.scratch, self.meter)?;
        Ok(promise.is_some_and(|promise| promise.has_move))
    }

    /// The plan that starts with `made` and takes the best move in every later period. `None` at a
    /// dead end, which only tables that are upper bounds have.
    pub(super) fn walk_on(&mut self, mut made: Move) -> Result<Option<PaidPlan>, Exhausted> {
        let periods = &self.problem.periods;
        let mut plan = Plan::with_capacity(periods.len(), periods[0].offers.len());
        let mut payoff = made.payoff(&periods[0]);
        plan.push(&made.quantities, made.spill, made.to.stock);
        let mut index = 1;
        while index < periods.len() {
            if let Some(run) = self.run_from(index) {
                let Some(earned) = run.walk(self.tables, &mut made, &mut plan) else {
                    return Ok(None);
                };
                payoff += earned;
                index += run.periods.len();
                continue;
            }
            if !self.next_move(index, &mut made)? {
                return Ok(None);
            }
            payoff += made.payoff(&periods[index]);
            plan.push(&made.quantities, made.spill, made.to.stock);
            index += 1;
        }
        Ok(Some(PaidPlan { plan, payoff }))
    }

    /// The periods from `start` on that have targets and are a run, but for the run's last: the
    /// period after that may have a ratchet.
    #[inline]
    fn run_from(&self, start: usize) -> Option<Run<'a>> {
        self.tables.targets(start)?;
        let stages = &self.layout.stages;
        let [link] = stages.graph(start).chain.as_deref()? else {
            return None;
        };
        let end = self.tables.end_of_targets(start..stages.run_end(start) - 1);
        (start < end).then(|| Run {
            periods: &self.problem.periods[start..end],
            start,
            link,
            grid: self.layout.grid,
        })
    }

    /// Replaces `made` by the move after it, in a period with targets. False if there is none.
    #[inline(always)]
    pub(super) fn steer(&self, index: usize, targets: Targets<'_>, made: &mut Move) -> bool {
        let period = &self.problem.periods[index];
        let grid = self.layout.grid;
        let Some(chain) = &self.layout.stages.graph(index).chain else {
            unreachable!("period {index} has targets, so its graph is a chain");
        };
        let opening = made.to.stock;
        made.start(period, opening);
        targets.steer(period, chain, opening, grid, made)
            && made.close(&period.stock, self.next_stock(index), 0, grid)
    }

    /// What makes the moves of a period that has no targets.
    pub(super) fn mover(&self, index: usize) -> Mover<'a> {
        Mover {
            grid: self.layout.grid,
            graph: self.layout.stages.graph(index),
            after: self.tables.after(index),
            next_stock: self.next_stock(index),
            precision: self.tables.precision,
        }
    }

    fn next_stock(&self, index: usize) -> Option<&'a Stock> {
        self.problem.periods.get(index + 1).map(|next| &next.stock)
    }
}
