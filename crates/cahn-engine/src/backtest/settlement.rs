//! What trades earn at the prices that came true.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};

use crate::asset::{Asset, Product, SiteFlows, Situation};
use crate::engine::{BidStep, Entry, Observation, Ranges, Status};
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
    /// For each of the asset's reserve products, what it held and earned.
    pub reserves: Vec<ReserveRecord>,
    /// Some of it has no realised price, and counts in `profit` at its expected one.
    pub is_unsettled: bool,
    /// The limits and rules that the decision pressed against.
    pub binding: Vec<Arc<str>>,
    /// For an asset that trades ahead, the part of `profit` from each of its markets, after their
    /// fees. They come in the order of [`Run::markets`](super::Run::markets).
    pub by_market: Vec<f64>,
    /// For an asset that trades ahead, the part of `profit` from settling the difference between
    /// what was traded and what was delivered.
    pub imbalance: f64,
    /// Where the curve that was offered begins to trade.
    pub offered: Option<Thresholds>,
    /// What a policy expected of the period, up to 72 periods before it.
    pub expected: Option<Ranges>,
}

/// The prices between which a curve trades nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Thresholds {
    /// `None` if it buys at no price, or at every price.
    pub buys_below: Option<f64>,
    /// `None` if it sells at no price, or at every price.
    pub sells_from: Option<f64>,
}

impl Thresholds {
    pub(super) fn of(steps: &[BidStep]) -> Self {
        let not_buying = steps.iter().find(|step| step.net_sale >= 0.0);
        let selling = steps.iter().find(|step| step.net_sale > 0.0);
        Self {
            buys_below: not_buying.and_then(|step| step.from_price),
            sells_from: selling.and_then(|step| step.from_price),
        }
    }
}

impl Record {
    /// What the store gave out, with the expected activation of its reserves. Cycles count this.
    pub fn discharged(&self) -> f64 {
        let traded = self.site.map_or(self.sold, |it| it.store_flow.max(0.0));
        let activated: f64 = self.reserves.iter().map(|it| it.sold).sum();
        traded + activated
    }
}

/// One reserve product in one period.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ReserveRecord {
    /// The rate held.
    pub rate: f64,
    /// Its part of the period's profit, with the energy and the wear of its expected activation.
    pub profit: f64,
    /// The quantity that expected activation sold.
    pub sold: f64,
}

impl ReserveRecord {
    fn new(entry: &Entry, product: &Product) -> Self {
        let Some(held) = entry.provision(product.name()) else {
            return Self::default();
        };
        Self {
            rate: held.rate,
            profit: held.cash() - held.costs,
            sold: held.activated.sold,
        }
    }
}

/// What a record keeps of a decision.
pub(super) struct Verdict {
    pub status: Status,
    pub binding: Vec<Arc<str>>,
    pub offered: Option<Thresholds>,
    pub expected: Option<Ranges>,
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
                reserves: self.reserve_records(&entry),
                is_unsettled: !is_settled,
                binding: verdict.binding,
                by_market: self.by_market(&entry),
                imbalance: entry.account.as_ref().map_or(0.0, |it| it.imbalance_cash()),
                offered: verdict.offered,
                expected: verdict.expected,
            });
            before = Some(entry);
        }
        records
    }

    fn reserve_records(&self, entry: &Entry) -> Vec<ReserveRecord> {
        let products = self.asset.products().iter();
        products.map(|it| ReserveRecord::new(entry, it)).collect()
    }

    fn by_market(&self, entry: &Entry) -> Vec<f64> {
        let markets = market_labels(self.asset);
        let mut profits = vec![0.0; markets.len()];
        for venue in self.asset.all_venues() {
            let market = markets.iter().position(|&it| *it == **venue.label());
            if let Some((market, account)) = market.zip(entry.account.as_ref()) {
                profits[market] += account.profit_with(&venue.vendor);
            }
        }
        profits
    }
}

/// The markets of an asset that trades ahead, each once, in the order in which they trade.
pub(super) fn market_labels(asset: &Asset) -> Vec<&str> {
    let mut labels = Vec::new();
    for venue in asset.all_venues() {
        if !labels.contains(&&**venue.label()) {
            labels.push(&**venue.label());
        }
    }
    labels
}
