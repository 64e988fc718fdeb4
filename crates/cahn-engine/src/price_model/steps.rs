//! Time as a price model sees it: numbered steps of one length.

use std::ops::Range;

use cahn_time::{Interval, Time, Zone};
use chrono::TimeDelta;

/// The number of a step. Step 0 starts within the first hour of 1970.
pub(crate) type Step = i64;

const HOUR_SECONDS: i64 = 3_600;
const DAY_SECONDS: i64 = 24 * HOUR_SECONDS;
/// The start of 2025. Steps keep to the zone's offset then, as an asset's short periods do.
const REFERENCE_SECONDS: i64 = 1_735_689_600;

/// Steps that divide the hours of a zone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepGrid {
    seconds: i64,
    /// When step 0 starts. It is 0 unless the zone is a part of an hour off UTC.
    origin: i64,
    zone: Zone,
}

impl StepGrid {
    /// Whether `length` is whole seconds and divides an hour.
    pub(crate) fn allows(length: TimeDelta) -> bool {
        let seconds = length.num_seconds();
        seconds > 0 && length.subsec_nanos() == 0 && HOUR_SECONDS % seconds == 0
    }

    pub(crate) fn new(length: TimeDelta, zone: Zone) -> Self {
        debug_assert!(Self::allows(length));
        let offset = i64::from(zone.offset_at(REFERENCE_SECONDS));
        Self {
            seconds: length.num_seconds(),
            origin: (-offset).rem_euclid(HOUR_SECONDS),
            zone,
        }
    }

    /// The grid of whole hours that these steps divide.
    pub(crate) fn hours(&self) -> Self {
        Self {
            seconds: HOUR_SECONDS,
            ..*self
        }
    }

    pub(crate) fn length(&self) -> TimeDelta {
        TimeDelta::seconds(self.seconds)
    }

    /// How many whole steps fit into `length`.
    pub(crate) fn count_in(&self, length: TimeDelta) -> usize {
        (length.num_seconds() / self.seconds) as usize
    }

    /// The step in which `time` lies.
    pub(crate) fn step_at(&self, time: Time) -> Step {
        (time.timestamp() - self.origin).div_euclid(self.seconds)
    }

    /// The steps that overlap `interval`.
    pub(crate) fn steps_of(&self, interval: Interval) -> Range<Step> {
        let last = self.step_at(interval.end - TimeDelta::nanoseconds(1));
        self.step_at(interval.start)..last + 1
    }

    pub(crate) fn start(&self, step: Step) -> Time {
        Time::from_timestamp(self.start_seconds(step), 0).unwrap_or_default()
    }

    /// The hour that the zone's clocks show as `step` starts.
    pub(crate) fn local_hour(&self, step: Step) -> usize {
        let start = self.start_seconds(step);
        let wall = start + i64::from(self.zone.offset_at(start));
        (wall.rem_euclid(DAY_SECONDS) / HOUR_SECONDS) as usize
    }

    fn start_seconds(&self, step: Step) -> i64 {
        self.origin + step * self.seconds
    }
}

/// Averages each forecast with those up to `radius` steps on either side. A gap stays a gap.
///
/// An hourly forecast jumps on the hour and five-minute prices do not, so without this every hour
/// would open with an error that means nothing.
pub(crate) fn smooth(forecasts: &[Option<f64>], radius: usize) -> Vec<Option<f64>> {
    let mut smoothed = Vec::with_capacity(forecasts.len());
    for (index, forecast) in forecasts.iter().enumerate() {
        let from = index.saturating_sub(radius);
        let to = (index + radius + 1).min(forecasts.len());
        let near = forecasts[from..to].iter().flatten();
        smoothed.push(forecast.map(|_| near.clone().sum::<f64>() / near.count() as f64));
    }
    smoothed
}
