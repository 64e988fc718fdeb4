//! News about a market.

use std::ops::RangeInclusive;

use cahn_time::{Interval, Time};
use chrono::TimeDelta;

use super::belief::{Belief, Scenario};
use super::books::BookOrder;
use super::profile::Rates;

/// A price or a forecast for one market.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Update {
    /// The market's name.
    pub market: String,
    /// Of two updates for the same time, the later issue wins. Where either has none, the later
    /// arrival does.
    pub issued_at: Option<Time>,
    /// What it says.
    pub content: Content,
    /// A warning that its message has a field which looks misspelt.
    pub doubt: Option<String>,
    /// When its message was sent, if a driver knows. A book with no issue time ages from this.
    pub sent_at: Option<Time>,
}

/// What an [`Update`] says.
#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    /// A realised price or a firm quote, which beats any forecast.
    Price(Interval, Belief),
    /// One order of the book for an interval.
    BookOrder(Interval, BookOrder),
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
    /// A site's generation or load. The update's `market` is then the profile's name.
    Profile(Rates),
}

impl Update {
    pub(crate) fn new(market: String, issued_at: Option<Time>, content: Content) -> Self {
        Self {
            market,
            issued_at,
            content,
            doubt: None,
            sent_at: None,
        }
    }

    /// A realised price.
    pub fn price(market: &str, interval: Interval, price: f64) -> Self {
        let content = Content::Price(interval, Belief::Point(price));
        Self::new(market.into(), None, content)
    }

    /// A point forecast for one interval.
    pub fn forecast(market: &str, issued_at: Time, interval: Interval, price: f64) -> Self {
        let scenario = Scenario {
            weight: 1.0,
            prices: vec![price],
        };
        let content = Content::Forecast {
            source: None,
            start: interval.start,
            step: interval.end - interval.start,
            scenarios: vec![scenario],
        };
        Self::new(market.into(), Some(issued_at), content)
    }

    /// A profile's mean rate over one interval.
    pub fn profile(name: &str, issued_at: Time, interval: Interval, rate: f64) -> Self {
        let rates = Rates {
            start: interval.start,
            step: interval.end - interval.start,
            values: vec![rate],
        };
        Self::new(name.into(), Some(issued_at), Content::Profile(rates))
    }

    /// The time that it prices.
    pub(crate) fn interval(&self) -> Interval {
        match self.content {
            Content::Price(interval, _) | Content::BookOrder(interval, _) => interval,
            Content::Profile(ref rates) => rates.interval(),
            Content::Forecast {
                start,
                step,
                ref scenarios,
                ..
            } => Interval {
                start,
                end: start + step * Scenario::steps(scenarios) as i32,
            },
        }
    }

    /// The market's name.
    pub fn market(&self) -> &str {
        &self.market
    }

    /// Whether it gives bids and asks. Those go stale, so a live driver gives one with no
    /// `issued_at` the time of its arrival.
    pub fn is_book(&self) -> bool {
        matches!(
            self.content,
            Content::BookOrder(..) | Content::Price(_, Belief::Book(_))
        )
    }

    /// The first of its prices that lies outside `band`.
    pub(super) fn first_price_outside(&self, band: &RangeInclusive<f64>) -> Option<f64> {
        match &self.content {
            Content::Profile(_) => None,
            Content::Price(_, Belief::Book(book)) => {
                let levels = book.bids.iter().chain(&book.asks);
                first_outside(levels.map(|level| level.price), band)
            }
            Content::BookOrder(_, order) => {
                // The price of an order that is removed does not matter.
                (order.quantity > 0.0 && !band.contains(&order.price)).then_some(order.price)
            }
            Content::Price(_, belief) => {
                first_outside(belief.outcomes().map(|(_, price)| price), band)
            }
            Content::Forecast { scenarios, .. } => {
                let prices = scenarios.iter().flat_map(|scenario| &scenario.prices);
                first_outside(prices.copied(), band)
            }
        }
    }
}

fn first_outside(mut prices: impl Iterator<Item = f64>, band: &RangeInclusive<f64>) -> Option<f64> {
    prices.find(|price| !band.contains(price))
}
