//! States and transitions in a problem file.

use cahn_solver::problem::Problem;
use cahn_solver::solver::Outcome;
use fastrand::Rng;
use serde_json::{Value, json};

use super::random;
use crate::support::{attempt, from_json, is_near, solved};

fn one_period(states: &Value, transitions: &Value) -> Value {
    json!({"initial_stock": 2, "periods": [{
        "stock": {"max": 9}, "sell": {"a": {"max": 1, "price": 7}, "b": {"max": 1, "price": 1}},
        "states": states, "transitions": transitions,
    }]})
}

#[test]
fn a_state_replaces_only_the_prices_that_it_names() {
    let file = one_period(&json!([{"sell": {"b": 21}}, {}]), &json!([[0.25, 0.75]]));
    assert_eq!(
        solved(&from_json(&file), None).payoff,
        7.0 + 0.25 * 21.0 + 0.75
    );
}

#[test]
fn a_file_reads_back_as_the_same_problem() {
    for seed in 0..30 {
        let written = random::linear(&mut Rng::with_seed(seed));
        assert_eq!(Problem::from_json(written.to_json().unwrap()), Ok(written));
    }
}

#[test]
fn faults_are_named_with_their_place() {
    let two = json!([{}, {}]);
    for (states, transitions, message) in [
        (
            &two,
            json!([[0.5, 0.4]]),
            "periods[0].transitions[0]: the chances sum to 0.9",
        ),
        (
            &two,
            json!([[1.5, -0.5]]),
            "transitions[0]: 1.5 is not a chance",
        ),
        (&two, json!([[1]]), "each row has 1 chances; give 2"),
        (
            &two,
            json!([[1, 0], [1]]),
            "transitions[1]: this row has 1 chances",
        ),
        (&two, json!([[1, 0], [0, 1]]), "there are 2 rows; give 1"),
        (&two, json!([]), "there are no rows"),
        (&two, json!([[]]), "the chances sum to 0"),
        (&two, Value::Null, "add `transitions`"),
        (&Value::Null, json!([[1]]), "has no `states`"),
        (&json!([]), json!([[]]), "there are no states"),
        (
            &json!([{"buy": {"a": 1}}]),
            json!([[1]]),
            "states[0].buy: that period has no buy offer",
        ),
        (
            &json!([{"sell": {"a": 1e16}}]),
            json!([[1]]),
            "states[0].sell.a: 1e16 is out of range",
        ),
        (
            &json!(vec![json!({}); 1001]),
            json!([[1]]),
            "1001 states are past the limit of 1000",
        ),
    ] {
        let error = Problem::from_json(one_period(states, &transitions).to_string()).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn a_fixed_plan_earns_what_it_would_at_the_expected_prices() {
    let mut feasible = 0;
    for seed in 0..60 {
        let problem = random::general(&mut Rng::with_seed(seed));
        if let Ok(Outcome::Solved(best)) = attempt(&problem.at_expected_prices(), None) {
            let on_average = problem.check(&best.plan).unwrap();
            assert!(is_near(on_average, best.payoff), "seed {seed}");
            feasible += 1;
        }
    }
    assert!(feasible > 20);
}
