//! Problems with market states.

mod brute_force;
mod caps;
mod concave;
mod file;
mod general;
mod random;

use cahn_solver::problem::{Problem, Side, States, Transitions};
use cahn_solver::solver::{Policy, PolicyOptions};

use crate::support::{battery, daily_prices};

/// A policy that the checker has played.
#[track_caller]
fn checked(problem: &Problem, stock_levels: usize) -> Option<Policy> {
    let mut options = PolicyOptions::default();
    options.stock_levels = stock_levels;
    let solved = Policy::solve(problem.clone(), &options).and_then(|mut policy| {
        policy.as_mut().map_or(Ok(()), Policy::check)?;
        Ok(policy)
    });
    solved.unwrap_or_else(|error| panic!("{error}\n{}", problem.to_json().unwrap()))
}

/// A lossy battery on generated prices, which stray from a daily shape by a persistent error, far
/// enough to go below 0.
fn uncertain_battery(periods: usize, states: usize) -> Problem {
    let mut problem = battery(0.11, 1.0, daily_prices(periods, 7));
    let drift = Transitions::new((0..states).map(|from| near(from, states))).unwrap();
    let opening = Transitions::new([near(states / 2, states)]).unwrap();
    for (index, period) in problem.periods.iter_mut().enumerate() {
        let mut prices = Vec::new();
        for state in 0..states {
            let error = 200.0 * ((state as f64 + 0.5) / states as f64 - 0.5);
            for offer in &period.offers {
                let fee = if offer.side == Side::Sell { 2.0 } else { 0.0 };
                prices.push(offer.price + error - fee);
            }
        }
        for offer in &mut period.offers {
            offer.efficiency = 0.9;
        }
        let transitions = if index == 0 { &opening } else { &drift };
        period.states = Some(States::new(prices, transitions.clone()));
    }
    problem
}

/// Chances that fall off with the distance from a state, and lean to the middle one.
fn near(from: usize, states: usize) -> Vec<f64> {
    let centre = 0.7 * from as f64 + 0.3 * (states / 2) as f64;
    let weight = |state: usize| (-12.0 * (state as f64 - centre).abs() / states as f64).exp();
    let total: f64 = (0..states).map(weight).sum();
    (0..states).map(|state| weight(state) / total).collect()
}
