//! A market's prices and forecasts step by step, as a price model reads them.

use std::ops::Range;
use std::sync::Arc;

use cahn_time::{Interval, Time};
use chrono::TimeDelta;

use super::belief::Belief;
use super::outlook::Outlook;
use super::state::{Market, Source};
use super::timeline::{Millis, Piece, Timeline};
use crate::price_model::{HOURS, Step, StepGrid};
use crate::tolerance::BLENDED_SHARES;

/// The daily shape is that of this many days.
const SHAPE_DAYS: usize = 5;
/// Those days end this many hours before the day that they forecast, so that their last price has
/// arrived by its first gate.
const SHAPE_DELAY_HOURS: Step = 1;
/// The name of the daily shape among a decision's sources.
const SHAPE_SOURCE: &str = "daily shape";

/// Sums prices over steps, by the time that each holds for.
struct StepSums {
    start: Millis,
    length: Millis,
    sums: Vec<f64>,
    /// The share of each step that has a price.
    shares: Vec<f64>,
}

impl StepSums {
    fn new(grid: &StepGrid, steps: &Range<Step>) -> Self {
        let count = (steps.end - steps.start).max(0) as usize;
        let start = grid.start(steps.start).timestamp_millis();
        Self::of_length(start, grid.length().num_milliseconds(), count)
    }

    fn of_length(start: Millis, length: Millis, count: usize) -> Self {
        Self {
            start,
            length,
            sums: vec![0.0; count],
            shares: vec![0.0; count],
        }
    }

    fn end(&self) -> Millis {
        self.start + self.length * self.sums.len() as Millis
    }

    fn add(&mut self, time: Range<Millis>, weight: f64, price: f64) {
        let end = time.end.min(self.end());
        let mut from = time.start.max(self.start);
        while from < end {
            let index = (from - self.start) / self.length;
            let to = end.min(self.start + (index + 1) * self.length);
            let share = weight * (to - from) as f64 / self.length as f64;
            self.sums[index as usize] += share * price;
            self.shares[index as usize] += share;
            from = to;
        }
    }

    /// The mean price of each step of which more than `least_share` has one.
    fn means(&self, least_share: f64) -> Vec<Option<f64>> {
        let steps = self.sums.iter().zip(&self.shares);
        steps
            .map(|(sum, &share)| (share > least_share).then(|| sum / share))
            .collect()
    }
}

impl Market {
    /// The mean price of `period`, if all of it is realised. A book is a quote and clears nothing.
    pub(crate) fn realised_price(&self, period: Interval) -> Option<f64> {
        let start = period.start.timestamp_millis();
        let mut sums = StepSums::of_length(start, period.end.timestamp_millis() - start, 1);
        for piece in self.realised.within(sums.start, sums.end()) {
            if let Belief::Point(price) = piece.belief {
                sums.add(piece.start..piece.end, 1.0, price);
            }
        }
        sums.means(1.0 - BLENDED_SHARES)[0]
    }

    /// Whether any of `period` has bids and asks in place of a realised price.
    pub(crate) fn has_book(&self, period: Interval) -> bool {
        let start = period.start.timestamp_millis();
        let mut pieces = self.realised.within(start, period.end.timestamp_millis());
        pieces.any(|piece| matches!(piece.belief, Belief::Book(_)))
    }

    /// Whether any price after `time` is realised.
    pub(crate) fn has_price_after(&self, time: Time) -> bool {
        let mut later = self.realised.within(time.timestamp_millis(), Millis::MAX);
        later.any(|piece| matches!(piece.belief, Belief::Point(_)))
    }

    /// The realised price of each of `steps` that has one throughout.
    pub(crate) fn realised_steps(&self, grid: &StepGrid, steps: Range<Step>) -> Vec<Option<f64>> {
        self.realised_sums(grid, &steps).means(1.0 - BLENDED_SHARES)
    }

    /// The latest forecast, however old, for each of `steps` that has one throughout.
    pub(crate) fn forecast_steps(&self, grid: &StepGrid, steps: Range<Step>) -> Vec<Option<f64>> {
        let mut sums = StepSums::new(grid, &steps);
        for segment in Outlook::of_forecasts(self, sums.start, sums.end()).segments() {
            let price = segment.belief().mean();
            sums.add(segment.start..segment.end, segment.weight, price);
        }
        sums.means(1.0 - BLENDED_SHARES)
    }

    /// A copy whose only forecast, from `start` to `end`, is the recent daily shape.
    ///
    /// Each day has the shape of the days before it. Days after that of `now` have the same as
    /// that day, so nothing later than `now` has a say.
    pub(crate) fn with_daily_shape(&self, grid: &StepGrid, time: Range<Time>, now: Time) -> Self {
        let hours = grid.hours();
        let today = first_hour_of_day(hours.step_at(now));
        let first_day = first_hour_of_day(hours.step_at(time.start));
        let mut timeline = Timeline::default();
        let mut shape = Vec::new();
        for day in (first_day..=hours.step_at(time.end)).step_by(HOURS) {
            if day <= today || shape.is_empty() {
                shape = self.daily_shape(&hours, day.min(today));
            }
            for (hour, price) in (day..).zip(&shape) {
                let Some(price) = *price else { continue };
                let start = hours.start(hour);
                timeline.insert(Piece {
                    start: start.timestamp_millis(),
                    end: (start + TimeDelta::hours(1)).timestamp_millis(),
                    issued_at: None,
                    belief: Belief::Point(price),
                });
            }
        }
        let mut market = self.clone();
        market.sources = vec![Source {
            name: SHAPE_SOURCE.into(),
            weight: 1.0,
            timeline: Arc::new(timeline),
        }];
        market
    }

    /// For each hour of the day that starts at `day`, the median price of that hour in the days
    /// before. A mean would repeat every spike.
    fn daily_shape(&self, hours: &StepGrid, day: Step) -> Vec<Option<f64>> {
        let end = day - SHAPE_DELAY_HOURS;
        let start = end - (SHAPE_DAYS * HOURS) as Step;
        let mut hourly = self.realised_sums(hours, &(start..end)).means(0.0);
        hourly.rotate_left(SHAPE_DELAY_HOURS as usize);
        (0..HOURS)
            .map(|hour| median(hourly[hour..].iter().step_by(HOURS).flatten().copied()))
            .collect()
    }

    fn realised_sums(&self, grid: &StepGrid, steps: &Range<Step>) -> StepSums {
        let mut sums = StepSums::new(grid, steps);
        for piece in self.realised.within(sums.start, sums.end()) {
            if piece.belief.has_price() {
                sums.add(piece.start..piece.end, 1.0, piece.belief.mean());
            }
        }
        sums
    }
}

/// The shape's days are 24 hours long, whatever the clocks do.
fn first_hour_of_day(hour: Step) -> Step {
    hour - hour.rem_euclid(HOURS as Step)
}

fn median(prices: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sorted: Vec<f64> = prices.collect();
    sorted.sort_by(f64::total_cmp);
    let last = sorted.len().checked_sub(1)?;
    Some(sorted[last / 2].midpoint(sorted[last.div_ceil(2)]))
}
