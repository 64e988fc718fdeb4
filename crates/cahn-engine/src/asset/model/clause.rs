//! Says in terms of offers what a rule says of a trade.

use cahn_solver::problem::Relation::{AtLeast, AtMost, Equals};
use cahn_solver::problem::{Condition, Period, Relation};

use super::frame::Frame;
use crate::asset::Asset;
use crate::asset::rules::{Literal, Test};
use crate::tolerance;

/// Alternatives, one of which must hold.
#[derive(Default)]
pub(super) struct Clause {
    /// The alternatives that are one condition.
    conditions: Vec<Condition>,
    /// Those that are several conditions, which must hold together.
    conjunctions: Vec<Vec<Condition>>,
    /// One of them holds whatever is traded, so the clause asks nothing.
    is_always_met: bool,
}

impl Clause {
    pub(super) fn add(&mut self, condition: Condition) {
        self.conditions.push(condition);
    }

    /// Adds an alternative that does not depend on the plan.
    pub(super) fn add_known(&mut self, holds: bool) {
        self.is_always_met |= holds;
    }

    pub(super) fn is_always_met(&self) -> bool {
        self.is_always_met
    }

    /// Passes `emit` the conditions of each plain constraint that the clause comes to. "a, or b and
    /// c" is "a or b", and "a or c".
    pub(super) fn for_each_constraint(self, mut emit: impl FnMut(Vec<Condition>)) {
        if self.is_always_met {
            return;
        }
        if self.conjunctions.is_empty() {
            return emit(self.conditions);
        }
        let mut constraints = vec![self.conditions];
        for conjunction in &self.conjunctions {
            let mut extended = Vec::with_capacity(constraints.len() * conjunction.len());
            for &condition in conjunction {
                for others in &constraints {
                    extended.push([others.as_slice(), &[condition]].concat());
                }
            }
            constraints = extended;
        }
        constraints.into_iter().for_each(emit);
    }
}

/// The offers that stand for the asset's trades.
pub(super) struct OfferIndex<'a> {
    pub asset: &'a Asset,
    pub frame: &'a Frame,
    pub periods: &'a [Period],
}

impl OfferIndex<'_> {
    /// Adds to `clause` the ways in which `literal` can hold in `period`.
    pub(super) fn add_literal(&self, period: usize, literal: Literal, clause: &mut Clause) {
        let trade = literal.trade;
        let slot = self.frame.slot(period, trade);
        let offers = slot.offers();
        if offers.is_empty() {
            return clause.add_known(literal.test.holds(0.0));
        }
        let is_chain = self.asset.trades[trade].batches.is_none();
        match literal.test {
            // A chain fills in order, so it is idle if its first offer is.
            Test::Idle if is_chain || offers.len() == 1 => clause.add(idle(period, offers.start)),
            Test::Idle => {
                let all_idle = offers.map(|offer| idle(period, offer));
                clause.conjunctions.push(all_idle.collect());
            }
            Test::Running if is_chain => self.add_total(period, trade, AtLeast(slot.min), clause),
            Test::Running => {
                for offer in offers {
                    let least = self.periods[period].offers[offer].min;
                    clause.add(Condition::new(period, offer, AtLeast(least)));
                }
            }
            Test::Rate(relation) => {
                let quantity = relation.bound() * self.frame.horizon.limits[period].length;
                self.add_total(period, trade, relation.with_bound(quantity), clause);
            }
        }
    }

    /// Adds to `clause` the way in which the total of a chain can stand in `relation`. The chain
    /// fills in order, so the one offer in which the bound falls tells.
    pub(super) fn add_total(
        &self,
        period: usize,
        trade: usize,
        relation: Relation,
        clause: &mut Clause,
    ) {
        if relation.interval() == (0.0, f64::INFINITY) {
            return clause.add_known(true);
        }
        let offers = self.frame.offers(period, trade);
        let bound = relation.bound();
        let mut rest = bound;
        for offer in offers.clone() {
            let size = self.periods[period].offers[offer].max;
            if (rest - size).abs() <= tolerance::QUANTITY * bound {
                let next_is_idle = (offer + 1 < offers.end).then(|| idle(period, offer + 1));
                return add_at_joint(period, offer, size, relation, next_is_idle, clause);
            }
            if rest <= size {
                return clause.add(Condition::new(period, offer, relation.with_bound(rest)));
            }
            rest -= size;
        }
        // The bound is more than the whole chain can trade.
        clause.add_known(matches!(relation, AtMost(_)));
    }
}

/// As [`OfferIndex::add_total`], for a bound that falls just where `offer` is full, at `size`.
fn add_at_joint(
    period: usize,
    offer: usize,
    size: f64,
    relation: Relation,
    next_is_idle: Option<Condition>,
    clause: &mut Clause,
) {
    match (relation, next_is_idle) {
        (AtMost(_), None) => clause.add_known(true),
        (AtMost(_), Some(next_is_idle)) => clause.add(next_is_idle),
        (Equals(_), Some(next_is_idle)) => {
            let is_full = Condition::new(period, offer, Equals(size));
            clause.conjunctions.push(vec![is_full, next_is_idle]);
        }
        _ => clause.add(Condition::new(period, offer, AtLeast(size))),
    }
}

/// The condition that an offer trades nothing.
pub(super) fn idle(period: usize, offer: usize) -> Condition {
    Condition::new(period, offer, Equals(0.0))
}
