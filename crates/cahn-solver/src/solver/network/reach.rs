//! The range of stock that any plan stays in, by the bounds and the largest trades alone.

use crate::problem::{Period, Problem, Side};

/// A closed range of stock, or of changes in stock.
#[derive(Clone, Copy, Debug)]
pub(super) struct StockRange {
    pub low: f64,
    pub high: f64,
}

impl StockRange {
    fn padded(low: f64, high: f64, slack: f64) -> Self {
        Self {
            low: low - slack,
            high: high + slack,
        }
    }

    pub(super) fn contains(self, stock: f64) -> bool {
        (self.low..=self.high).contains(&stock)
    }

    fn narrow_to(&mut self, other: Self) {
        self.low = self.low.max(other.low);
        self.high = self.high.min(other.high);
    }
}

/// One range for each boundary, the start included, or `None` if some boundary is out of reach.
pub(super) fn of(problem: &Problem, slack: f64) -> Option<Vec<StockRange>> {
    let initial = problem.initial_stock;
    let mut ranges = vec![StockRange::padded(initial, initial, slack)];
    for period in &problem.periods {
        ranges.push(StockRange::padded(
            period.stock.min,
            period.stock.max,
            slack,
        ));
    }

    // Forward: the stocks that can be reached from the start.
    for (index, period) in problem.periods.iter().enumerate() {
        let opening = ranges[index];
        let change = possible_change(period);
        let kept = 1.0 - period.stock.loss;
        let low = opening.low * kept + change.low;
        let high = opening.high * kept + change.high;
        ranges[index + 1].narrow_to(StockRange::padded(low, high, slack));
    }
    // Backward: of those, the ones from which the end can be reached.
    for (index, period) in problem.periods.iter().enumerate().rev() {
        let closing = ranges[index + 1];
        let change = possible_change(period);
        let kept = 1.0 - period.stock.loss;
        let low = (closing.low - change.high) / kept;
        let high = (closing.high - change.low) / kept;
        ranges[index].narrow_to(StockRange::padded(low, high, slack));
    }
    let is_open = ranges.iter().all(|range| range.low <= range.high);
    is_open.then_some(ranges)
}

/// The least and the most that a period can add to the stock.
fn possible_change(period: &Period) -> StockRange {
    let natural = period.stock.inflow - period.stock.demand;
    StockRange {
        low: natural + largest_change(period, Side::Sell) - period.stock.max_spill,
        high: natural + largest_change(period, Side::Buy),
    }
}

/// The signed change in stock if every offer on a side is taken in full.
fn largest_change(period: &Period, side: Side) -> f64 {
    period
        .offers
        .iter()
        .filter(|offer| offer.side == side)
        .map(|offer| offer.stock_change(offer.max))
        .sum()
}
