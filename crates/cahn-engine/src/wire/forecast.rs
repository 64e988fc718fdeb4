//! The `forecast` message.

use cahn_time::{Length, Time};
use chrono::TimeDelta;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fields::{Name, Price, Quantity, Stamp, check_count, check_year};
use crate::market::{Content, Scenario, Update};
use crate::rejection::{Rejection, RejectionKind};

const MAX_SCENARIOS: usize = 10_000;
pub(super) const MAX_STEPS: usize = 200_000;

/// Prices for consecutive steps: exactly one of `prices`, `scenarios` and `quantiles`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct ForecastMessage {
    market: Name,
    /// Who made it. Sources are weighted as the market's configuration says.
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<Name>,
    /// Within a source, the later issue wins.
    issued_at: Stamp,
    start: Stamp,
    step: Length,
    #[serde(skip_serializing_if = "Option::is_none")]
    prices: Option<Vec<Price>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scenarios: Option<Vec<WeightedPrices>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    quantiles: Option<Vec<Quantile>>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct WeightedPrices {
    /// Its likelihood relative to the others'.
    weight: Quantity,
    prices: Vec<Price>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Quantile {
    /// The probability of a lower price, from 0 to 1.
    level: f64,
    prices: Vec<Price>,
}

impl ForecastMessage {
    pub(super) fn new(
        update: &Update,
        source: Option<&str>,
        start: Time,
        step: TimeDelta,
        scenarios: &[Scenario],
    ) -> Self {
        let mut message = Self {
            market: Name(update.market.clone()),
            source: source.map(|source| Name(source.into())),
            issued_at: Stamp(update.issued_at.unwrap_or(start)),
            start: Stamp(start),
            step: Length(step),
            prices: None,
            scenarios: None,
            quantiles: None,
        };
        match scenarios {
            [only] => message.prices = Some(WeightedPrices::new(only).prices),
            _ => message.scenarios = Some(scenarios.iter().map(WeightedPrices::new).collect()),
        }
        message
    }

    pub(super) fn into_update(self) -> Result<Update, Rejection> {
        let mut scenarios = match (&self.prices, &self.scenarios, &self.quantiles) {
            (Some(prices), None, None) => read_prices(prices)?,
            (None, Some(scenarios), None) => read_scenarios(scenarios)?,
            (None, None, Some(quantiles)) => read_quantiles(quantiles)?,
            _ => {
                return Err(RejectionKind::Malformed
                    .because("give exactly one of `prices`, `scenarios` and `quantiles`"));
            }
        };
        scenarios.retain(|scenario| scenario.weight > 0.0);
        let Some(first) = scenarios.first() else {
            return Err(RejectionKind::OutOfRange
                .because("scenarios: every weight is 0; give at least one above 0"));
        };
        check_step(self.start.0, self.step, first.prices.len())?;
        let content = Content::Forecast {
            source: self.source.map(|source| source.0),
            start: self.start.0,
            step: self.step.0,
            scenarios,
        };
        Ok(Update::new(self.market.0, Some(self.issued_at.0), content))
    }
}

/// Refuses steps that are too short to tell apart, or that run on past any sensible year.
pub(super) fn check_step(start: Time, step: Length, steps: usize) -> Result<(), Rejection> {
    let length = step.0.checked_mul(steps as i32);
    let end = length.and_then(|length| start.checked_add_signed(length));
    if step.0.num_milliseconds() != 0 && end.is_some_and(|end| check_year(end).is_ok()) {
        return Ok(());
    }
    Err(RejectionKind::OutOfRange.because(format_args!(
        "step: {steps} steps of {step} are out of range; use at least 1ms, and end before 2100"
    )))
}

impl WeightedPrices {
    fn new(scenario: &Scenario) -> Self {
        Self {
            weight: Quantity(scenario.weight),
            prices: scenario.prices.iter().copied().map(Price).collect(),
        }
    }
}

fn read_prices(prices: &[Price]) -> Result<Vec<Scenario>, Rejection> {
    check_shape("prices", vec![prices.len()])?;
    Ok(vec![Scenario {
        weight: 1.0,
        prices: numbers(prices),
    }])
}

fn read_scenarios(rows: &[WeightedPrices]) -> Result<Vec<Scenario>, Rejection> {
    check_shape("scenarios", rows.iter().map(|it| it.prices.len()).collect())?;
    let scenarios = rows.iter().map(|row| Scenario {
        weight: row.weight.0,
        prices: numbers(&row.prices),
    });
    Ok(scenarios.collect())
}

fn read_quantiles(rows: &[Quantile]) -> Result<Vec<Scenario>, Rejection> {
    check_shape("quantiles", rows.iter().map(|it| it.prices.len()).collect())?;
    if let Some(row) = rows.iter().find(|row| !(0.0..=1.0).contains(&row.level)) {
        return Err(RejectionKind::OutOfRange.because(format_args!(
            "quantiles: level {:?} is out of range; use 0 to 1, as in 0.9",
            row.level
        )));
    }
    let quantiles = rows.iter().map(|row| (row.level, numbers(&row.prices)));
    Ok(Scenario::from_quantiles(quantiles.collect()))
}

/// `lengths` are those of the lists of prices.
fn check_shape(field: &str, lengths: Vec<usize>) -> Result<(), Rejection> {
    let steps = lengths.first().copied().unwrap_or(0);
    check_count(field, lengths.len(), MAX_SCENARIOS, field)?;
    check_count(field, steps, MAX_STEPS, "steps")?;
    if steps > 0 && lengths.iter().all(|&length| length == steps) {
        return Ok(());
    }
    Err(RejectionKind::Malformed.because(format_args!(
        "{field}: give at least one price, and as many in every list"
    )))
}

fn numbers(prices: &[Price]) -> Vec<f64> {
    prices.iter().map(|price| price.0).collect()
}
