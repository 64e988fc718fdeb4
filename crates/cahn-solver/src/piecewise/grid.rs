//! The conversion between units of stock and ticks.

use super::ticks::{TickRange, ceil, greater, nearest};
use crate::tolerance::{DECIMAL_ERROR, DRIFT, DUST};

/// The problem's scale is at most this many ticks, which leaves an `f64` some bits to spare.
const TICKS_AT_SCALE: f64 = 1e14;
/// A multiple of this many ticks is a short decimal: one that a person might have written.
const SHORT_DECIMAL: f64 = 1e5;

/// The size of a tick: a power of ten, so that decimal inputs are whole numbers of ticks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    ticks_per_unit: f64,
    unit_per_tick: f64,
    scale: f64,
    highest: f64,
}

impl Grid {
    pub(crate) fn new(scale: f64) -> Self {
        let mut ticks_per_unit = 1e20;
        while ticks_per_unit * scale > TICKS_AT_SCALE {
            ticks_per_unit /= 10.0;
        }
        Self {
            ticks_per_unit,
            unit_per_tick: ticks_per_unit.recip(),
            scale,
            highest: ceil(scale * ticks_per_unit) + DRIFT,
        }
    }

    pub(crate) fn scale(self) -> f64 {
        self.scale
    }

    /// No plan moves the stock by more than this in one trade.
    pub(crate) fn widest_trade(self) -> f64 {
        2.0 * self.scale
    }

    /// A stock in ticks, not rounded.
    pub(crate) fn ticks(self, stock: f64) -> f64 {
        stock * self.ticks_per_unit
    }

    /// A number of ticks in units of stock; equally, a price per unit as a price per tick.
    pub(crate) fn units(self, ticks: f64) -> f64 {
        ticks * self.unit_per_tick
    }

    /// The tick at or below a finite `stock`, forgiving the error of writing a decimal in binary.
    pub(crate) fn floor(self, stock: f64) -> f64 {
        let ticks = self.ticks(stock);
        nearest(ticks + ticks.abs() * DECIMAL_ERROR - 0.5)
    }

    /// The tick at or above a finite `stock`, as forgiving as [`Self::floor`].
    pub(crate) fn ceil(self, stock: f64) -> f64 {
        -self.floor(-stock)
    }

    /// The ticks that cover the stocks from `low` to `high`.
    pub(crate) fn cover(self, low: f64, high: f64) -> TickRange {
        TickRange::new(self.floor(low), self.ceil(high))
    }

    /// Every stock that a plan can hold.
    pub(crate) fn everything(self) -> TickRange {
        TickRange::new(0.0, self.highest)
    }

    /// [`DRIFT`] in units of stock.
    pub(crate) fn drift(self) -> f64 {
        self.units(DRIFT)
    }

    /// Clears an amount of rounding dust: it lands on either end of its range, or on a short
    /// decimal, if it is all but there. One unit of it moves `weight` of stock.
    pub(crate) fn tidy(self, amount: f64, low: f64, high: f64, weight: f64) -> f64 {
        if (amount - low) * weight <= self.drift() {
            return low;
        }
        if (high - amount) * weight <= self.drift() {
            return high;
        }
        let ticks = self.ticks(amount);
        let short = nearest(ticks * SHORT_DECIMAL.recip()) * SHORT_DECIMAL;
        if (ticks - short).abs() * greater(weight, 1.0) <= DUST {
            short / self.ticks_per_unit
        } else {
            amount
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_whole_ticks_and_thirds_are_covered() {
        let grid = Grid::new(200.0);
        assert_eq!(grid.cover(73.4, 73.4), TickRange::new(7.34e12, 7.34e12));
        assert_eq!(
            grid.cover(-1.0 / 3.0, -1.0 / 3.0),
            TickRange::new(-33_333_333_334.0, -33_333_333_333.0)
        );
    }

    #[test]
    fn tidying_removes_dust_and_nothing_else() {
        let grid = Grid::new(200.0);
        assert_eq!(grid.tidy(24.999_999_999_9, 0.0, 25.0, 1.0), 25.0);
        assert_eq!(grid.tidy(0.1 + 0.2, 0.0, 25.0, 1.0), 0.3);
        assert_eq!(grid.tidy(1.0 / 3.0, 0.0, 25.0, 1.0), 1.0 / 3.0);
    }
}
