//! The best mixture of known plans, block by block (Dantzig–Wolfe decomposition).
//!
//! Each block may mix the plans in its own proportions, provided that it opens with the stock that
//! the block before closes with. So one new plan teaches every day's multiplier something, and the
//! passes needed hardly grow with the number of days.

use std::ops::Range;

use super::pass::Totals;
use super::program::Program;
use crate::solver::caps::simplex::Simplex;
use crate::tolerance::MIXTURE_DUST;

/// The cost of breaking a row, as a multiple of the highest price. No multiplier can exceed it.
const PENALTY: f64 = 16.0;

/// The program's variables are the weights that each block moves from the first plan to a later one.
///
/// Its rows are, in order: for each block, that those weights sum to at most 1; for each boundary
/// between blocks, that the stocks on its two sides agree; and each cap.
pub(super) struct Master<'a> {
    program: &'a Program<'a>,
    blocks: Range<usize>,
    /// Positions in [`Program::caps`].
    caps: &'a [usize],
    first_plan: Vec<Totals>,
    simplex: Simplex,
    /// The variables before this one are slacks and excesses.
    first_weight: usize,
}

/// How much of one plan the mixture has in one block.
pub(super) struct Share {
    /// In the order of their adding.
    pub plan: usize,
    /// From the master's first block.
    pub block: usize,
    pub weight: f64,
}

impl<'a> Master<'a> {
    /// `caps` lie within `blocks`, and a plan has its totals for each of them.
    pub(super) fn new(
        program: &'a Program<'a>,
        blocks: Range<usize>,
        caps: &'a [usize],
        first_plan: &[Totals],
    ) -> Self {
        let mut limits = vec![1.0; blocks.len()];
        let mut slack_gains = vec![0.0; blocks.len()];
        // A boundary's row is an equation, so its slack is penalised too.
        limits.resize(2 * blocks.len() - 1, 0.0);
        slack_gains.resize(limits.len(), -PENALTY);
        for cap in caps.iter().map(|&cap| &program.caps[cap]) {
            let covered = cap
                .blocks
                .clone()
                .map(|block| &first_plan[block - blocks.start]);
            let used: f64 = covered.map(|totals| totals.counted(cap.side)).sum();
            limits.push((cap.max - used) / program.scale);
            slack_gains.push(0.0);
        }
        let mut simplex = Simplex::new(&limits, &slack_gains, Some(PENALTY));
        // Weights above 1 would make no plan at all, so no price may buy them.
        simplex.forbid_excess(0..blocks.len());
        Self {
            program,
            blocks,
            caps,
            first_plan: first_plan.to_vec(),
            first_weight: simplex.variables(),
            simplex,
        }
    }

    /// Adds a variable for each block of a plan.
    pub(super) fn add(&mut self, plan: &[Totals]) {
        let count = self.blocks.len();
        let scale = self.program.scale;
        let mut column = Vec::new();
        for (index, (totals, first)) in plan.iter().zip(&self.first_plan).enumerate() {
            column.push((index, 1.0));
            if index > 0 {
                column.push((count + index - 1, (totals.opening - first.opening) / scale));
            }
            if index + 1 < count {
                column.push((count + index, (first.closing - totals.closing) / scale));
            }
            for (row, &cap) in (self.first_cap_row()..).zip(self.caps) {
                let cap = &self.program.caps[cap];
                if cap.blocks.contains(&(self.blocks.start + index)) {
                    column.push((
                        row,
                        (totals.counted(cap.side) - first.counted(cap.side)) / scale,
                    ));
                }
            }
            let gain = (totals.payoff - first.payoff) / (scale * self.program.price_scale);
            self.simplex.add_column(gain, column.drain(..));
        }
    }

    fn first_cap_row(&self) -> usize {
        2 * self.blocks.len() - 1
    }

    /// Finds the best mixture, and returns the work that took.
    pub(super) fn optimise(&mut self) -> usize {
        self.simplex.optimise()
    }

    /// What the mixture earns, less the penalty for any row that it breaks.
    pub(super) fn payoff(&self) -> f64 {
        let first: f64 = self.first_plan.iter().map(|totals| totals.payoff).sum();
        first + self.simplex.objective() * self.program.scale * self.program.price_scale
    }

    /// Sets the multiplier of each of its caps to the cap's dual value.
    pub(super) fn write_multipliers(&self, multipliers: &mut [f64]) {
        let duals = &self.simplex.duals()[self.first_cap_row()..];
        for (&cap, dual) in self.caps.iter().zip(duals) {
            multipliers[cap] = (dual * self.program.price_scale).max(0.0);
        }
    }

    /// The weights on the later plans. The first plan has what they leave of each block.
    pub(super) fn shares(&self) -> impl Iterator<Item = Share> {
        self.simplex
            .basic_variables()
            .filter_map(|(variable, weight)| {
                let position = variable.checked_sub(self.first_weight)?;
                (weight > MIXTURE_DUST).then(|| Share {
                    plan: 1 + position / self.blocks.len(),
                    block: position % self.blocks.len(),
                    weight,
                })
            })
    }
}
