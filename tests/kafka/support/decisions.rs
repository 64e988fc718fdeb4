//! What every run of decisions must satisfy.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use serde_json::Value;

pub fn parse_lines(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

pub fn start(decision: &Value) -> DateTime<Utc> {
    decision["start"].as_str().unwrap().parse().unwrap()
}

pub fn is_missed(decision: &Value) -> bool {
    decision["status"] == "missed"
}

pub fn total_payoff(decisions: &[Value]) -> f64 {
    decisions
        .iter()
        .map(|decision| decision["payoff"].as_f64().unwrap())
        .sum()
}

/// Each asset's decisions, in the order read.
pub fn by_asset(decisions: &[Value]) -> BTreeMap<&str, Vec<&Value>> {
    let mut assets = BTreeMap::<_, Vec<_>>::new();
    for decision in decisions {
        assets
            .entry(decision["asset"].as_str().unwrap())
            .or_default()
            .push(decision);
    }
    assets
}

/// No period is repeated, skipped or out of order, and each opens with the stock that the last left.
#[track_caller]
pub fn assert_unbroken(decisions: &[Value]) {
    assert!(!decisions.is_empty());
    for pair in by_asset(decisions).values().flat_map(|run| run.windows(2)) {
        assert_eq!(
            pair[0]["end"], pair[1]["start"],
            "{} follows {}",
            pair[1]["id"], pair[0]["id"]
        );
        assert_eq!(
            pair[0]["closing_stock"], pair[1]["opening_stock"],
            "the stock jumps at {}",
            pair[1]["id"]
        );
    }
}

/// Each asset has the same decisions, field for field.
#[track_caller]
pub fn assert_same(actual: &[Value], expected: &[Value]) {
    let actual = by_asset(actual);
    assert!(!expected.is_empty() && actual.keys().eq(by_asset(expected).keys()));
    for (asset, expected) in by_asset(expected) {
        actual[asset]
            .iter()
            .zip(&expected)
            .for_each(|(actual, expected)| assert_eq!(actual, expected));
        assert_eq!(
            actual[asset].len(),
            expected.len(),
            "the number of decisions for {asset}"
        );
    }
}
