//! Places the asset's patterns in every period, and says what they say of trades in terms of offers.

use std::sync::Arc;

use cahn_solver::problem::Relation::{AtLeast, AtMost, Equals};
use cahn_solver::problem::{Condition, Constraint, Period, Problem, Relation};

use super::{Delivery, Duty, Frame};
use crate::asset::trade::ROUNDING;
use crate::asset::{Asset, Literal, Pattern, Situation, Test};

/// Adds the constraints that standing idle meets to `problem`. The others, and the positions, are obligations.
pub(super) fn add(
    asset: &Asset,
    situation: &Situation,
    discounts: &[f64],
    frame: &mut Frame,
    problem: &mut Problem,
) {
    let Problem {
        periods,
        constraints,
        ..
    } = problem;
    let mut duties = Vec::new();
    let writer = Writer {
        asset,
        frame,
        periods,
    };
    let is_final = asset.contract_end() == frame.horizon.edges.last().copied();
    constraints.reserve(periods.len() * asset.patterns().len());
    let mut place =
        |pattern: &Pattern, first: usize, literals: &mut dyn Iterator<Item = Literal>| {
            let mut clause = Clause::default();
            for literal in literals {
                let period = first + literal.offset;
                // A constraint that reaches past the horizon stays open, unless nothing can be traded there.
                let is_open = || !(is_final && pattern.is_idle_outside) || literal.test.holds(0.0);
                let is_met = if period < periods.len() {
                    writer.write(period, literal, &mut clause)
                } else {
                    is_open()
                };
                if is_met {
                    return;
                }
            }
            clause.each(|any_of| {
                let is_met_by_idling = any_of.iter().any(|condition| condition.relation.holds(0.0));
                if let (Some(penalty), Some(last)) = (pattern.penalty, any_of.last()) {
                    let penalty = discounts[last.period] * penalty;
                    constraints.push(Constraint::any_of(any_of).with_penalty(penalty));
                } else if is_met_by_idling {
                    constraints.push(Constraint::any_of(any_of));
                } else {
                    duties.push(Duty {
                        rule: Arc::clone(&pattern.rule),
                        period: first,
                        any_of,
                    });
                }
            });
        };
    for pattern in asset.patterns() {
        for age in 1..=pattern.span() {
            if let Some(mut literals) = pattern.remainder(age, &situation.past_rates) {
                place(pattern, 0, &mut literals);
            }
        }
    }
    for first in 0..periods.len() {
        asset
            .patterns()
            .iter()
            .for_each(|pattern| place(pattern, first, &mut pattern.literals.iter().copied()));
    }
    writer.chain_offers(constraints);
    frame.obligations.deliveries = writer.deliveries();
    frame.obligations.duties = duties;
}

/// Alternatives, of which some are several conditions that must hold together.
#[derive(Default)]
struct Clause {
    singles: Vec<Condition>,
    conjunctions: Vec<Vec<Condition>>,
}

impl Clause {
    /// Multiplies the conjunctions out into plain constraints.
    fn each(mut self, mut emit: impl FnMut(Vec<Condition>)) {
        let Some(last) = self.conjunctions.pop() else {
            return emit(self.singles);
        };
        let extended = |clauses: Vec<Vec<Condition>>, conjunction: Vec<Condition>| {
            let with = |&condition: &Condition| {
                clauses
                    .iter()
                    .map(move |clause| [&clause[..], &[condition]].concat())
            };
            conjunction.iter().flat_map(with).collect()
        };
        self.conjunctions
            .into_iter()
            .chain([last])
            .fold(vec![self.singles], extended)
            .into_iter()
            .for_each(emit);
    }
}

struct Writer<'a> {
    asset: &'a Asset,
    frame: &'a Frame,
    periods: &'a [Period],
}

impl Writer<'_> {
    /// Adds the ways in which a literal can hold to `clause`. Returns `true` instead if it cannot fail.
    fn write(&self, period: usize, literal: Literal, clause: &mut Clause) -> bool {
        let slot = self.frame.slot(period, literal.trade);
        let (offers, is_chain) = (
            slot.offers(),
            self.asset.trades[literal.trade].batches.is_none(),
        );
        let on = |offer, relation| Condition::new(period, offer, relation);
        match literal.test {
            test if offers.is_empty() => return test.holds(0.0),
            Test::Idle if is_chain || offers.len() == 1 => {
                clause.singles.push(on(offers.start, Equals(0.0)))
            }
            Test::Idle => clause
                .conjunctions
                .push(offers.map(|offer| on(offer, Equals(0.0))).collect()),
            Test::Running if is_chain => {
                return self.write_total(period, literal.trade, AtLeast(slot.min), clause);
            }
            Test::Running => {
                clause.singles.extend(
                    offers.map(|offer| on(offer, AtLeast(self.periods[period].offers[offer].min))),
                );
            }
            Test::Rate(relation) => {
                let quantity = relation.bound() * self.frame.horizon.limits[period].length;
                let relation = relation.with_bound(quantity);
                return self.write_total(period, literal.trade, relation, clause);
            }
        }
        false
    }

    /// As [`Self::write`], for the total of a chain. The chain fills in order, so one link tells the total.
    fn write_total(
        &self,
        period: usize,
        trade: usize,
        relation: Relation,
        clause: &mut Clause,
    ) -> bool {
        let (offers, bound) = (self.frame.offers(period, trade), relation.bound());
        if relation.interval() == (0.0, f64::INFINITY) {
            return true;
        }
        let on = |offer, relation| Condition::new(period, offer, relation);
        let mut rest = bound;
        for offer in offers.clone() {
            let size = self.periods[period].offers[offer].max;
            let is_at_end = (rest - size).abs() <= ROUNDING * bound;
            if rest > size && !is_at_end {
                rest -= size;
                continue;
            }
            let next_is_idle = (offer + 1 < offers.end).then(|| on(offer + 1, Equals(0.0)));
            match (relation, is_at_end, next_is_idle) {
                (AtMost(_), true, None) => return true,
                (AtMost(_), true, Some(next_is_idle)) => clause.singles.push(next_is_idle),
                (Equals(_), true, Some(next_is_idle)) => clause
                    .conjunctions
                    .push(vec![on(offer, Equals(size)), next_is_idle]),
                (_, true, _) => clause.singles.push(on(offer, AtLeast(size))),
                (_, false, _) => clause.singles.push(on(offer, relation.with_bound(rest))),
            }
            return false;
        }
        matches!(relation, AtMost(_))
    }

    /// Each link of a chain is 0 unless the one before is full, and a minimum may reach past the first.
    fn chain_offers(&self, constraints: &mut Vec<Constraint>) {
        let chains = self
            .asset
            .trades
            .iter()
            .enumerate()
            .filter(|(_, trade)| trade.batches.is_none());
        for (trade, period) in
            chains.flat_map(|(trade, _)| (0..self.periods.len()).map(move |period| (trade, period)))
        {
            let (slot, offers) = (self.frame.slot(period, trade), &self.periods[period].offers);
            let is_idle = |offer| Condition::new(period, offer, Equals(0.0));
            for link in slot.offers().skip(1) {
                let is_full = Condition::new(period, link - 1, Equals(offers[link - 1].max));
                constraints.push(Constraint::any_of([is_full, is_idle(link)]));
            }
            let head = slot.offers().start;
            if slot.offers().len() > 1 && offers[head].max * (1.0 + ROUNDING) < slot.min {
                let mut clause = Clause {
                    singles: vec![is_idle(head)],
                    conjunctions: Vec::new(),
                };
                self.write_total(period, trade, AtLeast(slot.min), &mut clause);
                constraints.push(Constraint::any_of(clause.singles));
            }
        }
    }

    /// One for each offer that stands for part of a position.
    fn deliveries(&self) -> Vec<Delivery> {
        let mut deliveries = Vec::new();
        for (&(period, trade), committed) in &self.frame.horizon.committed {
            let mut left = committed.quantity;
            for offer in self.frame.offers(period, trade) {
                let quantity = self.periods[period].offers[offer].max;
                if left > ROUNDING * committed.quantity {
                    deliveries.push(Delivery {
                        period,
                        offer,
                        quantity,
                    });
                }
                left -= quantity;
            }
        }
        deliveries
    }
}
