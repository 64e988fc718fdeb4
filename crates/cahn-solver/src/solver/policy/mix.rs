//! The expectation over market states, for functions that are tabulated at the same stocks.
//!
//! It is the product of a sparse matrix and a dense one, and most of a policy's time goes here. It
//! is plain arithmetic in a fixed order, so that every machine gets the same bits: a library's
//! kernels differ by processor.

use crate::problem::Period;

/// This many sums fit in the vector registers of any 64-bit processor.
const LANES: usize = 16;
/// Multiplications that take as long as one unit of the budget's work.
const PRODUCTS_PER_WORK: usize = 64;

/// One row of numbers for each state of a period, laid out for taking expectations.
#[derive(Debug, Default)]
pub(crate) struct Mixer {
    states: usize,
    width: usize,
    /// The first [`LANES`] numbers of every state, then the next, and so on: what is summed
    /// together lies together.
    blocks: Vec<[f64; LANES]>,
}

impl Mixer {
    /// The work of [`Self::expectations`] for rows of this width.
    pub(crate) fn work(period: &Period, width: usize) -> usize {
        let states = period.states.as_ref();
        let entries = states.map_or(1, |states| states.transitions().entries());
        (entries * width).div_ceil(PRODUCTS_PER_WORK)
    }

    /// Makes room for a row of `width` numbers for each state. All must then be set.
    pub(crate) fn reset(&mut self, states: usize, width: usize) {
        self.states = states;
        self.width = width;
        self.blocks
            .resize(states * width.div_ceil(LANES), [0.0; LANES]);
    }

    pub(crate) fn set(&mut self, state: usize, row: &[f64]) {
        debug_assert_eq!(row.len(), self.width);
        let (whole, rest) = row.as_chunks::<LANES>();
        for (index, chunk) in whole.iter().enumerate() {
            self.blocks[index * self.states + state] = *chunk;
        }
        if !rest.is_empty() {
            let last = &mut self.blocks[whole.len() * self.states + state];
            last[..rest.len()].copy_from_slice(rest);
        }
    }

    /// The expected row after each state of the period before `period`, end to end.
    pub(crate) fn expectations(&self, period: &Period, states_before: usize) -> Vec<f64> {
        let mut rows = vec![0.0; states_before * self.width];
        for (index, block) in self.blocks.chunks_exact(self.states).enumerate() {
            for (from, row) in rows.chunks_exact_mut(self.width).enumerate() {
                let mut sums = [0.0; LANES];
                for next in period.transitions(from) {
                    for (sum, value) in sums.iter_mut().zip(&block[next.state]) {
                        *sum += next.chance * value;
                    }
                }
                let rest = &mut row[index * LANES..];
                match rest.first_chunk_mut() {
                    Some(chunk) => *chunk = sums,
                    None => rest.copy_from_slice(&sums[..rest.len()]),
                }
            }
        }
        rows
    }
}
