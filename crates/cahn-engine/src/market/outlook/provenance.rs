//! Which prices and forecasts an outlook rests on.

use std::sync::Arc;

use cahn_time::{Interval, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::segment::{Origin, Segment};
use crate::market::state::Source;
use crate::market::timeline::Millis;

/// A run of time whose prices came from one place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Provenance {
    /// The market.
    pub market: Arc<str>,
    /// Where its prices came from.
    pub origin: Origin,
    /// The forecast's source.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<Arc<str>>,
    /// The latest issue among them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub issued_at: Option<Time>,
    /// The time covered.
    #[serde(flatten)]
    pub interval: Interval,
}

/// A [`Provenance`] that is still growing.
struct Run {
    start: Millis,
    end: Millis,
    origin: Origin,
    source: Option<u8>,
    issued_at: Option<Millis>,
}

impl Run {
    fn new(segment: &Segment<'_>) -> Self {
        Self {
            start: segment.start,
            end: segment.end,
            origin: segment.origin,
            source: segment.source,
            issued_at: segment.piece.issued_at,
        }
    }

    fn goes_on_with(&self, segment: &Segment<'_>) -> bool {
        self.end == segment.start && self.origin == segment.origin && self.source == segment.source
    }

    fn extend(&mut self, segment: &Segment<'_>) {
        self.end = segment.end;
        self.issued_at = self.issued_at.max(segment.piece.issued_at);
    }

    fn describe(&self, market: &Arc<str>, sources: &[Source]) -> Provenance {
        let source = self.source.map(|index| &sources[usize::from(index)]);
        Provenance {
            market: Arc::clone(market),
            origin: self.origin,
            source: source.map(|source| Arc::clone(&source.name)),
            issued_at: self.issued_at.map(time),
            interval: Interval {
                start: time(self.start),
                end: time(self.end),
            },
        }
    }
}

/// Joins the `segments` of `market` into runs.
pub(super) fn of_segments(
    segments: &[Segment<'_>],
    market: &Arc<str>,
    sources: &[Source],
) -> Vec<Provenance> {
    let mut runs: Vec<Run> = Vec::new();
    for segment in segments {
        // At most one run for each source, and one of realised prices, can still be growing.
        let mut latest = runs.iter_mut().rev().take(sources.len() + 1);
        match latest.find(|run| run.goes_on_with(segment)) {
            Some(run) => run.extend(segment),
            None => runs.push(Run::new(segment)),
        }
    }
    runs.iter()
        .map(|run| run.describe(market, sources))
        .collect()
}

fn time(millis: Millis) -> Time {
    Time::from_timestamp_millis(millis).unwrap_or_default()
}
