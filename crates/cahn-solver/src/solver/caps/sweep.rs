//! Many caps, such as a year of daily ones: too many to price together by column generation.
//!
//! Each cap's toll is instead adjusted by its own excess alone. That gives the bound, and a
//! mixture to allocate from. The plan is then searched again a few caps at a time.

use super::allocation::{Sharing, allocate};
use super::mixture::Mixture;
use super::search::{Patience, Search};
use super::window::Draft;
use super::{Best, Inner, excess, tolls};
use crate::problem::{Plan, Problem};
use crate::solver::outcome::SolveError;

const ROUNDS: usize = 32;
/// The plans of this many last rounds are mixed.
const ROUNDS_MIXED: usize = 10;
/// A window runs over this many ends of caps, and the next one starts [`STRIDE`] ends later.
const WINDOW: usize = 3;
const STRIDE: usize = 2;

pub(super) fn improve(
    best: &mut Best<'_>,
    uncapped: &Plan,
    inner: &mut Inner<'_>,
) -> Result<(), SolveError> {
    let plans = adjust_tolls(best, uncapped, inner)?;
    let mixture = Mixture::new(plans.iter().map(|plan| (1.0 / plans.len() as f64, plan)));
    if let Some(candidate) = inner.solve(&allocate(best.problem, &mixture, Sharing::Even))? {
        best.offer(&candidate.plan);
    }
    if best.plan.is_none() {
        let (bare, tolls) = (
            tolls::without_payoffs(best.problem),
            vec![1.0; best.problem.caps.len()],
        );
        if let Some(thriftiest) = tolls::solve(&bare, &tolls, &mut bare.clone(), inner)? {
            best.offer(&thriftiest.plan);
        }
    }
    search_windows(best, inner);
    Ok(())
}

/// Raises the toll of a cap that is broken and lowers that of one with room, by a step that grows
/// while the direction holds and halves when it turns. Returns the last plans.
fn adjust_tolls(
    best: &mut Best<'_>,
    uncapped: &Plan,
    inner: &mut Inner<'_>,
) -> Result<Vec<Plan>, SolveError> {
    let (problem, mut scratch) = (best.problem, best.problem.clone());
    let mut tolls = vec![0.0; problem.caps.len()];
    let mut steps = vec![price_spread(problem) / 4.0; problem.caps.len()];
    let mut plans = vec![uncapped.clone()];
    let mut excesses = excess(problem, uncapped);
    for _ in 0..ROUNDS {
        if inner.is_spent() {
            break;
        }
        for ((toll, step), &excess) in tolls.iter_mut().zip(&mut steps).zip(&excesses) {
            if excess > 0.0 || (excess < 0.0 && *toll > 0.0) {
                *step *= if *step * excess > 0.0 { 1.2 } else { -0.5 };
                *toll = (*toll + *step).max(0.0);
            }
        }
        let Some(candidate) = tolls::solve(problem, &tolls, &mut scratch, inner)? else {
            break;
        };
        best.bound = best.bound.min(candidate.bound);
        excesses = excess(problem, &candidate.plan);
        if plans.len() == ROUNDS_MIXED {
            plans.remove(0);
        }
        plans.push(candidate.plan);
    }
    Ok(plans)
}

/// The mean distance of prices from their mean, as a first guess at the size of a toll.
fn price_spread(problem: &Problem) -> f64 {
    let prices = || {
        problem
            .periods
            .iter()
            .flat_map(|period| &period.offers)
            .map(|offer| offer.price)
    };
    let count = prices().count() as f64;
    let mean = prices().sum::<f64>() / count;
    (prices().map(|price| (price - mean).abs()).sum::<f64>() / count)
        .max(1e-2 * mean.abs())
        .max(1e-6)
}

/// Searches overlapping windows in turn, each with the rest of the plan held as it is.
fn search_windows(best: &mut Best<'_>, inner: &mut Inner<'_>) {
    let Some(plan) = &best.plan else { return };
    let mut draft = Draft::new(best.problem, plan);
    let mut ends: Vec<usize> = best
        .problem
        .caps
        .iter()
        .map(|cap| cap.periods.end)
        .collect();
    ends.extend([0, best.problem.periods.len()]);
    ends.sort_unstable();
    ends.dedup();
    for first in (0..ends.len() - 1).step_by(STRIDE) {
        if inner.is_spent() {
            break;
        }
        let periods = ends[first]..ends[(first + WINDOW).min(ends.len() - 1)];
        inner.spend((best.problem.caps.len() + best.problem.constraints.len()) / 16);
        let window = draft.window(periods.clone());
        if let Some(better) = search_window(&window, &draft.plan(periods.clone()), inner) {
            draft.replace(periods, &better);
        }
    }
    best.offer(&draft.plan(0..best.problem.periods.len()));
}

/// A window that cannot be solved keeps its current plan, so failures here lose nothing.
fn search_window(window: &Problem, current: &Plan, inner: &mut Inner<'_>) -> Option<Plan> {
    let uncapped = inner.solve(window).ok()??;
    let mut best = Best::new(window, uncapped.bound);
    if !best.offer(current) {
        return None;
    }
    best.offer(&uncapped.plan);
    Search::new(&mut best, inner, Patience::WINDOW)
        .run(uncapped.plan)
        .ok()?;
    best.plan
}
