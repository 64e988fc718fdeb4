//! What one market says about a window of time, as seen from a gate.

mod paths;
mod provenance;
mod segment;

use std::sync::Arc;

use cahn_time::{Interval, Time};
pub use provenance::Provenance;
pub(super) use segment::PeriodPrices;
pub use segment::{Distribution, Origin};
use segment::{Periods, Segment};

use super::belief::Belief;
use super::state::Market;
use super::timeline::{Millis, Piece};

/// Room is made at once for up to this many segments.
const MOST_RESERVED: i64 = 4_096;

/// Realised prices where there are any, and the weighted forecasts elsewhere.
#[derive(Debug)]
pub struct Outlook<'a> {
    market: &'a Market,
    /// In order of time. Those that overlap have the same start and end, and weights that sum to 1.
    segments: Vec<Segment<'a>>,
    /// What was issued before this is stale.
    fresh_from: Millis,
    has_stale: bool,
}

impl Market {
    /// What is known of `window`, leaving out what is stale at `gate`.
    pub fn outlook(&self, window: Interval, gate: Time) -> Outlook<'_> {
        let fresh_from = match self.settings.max_age {
            Some(max_age) => (gate - max_age.0).timestamp_millis(),
            None => Millis::MIN,
        };
        let start = window.start.timestamp_millis();
        let end = window.end.timestamp_millis();

        let mut outlook = Outlook::empty(self, fresh_from);
        outlook.push_prices_and_forecasts(start, end);
        outlook.fade_error(end);
        outlook
    }

    /// By how much a realised price beat its forecast, however old that forecast is.
    fn forecast_error(&self, realised: &Piece) -> Option<f64> {
        if !realised.belief.has_price() {
            return None;
        }
        let forecasts = Outlook::of_forecasts(self, realised.start, realised.end);
        let forecast = PeriodPrices::new(&forecasts.segments, realised.start, realised.end)?;
        Some(realised.belief.mean() - forecast.unshifted_mean())
    }
}

impl<'a> Outlook<'a> {
    /// Whether anything was left out as stale, with nothing fresh in its place.
    pub fn has_stale(&self) -> bool {
        self.has_stale
    }

    /// Whether it has bids and asks, so that a sale and a purchase may have different quotes.
    pub(crate) fn has_books(&self) -> bool {
        let mut beliefs = self.segments.iter().map(Segment::belief);
        beliefs.any(|belief| matches!(belief, Belief::Book(_)))
    }

    /// Whether all that it holds before `time` is realised.
    pub fn is_realised_until(&self, time: Time) -> bool {
        let end = time.timestamp_millis();
        self.segments
            .iter()
            .take_while(|segment| segment.start < end)
            .all(|segment| segment.origin == Origin::Price)
    }

    /// The start of the first gap that [`Self::carry_over_gaps`] filled.
    pub fn first_carried(&self) -> Option<Time> {
        let mut segments = self.segments.iter();
        let first = segments.find(|segment| segment.origin == Origin::Carried)?;
        Time::from_timestamp_millis(first.start)
    }

    /// Gives every gap in `window` the price before it.
    pub fn carry_over_gaps(&mut self, window: Interval) {
        let mut gap_start = window.start.timestamp_millis();
        let before_window = self
            .market
            .realised
            .last_before(gap_start)
            .filter(|piece| !self.is_stale_quote(piece))
            .map(|piece| Segment::new(piece, gap_start, gap_start, Origin::Carried));

        let known = std::mem::take(&mut self.segments);
        let mut before_gap = before_window.as_slice();
        for simultaneous in known.chunk_by(|a, b| a.start == b.start) {
            self.push_carried(before_gap, gap_start, simultaneous[0].start);
            self.segments.extend_from_slice(simultaneous);
            gap_start = simultaneous[0].end;
            before_gap = simultaneous;
        }
        self.push_carried(before_gap, gap_start, window.end.timestamp_millis());
    }

    /// The price's distribution in each period between `edges`, over time and scenarios. It is
    /// empty where the price is unknown.
    pub fn distributions(&self, edges: &[Time]) -> Vec<Distribution> {
        self.periods(edges)
            .map(|period| period.map(PeriodPrices::distribution).unwrap_or_default())
            .collect()
    }

    /// Which prices and forecasts it holds, for the market called `name`.
    pub fn provenance(&self, name: &Arc<str>) -> Vec<Provenance> {
        provenance::of_segments(&self.segments, name, &self.market.sources)
    }

    /// The prices of each period between `edges`, or `None` if any part of it has no price.
    pub(super) fn periods<'s>(
        &'s self,
        edges: &'s [Time],
    ) -> impl Iterator<Item = Option<PeriodPrices<'s, 'a>>> {
        Periods::new(&self.segments, edges)
    }

    /// Only the forecasts for `[start, end)`, however old they are.
    pub(super) fn of_forecasts(market: &'a Market, start: Millis, end: Millis) -> Self {
        let mut outlook = Self::empty(market, Millis::MIN);
        outlook.push_forecasts(start, end);
        outlook
    }

    pub(super) fn segments(&self) -> &[Segment<'a>] {
        &self.segments
    }

    fn empty(market: &'a Market, fresh_from: Millis) -> Self {
        Self {
            market,
            segments: Vec::new(),
            fresh_from,
            has_stale: false,
        }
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

    /// Adds the realised prices of `[start, end)`, with forecasts in the gaps between them.
    fn push_prices_and_forecasts(&mut self, start: Millis, end: Millis) {
        let mut pieces = self.market.realised.within(start, end).peekable();
        if let Some(first) = pieces.peek() {
            let if_all_alike = (end - start) / (first.end - first.start);
            self.segments
                .reserve(if_all_alike.min(MOST_RESERVED) as usize);
        }
        let mut gap_start = start;
        for piece in pieces {
            if self.is_stale_quote(piece) {
                self.has_stale = true;
                continue;
            }
            if gap_start < piece.start {
                self.push_forecasts(gap_start, piece.start);
            }
            let segment = Segment::new(
                piece,
                piece.start.max(start),
                piece.end.min(end),
                Origin::Price,
            );
            self.segments.push(segment);
            gap_start = segment.end;
        }
        self.push_forecasts(gap_start, end);
    }

    /// Adds the forecasts for `[start, end)`, cut wherever any source's piece starts or ends.
    fn push_forecasts(&mut self, start: Millis, end: Millis) {
        if start >= end {
            return;
        }
        let sources = &self.market.sources;
        let mut cursors: Vec<_> = sources
            .iter()
            .map(|source| source.timeline.within(start, end).peekable())
            .collect();

        // Each round adds what the sources say from `from` until the next cut.
        let mut from = start;
        while from < end {
            let first_added = self.segments.len();
            let mut next_cut = end;
            let mut has_stale = false;
            for (index, (cursor, source)) in cursors.iter_mut().zip(sources).enumerate() {
                cursor.next_if(|piece| piece.end <= from);
                let Some(&piece) = cursor.peek() else {
                    continue;
                };
                if source.weight == 0.0 {
                    continue;
                }
                if piece.start > from {
                    next_cut = next_cut.min(piece.start);
                    continue;
                }
                next_cut = next_cut.min(piece.end);
                if self.is_stale(piece) {
                    has_stale = true;
                    continue;
                }
                self.segments.push(Segment {
                    weight: source.weight,
                    source: Some(index as u8),
                    ..Segment::new(piece, from, end, Origin::Forecast)
                });
            }

            let added = &mut self.segments[first_added..];
            self.has_stale |= has_stale && added.is_empty();
            let total_weight: f64 = added.iter().map(|segment| segment.weight).sum();
            for segment in added {
                segment.end = next_cut;
                segment.weight /= total_weight;
            }
            debug_assert!(next_cut > from, "every round moves on");
            from = next_cut;
        }
    }

    /// Fills `[start, end)`, which may be empty, with the prices of `before`.
    fn push_carried(&mut self, before: &[Segment<'a>], start: Millis, end: Millis) {
        if start >= end {
            return;
        }
        self.segments.extend(before.iter().map(|&segment| Segment {
            start,
            end,
            origin: Origin::Carried,
            ..segment
        }));
    }

    /// Adds the latest forecast error to the forecasts after it, halved for every half-life that
    /// lies between.
    fn fade_error(&mut self, window_end: Millis) {
        let Some(half_life) = self.market.settings.error_half_life else {
            return;
        };
        let Some(latest) = self.market.realised.last_before(window_end) else {
            return;
        };
        let Some(error) = self.market.forecast_error(latest) else {
            return;
        };
        let half_life = half_life.0.num_milliseconds() as f64;
        for segment in &mut self.segments {
            if segment.start < latest.end {
                continue;
            }
            // The time from the middle of the one to the middle of the other.
            let apart = (segment.start + segment.end - latest.start - latest.end) as f64 / 2.0;
            segment.shift = error * (-apart / half_life).exp2();
        }
    }
}
