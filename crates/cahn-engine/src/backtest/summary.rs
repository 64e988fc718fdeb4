//! A backtest's headline figures. Serialised, they are what `cahn backtest --json` prints.

use std::collections::BTreeMap;

use cahn_solver::problem::Side;
use cahn_text::{amount, money};
use serde::Serialize;

use super::Run;
use super::caveats::Caveat;
use super::settlement::{Record, market_labels};
use super::site::SiteSummary;
use crate::engine::Status;

const YEAR_SECONDS: f64 = 365.0 * 86_400.0;
/// Stock left over is worth a word once it passes the hindsight plan's by this share of capacity.
const NOTABLE_SURPLUS: f64 = 0.01;

/// One asset's totals.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The periods decided.
    pub periods: usize,
    /// Cash at realised prices, less fees and costs. Stock left over is not in it.
    pub profit: f64,
    /// The part of `profit` that each reserve product earned.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub reserve_profit: BTreeMap<String, f64>,
    /// The currency of all cash, where a market or its file names it.
    pub currency: Option<String>,
    /// The unit of all quantities, likewise.
    pub unit: Option<String>,
    /// Profit over 365 days, for each MW that the store can sell at. At a site, it is of what the
    /// store adds. `None` unless rates are a power.
    pub profit_per_mw_year: Option<f64>,
    /// The same for each unit of capacity.
    pub profit_per_capacity_year: f64,
    /// The profit of the best plan in hindsight.
    pub hindsight_profit: Option<f64>,
    /// No plan earns more. It is given only where the hindsight plan is not proven best.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hindsight_bound: Option<f64>,
    /// `profit` over `hindsight_profit`, where that is above 0.
    pub share_captured: Option<f64>,
    /// What the store gave out, with the reserves' expected activation, in full cycles.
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
    /// What flatters the profit.
    pub caveats: Vec<Caveat>,
    /// At a site: its energy, and its profit by what earned it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub site: Option<SiteSummary>,
    /// For an asset that trades ahead, where its profit came from.
    #[serde(flatten)]
    pub trading: Option<TradingSummary>,
}

/// The parts of the profit of an asset that trades ahead.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TradingSummary {
    /// The cash of each market's trades, after their fees.
    pub profit_by_market: BTreeMap<String, f64>,
    /// The cash of settling the difference between what was traded and what was delivered.
    pub imbalance: f64,
    /// The orders sent.
    pub orders: usize,
}

impl Run {
    /// For an asset that trades ahead, its markets in the order in which they trade.
    pub fn markets(&self) -> Vec<&str> {
        market_labels(&self.asset)
    }

    /// Its totals.
    pub fn summary(&self) -> Summary {
        let profit = self.total(|record| record.profit);
        let sold = self.total(|record| record.sold);
        let hindsight = self.hindsight.as_ref().ok();
        let hindsight_profit = hindsight.map(|hindsight| sum(hindsight.profits.iter().copied()));
        let positive_best = hindsight_profit.filter(|&best| best > 0.0);
        let site = self.baseline.map(|it| it.summary(&self.periods, profit));
        let discharged = self.total(Record::discharged);
        let yearly_profit = site.as_ref().map_or(profit, |site| site.store_profit) / self.years();
        let megawatts = self.units.to_megawatts(self.asset.max_rate(Side::Sell));
        let cycle = self.asset.cycle();
        let opening_stock = self.asset.initial_stock();
        Summary {
            periods: self.periods.len(),
            profit,
            currency: self.units.currency.clone(),
            unit: self.units.quantity.clone(),
            profit_per_mw_year: megawatts
                .filter(|&it| it > 0.0)
                .map(|it| yearly_profit / it),
            profit_per_capacity_year: yearly_profit / self.asset.capacity(),
            caveats: self.caveats.clone(),
            reserve_profit: self.reserve_profit(),
            hindsight_profit,
            hindsight_bound: hindsight.and_then(|hindsight| hindsight.bound),
            share_captured: positive_best.map(|best| profit / best),
            cycles: if cycle > 0.0 { discharged / cycle } else { 0.0 },
            fees: self.total(|record| record.fees),
            bought: self.total(|record| record.bought),
            sold,
            opening_stock,
            closing_stock: self.periods.last().map_or(opening_stock, |last| last.stock),
            statuses: self.statuses(),
            unsettled_periods: self.periods.iter().filter(|it| it.is_unsettled).count(),
            site,
            trading: self.asset.venues().map(|_| self.trading_summary()),
        }
    }

    fn statuses(&self) -> BTreeMap<Status, usize> {
        let mut counts = BTreeMap::new();
        for record in &self.periods {
            *counts.entry(record.status).or_default() += 1;
        }
        counts
    }

    fn trading_summary(&self) -> TradingSummary {
        let mut profit_by_market = BTreeMap::new();
        for (index, market) in self.markets().into_iter().enumerate() {
            let profit = self.total(|record| record.by_market[index]);
            profit_by_market.insert(market.to_owned(), profit);
        }
        TradingSummary {
            profit_by_market,
            imbalance: self.total(|record| record.imbalance),
            orders: self.orders.sent,
        }
    }

    /// Where its figures are less than they seem, in words.
    pub fn doubts(&self) -> Vec<String> {
        let summary = self.summary();
        let mut doubts = self.unit_conflicts.clone();
        if self.refusals.count > 0 {
            doubts.push(format!(
                "{} prices, forecasts or other messages were rejected; the first: {}",
                self.refusals.count,
                self.refusals.reasons.join(". Then ")
            ));
        }
        if summary.unsettled_periods > 0 {
            doubts.push(format!(
                "{} periods traded with no realised price, and count at their expected payoff",
                summary.unsettled_periods
            ));
        }
        if self.orders.unpriced > 0 {
            doubts.push(format!(
                "{} orders were not filled, because their auction has no realised price",
                self.orders.unpriced
            ));
        }
        if self.asset.sends_orders() && self.orders.sent == 0 {
            doubts.push(
                "it sent no order; do the prices or books come before their market closes?".into(),
            );
        }
        if let Some(site) = &summary.site
            && site.periods_without_profile > 0
        {
            doubts.push(format!(
                "{} periods lack a profile, so the profit leaves out what passed the meter in them",
                site.periods_without_profile
            ));
        }
        let held = summary.statuses.get(&Status::Held).copied().unwrap_or(0);
        if 2 * held > summary.periods {
            doubts.push(format!(
                "{held} of {} periods were held; do the prices and forecasts cover them?",
                summary.periods
            ));
        }
        doubts.extend(self.doubts_about_hindsight(&summary));
        doubts
    }

    fn doubts_about_hindsight(&self, summary: &Summary) -> Vec<String> {
        let hindsight = match &self.hindsight {
            Ok(hindsight) => hindsight,
            Err(error) => return vec![format!("there is no hindsight figure: {error}")],
        };
        let mut doubts = Vec::new();
        let surplus = summary.closing_stock - hindsight.closing_stock;
        if surplus > NOTABLE_SURPLUS * self.asset.capacity() {
            doubts.push(format!(
                "it ends with {} more stock than the hindsight plan, which its profit leaves out",
                amount(surplus)
            ));
        }
        if let Some(bound) = hindsight.bound {
            doubts.push(format!(
                "the hindsight plan is not proven optimal; none earns more than {}",
                money(bound)
            ));
        }
        if hindsight.ignores_messages {
            doubts.push("the hindsight plan leaves out fills, stock readings and pauses".into());
        }
        doubts
    }

    /// The time that its periods cover. With none it is 1, so that a profit of 0 stays 0.
    fn years(&self) -> f64 {
        match self.total(|record| record.period.seconds()) {
            0.0 => 1.0,
            seconds => seconds / YEAR_SECONDS,
        }
    }

    fn reserve_profit(&self) -> BTreeMap<String, f64> {
        let mut profits = BTreeMap::new();
        for (index, product) in self.asset.products().iter().enumerate() {
            let profit = self.total(|record| record.reserves[index].profit);
            profits.insert(product.name().to_owned(), profit);
        }
        profits
    }

    fn total(&self, part: impl Fn(&Record) -> f64) -> f64 {
        sum(self.periods.iter().map(part))
    }
}

/// Unlike `Iterator::sum`, it gives 0 and not −0 for nothing.
fn sum(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |sum, value| sum + value)
}
