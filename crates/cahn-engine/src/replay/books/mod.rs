//! Histories of a continuous market: every order that was placed, and when it was withdrawn.

mod generator;
mod matcher;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};
pub use generator::BookGenerator;
pub(super) use matcher::Matcher;

/// One limit order of another trader.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlacedOrder {
    /// Whether that trader buys or sells.
    pub side: Side,
    /// The time of delivery.
    pub product: Interval,
    /// When it reached the exchange.
    pub placed_at: Time,
    /// What is left of it is withdrawn then, or else when delivery starts.
    pub valid_until: Option<Time>,
    /// Its limit.
    pub price: f64,
    /// The volume over the whole product.
    pub quantity: f64,
}

/// The orders of one market, as they reached the exchange. They may cross: a replay matches them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OrderHistory {
    orders: Vec<PlacedOrder>,
    /// From the start of the first product to the end of the last.
    delivery: Option<Interval>,
}

impl OrderHistory {
    /// Orders placed at the same instant keep the order in which they are given.
    pub fn new(mut orders: Vec<PlacedOrder>) -> Self {
        orders.sort_by_key(|order| order.placed_at);
        let start = orders.iter().map(|order| order.product.start).min();
        let end = orders.iter().map(|order| order.product.end).max();
        let delivery = start.zip(end).map(|(start, end)| Interval { start, end });
        Self { orders, delivery }
    }

    /// Oldest first.
    pub fn orders(&self) -> &[PlacedOrder] {
        &self.orders
    }

    /// The time that its products cover.
    pub fn delivery(&self) -> Option<Interval> {
        self.delivery
    }
}
