//! Seeded problems with market states.

use cahn_solver::problem::{
    Condition, Constraint, Curve, Offer, Period, Problem, Ratchet, Relation, Side, States, Stock,
    Transitions,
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
