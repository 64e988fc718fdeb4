//! The market's side of a period: trades on offer.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// The direction of a trade, from the store's point of view.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "schemars", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Side {
    /// Takes stock out and is paid.
    Sell,
    /// Puts stock in and pays.
    Buy,
}

impl fmt::Display for Side {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Sell => "sell",
            Self::Buy => "buy",
        })
    }
}

/// A trade on offer. Its quantity, on the market side, is 0 or lies in `[min, max]`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Offer {
    /// The counterparty's name, unique on its side within the period.
    pub vendor: Arc<str>,
    /// Whether the store buys or sells.
    pub side: Side,
    /// The least quantity, if any is traded.
    pub min: f64,
    /// The most quantity.
    pub max: f64,
    /// The price per unit.
    pub price: f64,
    /// Paid when the quantity is not 0.
    pub fixed_cost: f64,
    /// Buying `q` adds `q × efficiency` to the stock, and selling `q` takes `q ÷ efficiency`.
    pub efficiency: f64,
    /// If not 0, the quantity is a whole multiple of this.
    pub lot: f64,
}

impl Offer {
    /// A lossless offer of any quantity up to `max`.
    pub fn new(side: Side, vendor: impl Into<Arc<str>>, max: f64, price: f64) -> Self {
        Self {
            vendor: vendor.into(),
            side,
            min: 0.0,
            max,
            price,
            fixed_cost: 0.0,
            efficiency: 1.0,
            lot: 0.0,
        }
    }

    /// The signed change in stock from trading `quantity`.
    pub fn stock_change(&self, quantity: f64) -> f64 {
        match self.side {
            Side::Sell => -quantity / self.efficiency,
            Side::Buy => quantity * self.efficiency,
        }
    }

    /// The signed cash from trading `quantity`, fixed cost included.
    pub fn cash(&self, quantity: f64) -> f64 {
        if quantity == 0.0 {
            0.0
        } else {
            self.cash_per_unit() * quantity - self.fixed_cost
        }
    }

    pub(crate) fn cash_per_unit(&self) -> f64 {
        match self.side {
            Side::Sell => self.price,
            Side::Buy => -self.price,
        }
    }
}

/// Shows the offer's name, as in `sell.spot`.
impl fmt::Display for Offer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let vendor = cahn_text::printable(&self.vendor, 80);
        write!(formatter, "{}.{vendor}", self.side)
    }
}
