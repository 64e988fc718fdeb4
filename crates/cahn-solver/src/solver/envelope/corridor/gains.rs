//! What a period's choices gain when stock has one known worth, and no limits.

use super::super::stages::{Graph, Leg, Node};
use crate::piecewise::greater;
use crate::problem::{Offer, Period};

/// One period, with a worth for each unit of stock that it adds or takes.
#[derive(Clone, Copy)]
pub(super) struct Gains<'a> {
    pub graph: &'a Graph,
    pub period: &'a Period,
    pub worth: f64,
}

impl Gains<'_> {
    /// The most that a node's own trade or penalty gains, in cash and in the worth of stock.
    #[inline(always)]
    pub(super) fn of_node(&self, node: &Node) -> f64 {
        match *node {
            Node::Trade { leg, .. } => self.of_leg(leg),
            Node::Either {
                legs: [buy, sell], ..
            } => greater(self.of_leg(buy), self.of_leg(sell)),
            Node::Pay { penalty, .. } => -f64::from_bits(penalty),
            Node::Exit(_) | Node::Best(..) => 0.0,
        }
    }

    /// The gain is linear along each tier, so it is greatest at an end of one.
    #[inline(always)]
    pub(super) fn of_leg(&self, leg: Leg) -> f64 {
        let mut best = f64::NEG_INFINITY;
        self.visit_ends(leg, |_, _, gain| best = greater(best, gain));
        best
    }

    /// Visits the least quantity of a leg's first offer, and then the most of each tier: with the
    /// offer's position, that quantity, and the gain of the whole leg so far.
    #[inline(always)]
    pub(super) fn visit_ends(&self, leg: Leg, mut visit: impl FnMut(usize, f64, f64)) {
        let position = usize::from(leg.offer);
        let first = &self.period.offers[position];
        let per_unit = self.per_unit(first);
        let least = leg.low.quantity(first);
        let most = leg.high.quantity(first);
        visit(position, least, per_unit * least - first.fixed_cost);
        let mut gain = per_unit * most - first.fixed_cost;
        visit(position, most, gain);

        for position in self.graph.offers(leg).skip(1) {
            let tier = &self.period.offers[position];
            gain += self.per_unit(tier) * tier.max;
            visit(position, tier.max, gain);
        }
    }

    #[inline(always)]
    fn per_unit(&self, offer: &Offer) -> f64 {
        offer.cash_per_unit() + offer.stock_change(self.worth)
    }
}
