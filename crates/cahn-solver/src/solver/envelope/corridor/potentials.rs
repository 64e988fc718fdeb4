//! The most that a plan can have gained on its way to each node, with stock at its guessed worth.
//!
//! These *potentials* keep to every constraint, and ignore only the limits of the store. Along any
//! edge the potential rises by at least the edge's gain, and that is all that the proof needs.

use super::super::layout::Layout;
use super::super::stages::Node;
use super::gains::Gains;
use super::shadow_prices::ShadowPrice;
use super::tables::Offsets;
use crate::piecewise::greater;
use crate::problem::{Problem, Stock};

/// One node of one period.
#[derive(Clone, Copy, Debug)]
pub(super) struct Potential {
    /// The most gained on the way to the node, since its stretch began. Minus infinity if no plan
    /// comes there.
    pub before: f64,
    /// The most that the node's own trade or penalty gains.
    pub own: f64,
}

impl Potential {
    const UNREACHED: Self = Self {
        before: f64::NEG_INFINITY,
        own: 0.0,
    };

    fn raise(&mut self, gained: f64) {
        self.before = greater(self.before, gained);
    }
}

/// The potentials of all periods' nodes, end to end.
pub(super) fn find(
    problem: &Problem,
    layout: &Layout,
    shadow_prices: &[ShadowPrice],
    offsets: &[Offsets],
) -> Vec<Potential> {
    let mut potentials = vec![Potential::UNREACHED; offsets[problem.periods.len()].node];
    let mut by_pending_set = vec![0.0];
    for (index, period) in problem.periods.iter().enumerate() {
        let worth = shadow_prices[index];
        if worth.starts_stretch {
            // Only differences within a stretch count, and small numbers round less.
            let best = by_pending_set.iter().copied().fold(f64::MIN, greater);
            by_pending_set.iter_mut().for_each(|gained| *gained -= best);
        }
        let gains = Gains {
            graph: layout.stages.graph(index),
            period,
            worth: worth.per_unit,
        };
        let at_nodes = &mut potentials[offsets[index].node..offsets[index + 1].node];
        cross_period(gains, at_nodes, &mut by_pending_set);
    }
    potentials
}

/// Carries the potentials of the pending sets before a period through its nodes, to those after it.
#[inline]
fn cross_period(gains: Gains<'_>, at_nodes: &mut [Potential], by_pending_set: &mut Vec<f64>) {
    let graph = gains.graph;
    for (entry, &gained) in graph.entries.iter().zip(by_pending_set.iter()) {
        if let Some(node) = *entry {
            at_nodes[node as usize].raise(gained);
        }
    }
    by_pending_set.resize(graph.exits, 0.0);
    by_pending_set.fill(f64::NEG_INFINITY);

    let at_close = gain_at_close(&gains.period.stock, gains.worth);
    for (index, node) in graph.nodes.iter().enumerate().rev() {
        let before = at_nodes[index].before;
        match *node {
            Node::Exit(exit) => by_pending_set[exit as usize] = before + at_close,
            Node::Best(first, second) => {
                at_nodes[first as usize].raise(before);
                at_nodes[second as usize].raise(before);
            }
            Node::Trade { next, .. } | Node::Either { next, .. } | Node::Pay { next, .. } => {
                let own = gains.of_node(node);
                at_nodes[index].own = own;
                at_nodes[next as usize].raise(before + own);
            }
        }
    }
}

/// The most that inflow, demand and spill gain.
fn gain_at_close(stock: &Stock, worth: f64) -> f64 {
    worth * (stock.inflow - stock.demand) + greater(-worth, 0.0) * stock.max_spill
}
