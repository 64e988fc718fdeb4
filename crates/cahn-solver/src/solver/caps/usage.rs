//! The trades that a cap counts, and how much of it a plan uses.

use crate::problem::{Cap, Offer, Plan, Problem};

/// Where a trade is in its problem.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TradeId {
    pub period: usize,
    /// The position among that period's offers.
    pub offer: usize,
}

impl TradeId {
    pub(super) fn offer_in(self, problem: &Problem) -> &Offer {
        &problem.periods[self.period].offers[self.offer]
    }

    pub(super) fn offer_in_mut(self, problem: &mut Problem) -> &mut Offer {
        &mut problem.periods[self.period].offers[self.offer]
    }

    pub(super) fn quantity_in(self, plan: &Plan) -> f64 {
        plan.quantity(self.period, self.offer)
    }
}

/// The trades that `cap` counts, in order.
pub(super) fn counted(problem: &Problem, cap: &Cap) -> impl Iterator<Item = TradeId> {
    cap.periods.clone().flat_map(move |period| {
        let offers = problem.periods[period].offers.iter().enumerate();
        offers
            .filter(|(_, offer)| cap.counts(offer))
            .map(move |(offer, _)| TradeId { period, offer })
    })
}

/// The offers that `cap` counts, to be changed.
pub(super) fn counted_offers<'a>(
    problem: &'a mut Problem,
    cap: &Cap,
) -> impl Iterator<Item = &'a mut Offer> {
    problem.periods[cap.periods.clone()]
        .iter_mut()
        .flat_map(|period| &mut period.offers)
        .filter(|offer| cap.counts(offer))
}

/// How far `plan` goes over each cap. Negative where it stays under.
pub(super) fn excess(problem: &Problem, plan: &Plan) -> Vec<f64> {
    let caps = problem.caps.iter();
    caps.map(|cap| used(problem, cap, plan) - cap.max).collect()
}

fn used(problem: &Problem, cap: &Cap, plan: &Plan) -> f64 {
    counted(problem, cap)
        .map(|trade| trade.quantity_in(plan))
        .sum()
}
