//! Stores whose value is concave, or nearly so.

use cahn_solver::solver::{Evidence, Outcome, Status};
use fastrand::Rng;

use super::brute_force::best_expected_payoff;
use super::{checked, random, uncertain_battery};
use crate::support::{BUY, SELL, attempt, is_near, seeds};

#[test]
fn linear_problems_match_the_brute_force() {
    let mut feasible = 0;
    for seed in 0..seeds(150) {
        let problem = random::linear(&mut Rng::with_seed(seed));
        let policy = checked(&problem, 64);
        let optimum = best_expected_payoff(&problem);
        assert_eq!(policy.is_some(), optimum.is_some(), "seed {seed}");
        if let (Some(policy), Some(optimum)) = (policy, optimum) {
            assert!(is_near(policy.payoff(), optimum), "seed {seed}");
            assert_eq!(policy.status(), Status::Optimal, "seed {seed}");
            assert_eq!(policy.evidence(), Evidence::Played, "seed {seed}");
            feasible += 1;
        }
    }
    assert!(feasible > 50);
}

#[test]
fn with_certain_prices_the_bounds_hold_the_best_plan_between_them() {
    for seed in 0..seeds(300) {
        let mut rng = Rng::with_seed(seed);
        let mut problem = random::linear(&mut rng).at_expected_prices();
        random::add_losses(&mut problem, &mut rng);
        let policy = checked(&problem, 8);
        match (attempt(&problem, None).unwrap(), policy) {
            (Outcome::Solved(best), Some(policy)) => {
                assert!(policy.payoff() <= best.payoff + 1e-6, "seed {seed}");
                assert!(policy.bound() >= best.payoff - 1e-6, "seed {seed}");
            }
            (Outcome::Infeasible(_), None) => {}
            (outcome, _) => panic!("seed {seed}: the policy disagrees with {outcome:?}"),
        }
    }
}

#[test]
fn more_levels_close_the_gap_from_both_sides() {
    let problem = uncertain_battery(96, 12);
    let coarse = checked(&problem, 24).unwrap();
    let fine = checked(&problem, 400).unwrap();
    assert_eq!(fine.evidence(), Evidence::Guaranteed);
    assert!(coarse.payoff() < fine.payoff());
    assert!(fine.payoff() < fine.bound());
    assert!(fine.bound() < coarse.bound());
    assert!(fine.bound() < 1.005 * fine.payoff());
}

#[test]
fn a_bid_curve_gives_the_best_move_at_every_price() {
    let policy = checked(&uncertain_battery(48, 8), 64).unwrap();
    let situation = policy
        .after(&policy.start(), &[0.11, 0.0], 0.099)
        .with_stock(0.43);
    let prices = policy.problem().periods[1].prices(3).into_owned();
    let bids = policy.bids(&situation, 3, &prices, |_| true).unwrap();
    assert_eq!(bids.lowest, -0.11);
    assert!(bids.steps.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1));
    for shift in (-400..400).map(|step| 0.37 * f64::from(step)) {
        let shifted = [prices[BUY] + shift, prices[SELL] + shift];
        let action = policy.act_at(&situation, 3, &shifted).unwrap();
        let step = bids.steps.iter().rfind(|step| step.0 <= shift);
        let offered = step.map_or(bids.lowest, |step| step.1);
        assert!(is_near(
            action.quantities[SELL] - action.quantities[BUY],
            offered
        ));
    }
}

#[test]
fn questions_past_the_problem_get_no_answer() {
    let policy = checked(&uncertain_battery(1, 2), 64).unwrap();
    let start = policy.start();
    assert_eq!(policy.act(&start, 2), None);
    assert_eq!(policy.act_at(&start, 0, &[1.0]), None);
    assert_eq!(policy.act_at(&start, 0, &[1.0, f64::NAN]), None);
    assert_eq!(policy.act(&start.with_stock(9.0), 0), None);
    let end = policy.after(&start, &[], 0.0);
    assert_eq!(policy.act(&end, 0), None);
    assert_eq!(policy.after(&end, &[], 0.0).period(), 1);
}
