//! The expected price of a trade in one period.
//!
//! This is the expectation of the payoff, not the payoff at the expected price. The two differ
//! where a contract has a strike, a floor or a cap.

use cahn_solver::problem::Side;
use cahn_time::Time;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::belief::{Belief, Book, Level};
use super::outlook::{Outlook, PeriodPrices};
use crate::tolerance::{DEPTH_ROUNDING, SAME_DEPTH};

/// How a unit's price follows from the market's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Contract {
    /// The price is the market's excess over this, or 0. The floor and the cap apply to that.
    pub strike: Option<f64>,
    /// The least price.
    pub floor: Option<f64>,
    /// The most price.
    pub cap: Option<f64>,
}

impl Contract {
    /// A unit's price when the market's is `market_price`.
    pub(crate) fn price(&self, market_price: f64) -> f64 {
        let mut price = market_price;
        if let Some(strike) = self.strike {
            price = (price - strike).max(0.0);
        }
        if let Some(floor) = self.floor {
            price = price.max(floor);
        }
        if let Some(cap) = self.cap {
            price = price.min(cap);
        }
        price
    }
}

/// What a unit is expected to fetch or cost, before fees.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Quote {
    /// One price for any quantity.
    Price(f64),
    /// Levels, best first, past which nothing can be traded.
    Depth(Box<[Level]>),
    /// No price is known.
    Missing,
}

impl Quote {
    /// The price of the first unit.
    #[inline]
    pub fn best(&self) -> Option<f64> {
        self.mean(0.0, 0.0)
    }

    /// The mean price of the units between two quantities.
    ///
    /// Those past the book's depth go at its last level's price.
    #[inline]
    pub fn mean(&self, from: f64, to: f64) -> Option<f64> {
        match self {
            Self::Price(price) => Some(*price),
            Self::Depth(levels) => mean_price(levels, from, to),
            Self::Missing => None,
        }
    }

    /// The quantities at which the price changes. The last is the most that can be traded.
    pub fn depths(&self) -> Vec<f64> {
        match self {
            Self::Depth(levels) if levels.is_empty() => vec![0.0],
            Self::Depth(levels) => depths(levels).collect(),
            Self::Price(_) | Self::Missing => vec![f64::INFINITY],
        }
    }
}

/// The quantity on offer at each level and all the better ones.
fn depths(levels: &[Level]) -> impl Iterator<Item = f64> {
    levels.iter().scan(0.0, |depth, level| {
        *depth += level.quantity.unwrap_or(f64::INFINITY);
        Some(*depth)
    })
}

fn mean_price(levels: &[Level], from: f64, to: f64) -> Option<f64> {
    // The units from `from` to `reached` come to `cash`.
    let mut reached = from;
    let mut cash = 0.0;
    for (index, (level, depth)) in levels.iter().zip(depths(levels)).enumerate() {
        let is_last_needed = to <= depth * (1.0 + DEPTH_ROUNDING) || index + 1 == levels.len();
        if !is_last_needed {
            cash += level.price * (depth - reached).max(0.0);
            reached = reached.max(depth);
            continue;
        }
        // Within one level the mean is its price, even of no units at all.
        if reached <= from * (1.0 + DEPTH_ROUNDING) {
            return Some(level.price);
        }
        cash += level.price * (to - reached);
        return Some(cash / (to - from));
    }
    None
}

impl Outlook<'_> {
    /// A quote for each period between `edges`.
    pub fn quotes(&self, edges: &[Time], side: Side, contract: &Contract) -> Vec<Quote> {
        let mut quotes = vec![Quote::Missing; edges.len() - 1];
        for (quote, period) in quotes.iter_mut().zip(self.periods(edges)) {
            let Some(period) = period else {
                continue;
            };
            match period.only_price() {
                Some(price) => *quote = Quote::Price(contract.price(price)),
                None => *quote = weighted_quote(period, side, contract),
            }
        }
        quotes
    }
}

/// One side of a book that holds for part of a period.
struct WeightedBook {
    /// Its share of the period.
    share: f64,
    quote: Quote,
}

fn weighted_quote(period: PeriodPrices<'_, '_>, side: Side, contract: &Contract) -> Quote {
    let mut price = 0.0;
    let mut books = Vec::new();
    for (share, segment) in period.shares() {
        if let Belief::Book(book) = segment.belief() {
            let quote = book_quote(book, side, contract, period.seconds());
            books.push(WeightedBook { share, quote });
        } else {
            let belief = segment.belief();
            price += share * belief.expect(|price| contract.price(price + segment.shift));
        }
    }
    if books.is_empty() {
        Quote::Price(price)
    } else {
        blend(price, &books)
    }
}

/// One side of a book, as it would be if its rates held for `seconds`.
fn book_quote(book: &Book, side: Side, contract: &Contract, seconds: f64) -> Quote {
    let scale = seconds / book.seconds;
    let levels = book.levels(side).iter().map(|level| Level {
        price: contract.price(level.price),
        quantity: level.quantity.map(|quantity| quantity * scale),
    });
    Quote::Depth(levels.collect())
}

/// One quote for a period whose parts have different books.
///
/// Delivery is even through the period, so a trade goes equally deep into each book. The parts
/// that have a plain price add `base_price` to every level.
fn blend(base_price: f64, books: &[WeightedBook]) -> Quote {
    let mut levels = Vec::new();
    for ends in shared_depths(books).windows(2) {
        let (from, to) = (ends[0], ends[1]);
        let from_books: f64 = books
            .iter()
            .filter_map(|book| Some(book.share * book.quote.mean(from, to)?))
            .sum();
        let quantity = to - from;
        levels.push(Level {
            price: base_price + from_books,
            quantity: quantity.is_finite().then_some(quantity),
        });
    }
    match levels.as_slice() {
        [only] if only.quantity.is_none() => Quote::Price(only.price),
        _ => Quote::Depth(levels.into()),
    }
}

/// Zero, and each depth at which any book's price changes, as far as the thinnest book goes.
fn shared_depths(books: &[WeightedBook]) -> Vec<f64> {
    let mut depths = vec![0.0];
    let mut thinnest = f64::INFINITY;
    for book in books {
        let of_book = book.quote.depths();
        if let Some(&deepest) = of_book.last() {
            thinnest = thinnest.min(deepest);
        }
        depths.extend(of_book);
    }
    depths.retain(|&depth| depth <= thinnest);
    depths.sort_by(f64::total_cmp);
    depths.dedup_by(|later, earlier| *later <= *earlier * (1.0 + SAME_DEPTH));
    depths
}
