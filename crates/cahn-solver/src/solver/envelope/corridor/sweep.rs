//! Computes the functions of one period's nodes, as far as they are above their floors.

use super::super::closing::{Closing, is_uneventful};
use super::super::stages::Node;
use super::super::trade::Trade;
use super::arena::{Floor, Function};
use super::backward::{BackwardPass, Layer};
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
        layer: Layer<'_>,
        level: f64,
        ends_stretch: bool,
    ) -> Result<(), Exhausted> {
        let nodes = &layer.graph.nodes[..];
        let tables = &mut *self.tables;
        let buffers = &mut *self.buffers;
        let arena = &mut tables.arena;
        let potentials = &tables.potentials[layer.offsets.node..][..nodes.len()];
        let at_nodes = &mut tables.at_nodes[layer.offsets.node..][..nodes.len()];
        let after_period = &tables.after_periods[layer.offsets.exit..];
        let grid = self.layout.grid;
        let stocks = grid.everything();
        let exits_are_given = is_uneventful(layer.period) && !ends_stretch;

        for (index, node) in nodes.iter().enumerate() {
            let potential = potentials[index];
            let floor = Floor {
                base: level - potential.before,
                slope: layer.slope,
            };
            let above_floor = |function: Function| function.top >= floor.base;
            at_nodes[index] = match *node {
                Node::Exit(exit) => {
                    let future = after_period[exit as usize];
                    if exits_are_given || future.is_empty() {
                        future
                    } else {
                        buffers.make_exit(layer.period, grid, arena.get(future));
                        arena.keep(&buffers.made, floor)
                    }
                }
                Node::Best(first, second) => {
                    let (first, second) = (at_nodes[first as usize], at_nodes[second as usize]);
                    match (above_floor(first), above_floor(second)) {
                        (false, false) => Function::NOTHING,
                        (true, false) => first,
                        (false, true) => second,
                        (true, true) => {
                            let made = &mut buffers.made;
                            upper(arena.get(first), arena.get(second), stocks, made);
                            arena.keep(made, floor)
                        }
                    }
                }
                Node::Trade { next, .. } | Node::Either { next, .. } | Node::Pay { next, .. }
                    if at_nodes[next as usize].top + potential.own < floor.base =>
                {
                    Function::NOTHING
                }
                Node::Pay { next, .. } => {
                    let after = arena.get(at_nodes[next as usize]);
                    shift(after, 0.0, potential.own, stocks, &mut buffers.made);
                    arena.keep(&buffers.made, floor)
                }
                Node::Trade { next, .. } | Node::Either { next, .. } => {
                    let after = arena.get(at_nodes[next as usize]);
                    let Buffers { trade, made, .. } = buffers;
                    trade.load(node.legs(), layer.graph, layer.period, grid);
                    trade.undo(after, grid, stocks, false, made);
                    let kept = arena.keep(made, floor);
                    if arena.is_overfull() {
                        return Err(Exhausted);
                    }
                    kept
                }
            };
        }
        Ok(())
    }
}
