//! The backward pass within the corridor, stretch by stretch, and the choice of each one's depth.

use super::super::layout::Layout;
use super::super::stages::Graph;
use super::sweep::Buffers;
use super::tables::{Offsets, Tables};
use crate::piecewise::greater;
use crate::problem::{Period, Problem};
use crate::solver::budget::{Exhausted, Meter};

/// A stretch looks deep enough if what it keeps clears its floor by this share of the depth.
const LEAST_CLEARANCE: f64 = 0.1;
/// Otherwise its depth is doubled, at most this often. No depth is enough where there is no plan.
const MOST_DOUBLINGS: usize = 16;
/// The stretch before starts from that depth, less this share for each period passed.
const DEPTH_FADING: f64 = 0.02;
/// A walk that steps on a floor multiplies its depth by this.
const DEEPENING: f64 = 3.0;
/// Passing a node is this much work, even if it has no function.
const WORK_PER_NODE: usize = 2;
/// A piece that is kept stands for about this much work, with those that are dropped.
const WORK_PER_PIECE: usize = 4;

/// Computes stretches, each from the one after it.
pub(super) struct BackwardPass<'a> {
    pub problem: &'a Problem,
    pub layout: &'a Layout,
    pub tables: &'a mut Tables,
    pub buffers: &'a mut Buffers,
    pub meter: &'a mut Meter,
}

/// One period's nodes, and where the tables hold them.
#[derive(Clone, Copy)]
pub(super) struct Layer<'a> {
    pub index: usize,
    pub period: &'a Period,
    pub graph: &'a Graph,
    pub offsets: Offsets,
    /// The worth of a tick of stock.
    pub slope: f64,
}

impl<'a> BackwardPass<'a> {
    /// Computes all stretches, each at a depth that looks enough and is at least `least_depth`.
    pub(super) fn run(&mut self, least_depth: f64) -> Result<(), Exhausted> {
        let stretches = self.tables.stretches.len();
        let mut best = self.hand_over_end(stretches - 1).best;
        let mut depth = least_depth;
        for number in (1..stretches).rev() {
            self.tables.stretches[number].depth = depth;
            best = self.compute_until_clear(number, best)?;
            let stretch = &self.tables.stretches[number];
            let fading = 1.0 + DEPTH_FADING * stretch.periods.len() as f64;
            depth = greater(stretch.depth / fading, least_depth);
        }
        self.copy_for_first_period();
        Ok(())
    }

    /// Computes a stretch ever deeper, until the one before would not choose its floor. Returns
    /// the best at the end of that one.
    fn compute_until_clear(&mut self, number: usize, best: f64) -> Result<f64, Exhausted> {
        for _ in 0..=MOST_DOUBLINGS {
            self.compute(number, best)?;
            let before = self.hand_over_end(number - 1);
            let depth = &mut self.tables.stretches[number].depth;
            if before.clearance > LEAST_CLEARANCE * *depth {
                return Ok(before.best);
            }
            *depth *= 2.0;
        }
        Err(Exhausted)
    }

    /// Lowers the floor of a stretch, and computes it and those before it again, as far back as
    /// that changes more than their height. Returns the earliest that has changed.
    pub(super) fn deepen(&mut self, fallen: usize) -> Result<usize, Exhausted> {
        self.tables.stretches[fallen].depth *= DEEPENING;
        for number in (1..=fallen).rev() {
            let best = self.hand_over_end(number).best;
            if number < fallen && self.has_only_sunk(number, best) {
                let stretch = &mut self.tables.stretches[number];
                stretch.excess = stretch.level + stretch.depth - best;
                return Ok(number + 1);
            }
            self.compute(number, best)?;
        }
        self.hand_over_end(0);
        self.copy_for_first_period();
        Ok(0)
    }

    fn copy_for_first_period(&mut self) {
        let pending_sets = 0..self.layout.stages.graph(0).exits;
        let functions = pending_sets.map(|pending| self.tables.after(0, pending).to_vec());
        self.tables.after_first = functions.collect();
    }

    pub(super) fn layer(&self, index: usize) -> Layer<'a> {
        Layer {
            index,
            period: &self.problem.periods[index],
            graph: self.layout.stages.graph(index),
            offsets: self.tables.offsets[index],
            slope: self
                .layout
                .grid
                .units(self.tables.shadow_prices[index].per_unit),
        }
    }

    pub(super) fn last_layer_of(&self, stretch: usize) -> Layer<'a> {
        self.layer(self.tables.stretches[stretch].periods.end - 1)
    }

    /// Computes a stretch whose end has been handed over, and is `best` at most.
    fn compute(&mut self, number: usize, best: f64) -> Result<(), Exhausted> {
        let stretch = &mut self.tables.stretches[number];
        let level = best - stretch.depth;
        stretch.level = level;
        stretch.excess = 0.0;
        let periods = stretch.periods.clone();

        let mut next = None;
        for index in periods.rev() {
            let layer = self.layer(index);
            if let Some(next) = next {
                self.take_over_entries(layer, next);
            }
            self.sweep(layer, level, next.is_none())?;
            next = Some(layer);

            let added = self.tables.arena.take_uncharged();
            self.meter
                .spend(WORK_PER_NODE * layer.graph.nodes.len() + WORK_PER_PIECE * added)?;
        }
        Ok(())
    }
}
