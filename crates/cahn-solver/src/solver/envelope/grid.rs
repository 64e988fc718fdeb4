//! Stock as a whole number of ticks, so that jumps and lone feasible points compare exactly.
//!
//! Ticks are held in `f64`, which adds and compares whole numbers exactly far past [`TICKS_AT_SCALE`],
//! and needs no conversion to be multiplied by a slope.

/// How far, in ticks, a true stock may lie from where a value function has it. Trade sizes that are
/// no whole number of ticks are rounded outward, so a chain of trades drifts by a tick each.
pub(super) const DRIFT: f64 = 1024.0;

/// The problem's scale is at most this many ticks, which leaves an `f64` some bits to spare.
const TICKS_AT_SCALE: f64 = 1e14;

/// The closed range of ticks from `low` to `high`. Empty if `low > high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub(super) const EMPTY: Self = Self {
        low: f64::INFINITY,
        high: f64::NEG_INFINITY,
    };
    pub(super) const ALL: Self = Self {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
    };

    pub(super) fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// The ticks within [`DRIFT`] of the range from `low` to `high`.
    pub(super) fn near(low: f64, high: f64) -> Self {
        Self::new(floor(low), ceil(high)).widened(DRIFT, DRIFT)
    }

    pub(super) fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub(super) fn within(self, other: Self) -> Self {
        Self::new(greater(self.low, other.low), lesser(self.high, other.high))
    }

    pub(super) fn hull(self, other: Self) -> Self {
        Self::new(lesser(self.low, other.low), greater(self.high, other.high))
    }

    pub(super) fn widened(self, down: f64, up: f64) -> Self {
        Self::new(self.low - down, self.high + up)
    }

    /// The sums of a tick of each.
    pub(super) fn plus(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }

    /// [`Self::EMPTY`] for any empty span, so that it stays empty when it is widened.
    pub(super) fn or_empty(self) -> Self {
        if self.is_empty() { Self::EMPTY } else { self }
    }

    /// What is left of these stocks when only a share is kept.
    pub(super) fn after_loss(self, kept_share: f64) -> Self {
        if kept_share == 1.0 {
            self
        } else {
            Self::new(floor(self.low * kept_share), ceil(self.high * kept_share))
        }
    }
}

/// The size of a tick: a power of ten, so that decimal inputs are whole numbers of ticks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    ticks_per_unit: f64,
    unit_per_tick: f64,
    scale: f64,
    highest: f64,
}

impl Grid {
    pub(super) fn new(scale: f64) -> Self {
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

    /// No plan moves the stock by more than this in one trade.
    pub(super) fn widest_trade(self) -> f64 {
        2.0 * self.scale
    }

    pub(super) fn ticks(self, stock: f64) -> f64 {
        stock * self.ticks_per_unit
    }

    /// A number of ticks in units of stock; equally, a price per unit as a price per tick.
    pub(super) fn units(self, ticks: f64) -> f64 {
        ticks * self.unit_per_tick
    }

    /// The tick at or below a finite `stock`, forgiving the error of writing a decimal in binary.
    pub(super) fn floor(self, stock: f64) -> f64 {
        let ticks = self.ticks(stock);
        nearest(ticks + ticks.abs() * 4e-16 - 0.5)
    }

    pub(super) fn ceil(self, stock: f64) -> f64 {
        -self.floor(-stock)
    }

    /// The ticks that cover the stocks from `low` to `high`.
    pub(super) fn cover(self, low: f64, high: f64) -> Span {
        Span::new(self.floor(low), self.ceil(high))
    }

    /// Every stock that a plan can hold.
    pub(super) fn everything(self) -> Span {
        Span::new(0.0, self.highest)
    }

    /// [`DRIFT`] in units of stock.
    pub(super) fn drift(self) -> f64 {
        self.units(DRIFT)
    }

    /// Clears an amount of rounding dust: it lands on either end of its range, or on a short
    /// decimal, if it is all but there. One unit of it moves `weight` of stock.
    pub(super) fn tidy(self, amount: f64, low: f64, high: f64, weight: f64) -> f64 {
        const SHORT_DECIMAL: f64 = 1e5;
        if (amount - low) * weight <= self.drift() {
            return low;
        } else if (high - amount) * weight <= self.drift() {
            return high;
        }
        let ticks = self.ticks(amount);
        let short = nearest(ticks * SHORT_DECIMAL.recip()) * SHORT_DECIMAL;
        if (ticks - short).abs() * greater(weight, 1.0) <= 16.0 {
            short / self.ticks_per_unit
        } else {
            amount
        }
    }
}

/// The nearest whole number: adding this constant leaves no bits for a fraction. It is exact up to
/// 2⁵¹, and unlike `f64::round` it is no library call on baseline x86-64.
pub(super) fn nearest(number: f64) -> f64 {
    const NO_FRACTION: f64 = (3_u64 << 51) as f64;
    (number + NO_FRACTION) - NO_FRACTION
}

pub(super) fn floor(number: f64) -> f64 {
    let whole = nearest(number);
    if whole > number { whole - 1.0 } else { whole }
}

pub(super) fn ceil(number: f64) -> f64 {
    -floor(-number)
}

/// `f64::min` for numbers that are never NaN: one instruction, where that takes five.
pub(super) fn lesser(first: f64, second: f64) -> f64 {
    if first < second { first } else { second }
}

pub(super) fn greater(first: f64, second: f64) -> f64 {
    if first > second { first } else { second }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_whole_ticks_and_thirds_are_covered() {
        let grid = Grid::new(200.0);
        assert_eq!(grid.cover(73.4, 73.4), Span::new(7.34e12, 7.34e12));
        assert_eq!(
            grid.cover(-1.0 / 3.0, -1.0 / 3.0),
            Span::new(-33_333_333_334.0, -33_333_333_333.0)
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
