//! What one market says about a window of time, as seen from a gate.

use std::sync::Arc;

use cahn_time::{Interval, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::timeline::{Millis, Piece};
use super::{Belief, Market};

/// `(probability, price)` pairs, by rising price.
pub type Distribution = Vec<(f64, f64)>;

/// Realised prices where there are any, and the weighted forecasts elsewhere.
#[derive(Debug)]
pub struct Outlook<'a> {
    market: &'a Market,
    /// In order of time. Strands that overlap have the same start and end, and weights that sum to 1.
    strands: Vec<Strand<'a>>,
    /// What was issued before this is stale.
    fresh_from: Millis,
    has_stale: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Strand<'a> {
    start: Millis,
    end: Millis,
    weight: f64,
    piece: &'a Piece,
    /// The faded forecast error, which is added to every price.
    pub shift: f64,
    origin: Origin,
    /// The position of its forecast source.
    source: Option<u8>,
}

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

/// The strands that cover one period.
#[derive(Clone, Copy)]
pub(super) struct Cover<'s, 'a> {
    pub strands: &'s [Strand<'a>],
    start: Millis,
    end: Millis,
}

impl Market {
    /// What is known of `window`, leaving out what is stale at `gate`.
    pub fn outlook(&self, window: Interval, gate: Time) -> Outlook<'_> {
        let fresh_from = self
            .settings
            .max_age
            .map_or(Millis::MIN, |age| (gate - age.0).timestamp_millis());
        let (start, end) = (
            window.start.timestamp_millis(),
            window.end.timestamp_millis(),
        );
        let mut outlook = Outlook {
            market: self,
            strands: Vec::with_capacity(64),
            fresh_from,
            has_stale: false,
        };
        let mut from = start;
        for piece in self.realised.within(start, end) {
            if outlook.is_stale_quote(piece) {
                outlook.has_stale = true;
                continue;
            }
            outlook.push_forecasts(from, piece.start);
            from = piece.end.min(end);
            outlook.strands.push(Strand::new(
                piece,
                piece.start.max(start),
                from,
                Origin::Price,
            ));
        }
        outlook.push_forecasts(from, end);
        outlook.fade_error(end);
        outlook
    }

    /// The last realised piece before `time`, and by how much its price beat the forecast.
    fn last_error(&self, time: Millis) -> Option<(&Piece, f64)> {
        let piece = self
            .realised
            .last_before(time)
            .filter(|piece| piece.belief.outcomes().next().is_some())?;
        let mut forecast = Outlook {
            market: self,
            strands: Vec::new(),
            fresh_from: Millis::MIN,
            has_stale: false,
        };
        forecast.push_forecasts(piece.start, piece.end);
        let cover = Cover::new(&forecast.strands, piece.start, piece.end)?;
        let expected: f64 = cover
            .weighted()
            .map(|(weight, strand)| weight * strand.belief().mean())
            .sum();
        Some((piece, piece.belief.mean() - expected))
    }
}

impl<'a> Outlook<'a> {
    /// Whether anything was left out as stale, with nothing fresh in its place.
    pub fn has_stale(&self) -> bool {
        self.has_stale
    }

    /// Whether all that it holds before `time` is realised.
    pub fn is_realised_until(&self, time: Time) -> bool {
        let end = time.timestamp_millis();
        self.strands
            .iter()
            .take_while(|strand| strand.start < end)
            .all(|strand| strand.origin == Origin::Price)
    }

    /// The start of the first stretch that [`Self::carry_over_gaps`] filled.
    pub fn first_carried(&self) -> Option<Time> {
        Time::from_timestamp_millis(
            self.strands
                .iter()
                .find(|strand| strand.origin == Origin::Carried)?
                .start,
        )
    }

    /// Gives every gap in `window` the price before it.
    pub fn carry_over_gaps(&mut self, window: Interval) {
        let (mut from, end) = (
            window.start.timestamp_millis(),
            window.end.timestamp_millis(),
        );
        let before = self
            .market
            .realised
            .last_before(from)
            .filter(|piece| !self.is_stale_quote(piece));
        let before = before.map(|piece| Strand::new(piece, from, from, Origin::Carried));
        let (known, mut last) = (std::mem::take(&mut self.strands), before.as_slice());
        for group in known.chunk_by(|a, b| a.start == b.start).chain([&[][..]]) {
            let to = group.first().map_or(end, |strand| strand.start);
            let carried = last.iter().map(|&strand| Strand {
                start: from,
                end: to,
                origin: Origin::Carried,
                ..strand
            });
            self.strands
                .extend(carried.filter(|_| from < to).chain(group.iter().copied()));
            (from, last) = (group.first().map_or(end, |strand| strand.end), group);
        }
    }

    /// The price's distribution in each period between `edges`, over time and scenarios. Empty where it is unknown.
    pub fn distributions(&self, edges: &[Time]) -> Vec<Distribution> {
        let distribution = |cover: Cover<'_, '_>| {
            let mut outcomes = Distribution::new();
            for (weight, strand) in cover.weighted() {
                outcomes.extend(
                    strand
                        .belief()
                        .outcomes()
                        .map(|(chance, price)| (weight * chance, price + strand.shift)),
                );
            }
            outcomes.sort_by(|a, b| a.1.total_cmp(&b.1));
            let merged = outcomes.chunk_by(|a, b| a.1 == b.1);
            merged
                .map(|same| (same.iter().map(|outcome| outcome.0).sum(), same[0].1))
                .collect()
        };
        self.covers(edges)
            .map(|cover| cover.map(distribution).unwrap_or_default())
            .collect()
    }

    /// Which prices and forecasts it holds, for the market called `name`.
    pub fn provenance(&self, name: &Arc<str>) -> Vec<Provenance> {
        let mut runs: Vec<(Strand<'_>, Option<Millis>)> = Vec::new();
        for strand in &self.strands {
            let goes_on = |run: &Strand<'_>| {
                (run.end, run.origin, run.source) == (strand.start, strand.origin, strand.source)
            };
            match runs
                .iter_mut()
                .rev()
                .take(self.market.sources.len() + 1)
                .find(|(run, _)| goes_on(run))
            {
                Some((run, issued_at)) => {
                    (run.end, *issued_at) = (strand.end, strand.piece.issued_at.max(*issued_at))
                }
                None => runs.push((*strand, strand.piece.issued_at)),
            }
        }
        let time = |millis| Time::from_timestamp_millis(millis).unwrap_or_default();
        let describe = |(run, issued_at): (Strand<'_>, Option<Millis>)| Provenance {
            market: Arc::clone(name),
            origin: run.origin,
            source: run
                .source
                .map(|index| Arc::clone(&self.market.sources[usize::from(index)].name)),
            issued_at: issued_at.map(time),
            interval: Interval {
                start: time(run.start),
                end: time(run.end),
            },
        };
        runs.into_iter().map(describe).collect()
    }

    /// The strands of each period between `edges`, or `None` if any part of it has no price.
    pub(super) fn covers<'s>(
        &'s self,
        edges: &'s [Time],
    ) -> impl Iterator<Item = Option<Cover<'s, 'a>>> {
        let (mut rest, mut start) = (self.strands.as_slice(), edges[0].timestamp_millis());
        edges[1..].iter().map(move |edge| {
            let end = edge.timestamp_millis();
            rest = &rest[rest.iter().take_while(|strand| strand.end <= start).count()..];
            let overlapping = rest.iter().take_while(|strand| strand.start < end).count();
            Cover::new(
                &rest[..overlapping],
                std::mem::replace(&mut start, end),
                end,
            )
        })
    }

    fn is_stale(&self, piece: &Piece) -> bool {
        piece
            .issued_at
            .is_some_and(|issued_at| issued_at < self.fresh_from)
    }

    /// A realised price is final, but bids and asks move on.
    fn is_stale_quote(&self, piece: &Piece) -> bool {
        matches!(piece.belief, Belief::Book(_)) && self.is_stale(piece)
    }

    /// Adds the forecasts for `[from, to)`, cut wherever any source's piece starts or ends.
    fn push_forecasts(&mut self, mut from: Millis, to: Millis) {
        if from >= to {
            return;
        }
        let sources = &self.market.sources;
        let mut cursors: Vec<_> = sources
            .iter()
            .map(|source| source.timeline.within(from, to).peekable())
            .collect();
        while from < to {
            let (first, mut end, mut total, mut has_stale) = (self.strands.len(), to, 0.0, false);
            for (index, (cursor, source)) in cursors.iter_mut().zip(sources).enumerate() {
                cursor.next_if(|piece| piece.end <= from);
                let Some(&piece) = cursor.peek().filter(|_| source.weight > 0.0) else {
                    continue;
                };
                end = end.min(if piece.start > from {
                    piece.start
                } else {
                    piece.end
                });
                has_stale |= piece.start <= from && self.is_stale(piece);
                if piece.start <= from && !self.is_stale(piece) {
                    let strand = Strand::new(piece, from, to, Origin::Forecast);
                    self.strands.push(Strand {
                        weight: source.weight,
                        source: Some(index as u8),
                        ..strand
                    });
                    total += source.weight;
                }
            }
            self.has_stale |= has_stale && total == 0.0;
            for strand in &mut self.strands[first..] {
                (strand.end, strand.weight) = (end, strand.weight / total);
            }
            from = end;
        }
    }

    /// The paper's Markov state: the latest forecast error is expected to linger, halving every half-life.
    fn fade_error(&mut self, window_end: Millis) {
        let Some(half_life) = self.market.settings.error_half_life else {
            return;
        };
        let Some((last, error)) = self.market.last_error(window_end) else {
            return;
        };
        for strand in self
            .strands
            .iter_mut()
            .filter(|strand| strand.start >= last.end)
        {
            let apart = (strand.start + strand.end - last.start - last.end) as f64 / 2.0;
            strand.shift = error * (-apart / half_life.0.num_milliseconds() as f64).exp2();
        }
    }
}

impl<'a> Strand<'a> {
    fn new(piece: &'a Piece, start: Millis, end: Millis, origin: Origin) -> Self {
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

    pub(super) fn belief(&self) -> &'a Belief {
        &self.piece.belief
    }
}

impl<'s, 'a> Cover<'s, 'a> {
    fn new(strands: &'s [Strand<'a>], start: Millis, end: Millis) -> Option<Self> {
        let covered_to = |to: Millis, strand: &Strand<'_>| {
            if strand.start <= to {
                strand.end.max(to)
            } else {
                to
            }
        };
        (strands.iter().fold(start, covered_to) >= end).then_some(Self {
            strands,
            start,
            end,
        })
    }

    pub(super) fn seconds(self) -> f64 {
        (self.end - self.start) as f64 / 1e3
    }

    /// Each strand with its share of the period. Delivery is even through a period, so shares go by time.
    pub(super) fn weighted(self) -> impl Iterator<Item = (f64, &'s Strand<'a>)> {
        self.strands.iter().map(move |strand| {
            let overlap = strand.end.min(self.end) - strand.start.max(self.start);
            (
                strand.weight * (overlap as f64 / (self.end - self.start) as f64),
                strand,
            )
        })
    }
}
