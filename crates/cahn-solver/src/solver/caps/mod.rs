//! Caps on totals, as a layer over a solver that ignores them.
//!
//! Charging a Lagrange multiplier on every unit that a cap counts gives a problem without caps,
//! whose optimum bounds the capped one ([`lagrangian`]). Sharing each cap out among its trades gives
//! one whose plans all keep the caps ([`allocation`]). The [`search`] narrows the two together.
//! `docs/model.md` has the whole argument.

mod allocation;
mod branch;
mod incumbent;
mod lagrangian;
mod master;
mod mixture;
mod node;
mod search;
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
use super::outcome::{Attempt, SolveError, is_within_a_lot};
use crate::problem::Problem;

/// With more caps than this, multipliers are adjusted cap by cap, and the plan window by window.
const FEW_CAPS: usize = 8;
/// With more caps than this, the search over all of them at once runs only to find a first plan.
const MOST_CAPS_SEARCHED: usize = 24;

/// Finds a plan that keeps the caps, and a proven bound.
pub(crate) fn solve(
    problem: &Problem,
    meter: &mut Meter,
    without_caps: &mut dyn FnMut(&Problem, &mut Meter) -> Attempt,
) -> Attempt {
    let mut subproblems = Subproblems::new(without_caps, meter);
    solve_tightened(&tightened(problem), &mut subproblems)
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

fn solve_tightened(problem: &Problem, subproblems: &mut Subproblems<'_>) -> Attempt {
    let mut incumbent = Incumbent::new(problem, f64::INFINITY);
    let finished = improve(&mut incumbent, subproblems);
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

/// Tries ever dearer methods, until one leaves a gap that is not worth closing.
fn improve(
    incumbent: &mut Incumbent<'_>,
    subproblems: &mut Subproblems<'_>,
) -> Result<(), SolveError> {
    let problem = incumbent.problem;
    if problem.has_lots() && round_to_lots(incumbent, subproblems).is_ok() {
        let is_close = is_within_a_lot(problem, incumbent.payoff, incumbent.bound);
        if is_close || incumbent.is_infeasible() {
            return Ok(());
        }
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
        Search::new(incumbent, subproblems, Patience::WHOLE).run(uncapped.plan)?;
    }
    Ok(())
}

/// Lots make every solve slower and none exact, and fine ones change little. So the caps are first
/// shared out as if there were none, and lots are chosen within those shares.
fn round_to_lots(
    incumbent: &mut Incumbent<'_>,
    subproblems: &mut Subproblems<'_>,
) -> Result<(), SolveError> {
    let any_quantity = incumbent.problem.clone().without_lots();
    let Some(relaxed) = solve_tightened(&any_quantity, subproblems)? else {
        incumbent.prove_infeasible();
        return Ok(());
    };
    incumbent.lower_bound_to(relaxed.bound);
    let mixture = Mixture::new([(1.0, &relaxed.plan)]);
    let allocated = allocate(incumbent.problem, &mixture, Sharing::Even);
    if let Some(rounded) = subproblems.solve(&allocated)? {
        incumbent.offer(&rounded.plan);
    }
    Ok(())
}
