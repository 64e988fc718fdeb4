//! Where an asset's periods and days begin.

use cahn_text::quoted;
use cahn_time::{Interval, Time, Zone};
use chrono::{
    DateTime, NaiveDate, NaiveDateTime, NaiveTime, Offset, TimeDelta, TimeZone, Timelike,
};

use super::AssetError;
use super::config::AssetConfig;

const HOUR: i64 = 3_600;
const DAY: i64 = 24 * HOUR;
/// Periods of several days are counted from Monday, 5 January 1970.
const FIRST_MONDAY: i64 = 4 * DAY;
/// The start of 2025. Short periods keep to the zone's offset then, so that a clock change never shifts them.
const REFERENCE: i64 = 1_735_689_600;

/// Periods of up to an hour are all of one length, so a day has more or fewer of them when the clocks change.
/// Longer ones follow the wall clock, so a day lasts 23 or 25 hours.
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
        let (period, seconds) = (config.period, config.period.0.num_seconds());
        let is_regular = |seconds| seconds <= HOUR || DAY % seconds == 0 || seconds % DAY == 0;
        if !(1..=31 * DAY).contains(&seconds)
            || period.0.subsec_nanos() != 0
            || !is_regular(seconds)
        {
            let remedy = "use whole seconds up to an hour, a length that divides a day, or up to 31 whole days";
            return Err(AssetError::new(
                "period",
                format_args!("{period} is no period; {remedy}"),
            ));
        }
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

    /// The usual length of a period.
    pub fn period(&self) -> TimeDelta {
        TimeDelta::seconds(self.seconds)
    }

    /// The zone of its days.
    pub fn zone(&self) -> Zone {
        self.zone
    }

    /// The first edge between periods after `time`.
    pub fn edge_after(&self, time: Time) -> Time {
        if self.seconds <= HOUR {
            return instant(
                ((time.timestamp() - self.phase).div_euclid(self.seconds) + 1) * self.seconds
                    + self.phase,
            );
        }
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

    /// The period that runs from `start`. It is a short one if `start` is no edge, as after a change of `period`.
    pub fn period_from(&self, start: Time) -> Interval {
        Interval {
            start,
            end: self.edge_after(start),
        }
    }

    /// `start` and the edges after it, without end.
    pub fn edges(&self, start: Time) -> impl Iterator<Item = Time> {
        let next = move |&edge: &Time| {
            Some(
                self.later_that_day(edge)
                    .unwrap_or_else(|| self.edge_after(edge)),
            )
        };
        [start]
            .into_iter()
            .chain(std::iter::successors(Some(self.edge_after(start)), next))
    }

    /// The edges of so many periods from `start`.
    pub fn first_edges(&self, start: Time, periods: usize) -> Vec<Time> {
        let mut edges = Vec::with_capacity(periods + 1);
        self.edges(start)
            .take(periods + 1)
            .for_each(|edge| edges.push(edge));
        edges
    }

    /// The edge after `edge`, where that takes no calendar arithmetic. Horizons are laid out at every gate.
    fn later_that_day(&self, edge: Time) -> Option<Time> {
        let (edge, seconds) = (
            edge.naive_utc(),
            (self.seconds <= HOUR).then_some(self.seconds as u32)?,
        );
        let time = NaiveTime::from_num_seconds_from_midnight_opt(
            edge.num_seconds_from_midnight() + seconds,
            0,
        )?;
        Some(edge.date().and_time(time).and_utc())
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

    /// The first instant at which the wall clock shows `wall` or later.
    fn resolve(&self, wall: NaiveDateTime) -> Time {
        let mut later = (0..=2 * 96).map(|quarters| wall + TimeDelta::minutes(15 * quarters));
        let found = later.find_map(|wall| self.zone.from_local_datetime(&wall).earliest());
        found.map_or(wall.and_utc(), |time| time.to_utc())
    }
}

fn instant(seconds: i64) -> Time {
    DateTime::from_timestamp(seconds, 0).unwrap_or(Time::MAX_UTC)
}

fn zone(name: &str) -> Result<Zone, AssetError> {
    Zone::named(name).map_err(|error| AssetError::new("timezone", format_args!("{error}")))
}

fn day_start(text: &str) -> Result<TimeDelta, AssetError> {
    let time = ["%H:%M", "%H:%M:00"]
        .into_iter()
        .find_map(|format| NaiveTime::parse_from_str(text, format).ok());
    let fault = || {
        AssetError::new(
            "day_start",
            format_args!(
                "{} is no time of day; write it as in \"06:00\"",
                quoted(text)
            ),
        )
    };
    time.map(|time| time - NaiveTime::MIN).ok_or_else(fault)
}
