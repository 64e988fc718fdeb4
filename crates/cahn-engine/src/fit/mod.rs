//! Learns a [`PriceModel`] from a market's history.
//!
//! No one size of model suits every market or every length of history. So [`fit`] estimates
//! several, each on part of the training range, and keeps the one with which a reference battery
//! earns most on the other parts.

mod estimate;
mod sample;
#[cfg(test)]
mod tests;
mod validate;

use cahn_time::{Length, Series, Time, Zone};
use chrono::TimeDelta;
use estimate::Classified;
use rayon::prelude::*;
use sample::Sample;

use crate::price_model::{ModelError, PriceModel};

/// A model is tried only if the history has this many steps for each of its states.
const STEPS_PER_STATE: usize = 40;

/// The sizes to try. Where two earn the same, the first wins.
const SIZES: [Size; 8] = [
    Size::new(6, 1, 60),
    Size::new(14, 1, 60),
    Size::new(7, 3, 120),
    Size::new(9, 5, 90),
    Size::new(12, 7, 75),
    Size::new(12, 7, 180),
    Size::new(14, 9, 50),
    Size::new(18, 7, 75),
];

/// A [`Candidate`], before it is fitted to a history's step.
struct Size {
    levels: usize,
    trends: usize,
    half_life: TimeDelta,
}

impl Size {
    const fn new(levels: usize, trends: usize, half_life_minutes: i64) -> Self {
        Self {
            levels,
            trends,
            half_life: TimeDelta::minutes(half_life_minutes),
        }
    }
}

/// Which part of a history to learn from, and how to read it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct FitOptions {
    /// The zone whose clocks tell the time of day.
    pub zone: Zone,
    /// Earlier prices are not learnt from.
    pub from: Option<Time>,
    /// Later prices are not read.
    pub until: Option<Time>,
    /// The length that prices are averaged to. By default, their own usual length.
    pub step: Option<TimeDelta>,
}

impl FitOptions {
    /// The whole history, at its own step.
    pub fn new(zone: Zone) -> Self {
        Self {
            zone,
            from: None,
            until: None,
            step: None,
        }
    }
}

/// A model, and how it was chosen.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The best candidate, estimated again on the whole range.
    pub model: PriceModel,
    /// How many steps had both a price and a forecast.
    pub steps: usize,
    /// The models that were tried.
    pub trials: Vec<Trial>,
    /// The position of the best among them.
    pub chosen: usize,
    /// What the reference battery earns if it takes every later price to be as forecast.
    pub profit_without_model: f64,
}

/// A size of model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Candidate {
    /// The most levels that errors are sorted into.
    pub levels: usize,
    /// The most trends that the running mean of the levels is sorted into.
    pub trends: usize,
    /// The half-life of that running mean.
    pub half_life: TimeDelta,
    /// Whether the chance of each level depends on the hour of the day.
    pub is_by_hour: bool,
}

/// How one candidate did.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// The candidate.
    pub candidate: Candidate,
    /// What a battery of 1 unit earned with it, on prices that it was not estimated from.
    pub profit: f64,
}

/// Why no model can be fitted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FitError {
    /// The history is too short.
    #[error(
        "only {steps} steps of {step} have both a price and a forecast, and a model needs \
         {needed}; give a longer history, and a forecast for the same time"
    )]
    TooLittleData {
        /// The steps that could be used.
        steps: usize,
        /// The least that will do.
        needed: usize,
        /// Their length.
        step: Length,
    },
    /// The history is too long.
    #[error("the range has {steps} steps, past the limit of {limit}; narrow it")]
    TooMuchData {
        /// The steps in the range.
        steps: usize,
        /// The most that are taken.
        limit: usize,
    },
    /// No price lies in the range.
    #[error("no price lies in the range; widen it, or give other prices")]
    NoPrices,
    /// The step is not one that a model can have.
    #[error(
        "a model's step must divide an hour, and {0} does not; use prices of an hour or less, \
         such as real-time prices"
    )]
    BadStep(Length),
    /// There is nothing to learn.
    #[error(
        "the prices hardly ever differ from their forecast; check that the forecast is not the \
         price series itself"
    )]
    NoErrors,
    /// The prices are so large or so small that no model file could hold them.
    #[error("these prices give no usable model; check their unit")]
    Unusable(#[from] ModelError),
}

/// Learns how the prices of `series` move around its forecasts, or around the recent daily shape
/// if it has none.
pub fn fit(series: &Series, options: &FitOptions) -> Result<Fit, FitError> {
    let sample = Sample::new(series, options)?;
    let candidates = candidates(&sample);
    let trials = candidates
        .into_par_iter()
        .map(|candidate| try_candidate(&sample, candidate))
        .collect::<Result<Vec<Trial>, FitError>>()?;

    let mut chosen = 0;
    for (index, trial) in trials.iter().enumerate() {
        if trial.profit > trials[chosen].profit {
            chosen = index;
        }
    }
    let classified = Classified::new(&sample, trials[chosen].candidate)?;
    Ok(Fit {
        model: classified.estimate(|_| true)?,
        steps: sample.usable_steps,
        trials,
        chosen,
        profit_without_model: validate::profit_without_model(&sample),
    })
}

/// The candidates that there is enough data for.
fn candidates(sample: &Sample) -> Vec<Candidate> {
    // A trend that forgets faster than this says no more than the level does.
    let shortest_half_life = sample.grid.length() * 2;
    let mut candidates = Vec::new();
    for size in SIZES {
        if size.levels * size.trends * STEPS_PER_STATE > sample.usable_steps {
            continue;
        }
        candidates.extend([false, true].map(|is_by_hour| Candidate {
            levels: size.levels,
            trends: size.trends,
            half_life: size.half_life.max(shortest_half_life),
            is_by_hour,
        }));
    }
    debug_assert!(
        !candidates.is_empty(),
        "every sample is long enough for the smallest size"
    );
    candidates
}

fn try_candidate(sample: &Sample, candidate: Candidate) -> Result<Trial, FitError> {
    let classified = Classified::new(sample, candidate)?;
    let profit = validate::held_out_profit(sample, &classified)?;
    Ok(Trial { candidate, profit })
}
