//! How far a search has got.

use crate::problem::{Checker, Plan, Problem};
use crate::solver::outcome::{Candidate, Effort};

/// The best plan that keeps the caps, and the least proven bound, so far.
pub(super) struct Incumbent<'a> {
    pub problem: &'a Problem,
    pub scale: f64,
    checker: Checker<'a>,
    pub plan: Option<Plan>,
    /// Negative infinity while there is no plan.
    pub payoff: f64,
    /// Negative infinity once it is proven that there is no plan.
    pub bound: f64,
    /// The best multiplier of each cap in the linear relaxation. Empty if that was not solved.
    pub multipliers: Vec<f64>,
}

impl<'a> Incumbent<'a> {
    pub(super) fn new(problem: &'a Problem, bound: f64) -> Self {
        let scale = problem.scale();
        Self {
            problem,
            scale,
            checker: Checker::new(problem, scale),
            plan: None,
            payoff: f64::NEG_INFINITY,
            bound,
            multipliers: Vec::new(),
        }
    }

    /// Takes `plan` if it breaks nothing and earns more than the best so far.
    pub(super) fn offer(&mut self, plan: &Plan) -> bool {
        self.take(plan.clone())
    }

    /// As [`Self::offer`], for a plan that the caller has no more use for.
    pub(super) fn take(&mut self, plan: Plan) -> bool {
        match self.checker.whole(&plan) {
            Ok(payoff) if payoff > self.payoff => {
                self.plan = Some(plan);
                self.payoff = payoff;
                true
            }
            _ => false,
        }
    }

    pub(super) fn lower_bound_to(&mut self, bound: f64) {
        self.bound = self.bound.min(bound);
    }

    pub(super) fn prove_infeasible(&mut self) {
        self.bound = f64::NEG_INFINITY;
    }

    pub(super) fn is_infeasible(&self) -> bool {
        self.bound == f64::NEG_INFINITY
    }

    pub(super) fn into_candidate(self, effort: Effort) -> Option<Candidate> {
        Some(Candidate {
            plan: self.plan?,
            // Rounding can leave the bound a hair below the payoff that meets it.
            bound: self.bound.max(self.payoff),
            effort,
            multipliers: self.multipliers,
        })
    }
}
