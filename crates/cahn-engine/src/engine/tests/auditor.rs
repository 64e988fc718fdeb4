//! Watches a simulated desk from outside. It knows the asset's limits and the messages sent, and nothing of the engine.

use std::collections::BTreeMap;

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

/// By period, from 0.
#[derive(Default)]
pub(super) struct Auditor {
    /// `(sold, bought)`, as decided or as the fills delivered so far say.
    done: Vec<(f64, f64)>,
    fills: BTreeMap<usize, BTreeMap<String, f64>>,
    outages: Vec<std::ops::Range<usize>>,
    /// The period at whose start the latest reading was taken, and its stock.
    reading: Option<(usize, f64)>,
    pub statuses: BTreeMap<Status, usize>,
    pub dropped: usize,
}

impl Auditor {
    /// Notes a message as the engine receives it.
    pub(super) fn hear(&mut self, message: &Value) {
        let period = |key: &str| {
            (serde_json::from_value::<Time>(message[key].clone()).unwrap() - START).num_hours()
                as usize
        };
        match message["type"].as_str().unwrap() {
            "outage" => self.outages.push(period("start")..period("end")),
            "stock"
                if self
                    .reading
                    .is_none_or(|(latest, _)| latest <= period("at")) =>
            {
                self.reading = Some((period("at"), message["stock"].as_f64().unwrap()));
            }
            "fill" => {
                let fills = self.fills.entry(period("start")).or_default();
                fills.insert(
                    message["id"].to_string(),
                    message["quantity"].as_f64().unwrap(),
                );
                let total = fills.values().sum();
                self.done[period("start")] = if message["side"] == "sell" {
                    (total, 0.0)
                } else {
                    (0.0, total)
                };
            }
            _ => {}
        }
    }

    pub(super) fn check(&mut self, decision: &Decision) {
        let (period, sold, bought) = (
            self.done.len(),
            decision.trades.sold(),
            decision.trades.bought(),
        );
        let ensure = |holds: bool, what: &str| assert!(holds, "{what}: {decision:#?}");
        ensure(
            decision.start == hour(period as f64) && decision.end == hour(period as f64 + 1.0),
            "one decision for each period",
        );

        let (since, stock) = self.reading.unwrap_or((0, 6.0));
        let opening = self.done[since..]
            .iter()
            .fold(stock, |stock, (sold, bought)| stock - sold + 0.9 * bought);
        let closing = opening - sold + 0.9 * bought;
        ensure(
            (decision.opening_stock - opening).abs() < SLACK
                && (decision.closing_stock - closing).abs() < SLACK,
            "the stock",
        );
        let is_in_bounds = |stock: f64| (2.0 - SLACK..=12.0 + SLACK).contains(&stock);
        ensure(
            opening.min(2.0) - SLACK <= closing && closing <= opening.max(12.0) + SLACK,
            "no trade leaves the bounds",
        );
        ensure(
            is_in_bounds(opening) || warning(decision, WarningCode::StockOutOfBounds).is_some(),
            "a flag when outside",
        );

        ensure(
            sold == 0.0 || (1.0 - SLACK..=4.0 + SLACK).contains(&sold) && bought == 0.0,
            "the rate of selling",
        );
        ensure(bought <= 3.0 + SLACK, "the rate of buying");
        self.outages.retain(|outage| outage.end > period);
        let is_stopped = self.outages.iter().any(|outage| outage.contains(&period))
            || decision.status == Status::Missed;
        ensure(
            !is_stopped || sold + bought == 0.0,
            "no trade in an outage or after the fact",
        );
        let today: f64 = self.done[period - period % 24..]
            .iter()
            .map(|done| done.0)
            .sum();
        ensure(
            sold == 0.0 || today + sold <= 20.0 + SLACK,
            "the daily limit",
        );

        let ago = |periods: usize| {
            period
                .checked_sub(periods)
                .map_or((0.0, 0.0), |period| self.done[period])
        };
        ensure(ago(1).0 * bought + ago(1).1 * sold == 0.0, "the pause");
        let is_cut_short = ago(2).0 == 0.0 && ago(1).0 > 0.0 && sold == 0.0;
        ensure(
            is_cut_short == warning(decision, WarningCode::ObligationDropped).is_some(),
            "the minimum run, or a word",
        );
        self.dropped += usize::from(is_cut_short);
        *self.statuses.entry(decision.status).or_default() += 1;
        self.done.push((sold, bought));
    }
}
