//! One period as a small acyclic graph, from the pending sets before it to those after it.

use super::chain::{self, Link};
use super::ladder::NextTiers;
use super::node::{Leg, Node, NodeId};
use super::regroup::regroup;
use crate::piecewise::{Grid, TickRange, lesser};
use crate::problem::{Period, Side};
use crate::tolerance::TRADE_MARGIN;

/// Every way to trade in a period that its constraints allow. It holds no prices or sizes.
#[derive(Debug)]
pub(crate) struct Graph {
    /// Each node comes after those it leads to.
    pub nodes: Vec<Node>,
    /// For each pending set before the period, its node. `None` if no trades can meet it.
    pub entries: Vec<Option<NodeId>>,
    /// The number of pending sets after the period.
    pub exits: usize,
    /// Whether every trade leads straight to an exit.
    pub is_flat: bool,
    /// Whether some path through the period both sells and buys.
    pub can_sell_and_buy: bool,
    /// The trades in order, if there is one way through and each runs from 0 in any quantity.
    pub chain: Option<Vec<Link>>,
    next_tiers: NextTiers,
}

impl Graph {
    pub(super) fn new(
        nodes: Vec<Node>,
        mut entries: Vec<Option<NodeId>>,
        exits: usize,
        next_tiers: NextTiers,
        has_lots: bool,
    ) -> Self {
        let nodes = only_reachable(nodes, &mut entries);
        let nodes = regroup(nodes, &mut entries);
        let has_one_way = entries.len() == 1 && exits == 1 && !has_lots;
        Self {
            is_flat: is_flat(&nodes),
            can_sell_and_buy: can_sell_and_buy(&nodes),
            chain: has_one_way
                .then(|| chain::find(&nodes, &next_tiers))
                .flatten(),
            nodes,
            entries,
            exits,
            next_tiers,
        }
    }

    /// The offers that a leg trades with, in the order that it fills them.
    pub(crate) fn offers(&self, leg: Leg) -> impl Iterator<Item = usize> {
        self.next_tiers.offers(leg)
    }

    /// As [`Self::offers`], each with the most that the leg takes of it.
    pub(crate) fn tiers(&self, leg: Leg, period: &Period) -> impl Iterator<Item = (usize, f64)> {
        self.offers(leg)
            .map(move |position| (position, leg.high.quantity(&period.offers[position])))
    }

    /// The changes in stock that a node's own trade can make, and a few ticks more.
    #[inline]
    pub(crate) fn change(&self, node: Node, period: &Period, grid: Grid) -> TickRange {
        match node {
            Node::Trade { leg, .. } => self.change_by(leg, period, grid),
            Node::Either {
                legs: [buy, sell], ..
            } => self
                .change_by(buy, period, grid)
                .hull(self.change_by(sell, period, grid)),
            Node::Exit(_) | Node::Pay { .. } | Node::Best(..) => TickRange::new(0.0, 0.0),
        }
    }

    fn change_by(&self, leg: Leg, period: &Period, grid: Grid) -> TickRange {
        let first = &period.offers[usize::from(leg.offer)];
        let least = first.stock_change(leg.low.quantity(first)).abs();
        let mut most = 0.0;
        for (position, quantity) in self.tiers(leg, period) {
            most += period.offers[position].stock_change(quantity).abs();
        }
        let sizes = grid.cover(least, lesser(most, grid.widest_trade()));
        let sizes = sizes.widened(TRADE_MARGIN, TRADE_MARGIN);
        match leg.side {
            Side::Buy => sizes,
            Side::Sell => TickRange::new(-sizes.high, -sizes.low),
        }
    }
}

fn is_flat(nodes: &[Node]) -> bool {
    nodes.iter().all(|node| match *node {
        Node::Trade { next, .. } | Node::Either { next, .. } => {
            matches!(nodes[next as usize], Node::Exit(_))
        }
        Node::Exit(_) | Node::Pay { .. } | Node::Best(..) => true,
    })
}

/// Sales come before purchases, so it looks for a sale from which a purchase can still be reached.
fn can_sell_and_buy(nodes: &[Node]) -> bool {
    let mut can_buy_from: Vec<bool> = Vec::with_capacity(nodes.len());
    for node in nodes {
        let can_buy_later = node.successors().any(|next| can_buy_from[next as usize]);
        if can_buy_later && node.legs().iter().any(|leg| leg.side == Side::Sell) {
            return true;
        }
        can_buy_from.push(can_buy_later || node.legs().iter().any(|leg| leg.side == Side::Buy));
    }
    false
}

/// Drops the nodes that no entry leads to, and renumbers the rest.
fn only_reachable(nodes: Vec<Node>, entries: &mut [Option<NodeId>]) -> Vec<Node> {
    let mut is_reached = vec![false; nodes.len()];
    for &entry in entries.iter().flatten() {
        is_reached[entry as usize] = true;
    }
    for (index, node) in nodes.iter().enumerate().rev() {
        if is_reached[index] {
            for next in node.successors() {
                is_reached[next as usize] = true;
            }
        }
    }

    let mut kept = Vec::with_capacity(nodes.len());
    let mut new_numbers = Vec::with_capacity(nodes.len());
    for (mut node, is_reached) in nodes.into_iter().zip(is_reached) {
        new_numbers.push(kept.len() as NodeId);
        if is_reached {
            for next in node.successors_mut() {
                *next = new_numbers[*next as usize];
            }
            kept.push(node);
        }
    }
    for entry in entries.iter_mut().flatten() {
        *entry = new_numbers[*entry as usize];
    }
    kept
}
