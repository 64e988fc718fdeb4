//! An `[assets.NAME]` table, as it is written. docs/configuration.md explains each key.

use std::collections::BTreeMap;
use std::fmt;

use cahn_time::Length;
use serde::de::value::SeqAccessDeserializer;
use serde::de::{self, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};

use super::calendar::SeasonConfig;
use super::numbers::{Amount, Efficiency, Positive, Share, Signed};
use super::ratchets::RatchetsConfig;
use super::rules::RuleConfig;
use super::terms::TermConfig;

/// An asset's settings, each in range but not yet checked against the others.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AssetConfig {
    pub(super) period: Length,
    pub(super) horizon: Length,
    pub(super) gate: Option<Length>,
    pub(super) solve_budget: Option<Length>,
    pub(super) timezone: Option<String>,
    pub(super) day_start: Option<String>,
    #[serde(default)]
    pub(super) rates_per: RateUnit,
    #[serde(default)]
    pub(super) missing_prices: MissingPrices,

    pub(super) capacity: Positive,
    #[serde(default)]
    pub(super) min_stock: Amount,
    pub(super) initial_stock: Option<Signed>,
    pub(super) buy_efficiency: Option<Efficiency>,
    pub(super) sell_efficiency: Option<Efficiency>,
    #[serde(default)]
    pub(super) end_value: EndValue,
    #[serde(default)]
    pub(super) buy_and_sell_at_once: bool,
    pub(super) max_buy_rate: Option<Amount>,
    pub(super) max_sell_rate: Option<Amount>,
    pub(super) ratchets: Option<RatchetsConfig>,
    #[serde(default)]
    pub(super) daily_limit: DailyLimit,

    #[serde(default)]
    pub(super) self_discharge: Share,
    #[serde(default)]
    pub(super) inflow_rate: Amount,
    #[serde(default)]
    pub(super) demand_rate: Amount,
    pub(super) max_spill_rate: Option<Amount>,
    #[serde(default)]
    pub(super) degradation_cost: Amount,
    #[serde(default)]
    pub(super) holding_cost: Signed,
    #[serde(default)]
    pub(super) discount_rate: Share,

    #[serde(default)]
    pub(super) calendar: Vec<SeasonConfig>,
    pub(super) contract_end: Option<String>,
    pub(super) final_stock: Option<Amount>,

    pub(super) vendors: BTreeMap<String, VendorConfig>,
    #[serde(default)]
    pub(super) rules: Vec<RuleConfig>,
    #[serde(default)]
    pub(super) terms: Vec<TermConfig>,
}

/// The time that rates are given for.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum RateUnit {
    #[default]
    Hour,
    Day,
}

impl RateUnit {
    pub(super) fn seconds(self) -> f64 {
        match self {
            Self::Hour => 3_600.0,
            Self::Day => 86_400.0,
        }
    }
}

/// What an asset does about periods with no usable price.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MissingPrices {
    /// Plan no trade in them.
    #[default]
    Skip,
    /// Give them the last price before.
    Carry,
    /// Trade nothing until the whole horizon has prices.
    Hold,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DailyLimit {
    pub sold: Option<Amount>,
    pub bought: Option<Amount>,
    pub throughput: Option<Amount>,
    pub cycles: Option<Amount>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct VendorConfig {
    pub market: Option<String>,
    pub buy: Option<SideConfig>,
    pub sell: Option<SideConfig>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SideConfig {
    pub max_rate: Amount,
    #[serde(default)]
    pub min_rate: Amount,
    #[serde(default)]
    pub fee: Signed,
    #[serde(default)]
    pub fixed_cost: Amount,
    #[serde(default)]
    pub start_cost: Amount,
    pub efficiency: Option<Efficiency>,
    #[serde(default)]
    pub fuel: Share,
    pub lot: Option<Positive>,
    pub lot_rate: Option<Positive>,
    pub price: Option<Signed>,
    pub floor: Option<Signed>,
    pub cap: Option<Signed>,
    pub strike: Option<Signed>,
}

/// What stock is worth at the horizon's end.
#[derive(Debug, Default)]
pub(super) enum EndValue {
    #[default]
    Auto,
    PerUnit(f64),
    /// `(stock, total value)` points.
    Curve(Vec<(Amount, Signed)>),
}

impl<'de> Deserialize<'de> for EndValue {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(EndValueVisitor)
    }
}

struct EndValueVisitor;

impl<'de> Visitor<'de> for EndValueVisitor {
    type Value = EndValue;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("\"auto\", a value per unit, or a curve of [stock, total value] points")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<EndValue, E> {
        if text == "auto" {
            Ok(EndValue::Auto)
        } else {
            Err(E::invalid_value(Unexpected::Str(text), &self))
        }
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<EndValue, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<EndValue, E> {
        Signed::try_from(value)
            .map(|value| EndValue::PerUnit(value.0))
            .map_err(E::custom)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, points: A) -> Result<EndValue, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(points)).map(EndValue::Curve)
    }
}
