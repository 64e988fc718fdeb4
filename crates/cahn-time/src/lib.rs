//! Instants, intervals, time zones and price series: what the engine and the price-file reader
//! have in common.

mod series;
mod zone;

use std::borrow::Cow;
use std::fmt;

use cahn_text::quoted;
use chrono::{DateTime, SecondsFormat, TimeDelta, Utc};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
pub use series::{PricePoint, Series};
pub use zone::{Zone, ZoneDatabase, ZoneError, ZoneOffset, zone_database};

/// An instant.
pub type Time = DateTime<Utc>;

/// No period, horizon, step or age is longer than this.
const LONGEST: TimeDelta = TimeDelta::days(20 * 366);

/// An instant in RFC 3339, as in `2025-10-03T10:00:00Z`.
pub fn stamp(time: Time) -> String {
    time.to_rfc3339_opts(SecondsFormat::AutoSi, true)
}

/// The time from `start` up to, but not at, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Interval {
    /// The first instant.
    pub start: Time,
    /// The first instant after it.
    pub end: Time,
}

impl Interval {
    /// The time between two neighbouring edges.
    pub fn between(edges: &[Time], index: usize) -> Self {
        Self {
            start: edges[index],
            end: edges[index + 1],
        }
    }

    /// Its length in seconds.
    pub fn seconds(self) -> f64 {
        let start = self.start.naive_utc();
        let end = self.end.naive_utc();
        // Subtracting dates costs several times as much as subtracting times.
        let length = if start.date() == end.date() {
            end.time() - start.time()
        } else {
            end - start
        };
        length.as_seconds_f64()
    }

    /// The share of this interval that lies within `other`.
    pub fn share_within(self, other: Self) -> f64 {
        let common = Self {
            start: self.start.max(other.start),
            end: self.end.min(other.end),
        };
        if common.start < common.end {
            common.seconds() / self.seconds()
        } else {
            0.0
        }
    }
}

/// A length of time that is written with its unit, as in `15m`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Length(pub TimeDelta);

impl TryFrom<String> for Length {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        // The parser reads `15M` as months, which nobody means.
        let length = humantime::parse_duration(&text.to_lowercase()).ok();
        let length = length
            .and_then(|length| TimeDelta::from_std(length).ok())
            .filter(|&length| length <= LONGEST);
        let fault = || {
            format!(
                "{} is not a length of time up to 20 years; write it as in 90s, 15m, 36h or 7d",
                quoted(&text)
            )
        };
        length.map(Self).ok_or_else(fault)
    }
}

impl From<Length> for String {
    fn from(length: Length) -> Self {
        length.to_string()
    }
}

impl fmt::Display for Length {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let millis = self.0.num_milliseconds();
        let units = [
            (86_400_000, "d"),
            (3_600_000, "h"),
            (60_000, "m"),
            (1_000, "s"),
        ];
        let (size, unit) = units
            .into_iter()
            .find(|(size, _)| millis % size == 0)
            .unwrap_or((1, "ms"));
        write!(formatter, "{}{unit}", millis / size)
    }
}

impl JsonSchema for Length {
    fn schema_name() -> Cow<'static, str> {
        // The name under which the schemas were first published.
        "Span".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "type": "string",
            "description": "A length of time with its unit.",
            "examples": ["15m", "1h", "1d"],
        })
    }
}
