//! The checker, which every plan and policy passes before it leaves the solvers.
//!
//! It reads a problem's data and calls none of the methods that the solvers compute with: payoffs,
//! conditions and tables are worked out afresh in [`rules`], and chances in [`states`]. So a fault
//! there cannot hide itself. Only the scale that tolerances are relative to is common to both.

mod play;
mod rules;
mod states;

pub(crate) use play::{Played, Player, Turn};

use super::{Constraint, Plan, Problem, Step};
use crate::tolerance;

/// The first rule that a plan breaks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Violation(String);

impl Violation {
    #[cold]
    fn in_period(index: usize, breach: rules::Breach<'_>) -> Self {
        Self(format!("period {index}: {breach}"))
    }

    /// A policy earns less than its tables promise.
    pub(crate) fn shortfall(earned: f64, promised: f64) -> Self {
        Self(format!(
            "the policy earns {earned}, and promised {promised}"
        ))
    }
}

impl Problem {
    /// Replays `plan` against the problem, and returns what it earns: on average, if the problem
    /// has market states.
    ///
    /// # Errors
    ///
    /// Names the first bound, balance, constraint or cap that the plan breaks.
    pub fn check(&self, plan: &Plan) -> Result<f64, Violation> {
        self.validate()
            .map_err(|error| Violation(format!("the problem is invalid: {error}")))?;
        let checker = Checker::new(self, self.scale());
        Ok(checker.whole(plan)? + checker.gain_from_states(plan))
    }
}

/// Checks plans for a problem that is known to be valid.
pub(crate) struct Checker<'a> {
    problem: &'a Problem,
    /// How far a stock may miss its bound or its balance.
    slack: f64,
}

impl<'a> Checker<'a> {
    pub(crate) fn new(problem: &'a Problem, scale: f64) -> Self {
        Self {
            problem,
            slack: tolerance::CHECKED_STOCK * scale,
        }
    }

    /// Checks everything, and returns the payoff.
    pub(crate) fn whole(&self, plan: &Plan) -> Result<f64, Violation> {
        let planned = plan.steps().len();
        let periods = self.problem.periods.len();
        if planned != periods {
            return Err(Violation(format!(
                "the plan has {planned} periods, and the problem has {periods}"
            )));
        }
        let mut opening = self.problem.initial_stock;
        let mut payoff = 0.0;
        for (index, step) in plan.steps().enumerate() {
            payoff += self.period(index, opening, step)?;
            opening = step.stock;
        }
        for (index, constraint) in self.problem.constraints.iter().enumerate() {
            if !is_met(constraint, plan) {
                payoff -= self.penalty(index)?;
            }
        }
        for index in 0..self.problem.caps.len() {
            self.cap(index, self.counted(index, plan))?;
        }
        Ok(payoff)
    }

    /// How much more a checked plan earns on average at the states' prices than at the offers' own.
    fn gain_from_states(&self, plan: &Plan) -> f64 {
        let mut chances = vec![1.0];
        let mut gain = 0.0;
        for (period, step) in self.problem.periods.iter().zip(plan.steps()) {
            chances = states::chances(period, &chances);
            if period.states.is_none() {
                continue;
            }
            gain -= rules::payoff(period, period.offers.iter().map(|offer| offer.price), step);
            for (state, chance) in chances.iter().enumerate() {
                gain += chance * rules::payoff(period, states::prices(period, state), step);
            }
        }
        gain
    }

    /// Checks one period from its opening stock, and returns its payoff at its offers' own prices.
    #[inline(always)]
    pub(crate) fn period(
        &self,
        index: usize,
        opening: f64,
        step: Step<'_>,
    ) -> Result<f64, Violation> {
        let period = &self.problem.periods[index];
        rules::check_step(period, opening, step, self.slack)
            .map_err(|breach| Violation::in_period(index, breach))?;
        let prices = period.offers.iter().map(|offer| offer.price);
        Ok(rules::payoff(period, prices, step))
    }

    /// What is due for a constraint that is broken, if it may be.
    fn penalty(&self, index: usize) -> Result<f64, Violation> {
        self.problem.constraints[index]
            .penalty
            .ok_or_else(|| Violation(format!("constraint {index}: none of its conditions holds")))
    }

    /// The total that a cap counts in a plan.
    fn counted(&self, index: usize, plan: &Plan) -> f64 {
        let cap = &self.problem.caps[index];
        let mut total = 0.0;
        for period in cap.periods.clone() {
            if let Some(step) = plan.get(period) {
                total += rules::counted(cap, &self.problem.periods[period], step);
            }
        }
        total
    }

    fn cap(&self, index: usize, total: f64) -> Result<(), Violation> {
        let max = self.problem.caps[index].max;
        if total > max * (1.0 + tolerance::CHECKED_STOCK) + self.slack {
            return Err(Violation(format!(
                "cap {index}: {total} is traded, above its {max}"
            )));
        }
        Ok(())
    }
}

#[inline]
fn is_met(constraint: &Constraint, plan: &Plan) -> bool {
    constraint.any_of.iter().any(|condition| {
        let quantity = plan.quantity(condition.period, condition.offer);
        rules::is_met(condition.relation, quantity)
    })
}
