//! The `price` message: a realised price, or a whole book.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::Interval;
use chrono::TimeDelta;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fields::{Name, Price, Quantity, Stamp, check_count, interval};
use crate::market::{Belief, Book, Content, Level, Update};
use crate::rejection::{Rejection, RejectionKind};

const MAX_LEVELS: usize = 200;
/// A price that covers more than a few calendar years has a mistyped date.
pub(super) const LONGEST_PRICE: TimeDelta = TimeDelta::days(5 * 366);

/// A realised price, or firm bids and asks. It beats any forecast.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct PriceMessage {
    market: Name,
    start: Stamp,
    end: Stamp,
    /// The later issue wins. Without it, the later arrival does.
    #[serde(skip_serializing_if = "Option::is_none")]
    issued_at: Option<Stamp>,
    /// For any quantity, on a side that has no price of its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    price: Option<Price>,
    /// What the store can sell any quantity at.
    #[serde(skip_serializing_if = "Option::is_none")]
    bid: Option<Price>,
    /// What the store can buy any quantity at.
    #[serde(skip_serializing_if = "Option::is_none")]
    ask: Option<Price>,
    /// What the store can sell to, in any order. It takes the place of `bid`.
    #[serde(skip_serializing_if = "Option::is_none")]
    bids: Option<Vec<BookLevel>>,
    /// What the store can buy from, in any order. It takes the place of `ask`.
    #[serde(skip_serializing_if = "Option::is_none")]
    asks: Option<Vec<BookLevel>>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct BookLevel {
    price: Price,
    /// The volume over the whole interval.
    quantity: Quantity,
}

impl PriceMessage {
    pub(super) fn new(update: &Update, interval: Interval, belief: &Belief) -> Self {
        let mut message = Self {
            market: Name(update.market.clone()),
            start: Stamp(interval.start),
            end: Stamp(interval.end),
            issued_at: update.issued_at.map(Stamp),
            price: None,
            bid: None,
            ask: None,
            bids: None,
            asks: None,
        };
        if let Belief::Book(book) = belief {
            (message.bid, message.bids) = write_side(&book.bids);
            (message.ask, message.asks) = write_side(&book.asks);
        } else {
            message.price = Some(Price(belief.mean()));
        }
        message
    }

    pub(super) fn into_update(self) -> Result<Update, Rejection> {
        let interval = interval(self.start, self.end)?;
        if interval.end - interval.start > LONGEST_PRICE {
            return Err(RejectionKind::OutOfRange
                .because("end: the price covers more than five years; check `start` and `end`"));
        }
        let belief = self.belief(interval)?;
        let content = Content::Price(interval, belief);
        Ok(Update::new(
            self.market.0,
            self.issued_at.map(|it| it.0),
            content,
        ))
    }

    fn belief(&self, interval: Interval) -> Result<Belief, Rejection> {
        let is_book = self.bid.or(self.ask).is_some() || self.bids.is_some() || self.asks.is_some();
        if is_book {
            return Ok(Belief::Book(Arc::new(self.book(interval)?)));
        }
        match self.price {
            Some(price) => Ok(Belief::Point(price.0)),
            None => Err(RejectionKind::Malformed
                .because("there is no price; give `price`, `bid` and `ask`, or `bids` and `asks`")),
        }
    }

    fn book(&self, interval: Interval) -> Result<Book, Rejection> {
        let bids = read_side(Side::Sell, self.bids.as_deref(), self.bid.or(self.price))?;
        let asks = read_side(Side::Buy, self.asks.as_deref(), self.ask.or(self.price))?;
        // Buying at the ask now and selling at the bid a period later would print money that no
        // one pays.
        if let (Some(bid), Some(ask)) = (bids.first(), asks.first())
            && bid.price > ask.price
        {
            return Err(RejectionKind::Implausible.because(format_args!(
                "the bid {} is above the ask {}; are they swapped?",
                bid.price, ask.price
            )));
        }
        Ok(Book {
            bids,
            asks,
            seconds: interval.seconds(),
        })
    }
}

/// The levels that the store can trade with on `side`, best first: the ladder if there is one,
/// or else the single price.
fn read_side(
    side: Side,
    ladder: Option<&[BookLevel]>,
    single: Option<Price>,
) -> Result<Vec<Level>, Rejection> {
    let Some(ladder) = ladder else {
        return Ok(Vec::from_iter(single.map(|price| Level {
            price: price.0,
            quantity: None,
        })));
    };
    let field = match side {
        Side::Sell => "bids",
        Side::Buy => "asks",
    };
    check_count(field, ladder.len(), MAX_LEVELS, "levels")?;
    let mut levels: Vec<_> = ladder
        .iter()
        .filter(|level| level.quantity.0 > 0.0)
        .map(|level| Level {
            price: level.price.0,
            quantity: Some(level.quantity.0),
        })
        .collect();
    match side {
        Side::Sell => levels.sort_by(|a, b| b.price.total_cmp(&a.price)),
        Side::Buy => levels.sort_by(|a, b| a.price.total_cmp(&b.price)),
    }
    Ok(levels)
}

/// One side of a book, as a single price if its depth has no limit, and as a ladder if it has.
fn write_side(levels: &[Level]) -> (Option<Price>, Option<Vec<BookLevel>>) {
    let mut ladder = Vec::new();
    for level in levels {
        let price = Price(level.price);
        match level.quantity.map(Quantity) {
            Some(quantity) => ladder.push(BookLevel { price, quantity }),
            None => return (Some(price), None),
        }
    }
    (None, Some(ladder))
}
