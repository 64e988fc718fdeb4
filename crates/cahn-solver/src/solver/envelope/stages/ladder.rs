//! Finds price tiers (the paper's Section 6.1), so that a whole order book is one trade.
//!
//! A tier is tied to the one before by "that one is full, or this one is 0". If nothing else
//! mentions it, it needs no turn and no pending set of its own: it extends the earlier tier's range.

use super::node::Leg;
use super::shape::{Level, Literal, Penalty, Shape, Sizes, Test};

/// For each offer, the tier that follows it.
#[derive(Debug)]
pub(super) struct NextTiers(Vec<Option<u16>>);

impl NextTiers {
    /// The offers that a leg trades with, in the order that it fills them.
    pub(super) fn offers(&self, leg: Leg) -> impl Iterator<Item = usize> {
        let can_fill = leg.high == Level::MAX;
        std::iter::successors(Some(usize::from(leg.offer)), move |&offer| {
            self.0[offer].filter(|_| can_fill).map(usize::from)
        })
    }
}

/// The tiers of one period.
pub(super) struct Ladders {
    pub next_tiers: NextTiers,
    /// For each offer, whether it follows another.
    pub is_tier: Vec<bool>,
    /// For each of the shape's constraints, whether a ladder now stands in for it.
    pub is_replaced: Vec<bool>,
}

/// A constraint that ties a tier to an earlier offer.
#[derive(Clone, Copy)]
struct Tie {
    earlier: usize,
    clause: usize,
}

impl Ladders {
    /// `mentioned` holds the offers that constraints from earlier periods put conditions on.
    pub(super) fn find(shape: &Shape, mentioned: impl Iterator<Item = u16>) -> Self {
        let offers = shape.offers.len();
        let mut mentions = vec![0; offers];
        for offer in mentioned {
            mentions[usize::from(offer)] += 1;
        }
        let mut ties = vec![None; offers];
        let mut is_replaced = Vec::new();
        for (clause, (literals, penalty)) in shape.clauses().enumerate() {
            for literal in literals.iter().filter(|literal| literal.ahead == 0) {
                mentions[usize::from(literal.turn.offer)] += 1;
            }
            if let Some((earlier, tier)) = tied_offers(shape, literals, penalty) {
                ties[tier] = Some(Tie { earlier, clause });
            }
            is_replaced.push(false);
        }

        // A ladder is taken in from its last tier, which leaves the one before with one mention.
        let mut next_tiers = vec![None; offers];
        let mut is_tier = vec![false; offers];
        for last in 0..offers {
            let mut tier = last;
            while let Some(Tie { earlier, clause }) = ties[tier]
                && mentions[tier] == 1
                && next_tiers[earlier].is_none()
            {
                next_tiers[earlier] = Some(tier as u16);
                is_tier[tier] = true;
                is_replaced[clause] = true;
                mentions[tier] -= 1;
                mentions[earlier] -= 1;
                tier = earlier;
            }
        }
        Self {
            next_tiers: NextTiers(next_tiers),
            is_tier,
            is_replaced,
        }
    }
}

/// The earlier offer and the tier after it, if the constraint ties them.
fn tied_offers(shape: &Shape, literals: &[Literal], penalty: Penalty) -> Option<(usize, usize)> {
    let (&[mut full, mut idle], None) = (literals, penalty) else {
        return None;
    };
    if full.test != Test::FULL {
        std::mem::swap(&mut full, &mut idle);
    }
    let earlier = usize::from(full.turn.offer);
    let tier = usize::from(idle.turn.offer);
    let is_tie = full.test == Test::FULL && idle.test == Test::IDLE;
    let is_in_this_period = full.ahead == 0 && idle.ahead == 0;
    if !is_tie || !is_in_this_period || earlier == tier {
        return None;
    }
    let (_, earlier_sizes) = shape.offers[earlier];
    let runs_on = shape.offers[tier] == (full.turn.side, Sizes::FromZero { in_lots: false });
    (earlier_sizes != Sizes::None && runs_on).then_some((earlier, tier))
}
