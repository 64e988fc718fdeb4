//! What is held true of a price: one number, an order book, or several outcomes.

use std::sync::Arc;

use cahn_solver::problem::Side;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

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

impl Scenario {
    /// Reads `(level, prices)` quantiles of one length as scenarios.
    ///
    /// Each gets the probability that lies nearer to its level than to any other. Where quantiles
    /// cross, their prices are put back in order.
    pub(crate) fn from_quantiles(mut quantiles: Vec<(f64, Vec<f64>)>) -> Vec<Self> {
        quantiles.sort_by(|a, b| a.0.total_cmp(&b.0));
        let levels: Vec<f64> = quantiles.iter().map(|(level, _)| *level).collect();

        let mut scenarios = Vec::with_capacity(quantiles.len());
        let mut from = 0.0;
        for (index, (level, prices)) in quantiles.into_iter().enumerate() {
            let to = match levels.get(index + 1) {
                Some(&next) => level.midpoint(next),
                None => 1.0,
            };
            scenarios.push(Self {
                weight: to - from,
                prices,
            });
            from = to;
        }
        Self::uncross(&mut scenarios);
        scenarios
    }

    /// How many steps `scenarios`, which are all of one length, have.
    pub(super) fn steps(scenarios: &[Self]) -> usize {
        scenarios.first().map_or(0, |first| first.prices.len())
    }

    /// Sorts each step's prices, so that no scenario is ever below the one before.
    fn uncross(scenarios: &mut [Self]) {
        for step in 0..Self::steps(scenarios) {
            let mut sorted: Vec<f64> = scenarios.iter().map(|it| it.prices[step]).collect();
            sorted.sort_by(f64::total_cmp);
            for (scenario, price) in scenarios.iter_mut().zip(sorted) {
                scenario.prices[step] = price;
            }
        }
    }
}

impl Belief {
    /// What `scenarios` say of one step.
    pub(super) fn at_step(scenarios: &[Scenario], step: usize) -> Self {
        if let [only] = scenarios {
            return Self::Point(only.prices[step]);
        }
        let total: f64 = scenarios.iter().map(|scenario| scenario.weight).sum();
        let outcomes = scenarios
            .iter()
            .map(|scenario| (scenario.weight / total, scenario.prices[step]));
        Self::Mixture(outcomes.collect())
    }

    /// `(probability, price)` pairs. A book counts as the middle of its best bid and ask, and an
    /// empty book has none.
    pub(super) fn outcomes(&self) -> impl Iterator<Item = (f64, f64)> {
        let certain = match self {
            Self::Point(price) => Some(*price),
            Self::Book(book) => book.middle(),
            Self::Mixture(_) => None,
        };
        let uncertain: &[(f64, f64)] = match self {
            Self::Mixture(outcomes) => outcomes,
            Self::Point(_) | Self::Book(_) => &[],
        };
        let certain = certain.map(|price| (1.0, price));
        certain.into_iter().chain(uncertain.iter().copied())
    }

    /// Whether it names any price.
    pub(super) fn has_price(&self) -> bool {
        self.outcomes().next().is_some()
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

    /// The expected price.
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

    /// Halfway between the best bid and the best ask, or the one of them that there is.
    fn middle(&self) -> Option<f64> {
        match (self.bids.first(), self.asks.first()) {
            (Some(bid), Some(ask)) => Some(bid.price.midpoint(ask.price)),
            (Some(only), None) | (None, Some(only)) => Some(only.price),
            (None, None) => None,
        }
    }
}
