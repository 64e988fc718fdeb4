//! The problem file: JSON that names vendors, where a [`Problem`](super::Problem) has positions.

mod by_vendor;
mod read;
mod write;

use by_vendor::ByVendor;
use serde::{Deserialize, Deserializer, Serialize, de};

use super::Side;

#[derive(Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "an object with `initial_stock` and `periods`"
)]
struct ProblemFile {
    initial_stock: f64,
    periods: Vec<PeriodFile>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    constraints: Vec<ConstraintFile>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    caps: Vec<CapFile>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a period: an object with `stock`")]
struct PeriodFile {
    stock: StockFile,
    #[serde(default, skip_serializing_if = "ByVendor::is_empty")]
    buy: ByVendor<OfferFile>,
    #[serde(default, skip_serializing_if = "ByVendor::is_empty")]
    sell: ByVendor<OfferFile>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    terms: Vec<TermFile>,
    #[serde(skip_serializing_if = "Option::is_none")]
    states: Option<Vec<StateFile>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    transitions: Option<Vec<Vec<f64>>>,
}

/// The prices that a market state replaces.
#[derive(Default, Serialize, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a state: an object of `buy` and `sell`, each with a price by vendor"
)]
struct StateFile {
    #[serde(skip_serializing_if = "ByVendor::is_empty")]
    buy: ByVendor<f64>,
    #[serde(skip_serializing_if = "ByVendor::is_empty")]
    sell: ByVendor<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "the stock's bounds: an object with `max`"
)]
struct StockFile {
    #[serde(default, skip_serializing_if = "is_zero")]
    min: f64,
    max: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    holding_cost: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    loss: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    inflow: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    demand: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    max_spill: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_rise: Option<RatchetFile>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_fall: Option<RatchetFile>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Vec<(f64, f64)>>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum RatchetFile {
    Steps(Vec<(f64, f64)>),
    Linear(Vec<(f64, f64)>),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an offer: an object with `max`")]
struct OfferFile {
    #[serde(default, skip_serializing_if = "is_zero")]
    min: f64,
    max: f64,
    #[serde(default)]
    price: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    fixed_cost: f64,
    #[serde(default = "lossless")]
    efficiency: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    lot: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum TermFile {
    MaxOf(Vec<FormFile>),
    Square(FormFile),
}

#[derive(Default, Serialize, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a form: an object of `constant`, `stock`, `buy` and `sell`"
)]
struct FormFile {
    constant: f64,
    #[serde(skip_serializing_if = "is_zero")]
    stock: f64,
    #[serde(skip_serializing_if = "ByVendor::is_empty")]
    buy: ByVendor<f64>,
    #[serde(skip_serializing_if = "ByVendor::is_empty")]
    sell: ByVendor<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a constraint: an object with `any_of`"
)]
struct ConstraintFile {
    any_of: Vec<ConditionFile>,
    #[serde(skip_serializing_if = "Option::is_none")]
    penalty: Option<f64>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a condition: an object with `period`, a trade and a comparison"
)]
struct ConditionFile {
    #[serde(deserialize_with = "period_number")]
    period: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    buy: Option<Box<str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sell: Option<Box<str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    equals: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    at_most: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    at_least: Option<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a cap: an object with `start`, `end` and `max`"
)]
struct CapFile {
    #[serde(deserialize_with = "period_number")]
    start: usize,
    #[serde(deserialize_with = "period_number")]
    end: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    side: Option<Side>,
    max: f64,
}

fn is_zero(number: &f64) -> bool {
    *number == 0.0
}

fn lossless() -> f64 {
    1.0
}

/// Takes `3.0` for 3, as data-frame libraries write it.
fn period_number<'de, D: Deserializer<'de>>(deserializer: D) -> Result<usize, D::Error> {
    let number = f64::deserialize(deserializer)?;
    if number >= 0.0 && number.fract() == 0.0 {
        return Ok(number as usize);
    }
    Err(de::Error::custom(format_args!(
        "{number} is not a period; use a whole number from 0"
    )))
}
