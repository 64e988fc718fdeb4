//! A weighted average of plans. It keeps every linear rule that they all keep, but no other.

use crate::problem::Plan;
use crate::solver::network::without_dust;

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
        self.most - self.least > 1e-9 * self.most.abs()
    }
}

impl<'a> Mixture<'a> {
    pub(super) fn new(parts: impl IntoIterator<Item = (f64, &'a Plan)>) -> Self {
        Self(
            parts
                .into_iter()
                .filter(|&(weight, _)| weight > 1e-12)
                .collect(),
        )
    }

    pub(super) fn spread(&self, of: impl Fn(&Plan) -> f64) -> Spread {
        let mut spread = Spread {
            least: f64::INFINITY,
            mean: 0.0,
            most: f64::NEG_INFINITY,
        };
        for &(weight, plan) in &self.0 {
            let value = of(plan);
            spread.least = spread.least.min(value);
            spread.mean += weight * value;
            spread.most = spread.most.max(value);
        }
        if spread.least < spread.most {
            spread.mean = without_dust(spread.mean, 1e-12 * spread.most.abs());
        }
        Spread {
            mean: spread.mean.max(spread.least).min(spread.most),
            ..spread
        }
    }

    pub(super) fn quantity(&self, period: usize, offer: usize) -> Spread {
        self.spread(|plan| plan.quantity(period, offer))
    }

    pub(super) fn stock(&self, period: usize) -> Spread {
        self.spread(|plan| plan.get(period).map_or(0.0, |step| step.stock))
    }
}
