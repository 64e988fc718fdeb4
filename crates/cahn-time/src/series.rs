//! A price series, as a file gives it.

use chrono::{DateTime, Utc};

use crate::Interval;

/// A price for the interval `[start, end)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PricePoint {
    /// The first instant.
    pub start: DateTime<Utc>,
    /// The first instant after the interval.
    pub end: DateTime<Utc>,
    /// Money for each unit of energy.
    pub price: f64,
}

impl PricePoint {
    /// The time that it prices.
    pub fn interval(&self) -> Interval {
        Interval {
            start: self.start,
            end: self.end,
        }
    }
}

/// One market's history.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Series {
    /// Realised prices: ascending, never overlapping, possibly with gaps.
    pub prices: Vec<PricePoint>,
    /// Forecast prices, each with its issue time if the file gave one: by issue time, then by start.
    pub forecasts: Vec<(Option<DateTime<Utc>>, PricePoint)>,
}
