//! Between two periods: from the entries of the later to the value after the earlier.
//!
//! Within a stretch the floor carries on, so only the pieces above it are handed over. Between
//! stretches its slope changes, so it is handed over too, as a piece like any other.

use std::mem::swap;

use super::super::closing::is_uneventful;
use super::super::stages::Node;
use super::arena::{Floor, Function, top_surplus};
use super::backward::{BackwardPass, Layer};
use super::sweep::Buffers;
use super::tables::Offsets;
use crate::piecewise::{
    Piece, TickRange, copy, greater, is_nowhere_above, shift, undo_loss, upper,
};
use crate::tolerance::{FLOOR_NOISE, SAME_BUT_FOR_HEIGHT};

/// How the end of a stretch looks, by the stretch after it.
#[derive(Clone, Copy)]
pub(super) struct Prospect {
    /// The most that a plan can have there of potential and surplus together.
    pub best: f64,
    /// How far the next stretch's floor stays below the best of what that stretch has kept.
    pub clearance: f64,
}

impl Layer<'_> {
    /// The position of each exit among all nodes, and among all exits.
    fn exits(self) -> impl Iterator<Item = Offsets> {
        let nodes = self.graph.nodes.iter().zip(self.offsets.node..);
        nodes.filter_map(move |(kind, node)| match *kind {
            Node::Exit(exit) => Some(Offsets {
                node,
                exit: self.offsets.exit + exit as usize,
            }),
            _ => None,
        })
    }
}

impl BackwardPass<'_> {
    /// Within a stretch, sets the functions after a period from the entries of the `next`.
    #[inline]
    pub(super) fn take_over_entries(&mut self, layer: Layer<'_>, next: Layer<'_>) {
        let tables = &mut *self.tables;
        let reach = self.layout.reach.after(layer.index);
        let kept_share = 1.0 - next.period.stock.loss;
        for (pending, (entry, &stocks)) in next.graph.entries.iter().zip(reach).enumerate() {
            let mut function = entry.map_or(Function::NOTHING, |node| {
                tables.at_nodes[next.offsets.node + node as usize]
            });
            let pieces = tables.arena.get(function);
            if let (Some(first), Some(last)) = (pieces.first(), pieces.last())
                && (kept_share < 1.0 || first.start < stocks.low || last.end > stocks.high)
            {
                let made = &mut self.buffers.made;
                by_opening_stock(pieces, kept_share, stocks, made);
                function = tables.arena.keep(made, Floor::bottomless(layer.slope));
            }
            tables.after_periods[layer.offsets.exit + pending] = function;
        }
    }

    /// Sets the functions after a stretch from the next, whose floor is written into them. So they
    /// are upper bounds at every stock. Returns how they look.
    ///
    /// Plans that end in different pending sets or stocks are compared by potential plus surplus:
    /// what they can have gained so far, and what is still to come beyond their stock's worth. The
    /// best of all sets this stretch's level. The best of the kept pieces, less the best of the
    /// floors, says whether the next stretch is deep enough.
    pub(super) fn hand_over_end(&mut self, number: usize) -> Prospect {
        let layer = self.last_layer_of(number);
        let reach = self.layout.reach.after(layer.index);
        let is_last = number + 1 == self.tables.stretches.len();
        // Stock that has paid this period's holding cost is worth that much more.
        let closing_slope = layer.slope + self.layout.grid.units(layer.period.stock.holding_cost);
        let mut best = f64::MIN;
        let mut best_kept = f64::MIN;
        let mut best_floor = f64::MIN;
        for at in layer.exits() {
            let pending = at.exit - layer.offsets.exit;
            let stocks = reach[pending];
            let potential = self.tables.potentials[at.node].before;
            self.buffers.made.clear();
            if is_last {
                let worth_nothing = Piece::level(stocks, 0.0).clipped(stocks);
                self.buffers.made.extend(worth_nothing);
            } else if let Some(floor) = self.open(number + 1, pending, stocks) {
                let Buffers { made, spare, .. } = &mut *self.buffers;
                best_kept = greater(best_kept, potential + top(made, closing_slope));
                best_floor = greater(best_floor, potential + top(&[floor], closing_slope));
                upper(made, &[floor], stocks, spare);
                swap(made, spare);
            }
            let floor = Floor::bottomless(layer.slope);
            let after = self.tables.arena.keep(&self.buffers.made, floor);
            self.tables.after_periods[at.exit] = after;
            let surplus = if is_uneventful(layer.period) {
                after.top
            } else {
                self.make_exit(layer, after);
                top(&self.buffers.made, layer.slope)
            };
            best = greater(best, potential + surplus);
        }
        Prospect {
            best,
            clearance: best_kept - best_floor,
        }
    }

    /// Makes a pending set's function before a stretch, by opening stock, and returns its floor.
    /// `None` if no plan passes through that set.
    fn open(&mut self, number: usize, pending: usize, stocks: TickRange) -> Option<Piece> {
        let stretch = &self.tables.stretches[number];
        let layer = self.layer(stretch.periods.start);
        let node = layer.offsets.node + layer.graph.entries[pending]? as usize;
        let potential = self.tables.potentials[node].before;
        if stocks.is_empty() || potential == f64::NEG_INFINITY {
            return None;
        }
        let kept_share = 1.0 - layer.period.stock.loss;
        let function = self.tables.arena.get(self.tables.at_nodes[node]);
        by_opening_stock(function, kept_share, stocks, &mut self.buffers.made);

        let base = stretch.level - potential;
        let full_store = stretch.largest_worth * self.layout.grid.scale();
        let noise = FLOOR_NOISE * (stretch.level.abs() + base.abs() + full_store);
        Some(Piece {
            slope: layer.slope * kept_share,
            ..Piece::level(stocks, base + noise)
        })
    }

    /// Whether the functions now after a stretch, which are `best` at most, would give its exits
    /// the functions that they have, all lowered alike.
    pub(super) fn has_only_sunk(&mut self, number: usize, best: f64) -> bool {
        let layer = self.last_layer_of(number);
        let stretch = &self.tables.stretches[number];
        let level = best - stretch.depth;
        let sunk = stretch.level - level;
        let noise = SAME_BUT_FOR_HEIGHT * (best.abs() + sunk.abs());
        layer.exits().all(|at| {
            self.make_exit(layer, self.tables.after_periods[at.exit]);
            let floor = level - self.tables.potentials[at.node].before;
            let Buffers { made, spare, .. } = &mut *self.buffers;
            made.retain(|piece| top_surplus(piece, layer.slope) >= floor);

            let old = self.tables.arena.get(self.tables.at_nodes[at.node]);
            shift(old, 0.0, noise - sunk, TickRange::ALL, spare);
            let is_bounded = is_nowhere_above(made, spare);
            shift(old, 0.0, -noise - sunk, TickRange::ALL, spare);
            is_bounded && is_nowhere_above(spare, made)
        })
    }

    /// Makes the function of an exit, after which the value is `future`.
    fn make_exit(&mut self, layer: Layer<'_>, future: Function) {
        let future = self.tables.arena.get(future);
        self.buffers
            .make_exit(layer.period, self.layout.grid, future);
    }
}

/// The highest surplus of a function, when a tick of stock is worth `slope`.
fn top(function: &[Piece], slope: f64) -> f64 {
    let surpluses = function.iter().map(|piece| top_surplus(piece, slope));
    surpluses.fold(f64::NEG_INFINITY, greater)
}

/// Writes a function of the stock that is left after a loss as one of the `stocks` before it.
#[inline]
fn by_opening_stock(function: &[Piece], kept_share: f64, stocks: TickRange, out: &mut Vec<Piece>) {
    if kept_share < 1.0 {
        undo_loss(function, kept_share, stocks, out);
    } else {
        copy(function, stocks, out);
    }
}
