//! One trade in one period of the ledger: its positions, what was decided, and its fills.

use std::sync::Arc;

use cahn_solver::problem::Side;
use serde::{Deserialize, Serialize};

use super::fills::Fills;
use crate::asset::{Asset, Situation, Trade, opposite, sign};

/// What was bought from one vendor, or sold to one, in one period.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Deal {
    pub side: Side,
    pub vendor: Arc<str>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub committed: Option<Delivered>,
    /// The quantity decided beyond that. It is taken as done until a fill says otherwise.
    #[serde(rename = "ordered")]
    pub decided: f64,
    /// The mean market price of `decided`, if it is known.
    price: Option<f64>,
    #[serde(default, skip_serializing_if = "Fills::is_empty")]
    pub fills: Fills,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub undelivered: Option<Undelivered>,
    /// Kept, so that it outlasts a change to the vendor's settings.
    #[serde(rename = "change")]
    pub stock_change: f64,
}

/// The part of a trade's positions that the store delivers. It is saved as a pair.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "(f64, f64)", into = "(f64, f64)")]
pub(super) struct Delivered {
    pub quantity: f64,
    /// The positions' mean price.
    pub price: f64,
}

/// The part of a trade's positions that the store could not deliver. It is undone at the market's
/// price.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Undelivered {
    quantity: f64,
    /// The positions' mean price.
    price: f64,
    /// While it is unknown, undoing them counts as neither gain nor loss.
    market_price: Option<f64>,
}

impl Deal {
    /// One with nothing traded yet.
    pub(super) fn new(trade: &Trade) -> Self {
        Self {
            side: trade.side,
            vendor: Arc::clone(&trade.vendor),
            committed: None,
            decided: 0.0,
            price: None,
            fills: Fills::default(),
            undelivered: None,
            stock_change: 0.0,
        }
    }

    pub(super) fn is_of(&self, trade: &Trade) -> bool {
        self.side == trade.side && self.vendor == trade.vendor
    }

    /// The positions, and the fills or else what was decided.
    pub(super) fn quantity(&self) -> f64 {
        let done = if self.fills.is_empty() {
            self.decided
        } else {
            self.fills.quantity
        };
        self.committed
            .map_or(done, |delivered| delivered.quantity + done)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.quantity() == 0.0 && self.fills.is_empty() && self.undelivered.is_none()
    }

    /// Whether what was decided stands, and so goes at the market's price.
    pub(super) fn is_open(&self) -> bool {
        self.fills.is_empty() && self.decided > 0.0
    }

    /// Returns whether `situation` has the prices that it needs. Where not, it keeps its own.
    pub(super) fn take_prices(
        &mut self,
        asset: &Asset,
        situation: &Situation,
        period: usize,
    ) -> bool {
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
    pub(super) fn cash(&self) -> f64 {
        let mut value = self.fills.value;
        if let Some(delivered) = self.committed {
            value += delivered.quantity * delivered.price;
        }
        if let Some(price) = self.price
            && self.is_open()
        {
            value += self.decided * price;
        }
        sign(self.side) * (value + self.undelivered_value())
    }

    /// What undoing its undelivered positions brings in.
    pub(super) fn undelivered_cash(&self) -> f64 {
        sign(self.side) * self.undelivered_value()
    }

    fn undelivered_value(&self) -> f64 {
        let Some(undelivered) = self.undelivered else {
            return 0.0;
        };
        let market_price = undelivered.market_price.unwrap_or(undelivered.price);
        undelivered.quantity * (undelivered.price - market_price)
    }
}

impl Undelivered {
    /// So much of positions with this mean price.
    pub(super) fn new(quantity: f64, price: f64) -> Self {
        Self {
            quantity,
            price,
            market_price: None,
        }
    }
}

impl From<(f64, f64)> for Delivered {
    fn from((quantity, price): (f64, f64)) -> Self {
        Self { quantity, price }
    }
}

impl From<Delivered> for (f64, f64) {
    fn from(delivered: Delivered) -> Self {
        (delivered.quantity, delivered.price)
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
