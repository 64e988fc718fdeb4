//! How a market is bid into: what is offered, when its prices are known, and what models them.

use std::ops::RangeInclusive;
use std::sync::Arc;

use cahn_time::Time;
use serde::Deserialize;

use crate::price_model::{PriceModel, Step, StepGrid};

/// AEMO and ERCOT both take ten.
pub(super) const DEFAULT_CURVE_STEPS: usize = 10;
/// Buying and selling need a step each, and standing idle a third.
pub(super) const CURVE_STEPS: RangeInclusive<usize> = 3..=100;

/// What a decision offers to a market.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Clearing {
    /// One quantity, whatever the price turns out to be.
    #[default]
    Quantity,
    /// Its bid curve, which clears at the realised price.
    Curve,
}

/// When a market publishes the price of an interval.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum PriceKnown {
    AtStart,
    #[default]
    AtEnd,
}

impl PriceKnown {
    /// When the price from `start` to `end` is due.
    pub(crate) fn due(self, start: Time, end: Time) -> Time {
        match self {
            Self::AtStart => start,
            Self::AtEnd => end,
        }
    }

    /// The last step whose price is due by `time`.
    pub(crate) fn last_step_due(self, grid: &StepGrid, time: Time) -> Step {
        match self {
            Self::AtStart => grid.step_at(time),
            Self::AtEnd => grid.step_at(time) - 1,
        }
    }
}

/// One market's settings for bidding.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bidding<'a> {
    pub clearing: Clearing,
    /// The most steps in an offered curve.
    pub curve_steps: usize,
    pub price_known: PriceKnown,
    pub model: Option<&'a Arc<PriceModel>>,
    /// The least and the most price that the market has.
    pub price_band: (f64, f64),
}

impl Default for Bidding<'_> {
    fn default() -> Self {
        Self {
            clearing: Clearing::default(),
            curve_steps: DEFAULT_CURVE_STEPS,
            price_known: PriceKnown::default(),
            model: None,
            price_band: (f64::NEG_INFINITY, f64::INFINITY),
        }
    }
}
