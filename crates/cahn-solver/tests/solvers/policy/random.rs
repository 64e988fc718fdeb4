//! Seeded problems with market states.

use cahn_solver::problem::{
    Cap, Condition, Constraint, Curve, Offer, Period, Problem, Ratchet, Relation, Side, States,
    Stock, Transitions,
};
use fastrand::Rng;

pub fn whole(rng: &mut Rng, low: i32, high: i32) -> f64 {
    f64::from(rng.i32(low..=high))
}

/// Gives most periods a few states, each of which moves all of its prices by about as much.
pub fn add_states(problem: &mut Problem, rng: &mut Rng, scatter: i32) {
    let mut before = 1;
    for period in &mut problem.periods {
        let count = rng.usize(1..=3);
        if count > 1 || rng.bool() {
            let mut prices = Vec::new();
            for _ in 0..count {
                let shift = whole(rng, -40, 40);
                for offer in &period.offers {
                    prices.push(offer.price + shift + whole(rng, 0, scatter));
                }
            }
            let rows: Vec<Vec<f64>> = (0..before).map(|_| chances(rng, count)).collect();
            period.states = Some(States::new(prices, Transitions::new(rows).unwrap()));
        }
        before = count;
    }
}

/// Some of them are 0.
fn chances(rng: &mut Rng, count: usize) -> Vec<f64> {
    let mut row = vec![0.0; count];
    for _ in 0..4 {
        row[rng.usize(..count)] += 0.25;
    }
    row
}

/// A lossless problem in whole numbers with concave values: two price tiers a side, and a choice of
/// side.
pub fn linear(rng: &mut Rng) -> Problem {
    let periods = (0..rng.usize(1..=5)).map(|_| linear_period(rng)).collect();
    let mut problem = Problem::new(whole(rng, 0, 4), periods);
    for (index, period) in problem.periods.iter().enumerate() {
        let is = |offer, quantity| Condition::new(index, offer, Relation::Equals(quantity));
        let full = |offer: usize| is(offer, period.offers[offer].max);
        problem.constraints.extend([
            Constraint::any_of([is(0, 0.0), is(2, 0.0)]),
            Constraint::any_of([full(0), is(1, 0.0)]),
            Constraint::any_of([full(2), is(3, 0.0)]),
        ]);
    }
    add_states(&mut problem, rng, 0);
    problem
}

fn linear_period(rng: &mut Rng) -> Period {
    let price = whole(rng, -10, 50);
    let offers = vec![
        Offer::new(
            Side::Buy,
            "first",
            whole(rng, 1, 2),
            price + whole(rng, 0, 2),
        ),
        Offer::new(
            Side::Buy,
            "second",
            whole(rng, 0, 2),
            price + whole(rng, 2, 9),
        ),
        Offer::new(
            Side::Sell,
            "first",
            whole(rng, 1, 2),
            price - whole(rng, 0, 2),
        ),
        Offer::new(
            Side::Sell,
            "second",
            whole(rng, 0, 2),
            price - whole(rng, 2, 9),
        ),
    ];
    let min = whole(rng, -4, 3).max(0.0);
    let mut stock = Stock::between(min, min + whole(rng, 0, 7));
    stock.holding_cost = whole(rng, -1, 2);
    stock.inflow = whole(rng, -3, 2).max(0.0);
    stock.demand = whole(rng, -3, 2).max(0.0);
    if rng.u8(..4) == 0 {
        stock.max_rise = Some(Ratchet::constant(whole(rng, 0, 3)));
        stock.max_fall = Some(Ratchet::constant(whole(rng, 0, 3)));
    }
    if rng.u8(..3) == 0 {
        stock.value = Some(Curve::new([(0.0, 0.0), (2.0, 60.0), (5.0, 90.0)]));
    }
    Period::new(stock, offers)
}

/// Gives trades and stock losses, so that nothing stays in whole numbers.
pub fn add_losses(problem: &mut Problem, rng: &mut Rng) {
    let efficiency = 0.7 + 0.3 * rng.f64();
    let loss = if rng.bool() { 0.05 * rng.f64() } else { 0.0 };
    for period in &mut problem.periods {
        period.stock.loss = loss;
        for offer in &mut period.offers {
            offer.efficiency = efficiency;
        }
    }
}

/// A lossless problem in whole numbers with anything that `envelope` takes, whose best policy
/// trades whole numbers too.
pub fn general(rng: &mut Rng) -> Problem {
    let has_ratchets = rng.u8(..4) == 0;
    let periods = (0..rng.usize(1..=5)).map(|_| general_period(rng, has_ratchets));
    let periods = periods.collect();
    let mut problem = Problem::new(whole(rng, 0, 4), periods);
    for _ in 0..rng.usize(0..=4) {
        let conditions = (0..rng.usize(1..=3)).map(|_| condition(&problem, rng));
        let mut constraint = Constraint::any_of(conditions.collect::<Vec<_>>());
        if rng.u8(..3) == 0 {
            constraint.penalty = Some(whole(rng, 0, 30));
        }
        problem.constraints.push(constraint);
    }
    if has_ratchets {
        for period in 0..problem.periods.len() {
            let idle = [0, 1].map(|offer| Condition::new(period, offer, Relation::Equals(0.0)));
            problem.constraints.push(Constraint::any_of(idle));
        }
    }
    add_states(&mut problem, rng, 12);
    problem
}

fn general_period(rng: &mut Rng, has_ratchets: bool) -> Period {
    let price = whole(rng, -10, 50);
    let sides = [Side::Buy, Side::Sell, Side::Buy, Side::Sell];
    let count = if has_ratchets { 2 } else { rng.usize(2..=4) };
    let mut offers = Vec::new();
    for (index, &side) in sides[..count].iter().enumerate() {
        let max = rng.i32(1..=3);
        let vendor = ["a", "b"][index / 2];
        let mut offer = Offer::new(side, vendor, max.into(), price + whole(rng, -8, 8));
        offer.min = whole(rng, -3, max).max(0.0);
        offer.fixed_cost = whole(rng, -20, 15).max(0.0);
        offer.lot = whole(rng, -12, 2).max(0.0);
        offers.push(offer);
    }
    let min = whole(rng, -6, 2).max(0.0);
    let mut stock = Stock::between(min, min + whole(rng, 2, 7));
    stock.holding_cost = whole(rng, -1, 2);
    stock.inflow = whole(rng, -5, 2).max(0.0);
    stock.demand = whole(rng, -5, 1).max(0.0);
    stock.max_spill = whole(rng, -4, 2).max(0.0);
    if has_ratchets {
        // A limit that steps down has its best plans just below the step, at no whole number.
        stock.max_rise = Some(Ratchet::Steps(Curve::new([(0.0, 1.0), (3.0, 3.0)])));
        stock.max_fall = Some(Ratchet::Steps(Curve::new([(0.0, 1.0), (4.0, 2.0)])));
    }
    if rng.u8(..5) == 0 {
        stock.value = Some(Curve::new(
            [0.0, 2.0, 5.0].map(|at| (at, whole(rng, 0, 60))),
        ));
    }
    Period::new(stock, offers)
}

fn condition(problem: &Problem, rng: &mut Rng) -> Condition {
    let period = rng.usize(..problem.periods.len());
    let offer = rng.usize(..problem.periods[period].offers.len());
    let relation = match rng.u8(..4) {
        0 => Relation::AtLeast(whole(rng, 1, 2)),
        1 => Relation::AtMost(whole(rng, 0, 2)),
        2 => Relation::Equals(whole(rng, 0, 2)),
        _ => Relation::Equals(0.0),
    };
    Condition::new(period, offer, relation)
}

pub fn add_caps(problem: &mut Problem, rng: &mut Rng) {
    for _ in 0..rng.usize(1..=2) {
        let start = rng.usize(..problem.periods.len().div_ceil(2));
        let end = rng.usize(start + 1..=problem.periods.len());
        let side = [None, Some(Side::Buy), Some(Side::Sell)][rng.usize(..3)];
        problem
            .caps
            .push(Cap::new(start..end, side, whole(rng, 1, 5)));
    }
}
