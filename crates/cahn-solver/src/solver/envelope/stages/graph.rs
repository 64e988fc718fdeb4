//! One period as a small acyclic graph, from the pending sets before it to those after it.

use super::interner::Interner;
use super::regroup::regroup;
use super::shape::Level;
use crate::piecewise::{Grid, TickRange, lesser};
use crate::problem::{Offer, Period, Side};
use crate::tolerance::TRADE_MARGIN;

pub(crate) type NodeId = u32;

/// A range of one offer's quantities. If it reaches the offer's `max`, it runs on through its tiers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Leg {
    pub offer: u16,
    pub side: Side,
    pub low: Level,
    pub high: Level,
    /// Whether the range starts at a quantity of 0, at no fixed cost.
    pub from_zero: bool,
    /// Whether not trading is a choice beside it, and leaves no more to be met.
    pub is_optional: bool,
}

/// What is left to choose at some point in a period. Each node has a value function of stock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// Trading is over, with this pending set of the next period.
    Exit(u32),
    /// One trade, then more choices.
    Trade { leg: Leg, next: NodeId },
    /// A purchase or a sale, in that order, both from 0 and both leading to `next`: one trade through zero.
    Either { legs: [Leg; 2], next: NodeId },
    /// The penalty for broken soft constraints, as the bits of an `f64`.
    Pay { penalty: u64, next: NodeId },
    /// The better of two choices. The first trades less, and wins a tie.
    Best(NodeId, NodeId),
}

impl Node {
    pub(crate) fn legs(&self) -> &[Leg] {
        match self {
            Self::Trade { leg, .. } => std::slice::from_ref(leg),
            Self::Either { legs, .. } => legs,
            Self::Exit(_) | Self::Pay { .. } | Self::Best(..) => &[],
        }
    }

    /// The nodes that this one leads to.
    #[inline]
    pub(crate) fn successors(self) -> impl Iterator<Item = NodeId> {
        let (first, second) = match self {
            Self::Exit(_) => (None, None),
            Self::Trade { next, .. } | Self::Either { next, .. } | Self::Pay { next, .. } => {
                (Some(next), None)
            }
            Self::Best(first, second) => (Some(first), Some(second)),
        };
        first.into_iter().chain(second)
    }

    /// The same, to be renumbered.
    pub(super) fn successors_mut(&mut self) -> impl Iterator<Item = &mut NodeId> {
        let (first, second) = match self {
            Self::Exit(_) => (None, None),
            Self::Trade { next, .. } | Self::Either { next, .. } | Self::Pay { next, .. } => {
                (Some(next), None)
            }
            Self::Best(first, second) => (Some(first), Some(second)),
        };
        first.into_iter().chain(second)
    }
}

#[derive(Debug)]
pub(crate) struct Graph {
    /// Each node comes after those it leads to.
    pub nodes: Vec<Node>,
    /// For each pending set before the period, its node. `None` if no trades can meet it.
    pub entries: Vec<Option<NodeId>>,
    /// The number of pending sets after the period.
    pub exits: usize,
    /// For each offer, the tier that follows it.
    pub next_tier: Vec<Option<u16>>,
    /// Whether every trade leads straight to an exit.
    pub is_flat: bool,
    /// Whether there is one way through, by trades that each run from 0 in any quantity.
    pub is_chain: bool,
    /// Whether some path through the period both sells and buys.
    pub can_sell_and_buy: bool,
}

impl Graph {
    pub(super) fn new(
        nodes: Nodes,
        mut entries: Vec<Option<NodeId>>,
        exits: usize,
        next_tier: Vec<Option<u16>>,
        has_lots: bool,
    ) -> Self {
        let nodes = regroup(
            only_reachable(nodes.0.into_values(), &mut entries),
            &mut entries,
        );
        let is_flat = nodes.iter().all(|node| match *node {
            Node::Trade { next, .. } | Node::Either { next, .. } => {
                matches!(nodes[next as usize], Node::Exit(_))
            }
            Node::Exit(_) | Node::Pay { .. } | Node::Best(..) => true,
        });
        let is_free = |node: &Node| node.legs().first().is_some_and(|leg| leg.from_zero);
        let is_chain = !has_lots
            && (entries.len(), exits) == (1, 1)
            && nodes.len() > 1
            && nodes[1..].iter().all(is_free);
        Self {
            can_sell_and_buy: can_sell_and_buy(&nodes),
            nodes,
            entries,
            exits,
            next_tier,
            is_flat,
            is_chain,
        }
    }

    /// The offers that a leg trades with, in the order that it fills them.
    pub(crate) fn offers(&self, leg: Leg) -> impl Iterator<Item = usize> {
        let next = move |&offer: &usize| {
            self.next_tier[offer]
                .filter(|_| leg.high == Level::MAX)
                .map(usize::from)
        };
        std::iter::successors(Some(usize::from(leg.offer)), next)
    }

    /// As [`Self::offers`], each with the most that the leg takes of it.
    pub(crate) fn tiers(&self, leg: Leg, period: &Period) -> impl Iterator<Item = (usize, f64)> {
        let most = move |offer: &Offer| {
            if leg.high == Level::MAX {
                offer.max
            } else {
                leg.high.quantity(offer)
            }
        };
        self.offers(leg)
            .map(move |position| (position, most(&period.offers[position])))
    }

    /// The changes in stock that a node's own trade can make, and a few ticks more.
    #[inline]
    pub(crate) fn change(&self, node: Node, period: &Period, grid: Grid) -> TickRange {
        let of_leg = |&leg: &Leg| {
            let size = |position: usize, quantity: f64| {
                period.offers[position].stock_change(quantity).abs()
            };
            let head = usize::from(leg.offer);
            let least = size(head, leg.low.quantity(&period.offers[head]));
            let most: f64 = self
                .tiers(leg, period)
                .map(|(position, most)| size(position, most))
                .sum();
            let TickRange { low, high } = grid
                .cover(least, lesser(most, grid.widest_trade()))
                .widened(TRADE_MARGIN, TRADE_MARGIN);
            if leg.side == Side::Buy {
                TickRange::new(low, high)
            } else {
                TickRange::new(-high, -low)
            }
        };
        node.legs()
            .iter()
            .map(of_leg)
            .reduce(TickRange::hull)
            .unwrap_or(TickRange::new(0.0, 0.0))
    }
}

fn can_sell_and_buy(nodes: &[Node]) -> bool {
    let mut can_buy = Vec::with_capacity(nodes.len());
    nodes.iter().any(|node| {
        let (sells, buys, next) = match *node {
            Node::Exit(_) => (false, false, false),
            Node::Trade { leg, next } => (
                leg.side == Side::Sell,
                leg.side == Side::Buy,
                can_buy[next as usize],
            ),
            Node::Either { next, .. } => (true, true, can_buy[next as usize]),
            Node::Pay { next, .. } => (false, false, can_buy[next as usize]),
            Node::Best(first, second) => (
                false,
                false,
                can_buy[first as usize] || can_buy[second as usize],
            ),
        };
        can_buy.push(buys || next);
        sells && next
    })
}

/// Drops the nodes that no entry leads to, and renumbers the rest.
fn only_reachable(mut nodes: Vec<Node>, entries: &mut [Option<NodeId>]) -> Vec<Node> {
    let mut is_reached = vec![false; nodes.len()];
    entries
        .iter()
        .flatten()
        .for_each(|&entry| is_reached[entry as usize] = true);
    for (index, node) in nodes.iter_mut().enumerate().rev() {
        if is_reached[index] {
            node.successors_mut()
                .for_each(|next| is_reached[*next as usize] = true);
        }
    }
    let mut numbers = Vec::with_capacity(nodes.len());
    let mut kept = 0;
    nodes.retain_mut(|node| {
        let is_kept = is_reached[numbers.len()];
        node.successors_mut()
            .for_each(|next| *next = numbers[*next as usize]);
        numbers.push(kept);
        kept += NodeId::from(is_kept);
        is_kept
    });
    entries
        .iter_mut()
        .flatten()
        .for_each(|entry| *entry = numbers[*entry as usize]);
    nodes
}

/// Makes nodes, sharing equal ones so that each value function is computed once.
#[derive(Default)]
pub(super) struct Nodes(Interner<Node>);

impl Nodes {
    pub(super) fn exit(&mut self, pending: usize) -> NodeId {
        self.0.add(&Node::Exit(pending as u32))
    }

    /// Trades `leg`, if any, pays `penalty`, and goes on to `next`.
    pub(super) fn arc(&mut self, leg: Option<Leg>, penalty: f64, mut next: NodeId) -> NodeId {
        if penalty > 0.0 {
            next = self.0.add(&Node::Pay {
                penalty: penalty.to_bits(),
                next,
            });
        }
        leg.map_or(next, |leg| self.0.add(&Node::Trade { leg, next }))
    }

    pub(super) fn best(&mut self, first: NodeId, second: NodeId) -> NodeId {
        self.0.add(&match (self.0[first], self.0[second]) {
            (
                Node::Trade { leg: buy, next },
                Node::Trade {
                    leg: sell,
                    next: same,
                },
            ) if next == same
                && (buy.side, sell.side) == (Side::Buy, Side::Sell)
                && buy.from_zero
                && sell.from_zero =>
            {
                Node::Either {
                    legs: [buy, sell],
                    next,
                }
            }
            _ => Node::Best(first, second),
        })
    }
}
