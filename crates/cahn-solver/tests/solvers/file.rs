//! The problem file: it round-trips, its errors say where and what, and nothing in it causes a
//! panic.

use std::time::Duration;

use cahn_solver::problem::Problem;
use cahn_solver::solver::{self, SolveError};
use serde_json::{Value, json};

use crate::random::Random;
use crate::support::{BOTH, options, seeds};

/// Between them, these problems use every key of the file.
fn full_problem(seed: u64) -> Problem {
    let mut random = Random::new(seed);
    let mut problem = if seed % 16 == 15 {
        random.desk()
    } else {
        random.problem()
    };
    let additions = [
        Random::add_caps,
        Random::add_joint_terms,
        Random::add_ratchets,
        Random::add_losses,
        Random::add_efficiencies,
    ];
    for addition in additions {
        if random.whole(0, 2) == 0.0 {
            addition(&mut random, &mut problem);
        }
    }
    problem
}

#[test]
fn a_written_problem_reads_back_the_same() {
    for problem in (0..200).map(full_problem) {
        assert_eq!(Problem::from_json(problem.to_json().unwrap()), Ok(problem));
    }
}

#[test]
fn a_byte_order_mark_and_utf_16_read_like_plain_text() {
    let problem = full_problem(1);
    let marked = format!("\u{feff}{}", problem.to_json().unwrap());
    let wide: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(Problem::from_json(marked).as_ref(), Ok(&problem));
    assert_eq!(Problem::from_json(wide), Ok(problem));
}

#[test]
fn errors_name_the_place_the_value_and_the_remedy() {
    let period = |period: Value| json!({"initial_stock": 0, "periods": [period]});
    let with = |key: &str, item: Value| {
        json!({
            "initial_stock": 0,
            "periods": [{"stock": {"max": 1}, "buy": {"spot": {"max": 1}}}], key: [item]
        })
    };
    let check = |file: Value, expected: &[&str]| {
        let message = Problem::from_json(file.to_string())
            .unwrap_err()
            .to_string();
        assert!(
            expected.iter().all(|part| message.contains(part)),
            "{message}"
        );
    };
    check(
        json!([]),
        &["the file: ", "an object with `initial_stock` and `periods`"],
    );
    check(
        json!({"initial_stock": 0, "periods": []}),
        &["periods: ", "give at least one"],
    );
    check(
        period(json!({"stock": {"max": "full"}})),
        &["periods[0].stock.max: ", "full"],
    );
    check(
        period(json!({"stock": {"max": 1, "holding_costs": 2}})),
        &["periods[0].stock", "mean `holding_cost`?"],
    );
    check(
        period(json!({"stock": {"min": 2, "max": 1}})),
        &["periods[0].stock.min: 2 is above `max` 1", "lower"],
    );
    check(
        period(json!({"stock": {"max": 1, "value": [[2, 0], [1, 0]]}})),
        &["stock.value: stock 1", "rising"],
    );
    check(
        period(json!({"stock": {"max": 1}, "sell": {"spot": {"max": 1, "efficiency": 0}}})),
        &["periods[0].sell.spot.efficiency: 0", "from 0.001 to 1000"],
    );
    check(
        period(json!({"stock": {"max": 1}, "terms": [{"square": {"buy": {"spot": 1}}}]})),
        &["periods[0].terms[0].square.buy: ", "`spot`", "add one"],
    );
    let condition = |condition: Value| with("constraints", json!({"any_of": [condition]}));
    check(
        condition(json!({"period": 1, "buy": "spot", "equals": 0})),
        &["any_of[0].period: ", "use 0 to 0"],
    );
    check(
        condition(json!({"period": 0, "buy": "spto", "equals": 0})),
        &["any_of[0].buy: ", "`spto`", "`spot`"],
    );
    check(
        condition(json!({"period": 0, "buy": "spot"})),
        &["constraints[0].any_of[0]: ", "one of `equals`"],
    );
    check(
        with("caps", json!({"start": 0, "end": 2, "max": 1})),
        &["caps[0]: periods 0 up to 2", "end ≤ 1"],
    );
}

/// Replaces one number, or now and then a larger part, of a file.
fn damage(value: &mut Value, random: &mut fastrand::Rng) {
    let numbers = [
        0.0, -0.0, -1.0, 5e-324, 1e-12, 1e-6, 1e-3, 0.1, 0.999, 1e3, 1e9, 1e15, -1e15, 1e300,
    ];
    let children: Vec<&mut Value> = match value {
        _ if random.u8(..100) == 0 => {
            return *value = random
                .choice([json!(null), json!([]), json!({}), json!("")])
                .unwrap();
        }
        Value::Array(items) => items.iter_mut().collect(),
        Value::Object(fields) => fields.values_mut().collect(),
        _ => return *value = json!(random.choice(numbers)),
    };
    if let Some(child) = random.choice(children) {
        damage(child, random);
    }
}

#[test]
fn a_damaged_file_is_refused_or_solved_and_never_fails_the_checker() {
    let mut solves = 0;
    for seed in 0..seeds(3_000) {
        let mut file: Value = serde_json::from_str(&full_problem(seed).to_json().unwrap()).unwrap();
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..random.usize(1..4) {
            let part = if random.bool() && file.get("periods").is_some() {
                &mut file["periods"]
            } else {
                &mut file
            };
            damage(part, &mut random);
        }
        let Ok(problem) = Problem::from_json(file.to_string()) else {
            continue;
        };
        for mut options in BOTH.map(options) {
            options.budget.time = Duration::from_millis(50);
            options.budget.memory_bytes = 4 << 20;
            let outcome = solver::solve(&problem, &options);
            assert!(
                !matches!(outcome, Err(SolveError::FailedCheck(_))),
                "{options:?}: {outcome:?}\n{file}"
            );
            solves += 1;
        }
    }
    assert!(solves > seeds(3_000) / 3);
}
