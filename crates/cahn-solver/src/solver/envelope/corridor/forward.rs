//! Single moves within the corridor. Each node has its function, so a move computes none.

use super::super::choice::{Order, Worth, best_landing, worth_near};
use super::super::layout::Layout;
use super::super::moves::{Move, Mover, State};
use super::super::precision::{Lots, Precision};
use super::super::stages::{Graph, Node};
use super::super::tranche::Tranche;
use super::super::values::Start;
use super::Corridor;
use super::arena::{Arena, Function};
use crate::piecewise::{Grid, Piece};
use crate::problem::{Period, Problem};
use crate::solver::budget::Meter;

impl Corridor {
    /// Overwrites `made` with the first move that looks best, and returns a bound on what any plan
    /// earns from `start`.
    pub(super) fn first_move(
        &mut self,
        problem: &Problem,
        layout: &Layout,
        start: Start<'_>,
        made: &mut Move,
        meter: &mut Meter,
    ) -> Option<f64> {
        let mover = Mover {
            grid: layout.grid,
            graph: layout.stages.graph(0),
            after: &self.tables.after_first,
            next_stock: Some(&problem.periods[1].stock),
            precision: Precision::unlimited(Lots::Relaxed),
        };
        let from = State::initial(start.stock);
        let promise = mover.best_move(start.period, from, made, &mut self.scratch, meter);
        let promise = promise.ok()?.filter(|promise| promise.has_move)?;
        Some(promise.value - self.tables.excess())
    }

    /// Whether a state before a stretch has a value of its own, and not only the floor's.
    pub(super) fn is_above_floor(
        &self,
        problem: &Problem,
        layout: &Layout,
        stretch: usize,
        state: State,
    ) -> bool {
        let tables = &self.tables;
        let stretch = &tables.stretches[stretch];
        let index = stretch.periods.start;
        let Some(entry) = layout.stages.graph(index).entries[state.pending as usize] else {
            return false;
        };
        let node = tables.offsets[index].node + entry as usize;
        let stock = state.stock * (1.0 - problem.periods[index].stock.loss);
        let floor = stretch.level - tables.potentials[node].before
            + tables.shadow_prices[index].per_unit * stock;
        let function = tables.arena.get(tables.at_nodes[node]);
        worth_near(function, layout.grid.ticks(stock)).is_some_and(|own| own.value > floor)
    }

    /// Replaces `made` by the best move after it, in period `index`. `None` if there is none.
    #[inline]
    pub(super) fn next_move(
        &mut self,
        problem: &Problem,
        layout: &Layout,
        index: usize,
        made: &mut Move,
    ) -> Option<()> {
        let tables = &self.tables;
        let period = &problem.periods[index];
        let graph = layout.stages.graph(index);
        let grid = layout.grid;
        let at_nodes = &tables.at_nodes[tables.offsets[index].node..];
        let mut at = graph.entries[made.to.pending as usize]?;
        made.start(period, made.to.stock);
        loop {
            let node = &graph.nodes[at as usize];
            at = match *node {
                Node::Best(first, second) => {
                    let choices = [at_nodes[first as usize], at_nodes[second as usize]];
                    let position = grid.ticks(made.to.stock);
                    let is_better = is_second_better(&tables.arena, choices, position);
                    if is_better { second } else { first }
                }
                Node::Pay { penalty, next } => {
                    made.penalty += f64::from_bits(penalty);
                    next
                }
                Node::Trade { next, .. } | Node::Either { next, .. } => {
                    let after = tables.arena.get(at_nodes[next as usize]);
                    let tranches = &mut self.scratch.tranches;
                    let stock = made.to.stock;
                    let order = best_order(node, graph, period, grid, stock, after, tranches)?;
                    made.trade(&order, graph, period, grid);
                    next
                }
                Node::Exit(exit) => {
                    let future = tables.after(index, exit as usize);
                    let next = problem.periods.get(index + 1).map(|next| &next.stock);
                    let closing = &mut self.scratch.closing;
                    let has_future = made.finish(period, grid, future, next, exit, closing);
                    return has_future.then_some(());
                }
            };
        }
    }
}

/// The first of two choices trades less, and wins a tie.
#[inline]
fn is_second_better(arena: &Arena, [first, second]: [Function; 2], position: f64) -> bool {
    if first.is_empty() || second.is_empty() {
        return first.is_empty();
    }
    let worth = |function| worth_near(arena.get(function), position);
    worth(second).is_some_and(|second| worth(first).is_none_or(|first| second.beats(first)))
}

/// The best trade of a node from `stock`, and the smallest on a tie.
fn best_order(
    node: &Node,
    graph: &Graph,
    period: &Period,
    grid: Grid,
    stock: f64,
    after: &[Piece],
    tranches: &mut Vec<Tranche>,
) -> Option<Order> {
    let mut best: Option<(Order, Worth)> = None;
    for &leg in node.legs() {
        tranches.clear();
        Tranche::of_leg(leg, graph, period, grid, tranches);
        for &tranche in tranches.iter() {
            if let Some(trial) = best_landing(&tranche, stock, after, grid)
                && best.is_none_or(|(_, best)| trial.worth.beats(best))
            {
                let order = Order {
                    leg,
                    tranche,
                    quantity: trial.quantity,
                };
                best = Some((order, trial.worth));
            }
        }
    }
    best.map(|(order, _)| order)
}
