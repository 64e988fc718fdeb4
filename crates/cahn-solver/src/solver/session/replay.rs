//! A plan from its trades alone.

use crate::problem::{Period, Plan, Problem};
use crate::tolerance::REPLAYED_STOCK;

/// The plan that makes the trades that `fill` gives. It is not checked.
pub(super) fn plan(problem: &Problem, mut fill: impl FnMut(usize, &mut [f64]) -> f64) -> Plan {
    let slack = REPLAYED_STOCK * problem.scale();
    let mut plan = Plan::with_capacity(problem.periods.len(), problem.periods[0].offers.len());
    let mut quantities = Vec::new();
    let mut stock = problem.initial_stock;
    for (index, period) in problem.periods.iter().enumerate() {
        quantities.clear();
        quantities.resize(period.offers.len(), 0.0);
        let spill = fill(index, &mut quantities);
        stock = closing_stock(period, stock, &quantities) - spill;
        if let Some(next) = problem.periods.get(index + 1) {
            stock = next.stock.snapped_to_step(stock, slack);
        }
        if (period.stock.min - slack..=period.stock.max + slack).contains(&stock) {
            stock = stock.clamp(period.stock.min, period.stock.max);
        }
        plan.push(&quantities, spill, stock);
    }
    plan
}

fn closing_stock(period: &Period, opening: f64, quantities: &[f64]) -> f64 {
    let mut stock = opening * (1.0 - period.stock.loss);
    for (offer, &quantity) in period.offers.iter().zip(quantities) {
        if quantity != 0.0 {
            stock += offer.stock_change(quantity);
        }
    }
    stock + period.stock.inflow - period.stock.demand
}
