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
    #[serde(default)]
    pub within_period: bool,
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

/// What holding stock costs in an hour or a day.
#[derive(Debug)]
pub(crate) enum HoldingCostConfig {
    PerUnit(f64),
    /// `(stock, total cost)` points.
    Curve(Vec<(Amount, Signed)>),
}

impl Default for HoldingCostConfig {
    fn default() -> Self {
        Self::PerUnit(0.0)
    }
}

impl<'de> Deserialize<'de> for HoldingCostConfig {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(HoldingCostVisitor)
    }
}

struct HoldingCostVisitor;

impl<'de> Visitor<'de> for HoldingCostVisitor {
    type Value = HoldingCostConfig;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a cost per unit, or a curve of [stock, total cost] points")
    }

    fn visit_i64<E: de::Error>(self, cost: i64) -> Result<Self::Value, E> {
        self.visit_f64(cost as f64)
    }

    fn visit_f64<E: de::Error>(self, cost: f64) -> Result<Self::Value, E> {
        let cost = Signed::try_from(cost).map_err(E::custom)?;
        Ok(HoldingCostConfig::PerUnit(cost.0))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, points: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(points)).map(HoldingCostConfig::Curve)
    }
}
