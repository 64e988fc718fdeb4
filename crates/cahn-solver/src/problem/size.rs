//! Measures of a problem's size.

use super::{Period, Problem, Side};
use crate::piecewise::{greater, lesser};

/// A stock bound over this many times what the store can have gathered stands for "no limit".
const OUT_OF_REACH: f64 = 16.0;
/// The scale of a store that never holds anything.
const LEAST_SCALE: f64 = 1e-6;

impl Problem {
    /// The paper's `V`: the most offers on one side of one period.
    pub fn most_vendors(&self) -> usize {
        self.periods.iter().map(vendors).max().unwrap_or(0)
    }

    /// The most market states in one period: 1 if all prices are certain.
    pub fn most_states(&self) -> usize {
        let counts = self.periods.iter().map(Period::state_count);
        counts.max().unwrap_or(1)
    }

    pub(crate) fn most_offers(&self) -> usize {
        let counts = self.periods.iter().map(|period| period.offers.len());
        counts.max().unwrap_or(0)
    }

    pub(crate) fn has_lots(&self) -> bool {
        self.periods
            .iter()
            .any(|period| period.offers.iter().any(|offer| offer.lot > 0.0))
    }

    /// The same problem with any quantity allowed. It has every plan that this one has.
    pub(crate) fn without_lots(mut self) -> Self {
        for period in &mut self.periods {
            for offer in &mut period.offers {
                offer.lot = 0.0;
            }
        }
        self
    }

    /// The paper's thickness: the most constraints that span any one period.
    pub fn thickness(&self) -> usize {
        let mut changes = vec![0_isize; self.periods.len() + 1];
        for constraint in &self.constraints {
            changes[constraint.first_period()] += 1;
            changes[constraint.last_period() + 1] -= 1;
        }
        let mut open = 0;
        let mut most = 0;
        for change in changes {
            open += change;
            most = most.max(open.unsigned_abs());
        }
        most
    }

    /// The size of the stocks in play, which tolerances are relative to: the highest stock bound,
    /// unless that is far out of reach and so only stands for "no limit".
    pub fn scale(&self) -> f64 {
        self.scale_from(self.initial_stock)
    }

    pub(crate) fn scale_from(&self, initial_stock: f64) -> f64 {
        let mut gauge = Gauge::new(initial_stock);
        for period in &self.periods {
            gauge.pass(period);
        }
        gauge.scale()
    }

    /// The [scale](Self::scale), if all periods have the same store and sizes.
    pub(crate) fn scale_of_like_periods(&self) -> f64 {
        let mut gauge = Gauge::new(self.initial_stock);
        for period in &self.periods {
            let before = gauge;
            gauge.pass(period);
            if gauge == before {
                break;
            }
        }
        gauge.scale()
    }
}

/// The stocks in play, up to some period.
#[derive(Clone, Copy, PartialEq)]
struct Gauge {
    /// The most that the store can hold by then.
    fullest: f64,
    largest: f64,
}

impl Gauge {
    fn new(initial_stock: f64) -> Self {
        Self {
            fullest: initial_stock,
            largest: initial_stock,
        }
    }

    #[inline]
    fn pass(&mut self, period: &Period) {
        let stock = &period.stock;
        // Demand and spill leave after trading, so the store may pass its bound by that much.
        let highest = stock.max + stock.demand + stock.max_spill;
        // Once the store can be full, as it soon can, what the period adds no longer matters.
        if self.fullest < stock.max || OUT_OF_REACH * self.fullest < highest {
            self.fullest += most_added(period) + stock.inflow;
        }
        let in_play = greater(lesser(highest, OUT_OF_REACH * self.fullest), stock.inflow);
        self.largest = greater(self.largest, in_play);
        self.fullest = lesser(self.fullest, stock.max);
    }

    fn scale(self) -> f64 {
        self.largest.max(LEAST_SCALE)
    }
}

/// The number of offers on the side that has more.
fn vendors(period: &Period) -> usize {
    let offers = period.offers.iter();
    let sales = offers.filter(|offer| offer.side == Side::Sell).count();
    sales.max(period.offers.len() - sales)
}

/// What all of a period's purchases together would add to the stock.
fn most_added(period: &Period) -> f64 {
    let purchases = period.offers.iter().filter(|offer| offer.side == Side::Buy);
    purchases.map(|offer| offer.max * offer.efficiency).sum()
}
