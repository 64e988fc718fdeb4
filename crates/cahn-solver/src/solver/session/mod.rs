//! A solved problem that stays open, so that questions about its first period are cheap.

mod bids;

pub use bids::Bids;

use super::budget::Meter;
use super::envelope::{Envelope, Move, Openings, Position};
use super::outcome::is_proven;
use super::{Budget, Solution, SolveError, Status, choose, run};
use crate::problem::{Checker, Offer, Period, Plan, Problem, Violation};

/// A problem, its checked solution, and the value functions behind it if there are any.
#[derive(Debug)]
pub struct Session {
    problem: Problem,
    solution: Solution,
    envelope: Option<Envelope>,
    meter: Meter,
    /// The work that the solve took.
    cost: u64,
    /// The problem's scale, if no initial stock up to it would change it.
    steady_scale: Option<f64>,
}

/// The best first move when the first period or the initial stock is different.
struct Response {
    /// What the whole horizon then earns.
    payoff: f64,
    is_exact: bool,
}

impl Session {
    /// Solves `problem`. `None` if it is infeasible.
    pub fn solve(problem: Problem, budget: Budget) -> Result<Option<Self>, SolveError> {
        let mut meter = Meter::start(budget);
        let allowed = meter.work_left();
        let solved = run(&problem, choose(&problem, None)?, Openings::Any, &mut meter)?;
        let cost = allowed - meter.work_left();
        Ok(solved.map(|(solution, envelope)| Self {
            problem,
            solution,
            envelope,
            meter,
            cost,
            steady_scale: None,
        }))
    }

    /// The problem that was solved.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Its checked solution.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// Gets ready for [`Self::revise`], and says whether that can work.
    pub fn prepare_revisions(&mut self) -> bool {
        let scale = self.problem.scale();
        let is_exact = self
            .envelope
            .as_ref()
            .is_some_and(|envelope| envelope.is_exact);
        let is_steady =
            self.problem.scale_from(0.0) == scale && self.problem.scale_from(scale) == scale;
        self.steady_scale = (is_exact && is_steady).then_some(scale);
        self.steady_scale.is_some()
    }

    /// Solves again from another initial stock, with other prices in the first period. It walks only
    /// until it meets the old plan, and gives what a fresh solve would. `None` if that is needed.
    pub fn revise(mut self, initial_stock: f64, first: Period) -> Option<Self> {
        let scale = self
            .steady_scale
            .filter(|&scale| (0.0..=scale).contains(&initial_stock))?;
        if first.validate().is_err() || !differs_only_in_prices(&first, &self.problem.periods[0]) {
            return None;
        }
        self.renew_budget();
        let (start, promised) = self.walk_to_old_plan(initial_stock, &first)?;
        let changed = start.steps().len();
        let before = self.check_start(changed, scale).ok()?;
        (self.problem.initial_stock, self.problem.periods[0]) = (initial_stock, first);
        for (index, step) in start.steps().enumerate() {
            self.solution
                .plan
                .replace(index, step.quantities, step.spill, step.stock);
        }
        self.solution.payoff += self.check_start(changed, scale).ok()? - before;
        self.solution.bound = self.solution.payoff;
        is_proven(&self.problem, self.solution.payoff, promised).then_some(self)
    }

    /// A session outlives its time budget, so each question gets a new one.
    fn renew_budget(&mut self) {
        self.meter = Meter::start(self.meter.budget());
    }

    /// The new plan up to where it joins the old one, and the payoff promised for the whole.
    fn walk_to_old_plan(&mut self, initial_stock: f64, first: &Period) -> Option<(Plan, f64)> {
        let envelope = self.envelope.as_mut()?;
        let (mut start, mut made) = (Plan::with_capacity(32, first.offers.len()), Move::default());
        let promise = envelope.walker(&self.problem, &mut self.meter).first_move(
            first,
            initial_stock,
            &mut made,
        );
        let promise = promise.ok()?.filter(|promise| promise.has_move)?;
        for (index, old) in self.solution.plan.steps().enumerate() {
            if index > 0
                && !envelope
                    .walker(&self.problem, &mut self.meter)
                    .next_move(index, &mut made)
                    .ok()?
            {
                return None;
            }
            start.push(&made.quantities, made.spill, made.to.stock);
            let pending = std::mem::replace(&mut envelope.trail[index], made.to.pending);
            if made.to
                == (Position {
                    stock: old.stock,
                    pending,
                })
            {
                break;
            }
        }
        Some((start, promise.value))
    }

    /// Checks the plan's first `periods` and every constraint that touches them, and returns what they pay.
    fn check_start(&self, periods: usize, scale: f64) -> Result<f64, Violation> {
        let (checker, plan) = (Checker::new(&self.problem, scale), &self.solution.plan);
        let (mut opening, mut payoff) = (self.problem.initial_stock, 0.0);
        for (index, step) in plan.steps().take(periods).enumerate() {
            payoff += checker.period(index, opening, step)?;
            for &constraint in self
                .envelope
                .iter()
                .flat_map(|envelope| envelope.constraints_from(index))
            {
                payoff -= checker.constraint(constraint, plan)?;
            }
            opening = step.stock;
        }
        Ok(payoff)
    }

    /// Overwrites `made` with the best first move if the first period were `first` and the initial
    /// stock `stock`. Without value functions that takes a whole solve of what `adapt` makes of the
    /// problem, so only cheap ones are repeated.
    fn respond(
        &mut self,
        first: &Period,
        stock: f64,
        adapt: fn(Problem) -> Problem,
        made: &mut Move,
    ) -> Option<Response> {
        if let Some(envelope) = &mut self.envelope {
            let is_exact = envelope.is_exact;
            let mut walker = envelope.walker(&self.problem, &mut self.meter);
            let promise = walker.first_move(first, stock, made).ok()??;
            return promise.has_move.then_some(Response {
                payoff: promise.value,
                is_exact,
            });
        }
        if self.cost > self.meter.work_left() / 32 {
            return None;
        }
        let mut problem = self.problem.clone();
        (problem.initial_stock, problem.periods[0]) = (stock, first.clone());
        let (solution, _) = run(
            &adapt(problem),
            self.solution.algorithm,
            Openings::Given,
            &mut self.meter,
        )
        .ok()??;
        solution
            .plan
            .get(0)?
            .quantities
            .clone_into(&mut made.quantities);
        Some(Response {
            payoff: solution.payoff,
            is_exact: solution.status == Status::Optimal,
        })
    }
}

fn differs_only_in_prices(new: &Period, old: &Period) -> bool {
    let terms = |offer: &Offer| {
        (
            offer.side,
            offer.min,
            offer.max,
            offer.fixed_cost,
            offer.efficiency,
            offer.lot,
        )
    };
    new.stock == old.stock
        && new.terms == old.terms
        && new
            .offers
            .iter()
            .map(terms)
            .eq(old.offers.iter().map(terms))
}

#[cfg(test)]
mod tests;
