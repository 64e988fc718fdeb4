//! Times as whole seconds since 1970.
//!
//! An *instant* is true UTC. A *wall* time is what a local clock shows, counted as if it were UTC.

use cahn_time::Time;
use chrono::{DateTime, Datelike, NaiveDate, NaiveTime};

pub const MINUTE: i64 = 60;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;
pub const WEEK: i64 = 7 * DAY;

/// The wall time that is `clock` seconds into `date`.
pub fn wall_time(date: NaiveDate, clock: i64) -> i64 {
    date.and_time(NaiveTime::MIN).and_utc().timestamp() + clock
}

/// Dates are read from 1900 to 2200 only, so every count of seconds is within chrono's range.
pub fn to_time(seconds: i64) -> Time {
    let time = DateTime::from_timestamp(seconds, 0);
    debug_assert!(time.is_some(), "{seconds} is out of range");
    time.unwrap_or_default()
}

pub fn is_first_of_month(wall: i64) -> bool {
    to_time(wall).day() == 1
}
