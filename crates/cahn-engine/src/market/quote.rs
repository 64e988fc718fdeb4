//! The expected price of a trade in one period: the expectation of the payoff, not the payoff at the expected price.

use cahn_solver::problem::Side;
use cahn_time::Time;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::outlook::Cover;
use super::{Belief, Book, Level, Outlook};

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
    fn price(&self, market_price: f64) -> f64 {
        let price = self
            .strike
            .map_or(market_price, |strike| (market_price - strike).max(0.0));
        let price = self.floor.map_or(price, |floor| price.max(floor));
        self.cap.map_or(price, |cap| price.min(cap))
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
    pub fn best(&self) -> Option<f64> {
        self.mean(0.0, 0.0)
    }

    /// The mean price of the units between two quantities. Those past the depth go at the last level's.
    pub fn mean(&self, from: f64, to: f64) -> Option<f64> {
        let levels = match self {
            Self::Price(price) => return Some(*price),
            Self::Depth(levels) => levels,
            Self::Missing => return None,
        };
        let (mut reached, mut sum) = (from, 0.0);
        for (index, (depth, price)) in depths(levels).enumerate() {
            if to <= depth * (1.0 + 1e-12) || index + 1 == levels.len() {
                let is_one_level = reached <= from * (1.0 + 1e-12);
                return Some(if is_one_level {
                    price
                } else {
                    (sum + price * (to - reached)) / (to - from)
                });
            }
            sum += price * (depth - reached).max(0.0);
            reached = reached.max(depth);
        }
        None
    }

    /// The quantities at which the price changes. The last is the most that can be traded.
    pub fn depths(&self) -> Vec<f64> {
        match self {
            Self::Depth(levels) if levels.is_empty() => vec![0.0],
            Self::Depth(levels) => depths(levels).map(|(depth, _)| depth).collect(),
            Self::Price(_) | Self::Missing => vec![f64::INFINITY],
        }
    }
}

/// Each level's cumulative quantity, and its price.
fn depths(levels: &[Level]) -> impl Iterator<Item = (f64, f64)> {
    levels.iter().scan(0.0, |depth, level| {
        *depth += level.quantity.unwrap_or(f64::INFINITY);
        Some((*depth, level.price))
    })
}

impl Outlook<'_> {
    /// A quote for each period between `edges`.
    pub fn quotes(&self, edges: &[Time], side: Side, contract: &Contract) -> Vec<Quote> {
        self.covers(edges)
            .map(|cover| cover.map_or(Quote::Missing, |cover| quote(cover, side, contract)))
            .collect()
    }
}

fn quote(cover: Cover<'_, '_>, side: Side, contract: &Contract) -> Quote {
    if let [only] = cover.strands
        && let Belief::Point(price) = only.belief()
    {
        return Quote::Price(contract.price(price + only.shift));
    }
    let (mut price, mut books) = (0.0, Vec::new());
    for (weight, strand) in cover.weighted() {
        match strand.belief() {
            Belief::Book(book) => {
                books.push((weight, ladder(book, side, contract, cover.seconds())))
            }
            belief => price += weight * belief.expect(|price| contract.price(price + strand.shift)),
        }
    }
    if books.is_empty() {
        Quote::Price(price)
    } else {
        blend(price, &books)
    }
}

/// One side of a book, as it would be if its rates held for `seconds`.
fn ladder(book: &Book, side: Side, contract: &Contract, seconds: f64) -> Quote {
    let scaled = |level: &Level| Level {
        price: contract.price(level.price),
        quantity: level
            .quantity
            .map(|quantity| quantity * (seconds / book.seconds)),
    };
    Quote::Depth(book.levels(side).iter().map(scaled).collect())
}

/// An even delivery goes equally deep into the book of each part of the period, and no deeper than the thinnest.
fn blend(base_price: f64, books: &[(f64, Quote)]) -> Quote {
    let each: Vec<Vec<f64>> = books.iter().map(|(_, book)| book.depths()).collect();
    let deepest = each
        .iter()
        .filter_map(|depths| depths.last().copied())
        .fold(f64::INFINITY, f64::min);
    let mut cuts: Vec<f64> = each
        .into_iter()
        .flatten()
        .filter(|&depth| depth <= deepest)
        .chain([0.0])
        .collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup_by(|later, earlier| *later <= *earlier * (1.0 + 1e-9));
    let level = |cut: &[f64]| {
        let prices = books
            .iter()
            .filter_map(|(weight, book)| Some(weight * book.mean(cut[0], cut[1])?));
        Level {
            price: base_price + prices.sum::<f64>(),
            quantity: Some(cut[1] - cut[0]).filter(|size| size.is_finite()),
        }
    };
    let levels: Box<[Level]> = cuts.windows(2).map(level).collect();
    match *levels {
        [
            Level {
                price,
                quantity: None,
            },
        ] => Quote::Price(price),
        _ => Quote::Depth(levels),
    }
}
