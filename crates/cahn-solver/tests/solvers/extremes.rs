//! Inputs that strain the arithmetic or the budget.

use cahn_solver::problem::{Curve, Problem};
use cahn_solver::solver::{self, Outcome, Status};

use crate::random::{Random, rescaled};
use crate::support::{
    BUY, SELL, all_offers, assert_solves_to, attempt, battery, options, quantities, seeds, solved,
};

fn optimum(problem: &Problem) -> Option<f64> {
    match attempt(problem, None).unwrap() {
        Outcome::Solved(solution) => Some(solution.payoff),
        Outcome::Infeasible(_) => None,
    }
}

fn desks() -> impl Iterator<Item = (u64, Random, Problem)> {
    (0..seeds(200)).map(|seed| {
        let mut random = Random::new(seed);
        let problem = random.desk();
        (seed, random, problem)
    })
}

#[test]
fn the_units_of_stock_and_money_do_not_matter() {
    let units = [1e-5, 1e-3 / 3.0, 0.3, 29.3071, 1e6, 1e12 / 7.0]
        .into_iter()
        .cycle();
    for ((seed, mut random, mut problem), unit) in desks().zip(units) {
        if seed % 4 == 0 {
            random.add_efficiencies(&mut problem);
        }
        let money = [1.0, 1e-4, 1e7, 1.0, 1e3][seed as usize % 5];
        let expected = optimum(&problem);
        let mut problem = rescaled(&problem, unit);
        for period in &mut problem.periods {
            period.stock.holding_cost *= money;
            for offer in &mut period.offers {
                offer.price *= money;
                offer.fixed_cost *= money;
            }
        }
        assert_solves_to(
            &format!("seed {seed}"),
            &problem,
            expected.map(|payoff| payoff * money),
        );
    }
}

#[test]
fn decimal_inputs_give_decimal_plans() {
    let is_short = |number: f64| format!("{number:.3}").parse() == Ok(number);
    for (seed, _, problem) in desks() {
        // Through text, so that each size is the decimal that a person would have written.
        let mut file: serde_json::Value =
            serde_json::from_str(&rescaled(&problem, 0.7).to_json().unwrap()).unwrap();
        round_numbers(&mut file);
        let Ok(Outcome::Solved(solution)) = attempt(&crate::support::from_json(&file), None) else {
            continue;
        };
        for step in solution.plan.steps() {
            assert!(
                step.quantities.iter().all(|&quantity| is_short(quantity)) && is_short(step.stock),
                "seed {seed}: {step:?}"
            );
        }
    }
}

fn round_numbers(value: &mut serde_json::Value) {
    match value {
        serde_json::Value::Array(items) => items.iter_mut().for_each(round_numbers),
        serde_json::Value::Object(fields) => fields.values_mut().for_each(round_numbers),
        _ => {
            *value = value.as_f64().map_or(value.clone(), |number| {
                ((number * 1e3).round() / 1e3).into()
            })
        }
    }
}

#[test]
fn a_trade_is_on_its_bound_or_well_clear_of_it() {
    for (seed, mut random, mut problem) in desks() {
        let efficiency =
            [0.94, 0.9_f64.sqrt(), 1.0 / 3.0, 1.07, 0.999_9][random.whole(0, 4) as usize];
        for offer in all_offers(&mut problem) {
            offer.efficiency = efficiency;
        }
        let Outcome::Solved(solution) = attempt(&problem, None).unwrap() else {
            continue;
        };
        assert_eq!(solution.status, Status::Optimal, "seed {seed}");
        for (period, step) in problem.periods.iter().zip(solution.plan.steps()) {
            for (offer, &quantity) in period.offers.iter().zip(step.quantities) {
                let is_dust = |bound: f64| quantity != bound && (quantity - bound).abs() < 1e-9;
                assert!(
                    ![0.0, offer.min, offer.max].into_iter().any(is_dust),
                    "seed {seed}: {quantity}"
                );
            }
        }
    }
}

#[test]
fn among_ties_nothing_is_traded_that_need_not_be() {
    for min in [0.0, 0.3] {
        let mut problem = battery(1.0, 2.0, [7.1, 7.1, 7.1, 7.1, 9.3, 9.3, 9.3, 9.3]);
        for offer in all_offers(&mut problem) {
            offer.min = min;
        }
        let solution = solved(&problem, None);
        assert_eq!(
            quantities(&solution, BUY),
            [0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]
        );
        assert_eq!(
            quantities(&solution, SELL),
            [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0]
        );
    }
}

#[test]
fn an_initial_stock_outside_the_bounds_is_brought_within_them_or_is_infeasible() {
    let from = |initial_stock: f64| {
        let mut problem = battery(3.0, 10.0, [5.0, 8.0]);
        for period in &mut problem.periods {
            period.stock.min = 4.0;
        }
        problem.initial_stock = initial_stock;
        optimum(&problem)
    };
    assert_eq!(
        [0.9, 1.0, 13.0, 13.1, 1e15].map(from),
        [None, Some(-15.0), Some(39.0), None, None]
    );
}

/// A level value curve changes no payoff, but takes a period off the short cut for linear ones.
#[test]
fn the_short_cut_for_linear_periods_changes_no_optimum() {
    for (seed, mut random, mut problem) in desks() {
        problem.constraints.retain(|rule| {
            rule.any_of
                .iter()
                .all(|condition| condition.period == rule.any_of[0].period)
        });
        for offer in all_offers(&mut problem) {
            offer.min = 0.0;
            offer.fixed_cost = 0.0;
            offer.efficiency = 0.94;
        }
        if seed % 2 == 0 {
            random.add_losses(&mut problem);
        }
        let mut general = problem.clone();
        for period in &mut general.periods {
            period.stock.value = Some(Curve::new([(0.0, 0.0)]));
        }
        assert_solves_to(&format!("seed {seed}"), &problem, optimum(&general));
    }
}

#[test]
fn a_tight_budget_gives_a_true_bound_and_a_plan_under_it() {
    let mut thinned = 0;
    for seed in 0..80 {
        let mut random = Random::new(seed);
        let mut problem = battery(1.0, 30.0, (0..12).map(|_| random.whole(490, 510) / 10.0));
        for (index, offer) in all_offers(&mut problem).enumerate() {
            offer.max = random.whole(300, 900) / 100.0;
            offer.min = if index % 11 == 0 { 0.0 } else { offer.max };
        }
        problem.periods[11].stock.min = 10.0;
        problem.periods[11].stock.max = 10.5;
        let mut tight = options(None);
        let optimum = optimum(&problem).unwrap();
        tight.budget.memory_bytes = 100_000;
        let Ok(Outcome::Solved(solution)) = solver::solve(&problem, &tight) else {
            panic!("seed {seed}")
        };
        assert!(
            solution.payoff <= optimum + 1e-6 && optimum <= solution.bound + 1e-6,
            "seed {seed}: {solution:?}"
        );
        thinned += usize::from(solution.status == Status::Feasible);
    }
    assert!(thinned >= 10, "only {thinned} were thinned");
}
