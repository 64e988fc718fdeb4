//! News about a market.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};
use chrono::TimeDelta;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A price or a forecast for one market.
#[derive(Clone, Debug, PartialEq)]
pub struct Update {
    /// The market's name.
    pub market: String,
    /// Of two updates for the same time, the later issue wins. Where either has none, the later arrival does.
    pub issued_at: Option<Time>,
    /// What it says.
    pub content: Content,
}

/// What an [`Update`] says.
#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    /// A realised price or a firm quote, which beats any forecast.
    Price(Interval, Belief),
    /// Prices for consecutive steps.
    Forecast {
        /// Who made it. Each source's latest word is kept apart.
        source: Option<String>,
        /// The start of the first step.
        start: Time,
        /// The length of each step.
        step: TimeDelta,
        /// At least one, all of one length.
        scenarios: Vec<Scenario>,
    },
}

/// One course that prices may take.
#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    /// Its likelihood, relative to the others'.
    pub weight: f64,
    /// A price for each step.
    pub prices: Vec<f64>,
}

/// What is held true of the price in one interval.
#[derive(Clone, Debug, PartialEq)]
pub enum Belief {
    /// One price, for any quantity on either side.
    Point(f64),
    /// Bids and asks.
    Book(Arc<Book>),
    /// `(probability, price)` pairs.
    Mixture(Arc<[(f64, f64)]>),
}

/// The two sides of an order book, each with its best level first.
#[derive(Clone, Debug, PartialEq)]
pub struct Book {
    /// What the store can sell to.
    pub bids: Vec<Level>,
    /// What the store can buy from.
    pub asks: Vec<Level>,
    /// The length of the interval that the quantities are spread over.
    pub seconds: f64,
}

/// A quantity on offer at a price.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Level {
    /// The price per unit.
    pub price: f64,
    /// The volume over the whole interval. Without it there is no limit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub quantity: Option<f64>,
}

impl Update {
    /// A realised price.
    pub fn price(market: &str, interval: Interval, price: f64) -> Self {
        Self {
            market: market.into(),
            issued_at: None,
            content: Content::Price(interval, Belief::Point(price)),
        }
    }

    /// A point forecast for one interval.
    pub fn forecast(market: &str, issued_at: Time, interval: Interval, price: f64) -> Self {
        let (start, step) = (interval.start, interval.end - interval.start);
        let scenarios = vec![Scenario {
            weight: 1.0,
            prices: vec![price],
        }];
        let content = Content::Forecast {
            source: None,
            start,
            step,
            scenarios,
        };
        Self {
            market: market.into(),
            issued_at: Some(issued_at),
            content,
        }
    }

    /// The market's name.
    pub fn market(&self) -> &str {
        &self.market
    }

    /// The first of its prices that `is_wanted` picks.
    pub(crate) fn find_price(&self, is_wanted: impl Fn(f64) -> bool) -> Option<f64> {
        let is_wanted = |&price: &f64| is_wanted(price);
        match &self.content {
            Content::Price(_, Belief::Book(book)) => book
                .bids
                .iter()
                .chain(&book.asks)
                .map(|level| level.price)
                .find(is_wanted),
            Content::Price(_, belief) => belief.outcomes().map(|(_, price)| price).find(is_wanted),
            Content::Forecast { scenarios, .. } => scenarios
                .iter()
                .flat_map(|scenario| scenario.prices.iter().copied())
                .find(is_wanted),
        }
    }
}

impl Scenario {
    /// Reads `(level, prices)` quantiles of one length as scenarios: each gets the probability nearest to its level.
    /// Where quantiles cross, their prices are put back in order.
    pub(crate) fn from_quantiles(mut quantiles: Vec<(f64, Vec<f64>)>) -> Vec<Self> {
        quantiles.sort_by(|a, b| a.0.total_cmp(&b.0));
        for step in 0..quantiles.first().map_or(0, |(_, prices)| prices.len()) {
            let mut sorted: Vec<f64> = quantiles.iter().map(|(_, prices)| prices[step]).collect();
            sorted.sort_by(f64::total_cmp);
            quantiles
                .iter_mut()
                .zip(sorted)
                .for_each(|((_, prices), price)| prices[step] = price);
        }
        let midpoints = quantiles
            .windows(2)
            .map(|pair| f64::midpoint(pair[0].0, pair[1].0));
        let edges: Vec<f64> = [0.0].into_iter().chain(midpoints).chain([1.0]).collect();
        let weighted = quantiles.into_iter().zip(edges.windows(2));
        weighted
            .map(|((_, prices), edges)| Self {
                weight: edges[1] - edges[0],
                prices,
            })
            .collect()
    }
}

impl Belief {
    /// What `scenarios` say of one step.
    pub(super) fn at_step(scenarios: &[Scenario], step: usize) -> Self {
        if let [only] = scenarios {
            return Self::Point(only.prices[step]);
        }
        let total: f64 = scenarios.iter().map(|scenario| scenario.weight).sum();
        Self::Mixture(
            scenarios
                .iter()
                .map(|scenario| (scenario.weight / total, scenario.prices[step]))
                .collect(),
        )
    }

    /// `(probability, price)` pairs. A book counts as the middle of its best bid and ask.
    pub(super) fn outcomes(&self) -> impl Iterator<Item = (f64, f64)> {
        let (certain, uncertain) = match self {
            Self::Point(price) => (Some(*price), &[][..]),
            Self::Book(book) => (book.middle(), &[][..]),
            Self::Mixture(outcomes) => (None, &**outcomes),
        };
        certain
            .map(|price| (1.0, price))
            .into_iter()
            .chain(uncertain.iter().copied())
    }

    /// The expectation of `payoff(price)`.
    pub(super) fn expect(&self, payoff: impl Fn(f64) -> f64) -> f64 {
        match self {
            Self::Point(price) => payoff(*price),
            _ => self
                .outcomes()
                .map(|(probability, price)| probability * payoff(price))
                .sum(),
        }
    }

    pub(crate) fn mean(&self) -> f64 {
        self.expect(|price| price)
    }

    /// How many prices it holds.
    pub(super) fn size(&self) -> usize {
        match self {
            Self::Point(_) => 1,
            Self::Book(book) => 1 + book.bids.len() + book.asks.len(),
            Self::Mixture(outcomes) => outcomes.len(),
        }
    }
}

impl Book {
    /// The levels that the store trades with on `side`.
    pub(super) fn levels(&self, side: Side) -> &[Level] {
        match side {
            Side::Sell => &self.bids,
            Side::Buy => &self.asks,
        }
    }

    fn middle(&self) -> Option<f64> {
        self.bids
            .first()
            .into_iter()
            .chain(self.asks.first())
            .map(|level| level.price)
            .reduce(f64::midpoint)
    }
}
