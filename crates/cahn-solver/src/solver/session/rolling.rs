//! Moves a session's problem on by a period, and finds out how much of its work still serves.

use crate::problem::{MAX_MAGNITUDE, Offer, Period, Problem, Stock};
use crate::solver::budget::Meter;
use crate::solver::envelope::{Envelope, Precedent, Values};
use crate::solver::outcome::{Algorithm, Status};
use crate::solver::{Solved, certify};

/// Whether these value functions of `problem` can serve it at other prices, a period later.
pub(super) fn can_roll(problem: &Problem, envelope: &Envelope) -> bool {
    // One that has rolled was found uniform then, and has had only its pay changed.
    envelope.has_rolled() || (envelope.can_roll() && is_uniform(problem))
}

/// Gives each offer the price of its period and position. Returns the first period from 1 on whose
/// new prices are not the old ones of the period after it, or else the last.
#[inline]
pub(super) fn reprice(periods: &mut [Period], price: impl Fn(usize, usize) -> f64) -> usize {
    let mut first_changed = periods.len() - 1;
    let mut rest = periods;
    let mut index = 0;
    while let Some(period) = rest.split_off_first_mut() {
        let mut old = rest.first().map_or(&[][..], |next| &next.offers).iter();
        for (position, offer) in period.offers.iter_mut().enumerate() {
            offer.price = price(index, position);
            if old.next().is_none_or(|old| old.price != offer.price) && index > 0 {
                first_changed = first_changed.min(index);
            }
        }
        index += 1;
    }
    first_changed
}

/// Solves `problem` with an `envelope` that [`can_roll`], which was made before it was repriced
/// and given its initial and its last stock. `None` unless that gives a plan that is checked and
/// proven optimal.
pub(super) fn solve(
    problem: &Problem,
    precedent: &Precedent<'_>,
    envelope: Envelope,
    meter: &mut Meter,
) -> Option<Solved> {
    // The other periods are valid because they were before.
    let periods = &problem.periods;
    let mut changed = periods[..1]
        .iter()
        .chain(&periods[precedent.first_changed..]);
    let is_valid = changed.all(|period| period.validate().is_ok())
        && (0.0..=MAX_MAGNITUDE).contains(&problem.initial_stock);
    if !is_valid || !differ_only_in_pay(&periods.last()?.stock, &periods[0].stock) {
        return None;
    }
    let scale = problem.scale_of_like_periods();
    if scale != envelope.scale() {
        return None;
    }
    let (candidate, envelope) = envelope.roll(problem, precedent, meter)?;
    let mut solved = certify(problem, scale, Algorithm::Envelope, candidate).ok()?;
    solved.values = Some(Values::Whole(Box::new(envelope)));
    (solved.solution.status == Status::Optimal).then_some(solved)
}

/// Whether there are enough periods to share one, and they differ only in their prices, and the
/// last in its pay for stock.
fn is_uniform(problem: &Problem) -> bool {
    let [first, between @ .., last] = &problem.periods[..] else {
        return false;
    };
    let mut all = problem.periods.iter();
    !between.is_empty()
        && all.all(|period| has_same_offers(period, first))
        && between.iter().all(|period| period.stock == first.stock)
        && differ_only_in_pay(&last.stock, &first.stock)
}

fn differ_only_in_pay(stock: &Stock, usual: &Stock) -> bool {
    let at_usual_pay = Stock {
        holding_cost: usual.holding_cost,
        value: usual.value.clone(),
        ..stock.clone()
    };
    at_usual_pay == *usual
}

/// Whether `period` has the offers of `usual` but for their prices, and no terms.
fn has_same_offers(period: &Period, usual: &Period) -> bool {
    let mut offers = period.offers.iter().zip(&usual.offers);
    period.terms.is_empty()
        && period.offers.len() == usual.offers.len()
        && offers.all(|(offer, usual)| differ_only_in_price(offer, usual))
}

/// No solve reads a vendor's name.
fn differ_only_in_price(offer: &Offer, usual: &Offer) -> bool {
    let Offer {
        vendor: _,
        price: _,
        side,
        min,
        max,
        fixed_cost,
        efficiency,
        lot,
    } = *offer;
    side == usual.side
        && min == usual.min
        && max == usual.max
        && fixed_cost == usual.fixed_cost
        && efficiency == usual.efficiency
        && lot == usual.lot
}
