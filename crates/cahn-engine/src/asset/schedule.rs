//! Where an asset's periods and days begin.

use std::iter;

use cahn_text::quoted;
use cahn_time::{Interval, Length, Time, Zone};
use chrono::{
    DateTime, NaiveDate, NaiveDateTime, NaiveTime, Offset, TimeDelta, TimeZone, Timelike,
};

use super::config::AssetConfig;
use super::error::AssetError;

const HOUR: i64 = 3_600;
const DAY: i64 = 24 * HOUR;
/// Periods of several days are counted from Monday, 5 January 1970.
const FIRST_MONDAY: i64 = 4 * DAY;
/// The start of 2025. Short periods keep to the zone's offset then, so that a clock change never
/// shifts them.
const REFERENCE: i64 = 1_735_689_600;
/// The most wall-clock time that a zone has ever skipped is a day. This allows for two.
const LONGEST_GAP_IN_QUARTERS: i64 = 2 * 96;

/// Periods of up to an hour are all of one length, so a day has more or fewer of them when the
/// clocks change. Longer ones follow the wall clock, so a day lasts 23 or 25 hours.
#[derive(Clone, Debug)]
pub struct Schedule {
    seconds: i64,
    zone: Zone,
    /// After local midnight.
    day_start: TimeDelta,
    /// Seconds from 1970 to an edge between short periods.
    phase: i64,
    rate_unit_seconds: f64,
}

impl Schedule {
    pub(super) fn new(config: &AssetConfig) -> Result<Self, AssetError> {
        let seconds = period_seconds(config.period)?;
        let zone = config.timezone.as_deref().map_or(Ok(Zone::UTC), zone)?;
        let day_start = config
            .day_start
            .as_deref()
            .map_or(Ok(TimeDelta::zero()), day_start)?;
        let offset = zone
            .offset_from_utc_datetime(&instant(REFERENCE).naive_utc())
            .fix()
            .local_minus_utc();
        let phase = day_start.num_seconds() - i64::from(offset);
        Ok(Self {
            seconds,
            zone,
            day_start,
            phase,
            rate_unit_seconds: config.rates_per.seconds(),
        })
    }

    /// The same days, cut into blocks. `None` unless each block is whole periods, and a day is
    /// whole blocks or a block whole days.
    pub(super) fn in_blocks_of(&self, block: Length) -> Option<Self> {
        let seconds = period_seconds(block).ok()?;
        let fits_days = DAY % seconds == 0 || seconds % DAY == 0;
        (fits_days && seconds % self.seconds == 0).then_some(Self { seconds, ..*self })
    }

    /// The usual length of a period.
    pub fn period(&self) -> TimeDelta {
        TimeDelta::seconds(self.seconds)
    }

    /// The zone of its days.
    pub fn zone(&self) -> Zone {
        self.zone
    }

    /// How long after local midnight its days begin.
    pub fn day_start(&self) -> TimeDelta {
        self.day_start
    }

    /// The first edge between periods after `time`.
    pub fn edge_after(&self, time: Time) -> Time {
        if self.seconds <= HOUR {
            let passed = (time.timestamp() - self.phase).div_euclid(self.seconds);
            return instant((passed + 1) * self.seconds + self.phase);
        }
        // Count whole periods on the wall clock. A clock change may put the next of them before
        // `time`, so try each in turn.
        let origin = FIRST_MONDAY + self.day_start.num_seconds();
        let wall = time
            .with_timezone(&self.zone)
            .naive_local()
            .and_utc()
            .timestamp();
        let passed = (wall - origin).div_euclid(self.seconds);
        let mut edges = (passed..)
            .map(|count| self.resolve(instant(origin + count * self.seconds).naive_utc()));
        edges.find(|&edge| edge > time).unwrap_or(time)
    }

    /// The first edge between periods at or after `time`.
    pub fn edge_from(&self, time: Time) -> Time {
        self.edge_after(time - TimeDelta::nanoseconds(1))
    }

    /// The period that runs from `start`. It is a short one if `start` is no edge, as after a
    /// change of `period`.
    pub fn period_from(&self, start: Time) -> Interval {
        Interval {
            start,
            end: self.edge_after(start),
        }
    }

    /// `start` and the edges after it, without end.
    pub fn edges(&self, start: Time) -> impl Iterator<Item = Time> {
        let first_edge = self.edge_after(start);
        let later = iter::successors(Some(first_edge), |&edge| Some(self.next_edge(edge)));
        iter::once(start).chain(later)
    }

    /// The edges of so many periods from `start`.
    pub fn first_edges(&self, start: Time, periods: usize) -> Vec<Time> {
        let mut edges = Vec::with_capacity(periods + 1);
        edges.push(start);
        while edges.len() <= periods {
            let edge = self.edge_after(edges[edges.len() - 1]);
            edges.push(edge);
            let wanted = periods + 1 - edges.len();
            edges.extend(self.later_edges_of_day(edge, wanted));
        }
        edges
    }

    /// Up to `most` of the edges after `edge` that take no calendar arithmetic to find: those of
    /// short periods, within its UTC day. Horizons are laid out at every gate.
    fn later_edges_of_day(&self, edge: Time, most: usize) -> impl Iterator<Item = Time> {
        let date = edge.date_naive();
        let first = edge.num_seconds_from_midnight();
        let step = self.seconds as u32;
        let in_day = if self.seconds <= HOUR {
            (DAY as u32 - 1 - first) / step
        } else {
            0
        };
        (1..1 + most.min(in_day as usize) as u32).map(move |count| {
            let time = NaiveTime::from_num_seconds_from_midnight_opt(first + count * step, 0);
            date.and_time(time.unwrap_or_default()).and_utc()
        })
    }

    /// When so many periods from `start` end.
    pub(crate) fn end_of(&self, start: Time, periods: usize) -> Option<Time> {
        if self.has_even_periods_from(start) {
            return start.checked_add_signed(TimeDelta::seconds(self.seconds * periods as i64));
        }
        self.edges(start).nth(periods)
    }

    /// Whether every period from `start` on has the usual length.
    pub(super) fn has_even_periods_from(&self, start: Time) -> bool {
        self.seconds <= HOUR && self.edge_from(start) == start
    }

    /// [`Self::edge_after`] of a time that is itself an edge.
    #[inline]
    fn next_edge(&self, edge: Time) -> Time {
        let in_same_day = self.later_edges_of_day(edge, 1).next();
        in_same_day.unwrap_or_else(|| self.edge_after(edge))
    }

    /// The length of time that a rate is for.
    pub(crate) fn rate_unit_seconds(&self) -> f64 {
        self.rate_unit_seconds
    }

    /// What a rate is multiplied by to give a period's quantity.
    pub fn length(&self, period: Interval) -> f64 {
        period.seconds() / self.rate_unit_seconds
    }

    /// [`Self::length`] of a period with no clock change.
    pub fn usual_length(&self) -> f64 {
        self.seconds as f64 / self.rate_unit_seconds
    }

    /// The local day that `time` falls in.
    pub fn day(&self, time: Time) -> NaiveDate {
        (time.with_timezone(&self.zone).naive_local() - self.day_start).date()
    }

    /// When a local day begins.
    pub fn day_begins(&self, day: NaiveDate) -> Time {
        self.resolve(day.and_time(NaiveTime::MIN) + self.day_start)
    }

    /// A schedule that is good only for its days: those from midnight to midnight in `zone`.
    pub(super) fn with_calendar_days_of(&self, zone: Zone) -> Self {
        Self {
            zone,
            day_start: TimeDelta::zero(),
            ..*self
        }
    }

    /// The first instant at which the wall clock shows `wall` or later.
    pub(super) fn resolve(&self, wall: NaiveDateTime) -> Time {
        for quarters in 0..=LONGEST_GAP_IN_QUARTERS {
            let later = wall + TimeDelta::minutes(15 * quarters);
            if let Some(time) = self.zone.from_local_datetime(&later).earliest() {
                return time.to_utc();
            }
        }
        wall.and_utc()
    }
}

fn period_seconds(period: Length) -> Result<i64, AssetError> {
    let seconds = period.0.num_seconds();
    let is_in_range = (1..=31 * DAY).contains(&seconds) && period.0.subsec_nanos() == 0;
    if is_in_range && (seconds <= HOUR || DAY % seconds == 0 || seconds % DAY == 0) {
        return Ok(seconds);
    }
    let fault = format!(
        "{period} is no period; use whole seconds up to an hour, a length that divides a day, \
         or up to 31 whole days"
    );
    Err(AssetError::new("period", fault))
}

fn instant(seconds: i64) -> Time {
    DateTime::from_timestamp(seconds, 0).unwrap_or(Time::MAX_UTC)
}

fn zone(name: &str) -> Result<Zone, AssetError> {
    Zone::named(name).map_err(|error| AssetError::new("timezone", error))
}

/// Reads a time of day, as the time after midnight.
fn day_start(text: &str) -> Result<TimeDelta, AssetError> {
    for format in ["%H:%M", "%H:%M:00"] {
        if let Ok(time) = NaiveTime::parse_from_str(text, format) {
            return Ok(time - NaiveTime::MIN);
        }
    }
    let text = quoted(text);
    let fault = format!("{text} is no time of day; write it as in \"06:00\"");
    Err(AssetError::new("day_start", fault))
}
