//! A decision's reserves in words.

use std::collections::BTreeMap;
use std::sync::Arc;

use cahn_engine::{Decision, PlannedPeriod, ReserveMarket};
use cahn_text::{amount, money};
use cahn_time::stamp;

/// Runs of the plan that are shown.
const MOST_RUNS: usize = 12;

/// What is held in the decision's own period, if the asset has any product.
pub(super) fn held(decision: &Decision) -> Option<String> {
    let has_products = !decision.reserves.is_empty();
    has_products.then(|| format!("reserves: {}", rates(&decision.reserves)))
}

/// For each product, why it holds what it does.
pub(super) fn reasons(decision: &Decision) -> Vec<String> {
    let markets = decision.inputs.iter().flat_map(|inputs| &inputs.reserves);
    let reasons = markets.map(|it| format!("{} {}", it.product, reason(decision, it)));
    reasons.collect()
}

fn reason(decision: &Decision, market: &ReserveMarket) -> String {
    let mut awards = market.awards.iter();
    if let Some(award) = awards.find(|award| award.block.start <= decision.start) {
        let until = stamp(award.block.end);
        return match award.price {
            Some(price) => format!("was awarded at {}, and stands until {until}", money(price)),
            None => format!("is sold for this block, and stands until {until}"),
        };
    }
    let is_sold = decision.reserves.get(&market.product) > Some(&0.0);
    match market.prices.first().copied().flatten().map(money) {
        Some(price) if is_sold => format!("is sold now, at an expected price of {price}"),
        _ if market.open_from > decision.start => "has no award, and its sale is closed".into(),
        Some(price) => format!("is not sold for this block, whose expected price is {price}"),
        None => "has no price for this period".into(),
    }
}

/// The plan's reserves, with a line for each change.
pub(super) fn planned(plan: &[PlannedPeriod]) -> Vec<String> {
    if plan.iter().all(|period| period.reserves.is_empty()) {
        return Vec::new();
    }
    let runs = plan.chunk_by(|earlier, later| earlier.reserves == later.reserves);
    let mut lines: Vec<String> = runs
        .map(|run| format!("from {}: {}", stamp(run[0].start), rates(&run[0].reserves)))
        .collect();
    if lines.len() > MOST_RUNS {
        let more = lines.len() - MOST_RUNS;
        lines.truncate(MOST_RUNS);
        lines.push(format!("and {more} more changes"));
    }
    lines
}

fn rates(rates: &BTreeMap<Arc<str>, f64>) -> String {
    let held = rates.iter().filter(|&(_, &rate)| rate > 0.0);
    let held: Vec<String> = held
        .map(|(product, &rate)| format!("{product} {}", amount(rate)))
        .collect();
    if held.is_empty() {
        "none".into()
    } else {
        held.join(", ")
    }
}
