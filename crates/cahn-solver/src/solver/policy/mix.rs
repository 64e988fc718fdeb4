//! The expectation over market states, for functions that are tabulated at the same stocks.
//!
//! It is the product of a sparse matrix and a dense one, and most of a policy's time goes here. It
//! is plain arithmetic in a fixed order, so that every machine gets the same bits: a library's
//! kernels differ by processor.

use crate::problem::{Period, Transition};

/// Multiplications that take as long as one unit of the budget's work.
const PRODUCTS_PER_WORK: usize = 64;

/// One row of numbers for each state of a period.
#[derive(Debug, Default)]
pub(crate) struct Mixer {
    width: usize,
    rows: Vec<f64>,
}

impl Mixer {
    /// The work of [`Self::expectations`] for rows of this width.
    pub(crate) fn work(period: &Period, width: usize) -> usize {
        let states = period.states.as_ref();
        let entries = states.map_or(1, |states| states.transitions().entries());
        (entries * width).div_ceil(PRODUCTS_PER_WORK)
    }

    /// Makes room for a row of `width` numbers for each state. All must then be written.
    pub(crate) fn reset(&mut self, states: usize, width: usize) {
        debug_assert!(width > 0);
        self.width = width;
        self.rows.resize(states * width, 0.0);
    }

    pub(crate) fn row_mut(&mut self, state: usize) -> &mut [f64] {
        &mut self.rows[state * self.width..][..self.width]
    }

    fn row(&self, state: usize) -> &[f64] {
        &self.rows[state * self.width..][..self.width]
    }

    /// The expected row after each state of the period before `period`, end to end.
    pub(crate) fn expectations(&self, period: &Period, states_before: usize) -> Vec<f64> {
        let mut expected = vec![0.0; states_before * self.width];
        for (from, sums) in expected.chunks_exact_mut(self.width).enumerate() {
            let (fours, rest) = period.transitions(from).as_chunks();
            for four in fours {
                self.add_four(four, sums);
            }
            for next in rest {
                for (sum, value) in sums.iter_mut().zip(self.row(next.state)) {
                    *sum += next.chance * value;
                }
            }
        }
        expected
    }

    /// Four rows at a time read and write the sums a quarter as often.
    #[inline]
    fn add_four(&self, &[a, b, c, d]: &[Transition; 4], sums: &mut [f64]) {
        let sums = &mut sums[..self.width];
        let rows = [
            self.row(a.state),
            self.row(b.state),
            self.row(c.state),
            self.row(d.state),
        ];
        for (column, sum) in sums.iter_mut().enumerate() {
            let first_pair = a.chance * rows[0][column] + b.chance * rows[1][column];
            let second_pair = c.chance * rows[2][column] + d.chance * rows[3][column];
            *sum += first_pair + second_pair;
        }
    }
}
