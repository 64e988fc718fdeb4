//! What only the network solver does, and what it refuses.

use std::sync::Arc;
use std::time::Duration;

use cahn_solver::problem::{ConvexPayoff, Form, Problem, Ratchet, Term};
use cahn_solver::solver::{self, Algorithm, SolveError};
use serde_json::json;

use crate::brute_force;
use crate::random::Random;
use crate::support::{
    BUY, SELL, assert_solves_to, battery, daily_prices, from_json, options, quantities, solved,
};

/// The distance from a point: convex, and neither piecewise linear nor a square.
#[derive(Debug)]
struct Distance;

impl ConvexPayoff for Distance {
    fn value(&self, quantities: &[f64], closing_stock: f64) -> f64 {
        20.0 * (quantities[0] - 1.5).hypot(closing_stock - 2.5)
    }
}

#[test]
fn a_callers_own_payoff_is_maximised() {
    for seed in 0..100 {
        let mut problem = Random::new(seed).problem();
        for period in &mut problem.periods {
            period.terms.push(Term::Custom(Arc::new(Distance)));
        }
        assert_solves_to(
            &format!("seed {seed}"),
            &problem,
            brute_force::optimum(&problem),
        );
    }
}

#[test]
fn a_sale_that_empties_the_store_and_a_purchase_can_both_be_partial() {
    let problem = from_json(&json!({"initial_stock": 3, "periods": [{
        "stock": {"max": 2, "holding_cost": -5},
        "buy": {"a": {"max": 10, "price": 1}},
        "sell": {"a": {"max": 10, "price": 9}}}]}));
    let solution = solved(&problem, Algorithm::Network);
    assert_eq!(
        (quantities(&solution, SELL), quantities(&solution, BUY)),
        (vec![3.0], vec![2.0])
    );
}

#[test]
fn quantities_carry_no_dust() {
    let mut problem = battery(0.1, 0.35, [1.0, 2.0, 3.0, 4.0, 9.0, 8.0, 7.0, 6.0]);
    problem.initial_stock = 0.02;
    let solution = solved(&problem, Algorithm::Network);
    assert_eq!(
        quantities(&solution, BUY),
        [0.1, 0.1, 0.1, 0.03, 0.0, 0.0, 0.0, 0.0]
    );
    assert_eq!(
        quantities(&solution, SELL),
        [0.0, 0.0, 0.0, 0.0, 0.1, 0.1, 0.1, 0.05]
    );
    assert_eq!(solution.plan.get(2).unwrap().stock, 0.32);
}

#[test]
fn a_tie_goes_to_trading_less() {
    let solution = solved(&battery(1.0, 2.0, [0.7; 5]), Algorithm::Network);
    assert_eq!(quantities(&solution, BUY), [0.0; 5]);
}

#[test]
fn levels_on_a_lattice_do_not_grow_with_the_horizon() {
    let mut problem = battery(25.0, 200.0, daily_prices(500, 1));
    for period in &mut problem.periods {
        period.terms.push(Term::Square(Form::new(-1.0, 0.01, [])));
    }
    let solution = solved(&problem, None);
    assert_eq!(
        (solution.algorithm, solution.effort.levels),
        (Algorithm::Network, 9)
    );
}

fn refusal(problem: &Problem) -> String {
    let mut options = options(Algorithm::Network);
    options.budget.time = Duration::from_secs(10);
    options.budget.memory_bytes = 4 << 20;
    match solver::solve(problem, &options) {
        Err(SolveError::OverBudget(message) | SolveError::Unsupported(message)) => message,
        other => panic!("expected a refusal, found {other:?}"),
    }
}

#[test]
fn a_refusal_names_its_cause() {
    let check = |cause: &str, change: &dyn Fn(&mut Problem)| {
        let mut problem = battery(1.0, 10.0, daily_prices(60, 1));
        change(&mut problem);
        let message = refusal(&problem);
        assert!(message.contains(cause), "{message}");
    };
    check("period 7 has a ratchet", &|problem| {
        problem.periods[7].stock.max_rise = Some(Ratchet::constant(1.0))
    });
    check("stock levels reach", &|problem| {
        problem
            .periods
            .iter_mut()
            .for_each(|period| period.stock.loss = 0.01)
    });
    check("offers of period 3", &|problem| {
        let offer = problem.periods[3].offers[BUY].clone();
        problem.periods[3].offers.resize(40, offer);
    });
    check("sets of pending constraints;", &|problem| {
        problem
            .constraints
            .iter_mut()
            .take(30)
            .for_each(|constraint| constraint.any_of[SELL].period += 30);
    });
}
