//! Caps on totals. `agreement` checks them against a brute force too.

use cahn_solver::problem::{Cap, Curve, Problem, Ratchet, Side};
use cahn_solver::solver::{Algorithm, Outcome, Status};

use crate::brute_force;
use crate::support::{
    BOTH, BUY, SELL, all_offers, assert_optimum, assert_solves_to, attempt, battery, daily_prices,
    quantities, seeds, solved,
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
    assert_solves_to("uncapped", &problem, Some(90.0));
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
    for period in &mut problem.periods {
        period.offers[BUY].min = 2.0;
    }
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
        assert_solves_to(&format!("seed {seed}"), &problem, whole_optimum(&problem));
    }
}

#[test]
fn a_season_of_daily_caps_is_proven_optimal() {
    // A large store carries stock over many days, so their multipliers depend on each other.
    for capacity in [4.0, 30.0] {
        let problem = with_daily_caps(battery(2.0, capacity, daily_prices(24 * 40, 3)), 5.0);
        let name = format!("capacity {capacity}");
        assert_solves_to(&name, &problem, whole_optimum(&problem));
    }
}

#[test]
fn a_season_with_fixed_costs_is_as_close_as_the_manual_says() {
    let mut problem = with_daily_caps(battery(2.0, 4.0, daily_prices(24 * 40, 3)), 5.0);
    for period in &mut problem.periods {
        period.offers[SELL].fixed_cost = 15.0;
    }
    let solution = solved(&problem, None);
    let optimum = whole_optimum(&problem).unwrap();
    let loss = 1.0 - solution.payoff / optimum;
    let overstatement = solution.bound / optimum - 1.0;
    assert!((-1e-9..=5e-4).contains(&loss), "{loss} is lost");
    assert!(
        (-1e-9..=0.026).contains(&overstatement),
        "the bound is {overstatement} over"
    );
}

#[test]
fn a_cap_that_never_binds_changes_nothing_under_tapers_and_losses() {
    // Without the cap the problem goes to `envelope`, which shares no code with the relaxation.
    for seed in 0..seeds(200) {
        let uncapped = tapered_battery(seed);
        let mut capped = uncapped.clone();
        capped
            .caps
            .push(Cap::new(0..capped.periods.len(), None, 1e6));
        let optimum = solved(&uncapped, None).payoff;
        assert_solves_to(&format!("seed {seed}"), &capped, Some(optimum));
    }
}

#[test]
fn a_binding_cap_is_worth_its_least_lagrangian_bound() {
    // A linear program has no duality gap, so a search over the one multiplier finds its optimum.
    for seed in 0..seeds(20) {
        let mut problem = tapered_battery(seed);
        let most_sold = 3.3;
        let mut range = 0.0..200.0;
        while range.end - range.start > 1e-8 {
            let third = (range.end - range.start) / 3.0;
            let bounds = [range.start + third, range.end - third]
                .map(|multiplier| lagrangian_bound(&problem, multiplier, most_sold));
            if bounds[0] < bounds[1] {
                range.end -= third;
            } else {
                range.start += third;
            }
        }
        let optimum = lagrangian_bound(&problem, range.start, most_sold);
        problem.caps.push(Cap::new(
            0..problem.periods.len(),
            Some(Side::Sell),
            most_sold,
        ));
        assert_solves_to(&format!("seed {seed}"), &problem, Some(optimum));
    }
}

fn lagrangian_bound(uncapped: &Problem, multiplier: f64, most_sold: f64) -> f64 {
    let mut charged = uncapped.clone();
    for period in &mut charged.periods {
        period.offers[SELL].price -= multiplier;
    }
    solved(&charged, None).payoff + multiplier * most_sold
}

/// A lossy battery at positive prices, whose rates fall toward both ends of the store.
fn tapered_battery(seed: u64) -> Problem {
    let mut random = fastrand::Rng::with_seed(seed);
    let capacity = 2.0 + 4.0 * random.f64();
    let mut problem = battery(1.0, capacity, daily_prices(30, seed));
    problem.initial_stock = capacity * random.f64();
    let rise = Curve::new([
        (capacity * random.f64(), 1.2),
        (capacity, 0.5 * random.f64()),
    ]);
    let fall = Curve::new([(0.0, 0.5 * random.f64()), (capacity * random.f64(), 0.9)]);
    let loss = 0.02 * random.f64();
    for period in &mut problem.periods {
        period.stock.loss = loss;
        period.stock.max_rise = Some(Ratchet::Linear(rise.clone()));
        period.stock.max_fall = Some(Ratchet::Linear(fall.clone()));
        period.offers[BUY].efficiency = 0.9;
    }
    problem
}

#[test]
fn negative_prices_under_a_cap_never_earn_by_trading_both_ways_at_once() {
    for seed in 0..seeds(40) {
        let prices = daily_prices(8, seed).map(|price| price - 70.0);
        let mut problem = battery(2.0, 3.0, prices);
        for period in &mut problem.periods {
            period.offers[BUY].efficiency = 0.5;
        }
        problem.caps.push(Cap::new(0..8, Some(Side::Sell), 4.0));
        let optimum = solved(&problem, Algorithm::Network).payoff;
        assert_solves_to(&format!("seed {seed}"), &problem, Some(optimum));
    }
}

#[test]
fn fine_lots_under_caps_come_within_a_lot_of_the_bound() {
    for seed in 0..5 {
        let any_quantity = with_daily_caps(battery(1.0, 4.0, daily_prices(72, seed)), 5.000_7);
        let mut problem = any_quantity.clone();
        for offer in all_offers(&mut problem) {
            offer.lot = 0.001;
        }
        let solution = solved(&problem, None);
        let most = solved(&any_quantity, None).payoff;
        assert!(
            0.999_7 * most < solution.payoff && solution.payoff < most,
            "{} against {most}",
            solution.payoff
        );
        assert!(solution.bound <= most + 1e-6 && solution.bound >= solution.payoff);
    }
}

/// Buying and selling at once at one price never gains, so the brute force can do without that
/// rule.
fn whole_optimum(battery: &Problem) -> Option<f64> {
    let mut problem = battery.clone();
    problem.constraints.clear();
    brute_force::optimum(&problem)
}
