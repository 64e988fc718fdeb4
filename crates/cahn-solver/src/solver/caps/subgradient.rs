//! Many caps, such as a year of daily ones: too many to price together by column generation.
//!
//! Each cap's multiplier is instead adjusted by the sign of its own excess, which is its part of
//! the subgradient. That gives the bound, and a mixture to allocate the caps from.

use super::allocation::{Sharing, allocate};
use super::incumbent::Incumbent;
use super::lagrangian::{Lagrangian, least_usage};
use super::mixture::Mixture;
use super::subproblem::Subproblems;
use super::usage::excess;
use crate::problem::{Plan, Problem};
use crate::solver::outcome::SolveError;

const ROUNDS: usize = 32;
/// The plans of this many last rounds are mixed.
const ROUNDS_MIXED: usize = 10;
/// A multiplier's step is multiplied by this while its direction holds.
const STEP_GROWTH: f64 = 1.2;
/// It is multiplied by this when the direction turns.
const STEP_REVERSAL: f64 = -0.5;
/// Where prices hardly vary, their spread is taken as this share of their mean.
const LEAST_SPREAD_SHARE: f64 = 1e-2;
/// Where they are all 0, it is taken as this.
const LEAST_SPREAD: f64 = 1e-6;

/// Lowers the bound, and looks for a plan, starting from the best plan without caps.
pub(super) fn improve(
    incumbent: &mut Incumbent<'_>,
    uncapped: &Plan,
    subproblems: &mut Subproblems<'_>,
) -> Result<(), SolveError> {
    let problem = incumbent.problem;
    let plans = adjust_multipliers(incumbent, uncapped, subproblems)?;
    let weight = 1.0 / plans.len() as f64;
    let mixture = Mixture::new(plans.iter().map(|plan| (weight, plan)));
    if let Some(candidate) = subproblems.solve(&allocate(problem, &mixture, Sharing::Even))? {
        incumbent.offer(&candidate.plan);
    }
    if incumbent.plan.is_none()
        && let Some(thriftiest) = least_usage(problem, &vec![1.0; problem.caps.len()], subproblems)?
    {
        incumbent.offer(&thriftiest.plan);
    }
    Ok(())
}

/// Returns the plans of the last rounds.
fn adjust_multipliers(
    incumbent: &mut Incumbent<'_>,
    uncapped: &Plan,
    subproblems: &mut Subproblems<'_>,
) -> Result<Vec<Plan>, SolveError> {
    let problem = incumbent.problem;
    let mut lagrangian = Lagrangian::new(problem);
    let mut multipliers = vec![0.0; problem.caps.len()];
    let mut steps = vec![price_spread(problem) / 4.0; problem.caps.len()];
    let mut plans = vec![uncapped.clone()];
    let mut excesses = excess(problem, uncapped);
    for _ in 0..ROUNDS {
        if subproblems.is_spent() {
            break;
        }
        for (cap, &excess) in excesses.iter().enumerate() {
            adjust(&mut multipliers[cap], &mut steps[cap], excess);
        }
        let Some(candidate) = lagrangian.solve(&multipliers, subproblems)? else {
            break;
        };
        incumbent.lower_bound_to(candidate.bound);
        excesses = excess(problem, &candidate.plan);
        if plans.len() == ROUNDS_MIXED {
            plans.remove(0);
        }
        plans.push(candidate.plan);
    }
    Ok(plans)
}

/// Raises the multiplier of a cap that is broken, and lowers that of one with room.
fn adjust(multiplier: &mut f64, step: &mut f64, excess: f64) {
    let is_settled = excess == 0.0 || (excess < 0.0 && *multiplier == 0.0);
    if is_settled {
        return;
    }
    let holds_direction = *step * excess > 0.0;
    *step *= if holds_direction {
        STEP_GROWTH
    } else {
        STEP_REVERSAL
    };
    *multiplier = (*multiplier + *step).max(0.0);
}

/// The mean distance of prices from their mean, as a first guess at the size of a multiplier.
fn price_spread(problem: &Problem) -> f64 {
    let offers = problem.periods.iter().flat_map(|period| &period.offers);
    let prices: Vec<f64> = offers.map(|offer| offer.price).collect();
    let count = prices.len() as f64;
    let mean = prices.iter().sum::<f64>() / count;
    let spread = prices.iter().map(|price| (price - mean).abs()).sum::<f64>() / count;
    spread
        .max(LEAST_SPREAD_SHARE * mean.abs())
        .max(LEAST_SPREAD)
}
