//! What a solve gives back.

use std::fmt;

use serde::Serialize;

use super::policy::PolicySummary;
use crate::problem::{Plan, Problem, ProblemError, Violation};
use crate::tolerance;

/// One of the two solvers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Algorithm {
    /// Piecewise-linear value functions of stock: fast, for piecewise-linear payoffs.
    Envelope,
    /// The paper's longest path: for any convex payoff.
    Network,
}

impl fmt::Display for Algorithm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Envelope => "envelope",
            Self::Network => "network",
        })
    }
}

/// The answer to a problem. Having no plan is an answer, not an error.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// A plan that has passed the checker.
    Solved(Solution),
    /// It is proven that no plan exists.
    Infeasible(Infeasibility),
}

/// A checked plan, and how good it is known to be.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// Whether the plan is proven best.
    pub status: Status,
    /// What the plan earns, by the checker's count.
    pub payoff: f64,
    /// No plan earns more than this. It equals `payoff` when the plan is optimal.
    pub bound: f64,
    /// The plan.
    pub plan: Plan,
    /// The solver that found it.
    pub algorithm: Algorithm,
    /// What drove the cost of the solve.
    pub effort: Effort,
    /// Set if some period has several market states. `payoff` and `bound` are then expectations
    /// for the best policy, and `plan` is what it does on one likely path.
    pub policy: Option<PolicySummary>,
}

/// How far a plan is proven.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// No plan earns more, up to rounding.
    Optimal,
    /// The plan breaks no rule, but a limit was hit before it was proven best.
    Feasible,
}

/// The sizes that a solve's time and memory grew with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Effort {
    /// The most sets of pending constraints at any boundary between periods.
    pub pending_states: usize,
    /// The most pieces in one value function (`envelope`).
    pub pieces: usize,
    /// The most stock levels in one period (`network`).
    pub levels: usize,
}

/// Why a problem has no plan.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Infeasibility {
    /// The solver that proved it.
    pub algorithm: Algorithm,
    /// The first period, from 0, that no plan gets through.
    pub period: usize,
    /// The bounds, constraints and caps that cannot all be met, in words.
    pub conflict: Vec<String>,
}

impl fmt::Display for Infeasibility {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "no plan gets through period {}; these cannot all be met:",
            self.period
        )?;
        self.conflict
            .iter()
            .try_for_each(|line| write!(formatter, "\n  - {line}"))
    }
}

/// Why a solve gave no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The problem is malformed or past a size limit.
    #[error(transparent)]
    Invalid(#[from] ProblemError),
    /// The solver cannot be exact for something that the problem uses.
    #[error("{0}")]
    Unsupported(String),
    /// The budget ran out before any plan was found.
    #[error("{0}")]
    OverBudget(String),
    /// Rounding kept the solver from a plan that its own tables promise. This is a fault in Cahn,
    /// and a larger budget would not help.
    #[error(
        "rounding kept the solver from following its own plan; please report this problem file"
    )]
    Numerical,
    /// A solver's plan failed the checker, and was withheld. This is a fault in Cahn.
    #[error("a plan failed its check and was withheld ({0}); please report this problem file")]
    FailedCheck(#[from] Violation),
}

/// What an algorithm hands back, before the checker has seen it.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub plan: Plan,
    /// A proven upper bound on the payoff of any plan.
    pub bound: f64,
    pub effort: Effort,
    /// The best multiplier of each cap in the linear relaxation. Empty if that was not solved.
    pub multipliers: Vec<f64>,
}

/// An algorithm's result: `None` if it has proven that no plan exists.
pub(crate) type Attempt = Result<Option<Candidate>, SolveError>;

/// Whether a payoff meets a bound but for rounding.
pub(crate) fn is_proven(problem: &Problem, payoff: f64, bound: f64) -> bool {
    let gap = bound - payoff;
    gap <= tolerance::OPTIMAL_GAP * bound.abs() + tolerance::OPTIMAL_GAP_IN_MONEY
        || (gap <= tolerance::UNRESOLVED_MONEY && gap <= worth_of_unresolved_stock(problem))
}

/// The money that rounding the stock can account for. It matters only if the payoff is near 0.
fn worth_of_unresolved_stock(problem: &Problem) -> f64 {
    let offers = problem.periods.iter().flat_map(|period| &period.offers);
    let highest_price = offers.map(|offer| offer.price.abs()).fold(1.0, f64::max);
    tolerance::UNRESOLVED_STOCK * problem.scale() * highest_price
}

/// Whether a plan in fine lots is as close to a bound that ignores them as is worth trying for.
///
/// Only a search over whole lots could close the rest, and over a long horizon it would not finish.
pub(crate) fn is_within_a_lot(problem: &Problem, payoff: f64, bound: f64) -> bool {
    const LONG_HORIZON: usize = 48;
    problem.periods.len() >= LONG_HORIZON
        && bound - payoff <= tolerance::GAP_LEFT_TO_LOTS * bound.abs()
        && problem.has_lots()
}
