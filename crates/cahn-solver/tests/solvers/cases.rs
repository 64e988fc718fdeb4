//! Problems whose optima are known from elsewhere.

use std::time::Duration;

use cahn_solver::problem::{Cap, Curve, Problem, Ratchet, Side};
use cahn_solver::solver::{self, Algorithm, SolveError};
use serde_json::Value;

use crate::support::{
    BOTH, BUY, SELL, assert_optimum, assert_solves_to, attempt, battery, from_json, options, solved,
};

/// Generated problems, one a line, each with its optimum from a MILP or by enumeration.
const GENERATED: &str = include_str!("data/generated_cases.jsonl");

fn cases(lines: &str) -> impl Iterator<Item = (String, Problem, Option<f64>)> {
    let case = |case: Value| {
        (
            case["name"].as_str().unwrap().into(),
            from_json(&case["problem"]),
            case["optimum"].as_f64(),
        )
    };
    lines
        .lines()
        .map(move |line| case(serde_json::from_str(line).unwrap()))
}

fn shared(name: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/../../../shared/cases/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

#[test]
fn auto_solves_every_generated_case() {
    assert_eq!(cases(GENERATED).count(), 400);
    for (name, problem, optimum) in cases(GENERATED) {
        assert_solves_to(&name, &problem, optimum);
    }
}

#[test]
fn envelope_solves_every_generated_case_but_those_with_terms_it_refuses() {
    for (name, problem, optimum) in cases(GENERATED) {
        match attempt(&problem, Algorithm::Envelope) {
            Err(SolveError::Unsupported(_))
                if problem
                    .periods
                    .iter()
                    .any(|period| !period.terms.is_empty()) => {}
            outcome => assert_optimum(&name, &problem, &outcome, optimum),
        }
    }
}

#[test]
fn network_solves_every_generated_case_but_large_fractional_ones() {
    let mut options = options(Algorithm::Network);
    // A small budget keeps the refusals quick. Memory is the limit that does not vary with the
    // machine.
    options.budget.memory_bytes = 1 << 20;
    options.budget.time = Duration::from_secs(10);
    let mut fractional_solved = 0;
    for (name, problem, optimum) in cases(GENERATED) {
        let outcome = solver::solve(&problem, &options);
        let is_fractional = name.starts_with("fractional");
        if !(is_fractional && matches!(outcome, Err(SolveError::OverBudget(_)))) {
            assert_optimum(&name, &problem, &outcome, optimum);
            fractional_solved += usize::from(is_fractional);
        }
    }
    assert!(
        fractional_solved >= 25,
        "only {fractional_solved} fractional cases were solved"
    );
}

#[test]
#[ignore = "reads ../shared"]
fn published_figures_are_met() {
    for (name, problem, optimum) in cases(&shared("published.jsonl")) {
        for algorithm in BOTH {
            assert_optimum(&name, &problem, &attempt(&problem, algorithm), optimum);
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn published_assets_are_met() {
    let file: Value = serde_json::from_str(&shared("published_assets.json")).unwrap();
    let cases = file["cases"].as_array().unwrap();
    assert_eq!(cases.len(), 2);
    for case in cases {
        let problem = published_asset(&case["inputs"]);
        assert_solves_to(
            case["name"].as_str().unwrap(),
            &problem,
            case["optimum"].as_f64(),
        );
    }
}

fn published_asset(inputs: &Value) -> Problem {
    let number = |key: &str| inputs[key].as_f64().unwrap();
    let list = |list: &Value| serde_json::from_value::<Vec<f64>>(list.clone()).unwrap();
    let ratchet = |key: &str| {
        let table = inputs.get("ratchets")?;
        Some(Ratchet::Linear(Curve::new(
            list(&table["stock"]).into_iter().zip(list(&table[key])),
        )))
    };
    let mut problem = battery(
        number("max_buy"),
        number("capacity"),
        list(&inputs["buy_price"]),
    );
    problem.initial_stock = number("initial_stock");
    for (period, price) in problem.periods.iter_mut().zip(list(&inputs["sell_price"])) {
        period.offers[SELL].price = price;
        period.offers[SELL].max = number("max_sell");
        period.offers[BUY].efficiency = number("charge_efficiency");
        period.offers[SELL].efficiency = number("discharge_efficiency");
        period.stock.max_rise = ratchet("max_buy");
        period.stock.max_fall = ratchet("max_sell");
    }
    let last = &mut problem.periods.last_mut().unwrap().stock;
    last.min = number("final_stock");
    last.max = number("final_stock");
    let periods = 0..problem.periods.len();
    problem.caps.extend(
        inputs["max_total_sold"]
            .as_f64()
            .map(|max| Cap::new(periods, Some(Side::Sell), max)),
    );
    problem
}

#[test]
#[ignore = "reads ../shared"]
fn desk_problems_reach_their_proven_optima() {
    let optima: serde_json::Map<String, Value> =
        serde_json::from_str(&shared("desk_optima.json")).unwrap();
    assert!(!optima.is_empty());
    for (name, optimum) in optima {
        let problem = Problem::from_json(shared(&format!("desk/{name}.json"))).unwrap();
        assert_solves_to(&name, &problem, optimum.as_f64());
    }
}

#[test]
#[ignore = "reads ../shared"]
fn subset_sum_in_disguise_gets_a_close_plan_and_a_true_bound() {
    const OPTIMUM: f64 = -1308.534;
    let solution = solved(
        &Problem::from_json(shared("hard_blocks.json")).unwrap(),
        None,
    );
    assert!(solution.payoff >= OPTIMUM * 1.001, "{}", solution.payoff);
    assert!(solution.bound >= OPTIMUM - 0.001, "{}", solution.bound);
}
