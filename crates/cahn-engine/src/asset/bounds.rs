//! The two shapes that an asset's limits come in: one for each side, and a range of stock.

use std::ops::{Index, IndexMut};

use cahn_solver::problem::Side;

/// Both sides, in the order of a period: sales come out before purchases go in.
pub(crate) const SIDES: [Side; 2] = [Side::Sell, Side::Buy];

/// A value for selling and one for buying.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct BySide<T> {
    pub sell: T,
    pub buy: T,
}

impl BySide<f64> {
    /// No limit on either side.
    pub(crate) const UNLIMITED: Self = Self {
        sell: f64::INFINITY,
        buy: f64::INFINITY,
    };

    /// The lower of two limits on each side.
    pub(crate) fn min(self, other: Self) -> Self {
        Self {
            sell: self.sell.min(other.sell),
            buy: self.buy.min(other.buy),
        }
    }
}

impl<T> Index<Side> for BySide<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        match side {
            Side::Sell => &self.sell,
            Side::Buy => &self.buy,
        }
    }
}

impl<T> IndexMut<Side> for BySide<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        match side {
            Side::Sell => &mut self.sell,
            Side::Buy => &mut self.buy,
        }
    }
}

/// The stocks from `min` to `max`, both included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StockRange {
    pub min: f64,
    pub max: f64,
}

impl StockRange {
    pub(crate) fn exactly(stock: f64) -> Self {
        Self {
            min: stock,
            max: stock,
        }
    }

    pub(crate) fn at_least(min: f64) -> Self {
        Self {
            min,
            max: f64::INFINITY,
        }
    }

    pub(crate) fn at_most(max: f64) -> Self {
        Self { min: 0.0, max }
    }

    /// The part of it that lies within `bounds`, or the nearest end of them if none does.
    pub(crate) fn clamped_to(self, bounds: Self) -> Self {
        debug_assert!(bounds.min <= bounds.max, "{bounds:?} is empty");
        let min = self.min.clamp(bounds.min, bounds.max);
        Self {
            min,
            max: self.max.clamp(min, bounds.max),
        }
    }
}

/// 1 for a sale and −1 for a purchase: the sign of the cash, and of a net sale.
pub(crate) fn sign(side: Side) -> f64 {
    match side {
        Side::Sell => 1.0,
        Side::Buy => -1.0,
    }
}

/// The side that undoes a trade.
pub(crate) fn opposite(side: Side) -> Side {
    match side {
        Side::Sell => Side::Buy,
        Side::Buy => Side::Sell,
    }
}
