//! Caps on totals, as a layer over a solver that ignores them.
//!
//! Charging a Lagrange multiplier on every unit that a cap counts gives a problem without caps,
//! whose optimum bounds the capped one ([`lagrangian`]). Sharing each cap out among its trades
//! gives one whose plans all keep the caps ([`allocation`]). The [`search`] narrows the two
//! together. A problem that is linear, or nearly so, seldom needs that search: [`linear`] is tried
//! first. `docs/model.md` has the whole argument.

mod allocation;
mod branch;
mod incumbent;
mod lagrangian;
mod linear;
mod master;
mod mixture;
mod node;
mod search;
mod simplex;
mod subgradient;
mod subproblem;
mod usage;
mod window;

use allocation::{Sharing, allocate};
use incumbent::Incumbent;
use mixture::Mixture;
use search::{Patience, Search};
use subproblem::Subproblems;

use super::budget::Meter;
use super::outcome::{Algorithm, Attempt, SolveError, is_proven, is_within_a_lot};
use crate::problem::{Constraint, Problem};
use crate::tolerance::CAPS_CLOSE_GAP;

/// With more caps than this, multipliers are adjusted cap by cap, and the plan window by window.
const FEW_CAPS: usize = 8;
/// With more caps than this, the search over all of them at once runs only to find a first plan.
const MOST_CAPS_SEARCHED: usize = 24;

/// A lot is fine if the store holds at least this many.
const FINE_LOTS_IN_STORE: f64 = 200.0;
/// Rounding to fine lots may cost the worth of this many for each cap, however little a plan earns.
const LOTS_LOST_PER_CAP: f64 = 2.0;

/// Finds a plan that keeps the caps, and a proven bound. `without_caps` solves by `algorithm`.
///
/// `guess` holds multipliers to start from, for any number of the first caps.
pub(crate) fn solve(
    problem: &Problem,
    algorithm: Algorithm,
    guess: &[f64],
    meter: &mut Meter,
    without_caps: &mut dyn FnMut(&Problem, &mut Meter) -> Attempt,
) -> Attempt {
    let strategy = Strategy {
        // `network` is there to check the other solver, so it takes none of its short cuts.
        tries_linear: algorithm != Algorithm::Network,
        patience: Patience::WHOLE,
        guess,
    };
    solve_by(
        problem,
        strategy,
        &mut Subproblems::new(without_caps, meter),
    )
}

/// How to go about a solve.
#[derive(Clone, Copy)]
struct Strategy<'a> {
    tries_linear: bool,
    patience: Patience,
    guess: &'a [f64],
}

/// A one-period problem that stands for a capped one in questions about its first period.
///
/// There is one where exact answers are out of reach anyway, since the lots are fine, and where the
/// linear relaxation misses little else: no constraint links two periods, and no trade has a least
/// size or a fixed cost. `multipliers` are those that its solve found.
pub(crate) fn stand_in(
    problem: &Problem,
    multipliers: &[f64],
    meter: &mut Meter,
) -> Option<Problem> {
    if multipliers.is_empty() || worth_of_a_fine_lot(problem, problem.scale()).is_none() {
        return None;
    }
    let mut offers = problem.periods.iter().flat_map(|period| &period.offers);
    if offers.any(|offer| offer.min > offer.lot || offer.fixed_cost > 0.0)
        || problem.constraints.iter().any(links_periods)
    {
        return None;
    }
    linear::first_period(problem, multipliers, meter)
}

fn links_periods(constraint: &Constraint) -> bool {
    constraint.first_period() < constraint.last_period()
}

/// The linear relaxation first, and the search only if that leaves a gap worth closing.
fn solve_by(
    problem: &Problem,
    strategy: Strategy<'_>,
    subproblems: &mut Subproblems<'_>,
) -> Attempt {
    let mut start = Incumbent::new(problem, f64::INFINITY);
    if strategy.tries_linear
        && let Some(effort) = linear::improve(&mut start, strategy.guess, subproblems.meter())
        && is_worth_no_search(&start)
    {
        return Ok(start.into_candidate(effort));
    }

    let tightened = tightened(problem);
    let mut incumbent = Incumbent::new(&tightened, start.bound);
    incumbent.multipliers = start.multipliers;
    if let Some(plan) = start.plan {
        incumbent.take(plan);
    }
    let finished = improve(&mut incumbent, strategy, subproblems);
    if incumbent.plan.is_some() || incumbent.is_infeasible() {
        // An error only cut the search short, and what it had found by then stands.
        return Ok(incumbent.into_candidate(subproblems.effort()));
    }
    finished?;
    Err(SolveError::OverBudget(format!(
        "the search found no plan that keeps all {} caps, and no proof that there is none; \
         raise a cap, or loosen the stock bounds, minimum trades or constraints",
        problem.caps.len()
    )))
}

/// Whether the plan is proven, or as close to its bound as a search would be content with where
/// it has no hope of a proof: under many caps, or in fine lots.
fn is_worth_no_search(incumbent: &Incumbent<'_>) -> bool {
    let Incumbent {
        problem,
        payoff,
        bound,
        ..
    } = *incumbent;
    if incumbent.plan.is_none() {
        return false;
    }
    if is_proven(problem, payoff, bound) || is_within_a_lot(problem, payoff, bound) {
        return true;
    }
    let gap = bound - payoff;
    let is_close = gap <= CAPS_CLOSE_GAP * bound.abs();
    match worth_of_a_fine_lot(problem, incumbent.scale) {
        Some(worth) => is_close || gap <= LOTS_LOST_PER_CAP * problem.caps.len() as f64 * worth,
        None => is_close && problem.caps.len() > FEW_CAPS,
    }
}

/// The most that one lot costs or fetches. `None` unless there are lots, and all are fine.
fn worth_of_a_fine_lot(problem: &Problem, scale: f64) -> Option<f64> {
    let offers = problem.periods.iter().flat_map(|period| &period.offers);
    let in_lots = offers.filter(|offer| offer.lot > 0.0);
    let largest = in_lots.clone().map(|offer| offer.lot).reduce(f64::max)?;
    let worths = in_lots.map(|offer| offer.lot * offer.price.abs());
    (largest * FINE_LOTS_IN_STORE <= scale).then(|| worths.fold(0.0, f64::max))
}

/// No single trade can exceed a cap that counts it. Saying so settles a cap that is used up.
fn tightened(problem: &Problem) -> Problem {
    let mut tightened = problem.clone();
    for cap in &problem.caps {
        for offer in usage::counted_offers(&mut tightened, cap) {
            allocation::limit(offer, cap.max);
        }
    }
    tightened
}

/// Tries ever dearer methods, until one leaves a gap that is not worth closing.
fn improve(
    incumbent: &mut Incumbent<'_>,
    strategy: Strategy<'_>,
    subproblems: &mut Subproblems<'_>,
) -> Result<(), SolveError> {
    let problem = incumbent.problem;
    let is_rounded = problem.has_lots() && round_to_lots(incumbent, strategy, subproblems).is_ok();
    if is_rounded && (incumbent.is_infeasible() || is_worth_no_search(incumbent)) {
        return Ok(());
    }

    let Some(uncapped) = subproblems.solve(problem)? else {
        incumbent.prove_infeasible();
        return Ok(());
    };
    incumbent.lower_bound_to(uncapped.bound);
    if incumbent.offer(&uncapped.plan) {
        // The best plan without the caps keeps them anyway.
        return Ok(());
    }

    if problem.caps.len() > FEW_CAPS {
        subgradient::improve(incumbent, &uncapped.plan, subproblems)?;
        window::improve(incumbent, subproblems);
    }
    if problem.caps.len() <= MOST_CAPS_SEARCHED || incumbent.plan.is_none() {
        Search::new(incumbent, subproblems, strategy.patience).run(uncapped.plan)?;
    }
    Ok(())
}

/// Lots make every solve slower and none exact, and fine ones change little. So the caps are first
/// shared out as if there were none, and lots are chosen within those shares.
fn round_to_lots(
    incumbent: &mut Incumbent<'_>,
    mut strategy: Strategy<'_>,
    subproblems: &mut Subproblems<'_>,
) -> Result<(), SolveError> {
    let problem = incumbent.problem;
    if worth_of_a_fine_lot(problem, incumbent.scale).is_some() {
        // Rounding leaves a gap anyway, so a proof without lots would be wasted.
        strategy.patience = Patience::NO_PROOF;
    }
    let guess = &incumbent.multipliers;
    let any_quantity = problem.clone().without_lots();
    let Some(relaxed) = solve_by(&any_quantity, Strategy { guess, ..strategy }, subproblems)?
    else {
        incumbent.prove_infeasible();
        return Ok(());
    };
    incumbent.lower_bound_to(relaxed.bound);
    if strategy.tries_linear {
        linear::round(incumbent, &relaxed.plan);
        if is_worth_no_search(incumbent) {
            return Ok(());
        }
    }
    let mixture = Mixture::new([(1.0, &relaxed.plan)]);
    let allocated = allocate(problem, &mixture, Sharing::Even);
    if let Some(rounded) = subproblems.solve(&allocated)? {
        incumbent.offer(&rounded.plan);
    }
    Ok(())
}
