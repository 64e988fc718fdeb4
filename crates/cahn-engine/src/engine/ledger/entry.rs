//! What was decided and done in one period.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};
use chrono::serde::ts_seconds;
use serde::{Deserialize, Serialize};

use super::account::{Account, Traded};
use super::curve::OfferedCurve;
use super::fills::Fills;
use super::provision::Provision;
use super::site::SiteEntry;
use crate::asset::{
    Asset, Committed, Execution, Horizon, SIDES, Situation, Trade, Venue, opposite, sign,
};
use crate::engine::event::Fill;
use crate::tolerance;

/// One period of the ledger.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    #[serde(with = "ts_seconds")]
    start: Time,
    #[serde(with = "ts_seconds")]
    end: Time,
    /// The closing stock.
    pub stock: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) deals: Vec<Deal>,
    /// The reserves held. Their activation is part of `natural_flow`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reserves: Vec<Provision>,
    /// For an asset that trades ahead, its trades with each venue.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub account: Option<Account>,
    /// Inflow, less demand and spill.
    #[serde(default, skip_serializing_if = "is_zero", rename = "natural")]
    pub natural_flow: f64,
    /// The cash of positions that cancelled out.
    #[serde(default, skip_serializing_if = "is_zero", rename = "netted")]
    pub netted_cash: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub site: Option<SiteEntry>,
    /// The value of the convex terms.
    #[serde(default, skip_serializing_if = "is_zero", rename = "terms")]
    terms_value: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub profit: f64,
    /// Its prices are expected, not yet realised.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_estimate: bool,
    /// What was offered, where the market clears curves.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) curve: Option<OfferedCurve>,
}

/// What was bought from one vendor, or sold to one, in one period.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Deal {
    pub side: Side,
    pub vendor: Arc<str>,
    /// The quantity delivered on positions, and its mean price.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    committed: Option<(f64, f64)>,
    /// The quantity decided beyond that. It is taken as done until a fill says otherwise.
    #[serde(rename = "ordered")]
    decided: f64,
    /// The mean market price of `decided`, if it is known.
    price: Option<f64>,
    #[serde(default, skip_serializing_if = "Fills::is_empty")]
    pub fills: Fills,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    undelivered: Option<Undelivered>,
    /// Kept, so that it outlasts a change to the vendor's settings.
    #[serde(rename = "change")]
    stock_change: f64,
}

/// The part of a trade's positions that the store could not deliver. It is undone at the market's
/// price.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Undelivered {
    quantity: f64,
    /// The positions' mean price.
    price: f64,
    /// While it is unknown, undoing them counts as neither gain nor loss.
    market_price: Option<f64>,
}

impl Entry {
    /// A period with no trades, whose closing stock is still to be set.
    pub(crate) fn new(period: Interval) -> Self {
        Self {
            start: period.start,
            end: period.end,
            stock: 0.0,
            deals: Vec::new(),
            reserves: Vec::new(),
            account: None,
            natural_flow: 0.0,
            netted_cash: 0.0,
            site: None,
            terms_value: 0.0,
            profit: 0.0,
            is_estimate: false,
            curve: None,
        }
    }

    pub(crate) fn period(&self) -> Interval {
        Interval {
            start: self.start,
            end: self.end,
        }
    }

    /// Records that `quantity` of a trade is decided, of which the positions come first.
    pub(in crate::engine) fn decide(
        &mut self,
        asset: &Asset,
        trade: usize,
        quantity: f64,
        committed: Committed,
    ) {
        let is_net = asset.net_trade(asset.trades()[trade].side) == Some(trade);
        let committed = if is_net {
            // The net's cash is in the entry's account.
            Committed {
                quantity,
                price: 0.0,
            }
        } else {
            committed
        };
        let short = committed.quantity - quantity;
        if short > tolerance::SHORTFALL * asset.scale() {
            self.amend(asset, trade, |deal| {
                deal.undelivered = Some(Undelivered {
                    quantity: short,
                    price: committed.price,
                    market_price: None,
                });
            });
        }
        if quantity <= 0.0 {
            return;
        }
        let delivered = committed.quantity.min(quantity);
        let rest = quantity - delivered;
        let is_rounding = rest <= tolerance::BEYOND_POSITIONS * quantity;
        self.amend(asset, trade, |deal| {
            deal.committed = (delivered > 0.0).then_some((delivered, committed.price));
            deal.decided = if is_rounding { 0.0 } else { rest };
        });
    }

    /// Replaces what is decided of a trade beyond its positions.
    pub(super) fn set_decided(&mut self, asset: &Asset, trade: usize, quantity: f64) {
        self.amend(asset, trade, |deal| deal.decided = quantity);
        self.deals.retain(|deal| !deal.is_empty());
    }

    /// Puts `quantities` in place of what was decided, in the one period of `horizon`. If the desk
    /// has sent any fill, those say what the vendors traded, and only the store's flow changes.
    pub(super) fn redecide(&mut self, asset: &Asset, horizon: &Horizon, quantities: &[f64]) {
        let has_fills = self.deals.iter().any(|deal| !deal.fills.is_empty());
        for (index, trade) in asset.trades().iter().enumerate() {
            if has_fills && trade.is_with_vendor() {
                continue;
            }
            self.deals
                .retain(|it| it.side != trade.side || it.vendor != trade.vendor);
            self.decide(
                asset,
                index,
                quantities[index],
                horizon.committed_in(0, index),
            );
        }
        let net_sale = self.net_flow(asset);
        if let Some(account) = &mut self.account {
            account.deliver(net_sale, tolerance::SHORTFALL * asset.scale());
        }
    }

    pub(super) fn add_fill(&mut self, asset: &Asset, trade: usize, fill: &Fill) {
        self.overrule_curve(asset, asset.trades()[trade].followed_market());
        self.amend(asset, trade, |deal| deal.fills.add(fill));
    }

    /// Adds a fill with a venue. The store follows one of a trade at the gate. It has been told
    /// what to deliver, so that of an order is an imbalance.
    pub(super) fn add_venue_fill(
        &mut self,
        asset: &Asset,
        venue: &Venue,
        side: Side,
        fill: Traded,
    ) {
        self.overrule_curve(asset, venue.market.as_ref());
        let account = self.account.get_or_insert_default();
        if !venue.trading.is_at_gate() {
            account.fill_late(venue, side, fill);
            self.is_estimate = true;
            return;
        }
        let change = account.fill_at_gate(venue, side, fill);
        self.change_net_flow(asset, change);
    }

    /// Has the store deliver `change` more of a net sale.
    pub(super) fn change_net_flow(&mut self, asset: &Asset, change: f64) {
        let net_sale = self.net_flow(asset) + change;
        for side in SIDES {
            if let Some(trade) = asset.net_trade(side) {
                let quantity = sign(side) * net_sale;
                let flows = quantity > tolerance::NET_POSITION * asset.scale();
                self.amend(asset, trade, |deal| {
                    deal.committed = flows.then_some((quantity, 0.0));
                });
            }
        }
    }

    /// For an asset that trades ahead, sold less bought that is delivered.
    pub(in crate::engine) fn net_flow(&self, asset: &Asset) -> f64 {
        let net_vendor = asset.venues().map(|venues| &venues.net_vendor);
        let deals = self
            .deals
            .iter()
            .filter(|it| Some(&it.vendor) == net_vendor);
        deals.fold(0.0, |sum, deal| sum + sign(deal.side) * deal.quantity())
    }

    /// The quantity of each of the asset's trades. A vendor that it no longer has is left out.
    pub(crate) fn quantities(&self, asset: &Asset) -> Vec<f64> {
        let mut quantities = vec![0.0; asset.trades().len()];
        for deal in &self.deals {
            if let Some(trade) = asset.trade(deal.side, &deal.vendor) {
                quantities[trade] += deal.quantity();
            }
        }
        quantities
    }

    /// The rate of each of the asset's trades.
    pub(in crate::engine) fn rates(&self, asset: &Asset) -> Vec<f64> {
        let length = asset.schedule().length(self.period());
        let quantities = self.quantities(asset).into_iter();
        quantities.map(|quantity| quantity / length).collect()
    }

    /// The quantity traded with vendors on one side.
    pub(crate) fn traded(&self, asset: &Asset, side: Side) -> f64 {
        let deals = self.deals_where(asset, Trade::is_with_vendor);
        total(deals.filter(|deal| deal.side == side))
    }

    /// The quantity that flowed through the store on one side, or on both.
    pub(crate) fn moved(&self, asset: &Asset, side: Option<Side>) -> f64 {
        let deals = self.store_deals(asset);
        total(deals.filter(|deal| side.is_none_or(|side| side == deal.side)))
    }

    /// The deals that flowed through the store, which are what daily limits count.
    pub(super) fn store_deals(&self, asset: &Asset) -> impl Iterator<Item = &Deal> {
        self.deals_where(asset, Trade::moves_stock)
    }

    /// The deals whose trades pass `test`. In a period with no site, every deal is of both kinds.
    fn deals_where(&self, asset: &Asset, test: fn(&Trade) -> bool) -> impl Iterator<Item = &Deal> {
        self.deals.iter().filter(move |deal| {
            let trade = self.site.and_then(|_| asset.trade(deal.side, &deal.vendor));
            trade.is_none_or(|trade| test(&asset.trades()[trade]))
        })
    }

    /// What counts against the daily limits: the trades, and the reserves' expected activation.
    pub(super) fn counted_flows(&self, asset: &Asset) -> impl Iterator<Item = (Side, f64)> {
        let activations = self.reserves.iter().map(|held| held.activated);
        let activated = activations.flat_map(|it| [(Side::Sell, it.sold), (Side::Buy, it.bought)]);
        self.store_deals(asset)
            .map(|deal| (deal.side, deal.quantity()))
            .chain(activated)
    }

    pub(crate) fn provision(&self, product: &str) -> Option<&Provision> {
        self.reserves.iter().find(|held| *held.product == *product)
    }

    /// The change in stock, apart from self-discharge.
    pub(in crate::engine) fn stock_change(&self) -> f64 {
        let deals = self.deals.iter();
        deals.fold(self.natural_flow, |sum, deal| sum + deal.stock_change)
    }

    /// Takes its prices from one period of `situation`. Returns whether all that it needs were
    /// there.
    pub(crate) fn take_prices(
        &mut self,
        asset: &Asset,
        situation: &Situation,
        period: usize,
    ) -> bool {
        let distributions = &situation.distributions;
        let mut is_priced = distributions.iter().all(|it| !it[period].is_empty());
        // An earlier estimate of the terms is better than a value that leaves some of them out.
        if is_priced || self.terms_value == 0.0 {
            let quantities = self.quantities(asset);
            let done = self.execution(&quantities, None);
            self.terms_value = asset.terms_value(&done, distributions, period);
        }
        for deal in &mut self.deals {
            is_priced &= deal.take_prices(asset, situation, period);
        }
        for held in &mut self.reserves {
            is_priced &= held.take_prices(situation, period);
        }
        if let Some(account) = &mut self.account
            && let Some((venues, inputs)) = asset.venues().zip(situation.trading.as_ref())
        {
            is_priced &= account.take_prices(venues, inputs, period);
        }
        is_priced
    }

    /// Sets its profit from its deals, given the entry before it.
    pub(crate) fn count_profit(&mut self, asset: &Asset, before: Option<&Self>) {
        let mut income = self.terms_value + self.netted_cash;
        for deal in &self.deals {
            income += deal.cash();
        }
        for held in &self.reserves {
            income += held.cash();
        }
        if let Some(account) = &self.account {
            income += account.cash();
        }
        self.profit = income - self.costs(asset, before);
    }

    /// Fees and all other costs, given the entry before it.
    pub(crate) fn costs(&self, asset: &Asset, before: Option<&Self>) -> f64 {
        let quantities = self.quantities(asset);
        let before = before.map(|before| before.quantities(asset));
        let fees = self.account.as_ref().map_or(0.0, Account::fees);
        let wear = self.reserves.iter().fold(0.0, |sum, held| sum + held.costs);
        asset.costs(&self.execution(&quantities, before.as_deref())) + fees + wear
    }

    pub(in crate::engine) fn has_undelivered(&self) -> bool {
        self.deals.iter().any(|deal| deal.undelivered.is_some())
    }

    /// What undoing its undelivered positions brings in.
    pub(in crate::engine) fn undelivered_cash(&self) -> f64 {
        let deals = self.deals.iter();
        deals.fold(0.0, |sum, it| sum + it.signed(it.undelivered_value()))
    }

    /// Whether its profit rests on realised prices and fills alone.
    pub(crate) fn is_settled(&self) -> bool {
        if !self.is_estimate {
            return true;
        }
        self.terms_value == 0.0
            && !self.has_undelivered()
            && !self.deals.iter().any(Deal::is_open)
            && !self.reserves.iter().any(Provision::is_open)
            && !self.account.as_ref().is_some_and(Account::needs_prices)
    }

    fn execution<'a>(&self, quantities: &'a [f64], before: Option<&'a [f64]>) -> Execution<'a> {
        Execution {
            period: self.period(),
            quantities,
            before,
            closing_stock: self.stock,
        }
    }

    /// Changes a trade's deal, which is added if need be, and keeps its stock change in step.
    fn amend(&mut self, asset: &Asset, trade: usize, change: impl FnOnce(&mut Deal)) {
        let trade = &asset.trades()[trade];
        let length = asset.schedule().length(self.period());
        let mut deals = self.deals.iter();
        let deal = match deals.position(|it| it.side == trade.side && it.vendor == trade.vendor) {
            Some(index) => &mut self.deals[index],
            None => self.deals.push_mut(Deal::new(trade.side, &trade.vendor)),
        };
        change(deal);
        deal.stock_change = trade.stock_change(deal.quantity(), length);
    }
}

fn total<'a>(deals: impl Iterator<Item = &'a Deal>) -> f64 {
    deals.fold(0.0, |total, deal| total + deal.quantity())
}

impl Deal {
    fn new(side: Side, vendor: &Arc<str>) -> Self {
        Self {
            side,
            vendor: Arc::clone(vendor),
            committed: None,
            decided: 0.0,
            price: None,
            fills: Fills::default(),
            undelivered: None,
            stock_change: 0.0,
        }
    }

    /// The positions, and the fills or else what was decided.
    pub(super) fn quantity(&self) -> f64 {
        let done = if self.fills.is_empty() {
            self.decided
        } else {
            self.fills.quantity
        };
        self.committed.map_or(done, |(quantity, _)| quantity + done)
    }

    fn is_empty(&self) -> bool {
        self.quantity() == 0.0 && self.fills.is_empty() && self.undelivered.is_none()
    }

    /// Whether what was decided stands, and so goes at the market's price.
    fn is_open(&self) -> bool {
        self.fills.is_empty() && self.decided > 0.0
    }

    /// Returns whether `situation` has the prices that it needs. Where not, it keeps its own.
    fn take_prices(&mut self, asset: &Asset, situation: &Situation, period: usize) -> bool {
        let own = asset.trade(self.side, &self.vendor);
        let mut is_priced = true;
        if self.is_open() {
            let price = mean_price(situation, own, period, self.decided);
            is_priced &= price.is_some();
            self.price = price.or(self.price);
        }
        if let Some(undelivered) = &mut self.undelivered {
            // A sale is undone by buying, so at the ask, if the vendor has that side at all.
            let reverse = asset.trade(opposite(self.side), &self.vendor);
            let price = mean_price(situation, reverse, period, undelivered.quantity)
                .or_else(|| mean_price(situation, own, period, undelivered.quantity));
            is_priced &= price.is_some();
            undelivered.market_price = price.or(undelivered.market_price);
        }
        is_priced
    }

    /// What it brings in, before costs.
    fn cash(&self) -> f64 {
        let mut value = self.fills.value;
        if let Some((quantity, price)) = self.committed {
            value += quantity * price;
        }
        if let Some(price) = self.price
            && self.is_open()
        {
            value += self.decided * price;
        }
        self.signed(value + self.undelivered_value())
    }

    fn undelivered_value(&self) -> f64 {
        let Some(undelivered) = self.undelivered else {
            return 0.0;
        };
        let market_price = undelivered.market_price.unwrap_or(undelivered.price);
        undelivered.quantity * (undelivered.price - market_price)
    }

    /// The cash of a trade of this value.
    fn signed(&self, value: f64) -> f64 {
        match self.side {
            Side::Sell => value,
            Side::Buy => -value,
        }
    }
}

/// The mean price of the first `quantity` of a trade.
fn mean_price(
    situation: &Situation,
    trade: Option<usize>,
    period: usize,
    quantity: f64,
) -> Option<f64> {
    situation.prices[trade?].quotes[period].mean(0.0, quantity)
}

pub(super) fn is_zero(number: &f64) -> bool {
    *number == 0.0
}
