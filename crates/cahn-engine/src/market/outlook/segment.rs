//! The parts that an outlook is made of, and those that make up one period.

use cahn_time::Time;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::market::belief::Belief;
use crate::market::timeline::{Millis, MillisConverter, Piece};

/// `(probability, price)` pairs, by rising price.
pub type Distribution = Vec<(f64, f64)>;

/// Where prices came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    /// Realised prices or firm quotes.
    Price,
    /// A forecast.
    Forecast,
    /// The last price known, carried over a gap.
    Carried,
}

/// One belief's say in the price of `[start, end)`.
#[derive(Clone, Copy, Debug)]
pub(in crate::market) struct Segment<'a> {
    pub start: Millis,
    pub end: Millis,
    /// Its share among the segments of the same time: 1, unless forecast sources are blended.
    pub weight: f64,
    pub piece: &'a Piece,
    /// The faded forecast error, which is added to every price.
    pub shift: f64,
    pub origin: Origin,
    /// The position of its forecast source.
    pub source: Option<u8>,
}

impl<'a> Segment<'a> {
    pub(super) fn new(piece: &'a Piece, start: Millis, end: Millis, origin: Origin) -> Self {
        Self {
            start,
            end,
            weight: 1.0,
            piece,
            shift: 0.0,
            origin,
            source: None,
        }
    }

    pub(in crate::market) fn belief(&self) -> &'a Belief {
        &self.piece.belief
    }
}

/// Gives each period between some edges its segments, or `None` if any part of it has no price.
pub(super) struct Periods<'s, 'a> {
    /// All that the periods still to come may need.
    segments: &'s [Segment<'a>],
    next_start: Millis,
    ends: std::slice::Iter<'s, Time>,
    converter: MillisConverter,
}

impl<'s, 'a> Periods<'s, 'a> {
    pub(super) fn new(segments: &'s [Segment<'a>], edges: &'s [Time]) -> Self {
        Self {
            segments,
            next_start: edges[0].timestamp_millis(),
            ends: edges[1..].iter(),
            converter: MillisConverter::new(edges[0]),
        }
    }
}

impl<'s, 'a> Iterator for Periods<'s, 'a> {
    type Item = Option<PeriodPrices<'s, 'a>>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let start = self.next_start;
        let end = self.converter.millis(*self.ends.next()?);
        self.next_start = end;

        // Mostly the next segment is the period's own, and its only one.
        if let [own, later @ ..] = self.segments
            && own.start == start
            && own.end == end
            && later.first().is_none_or(|next| next.start >= end)
        {
            self.segments = later;
            let segments = std::slice::from_ref(own);
            return Some(Some(PeriodPrices {
                segments,
                start,
                end,
            }));
        }
        let ended = self
            .segments
            .iter()
            .take_while(|it| it.end <= start)
            .count();
        self.segments = &self.segments[ended..];
        let overlapping = self.segments.iter().take_while(|it| it.start < end).count();
        Some(PeriodPrices::new(&self.segments[..overlapping], start, end))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.ends.size_hint()
    }
}

/// The segments that price all of one period.
#[derive(Clone, Copy)]
pub(in crate::market) struct PeriodPrices<'s, 'a> {
    segments: &'s [Segment<'a>],
    start: Millis,
    end: Millis,
}

impl<'s, 'a> PeriodPrices<'s, 'a> {
    /// `None` if `segments`, which are in order of time, leave a gap in `[start, end)`.
    #[inline]
    pub(super) fn new(segments: &'s [Segment<'a>], start: Millis, end: Millis) -> Option<Self> {
        let mut priced_until = start;
        for segment in segments {
            if segment.start <= priced_until {
                priced_until = priced_until.max(segment.end);
            }
        }
        (priced_until >= end).then_some(Self {
            segments,
            start,
            end,
        })
    }

    /// The price, in the usual case that one holds for all of the period and needs no weight.
    #[inline]
    pub(in crate::market) fn only_price(self) -> Option<f64> {
        let [only] = self.segments else {
            return None;
        };
        match only.belief() {
            Belief::Point(price) => Some(price + only.shift),
            _ => None,
        }
    }

    /// The period's length.
    pub(in crate::market) fn seconds(self) -> f64 {
        (self.end - self.start) as f64 / 1e3
    }

    /// Each segment with its share of the period. Delivery is even, so shares go by time.
    pub(in crate::market) fn shares(self) -> impl Iterator<Item = (f64, &'s Segment<'a>)> {
        self.segments.iter().map(move |segment| {
            let overlap = segment.end.min(self.end) - segment.start.max(self.start);
            let share_of_time = overlap as f64 / (self.end - self.start) as f64;
            (segment.weight * share_of_time, segment)
        })
    }

    /// The expected price, with no forecast error added.
    pub(super) fn unshifted_mean(self) -> f64 {
        self.shares()
            .map(|(share, segment)| share * segment.belief().mean())
            .sum()
    }

    /// The price's distribution, over time and scenarios.
    pub(super) fn distribution(self) -> Distribution {
        let mut outcomes = Distribution::new();
        for (share, segment) in self.shares() {
            for (probability, price) in segment.belief().outcomes() {
                outcomes.push((share * probability, price + segment.shift));
            }
        }
        outcomes.sort_by(|a, b| a.1.total_cmp(&b.1));

        let mut merged = Distribution::with_capacity(outcomes.len());
        for (probability, price) in outcomes {
            match merged.last_mut() {
                Some((total, last_price)) if *last_price == price => *total += probability,
                _ => merged.push((probability, price)),
            }
        }
        merged
    }
}
