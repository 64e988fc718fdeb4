//! The values that messages are made of, each of which checks its own range.

use std::borrow::Cow;
use std::fmt;

use cahn_text::{MAX_NAME_BYTES, check_name, quoted};
use cahn_time::{Interval, Time, stamp};
use chrono::{DateTime, Datelike};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::rejection::{Rejection, RejectionKind};

const MAX_PRICE: f64 = 1e9;
const MAX_QUANTITY: f64 = 1e12;

/// An instant.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(transparent)]
pub(super) struct Stamp(pub Time);

/// A price per unit.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "f64")]
#[schemars(inline, extend("minimum" = -MAX_PRICE, "maximum" = MAX_PRICE))]
pub(super) struct Price(pub f64);

/// A volume or a rate.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "f64")]
#[schemars(inline, extend("minimum" = 0, "maximum" = MAX_QUANTITY))]
pub(super) struct Quantity(pub f64);

/// A name or an id.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline, extend("minLength" = 1, "maxLength" = MAX_NAME_BYTES))]
pub(super) struct Name(pub String);

impl TryFrom<f64> for Price {
    type Error = String;

    fn try_from(price: f64) -> Result<Self, String> {
        if price.abs() <= MAX_PRICE {
            Ok(Self(price))
        } else {
            Err(format!("{price:?} is out of range; use -1e9 to 1e9"))
        }
    }
}

impl TryFrom<f64> for Quantity {
    type Error = String;

    fn try_from(quantity: f64) -> Result<Self, String> {
        let is_sane = (0.0..=MAX_QUANTITY).contains(&quantity);
        if is_sane {
            // Adding 0 turns −0 into 0.
            Ok(Self(quantity + 0.0))
        } else {
            Err(format!("{quantity:?} is out of range; use 0 to 1e12"))
        }
    }
}

impl TryFrom<String> for Name {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        check_name(&name).map(|()| Self(name))
    }
}

impl<'de> Deserialize<'de> for Stamp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(StampVisitor)
    }
}

struct StampVisitor;

impl Visitor<'_> for StampVisitor {
    type Value = Stamp;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an RFC 3339 time with its offset, such as \"2025-10-03T10:00:00Z\"")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Stamp, E> {
        let unreadable = |_| {
            E::custom(format_args!(
                "{} is not {}",
                quoted(text),
                &self as &dyn de::Expected
            ))
        };
        let time = DateTime::parse_from_rfc3339(text)
            .map_err(unreadable)?
            .to_utc();
        check_year(time).map(|()| Stamp(time)).map_err(E::custom)
    }
}

impl JsonSchema for Stamp {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Stamp".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "format": "date-time"})
    }
}

/// 1970 is refused, because it is what an unset clock says.
pub(super) fn check_year(time: Time) -> Result<(), String> {
    if (1971..2100).contains(&time.year()) {
        return Ok(());
    }
    Err(format!(
        "{} is out of range; use a time in the years 1971 to 2099",
        stamp(time)
    ))
}

pub(super) fn interval(Stamp(start): Stamp, Stamp(end): Stamp) -> Result<Interval, Rejection> {
    if (end - start).num_milliseconds() > 0 {
        return Ok(Interval { start, end });
    }
    Err(RejectionKind::OutOfRange.because(format_args!(
        "end: {} is not after `start` {}; swap or correct them",
        stamp(end),
        stamp(start)
    )))
}

/// Refuses a list of more than `limit` items, which are called `what`.
pub(super) fn check_count(
    field: &str,
    count: usize,
    limit: usize,
    what: &str,
) -> Result<(), Rejection> {
    if count <= limit {
        return Ok(());
    }
    Err(RejectionKind::TooLarge.because(format_args!(
        "{field}: {count} {what} are past the limit of {limit}; send fewer"
    )))
}
