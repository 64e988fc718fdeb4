//! What ties a problem's periods and offers to the asset's times and trades.

use std::ops::Range;

use cahn_solver::problem::Period;

use super::obligations::Obligations;
use super::offers::{Slot, TradeInPeriod};
use super::reserves::ReserveFrame;
use super::site::{Meters, least_that_gives};
use crate::asset::horizon::Horizon;
use crate::asset::site::{Meter, SiteFlows};
use crate::asset::situation::Situation;
use crate::asset::{Asset, SIDES, terms};
use crate::market::Quote;
use crate::tolerance;

/// How much more a trade with no price costs now than later, when a price may yet arrive for it.
pub(super) const FIRST_PERIOD_FACTOR: f64 = 2.0;

/// How to read the plan of a [`Model`](super::Model)'s problem.
#[derive(Debug)]
pub struct Frame {
    /// The periods' times and limits.
    pub horizon: Horizon,
    /// What earlier periods and the desk ask of the plan.
    pub obligations: Obligations,
    /// A problem's stock is never negative, so after a reading below 0 it is this much above the
    /// true one.
    pub stock_offset: f64,
    /// What a unit of stock is worth at the horizon's end, unless that is a curve.
    pub end_value: Option<f64>,
    /// What each unit traded with no price costs after the first period, so that only an
    /// obligation leads to such a trade. 0 if no price is missing.
    pub missing_price_penalty: f64,
    /// The reserves that are held, and those that may be sold, if the asset has any.
    pub reserves: Option<ReserveFrame>,
    /// Set if the asset has a site.
    pub(super) meters: Option<Meters>,
    /// Whether a site's offers are cut so that each has one price, whatever the market's is.
    pub(super) keeps_corners: bool,
    /// By period, then by trade.
    slots: Vec<Slot>,
    trades: usize,
}

impl Frame {
    /// A frame with no offers and no obligations yet.
    pub(super) fn new(
        asset: &Asset,
        situation: &Situation,
        horizon: Horizon,
        missing_price_penalty: f64,
    ) -> Self {
        Self {
            horizon,
            obligations: Obligations::default(),
            stock_offset: (-situation.stock).max(0.0),
            end_value: None,
            missing_price_penalty,
            reserves: None,
            meters: asset
                .site()
                .map(|site| Meters::new(site, situation.periods)),
            keeps_corners: false,
            slots: Vec::with_capacity(situation.periods * asset.trades.len()),
            trades: asset.trades.len(),
        }
    }

    /// What the problem charges for each unit that `period` trades with no price.
    pub fn missing_price_penalty_in(&self, period: usize) -> f64 {
        match period {
            0 => FIRST_PERIOD_FACTOR * self.missing_price_penalty,
            _ => self.missing_price_penalty,
        }
    }

    /// The indices of the offers that stand for one trade in one period.
    pub fn offers(&self, period: usize, trade: usize) -> Range<usize> {
        self.slot(period, trade).offers()
    }

    /// Each trade's quantity in a period, from the quantities of that period's offers.
    pub fn totals(&self, period: usize, quantities: &[f64]) -> Vec<f64> {
        let mut totals = Vec::with_capacity(self.trades);
        for trade in 0..self.trades {
            let parts = &quantities[self.offers(period, trade)];
            // `sum` would give −0 for a trade with no offers.
            let total = parts.iter().fold(0.0, |sum, part| sum + part);
            totals.push(without_residue(total));
        }
        if let Some(meters) = &self.meters {
            meters.add_vendors(period, &mut totals);
            totals.iter_mut().for_each(|it| *it = without_residue(*it));
        }
        totals
    }

    /// A site's flows in a period, from the [`totals`](Self::totals) of its trades.
    pub fn site_flows(&self, period: usize, totals: &[f64]) -> Option<SiteFlows> {
        Some(self.meters.as_ref()?.flows(period, totals))
    }

    /// The meter in `period`, if the asset has a site.
    pub(crate) fn meter(&self, period: usize) -> Option<&Meter> {
        Some(&self.meters.as_ref()?.by_period[period])
    }

    /// For an asset that trades ahead, the part of its net sale in `period` that can be traded
    /// back. The period's offers count from where that has been done.
    pub(crate) fn retradable(&self, asset: &Asset, situation: &Situation, period: usize) -> f64 {
        let Some(inputs) = &situation.trading else {
            return 0.0;
        };
        let mut net_sale = inputs.positions[period];
        for trade in SIDES.into_iter().filter_map(|side| asset.net_trade(side)) {
            let locked = self.horizon.committed_in(period, trade).quantity;
            net_sale -= asset.trades[trade].sign() * locked;
        }
        net_sale
    }

    /// The part of a plan's payoff that no choice changes, and that the problem leaves out: what a
    /// site earns with its store idle.
    pub fn fixed_payoff(&self) -> f64 {
        self.meters.as_ref().map_or(0.0, |it| it.idle_payoff)
    }

    /// Gives `period`, the problem's `index`th, its offers and terms. Periods come in order.
    pub(super) fn add_trades(
        &mut self,
        asset: &Asset,
        situation: &Situation,
        index: usize,
        discount: f64,
        period: &mut Period,
    ) {
        debug_assert_eq!(self.slots.len(), index * self.trades);
        let site = asset.site();
        let meter = site.map(|it| it.meter(&asset.trades, &self.horizon, situation, index));
        for trade in 0..self.trades {
            let offers = self.trade_in_period(asset, situation, index, trade, discount);
            let slot = match &meter {
                None => offers.add_to(period),
                Some(meter) => self.add_behind_meter(asset, meter, index, offers, period),
            };
            self.slots.push(slot);
        }
        if let Some((meters, meter)) = self.meters.as_mut().zip(meter) {
            meters.push(meter, discount);
        }
        self.add_terms(asset, situation, index, discount, period);
    }

    /// Adds the offers of one of a site's trades to `period`, the problem's `index`th. Only the
    /// store's own have any, at the prices and within the room that the meter gives.
    fn add_behind_meter(
        &self,
        asset: &Asset,
        meter: &Meter,
        index: usize,
        offers: TradeInPeriod<'_>,
        period: &mut Period,
    ) -> Slot {
        let trade = offers.trade;
        if !trade.moves_stock() {
            return Slot::EMPTY;
        }
        let own_most = self.horizon.side_rate(asset, index, trade.side) * offers.length;
        let mut most = own_most.min(meter.room_for_store(trade.side));
        let needed = meter.needs_from_store(trade.side);
        let least_needed = least_that_gives(trade, needed, offers.length);
        // With no price the store has no other reason to run, and its offer no level to end at.
        if self.horizon.limits[index].is_paused || needed > 0.0 && *offers.quote == Quote::Missing {
            most = most.min(least_needed);
        }
        let quote = match offers.quote {
            Quote::Missing => Quote::Missing,
            _ => meter.quote(trade.side, most, self.keeps_corners),
        };
        let offers = TradeInPeriod {
            quote: &quote,
            most,
            ..offers
        };
        offers.add_to(period)
    }

    /// Keeps the offers and limits of the first `periods`.
    pub(super) fn truncate(&mut self, periods: usize) {
        self.slots.truncate(periods * self.trades);
        self.horizon.limits.truncate(periods);
    }

    pub(super) fn slot(&self, period: usize, trade: usize) -> &Slot {
        &self.slots[period * self.trades + trade]
    }

    fn add_terms(
        &self,
        asset: &Asset,
        situation: &Situation,
        index: usize,
        discount: f64,
        period: &mut Period,
    ) {
        if asset.terms.is_empty() {
            return;
        }
        let distributions = &situation.distributions;
        let terms = terms::expected(&asset.terms, distributions, index, discount, |trade| {
            self.offers(index, trade)
        });
        period.terms.extend(terms);
    }

    fn trade_in_period<'a>(
        &self,
        asset: &'a Asset,
        situation: &'a Situation,
        period: usize,
        trade: usize,
        discount: f64,
    ) -> TradeInPeriod<'a> {
        TradeInPeriod {
            trade: &asset.trades[trade],
            quote: &situation.prices[trade].quotes[period],
            length: self.horizon.limits[period].length,
            most: self.horizon.most(asset, period, trade),
            committed: self.horizon.committed_in(period, trade),
            discount,
            missing_price_penalty: self.missing_price_penalty_in(period),
        }
    }
}

/// Turns 0.30000000000000004 into 0.3, and leaves alone a number that is not that close to one
/// with six decimals.
pub(crate) fn without_residue(quantity: f64) -> f64 {
    let rounded = (quantity * 1e6).round() / 1e6;
    if (rounded - quantity).abs() <= tolerance::SUM_RESIDUE * quantity {
        rounded
    } else {
        quantity
    }
}
