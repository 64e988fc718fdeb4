//! What a period's trades earn and cost. It works from totals, and shares nothing with the model's offers.

use cahn_time::Interval;

use super::Asset;
use crate::market::Distribution;

/// What an asset did in one period.
#[derive(Clone, Copy, Debug)]
pub struct Execution<'a> {
    /// The period.
    pub period: Interval,
    /// The quantity of each of the asset's trades.
    pub quantities: &'a [f64],
    /// The quantities or rates of the period before, which tell whether a trade has just started.
    pub before: Option<&'a [f64]>,
    /// The stock at its end.
    pub closing_stock: f64,
}

impl Asset {
    /// Fees, degradation, and fixed, batch, start and holding costs.
    pub fn costs(&self, done: &Execution<'_>) -> f64 {
        let length = self.schedule.length(done.period);
        let trades = self.trades.iter().zip(done.quantities).enumerate().map(
            |(index, (trade, &quantity))| {
                let has_started =
                    quantity > 0.0 && done.before.is_none_or(|before| before[index] == 0.0);
                trade.costs(quantity, length) + if has_started { trade.start_cost } else { 0.0 }
            },
        );
        let is_held = self
            .contract_end()
            .is_none_or(|end| done.period.start < end);
        trades.sum::<f64>()
            + if is_held {
                self.store.holding_cost * length * done.closing_stock
            } else {
                0.0
            }
    }

    /// The expectation of the convex terms, under the distributions of one period.
    pub fn terms_value(
        &self,
        done: &Execution<'_>,
        distributions: &[Vec<Distribution>],
        period: usize,
    ) -> f64 {
        let mut terms = Vec::new();
        self.expect_terms(
            (distributions, period),
            1.0,
            |trade| trade..trade + 1,
            &mut terms,
        );
        terms.iter().fold(0.0, |sum, term| {
            sum + term.value(done.quantities, done.closing_stock)
        })
    }
}
