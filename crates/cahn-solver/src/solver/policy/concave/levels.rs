//! The stocks at which all states' functions are tabulated.

use super::merit::constant_limit;
use crate::problem::{Period, Problem, Side, Stock};

/// Evenly spaced stocks, for when a function has more corners than can be kept.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lattice {
    origin: f64,
    spacing: f64,
}

impl Lattice {
    /// At most `most` levels over the store, spaced so that trading at the full rate leads from one
    /// to very near another. Interpolation then loses little, and nothing if it leads exactly
    /// there.
    pub(super) fn new(problem: &Problem, scale: f64, most: usize) -> Self {
        let mut lowest = f64::INFINITY;
        let mut highest = 0.0_f64;
        for period in &problem.periods {
            lowest = lowest.min(period.stock.min);
            highest = highest.max(period.stock.max.min(scale));
        }
        let range = if highest > lowest {
            highest - lowest
        } else {
            scale
        };
        let typical = &problem.periods[problem.periods.len() / 2];
        let rates = [
            full_rate(typical, Side::Sell),
            full_rate(typical, Side::Buy),
        ];

        let most_cells = most - 1;
        let mut best = range / most_cells as f64;
        for cells in (most_cells.div_ceil(2)..most_cells).rev() {
            let spacing = range / cells as f64;
            if blur(rates, range, spacing) < blur(rates, range, best) {
                best = spacing;
            }
        }
        Self {
            origin: lowest,
            spacing: best,
        }
    }

    /// Appends the levels from `low` to `high`.
    pub(super) fn fill(self, low: f64, high: f64, levels: &mut Vec<f64>) {
        let first = ((low - self.origin) / self.spacing).ceil() as i64;
        let last = ((high - self.origin) / self.spacing).floor() as i64;
        levels.extend((first..=last).map(|index| self.origin + index as f64 * self.spacing));
    }
}

/// The most that one side's trades can change the stock by.
fn full_rate(period: &Period, side: Side) -> f64 {
    let offers = period.offers.iter().filter(|offer| offer.side == side);
    let total: f64 = offers
        .map(|offer| offer.stock_change(offer.max).abs())
        .sum();
    total.min(constant_limit(match side {
        Side::Sell => &period.stock.max_fall,
        Side::Buy => &period.stock.max_rise,
    }))
}

/// How much interpolating blurs the stock in one period: the variance of rounding a move to one of
/// the two nearest levels.
fn blur(rates: [f64; 2], range: f64, spacing: f64) -> f64 {
    /// Moves at less than the full rate land anywhere, so a finer lattice is worth this much.
    const OTHER_MOVES: f64 = 0.02;
    let mut variance = OTHER_MOVES;
    for rate in rates {
        let fraction = (rate.min(range) / spacing).fract();
        variance += fraction * (1.0 - fraction);
    }
    variance * spacing * spacing
}

/// A closed range of stocks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Domain {
    pub low: f64,
    pub high: f64,
}

impl Domain {
    /// The stocks that a period may close with. Trading cannot go below 0, so the store holds at
    /// least what flows in afterwards.
    pub(super) fn closing(stock: &Stock, scale: f64) -> Self {
        Self {
            low: stock.min.max(stock.inflow - stock.demand),
            high: stock.max.min(scale),
        }
    }

    /// The stocks in both ranges. Ranges that miss each other by at most `slack` meet at the
    /// nearest stock of `self`.
    pub(super) fn meet(self, other: Self, slack: f64) -> Option<Self> {
        let low = self.low.max(other.low);
        let high = self.high.min(other.high);
        if low <= high {
            return Some(Self { low, high });
        }
        let nearest = low.min(self.high);
        (low - high <= slack).then_some(Self {
            low: nearest,
            high: nearest,
        })
    }

    /// Turns any stocks into levels for this range: ascending, `spacing` apart, and with both ends.
    /// There are two even if the ends are equal, so that every stock lies in a cell.
    pub(super) fn arrange(self, spacing: f64, levels: &mut Vec<f64>) {
        levels.retain(|&level| self.low + spacing < level && level < self.high - spacing);
        levels.push(self.low);
        // The stocks come in a few ascending runs, which this sort merges.
        levels.sort_by(f64::total_cmp);
        levels.dedup_by(|level, before| *level - *before <= spacing);
        levels.push(self.high);
    }
}

/// Where a stock lies among the levels.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    /// The position of the level below.
    cell: usize,
    /// How far it is toward the level above, from 0 to 1.
    weight: f64,
}

impl Place {
    /// A stock outside the levels is placed at the nearer end.
    pub(super) fn of(stock: f64, levels: &[f64]) -> Self {
        let inner = &levels[1..levels.len() - 1];
        Self::in_cell(
            stock,
            levels,
            inner.partition_point(|&level| level <= stock),
        )
    }

    /// Appends the places of ascending stocks.
    pub(super) fn extend(
        places: &mut Vec<Self>,
        stocks: impl Iterator<Item = f64>,
        levels: &[f64],
    ) {
        let mut cell = 0;
        for stock in stocks {
            while cell + 2 < levels.len() && levels[cell + 1] <= stock {
                cell += 1;
            }
            places.push(Self::in_cell(stock, levels, cell));
        }
    }

    fn in_cell(stock: f64, levels: &[f64], cell: usize) -> Self {
        let width = levels[cell + 1] - levels[cell];
        let weight = if width > 0.0 {
            ((stock - levels[cell]) / width).clamp(0.0, 1.0)
        } else {
            0.0
        };
        Self { cell, weight }
    }

    pub(super) fn cell(self) -> usize {
        self.cell
    }

    /// The value here of a function that has these values at the levels.
    #[inline]
    pub(super) fn read(self, values: &[f64]) -> f64 {
        let above = values[self.cell + 1];
        let below = values[self.cell];
        below + self.weight * (above - below)
    }
}
