//! The span of time that `--from` and `--to` name.

use std::ops::Range;

use cahn_time::{Time, Zone};
use chrono::{DateTime, Datelike, Days, NaiveDate, NaiveTime};

use crate::Failure;

/// A date in any other year is a mistake.
pub(crate) const YEARS: Range<i32> = 1900..2200;

/// One end of a range, as a flag gives it.
#[derive(Clone, Copy)]
pub(crate) enum Bound {
    /// The range holds all of this day.
    Day(NaiveDate),
    Instant(Time),
}

/// A span of time that is not empty, and may be open at either end.
pub(crate) struct TimeRange {
    pub from: Option<Time>,
    pub until: Option<Time>,
}

impl Bound {
    pub(crate) fn parse(text: &str) -> Result<Self, &'static str> {
        if let Some(day) = parse_day(text) {
            return Ok(Self::Day(day));
        }
        match DateTime::parse_from_rfc3339(text) {
            Ok(time) => Ok(Self::Instant(time.to_utc())),
            Err(_) => Err("write it as in 2024-03-31 or 2024-03-31T22:00:00Z"),
        }
    }
}

impl TimeRange {
    pub(crate) fn new(
        from: Option<Bound>,
        to: Option<Bound>,
        day_begins: impl Fn(NaiveDate) -> Time,
    ) -> Result<Self, Failure> {
        let from = from.map(|bound| match bound {
            Bound::Day(day) => day_begins(day),
            Bound::Instant(time) => time,
        });
        let until = to.map(|bound| match bound {
            Bound::Day(day) => day_begins(day + Days::new(1)),
            Bound::Instant(time) => time,
        });
        if from.zip(until).is_some_and(|(from, until)| from >= until) {
            return Err(Failure::bad_input("--from is not before --to; swap them"));
        }
        Ok(Self { from, until })
    }
}

/// Reads a date such as `2024-03-31`.
pub(crate) fn parse_day(text: &str) -> Option<NaiveDate> {
    let day = NaiveDate::parse_from_str(text, "%Y-%m-%d").ok()?;
    YEARS.contains(&day.year()).then_some(day)
}

/// The first instant of `day` in `zone`. Some zones skip midnight when their clocks change.
pub(crate) fn start_of_day(day: NaiveDate, zone: Zone) -> Time {
    let mut hours = (0..24).filter_map(|hour| day.and_hms_opt(hour, 0, 0));
    let first = hours.find_map(|wall| wall.and_local_timezone(zone).earliest());
    first.map_or(day.and_time(NaiveTime::MIN).and_utc(), |time| time.to_utc())
}
