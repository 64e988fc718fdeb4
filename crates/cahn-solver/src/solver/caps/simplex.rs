//! A small linear program that grows by columns: the revised simplex method.
//!
//! It maximises `Σ gain × x` with `Σ column × x = limits` and `x ≥ 0`. It only steers a search,
//! whose bounds hold for any multipliers and whose plans are checked. So rounding here can cost
//! time, but never a wrong answer. Entries and gains should be scaled to about 1.

use std::ops::Range;

use crate::tolerance::{LEAST_ENTRY, LEAST_PIVOT, LEAST_REDUCED_COST};

/// This many multiplications are one unit of work.
const MULTIPLICATIONS_PER_WORK: usize = 16;

pub(super) struct Simplex {
    rows: usize,
    /// The entries of each column that are not 0, as `(row, entry)`, column after column.
    entries: Vec<(usize, f64)>,
    /// Where each column's entries start, and where the last column's end.
    starts: Vec<usize>,
    gains: Vec<f64>,
    /// The basic variable of each row.
    basis: Vec<usize>,
    /// The value of each basic variable.
    levels: Vec<f64>,
    /// The inverse of the basis, row by row.
    inverse: Vec<f64>,
    duals: Vec<f64>,
    /// How fast each basic variable falls as the entering one grows.
    rates: Vec<f64>,
}

impl Simplex {
    /// A program whose variables are one slack for each row. With a `penalty`, a row may instead go
    /// over its limit at that cost for each unit, and then a limit may be negative.
    pub(super) fn new(limits: &[f64], slack_gains: &[f64], penalty: Option<f64>) -> Self {
        let rows = limits.len();
        let mut simplex = Self {
            rows,
            entries: Vec::with_capacity(32 * rows),
            starts: vec![0],
            gains: Vec::with_capacity(8 * rows),
            basis: (0..rows).collect(),
            levels: limits.iter().map(|limit| limit.abs()).collect(),
            inverse: vec![0.0; rows * rows],
            duals: slack_gains.to_vec(),
            rates: vec![0.0; rows],
        };
        for (row, &gain) in slack_gains.iter().enumerate() {
            simplex.add_column(gain, [(row, 1.0)]);
            simplex.inverse[row * rows + row] = 1.0;
        }
        let Some(penalty) = penalty else {
            debug_assert!(limits.iter().all(|&limit| limit >= 0.0));
            return simplex;
        };
        for (row, &limit) in limits.iter().enumerate() {
            simplex.add_column(-penalty, [(row, -1.0)]);
            if limit < 0.0 {
                simplex.basis[row] = rows + row;
                simplex.inverse[row * rows + row] = -1.0;
                simplex.duals[row] = penalty;
            }
        }
        simplex
    }

    /// Takes back the right to go over the limit from some rows, whose limits are not negative.
    pub(super) fn forbid_excess(&mut self, rows: Range<usize>) {
        for row in rows {
            self.gains[self.rows + row] = f64::NEG_INFINITY;
        }
    }

    pub(super) fn variables(&self) -> usize {
        self.gains.len()
    }

    /// Adds a variable at 0. Its column is 0 but for `entries`, each a row and a number.
    pub(super) fn add_column(
        &mut self,
        gain: f64,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) {
        let entries = entries.into_iter();
        self.entries
            .extend(entries.filter(|(_, entry)| entry.abs() >= LEAST_ENTRY));
        self.starts.push(self.entries.len());
        self.gains.push(gain);
    }

    /// Pivots until no variable gains, or it seems to cycle, and returns the work that took.
    pub(super) fn optimise(&mut self) -> usize {
        let mut pivots = 0;
        while pivots < 4 * self.variables()
            && let Some((entering, reduced_gain)) = self.entering()
            && let Some(leaving) = self.leaving(entering)
        {
            self.pivot(entering, leaving, reduced_gain);
            pivots += 1;
        }
        (1 + pivots) * (self.entries.len() + self.inverse.len()) / MULTIPLICATIONS_PER_WORK
    }

    pub(super) fn objective(&self) -> f64 {
        self.basic_variables()
            .map(|(variable, level)| self.gains[variable] * level)
            .sum()
    }

    /// What one more unit of each row's limit would gain.
    pub(super) fn duals(&self) -> &[f64] {
        &self.duals
    }

    /// The variables that may be above 0, with their values.
    pub(super) fn basic_variables(&self) -> impl Iterator<Item = (usize, f64)> {
        self.basis.iter().copied().zip(self.levels.iter().copied())
    }

    /// The variable that gains most for each unit (Dantzig's rule), and that gain.
    fn entering(&self) -> Option<(usize, f64)> {
        let mut best = None;
        let mut highest = LEAST_REDUCED_COST;
        for (variable, &[start, end]) in self.starts.array_windows().enumerate() {
            let reduced_gain = self.gains[variable] - dot(&self.entries[start..end], &self.duals);
            if reduced_gain > highest {
                highest = reduced_gain;
                best = Some((variable, reduced_gain));
            }
        }
        best
    }

    /// The row that first stops `entering` from growing. Of equals, the largest pivot is steadiest.
    fn leaving(&mut self, entering: usize) -> Option<usize> {
        let column = &self.entries[self.starts[entering]..self.starts[entering + 1]];
        let mut best: Option<usize> = None;
        let mut least = f64::INFINITY;
        for (row, inverse) in self.inverse.chunks_exact(self.rows).enumerate() {
            let rate = dot(column, inverse);
            self.rates[row] = rate;
            if rate <= LEAST_PIVOT {
                continue;
            }
            let step = self.levels[row] / rate;
            if step < least || (step == least && best.is_some_and(|best| rate > self.rates[best])) {
                least = step;
                best = Some(row);
            }
        }
        best
    }

    fn pivot(&mut self, entering: usize, leaving: usize, reduced_gain: f64) {
        let rows = self.rows;
        let step = self.levels[leaving] / self.rates[leaving];
        let (above, rest) = self.inverse.split_at_mut(leaving * rows);
        let (pivot_row, below) = rest.split_at_mut(rows);
        for cell in pivot_row.iter_mut() {
            *cell /= self.rates[leaving];
        }
        let others = above
            .chunks_exact_mut(rows)
            .chain(below.chunks_exact_mut(rows));
        for (row, inverse) in (0..rows).filter(|&row| row != leaving).zip(others) {
            let rate = self.rates[row];
            if rate != 0.0 {
                add_multiple(inverse, -rate, pivot_row);
                self.levels[row] = (self.levels[row] - step * rate).max(0.0);
            }
        }
        add_multiple(&mut self.duals, reduced_gain, pivot_row);
        self.levels[leaving] = step;
        self.basis[leaving] = entering;
    }
}

fn dot(column: &[(usize, f64)], by_row: &[f64]) -> f64 {
    column.iter().map(|&(row, entry)| entry * by_row[row]).sum()
}

fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}
