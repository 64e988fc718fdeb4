//! A backtest's headline figures. Their serialised form is what `cahn backtest --json` prints for each asset.

use std::collections::BTreeMap;

use cahn_text::{amount, money};
use serde::Serialize;

use super::{Record, Run};
use crate::engine::Status;

/// One asset's totals.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    /// The periods decided.
    pub periods: usize,
    /// Cash at realised prices, less fees and costs. Stock left over is not in it.
    pub profit: f64,
    /// The same for the best plan in hindsight.
    pub hindsight_profit: Option<f64>,
    /// No plan earns more. It is given only where the hindsight plan is not proven best.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hindsight_bound: Option<f64>,
    /// `profit` over `hindsight_profit`, where that is above 0.
    pub share_captured: Option<f64>,
    /// The quantity sold, in full cycles.
    pub cycles: f64,
    /// Fees and all other costs.
    pub fees: f64,
    /// The quantity bought.
    pub bought: f64,
    /// The quantity sold.
    pub sold: f64,
    /// The stock at the start.
    pub opening_stock: f64,
    /// The stock left over.
    pub closing_stock: f64,
    /// Periods by their decision's status.
    pub statuses: BTreeMap<Status, usize>,
    /// Periods that traded with no realised price, and count at their expected payoff.
    pub unsettled_periods: usize,
}

impl Run {
    /// Where its figures are less than they seem, in words.
    pub fn doubts(&self) -> Vec<String> {
        let Summary {
            unsettled_periods: unsettled,
            hindsight_bound,
            closing_stock,
            periods,
            statuses,
            ..
        } = self.summary();
        let held = statuses.get(&Status::Held).copied().unwrap_or(0);
        let surplus = self
            .hindsight
            .as_ref()
            .map_or(0.0, |hindsight| closing_stock - hindsight.closing_stock);
        let rejected = self.rejected.as_ref();
        let doubts = [
            rejected.map(|(count, first)| format!("{count} prices or forecasts were rejected; the first: {first}")),
            (unsettled > 0).then(|| {
                format!("{unsettled} periods traded with no realised price, and count at their expected payoff")
            }),
            (surplus > 0.01 * self.asset.capacity()).then(|| {
                format!(
                    "it ends with {} more stock than the hindsight plan, which its profit leaves out",
                    amount(surplus)
                )
            }),
            (2 * held > periods)
                .then(|| format!("{held} of {periods} periods were held; do the prices and forecasts cover them?")),
            self.hindsight.as_ref().err().map(|error| format!("there is no hindsight figure: {error}")),
            hindsight_bound.map(|bound| {
                format!("the hindsight plan is not proven optimal; none earns more than {}", money(bound))
            }),
        ];
        doubts.into_iter().flatten().collect()
    }

    /// Its totals.
    pub fn summary(&self) -> Summary {
        let total = |part: fn(&Record) -> f64| {
            self.periods
                .iter()
                .fold(0.0, |sum, record| sum + part(record))
        };
        let (profit, sold, hindsight) = (
            total(|it| it.profit),
            total(|it| it.sold),
            self.hindsight.as_ref().ok(),
        );
        let hindsight_profit = hindsight.map(|hindsight| {
            hindsight
                .profits
                .iter()
                .fold(0.0, |sum, profit| sum + profit)
        });
        let mut statuses = BTreeMap::new();
        self.periods
            .iter()
            .for_each(|record| *statuses.entry(record.status).or_default() += 1);
        Summary {
            periods: self.periods.len(),
            profit,
            hindsight_profit,
            hindsight_bound: hindsight.and_then(|hindsight| hindsight.bound),
            share_captured: hindsight_profit
                .filter(|&best| best > 0.0)
                .map(|best| profit / best),
            cycles: if self.asset.cycle() > 0.0 {
                sold / self.asset.cycle()
            } else {
                0.0
            },
            fees: total(|it| it.fees),
            bought: total(|it| it.bought),
            sold,
            opening_stock: self.asset.initial_stock(),
            closing_stock: self
                .periods
                .last()
                .map_or(self.asset.initial_stock(), |record| record.stock),
            statuses,
            unsettled_periods: self
                .periods
                .iter()
                .filter(|record| record.is_unsettled)
                .count(),
        }
    }
}
