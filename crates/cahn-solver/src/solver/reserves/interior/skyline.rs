//! The normal equations of each iteration, solved by Cholesky's method within their profile.

use super::method::Point;
use super::{LinearProgram, advance, dot};
use crate::tolerance::RELAXATION_PIVOT;

/// The lower triangle of a symmetric matrix, each row kept from its first entry that is not 0.
/// Cholesky's factor fills in nothing beyond that.
pub(super) struct Skyline {
    /// By row, its first column.
    firsts: Vec<usize>,
    /// By row, where it starts in `entries`; and where the last ends.
    starts: Vec<usize>,
    entries: Vec<f64>,
}

impl Skyline {
    pub(super) fn new(program: &LinearProgram) -> Self {
        let mut firsts: Vec<usize> = (0..program.times.len()).collect();
        for row in &program.rows {
            let variables = program.terms(row).iter().map(|&(variable, _)| variable);
            let earliest = variables.clone().min().unwrap_or(0);
            for variable in variables {
                firsts[variable] = firsts[variable].min(earliest);
            }
        }
        let mut starts = vec![0];
        for (row, first) in firsts.iter().enumerate() {
            starts.push(starts[row] + row - first + 1);
        }
        Self {
            entries: vec![0.0; starts[firsts.len()]],
            firsts,
            starts,
        }
    }

    pub(super) fn entries(&self) -> usize {
        self.entries.len()
    }

    fn place(&self, row: usize, column: usize) -> usize {
        self.starts[row] + column - self.firsts[row]
    }

    /// A row's entries from one column up to, but not at, another.
    fn span(&self, row: usize, from: usize, to: usize) -> &[f64] {
        &self.entries[self.place(row, from)..self.place(row, to)]
    }

    /// Becomes Cholesky's factor of `Aᵀ (y ÷ w) A`.
    pub(super) fn factorise(&mut self, program: &LinearProgram, point: &Point) {
        self.assemble(program, point);
        self.decompose();
    }

    /// Becomes `Aᵀ (y ÷ w) A`.
    fn assemble(&mut self, program: &LinearProgram, point: &Point) {
        self.entries.fill(0.0);
        for (index, row) in program.rows.iter().enumerate() {
            let ratio = point.multipliers[index] / point.slacks[index];
            let terms = program.terms(row);
            for &(first, first_weight) in terms {
                for &(second, second_weight) in terms.iter().filter(|term| term.0 <= first) {
                    let place = self.place(first, second);
                    self.entries[place] += ratio * first_weight * second_weight;
                }
            }
        }
    }

    /// Becomes its own Cholesky factor, row by row.
    fn decompose(&mut self) {
        for row in 0..self.firsts.len() {
            for column in self.firsts[row]..=row {
                let from = self.firsts[row].max(self.firsts[column]);
                let place = self.place(row, column);
                let entry = self.entries[place];
                let known = dot(
                    self.span(row, from, column),
                    self.span(column, from, column),
                );
                let rest = entry - known;
                self.entries[place] = if column < row {
                    rest / self.entries[self.place(column, column)]
                } else if rest > RELAXATION_PIVOT * entry {
                    rest.sqrt()
                } else {
                    // Near the optimum, cancellation can leave nothing of a pivot but rounding.
                    // Dividing by that would blow up, so the variable sits this step out.
                    f64::INFINITY
                };
            }
        }
    }

    /// Turns a right-hand side into the solution, by substitution down and then up.
    pub(super) fn solve(&self, vector: &mut [f64]) {
        for (row, &first) in self.firsts.iter().enumerate() {
            let known = dot(self.span(row, first, row), &vector[first..row]);
            vector[row] = (vector[row] - known) / self.entries[self.place(row, row)];
        }
        for (row, &first) in self.firsts.iter().enumerate().rev() {
            vector[row] /= self.entries[self.place(row, row)];
            let solved = vector[row];
            advance(&mut vector[first..row], self.span(row, first, row), -solved);
        }
    }
}
