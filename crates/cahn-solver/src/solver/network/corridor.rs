//! The range of stock that any plan stays in, by the bounds and the largest trades alone.

use crate::problem::{Period, Problem, Side};

/// A range of stock, or of changes in stock.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub(super) fn contains(self, stock: f64) -> bool {
        (self.low..=self.high).contains(&stock)
    }

    fn narrow(&mut self, low: f64, high: f64, slack: f64) {
        *self = Self {
            low: self.low.max(low - slack),
            high: self.high.min(high + slack),
        };
    }
}

/// One span for each boundary, the start included, or `None` if some boundary is out of reach.
pub(super) fn of(problem: &Problem, slack: f64) -> Option<Vec<Span>> {
    let around = |low: f64, high: f64| Span {
        low: low - slack,
        high: high + slack,
    };
    let mut spans = vec![around(problem.initial_stock, problem.initial_stock)];
    spans.extend(
        problem
            .periods
            .iter()
            .map(|period| around(period.stock.min, period.stock.max)),
    );

    for (index, period) in problem.periods.iter().enumerate() {
        let (Span { low, high }, (least, most)) = (spans[index], change(period));
        let kept = 1.0 - period.stock.loss;
        spans[index + 1].narrow(low * kept + least, high * kept + most, slack);
    }
    for (index, period) in problem.periods.iter().enumerate().rev() {
        let (Span { low, high }, (least, most)) = (spans[index + 1], change(period));
        let kept = 1.0 - period.stock.loss;
        spans[index].narrow((low - most) / kept, (high - least) / kept, slack);
    }
    spans
        .iter()
        .all(|span| span.low <= span.high)
        .then_some(spans)
}

/// The least and the most that a period can add to the stock.
fn change(period: &Period) -> (f64, f64) {
    let extreme = |side| -> f64 {
        period
            .offers
            .iter()
            .filter(|offer| offer.side == side)
            .map(|offer| offer.stock_change(offer.max))
            .sum()
    };
    let natural = period.stock.inflow - period.stock.demand;
    (
        natural + extreme(Side::Sell) - period.stock.max_spill,
        natural + extreme(Side::Buy),
    )
}
