//! A policy in the form of a [`Solution`], for [`solve`](crate::solver::solve).

use super::tables::over_budget;
use super::{Action, Evidence, Policy, PolicyOptions};
use crate::problem::{Period, Plan, Problem, Transition};
use crate::solver::{Algorithm, Options, Outcome, Solution, SolveError};

/// All functions together may bend at about this many stocks, which takes a second or so.
const LEVELS_IN_ALL: usize = 1 << 23;
const LEAST_LEVELS: usize = 128;
const MOST_LEVELS: usize = 16_384;

/// What a [`Solution`] adds when the problem has market states.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PolicySummary {
    /// How the expected payoff is known.
    pub evidence: Evidence,
    /// The market state in each period of the plan: each the likeliest after the one before.
    pub states: Vec<usize>,
    /// The move in each state of the first period.
    pub first_moves: Vec<Action>,
}

/// Solves a problem that has market states.
pub(in crate::solver) fn solve(
    problem: &Problem,
    options: &Options,
) -> Result<Outcome, SolveError> {
    problem.validate()?;
    if problem.most_states() == 1 {
        return crate::solver::solve(&problem.at_expected_prices(), options);
    }
    if options.algorithm == Some(Algorithm::Network) {
        return Err(SolveError::Unsupported(
            "`network` cannot take market states; use the solver `auto` or `envelope`".into(),
        ));
    }
    let states: usize = problem.periods.iter().map(Period::state_count).sum();
    let policy_options = PolicyOptions {
        budget: options.budget,
        stock_levels: (LEVELS_IN_ALL / states).clamp(LEAST_LEVELS, MOST_LEVELS),
    };
    let Some(mut policy) = Policy::solve(problem.clone(), &policy_options)? else {
        // Prices change no rule, so the conflict is the same at any.
        return match crate::solver::solve(&problem.at_expected_prices(), options)? {
            Outcome::Solved(_) => Err(over_budget(problem)),
            infeasible => Ok(infeasible),
        };
    };
    policy.check()?;
    let solution = summarise(&policy).ok_or_else(|| over_budget(problem))?;
    Ok(Outcome::Solved(solution))
}

/// `None` if a move is missing, as when one that needs a solve of its own runs out of budget.
fn summarise(policy: &Policy) -> Option<Solution> {
    let periods = &policy.problem().periods;
    let start = policy.start();
    let path = policy.path(
        &start,
        likeliest(periods[0].transitions(0)),
        periods.len(),
        likeliest,
    );
    if path.len() < periods.len() {
        return None;
    }
    let mut plan = Plan::default();
    for (_, action) in &path {
        plan.push(&action.quantities, action.spill, action.stock);
    }
    let first_moves = (0..periods[0].state_count()).map(|state| policy.act(&start, state));
    Some(Solution {
        status: policy.status(),
        payoff: policy.payoff(),
        bound: policy.bound(),
        plan,
        algorithm: Algorithm::Envelope,
        effort: policy.rule.tables().effort(),
        policy: Some(PolicySummary {
            evidence: policy.evidence(),
            states: path.iter().map(|&(state, _)| state).collect(),
            first_moves: first_moves.collect::<Option<_>>()?,
        }),
    })
}

/// The first of the likeliest states in a row.
fn likeliest(row: &[Transition]) -> usize {
    let best = row
        .iter()
        .rev()
        .max_by(|a, b| a.chance.total_cmp(&b.chance));
    best.map_or(0, |next| next.state)
}
