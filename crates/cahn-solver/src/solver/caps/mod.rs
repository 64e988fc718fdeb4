//! Caps on totals, as a layer over a solver that ignores them.
//!
//! Charging a toll on every unit that a cap counts turns the problem into one without caps, whose
//! optimum plus the tolls on the caps themselves bounds the capped optimum (Lagrangian relaxation).
//! Sharing each cap out among its trades turns it into one whose plans all keep the caps. The
//! search narrows the two together. `docs/model.md` has the whole argument.

mod allocation;
mod branch;
mod master;
mod mixture;
mod node;
mod search;
mod sweep;
mod tolls;
mod window;

use allocation::{Sharing, allocate};
use mixture::Mixture;
use search::{Patience, Search};

use super::budget::Meter;
use super::outcome::{Attempt, Candidate, Effort, SolveError, is_within_a_lot};
use crate::problem::{Cap, Checker, Plan, Problem};

/// With more caps than this, tolls are adjusted cap by cap and the plan is improved window by window.
const FEW_CAPS: usize = 8;
/// With more caps than this, the search over all of them at once is not tried, unless it must find a plan.
const MOST_CAPS_SEARCHED: usize = 24;

/// Finds a plan that keeps the caps, and a proven bound. `inner` solves a problem without its caps.
pub(crate) fn solve(
    problem: &Problem,
    meter: &mut Meter,
    inner: &mut dyn FnMut(&Problem, &mut Meter) -> Attempt,
) -> Attempt {
    let mut inner = Inner::new(inner, meter);
    capped(&tightened(problem), &mut inner)
}

fn capped(problem: &Problem, inner: &mut Inner<'_>) -> Attempt {
    let mut best = Best::new(problem, f64::INFINITY);
    let finished = improve(&mut best, inner);
    match best.plan {
        Some(plan) => Ok(Some(Candidate { plan, bound: best.bound.max(best.payoff), effort: inner.effort })),
        None if best.bound == f64::NEG_INFINITY => Ok(None),
        None => Err(finished.err().unwrap_or_else(|| {
            let caps = problem.caps.len();
            SolveError::OverBudget(format!(
                "the search found no plan that keeps all {caps} caps, and no proof that there is none; \
                 raise a cap, or loosen the stock bounds, minimum trades or constraints"
            ))
        })),
    }
}

/// Lots make every solve slower and none exact, and fine ones change little. So the caps are first
/// shared out as if there were none, and lots are chosen within those shares.
fn round_to_lots(best: &mut Best<'_>, inner: &mut Inner<'_>) -> Result<(), SolveError> {
    let Some(relaxed) = capped(&best.problem.clone().without_lots(), inner)? else {
        best.bound = f64::NEG_INFINITY;
        return Ok(());
    };
    best.bound = relaxed.bound;
    let shares = allocate(
        best.problem,
        &Mixture::new([(1.0, &relaxed.plan)]),
        Sharing::Even,
    );
    if let Some(rounded) = inner.solve(&shares)? {
        best.offer(&rounded.plan);
    }
    Ok(())
}

fn improve(best: &mut Best<'_>, inner: &mut Inner<'_>) -> Result<(), SolveError> {
    if best.problem.has_lots()
        && round_to_lots(best, inner).is_ok()
        && (best.bound == f64::NEG_INFINITY
            || is_within_a_lot(best.problem, best.payoff, best.bound))
    {
        return Ok(());
    }
    let Some(Candidate {
        plan: uncapped,
        bound,
        ..
    }) = inner.solve(best.problem)?
    else {
        best.bound = f64::NEG_INFINITY;
        return Ok(());
    };
    best.bound = best.bound.min(bound);
    if best.offer(&uncapped) {
        return Ok(());
    }
    let caps = best.problem.caps.len();
    if caps > FEW_CAPS {
        sweep::improve(best, &uncapped, inner)?;
    }
    if caps <= MOST_CAPS_SEARCHED || best.plan.is_none() {
        Search::new(best, inner, Patience::WHOLE).run(uncapped)?;
    }
    Ok(())
}

/// No single trade can exceed a cap that counts it. Saying so settles a cap that is used up.
fn tightened(problem: &Problem) -> Problem {
    let mut tightened = problem.clone();
    for cap in &problem.caps {
        let offers = tightened.periods[cap.periods.clone()]
            .iter_mut()
            .flat_map(|period| &mut period.offers);
        offers
            .filter(|offer| cap.counts(offer))
            .for_each(|offer| allocation::limit(offer, cap.max));
    }
    tightened
}

/// The period and position of each trade that `cap` counts.
fn counted<'a>(problem: &'a Problem, cap: &'a Cap) -> impl Iterator<Item = (usize, usize)> + 'a {
    cap.periods.clone().flat_map(move |period| {
        let offers = problem.periods[period].offers.iter().enumerate();
        offers
            .filter(|(_, offer)| cap.counts(offer))
            .map(move |(position, _)| (period, position))
    })
}

/// How far `plan` goes over each cap. Negative where it stays under.
fn excess(problem: &Problem, plan: &Plan) -> Vec<f64> {
    let used = |cap| {
        counted(problem, cap)
            .map(|(period, offer)| plan.quantity(period, offer))
            .sum::<f64>()
    };
    problem.caps.iter().map(|cap| used(cap) - cap.max).collect()
}

/// The solver without caps, and what it has cost so far.
struct Inner<'a> {
    solve: &'a mut dyn FnMut(&Problem, &mut Meter) -> Attempt,
    meter: &'a mut Meter,
    /// Once there is a plan, improving it stops with this much of the budget left.
    work_reserved: u64,
    effort: Effort,
}

impl<'a> Inner<'a> {
    fn new(
        solve: &'a mut dyn FnMut(&Problem, &mut Meter) -> Attempt,
        meter: &'a mut Meter,
    ) -> Self {
        Self {
            solve,
            work_reserved: meter.work_left() / 4 * 3,
            meter,
            effort: Effort::default(),
        }
    }

    fn solve(&mut self, problem: &Problem) -> Attempt {
        let candidate = (self.solve)(problem, self.meter)?;
        if let Some(Candidate { effort, .. }) = &candidate {
            self.effort.pending_states = self.effort.pending_states.max(effort.pending_states);
            self.effort.pieces = self.effort.pieces.max(effort.pieces);
            self.effort.levels = self.effort.levels.max(effort.levels);
        }
        Ok(candidate)
    }

    /// Charges this layer's own work. Running out shows at the next solve.
    fn spend(&mut self, work: usize) {
        self.meter.spend(work).ok();
    }

    fn is_spent(&self) -> bool {
        self.meter.work_left() <= self.work_reserved
    }
}

/// The best plan that keeps the caps, and the least proven bound, so far.
struct Best<'a> {
    problem: &'a Problem,
    checker: Checker<'a>,
    plan: Option<Plan>,
    payoff: f64,
    /// Negative infinity once it is proven that there is no plan.
    bound: f64,
}

impl<'a> Best<'a> {
    fn new(problem: &'a Problem, bound: f64) -> Self {
        Self {
            problem,
            checker: Checker::new(problem, problem.scale()),
            plan: None,
            payoff: f64::NEG_INFINITY,
            bound,
        }
    }

    /// Takes `plan` if it breaks nothing and earns more than the best so far.
    fn offer(&mut self, plan: &Plan) -> bool {
        let Some(payoff) = self
            .checker
            .whole(plan)
            .ok()
            .filter(|&payoff| payoff > self.payoff)
        else {
            return false;
        };
        (self.plan, self.payoff) = (Some(plan.clone()), payoff);
        true
    }
}
