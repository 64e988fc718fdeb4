//! What trades earn at the prices that came true.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};

use crate::asset::{Asset, SiteFlows, Situation};
use crate::engine::{Entry, Observation, Status};
use crate::market::{Content, Markets, MarketsConfig, Update};
use crate::replay::{History, Message};
use crate::wire::MarketMessage;

/// What happened in one period, once every fill and reading is in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Record {
    /// The period.
    pub period: Interval,
    /// The decision's status.
    pub status: Status,
    /// The realised price in the asset's first market.
    pub price: Option<f64>,
    /// The quantity sold.
    pub sold: f64,
    /// The quantity bought.
    pub bought: f64,
    /// The flows at a site, by the last word on its profiles.
    pub site: Option<SiteFlows>,
    /// The closing stock.
    pub stock: f64,
    /// All cash at realised prices, less `fees`.
    pub profit: f64,
    /// Fees and all other costs.
    pub fees: f64,
    /// Some of it has no realised price, and counts in `profit` at its expected one.
    pub is_unsettled: bool,
    /// The limits and rules that the decision pressed against.
    pub binding: Vec<Arc<str>>,
}

/// What a record keeps of a decision.
pub(super) struct Verdict {
    pub status: Status,
    pub binding: Vec<Arc<str>>,
}

/// An asset's realised prices over a whole backtest.
pub(super) struct Settlement<'a> {
    asset: &'a Asset,
    prices: Situation,
}

/// Every realised price of a history, no forecast of one, and the last word on each profile.
pub(super) fn realised_markets(
    asset: &Asset,
    config: &MarketsConfig,
    history: &History,
) -> Markets {
    let mut markets = Markets::new(config, asset.markets()).with_profiles(asset.profiles());
    // The rolling run meets the same refusals, and reports them.
    for recorded in &history.messages {
        if let Message::Market(MarketMessage::Update(update)) = &recorded.message
            && matches!(update.content, Content::Price(..) | Content::Profile(_))
        {
            let _ = markets.apply(update.clone());
        }
    }
    for market in asset.markets() {
        for point in history.series(market).iter().flat_map(|it| &it.prices) {
            let _ = markets.apply(Update::price(market, point.interval(), point.price));
        }
    }
    for name in asset.profiles() {
        for point in history.profiles.get(name).iter().flat_map(|it| &it.prices) {
            let metered = Update::profile(name, point.end, point.interval(), point.price);
            let _ = markets.apply(metered);
        }
    }
    markets
}

impl<'a> Settlement<'a> {
    pub(super) fn new(asset: &'a Asset, realised: &Markets, edges: &[Time]) -> Self {
        let prices = Observation::of_prices(asset, realised, edges).situation;
        Self { asset, prices }
    }

    pub(super) fn prices(&self) -> &Situation {
        &self.prices
    }

    /// Settles the periods that were decided, which are the first of those that it has prices for.
    pub(super) fn records(&self, entries: Vec<Entry>, verdicts: Vec<Verdict>) -> Vec<Record> {
        debug_assert!(entries.len() == verdicts.len() && entries.len() <= self.prices.periods);
        let mut records = Vec::with_capacity(entries.len());
        let mut before = None;
        for (index, (mut entry, verdict)) in entries.into_iter().zip(verdicts).enumerate() {
            let is_settled =
                entry.is_settled() || entry.take_prices(self.asset, &self.prices, index);
            entry.count_profit(self.asset, before.as_ref());
            records.push(Record {
                period: entry.period(),
                status: verdict.status,
                price: self.prices.price(self.asset, index),
                sold: entry.traded(self.asset, Side::Sell),
                bought: entry.traded(self.asset, Side::Buy),
                site: entry.site.map(|site| site.flows()),
                stock: entry.stock,
                profit: entry.profit,
                fees: entry.costs(self.asset, before.as_ref()),
                is_unsettled: !is_settled,
                binding: verdict.binding,
            });
            before = Some(entry);
        }
        records
    }
}
