//! The pending set that given trades leave, found by following them through a period's graph.

use crate::problem::Period;
use crate::solver::envelope::stages::{Graph, Leg, Node, NodeId};
use crate::tolerance;

/// Where some trades lead.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::solver::policy) struct Route {
    pub pending: u32,
    /// What the tables charge on the way for soft constraints.
    pub penalty: f64,
}

/// The best way found to a node.
#[derive(Clone, Copy, Default)]
pub(super) struct Way {
    /// How much of the quantities its legs account for, less how far those lie outside the legs.
    matched: f64,
    penalty: f64,
}

/// For each pending set between two periods, the best way found to it.
pub(super) type Ways = Vec<Option<Way>>;

/// The routes that come nearest to trades whose total is `volume`. Trades that keep the rules have
/// one that matches them, and several if a quantity lies where two legs meet.
pub(super) fn nearest(ways: &Ways, volume: f64) -> Vec<Route> {
    let matches = ways.iter().flatten().map(|way| way.matched);
    let enough = matches.fold(f64::NEG_INFINITY, f64::max) - tolerance::SAME_TRADES * volume;
    let mut routes = Vec::new();
    for (pending, way) in (0..).zip(ways) {
        if let Some(way) = way.filter(|way| way.matched >= enough) {
            let penalty = way.penalty;
            routes.push(Route { pending, penalty });
        }
    }
    routes
}

/// The ways to the pending sets after a period, from those to the ones before it.
pub(super) fn follow(
    graph: &Graph,
    period: &Period,
    before: &Ways,
    quantities: &[f64],
    volume: f64,
) -> Ways {
    let mut search = Search {
        ways: vec![None; graph.nodes.len()],
        tie: tolerance::SAME_TRADES * volume,
    };
    for (&entry, &way) in graph.entries.iter().zip(before) {
        if let (Some(entry), Some(way)) = (entry, way) {
            search.reach(entry, way);
        }
    }

    let mut exits = vec![None; graph.exits];
    // Each node comes after those that it leads to.
    for (index, node) in graph.nodes.iter().enumerate().rev() {
        let Some(mut way) = search.ways[index] else {
            continue;
        };
        match *node {
            Node::Exit(exit) => exits[exit as usize] = Some(way),
            Node::Trade { next, .. } | Node::Either { next, .. } => {
                let legs = node.legs().iter();
                let matches = legs.map(|&leg| matched(graph, period, leg, quantities));
                way.matched += matches.fold(f64::NEG_INFINITY, f64::max);
                search.reach(next, way);
            }
            Node::Pay { penalty, next } => {
                way.penalty += f64::from_bits(penalty);
                search.reach(next, way);
            }
            Node::Best(first, second) => {
                search.reach(first, way);
                search.reach(second, way);
            }
        }
    }
    exits
}

struct Search {
    ways: Vec<Option<Way>>,
    /// Ways that match within this are equally near, and the one with less penalty wins.
    tie: f64,
}

impl Search {
    fn reach(&mut self, node: NodeId, way: Way) {
        let known = &mut self.ways[node as usize];
        let is_better = known.is_none_or(|known| {
            let lead = way.matched - known.matched;
            lead > self.tie || (lead >= -self.tie && way.penalty < known.penalty)
        });
        if is_better {
            *known = Some(way);
        }
    }
}

/// How much of `quantities` a leg accounts for, less how far they fall short of its least.
fn matched(graph: &Graph, period: &Period, leg: Leg, quantities: &[f64]) -> f64 {
    let head = usize::from(leg.offer);
    let least = leg.low.quantity(&period.offers[head]);
    let traded = |offer: usize| quantities.get(offer).copied().unwrap_or(0.0);
    let mut matched = -(least - traded(head)).max(0.0);
    for (offer, most) in graph.tiers(leg, period) {
        matched += traded(offer).min(most);
    }
    matched
}
