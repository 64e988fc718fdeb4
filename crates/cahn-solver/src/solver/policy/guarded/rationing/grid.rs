//! Evenly spaced stocks and allowances, and interpolation between them.

use std::ops::Range;

/// Evenly spaced levels. There is only one if the range has no width.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    low: f64,
    spacing: f64,
    steps: usize,
}

impl Axis {
    pub(super) fn new(low: f64, high: f64, steps: usize) -> Self {
        if high > low {
            let spacing = (high - low) / steps as f64;
            Self {
                low,
                spacing,
                steps,
            }
        } else {
            Self {
                low,
                spacing: 1.0,
                steps: 0,
            }
        }
    }

    fn levels(self) -> usize {
        self.steps + 1
    }

    pub(super) fn level(self, index: usize) -> f64 {
        self.low + self.spacing * index as f64
    }

    /// The indices of the levels above `low`, up to `high`.
    pub(super) fn between(self, low: f64, high: f64) -> Range<usize> {
        // The cast rounds down, and takes anything below the axis to 0.
        let first_above = |value: f64| ((value - self.low) / self.spacing + 1.0) as usize;
        first_above(low)..first_above(high).min(self.levels())
    }

    /// The level that starts the step in which `value` lies, and how far along that step it is.
    fn locate(self, value: f64) -> (usize, f64) {
        let position = ((value - self.low) / self.spacing).clamp(0.0, self.steps as f64);
        let index = (position as usize).min(self.steps.saturating_sub(1));
        (index, position - index as f64)
    }
}

/// Its points run through the stocks for each allowance in turn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    pub stock: Axis,
    pub allowance: Axis,
}

/// A place among four points of a grid.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// The points at the lower allowance, and then at the higher, each by rising stock.
    corners: [u32; 4],
    along_stock: f64,
    along_allowance: f64,
}

impl Grid {
    pub(super) fn points(self) -> usize {
        self.stock.levels() * self.allowance.levels()
    }

    /// Each point's stock and allowance.
    pub(super) fn all_points(self) -> impl Iterator<Item = (f64, f64)> {
        let width = self.stock.levels();
        (0..self.points()).map(move |point| {
            (
                self.stock.level(point % width),
                self.allowance.level(point / width),
            )
        })
    }

    /// The nearest place within the grid.
    pub(super) fn locate(self, stock: f64, allowance: f64) -> Place {
        let (column, along_stock) = self.stock.locate(stock);
        let (row, along_allowance) = self.allowance.locate(allowance);
        let first = row * self.stock.levels() + column;
        let right = self.stock.steps.min(1);
        let up = self.allowance.steps.min(1) * self.stock.levels();
        let corners = [first, first + right, first + up, first + up + right];
        Place {
            corners: corners.map(|point| point as u32),
            along_stock,
            along_allowance,
        }
    }
}

impl Place {
    #[inline]
    pub(super) fn interpolate(&self, values: &[f64]) -> f64 {
        let at = |corner: usize| values[self.corners[corner] as usize];
        let lower = at(0) + self.along_stock * (at(1) - at(0));
        let upper = at(2) + self.along_stock * (at(3) - at(2));
        lower + self.along_allowance * (upper - lower)
    }
}
