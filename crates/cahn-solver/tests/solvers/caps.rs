//! Caps on totals. `agreement` checks them against a brute force too.

use cahn_solver::problem::{Cap, Problem, Side};
use cahn_solver::solver::{Outcome, Status};

use crate::brute_force;
use crate::support::{
    BOTH, BUY, SELL, assert_optimum, attempt, battery, daily_prices, is_near, quantities, solved,
};

fn with_daily_caps(mut problem: Problem, most_sold: f64) -> Problem {
    let days = 0..problem.periods.len() / 24;
    problem.caps = days
        .map(|day| Cap::new(24 * day..24 * (day + 1), Some(Side::Sell), most_sold))
        .collect();
    problem
}

#[test]
fn one_cycle_a_day_takes_the_wider_spread() {
    let mut problem = battery(1.0, 1.0, [10.0, 50.0, 10.0, 60.0]);
    assert_optimum("uncapped", &problem, &attempt(&problem, None), Some(90.0));
    problem.caps.push(Cap::new(0..4, Some(Side::Sell), 1.0));
    for algorithm in BOTH {
        assert_optimum(
            "capped",
            &problem,
            &attempt(&problem, algorithm),
            Some(50.0),
        );
    }
}

#[test]
fn a_cap_on_both_sides_splits_a_trade_without_dust() {
    let mut problem = battery(1.0, 1.0, [10.0, 50.0, 5.0, 60.0]);
    problem.caps.push(Cap::new(0..4, None, 2.6));
    let solution = solved(&problem, None);
    assert_eq!(solution.status, Status::Optimal);
    assert_eq!(quantities(&solution, BUY), [0.3, 0.0, 1.0, 0.0]);
    assert_eq!(quantities(&solution, SELL), [0.0, 0.3, 0.0, 1.0]);
}

#[test]
fn minimum_sizes_that_fit_only_on_average_are_infeasible() {
    let mut problem = battery(2.0, 10.0, [10.0; 4]);
    problem
        .periods
        .iter_mut()
        .for_each(|period| period.offers[BUY].min = 2.0);
    problem.periods[3].stock.min = 3.0;
    problem.caps.push(Cap::new(0..4, Some(Side::Buy), 3.5));
    assert!(matches!(
        attempt(&problem, None),
        Ok(Outcome::Infeasible(_))
    ));
}

#[test]
fn a_live_horizon_is_proven_optimal() {
    for seed in 0..10 {
        let problem = with_daily_caps(battery(1.0, 4.0, daily_prices(72, seed)), 5.0);
        assert_optimum(
            &format!("seed {seed}"),
            &problem,
            &attempt(&problem, None),
            whole_optimum(&problem),
        );
    }
}

#[test]
fn a_season_of_daily_caps_gets_a_close_plan_and_a_true_bound() {
    for (capacity, fixed_cost) in [(4.0, 0.0), (4.0, 15.0), (30.0, 0.0)] {
        let mut problem = with_daily_caps(battery(2.0, capacity, daily_prices(24 * 40, 3)), 5.0);
        problem
            .periods
            .iter_mut()
            .for_each(|period| period.offers[SELL].fixed_cost = fixed_cost);
        let (solution, optimum) = (solved(&problem, None), whole_optimum(&problem).unwrap());
        assert!(
            solution.payoff >= 0.995 * optimum,
            "{} against {optimum}",
            solution.payoff
        );
        assert!(
            solution.bound >= optimum || is_near(solution.bound, optimum),
            "{} against {optimum}",
            solution.bound
        );
        assert!(
            solution.bound <= 1.03 * optimum,
            "{} against {optimum}",
            solution.bound
        );
    }
}

#[test]
fn fine_lots_under_caps_come_within_a_lot_of_the_bound() {
    for seed in 0..5 {
        let any_quantity = with_daily_caps(battery(1.0, 4.0, daily_prices(72, seed)), 5.000_7);
        let mut problem = any_quantity.clone();
        problem
            .periods
            .iter_mut()
            .flat_map(|period| &mut period.offers)
            .for_each(|offer| offer.lot = 0.001);
        let (solution, most) = (solved(&problem, None), solved(&any_quantity, None).payoff);
        assert!(
            0.999_7 * most < solution.payoff && solution.payoff < most,
            "{} against {most}",
            solution.payoff
        );
        assert!(solution.bound <= most + 1e-6 && solution.bound >= solution.payoff);
    }
}

/// Buying and selling at once at one price never gains, so the brute force can do without that rule.
fn whole_optimum(battery: &Problem) -> Option<f64> {
    let mut problem = battery.clone();
    problem.constraints.clear();
    brute_force::optimum(&problem)
}
