//! Watches a simulated desk from outside. It knows the asset's limits and the messages sent, and
//! nothing of the engine.

use std::collections::BTreeMap;
use std::ops::Range;

use super::*;
use crate::engine::Status;

/// The asset that the auditor knows. Its periods are hours, so quantities are rates.
pub(super) const ASSET: &str = r#"
horizon = "10h"
capacity = 12
min_stock = 2
initial_stock = 6
buy_efficiency = 0.9
end_value = "auto"
daily_limit.sold = 20
vendors.spot.buy.max_rate = 3
vendors.spot.sell = { min_rate = 1, max_rate = 4 }
rules = [{ kind = "min_run", trade = "sell.spot", periods = 2 }, { kind = "pause", periods = 1 }]
"#;
const SLACK: f64 = 1e-6;

/// Periods are counted from 0.
pub(super) struct Auditor {
    /// By period, as decided or as the fills delivered so far say.
    done: Vec<Done>,
    /// By period, the quantity of each fill by its id.
    fills: BTreeMap<usize, BTreeMap<String, f64>>,
    outages: Vec<Range<usize>>,
    /// The period at whose start the stock was last measured, and what it was.
    measured_at: usize,
    measured_stock: f64,
    pub statuses: BTreeMap<Status, usize>,
    /// How many runs were cut short.
    pub dropped: usize,
}

/// What was traded in one period.
#[derive(Clone, Copy, Default)]
struct Done {
    sold: f64,
    bought: f64,
}

impl Done {
    fn stock_after(self, opening: f64) -> f64 {
        opening - self.sold + 0.9 * self.bought
    }
}

impl Auditor {
    pub(super) fn new() -> Self {
        Self {
            done: Vec::new(),
            fills: BTreeMap::new(),
            outages: Vec::new(),
            measured_at: 0,
            measured_stock: 6.0,
            statuses: BTreeMap::new(),
            dropped: 0,
        }
    }

    /// Notes a message as the engine receives it.
    pub(super) fn hear(&mut self, message: &Value) {
        match message["type"].as_str().unwrap() {
            "outage" => {
                let periods = period_at(&message["start"])..period_at(&message["end"]);
                self.outages.push(periods);
            }
            "stock" if self.measured_at <= period_at(&message["at"]) => {
                self.measured_at = period_at(&message["at"]);
                self.measured_stock = message["stock"].as_f64().unwrap();
            }
            "fill" => self.hear_fill(message),
            _ => {}
        }
    }

    /// A period's fills replace what was decided for it.
    fn hear_fill(&mut self, fill: &Value) {
        let period = period_at(&fill["start"]);
        let fills = self.fills.entry(period).or_default();
        fills.insert(fill["id"].to_string(), fill["quantity"].as_f64().unwrap());
        let mut done = Done::default();
        if fill["side"] == "sell" {
            done.sold = fills.values().sum();
        } else {
            done.bought = fills.values().sum();
        }
        self.done[period] = done;
    }

    /// Checks the next period's decision, and takes it as done.
    pub(super) fn check(&mut self, decision: &Decision) {
        let period = self.done.len() as f64;
        let is_next = decision.start == hour(period) && decision.end == hour(period + 1.0);
        ensure(is_next, "one decision for each period", decision);

        let done = Done {
            sold: decision.trades.sold(),
            bought: decision.trades.bought(),
        };
        self.check_stock(done, decision);
        check_rates(done, decision);
        self.check_stops(done, decision);
        self.check_rules(done, decision);
        *self.statuses.entry(decision.status).or_default() += 1;
        self.done.push(done);
    }

    fn check_stock(&self, done: Done, decision: &Decision) {
        let mut opening = self.measured_stock;
        for earlier in &self.done[self.measured_at..] {
            opening = earlier.stock_after(opening);
        }
        let closing = done.stock_after(opening);
        let is_right = (decision.opening_stock - opening).abs() < SLACK
            && (decision.closing_stock - closing).abs() < SLACK;
        ensure(is_right, "the stock", decision);

        let is_no_worse = is_within(closing, opening.min(2.0), opening.max(12.0));
        ensure(is_no_worse, "no trade leaves the bounds", decision);
        let is_flagged = warning(decision, WarningCode::StockOutOfBounds).is_some();
        let is_inside = is_within(opening, 2.0, 12.0);
        ensure(is_inside || is_flagged, "a flag when outside", decision);
    }

    fn check_stops(&mut self, done: Done, decision: &Decision) {
        let period = self.done.len();
        self.outages.retain(|outage| outage.end > period);
        let is_out = self.outages.iter().any(|outage| outage.contains(&period));
        if is_out || decision.status == Status::Missed {
            let is_idle = done.sold + done.bought == 0.0;
            ensure(is_idle, "no trade in an outage or after the fact", decision);
        }
    }

    fn check_rules(&mut self, done: Done, decision: &Decision) {
        let period = self.done.len();
        let today = &self.done[period - period % 24..];
        let sold_today: f64 = today.iter().map(|done| done.sold).sum();
        let keeps_limit = done.sold == 0.0 || sold_today + done.sold <= 20.0 + SLACK;
        ensure(keeps_limit, "the daily limit", decision);

        let last = self.ago(1);
        let has_paused = last.sold * done.bought + last.bought * done.sold == 0.0;
        ensure(has_paused, "the pause", decision);

        let is_cut_short = self.ago(2).sold == 0.0 && last.sold > 0.0 && done.sold == 0.0;
        let is_reported = warning(decision, WarningCode::ObligationDropped).is_some();
        ensure(is_cut_short == is_reported, "the minimum run", decision);
        self.dropped += usize::from(is_cut_short);
    }

    /// What was done so many periods before the next. Nothing was before the first.
    fn ago(&self, periods: usize) -> Done {
        let period = self.done.len().checked_sub(periods);
        period.map_or_else(Done::default, |period| self.done[period])
    }
}

fn check_rates(done: Done, decision: &Decision) {
    if done.sold != 0.0 {
        let is_allowed = is_within(done.sold, 1.0, 4.0) && done.bought == 0.0;
        ensure(is_allowed, "the rate of selling", decision);
    }
    ensure(done.bought <= 3.0 + SLACK, "the rate of buying", decision);
}

#[track_caller]
fn ensure(holds: bool, what: &str, decision: &Decision) {
    assert!(holds, "{what}: {decision:#?}");
}

fn is_within(value: f64, low: f64, high: f64) -> bool {
    (low - SLACK..=high + SLACK).contains(&value)
}

fn period_at(stamp: &Value) -> usize {
    let time: Time = serde_json::from_value(stamp.clone()).unwrap();
    (time - START).num_hours() as usize
}
