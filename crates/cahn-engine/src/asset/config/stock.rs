//! The settings that depend on the stock or count its cycles.

use std::fmt;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{self, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};

use super::numbers::{Amount, Signed};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RatchetsConfig {
    #[serde(default)]
    pub interpolate: bool,
    pub table: Vec<RatchetRow>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RatchetRow {
    pub stock: Amount,
    pub injection: Option<Amount>,
    pub withdrawal: Option<Amount>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DailyLimitConfig {
    pub sold: Option<Amount>,
    pub bought: Option<Amount>,
    pub throughput: Option<Amount>,
    pub cycles: Option<Amount>,
}

/// What stock is worth at the horizon's end.
#[derive(Debug, Default)]
pub(crate) enum EndValueConfig {
    #[default]
    Auto,
    PerUnit(f64),
    /// `(stock, total value)` points.
    Curve(Vec<(Amount, Signed)>),
}

impl<'de> Deserialize<'de> for EndValueConfig {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(EndValueVisitor)
    }
}

struct EndValueVisitor;

impl<'de> Visitor<'de> for EndValueVisitor {
    type Value = EndValueConfig;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("\"auto\", a value per unit, or a curve of [stock, total value] points")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<EndValueConfig, E> {
        if text == "auto" {
            Ok(EndValueConfig::Auto)
        } else {
            Err(E::invalid_value(Unexpected::Str(text), &self))
        }
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<EndValueConfig, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<EndValueConfig, E> {
        Signed::try_from(value)
            .map(|value| EndValueConfig::PerUnit(value.0))
            .map_err(E::custom)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, points: A) -> Result<EndValueConfig, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(points)).map(EndValueConfig::Curve)
    }
}
