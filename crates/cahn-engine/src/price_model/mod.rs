//! A fitted model of how a market's realised prices move around their forecast.
//!
//! Time is cut into *steps*, the length of the market's prices. A step's *error* is its price less
//! its forecast, scaled so that dear hours and cheap ones compare. The error falls in one of a few
//! *levels*, and the running mean of the latest levels falls in one of a few *trends*. A level and
//! a trend make a *market state*, and the states form a Markov chain.
//!
//! The trend is what tells a passing spike from a day on which prices stay high.

mod chain;
mod classifier;
mod file;
mod steps;
#[cfg(test)]
pub(crate) mod tests;

use std::ops::Range;

use cahn_time::{Interval, Zone};
pub(crate) use chain::Matrix;
use chrono::TimeDelta;
pub(crate) use classifier::{Classifier, scale};
pub use file::{Baseline, ModelError};
pub(crate) use file::{HOURS, ModelFile, OneLine, StateRow, Training, TrendRow, VERSION};
pub(crate) use steps::{Step, StepGrid, smooth};

/// The chain leaves out moves less likely than this, which would cost more time than they tell.
const LEAST_CHANCE: f64 = 3e-4;

/// How a market's realised prices move around their forecast.
///
/// [`fit`](crate::fit::fit) learns one from history. A market's `model` setting names the file
/// that holds it.
#[derive(Clone, Debug)]
pub struct PriceModel {
    file: ModelFile,
    grid: StepGrid,
    classifier: Classifier,
    /// The mean error in each state.
    errors: Vec<f64>,
    /// The moves into a step: one matrix for each local hour, or one for all.
    moves: Vec<Matrix>,
}

impl PriceModel {
    /// The most bytes that a model file may have.
    pub const MAX_FILE_BYTES: usize = 4 << 20;

    /// Reads a model file.
    pub fn from_json(bytes: &[u8]) -> Result<Self, ModelError> {
        Self::new(ModelFile::parse(bytes)?)
    }

    /// The text of its model file.
    pub fn to_json(&self) -> String {
        self.file.to_json()
    }

    /// The time that it was fitted on.
    pub(crate) fn training_range(&self) -> Interval {
        let training = &self.file.training;
        Interval {
            start: training.start,
            end: training.end,
        }
    }

    /// What its errors are measured from.
    pub fn baseline(&self) -> Baseline {
        self.file.baseline
    }

    /// The length of the prices that it was fitted on.
    pub fn step(&self) -> TimeDelta {
        self.file.step.0
    }

    /// How long after its end a price can still change a decision, at most.
    pub(crate) fn memory(&self) -> TimeDelta {
        // A state looks back a day at most, and smoothing a few hours more. Each of those days
        // has the shape of the five before it.
        match self.baseline() {
            Baseline::Forecast => TimeDelta::days(2),
            Baseline::DailyShape => TimeDelta::days(8),
        }
    }

    /// How many market states it has.
    pub fn states(&self) -> usize {
        self.errors.len()
    }

    /// What a market state means, in words. `None` if there is no such state.
    pub fn describe_state(&self, state: usize) -> Option<String> {
        let classifier = &self.classifier;
        (state < self.states()).then(|| {
            format!(
                "against the forecast, the price is at level {} of 0 to {}, and its trend at {} of \
                 0 to {}",
                classifier.level_of(state),
                classifier.levels() - 1,
                classifier.trend_of(state),
                classifier.trends() - 1
            )
        })
    }

    pub(crate) fn new(file: ModelFile) -> Result<Self, ModelError> {
        file.check()?;
        let zone = Zone::named(&file.timezone)
            .map_err(|error| ModelError::at("timezone", error.to_string()))?;
        let moves = if file.hour_weights.is_empty() {
            vec![moves_of(&file, None)]
        } else {
            let hours = file.hour_weights.iter();
            hours.map(|row| moves_of(&file, Some(&row.0))).collect()
        };
        Ok(Self {
            grid: StepGrid::new(file.step.0, zone),
            classifier: Classifier::new(
                file.level_edges.0.clone(),
                file.trend_edges.0.clone(),
                file.trend_half_life_steps,
            ),
            errors: file.states.iter().map(|state| state.0.error).collect(),
            moves,
            file,
        })
    }

    pub(crate) fn grid(&self) -> &StepGrid {
        &self.grid
    }

    pub(crate) fn classifier(&self) -> &Classifier {
        &self.classifier
    }

    /// How many steps on each side of a forecast are averaged with it.
    pub(crate) fn smoothing_steps(&self) -> usize {
        self.file.smoothing_steps
    }

    /// The mean error in each state.
    pub(crate) fn errors(&self) -> &[f64] {
        &self.errors
    }

    /// The error that `price` is for this forecast.
    pub(crate) fn error(&self, forecast: f64, price: f64) -> f64 {
        (price - forecast) / scale(forecast, self.file.scale_offset)
    }

    /// The price that `error` is for this forecast.
    pub(crate) fn price(&self, forecast: f64, error: f64) -> f64 {
        forecast + error * scale(forecast, self.file.scale_offset)
    }

    /// The moves from the step before `step` into it.
    pub(crate) fn moves_into(&self, step: Step) -> &Matrix {
        &self.moves[self.matrix_index(step)]
    }

    /// Which matrix leads into `step`. Steps with the same index have the same moves.
    pub(crate) fn matrix_index(&self, step: Step) -> usize {
        if self.moves.len() == 1 {
            0
        } else {
            self.grid.local_hour(step)
        }
    }

    /// The moves from the state at `from` to the state at `to`, which is not earlier.
    pub(crate) fn moves_between(&self, from: Step, to: Step) -> Matrix {
        let mut moves = Matrix::identity(self.states());
        for step in from + 1..=to {
            moves = moves.then(self.moves_into(step));
        }
        moves
    }

    /// The chance of each state at `to`, given those at `from`.
    pub(crate) fn chances_after(&self, mut chances: Vec<f64>, from: Step, to: Step) -> Vec<f64> {
        for step in from + 1..=to {
            chances = self.moves_into(step).advance(&chances);
        }
        chances
    }

    /// For each state at `known`, the mean error to expect over `steps`.
    ///
    /// Those of the steps that are not later than `known` count at the state's own error.
    pub(crate) fn expected_errors(&self, known: Step, steps: Range<Step>) -> Vec<f64> {
        let share = 1.0 / (steps.end - steps.start) as f64;
        // Going backwards, `sums` is what each state expects of the steps after its own.
        let mut sums = vec![0.0; self.states()];
        for step in (known + 1..steps.end).rev() {
            if steps.contains(&step) {
                self.add_errors(&mut sums, share);
            }
            sums = self.moves_into(step).expect(&sums);
        }
        let seen = (known + 1).clamp(steps.start, steps.end) - steps.start;
        self.add_errors(&mut sums, share * seen as f64);
        sums
    }

    fn add_errors(&self, sums: &mut [f64], share: f64) {
        for (sum, error) in sums.iter_mut().zip(&self.errors) {
            *sum += share * error;
        }
    }
}

/// One step of the chain: first the level moves, and then the trend follows the new level.
fn moves_of(file: &ModelFile, hour_weights: Option<&[f64]>) -> Matrix {
    let levels = file.levels();
    let mut rows = Vec::with_capacity(file.states.len());
    for OneLine(state) in &file.states {
        let mut row = Vec::with_capacity(file.states.len());
        for (level, chance) in state.next_level.iter().enumerate() {
            let weight = chance * hour_weights.map_or(1.0, |weights| weights[level]);
            let OneLine(trend_move) = &file.trend_moves[state.trend * levels + level];
            row.extend(trend_move.next_trend.iter().map(|chance| weight * chance));
        }
        rows.push(row);
    }
    Matrix::from_weights(&rows, LEAST_CHANCE)
}
