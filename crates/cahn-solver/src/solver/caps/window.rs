//! A run of periods as a problem of its own, whose plans all fit back into the plan around it.

use std::ops::Range;

use super::counted;
use crate::problem::{Cap, Condition, Constraint, Plan, Problem};

/// A plan that keeps every rule, in a form that can be edited.
pub(super) struct Draft<'a> {
    problem: &'a Problem,
    rows: Vec<Row>,
    /// The periods that each constraint spans.
    spans: Vec<Range<usize>>,
}

struct Row {
    quantities: Vec<f64>,
    spill: f64,
    stock: f64,
}

fn rows(plan: &Plan) -> impl Iterator<Item = Row> {
    plan.steps().map(|step| Row {
        quantities: step.quantities.to_vec(),
        spill: step.spill,
        stock: step.stock,
    })
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end
}

impl<'a> Draft<'a> {
    pub(super) fn new(problem: &'a Problem, plan: &Plan) -> Self {
        let span = |constraint: &Constraint| {
            constraint.first_period()
                ..constraint
                    .any_of
                    .iter()
                    .map(|condition| condition.period + 1)
                    .max()
                    .unwrap_or(0)
        };
        Self {
            problem,
            rows: rows(plan).collect(),
            spans: problem.constraints.iter().map(span).collect(),
        }
    }

    pub(super) fn plan(&self, periods: Range<usize>) -> Plan {
        let mut plan = Plan::default();
        self.rows[periods]
            .iter()
            .for_each(|row| plan.push(&row.quantities, row.spill, row.stock));
        plan
    }

    /// The problem of replacing `periods`: it starts and ends at the draft's stocks, and has what
    /// the rest of the draft leaves of each constraint and cap.
    pub(super) fn window(&self, periods: Range<usize>) -> Problem {
        let opening = periods
            .start
            .checked_sub(1)
            .map_or(self.problem.initial_stock, |last| self.rows[last].stock);
        let mut window = Problem::new(opening, self.problem.periods[periods.clone()].to_vec());
        if let Some(last) = window
            .periods
            .last_mut()
            .filter(|_| periods.end < self.rows.len())
        {
            let closing = self.rows[periods.end - 1].stock;
            (last.stock.min, last.stock.max) = (closing, closing);
        }
        let touching = self
            .problem
            .constraints
            .iter()
            .zip(&self.spans)
            .filter(|(_, span)| overlap(span, &periods));
        window.constraints = touching
            .filter_map(|(constraint, _)| self.constraint(constraint, &periods))
            .collect();
        let touching = self
            .problem
            .caps
            .iter()
            .filter(|cap| overlap(&cap.periods, &periods));
        window.caps = touching.map(|cap| self.cap(cap, &periods)).collect();
        window
    }

    /// Puts a plan for [`Self::window`] in place.
    pub(super) fn replace(&mut self, periods: Range<usize>, plan: &Plan) {
        let (last, closing) = (periods.end - 1, self.rows[periods.end - 1].stock);
        self.rows[periods]
            .iter_mut()
            .zip(rows(plan))
            .for_each(|(old, new)| *old = new);
        if last + 1 < self.rows.len() {
            // The next period was planned from exactly this stock, which may sit on a ratchet's step.
            self.rows[last].stock = closing;
        }
    }

    fn constraint(&self, constraint: &Constraint, periods: &Range<usize>) -> Option<Constraint> {
        let mut any_of = Vec::new();
        for condition in &constraint.any_of {
            if periods.contains(&condition.period) {
                any_of.push(Condition {
                    period: condition.period - periods.start,
                    ..*condition
                });
            } else if condition
                .relation
                .holds(self.rows[condition.period].quantities[condition.offer])
            {
                return None;
            }
        }
        (!any_of.is_empty()).then_some(Constraint {
            any_of,
            penalty: constraint.penalty,
        })
    }

    fn cap(&self, cap: &Cap, periods: &Range<usize>) -> Cap {
        let outside = counted(self.problem, cap).filter(|(period, _)| !periods.contains(period));
        let used: f64 = outside
            .map(|(period, offer)| self.rows[period].quantities[offer])
            .sum();
        let (start, end) = (
            cap.periods.start.max(periods.start),
            cap.periods.end.min(periods.end),
        );
        Cap::new(
            start - periods.start..end - periods.start,
            cap.side,
            (cap.max - used).max(0.0),
        )
    }
}
