//! Improves a long plan a few caps at a time.
//!
//! A window is a run of periods as a problem of its own, whose plans all fit back into the plan
//! around it.

use std::ops::Range;

use super::incumbent::Incumbent;
use super::search::{Patience, Search};
use super::subproblem::Subproblems;
use super::usage::counted;
use crate::problem::{Cap, Condition, Constraint, Plan, Problem};

/// A window runs over this many ends of caps.
const WINDOW: usize = 3;
/// The next window starts this many ends later, so that the two overlap.
const STRIDE: usize = 2;
/// Cutting a window out looks at every cap and constraint, this many to a unit of work.
const RULES_PER_WORK: usize = 16;

/// Searches overlapping windows in turn, each with the rest of the plan held as it is.
pub(super) fn improve(incumbent: &mut Incumbent<'_>, subproblems: &mut Subproblems<'_>) {
    let problem = incumbent.problem;
    let Some(plan) = &incumbent.plan else { return };
    let mut draft = Draft::new(problem, plan);
    for periods in windows(problem) {
        if subproblems.is_spent() {
            break;
        }
        subproblems.spend((problem.caps.len() + problem.constraints.len()) / RULES_PER_WORK);
        let window = draft.window(periods.clone());
        if let Some(better) = search(&window, &draft.plan(periods.clone()), subproblems) {
            draft.replace(periods, &better);
        }
    }
    incumbent.offer(&draft.plan(0..problem.periods.len()));
}

/// Overlapping runs of periods that cover the horizon, each from one end of a cap to another.
fn windows(problem: &Problem) -> Vec<Range<usize>> {
    let mut ends: Vec<usize> = problem.caps.iter().map(|cap| cap.periods.end).collect();
    ends.extend([0, problem.periods.len()]);
    ends.sort_unstable();
    ends.dedup();
    let last = ends.len() - 1;
    (0..last)
        .step_by(STRIDE)
        .map(|first| ends[first]..ends[(first + WINDOW).min(last)])
        .collect()
}

/// A window that cannot be solved keeps its current plan, so failures here lose nothing.
fn search(window: &Problem, current: &Plan, subproblems: &mut Subproblems<'_>) -> Option<Plan> {
    let uncapped = subproblems.solve(window).ok()??;
    let mut incumbent = Incumbent::new(window, uncapped.bound);
    if !incumbent.offer(current) {
        return None;
    }
    incumbent.offer(&uncapped.plan);
    let search = Search::new(&mut incumbent, subproblems, Patience::WINDOW);
    search.run(uncapped.plan).ok()?;
    incumbent.plan
}

/// A plan that keeps every rule, in a form that can be edited.
struct Draft<'a> {
    problem: &'a Problem,
    rows: Vec<Row>,
    /// The periods from each constraint's first condition to its last.
    extents: Vec<Range<usize>>,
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

fn extent(constraint: &Constraint) -> Range<usize> {
    constraint.first_period()..constraint.last_period() + 1
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end
}

impl<'a> Draft<'a> {
    fn new(problem: &'a Problem, plan: &Plan) -> Self {
        Self {
            problem,
            rows: rows(plan).collect(),
            extents: problem.constraints.iter().map(extent).collect(),
        }
    }

    fn plan(&self, periods: Range<usize>) -> Plan {
        let mut plan = Plan::default();
        for row in &self.rows[periods] {
            plan.push(&row.quantities, row.spill, row.stock);
        }
        plan
    }

    /// The problem of replacing `periods`: it starts and ends at the draft's stocks, and has what
    /// the rest of the draft leaves of each constraint and cap.
    fn window(&self, periods: Range<usize>) -> Problem {
        let opening = match periods.start.checked_sub(1) {
            Some(before) => self.rows[before].stock,
            None => self.problem.initial_stock,
        };
        let mut window = Problem::new(opening, self.problem.periods[periods.clone()].to_vec());
        if periods.end < self.rows.len() {
            let last = &mut window.periods[periods.len() - 1].stock;
            last.min = self.rows[periods.end - 1].stock;
            last.max = last.min;
        }
        for (constraint, extent) in self.problem.constraints.iter().zip(&self.extents) {
            if overlap(extent, &periods) {
                window
                    .constraints
                    .extend(self.rest_of_constraint(constraint, &periods));
            }
        }
        for cap in &self.problem.caps {
            if overlap(&cap.periods, &periods) {
                window.caps.push(self.rest_of_cap(cap, &periods));
            }
        }
        window
    }

    /// Puts a plan for [`Self::window`] in place.
    fn replace(&mut self, periods: Range<usize>, plan: &Plan) {
        let last = periods.end - 1;
        let closing = self.rows[last].stock;
        for (old, new) in self.rows[periods].iter_mut().zip(rows(plan)) {
            *old = new;
        }
        if last + 1 < self.rows.len() {
            // The next period was planned from exactly this stock, which may be a ratchet's step.
            self.rows[last].stock = closing;
        }
    }

    /// The conditions that lie in `periods`. `None` if one outside them is met already.
    fn rest_of_constraint(
        &self,
        constraint: &Constraint,
        periods: &Range<usize>,
    ) -> Option<Constraint> {
        let mut any_of = Vec::new();
        for condition in &constraint.any_of {
            let drafted = self.rows[condition.period].quantities[condition.offer];
            if periods.contains(&condition.period) {
                any_of.push(Condition {
                    period: condition.period - periods.start,
                    ..*condition
                });
            } else if condition.relation.holds(drafted) {
                return None;
            }
        }
        (!any_of.is_empty()).then_some(Constraint {
            any_of,
            penalty: constraint.penalty,
        })
    }

    fn rest_of_cap(&self, cap: &Cap, periods: &Range<usize>) -> Cap {
        let used_outside: f64 = counted(self.problem, cap)
            .filter(|trade| !periods.contains(&trade.period))
            .map(|trade| self.rows[trade.period].quantities[trade.offer])
            .sum();
        let start = cap.periods.start.max(periods.start) - periods.start;
        let end = cap.periods.end.min(periods.end) - periods.start;
        Cap::new(start..end, cap.side, (cap.max - used_outside).max(0.0))
    }
}
