//! An order for an exchange. Serialised, it is the message on the orders topic.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A limit order to send to a market. A `fill` names it in `order`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Order {
    /// No two orders share it.
    pub id: String,
    /// The asset's name.
    pub asset: Arc<str>,
    /// The vendor to trade with.
    pub vendor: Arc<str>,
    /// The vendor's market.
    pub market: Arc<str>,
    /// When it was decided.
    pub at: Time,
    /// The start of delivery.
    pub start: Time,
    /// The end of delivery.
    pub end: Time,
    /// Whether the store buys or sells.
    pub side: Side,
    /// The volume over the whole interval.
    pub quantity: f64,
    /// The least price of a sale, or the most of a purchase, before fees.
    pub limit_price: f64,
    /// What is not filled by this time counts as withdrawn, so it must no longer be on the market.
    pub expires_at: Time,
    /// Why it is sent.
    pub reason: OrderReason,
    /// What it and the orders sent with it are expected to add to the plan's payoff together.
    pub gain: f64,
}

/// Why an order is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum OrderReason {
    /// An auction is about to close.
    Auction,
    /// The book makes it pay.
    Gain,
    /// The position cannot be delivered as it stands, or misses a target.
    Repair,
    /// A reserve's auction is about to close. The `vendor` is the product, the `quantity` is a
    /// rate to stand ready at, and the price is for each unit of rate and each hour or day.
    Reserve,
}

/// An order that is not yet filled, withdrawn or expired.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OpenOrder {
    /// As it was published.
    #[serde(flatten)]
    pub order: Order,
    /// The quantity filled so far.
    pub filled: f64,
    /// Plans count on the rest being filled, unless it is a step of a curve that the expected
    /// price does not reach.
    pub is_expected: bool,
}

impl Order {
    /// The time of delivery.
    pub fn interval(&self) -> Interval {
        Interval {
            start: self.start,
            end: self.end,
        }
    }

    /// Whether its limit allows a trade at `price`.
    pub fn accepts(&self, price: f64) -> bool {
        is_within_limit(self.side, self.limit_price, price)
    }
}

/// Whether an order on `side` with this limit may trade at `price`.
pub(super) fn is_within_limit(side: Side, limit_price: f64, price: f64) -> bool {
    match side {
        Side::Sell => price >= limit_price,
        Side::Buy => price <= limit_price,
    }
}

impl OrderReason {
    /// Every reason.
    pub const ALL: &[Self] = &[Self::Auction, Self::Gain, Self::Repair, Self::Reserve];

    /// Its name in messages.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Auction => "auction",
            Self::Gain => "gain",
            Self::Repair => "repair",
            Self::Reserve => "reserve",
        }
    }

    /// Whether the order waits for an auction's close, where others go to a book at once.
    pub fn is_for_auction(self) -> bool {
        matches!(self, Self::Auction | Self::Reserve)
    }
}

impl OpenOrder {
    /// The quantity still to be filled.
    pub fn remaining(&self) -> f64 {
        (self.order.quantity - self.filled).max(0.0)
    }
}
