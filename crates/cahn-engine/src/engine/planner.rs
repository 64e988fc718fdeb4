//! From a situation to a checked plan: with every obligation if that can be done, and with as many as can be if not.

use cahn_solver::problem::Problem;
use cahn_solver::solver::{Budget, Session, Solution, SolveError};

use super::repair;
use crate::asset::{Asset, Frame, Model, Situation};
use crate::market::Quote;

/// A solved model.
#[derive(Debug)]
pub struct Planned {
    pub(super) session: Session,
    /// How to read the plan.
    pub frame: Frame,
    /// Whether some bound or obligation had to give.
    pub(super) is_repaired: bool,
}

impl Planned {
    /// Solves as an engine does at a gate. The other half of the asset's budget is kept for shorter horizons.
    pub fn new(asset: &Asset, situation: &Situation) -> Result<Self, SolveError> {
        Self::solve(|| asset.model(situation), share(asset.budget(), 2))
    }

    /// Solves the model that `build` gives. It is built again only if it proves infeasible.
    pub fn solve(build: impl Fn() -> Model, budget: Budget) -> Result<Self, SolveError> {
        let Model { mut problem, frame } = build();
        if frame.obligations.impose(&mut problem)
            && let Some(session) = Session::solve(problem, budget)?
        {
            return Ok(Self {
                session,
                frame,
                is_repaired: false,
            });
        }
        let problem = repair::best_effort(build().problem, &frame.obligations, share(budget, 16))?;
        let session = Session::solve(problem, budget)?.ok_or_else(repair::no_plan)?;
        Ok(Self {
            session,
            frame,
            is_repaired: true,
        })
    }

    /// Tries ever shorter horizons, and leaves `situation` at the first that can be solved.
    pub(super) fn shorter(asset: &Asset, situation: &mut Situation) -> Option<Self> {
        let lengths = [situation.periods / 8, 1]
            .into_iter()
            .filter(|&periods| periods > 0);
        lengths.zip([8, 16]).find_map(|(periods, parts)| {
            situation.truncate(periods);
            Self::solve(|| asset.model(situation), share(asset.budget(), parts)).ok()
        })
    }

    /// The problem that was solved, with the obligations that could be met.
    pub fn problem(&self) -> &Problem {
        self.session.problem()
    }

    /// Its solution.
    pub fn solution(&self) -> &Solution {
        self.session.solution()
    }

    /// The quantity of each of the asset's trades in one period.
    pub fn quantities(&self, period: usize) -> Vec<f64> {
        self.solution()
            .plan
            .get(period)
            .map_or_else(Vec::new, |step| self.frame.totals(period, step.quantities))
    }

    /// The closing stock of one period.
    pub fn stock(&self, period: usize) -> f64 {
        self.solution()
            .plan
            .get(period)
            .map_or(0.0, |step| step.stock - self.frame.stock_offset)
    }

    /// The plan's payoff and the bound on it, with a trade that has no price counted at nothing.
    pub fn payoff_and_bound(&self, situation: &Situation) -> (f64, f64) {
        let Solution { payoff, bound, .. } = *self.solution();
        let unpriced = (0..situation.periods)
            .take_while(|_| self.frame.missing_price_penalty > 0.0)
            .filter(|&period| !situation.is_priced(period));
        let blind: f64 = unpriced
            .map(|period| self.blind_quantity(situation, period))
            .sum();
        // The problem also charges, and values at its end, the offset that keeps its stock from being negative.
        let holding_cost: f64 = self
            .problem()
            .periods
            .iter()
            .map(|period| period.stock.holding_cost)
            .sum();
        let refund =
            blind * self.frame.missing_price_penalty + self.frame.stock_offset * holding_cost;
        (payoff + refund, bound + refund)
    }

    /// What a period trades with no price, apart from its positions.
    pub(super) fn blind_quantity(&self, situation: &Situation, period: usize) -> f64 {
        let quantities = self.quantities(period).into_iter().enumerate();
        let blind = quantities
            .filter(|&(trade, _)| situation.prices[trade].quotes[period] == Quote::Missing);
        blind.fold(0.0, |sum, (trade, quantity)| {
            sum + (quantity - self.frame.horizon.committed_in(period, trade).quantity).max(0.0)
        })
    }
}

fn share(budget: Budget, parts: u32) -> Budget {
    Budget::new(budget.time / parts, budget.memory_bytes)
}
