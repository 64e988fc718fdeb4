//! Places the asset's patterns in every period, and links the offers of each chain.

use std::sync::Arc;

use cahn_solver::problem::Relation::{AtLeast, Equals};
use cahn_solver::problem::{Condition, Constraint, Problem};

use super::clause::{Clause, OfferIndex, idle};
use super::frame::Frame;
use super::obligations::{Delivery, Duty, Obligations};
use crate::asset::Asset;
use crate::asset::bounds::SIDES;
use crate::asset::rules::{Literal, Pattern};
use crate::asset::situation::Situation;
use crate::tolerance;

/// Adds to `problem` the constraints that standing idle meets. Returns the others, and the
/// positions, which may prove impossible.
pub(super) fn add(
    asset: &Asset,
    situation: &Situation,
    discounts: &[f64],
    frame: &Frame,
    problem: &mut Problem,
) -> Obligations {
    let periods = problem.periods.len();
    problem
        .constraints
        .reserve(periods * asset.patterns().len());
    let mut writer = Writer {
        offers: OfferIndex {
            asset,
            frame,
            periods: &problem.periods,
        },
        situation,
        discounts,
        ends_with_contract: asset.contract_end() == frame.horizon.edges.last().copied(),
        constraints: &mut problem.constraints,
        duties: Vec::new(),
    };
    writer.place_begun_patterns(&situation.past_rates);
    for first in 0..situation.scheduled_periods() {
        for pattern in asset.patterns() {
            writer.place(pattern, first, pattern.literals.iter().copied());
        }
    }
    for (index, trade) in asset.trades.iter().enumerate() {
        if trade.batches.is_none() {
            (0..periods).for_each(|period| writer.link_chain(period, index));
        }
    }
    Obligations {
        deliveries: deliveries(&writer.offers),
        duties: writer.duties,
        goals: Vec::new(),
    }
}

/// The constraints of a problem, while they are written.
struct Writer<'a> {
    offers: OfferIndex<'a>,
    situation: &'a Situation,
    discounts: &'a [f64],
    /// Whether nothing can be traded past the horizon.
    ends_with_contract: bool,
    constraints: &'a mut Vec<Constraint>,
    duties: Vec<Duty>,
}

impl Writer<'_> {
    /// Places what is left of the patterns that began in past periods, and that those did not meet.
    fn place_begun_patterns(&mut self, past_rates: &[Vec<f64>]) {
        for pattern in self.offers.asset.patterns() {
            for age in 1..=pattern.span() {
                if let Some(literals) = pattern.remainder(age, past_rates) {
                    self.place(pattern, 0, literals);
                }
            }
        }
    }

    /// Requires one of `literals`, whose offsets count from the period `first`.
    fn place(&mut self, pattern: &Pattern, first: usize, literals: impl Iterator<Item = Literal>) {
        let mut clause = Clause::default();
        for literal in literals {
            let period = self.situation.planned_period(first + literal.offset);
            if period < self.offers.periods.len() {
                self.offers.add_literal(period, literal, &mut clause);
            } else {
                // A later plan can still meet it, unless the asset must stand idle there.
                let must_idle = self.ends_with_contract && pattern.is_idle_outside;
                clause.add_known(!must_idle || literal.test.holds(0.0));
            }
            if clause.is_always_met() {
                return;
            }
        }
        let first = self.situation.planned_period(first);
        clause.for_each_constraint(|any_of| self.require(pattern, first, any_of));
    }

    /// Files one constraint of `pattern`: as a cost, as a plain constraint, or as a duty.
    fn require(&mut self, pattern: &Pattern, first: usize, any_of: Vec<Condition>) {
        if let Some((penalty, last)) = pattern.penalty.zip(any_of.last()) {
            let penalty = self.discounts[last.period] * penalty;
            let constraint = Constraint::any_of(any_of).with_penalty(penalty);
            self.constraints.push(constraint);
        } else if any_of.iter().any(|it| it.relation.holds(0.0)) {
            self.constraints.push(Constraint::any_of(any_of));
        } else {
            self.duties.push(Duty {
                rule: Arc::clone(&pattern.rule),
                period: first,
                any_of,
            });
        }
    }

    /// Makes a trade's offers fill in order, and their total keep to its least quantity.
    fn link_chain(&mut self, period: usize, trade: usize) {
        let slot = self.offers.frame.slot(period, trade);
        if slot.offers().len() < 2 {
            return;
        }
        let offers = &self.offers.periods[period].offers;
        for link in slot.offers().skip(1) {
            let previous_is_full = Condition::new(period, link - 1, Equals(offers[link - 1].max));
            let constraint = Constraint::any_of([previous_is_full, idle(period, link)]);
            self.constraints.push(constraint);
        }
        // The first offer's own least quantity does, unless the trade's reaches past that offer.
        let head = slot.offers().start;
        if offers[head].max * (1.0 + tolerance::QUANTITY) < slot.min {
            let mut clause = Clause::default();
            clause.add(idle(period, head));
            let least = AtLeast(slot.min);
            self.offers.add_total(period, trade, least, &mut clause);
            clause.for_each_constraint(|any_of| self.constraints.push(Constraint::any_of(any_of)));
        }
    }
}

/// One for each offer that stands for part of a position, or of what a site's meter needs from
/// the store.
fn deliveries(offers: &OfferIndex<'_>) -> Vec<Delivery> {
    let mut deliveries = Vec::new();
    for (&(period, trade), committed) in &offers.frame.horizon.committed {
        add_deliveries(offers, period, trade, committed.quantity, &mut deliveries);
    }
    if let Some(meters) = &offers.frame.meters {
        for period in 0..offers.periods.len() {
            for side in SIDES {
                let needed = meters.needs(period, side);
                add_deliveries(offers, period, meters.store[side], needed, &mut deliveries);
            }
        }
    }
    deliveries
}

/// Asks in full for a trade's first offers, as many as it takes to give `total`.
fn add_deliveries(
    offers: &OfferIndex<'_>,
    period: usize,
    trade: usize,
    total: f64,
    deliveries: &mut Vec<Delivery>,
) {
    let mut left = total;
    for offer in offers.frame.offers(period, trade) {
        let quantity = offers.periods[period].offers[offer].max;
        if left > tolerance::QUANTITY * total {
            deliveries.push(Delivery {
                period,
                offer,
                quantity,
            });
        }
        left -= quantity;
    }
}
