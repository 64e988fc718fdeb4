//! The nodes of a period's graph.

use super::interner::Interner;
use super::shape::Level;
use crate::problem::Side;

/// A node's position in its graph.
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

/// Makes nodes, sharing equal ones so that each value function is computed once.
#[derive(Default)]
pub(super) struct Nodes(Interner<Node>);

impl Nodes {
    pub(super) fn exit(&mut self, pending: usize) -> NodeId {
        self.0.add(&Node::Exit(pending as u32))
    }

    /// Trades `leg`, if any, pays `penalty`, and goes on to `next`.
    pub(super) fn edge(&mut self, leg: Option<Leg>, penalty: f64, mut next: NodeId) -> NodeId {
        if penalty > 0.0 {
            next = self.0.add(&Node::Pay {
                penalty: penalty.to_bits(),
                next,
            });
        }
        leg.map_or(next, |leg| self.0.add(&Node::Trade { leg, next }))
    }

    /// The better of two choices.
    pub(super) fn best(&mut self, first: NodeId, second: NodeId) -> NodeId {
        let through_zero = as_one_trade(self.0[first], self.0[second]);
        self.0
            .add(&through_zero.unwrap_or(Node::Best(first, second)))
    }

    pub(super) fn into_vec(self) -> Vec<Node> {
        self.0.into_values()
    }
}

/// A purchase and a sale as one trade, if both run from 0 and lead to the same node.
fn as_one_trade(first: Node, second: Node) -> Option<Node> {
    let (
        Node::Trade { leg: buy, next },
        Node::Trade {
            leg: sell,
            next: other,
        },
    ) = (first, second)
    else {
        return None;
    };
    let meet_at_zero =
        buy.side == Side::Buy && sell.side == Side::Sell && buy.from_zero && sell.from_zero;
    (meet_at_zero && next == other).then_some(Node::Either {
        legs: [buy, sell],
        next,
    })
}
