//! The choices open at one node and one true stock, each valued by the functions ahead of it.

use super::function::{Piece, touching};
use super::grid::{DRIFT, Grid, Span, floor, greater, lesser};
use super::stages::{Leg, Node, NodeId};
use super::stretch::Stretch;
use super::sweep::{Scratch, Sweep};

/// A way to go on from a node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Choice {
    /// What it earns from here to the end of the horizon.
    pub value: f64,
    /// A difference in value smaller than this is rounding.
    pub noise: f64,
    /// The penalties that it pays on the way.
    pub penalty: f64,
    pub trade: Option<Trade>,
    pub next: NodeId,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Trade {
    pub leg: Leg,
    /// The last tier used, and how much of it.
    pub stretch: Stretch,
    pub quantity: f64,
}

impl Choice {
    /// Choices come smallest trade first, so on a tie the one already held stays.
    pub(super) fn keep_if_better(self, best: &mut Option<Self>) {
        if best
            .as_ref()
            .is_none_or(|best| self.value > best.value + greater(self.noise, best.noise))
        {
            *best = Some(self);
        }
    }
}

/// Calls `visit` for each choice that can be the best, smallest trade first.
pub(super) fn choices(
    sweep: &Sweep<'_>,
    node: NodeId,
    stock: f64,
    scratch: &mut Scratch,
    visit: &mut impl FnMut(Choice),
) {
    let mut stretches = std::mem::take(&mut scratch.stretches);
    Finder {
        sweep,
        stock,
        scratch,
        stretches: &mut stretches,
        visit,
    }
    .node(node, 0.0);
    scratch.stretches = stretches;
}

struct Finder<'a, F> {
    sweep: &'a Sweep<'a>,
    stock: f64,
    scratch: &'a Scratch,
    stretches: &'a mut Vec<Stretch>,
    visit: &'a mut F,
}

impl<F: FnMut(Choice)> Finder<'_, F> {
    fn node(&mut self, node: NodeId, penalty: f64) {
        match self.sweep.graph.nodes[node as usize] {
            Node::Exit(_) => {
                let position = self.sweep.grid.ticks(self.stock);
                if let Some((value, noise)) =
                    value_near(self.sweep.function(node, self.scratch), position)
                {
                    (self.visit)(Choice {
                        value: value - penalty,
                        noise,
                        penalty,
                        trade: None,
                        next: node,
                    });
                }
            }
            Node::Trade { leg, next } => self.leg(leg, next, penalty),
            Node::Either { legs, next } => legs
                .into_iter()
                .for_each(|leg| self.leg(leg, next, penalty)),
            Node::Pay { penalty: due, next } => self.node(next, penalty + f64::from_bits(due)),
            Node::Best(first, second) => [first, second]
                .into_iter()
                .for_each(|next| self.node(next, penalty)),
        }
    }

    fn leg(&mut self, leg: Leg, next: NodeId, penalty: f64) {
        let Sweep {
            grid,
            graph,
            period,
            ..
        } = *self.sweep;
        let after = self.sweep.function(next, self.scratch);
        self.stretches.clear();
        Stretch::of_leg(leg, graph, period, grid, self.stretches);
        for stretch in self.stretches.iter().filter_map(Stretch::in_lots) {
            landings(
                &stretch,
                self.stock,
                after,
                grid,
                |quantity, value, noise| {
                    let trade = Some(Trade {
                        leg,
                        stretch,
                        quantity,
                    });
                    (self.visit)(Choice {
                        value: value - penalty,
                        noise,
                        penalty,
                        trade,
                        next,
                    });
                },
            );
        }
    }
}

/// For each piece of `after` that the stretch can land on, visits the best quantity that does, with
/// its value and that value's noise.
pub(super) fn landings(
    stretch: &Stretch,
    stock: f64,
    after: &[Piece],
    grid: Grid,
    mut visit: impl FnMut(f64, f64, f64),
) {
    let position = |quantity: f64| grid.ticks(stock - stretch.outflow_at(quantity));
    let (nearest, farthest) = (position(stretch.from), position(stretch.to));
    let (low, high) = (lesser(nearest, farthest), greater(nearest, farthest));
    let ticks_per_unit = -grid.ticks(stretch.outflow_per_unit);
    let units_per_tick = ticks_per_unit.recip();
    let cash_per_tick = stretch.cash_per_unit * units_per_tick;
    let quantity_at =
        |tick: f64| stretch.from + (lesser(greater(tick, low), high) - nearest) * units_per_tick;

    let mut land_on = |piece: &Piece| {
        let (near_end, far_end) = if ticks_per_unit > 0.0 {
            (piece.start, piece.end)
        } else {
            (piece.end, piece.start)
        };
        let slopes = piece.slope.abs() + cash_per_tick.abs();
        let gains = (piece.slope + cash_per_tick) * ticks_per_unit.signum() > 1e-12 * slopes;
        let quantity = quantity_at(if gains { far_end } else { near_end });
        if stretch.lot == 0.0 {
            let value = piece.at(position(quantity));
            return visit(
                quantity,
                value + stretch.cash_at(quantity),
                noise(value, slopes),
            );
        }
        let fewer = floor(quantity / stretch.lot);
        for quantity in
            [fewer, fewer + 1.0].map(|count| stretch.lots(count).max(stretch.from).min(stretch.to))
        {
            if let Some((value, _)) = value_near(after, position(quantity)) {
                visit(
                    quantity,
                    value + stretch.cash_at(quantity),
                    noise(value, slopes),
                );
            }
        }
    };
    let pieces = touching(after, Span::near(low, high));
    if ticks_per_unit > 0.0 {
        pieces.iter().for_each(land_on)
    } else {
        pieces.iter().rev().for_each(&mut land_on)
    }
}

/// The best value within drift of a position, and its noise.
pub(super) fn value_near(function: &[Piece], position: f64) -> Option<(f64, f64)> {
    let values = touching(function, Span::near(position, position))
        .iter()
        .map(|piece| {
            let value = piece.at(position);
            (value, noise(value, piece.slope.abs()))
        });
    values.max_by(|a, b| a.0.total_cmp(&b.0))
}

fn noise(value: f64, slopes: f64) -> f64 {
    1e-12 * value.abs() + 2.0 * DRIFT * slopes
}
