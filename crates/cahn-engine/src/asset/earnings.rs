//! What a period's trades earn and cost.
//!
//! It works from totals and shares nothing with the model's offers, so each checks the other.

use cahn_time::Interval;

use super::{Asset, terms};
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

impl Execution<'_> {
    fn has_started(&self, trade: usize) -> bool {
        self.quantities[trade] > 0.0 && self.before.is_none_or(|before| before[trade] == 0.0)
    }
}

impl Asset {
    /// Fees, degradation, and fixed, batch, start and holding costs.
    pub fn costs(&self, done: &Execution<'_>) -> f64 {
        debug_assert_eq!(done.quantities.len(), self.trades.len());
        let length = self.schedule.length(done.period);
        let mut costs = 0.0;
        for (index, trade) in self.trades.iter().enumerate() {
            let mut cost = trade.costs(done.quantities[index], length);
            if done.has_started(index) {
                cost += trade.start_cost;
            }
            costs += cost;
        }
        let has_ended = self
            .contract_end()
            .is_some_and(|end| end <= done.period.start);
        if !has_ended {
            costs += self.store.cost_of_holding(done.closing_stock, length);
        }
        costs
    }

    /// The expectation of the convex terms, under the distributions of one period.
    pub fn terms_value(
        &self,
        done: &Execution<'_>,
        distributions: &[Vec<Distribution>],
        period: usize,
    ) -> f64 {
        // Here each trade's total stands in for its offers.
        let terms = terms::expected(&self.terms, distributions, period, 1.0, |trade| {
            trade..trade + 1
        });
        terms.iter().fold(0.0, |sum, term| {
            sum + term.value(done.quantities, done.closing_stock)
        })
    }
}
