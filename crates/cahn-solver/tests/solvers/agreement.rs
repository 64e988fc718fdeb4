//! On seeded random problems, the two solvers and a brute force agree.

use cahn_solver::problem::Problem;
use cahn_solver::solver::{Algorithm, Outcome, SolveError};

use crate::brute_force;
use crate::random::{Random, rescaled};
use crate::support::{BOTH, assert_optimum, assert_solves_to, attempt, seeds};

fn problems(vary: impl Fn(&mut Random, &mut Problem)) -> impl Iterator<Item = (String, Problem)> {
    (0..seeds(300)).map(move |seed| {
        let mut random = Random::new(seed);
        let mut problem = random.problem();
        vary(&mut random, &mut problem);
        (format!("seed {seed}"), problem)
    })
}

fn assert_both_find(name: &str, problem: &Problem, optimum: Option<f64>) {
    for algorithm in BOTH {
        assert_optimum(
            &format!("{name}, {algorithm}"),
            problem,
            &attempt(problem, algorithm),
            optimum,
        );
    }
}

fn assert_envelope_matches_network(name: &str, problem: &Problem) {
    let optimum = match attempt(problem, Algorithm::Network) {
        Ok(Outcome::Solved(solution)) => Some(solution.payoff),
        Ok(Outcome::Infeasible(_)) => None,
        Err(error) => panic!("{name}: {error}"),
    };
    assert_optimum(
        name,
        problem,
        &attempt(problem, Algorithm::Envelope),
        optimum,
    );
}

#[test]
fn on_whole_numbers() {
    let mut feasible = 0;
    let mut infeasible = 0;
    for (name, problem) in problems(|_, _| ()) {
        let optimum = brute_force::optimum(&problem);
        feasible += usize::from(optimum.is_some());
        infeasible += usize::from(optimum.is_none());
        assert_both_find(&name, &problem, optimum);
    }
    assert!(
        feasible > infeasible && infeasible > 0,
        "{feasible} feasible and {infeasible} infeasible"
    );
}

/// Whole problems are full of exact fits, and in these units their sums no longer round exactly.
#[test]
fn in_any_unit() {
    let units = [
        0.1,
        1.0 / 3.0,
        0.007,
        std::f64::consts::PI,
        123_456.7,
        1e9 / 7.0,
    ];
    for ((name, problem), unit) in problems(|_, _| ()).zip(units.into_iter().cycle()) {
        assert_both_find(
            &name,
            &rescaled(&problem, unit),
            brute_force::optimum(&problem),
        );
    }
}

#[test]
fn with_caps() {
    for (name, problem) in problems(Random::add_caps) {
        assert_both_find(&name, &problem, brute_force::optimum(&problem));
    }
}

#[test]
fn with_efficiencies() {
    for (name, problem) in problems(Random::add_efficiencies) {
        assert_envelope_matches_network(&name, &problem);
    }
}

#[test]
fn with_losses() {
    for (name, problem) in problems(Random::add_losses) {
        assert_envelope_matches_network(&name, &problem);
    }
}

#[test]
fn with_rules_that_repeat_over_a_longer_horizon() {
    for seed in 0..seeds(200) {
        assert_envelope_matches_network(&format!("seed {seed}"), &Random::new(seed).desk());
    }
}

#[test]
fn with_joint_terms_which_envelope_refuses() {
    for (name, problem) in problems(Random::add_joint_terms) {
        assert_solves_to(&name, &problem, brute_force::optimum(&problem));
        assert!(
            matches!(
                attempt(&problem, Algorithm::Envelope),
                Err(SolveError::Unsupported(_))
            ),
            "{name}"
        );
    }
}
