//! A weighted average of plans. It keeps every linear rule that they all keep, but no other.

use super::usage::TradeId;
use crate::problem::Plan;
use crate::solver::decimal::without_dust;
use crate::tolerance::{MIXTURE_AGREEMENT, MIXTURE_DUST};

/// Plans with positive weights that sum to 1.
pub(super) struct Mixture<'a>(Vec<(f64, &'a Plan)>);

/// One number as the plans of a mixture have it.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub least: f64,
    pub mean: f64,
    pub most: f64,
}

impl Spread {
    /// Whether the plans differ by more than rounding.
    pub(super) fn is_wide(self) -> bool {
        self.most - self.least > MIXTURE_AGREEMENT * self.most.abs()
    }
}

impl<'a> Mixture<'a> {
    pub(super) fn new(parts: impl IntoIterator<Item = (f64, &'a Plan)>) -> Self {
        let parts = parts.into_iter();
        Self(parts.filter(|&(weight, _)| weight > MIXTURE_DUST).collect())
    }

    pub(super) fn spread(&self, of: impl Fn(&Plan) -> f64) -> Spread {
        let mut least = f64::INFINITY;
        let mut most = f64::NEG_INFINITY;
        let mut mean = 0.0;
        for &(weight, plan) in &self.0 {
            let value = of(plan);
            least = least.min(value);
            most = most.max(value);
            mean += weight * value;
        }
        if least < most {
            mean = without_dust(mean, MIXTURE_DUST * most.abs());
        }
        // The weights sum to 1 only up to rounding.
        Spread {
            least,
            mean: mean.max(least).min(most),
            most,
        }
    }

    /// The weight of the plans that pass a test.
    pub(super) fn weight_of(&self, test: impl Fn(&Plan) -> bool) -> f64 {
        self.spread(|plan| f64::from(test(plan))).mean
    }

    pub(super) fn quantity(&self, trade: TradeId) -> Spread {
        self.spread(|plan| trade.quantity_in(plan))
    }

    pub(super) fn stock(&self, period: usize) -> Spread {
        self.spread(|plan| plan.get(period).map_or(0.0, |step| step.stock))
    }
}
