//! Short ways to state a problem and solve it.

use cahn_solver::problem::{Condition, Constraint, Offer, Period, Problem, Relation, Side, Stock};
use cahn_solver::solver::{self, Algorithm, Options, Outcome, Solution, SolveError, Status};
use serde_json::Value;

pub const BOTH: [Algorithm; 2] = [Algorithm::Envelope, Algorithm::Network];
/// The positions of a [`battery`]'s offers.
pub const BUY: usize = 0;
pub const SELL: usize = 1;

/// An empty, lossless store that never buys and sells at once.
pub fn battery(rate: f64, capacity: f64, prices: impl IntoIterator<Item = f64>) -> Problem {
    let offers = |price| {
        [Side::Buy, Side::Sell]
            .map(|side| Offer::new(side, "spot", rate, price))
            .to_vec()
    };
    let periods = prices
        .into_iter()
        .map(|price| Period::new(Stock::between(0.0, capacity), offers(price)));
    let mut problem = Problem::new(0.0, periods.collect());
    let idle = |period| {
        Constraint::any_of(
            [BUY, SELL].map(|offer| Condition::new(period, offer, Relation::Equals(0.0))),
        )
    };
    problem.constraints = (0..problem.periods.len()).map(idle).collect();
    problem
}

/// Every offer of every period, to be changed.
pub fn all_offers(problem: &mut Problem) -> impl Iterator<Item = &mut Offer> {
    let periods = problem.periods.iter_mut();
    periods.flat_map(|period| &mut period.offers)
}

/// Generated hourly prices with two peaks a day.
pub fn daily_prices(hours: usize, seed: u64) -> impl Iterator<Item = f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    let shape = |hour: usize| (hour as f64 * std::f64::consts::TAU / 12.0).sin();
    (0..hours).map(move |hour| (50.0 - 30.0 * shape(hour) + 30.0 * random.f64()).round())
}

/// How many seeds a property test tries. Set `CAHN_TEST_SEEDS` for a longer search.
pub fn seeds(usual: u64) -> u64 {
    std::env::var("CAHN_TEST_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap())
}

pub fn from_json(file: &Value) -> Problem {
    Problem::from_json(file.to_string()).unwrap()
}

pub fn options(algorithm: impl Into<Option<Algorithm>>) -> Options {
    let mut options = Options::default();
    options.algorithm = algorithm.into();
    options
}

pub fn attempt(
    problem: &Problem,
    algorithm: impl Into<Option<Algorithm>>,
) -> Result<Outcome, SolveError> {
    solver::solve(problem, &options(algorithm))
}

#[track_caller]
pub fn solved(problem: &Problem, algorithm: impl Into<Option<Algorithm>>) -> Solution {
    match attempt(problem, algorithm) {
        Ok(Outcome::Solved(solution)) => solution,
        other => panic!("expected a plan, found {other:?}"),
    }
}

/// The quantity of one offer in each period.
pub fn quantities(solution: &Solution, offer: usize) -> Vec<f64> {
    solution
        .plan
        .steps()
        .map(|step| step.quantities[offer])
        .collect()
}

pub fn is_near(found: f64, expected: f64) -> bool {
    (found - expected).abs() <= 1e-6 * expected.abs() + 1e-5
}

/// Asserts that the outcome is a proven, valid plan that earns `optimum`, or infeasible for `None`.
#[track_caller]
pub fn assert_optimum(
    name: &str,
    problem: &Problem,
    outcome: &Result<Outcome, SolveError>,
    optimum: Option<f64>,
) {
    let solution = match outcome {
        Ok(Outcome::Infeasible(_)) if optimum.is_none() => return,
        Ok(Outcome::Solved(solution)) => solution,
        _ => panic!(
            "{name}: expected {optimum:?}, found {outcome:?}\n{}",
            if_short(problem)
        ),
    };
    let Solution {
        status,
        payoff,
        bound,
        ..
    } = *solution;
    assert!(
        status == Status::Optimal && optimum.is_some_and(|optimum| is_near(payoff, optimum)),
        "{name}: expected {optimum:?}, found {status:?} {payoff} with bound {bound}\n{}",
        if_short(problem)
    );
    assert_eq!(problem.check(&solution.plan), Ok(payoff), "{name}");
}

/// As [`assert_optimum`], by the solver that the problem is given by default.
#[track_caller]
pub fn assert_solves_to(name: &str, problem: &Problem, optimum: Option<f64>) {
    assert_optimum(name, problem, &attempt(problem, None), optimum);
}

/// The problem's file, unless it is too long to show in a failure.
fn if_short(problem: &Problem) -> String {
    let file = problem.to_json().unwrap_or_default();
    if file.len() < 10_000 {
        file
    } else {
        String::new()
    }
}
