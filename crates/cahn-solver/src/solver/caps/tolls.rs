//! Caps turned into prices: a toll on every unit that a cap counts.

use super::Inner;
use crate::problem::{Problem, Side};
use crate::solver::outcome::Attempt;

/// The best plan when the caps are tolled and not enforced. Whatever the tolls (none below 0), the
/// bound holds for every plan that keeps the caps, since refunding the toll on each whole cap
/// leaves such a plan no worse off.
///
/// `scratch` is a copy of `problem`, kept between calls. Only its prices change.
pub(super) fn solve(
    problem: &Problem,
    tolls: &[f64],
    scratch: &mut Problem,
    inner: &mut Inner<'_>,
) -> Attempt {
    for (tolled, period) in scratch.periods.iter_mut().zip(&problem.periods) {
        tolled
            .offers
            .iter_mut()
            .zip(&period.offers)
            .for_each(|(tolled, offer)| tolled.price = offer.price);
    }
    let mut refund = 0.0;
    for (cap, &toll) in problem
        .caps
        .iter()
        .zip(tolls)
        .filter(|(_, toll)| **toll > 0.0)
    {
        refund += toll * cap.max;
        let offers = scratch.periods[cap.periods.clone()]
            .iter_mut()
            .flat_map(|period| &mut period.offers);
        for offer in offers.filter(|offer| cap.counts(offer)) {
            offer.price += if offer.side == Side::Buy { toll } else { -toll };
        }
    }
    let mut candidate = inner.solve(scratch)?;
    candidate
        .iter_mut()
        .for_each(|candidate| candidate.bound += refund);
    Ok(candidate)
}

/// The same problem with every payoff 0. Tolled, its best plan is the one that uses the caps
/// least, and a bound below 0 proves that no plan keeps them.
pub(super) fn without_payoffs(problem: &Problem) -> Problem {
    let mut bare = problem.clone();
    bare.constraints
        .retain(|constraint| constraint.penalty.is_none());
    for period in &mut bare.periods {
        period.terms.clear();
        (period.stock.holding_cost, period.stock.value) = (0.0, None);
        period
            .offers
            .iter_mut()
            .for_each(|offer| (offer.price, offer.fixed_cost) = (0.0, 0.0));
    }
    bare
}

/// Whether `bound`, from a tolled solve [`without_payoffs`], is below 0 by more than rounding.
pub(super) fn proves_infeasible(problem: &Problem, tolls: &[f64], bound: f64) -> bool {
    let scale = problem.scale();
    bound
        < -1e-10
            * problem
                .caps
                .iter()
                .zip(tolls)
                .map(|(cap, toll)| toll * (cap.max + scale))
                .sum::<f64>()
}
