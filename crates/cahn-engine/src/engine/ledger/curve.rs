//! Curves that were offered, and how they clear.

use std::sync::Arc;

use cahn_time::Time;
use serde::{Deserialize, Serialize};

use super::entry::Entry;
use super::{Ledger, day_begins, snap_to_bounds};
use crate::asset::{Asset, Volumes};
use crate::engine::decision::{BidStep, ClearedCurve};
use crate::market::Markets;

/// A period's offer, for as long as it matters.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct OfferedCurve {
    market: Arc<str>,
    /// Empty once it has cleared.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    steps: Vec<BidStep>,
    /// A later period's price has come before its own. It counts as having traded as little as it
    /// can, and still clears if its price does come.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_lapsed: bool,
}

/// How far the open curves may yet take the ledger from what it holds. Nothing here is negative.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::engine) struct Exposure {
    /// Of the stock.
    pub rise: f64,
    pub fall: f64,
    pub more_traded_today: Volumes,
}

impl OfferedCurve {
    /// Whether a price is awaited that can change its trade.
    fn is_open(&self) -> bool {
        self.steps.len() > 1 && !self.has_lapsed
    }

    /// The net sale nearest to none that lies within its range.
    fn least_sale(&self) -> f64 {
        let lowest = self.steps.first().map_or(0.0, |step| step.net_sale);
        let highest = self.steps.last().map_or(0.0, |step| step.net_sale);
        lowest.max(0.0).min(highest)
    }
}

impl Entry {
    /// Records that `steps` are offered to `market`, and that they are expected to sell so much.
    pub(in crate::engine) fn offer(
        &mut self,
        asset: &Asset,
        market: &Arc<str>,
        steps: &[BidStep],
        expected_sale: f64,
    ) {
        let change_before = self.stock_change();
        self.set_net_sale(asset, market, expected_sale);
        self.stock = snap_to_bounds(asset, self.stock + (self.stock_change() - change_before));
        self.curve = Some(OfferedCurve {
            market: Arc::clone(market),
            steps: steps.to_vec(),
            has_lapsed: false,
        });
    }

    /// Drops its curve, if that is in the market where a trade was `filled`. The fill says what
    /// cleared, so nothing has on the other side.
    pub(super) fn overrule_curve(&mut self, asset: &Asset, filled: Option<&Arc<str>>) {
        if let Some(curve) = self.curve.take_if(|curve| Some(&curve.market) == filled) {
            self.set_net_sale(asset, &curve.market, 0.0);
        }
    }

    /// Clears its curve at `price`.
    fn clear(&mut self, asset: &Asset, price: f64) -> Option<ClearedCurve> {
        let curve = self.curve.as_mut()?;
        let market = Arc::clone(&curve.market);
        let steps = std::mem::take(&mut curve.steps);
        let net_sale = BidStep::net_sale_at(&steps, price);
        self.set_net_sale(asset, &market, net_sale);
        // The deal takes its price when the ledger next settles.
        self.is_estimate = true;
        Some(ClearedCurve {
            start: self.period().start,
            price,
            net_sale,
            steps,
        })
    }

    /// Stops waiting for the price of its curve. Returns whether that was open.
    fn lapse(&mut self, asset: &Asset) -> bool {
        let Some(curve) = self.curve.as_mut().filter(|curve| curve.is_open()) else {
            return false;
        };
        curve.has_lapsed = true;
        let market = Arc::clone(&curve.market);
        let net_sale = curve.least_sale();
        self.set_net_sale(asset, &market, net_sale);
        true
    }

    /// Sets what is decided in `market`, beyond the positions.
    fn set_net_sale(&mut self, asset: &Asset, market: &Arc<str>, net_sale: f64) {
        if let Some(venue) = asset.gate_venues().next() {
            let account = self.account.get_or_insert_default();
            let change = account.redecide(venue, net_sale);
            self.change_net_flow(asset, change);
            return;
        }
        let decided_before = self.quantities(asset);
        for (index, trade) in asset.trades().iter().enumerate() {
            let quantity = (trade.sign() * net_sale).max(0.0);
            let changes = quantity > 0.0 || decided_before[index] > 0.0;
            if changes && trade.followed_market() == Some(market) {
                self.set_decided(asset, index, quantity);
            }
        }
    }

    fn volumes(&self, asset: &Asset) -> Volumes {
        let mut volumes = Volumes::default();
        for deal in self.store_deals(asset) {
            volumes.add(deal.side, deal.quantity());
        }
        volumes
    }

    /// The entry as it would be if its curve cleared at `step`.
    fn cleared_at(&self, asset: &Asset, curve: &OfferedCurve, step: &BidStep) -> Self {
        let mut cleared = self.clone();
        cleared.set_net_sale(asset, &curve.market, step.net_sale);
        cleared
    }
}

impl Ledger {
    /// Clears each curve whose price is realised. Stock, profit and what is pending follow.
    pub(in crate::engine) fn clear_curves(
        &mut self,
        asset: &Asset,
        markets: &Markets,
    ) -> Vec<ClearedCurve> {
        let mut cleared = Vec::new();
        let mut first_changed = None;
        for (index, entry) in self.entries.iter_mut().enumerate() {
            let waiting = entry.curve.as_ref().filter(|it| !it.steps.is_empty());
            let Some(market) = waiting.and_then(|curve| markets.get(&curve.market)) else {
                continue;
            };
            let period = entry.period();
            if let Some(price) = market.realised_price(period) {
                cleared.extend(entry.clear(asset, price));
                first_changed.get_or_insert(index);
            } else if market.has_price_after(period.end) && entry.lapse(asset) {
                first_changed.get_or_insert(index);
            }
        }
        if let Some(first) = first_changed {
            self.recompute_from(asset, first);
        }
        cleared
    }

    /// Gives up waiting for prices, as at the end of a history.
    pub(in crate::engine) fn lapse_open_curves(&mut self, asset: &Asset) {
        let mut first_changed = None;
        for (index, entry) in self.entries.iter_mut().enumerate() {
            if entry.lapse(asset) {
                first_changed.get_or_insert(index);
            }
        }
        if let Some(first) = first_changed {
            self.recompute_from(asset, first);
        }
    }

    /// What the open curves leave uncertain for the period at `start`. `None` if none is open.
    pub(in crate::engine) fn exposure(&self, asset: &Asset, start: Time) -> Option<Exposure> {
        let mut total: Option<Exposure> = None;
        for entry in &self.entries {
            let Some(curve) = entry.curve.as_ref().filter(|curve| curve.is_open()) else {
                continue;
            };
            let lowest = entry.cleared_at(asset, curve, &curve.steps[0]);
            let highest = entry.cleared_at(asset, curve, &curve.steps[curve.steps.len() - 1]);
            let total = total.get_or_insert_default();
            // A reading at or after its end has already seen how it cleared.
            if self.reading.is_none_or(|it| it.at < entry.period().end) {
                total.rise += lowest.stock_change() - entry.stock_change();
                total.fall += entry.stock_change() - highest.stock_change();
            }
            if asset.has_daily_limit() && entry.period().start >= day_begins(asset, start) {
                let held = entry.volumes(asset);
                total.more_traded_today.bought += lowest.volumes(asset).bought - held.bought;
                total.more_traded_today.sold += highest.volumes(asset).sold - held.sold;
            }
        }
        total
    }
}
