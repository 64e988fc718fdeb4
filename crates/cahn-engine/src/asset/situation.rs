//! Everything that a decision depends on, beside the configuration.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::Time;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::earlier_plan::EarlierPlan;
use super::trading_inputs::TradingInputs;
use super::{Asset, MAX_HORIZON, Notice, ReserveMarket, SiteProfiles};
use crate::market::{Distribution, Quote};

/// An asset's circumstances at a gate. With its configuration, they give the problem that was
/// solved.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Situation {
    /// The start of the first period.
    pub start: Time,
    /// The periods planned.
    pub periods: usize,
    /// The opening stock.
    pub stock: f64,
    /// For each trade, sales first, the expected price before fees in each period.
    pub prices: Vec<Prices>,
    /// For each convex term that depends on a price, that price's distribution in each period.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub distributions: Vec<Vec<Distribution>>,
    /// The generation and the load at its site.
    #[serde(default, skip_serializing_if = "SiteProfiles::is_empty")]
    pub profiles: SiteProfiles,
    /// The rate of each trade in the latest periods, oldest first, as far back as the rules look.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub past_rates: Vec<Vec<f64>>,
    /// What counts against the daily limits so far.
    #[serde(default, skip_serializing_if = "Volumes::is_zero")]
    pub traded_today: Volumes,
    /// The automatic end value that an earlier solve put on the same instant.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kept_end_value: Option<f64>,
    /// The rest of the last decision's plan. A decision gives it only if it follows that plan,
    /// because solving again found none as good.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub earlier_plan: Option<EarlierPlan>,
    /// What one more unit of each cap, such as a day's limit, was worth to the last decision. The
    /// search for this decision's multipliers starts there.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub multipliers: Vec<f64>,
    /// The desk's notices.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notices: Vec<Notice>,
    /// For each reserve product, its prices and awards.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reserves: Vec<ReserveMarket>,
    /// For an asset that trades ahead, what `prices` were worked out from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trading: Option<TradingInputs>,
    /// Empty unless some of the schedule's periods are planned as one, for a product that spans
    /// them. It then gives the planned period that each lies in.
    #[serde(skip)]
    pub(crate) merged: Vec<usize>,
}

/// One trade's expected prices.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Prices {
    /// The trade, as in `sell.spot`.
    pub trade: Arc<str>,
    /// One for each period.
    pub quotes: Vec<Quote>,
}

/// Totals on each side.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Volumes {
    /// The quantity sold.
    pub sold: f64,
    /// The quantity bought.
    pub bought: f64,
}

impl Volumes {
    /// Counts a trade.
    pub fn add(&mut self, side: Side, quantity: f64) {
        match side {
            Side::Sell => self.sold += quantity,
            Side::Buy => self.bought += quantity,
        }
    }

    /// The total on one side, or on both.
    pub fn on(self, side: Option<Side>) -> f64 {
        match side {
            Some(Side::Sell) => self.sold,
            Some(Side::Buy) => self.bought,
            None => self.sold + self.bought,
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        *self == Self::default()
    }
}

impl Situation {
    /// Whether its tables have the shape that `asset` gives them. One that was read back may not.
    pub fn fits(&self, asset: &Asset) -> bool {
        let trades = &asset.trades;
        let names = self.prices.iter().map(|prices| &prices.trade);
        let quote_counts = self.prices.iter().map(|prices| prices.quotes.len());
        let mut columns = quote_counts.chain(self.distributions.iter().map(Vec::len));
        let mut reserves = self.reserves.iter().zip(&asset.products);
        (1..=MAX_HORIZON).contains(&self.periods)
            && self.reserves.len() == asset.products.len()
            && reserves.all(|(market, product)| market.fits(product, self.periods))
            && names.eq(trades.iter().map(|trade| &trade.name))
            && self.distributions.len() == asset.term_markets().flatten().count()
            && asset
                .site()
                .is_none_or(|site| site.fits(&self.profiles, self.periods))
            && columns.all(|periods| periods == self.periods)
            && self.past_rates.iter().all(|row| row.len() == trades.len())
            && match (&self.trading, asset.venues()) {
                (Some(inputs), Some(venues)) => inputs.fits(venues.list.len(), self.periods),
                (inputs, venues) => inputs.is_none() && venues.is_none(),
            }
    }

    /// The edges of the periods that are planned.
    pub(super) fn edges(&self, asset: &Asset) -> Vec<Time> {
        let edges = asset
            .schedule
            .first_edges(self.start, self.scheduled_periods());
        if self.merged.is_empty() {
            return edges;
        }
        let firsts = (0..=self.periods).map(|it| self.merged.partition_point(|&at| at < it));
        firsts.map(|first| edges[first]).collect()
    }

    /// How many of the schedule's periods it covers.
    pub(super) fn scheduled_periods(&self) -> usize {
        self.periods.max(self.merged.len())
    }

    /// The planned period that one of the schedule's lies in. Past the horizon, it is past it too.
    pub(super) fn planned_period(&self, scheduled: usize) -> usize {
        self.merged.get(scheduled).copied().unwrap_or(scheduled)
    }

    /// Plans as one the periods from each of `firsts` up to the next. They take the prices of
    /// the first.
    pub(crate) fn merge_periods(&mut self, firsts: &[usize]) {
        if firsts.len() == self.periods {
            return;
        }
        self.merged = (0..self.periods)
            .map(|period| firsts.partition_point(|&first| first <= period) - 1)
            .collect();
        self.periods = firsts.len();
        for prices in &mut self.prices {
            prices.quotes = pick(&prices.quotes, firsts);
        }
        for distributions in &mut self.distributions {
            *distributions = pick(distributions, firsts);
        }
        for market in &mut self.reserves {
            market.prices = pick(&market.prices, firsts);
            if !market.energy_prices.is_empty() {
                market.energy_prices = pick(&market.energy_prices, firsts);
            }
        }
        self.profiles.merge_periods(firsts);
        self.trading = None;
    }

    /// Whether every trade has a price in `period`.
    pub fn is_priced(&self, period: usize) -> bool {
        self.prices
            .iter()
            .all(|prices| !matches!(prices.quotes[period], Quote::Missing))
    }

    /// The first period in which some trade has no price.
    pub(crate) fn first_unpriced(&self) -> Option<usize> {
        let is_missing = |quote: &Quote| matches!(quote, Quote::Missing);
        let by_trade = self.prices.iter().map(|prices| &prices.quotes);
        by_trade
            .filter_map(|quotes| quotes.iter().position(is_missing))
            .min()
    }

    /// The middle of a period's best prices in the asset's first market, or failing that of all
    /// its trades.
    pub fn price(&self, asset: &Asset, period: usize) -> Option<f64> {
        if let Some(inputs) = &self.trading {
            return inputs.price(period);
        }
        let market = asset.first_market();
        let best_prices = asset
            .trades
            .iter()
            .zip(&self.prices)
            .filter(|(trade, _)| trade.is_with_vendor() && trade.followed_market() == market)
            .filter_map(|(_, prices)| prices.quotes[period].best());
        let lowest = best_prices.clone().reduce(f64::min)?;
        let highest = best_prices.reduce(f64::max)?;
        Some(f64::midpoint(lowest, highest))
    }

    /// Keeps only the first `periods`.
    pub(crate) fn truncate(&mut self, periods: usize) {
        self.periods = self.periods.min(periods);
        for market in &mut self.reserves {
            market.truncate(periods);
        }
        if let Some(inputs) = &mut self.trading {
            inputs.truncate(periods);
        }
        self.profiles.truncate(periods);
        for prices in &mut self.prices {
            prices.quotes.truncate(periods);
        }
        for distributions in &mut self.distributions {
            distributions.truncate(periods);
        }
    }
}

fn pick<T: Clone>(items: &[T], indices: &[usize]) -> Vec<T> {
    indices.iter().map(|&index| items[index].clone()).collect()
}
