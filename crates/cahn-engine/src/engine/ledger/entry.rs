//! What was decided and done in one period.

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};
use chrono::serde::ts_seconds;
use serde::{Deserialize, Serialize};

use super::account::{Account, Traded};
use super::curve::OfferedCurve;
use super::deal::{Deal, Delivered, Undelivered};
use super::provision::Provision;
use super::site::SiteEntry;
use crate::asset::{Asset, Committed, Execution, Horizon, SIDES, Situation, Trade, Venue, sign};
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
            let undelivered = Undelivered::new(short, committed.price);
            self.amend(asset, trade, |deal| deal.undelivered = Some(undelivered));
        }
        if quantity <= 0.0 {
            return;
        }
        let delivered = Delivered {
            quantity: committed.quantity.min(quantity),
            price: committed.price,
        };
        let rest = quantity - delivered.quantity;
        let is_rounding = rest <= tolerance::BEYOND_POSITIONS * quantity;
        self.amend(asset, trade, |deal| {
            deal.committed = (delivered.quantity > 0.0).then_some(delivered);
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
            self.deals.retain(|deal| !deal.is_of(trade));
            let committed = horizon.committed_in(0, index);
            self.decide(asset, index, quantities[index], committed);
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

    /// Adds a fill with a venue. If it is of a trade at the gate, the store follows it. If it is
    /// of an order, it has come too late for that, and is an imbalance.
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
                // The net's cash is in the entry's account.
                let price = 0.0;
                let delivered = flows.then_some(Delivered { quantity, price });
                self.amend(asset, trade, |deal| deal.committed = delivered);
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

    /// The deals whose trades pass `test`. With no site, every deal is with a vendor and moves
    /// stock, so none is tested.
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
        deals.fold(0.0, |sum, it| sum + it.undelivered_cash())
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
        let deal = match self.deals.iter().position(|deal| deal.is_of(trade)) {
            Some(index) => &mut self.deals[index],
            None => {
                // Most periods have one deal, and a backtest keeps every period.
                self.deals.reserve_exact(1);
                self.deals.push_mut(Deal::new(trade))
            }
        };
        change(deal);
        deal.stock_change = trade.stock_change(deal.quantity(), length);
    }
}

fn total<'a>(deals: impl Iterator<Item = &'a Deal>) -> f64 {
    deals.fold(0.0, |total, deal| total + deal.quantity())
}

pub(super) fn is_zero(number: &f64) -> bool {
    *number == 0.0
}
