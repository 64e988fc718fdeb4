//! Market states with minimum sizes, fixed costs, lots, pending constraints and ratchets.

use cahn_solver::problem::{Condition, Constraint, Curve, Problem, Ratchet, Relation};
use cahn_solver::solver::{
    Algorithm, Budget, Evidence, Outcome, Policy, PolicyOptions, Session, SolveError, Status,
};
use fastrand::Rng;
use serde_json::Value;

use super::brute_force::best_expected_payoff;
use super::{checked, random, uncertain_battery};
use crate::support::{BUY, SELL, all_offers, attempt, from_json, is_near, seeds, solved};

#[test]
fn generated_cases_reach_their_known_optima() {
    let cases = include_str!("../data/markov_cases.jsonl").lines();
    assert_eq!(cases.clone().count(), 200);
    for line in cases {
        let case: Value = serde_json::from_str(line).unwrap();
        let name = &case["name"];
        match (
            attempt(&from_json(&case["problem"]), None),
            case["optimum"].as_f64(),
        ) {
            (Ok(Outcome::Solved(solution)), Some(optimum)) => {
                assert!(is_near(solution.payoff, optimum), "{name}: {solution:?}");
                assert_eq!(solution.status, Status::Optimal, "{name}");
            }
            (Ok(Outcome::Infeasible(_)), None) => {}
            (outcome, optimum) => panic!("{name}: expected {optimum:?}, found {outcome:?}"),
        }
    }
}

#[test]
fn random_problems_match_the_brute_force() {
    let mut feasible = 0;
    for seed in 0..seeds(120) {
        let problem = random::general(&mut Rng::with_seed(seed));
        let found = checked(&problem, 256).map(|policy| (policy.status(), policy.payoff()));
        match (found, best_expected_payoff(&problem)) {
            (Some((Status::Optimal, payoff)), Some(best)) if is_near(payoff, best) => feasible += 1,
            (None, None) => {}
            (found, best) => panic!("seed {seed}: expected {best:?}, found {found:?}"),
        }
    }
    assert!(feasible > 50);
}

#[test]
fn one_state_gives_the_deterministic_answer() {
    for seed in 0..seeds(400) {
        let mut rng = Rng::with_seed(seed);
        let mut problem = random::general(&mut rng).at_expected_prices();
        random::add_losses(&mut problem, &mut rng);
        let found = checked(&problem, 4096).map(|policy| (policy.status(), policy.payoff()));
        match (found, attempt(&problem, None).unwrap()) {
            (Some((Status::Optimal, payoff)), Outcome::Solved(best))
                if is_near(payoff, best.payoff) => {}
            (None, Outcome::Infeasible(_)) => {}
            (found, best) => panic!("seed {seed}: expected {best:?}, found {found:?}"),
        }
    }
}

#[test]
fn thinned_tables_hold_the_exact_answer_between_their_bounds() {
    let mut thinned = 0;
    for seed in 0..seeds(400) {
        let mut rng = Rng::with_seed(seed);
        let mut problem = random::general(&mut rng);
        random::add_losses(&mut problem, &mut rng);
        let exact = checked(&problem, 1 << 16);
        let coarse = checked(&problem, 1);
        assert_eq!(exact.is_some(), coarse.is_some(), "seed {seed}");
        if let (Some(exact), Some(coarse)) = (exact, coarse) {
            assert_eq!(exact.status(), Status::Optimal, "seed {seed}");
            assert!(coarse.payoff() <= exact.payoff() + 1e-6, "seed {seed}");
            assert!(coarse.bound() >= exact.payoff() - 1e-6, "seed {seed}");
            thinned += usize::from(coarse.status() == Status::Feasible);
        }
    }
    assert!(thinned > 30, "{thinned}");
}

#[test]
fn a_situation_rebuilt_from_its_trades_leads_to_the_same_value() {
    for seed in 0..seeds(300) {
        let Some(policy) = checked(&random::general(&mut Rng::with_seed(seed)), 256) else {
            continue;
        };
        for path in policy.sample_paths().take(3) {
            let mut situation = policy.start();
            let mut trades = Vec::new();
            for (state, action) in path {
                let resumed = policy.resume(trades.len(), situation.stock(), &trades, &[]);
                let again = policy.act(&resumed, state).unwrap();
                assert!(is_near(again.value, action.value), "seed {seed}");
                trades.push(action.quantities.clone());
                let again = policy.act(&situation, state).unwrap();
                assert!(is_near(again.value, action.value), "seed {seed}");
                situation = policy.after(&situation, &action.quantities, action.stock);
            }
            assert_eq!(situation.period(), policy.problem().periods.len());
        }
    }
}

/// A battery that trades at least half its rate, rests between selling and buying, and tapers.
fn demanding_battery(periods: usize, states: usize) -> Problem {
    let mut problem = uncertain_battery(periods, states);
    for period in &mut problem.periods {
        period.offers[SELL].min = 0.05;
        period.offers[BUY].fixed_cost = 0.1;
        period.stock.max_rise = Some(Ratchet::Linear(Curve::new([(0.7, 0.1), (1.0, 0.02)])));
    }
    for period in 1..periods {
        let idle = |period, offer| Condition::new(period, offer, Relation::Equals(0.0));
        problem.constraints.push(Constraint::any_of([
            idle(period - 1, SELL),
            idle(period, BUY),
        ]));
    }
    problem
}

#[test]
fn a_long_problem_ends_between_close_bounds() {
    let policy = checked(&demanding_battery(48, 6), 200).unwrap();
    assert_eq!(policy.evidence(), Evidence::Guaranteed);
    assert!(policy.payoff() < policy.bound());
    assert!(
        policy.bound() < 1.01 * policy.payoff(),
        "{} {}",
        policy.payoff(),
        policy.bound()
    );
}

#[test]
fn the_latest_trades_are_enough_to_resume_from() {
    let policy = checked(&demanding_battery(12, 3), 64).unwrap();
    let bought_after = |sold| {
        let situation = policy.resume(7, 0.2, &[vec![0.0, sold]], &[]);
        policy
            .act_at(&situation, 1, &[-500.0, -500.0])
            .unwrap()
            .quantities[BUY]
    };
    assert_eq!([bought_after(0.0), bought_after(0.11)], [0.11, 0.0]);
}

#[test]
fn a_small_budget_gives_a_coarser_policy_that_keeps_the_rules() {
    let problem = demanding_battery(48, 20);
    let mut options = PolicyOptions::default();
    options.budget.memory_bytes = 1 << 20;
    let mut coarse = Policy::solve(problem.clone(), &options).unwrap().unwrap();
    coarse.check().unwrap();
    let fine = checked(&problem, 64).unwrap();
    assert_eq!(coarse.evidence(), Evidence::Sampled);
    assert!(coarse.payoff() < fine.bound() && fine.payoff() < coarse.bound());
    assert!(
        coarse.payoff() > 0.8 * fine.payoff(),
        "{} {}",
        coarse.payoff(),
        fine.payoff()
    );
}

#[test]
fn fine_lots_cost_little() {
    let mut problem = uncertain_battery(24, 5);
    let free = checked(&problem, 200).unwrap();
    for offer in all_offers(&mut problem) {
        offer.lot = 0.01;
    }
    let in_lots = checked(&problem, 200).unwrap();
    assert!(in_lots.payoff() <= free.bound() && in_lots.payoff() <= in_lots.bound());
    assert!(
        in_lots.payoff() > 0.9 * free.payoff(),
        "{} {}",
        in_lots.payoff(),
        free.payoff()
    );
}

#[test]
fn the_summary_follows_the_likeliest_states() {
    let problem = uncertain_battery(6, 5);
    let solution = solved(&problem, None);
    let summary = solution.policy.unwrap();
    assert_eq!(summary.states, [2; 6]);
    assert_eq!(
        summary.first_moves[2].quantities,
        solution.plan.get(0).unwrap().quantities
    );
    assert!(problem.check(&solution.plan).unwrap() < solution.payoff);
}

#[test]
fn solvers_that_know_no_states_refuse_them() {
    let problem = uncertain_battery(2, 2);
    let by_network = attempt(&problem, Algorithm::Network);
    assert!(matches!(by_network, Err(SolveError::Unsupported(_))));
    let session = Session::solve(problem, Budget::default());
    assert!(matches!(session, Err(SolveError::Unsupported(_))));
}
