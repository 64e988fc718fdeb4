//! Market states with caps. The checker has played each policy here, so its caps hold.

use cahn_solver::problem::{Cap, Side};
use cahn_solver::solver::Status;
use fastrand::Rng;

use super::brute_force::best_expected_payoff;
use super::{checked, random, uncertain_battery};
use crate::support::{SELL, seeds};

#[test]
fn small_problems_come_near_the_brute_force_and_bound_it() {
    let mut feasible = 0;
    let mut reached = 0;
    let mut proven = 0;
    for seed in 0..seeds(120) {
        let mut rng = Rng::with_seed(seed);
        let mut problem = if rng.bool() {
            random::general(&mut rng)
        } else {
            random::linear(&mut rng)
        };
        random::add_caps(&mut problem, &mut rng);
        // Under a cap, the best policy need not trade whole numbers, so this may be below it.
        let Some(in_whole_numbers) = best_expected_payoff(&problem) else {
            continue;
        };
        let policy = checked(&problem, 256).unwrap_or_else(|| panic!("seed {seed}: no policy"));
        assert!(policy.bound() >= in_whole_numbers - 1e-6, "seed {seed}");
        feasible += 1;
        reached += usize::from(policy.payoff() >= in_whole_numbers - 1e-6);
        proven += usize::from(policy.status() == Status::Optimal);
    }
    assert!(feasible > 50 && 100 * reached >= 95 * feasible && 5 * proven > 4 * feasible);
}

#[test]
fn what_is_left_of_a_limit_steers_the_policy() {
    for (periods, states) in [(8, 3), (40, 7)] {
        let mut problem = uncertain_battery(periods, states);
        problem.initial_stock = 0.0;
        problem.constraints.clear();
        for period in &mut problem.periods {
            period.stock.max = 3.0;
            for offer in &mut period.offers {
                offer.max = 1.0;
                offer.efficiency = 1.0;
            }
        }
        let days = (0..periods).step_by(4);
        problem.caps = days
            .map(|start| Cap::new(start..start + 4, Some(Side::Sell), 1.0))
            .collect();
        let best = best_expected_payoff(&problem).unwrap();
        let policy = checked(&problem, 64).unwrap();
        assert!(policy.payoff() > 0.995 * best, "{} {best}", policy.payoff());
        assert!(policy.bound() >= best - 1e-6);
    }
}

#[test]
fn a_cap_on_one_offer_in_one_period_is_solved_exactly() {
    let mut capped = uncertain_battery(6, 3);
    let mut slower = capped.clone();
    for (index, period) in slower.periods.iter_mut().enumerate() {
        period.offers[SELL].max = 0.05;
        capped
            .caps
            .push(Cap::new(index..index + 1, Some(Side::Sell), 0.05));
    }
    let [capped, slower] = [capped, slower].map(|problem| checked(&problem, 4096).unwrap());
    assert_eq!(capped.payoff(), slower.payoff());
    assert_eq!(capped.status(), Status::Optimal);
}

#[test]
fn a_daily_limit_is_rationed_and_kept_when_prices_stay_high() {
    let mut problem = uncertain_battery(48, 7);
    problem.initial_stock = 0.5;
    problem.periods[47].stock.max = 0.0;
    problem.caps = vec![
        Cap::new(0..24, Some(Side::Sell), 0.5),
        Cap::new(24..48, Some(Side::Sell), 0.5),
    ];
    let policy = checked(&problem, 48).unwrap();
    let fixed = crate::support::solved(&problem.at_expected_prices(), None);
    assert!(policy.payoff() > 1.1 * fixed.payoff);
    assert!(
        policy.payoff() > 0.8 * policy.bound(),
        "{} {}",
        policy.payoff(),
        policy.bound()
    );

    let mut situation = policy.start();
    let mut sold = [0.0; 2];
    for period in 0..48 {
        let action = policy.act_at(&situation, 6, &[900.0, 900.0]).unwrap();
        sold[period / 24] += action.quantities[SELL];
        situation = policy.after(&situation, &action.quantities, action.stock);
    }
    assert!(sold[0] > 0.4 && sold.iter().all(|&sold| sold <= 0.5 + 1e-9));
    assert_eq!(situation.stock(), 0.0);
}
