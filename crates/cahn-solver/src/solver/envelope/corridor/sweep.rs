//! Computes the functions of one period's nodes, as far as they are above their floors.

use super::super::closing::{Closing, is_uneventful};
use super::super::stages::Node;
use super::super::trade::Trade;
use super::backward::{BackwardPass, Step};
use super::store::{Floor, Kept};
use crate::piecewise::{Grid, Piece, shift, upper};
use crate::problem::Period;
use crate::solver::budget::Exhausted;

/// What the pass reuses from node to node.
#[derive(Debug, Default)]
pub(super) struct Buffers {
    /// The function being made.
    pub made: Vec<Piece>,
    pub spare: Vec<Piece>,
    closing: Closing,
    trade: Trade,
}

impl Buffers {
    /// Makes the function of an exit, after which the value is `future`.
    #[inline]
    pub(super) fn make_exit(&mut self, period: &Period, grid: Grid, future: &[Piece]) {
        if is_uneventful(period) {
            self.made.clear();
            self.made.extend_from_slice(future);
        } else {
            let stocks = grid.everything();
            self.closing
                .undo(period, grid, future, stocks, &mut self.made);
        }
    }
}

impl BackwardPass<'_> {
    /// Computes a period's nodes from the functions after it. If it `ends_stretch`, those still
    /// have the pieces that are below this stretch's floor.
    #[inline]
    pub(super) fn sweep(
        &mut self,
        step: Step<'_>,
        level: f64,
        ends_stretch: bool,
    ) -> Result<(), Exhausted> {
        let nodes = &step.graph.nodes[..];
        let tables = &mut *self.tables;
        let buffers = &mut *self.buffers;
        let store = &mut tables.store;
        let potentials = &tables.potentials[step.offsets.node..][..nodes.len()];
        let at_nodes = &mut tables.at_nodes[step.offsets.node..][..nodes.len()];
        let after_period = &tables.after_periods[step.offsets.exit..];
        let grid = self.layout.grid;
        let stocks = grid.everything();
        let exits_are_given = is_uneventful(step.period) && !ends_stretch;

        for (index, node) in nodes.iter().enumerate() {
            let potential = potentials[index];
            let floor = Floor {
                base: level - potential.before,
                slope: step.slope,
            };
            let above_floor = |function: Kept| function.top >= floor.base;
            at_nodes[index] = match *node {
                Node::Exit(exit) => {
                    let future = after_period[exit as usize];
                    if exits_are_given || future.is_empty() {
                        future
                    } else {
                        buffers.make_exit(step.period, grid, store.get(future));
                        store.keep(&buffers.made, floor)
                    }
                }
                Node::Best(first, second) => {
                    let (first, second) = (at_nodes[first as usize], at_nodes[second as usize]);
                    match (above_floor(first), above_floor(second)) {
                        (false, false) => Kept::NOTHING,
                        (true, false) => first,
                        (false, true) => second,
                        (true, true) => {
                            let made = &mut buffers.made;
                            upper(store.get(first), store.get(second), stocks, made);
                            store.keep(made, floor)
                        }
                    }
                }
                Node::Trade { next, .. } | Node::Either { next, .. } | Node::Pay { next, .. }
                    if at_nodes[next as usize].top + potential.own < floor.base =>
                {
                    Kept::NOTHING
                }
                Node::Pay { next, .. } => {
                    let after = store.get(at_nodes[next as usize]);
                    shift(after, 0.0, potential.own, stocks, &mut buffers.made);
                    store.keep(&buffers.made, floor)
                }
                Node::Trade { next, .. } | Node::Either { next, .. } => {
                    let after = store.get(at_nodes[next as usize]);
                    let Buffers { trade, made, .. } = buffers;
                    trade.load(node.legs(), step.graph, step.period, grid);
                    trade.undo(after, grid, stocks, false, made);
                    let kept = store.keep(made, floor);
                    if store.is_overfull() {
                        return Err(Exhausted);
                    }
                    kept
                }
            };
        }
        Ok(())
    }
}
