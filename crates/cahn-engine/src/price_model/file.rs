//! The model file. Its form is a promise: a change raises [`VERSION`], and keeps the old fixture.

use std::fmt::Display;
use std::ops::RangeInclusive;

use cahn_time::{Length, Time};
use serde::{Deserialize, Serialize, Serializer};

use super::steps::StepGrid;
use crate::tolerance::WRITTEN_CHANCES;

pub(crate) const VERSION: u64 = 1;
pub(crate) const HOURS: usize = 24;

const MAX_STATES: usize = 400;
/// For smoothing and for the trend's half-life, so that a state needs at most a day's history.
const LONGEST_REACH_SECONDS: i64 = 6 * 3_600;
const ERRORS: RangeInclusive<f64> = -1e9..=1e9;
const SCALE_OFFSETS: RangeInclusive<f64> = 1e-9..=1e12;
const HOUR_WEIGHTS: RangeInclusive<f64> = 1e-6..=1e6;

/// What a model's errors are measured from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Baseline {
    /// The forecasts that the market is sent, such as day-ahead prices.
    Forecast,
    /// The usual price of each hour in the last few days. The market needs no forecast.
    DailyShape,
}

/// Why a model file cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}; write the file again with `cahn fit`")]
pub struct ModelError(String);

impl ModelError {
    pub(super) fn at(field: impl Display, fault: impl Display) -> Self {
        Self(format!("{field}: {fault}"))
    }
}

/// A model as it is written.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a price model")]
pub(crate) struct ModelFile {
    pub version: u64,
    /// For the reader. No decision depends on it.
    pub training: Training,
    pub step: Length,
    pub timezone: String,
    pub baseline: Baseline,
    pub smoothing_steps: usize,
    pub scale_offset: f64,
    pub level_edges: OneLine<Vec<f64>>,
    pub trend_half_life_steps: usize,
    pub trend_edges: OneLine<Vec<f64>>,
    /// By level, then by trend.
    pub states: Vec<OneLine<StateRow>>,
    /// By trend, then by new level.
    pub trend_moves: Vec<OneLine<TrendRow>>,
    /// For each local hour, how much likelier each level is than over the whole day. Empty if the
    /// time of day does not matter.
    pub hour_weights: Vec<OneLine<Vec<f64>>>,
}

/// What a model was fitted on.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Training {
    pub start: Time,
    pub end: Time,
    /// Those with both a price and a forecast.
    pub steps: usize,
}

/// One market state.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StateRow {
    pub level: usize,
    pub trend: usize,
    /// The mean error.
    pub error: f64,
    /// The chance of each level in the next step.
    pub next_level: Vec<f64>,
}

/// How one trend follows one new level.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TrendRow {
    pub trend: usize,
    pub new_level: usize,
    pub next_trend: Vec<f64>,
}

/// A value that is written on one line of an indented file, so that tables read as tables.
#[derive(Clone, Debug, Deserialize)]
#[serde(transparent)]
pub(crate) struct OneLine<T>(pub T);

impl<T: Serialize> Serialize for OneLine<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let line = serde_json::value::to_raw_value(&self.0).map_err(serde::ser::Error::custom)?;
        line.serialize(serializer)
    }
}

/// Read before the rest, so that a later release's file is refused for the right reason.
#[derive(Deserialize)]
#[serde(expecting = "a price model")]
struct Head {
    version: u64,
}

impl ModelFile {
    pub(super) fn parse(bytes: &[u8]) -> Result<Self, ModelError> {
        let (text, _) = cahn_text::decode(bytes);
        let head: Head = serde_json::from_str(&text)
            .map_err(|error| ModelError::at("not a price model", printable_error(&error)))?;
        if head.version != VERSION {
            let fault = format!(
                "{} is unknown to this release, which reads {VERSION}",
                head.version
            );
            return Err(ModelError::at("version", fault));
        }
        let mut json = serde_json::Deserializer::from_str(&text);
        serde_path_to_error::deserialize(&mut json).map_err(|error| {
            let path = cahn_text::printable(&error.path().to_string(), 200);
            let place = if path == "." {
                "not a price model"
            } else {
                &path
            };
            ModelError::at(place, printable_error(error.inner()))
        })
    }

    pub(super) fn to_json(&self) -> String {
        let json = serde_json::to_string_pretty(self).expect("numbers and text always serialise");
        json + "\n"
    }

    pub(super) fn levels(&self) -> usize {
        self.level_edges.0.len() + 1
    }

    fn trends(&self) -> usize {
        self.trend_edges.0.len() + 1
    }

    /// Checks all that the chain takes for granted.
    pub(super) fn check(&self) -> Result<(), ModelError> {
        if !StepGrid::allows(self.step.0) {
            let fault = format!("{} does not divide an hour", self.step);
            return Err(ModelError::at("step", fault));
        }
        let longest = (LONGEST_REACH_SECONDS / self.step.0.num_seconds()) as usize;
        check_range("smoothing_steps", self.smoothing_steps, &(0..=longest))?;
        let half_life = self.trend_half_life_steps;
        check_range("trend_half_life_steps", half_life, &(1..=longest))?;
        check_range("scale_offset", self.scale_offset, &SCALE_OFFSETS)?;
        check_edges("level_edges", &self.level_edges.0)?;
        check_edges("trend_edges", &self.trend_edges.0)?;
        let states = self.levels().saturating_mul(self.trends());
        check_range("the number of states", states, &(1..=MAX_STATES))?;
        self.check_states()?;
        self.check_trend_moves()?;
        self.check_hour_weights()
    }

    fn check_states(&self) -> Result<(), ModelError> {
        check_count("states", self.states.len(), self.levels() * self.trends())?;
        for (index, OneLine(state)) in self.states.iter().enumerate() {
            let field = format!("states[{index}]");
            let (level, trend) = (index / self.trends(), index % self.trends());
            if state.level != level || state.trend != trend {
                let fault = format!("this row must be for level {level} and trend {trend}");
                return Err(ModelError::at(field, fault));
            }
            check_range(&format!("{field}.error"), state.error, &ERRORS)?;
            let field = format!("{field}.next_level");
            check_chances(&field, &state.next_level, self.levels())?;
        }
        Ok(())
    }

    fn check_trend_moves(&self) -> Result<(), ModelError> {
        let rows = self.trends() * self.levels();
        check_count("trend_moves", self.trend_moves.len(), rows)?;
        for (index, OneLine(row)) in self.trend_moves.iter().enumerate() {
            let field = format!("trend_moves[{index}]");
            let (trend, level) = (index / self.levels(), index % self.levels());
            if row.trend != trend || row.new_level != level {
                let fault = format!("this row must be for trend {trend} and new level {level}");
                return Err(ModelError::at(field, fault));
            }
            let field = format!("{field}.next_trend");
            check_chances(&field, &row.next_trend, self.trends())?;
        }
        Ok(())
    }

    fn check_hour_weights(&self) -> Result<(), ModelError> {
        if !self.hour_weights.is_empty() {
            check_count("hour_weights", self.hour_weights.len(), HOURS)?;
        }
        for (hour, OneLine(weights)) in self.hour_weights.iter().enumerate() {
            let field = format!("hour_weights[{hour}]");
            check_count(&field, weights.len(), self.levels())?;
            for &weight in weights {
                check_range(&field, weight, &HOUR_WEIGHTS)?;
            }
        }
        Ok(())
    }
}

fn printable_error(error: &serde_json::Error) -> String {
    cahn_text::with_suggestion(&error.to_string())
}

fn check_range<T: PartialOrd + std::fmt::Debug>(
    field: &str,
    value: T,
    range: &RangeInclusive<T>,
) -> Result<(), ModelError> {
    if range.contains(&value) {
        return Ok(());
    }
    let fault = format!(
        "{value:?} is outside {:?} to {:?}",
        range.start(),
        range.end()
    );
    Err(ModelError::at(field, fault))
}

fn check_count(field: &str, count: usize, wanted: usize) -> Result<(), ModelError> {
    if count == wanted {
        return Ok(());
    }
    let fault = format!("there are {count} entries, where {wanted} belong");
    Err(ModelError::at(field, fault))
}

fn check_edges(field: &str, edges: &[f64]) -> Result<(), ModelError> {
    for &edge in edges {
        check_range(field, edge, &ERRORS)?;
    }
    match edges.windows(2).find(|pair| pair[0] >= pair[1]) {
        Some(pair) => {
            let fault = format!("{} follows {}, and edges must rise", pair[1], pair[0]);
            Err(ModelError::at(field, fault))
        }
        None => Ok(()),
    }
}

fn check_chances(field: &str, chances: &[f64], wanted: usize) -> Result<(), ModelError> {
    check_count(field, chances.len(), wanted)?;
    for &chance in chances {
        check_range(field, chance, &(0.0..=1.0))?;
    }
    let total: f64 = chances.iter().sum();
    if (total - 1.0).abs() > WRITTEN_CHANCES {
        let fault = format!("the chances sum to {total:.4}, not to 1");
        return Err(ModelError::at(field, fault));
    }
    Ok(())
}
