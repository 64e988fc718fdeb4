//! The store's side of a period.

use super::{Curve, Ratchet};

/// The store in one period.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stock {
    /// The least closing stock.
    pub min: f64,
    /// The most closing stock.
    pub max: f64,
    /// Paid per unit of closing stock. May be negative.
    pub holding_cost: f64,
    /// The share of the opening stock that is lost before trading.
    pub loss: f64,
    /// Arrives after trading, free.
    pub inflow: f64,
    /// Leaves after trading, unpaid.
    pub demand: f64,
    /// The most that may be let go after trading, unpaid.
    pub max_spill: f64,
    /// The most that the trades may add to the stock, by opening stock.
    pub max_rise: Option<Ratchet>,
    /// The most that the trades may take from the stock, by opening stock.
    pub max_fall: Option<Ratchet>,
    /// Added to the payoff, by closing stock.
    pub value: Option<Curve>,
}

impl Stock {
    /// A store that must close between `min` and `max`, and that changes only by trading.
    pub fn between(min: f64, max: f64) -> Self {
        Self {
            min,
            max,
            holding_cost: 0.0,
            loss: 0.0,
            inflow: 0.0,
            demand: 0.0,
            max_spill: 0.0,
            max_rise: None,
            max_fall: None,
            value: None,
        }
    }

    /// What [`Self::value`] adds to the payoff for this closing stock.
    pub(crate) fn value_at(&self, closing: f64) -> f64 {
        self.value.as_ref().map_or(0.0, |curve| curve.at(closing))
    }

    /// The step of a ratchet that lies within `slack` of `opening`, or else `opening` itself.
    ///
    /// A last digit must never decide a rate, since the next solve may be given another last digit.
    pub fn snapped_to_step(&self, opening: f64, slack: f64) -> f64 {
        [&self.max_rise, &self.max_fall]
            .into_iter()
            .flatten()
            .filter(|ratchet| matches!(ratchet, Ratchet::Steps(_)))
            .flat_map(Ratchet::points)
            .map(|&(step, _)| step)
            .find(|step| (step - opening).abs() <= slack)
            .unwrap_or(opening)
    }

    #[inline]
    pub(crate) fn has_ratchet(&self) -> bool {
        self.max_rise.is_some() || self.max_fall.is_some()
    }
}
