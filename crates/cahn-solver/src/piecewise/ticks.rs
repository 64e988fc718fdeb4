//! Ranges of ticks, and quick arithmetic on them.
//!
//! Ticks are held in `f64`, which adds and compares whole numbers exactly up to 2⁵³, and needs no
//! conversion to be multiplied by a slope.

use crate::tolerance::DRIFT;

/// The closed range of ticks from `low` to `high`. Empty if `low > high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TickRange {
    pub low: f64,
    pub high: f64,
}

impl TickRange {
    pub(crate) const EMPTY: Self = Self {
        low: f64::INFINITY,
        high: f64::NEG_INFINITY,
    };
    pub(crate) const ALL: Self = Self {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
    };

    pub(crate) fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// The ticks within [`DRIFT`] of the range from `low` to `high`.
    pub(crate) fn near(low: f64, high: f64) -> Self {
        Self::new(floor(low), ceil(high)).widened(DRIFT, DRIFT)
    }

    /// The ticks within [`DRIFT`] of a position.
    pub(crate) fn around(position: f64) -> Self {
        Self::near(position, position)
    }

    pub(crate) fn is_empty(self) -> bool {
        self.low > self.high
    }

    /// The ticks in both.
    pub(crate) fn within(self, other: Self) -> Self {
        Self::new(greater(self.low, other.low), lesser(self.high, other.high))
    }

    /// The least range that holds both.
    pub(crate) fn hull(self, other: Self) -> Self {
        Self::new(lesser(self.low, other.low), greater(self.high, other.high))
    }

    pub(crate) fn widened(self, down: f64, up: f64) -> Self {
        Self::new(self.low - down, self.high + up)
    }

    /// The sums of a tick of each.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }

    /// [`Self::EMPTY`] for any empty range, so that it stays empty when it is widened.
    pub(crate) fn or_empty(self) -> Self {
        if self.is_empty() { Self::EMPTY } else { self }
    }

    /// What is left of these stocks when only a share is kept.
    pub(crate) fn after_loss(self, kept_share: f64) -> Self {
        if kept_share == 1.0 {
            self
        } else {
            Self::new(floor(self.low * kept_share), ceil(self.high * kept_share))
        }
    }
}

/// The nearest whole number: adding this constant leaves no bits for a fraction. It is exact up to
/// 2⁵¹, and unlike `f64::round` it is no library call on baseline x86-64.
pub(crate) fn nearest(number: f64) -> f64 {
    const NO_FRACTION: f64 = (3_u64 << 51) as f64;
    (number + NO_FRACTION) - NO_FRACTION
}

pub(crate) fn floor(number: f64) -> f64 {
    let whole = nearest(number);
    if whole > number { whole - 1.0 } else { whole }
}

pub(crate) fn ceil(number: f64) -> f64 {
    -floor(-number)
}

/// `f64::min` for numbers that are never NaN: one instruction, where that takes five.
pub(crate) fn lesser(first: f64, second: f64) -> f64 {
    if first < second { first } else { second }
}

pub(crate) fn greater(first: f64, second: f64) -> f64 {
    if first > second { first } else { second }
}
