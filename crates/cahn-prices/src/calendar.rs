//! Times as whole seconds since 1970.
//!
//! An *instant* is true UTC. A *wall* time is what a local clock shows, counted as if it were UTC.

use std::ops::Range;

use cahn_time::Time;
use chrono::{DateTime, Datelike, NaiveDate, NaiveTime};

pub const MINUTE: i64 = 60;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;
pub const WEEK: i64 = 7 * DAY;
/// The years in which a date is read.
pub const YEARS: Range<i32> = 1900..2200;

/// The wall time that is `clock` seconds into `date`.
pub fn wall_time(date: NaiveDate, clock: i64) -> i64 {
    date.and_time(NaiveTime::MIN).and_utc().timestamp() + clock
}

/// Dates are read within [`YEARS`] only, so every count of seconds is within chrono's range.
pub fn to_time(seconds: i64) -> Time {
    let time = DateTime::from_timestamp(seconds, 0);
    debug_assert!(time.is_some(), "{seconds} is out of range");
    time.unwrap_or_default()
}

/// Seconds since midnight as `HH:MM:SS`. Unlike a [`NaiveTime`], they may reach 24:00.
pub fn time_of_day_text(seconds: i64) -> String {
    let hour = seconds / HOUR;
    let minute = seconds % HOUR / MINUTE;
    format!("{hour:02}:{minute:02}:{:02}", seconds % MINUTE)
}

pub fn is_first_of_month(wall: i64) -> bool {
    to_time(wall).day() == 1
}
