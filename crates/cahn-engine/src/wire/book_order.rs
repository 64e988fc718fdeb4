//! The `book_order` message.

use cahn_solver::problem::Side;
use cahn_time::Interval;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fields::{Name, Price, Quantity, Stamp, interval};
use crate::market::{BookOrder, Content, Update};
use crate::rejection::{Rejection, RejectionKind};

/// One order of the book for an interval, added or replaced.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct BookOrderMessage {
    market: Name,
    /// It replaces the order with this id in the same book.
    id: Name,
    start: Stamp,
    end: Stamp,
    /// When the book last changed, which `max_age` counts from.
    #[serde(skip_serializing_if = "Option::is_none")]
    issued_at: Option<Stamp>,
    /// Needed unless the quantity is 0.
    side: Option<BookSide>,
    /// Needed unless the quantity is 0.
    price: Option<Price>,
    /// The volume over the whole interval. 0 removes the order.
    quantity: Quantity,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum BookSide {
    /// Someone will buy, so the store can sell.
    Bid,
    /// Someone will sell, so the store can buy.
    Ask,
}

impl BookOrderMessage {
    pub(super) fn new(update: &Update, interval: Interval, order: &BookOrder) -> Self {
        Self {
            market: Name(update.market.clone()),
            id: Name(order.id.clone()),
            start: Stamp(interval.start),
            end: Stamp(interval.end),
            issued_at: update.issued_at.map(Stamp),
            side: Some(match order.store_side {
                Side::Sell => BookSide::Bid,
                Side::Buy => BookSide::Ask,
            }),
            price: Some(Price(order.price)),
            quantity: Quantity(order.quantity),
        }
    }

    pub(super) fn into_update(self) -> Result<Update, Rejection> {
        let quantity = self.quantity.0;
        if quantity > 0.0 && (self.side.is_none() || self.price.is_none()) {
            return Err(RejectionKind::Malformed
                .because("an order with a quantity needs `side` and `price`; give both"));
        }
        let order = BookOrder {
            id: self.id.0,
            store_side: match self.side {
                Some(BookSide::Ask) => Side::Buy,
                Some(BookSide::Bid) | None => Side::Sell,
            },
            price: self.price.map_or(0.0, |price| price.0),
            quantity,
        };
        let interval = interval(self.start, self.end)?;
        let issued_at = self.issued_at.map(|issued_at| issued_at.0);
        let content = Content::BookOrder(interval, order);
        Ok(Update::new(self.market.0, issued_at, content))
    }
}
