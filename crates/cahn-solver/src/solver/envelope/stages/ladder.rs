//! Finds price tiers (the paper's Section 6.1), so that a whole order book is one trade.
//!
//! A tier is chained to the one before by "that one is full, or this one is 0". If nothing else
//! mentions it, it needs no turn and no pending set of its own: it extends the earlier tier's range.

use super::shape::{Literal, Penalty, Shape, Sizes, Test};

/// The tiers of one period.
pub(super) struct Ladders {
    /// For each offer, the tier that follows it.
    pub next_tier: Vec<Option<u16>>,
    /// For each offer, whether it follows another.
    pub is_tier: Vec<bool>,
    /// For each of the shape's constraints, whether a chain now stands in for it.
    pub is_chain: Vec<bool>,
}

impl Ladders {
    /// `mentioned` holds the offers that constraints from earlier periods put conditions on.
    pub(super) fn find(shape: &Shape, mentioned: impl Iterator<Item = u16>) -> Self {
        let offers = shape.offers.len();
        let (mut mentions, mut chained_to) = (vec![0; offers], vec![None; offers]);
        mentioned.for_each(|offer| mentions[usize::from(offer)] += 1);
        let mut is_chain = Vec::new();
        for (clause, (literals, penalty)) in shape.clauses().enumerate() {
            let now = literals.iter().filter(|literal| literal.ahead == 0);
            now.for_each(|literal| mentions[usize::from(literal.turn.offer)] += 1);
            if let Some((earlier, tier)) = chain(shape, literals, penalty) {
                chained_to[tier] = Some((earlier, clause));
            }
            is_chain.push(false);
        }

        let mut ladders = Self {
            next_tier: vec![None; offers],
            is_tier: vec![false; offers],
            is_chain,
        };
        for last in 0..offers {
            let mut tier = last;
            while let Some((earlier, clause)) = chained_to[tier]
                && mentions[tier] == 1
                && ladders.next_tier[earlier].is_none()
            {
                ladders.next_tier[earlier] = Some(tier as u16);
                ladders.is_tier[tier] = true;
                ladders.is_chain[clause] = true;
                mentions[tier] -= 1;
                mentions[earlier] -= 1;
                tier = earlier;
            }
        }
        ladders
    }
}

/// The earlier offer and the tier after it, if the constraint chains them.
fn chain(shape: &Shape, literals: &[Literal], penalty: Penalty) -> Option<(usize, usize)> {
    let (&[first, second], None) = (literals, penalty) else {
        return None;
    };
    let (full, idle) = if first.test == Test::FULL {
        (first, second)
    } else {
        (second, first)
    };
    let (earlier, tier) = (usize::from(full.turn.offer), usize::from(idle.turn.offer));
    let is_chain = (full.test, idle.test, full.ahead, idle.ahead) == (Test::FULL, Test::IDLE, 0, 0)
        && earlier != tier
        && shape.offers[earlier].1 != Sizes::None
        && shape.offers[tier] == (full.turn.side, Sizes::FromZero { in_lots: false });
    is_chain.then_some((earlier, tier))
}
