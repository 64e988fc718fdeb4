//! Finds out how much of one session's work serves the problem of one period later.

use crate::problem::{MAX_MAGNITUDE, Offer, Period, Problem, Stock};
use crate::solver::budget::Meter;
use crate::solver::envelope::{Envelope, Precedent, Values};
use crate::solver::outcome::{Algorithm, Solution, Status};
use crate::solver::{Solved, certify};

/// Solves `problem` with the value functions of `earlier`, whose solution is `solution`. `None`
/// unless that gives a plan that is checked and proven optimal.
pub(super) fn solve(
    problem: &Problem,
    earlier: &Problem,
    solution: &Solution,
    envelope: Envelope,
    meter: &mut Meter,
) -> Option<Solved> {
    if !has_same_frame(problem, earlier) {
        return None;
    }
    // One that has rolled was found uniform then, and has had only such periods added.
    let can_roll = envelope.has_rolled() || (envelope.can_roll() && is_uniform(earlier));
    if !can_roll {
        return None;
    }
    let precedent = Precedent {
        plan: &solution.plan,
        first_changed: first_change(problem, earlier)?,
    };
    let scale = problem.scale();
    if scale != envelope.scale() {
        return None;
    }
    let (candidate, envelope) = envelope.roll(problem, &precedent, meter)?;
    let mut solved = certify(problem, scale, Algorithm::Envelope, candidate).ok()?;
    solved.values = Some(Values::Whole(envelope));
    (solved.solution.status == Status::Optimal).then_some(solved)
}

/// Whether `problem` has as many periods as `earlier`, enough to share one, and its constraints.
fn has_same_frame(problem: &Problem, earlier: &Problem) -> bool {
    problem.periods.len() == earlier.periods.len()
        && problem.periods.len() > 2
        && problem.caps.is_empty()
        && problem.constraints == earlier.constraints
        && (0.0..=MAX_MAGNITUDE).contains(&problem.initial_stock)
}

fn is_uniform(problem: &Problem) -> bool {
    let first = &problem.periods[0];
    let mut periods = problem.periods.iter();
    periods.all(|period| differ_only_in_pay(period, first))
}

/// The first period from 1 on that is not the next one of the uniform problem `earlier`. `None`
/// unless all periods are valid, and differ from those only in their pay.
fn first_change(problem: &Problem, earlier: &Problem) -> Option<usize> {
    let pairs = problem.periods[1..].iter().zip(&earlier.periods[2..]);
    let first_changed = 1 + pairs
        .take_while(|(new, old)| is_same_period(new, old))
        .count();

    // The others are valid because they were before.
    let mut changed = problem.periods[..1]
        .iter()
        .chain(&problem.periods[first_changed..]);
    let usual = &earlier.periods[0];
    changed
        .all(|period| period.validate().is_ok() && differ_only_in_pay(period, usual))
        .then_some(first_changed)
}

/// Whether a solve could not tell `period` from `other`, which has no terms or market states.
#[inline]
fn is_same_period(period: &Period, other: &Period) -> bool {
    let mut offers = period.offers.iter().zip(&other.offers);
    period.stock == other.stock
        && has_same_offers(period, other)
        && offers.all(|(offer, other)| offer.price == other.price)
}

/// Whether `period` has the limits and the offers of `usual`, and no terms or market states.
fn differ_only_in_pay(period: &Period, usual: &Period) -> bool {
    let at_usual_pay = Stock {
        holding_cost: usual.stock.holding_cost,
        value: usual.stock.value.clone(),
        ..period.stock.clone()
    };
    at_usual_pay == usual.stock && has_same_offers(period, usual)
}

#[inline]
fn has_same_offers(period: &Period, usual: &Period) -> bool {
    let mut offers = period.offers.iter().zip(&usual.offers);
    period.terms.is_empty()
        && period.states.is_none()
        && period.offers.len() == usual.offers.len()
        && offers.all(|(offer, usual)| differ_only_in_price(offer, usual))
}

/// No solve reads a vendor's name.
#[inline]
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
