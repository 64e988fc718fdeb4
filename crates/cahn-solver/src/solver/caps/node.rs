//! One part of the search: the plans that meet some restrictions.

use std::rc::Rc;

use super::master::Column;
use super::{allocation, excess};
use crate::problem::{Condition, Constraint, Plan, Problem, Relation};

/// A plan that breaks nothing but, perhaps, caps.
pub(super) struct KnownPlan {
    pub plan: Plan,
    pub payoff: f64,
    /// How far it goes over each cap.
    pub excess: Vec<f64>,
}

impl KnownPlan {
    pub(super) fn new(problem: &Problem, plan: Plan) -> Rc<Self> {
        let periods = problem.periods.iter().zip(plan.steps());
        let earned: f64 = periods
            .map(|(period, step)| period.payoff(step.quantities, step.stock))
            .sum();
        let due =
            |constraint: &Constraint| constraint.penalty.filter(|_| !is_met(constraint, &plan));
        let payoff = earned - problem.constraints.iter().filter_map(due).sum::<f64>();
        Rc::new(Self {
            excess: excess(problem, &plan),
            payoff,
            plan,
        })
    }
}

pub(super) fn is_met(constraint: &Constraint, plan: &Plan) -> bool {
    constraint
        .any_of
        .iter()
        .any(|condition| holds(condition, plan))
}

fn holds(condition: &Condition, plan: &Plan) -> bool {
    condition
        .relation
        .holds(plan.quantity(condition.period, condition.offer))
}

/// One side of a branch.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Restriction {
    Holds(Condition),
    Stock {
        period: usize,
        min: f64,
        max: f64,
    },
    /// The fixed cost is paid whatever is traded. This stands for "not 0", which is not a closed set.
    FixedCostPaid {
        period: usize,
        offer: usize,
    },
    /// The penalty is paid whether or not the constraint is met.
    PenaltyPaid {
        constraint: usize,
    },
}

impl Restriction {
    fn admits(&self, plan: &Plan) -> bool {
        match *self {
            Self::Holds(condition) => holds(&condition, plan),
            Self::Stock { period, min, max } => plan
                .get(period)
                .is_some_and(|step| (min..=max).contains(&step.stock)),
            Self::FixedCostPaid { .. } | Self::PenaltyPaid { .. } => true,
        }
    }

    /// What this charges `plan` beyond what `problem` does.
    fn surcharge(&self, problem: &Problem, plan: &Plan) -> f64 {
        match *self {
            Self::FixedCostPaid { period, offer } if plan.quantity(period, offer) == 0.0 => {
                problem.periods[period].offers[offer].fixed_cost
            }
            Self::PenaltyPaid { constraint } if is_met(&problem.constraints[constraint], plan) => {
                problem.constraints[constraint].penalty.unwrap_or(0.0)
            }
            _ => 0.0,
        }
    }

    /// Writes this into `problem`, and returns the cost that it takes out as already paid.
    fn apply(&self, problem: &mut Problem) -> f64 {
        match *self {
            Self::Holds(condition) => {
                let (least, most) = condition.relation.interval();
                allocation::limit(
                    &mut problem.periods[condition.period].offers[condition.offer],
                    most,
                );
                let forced = Condition {
                    relation: Relation::AtLeast(least),
                    ..condition
                };
                problem
                    .constraints
                    .extend((least > 0.0).then(|| Constraint::any_of([forced])));
                0.0
            }
            Self::Stock { period, min, max } => {
                let stock = &mut problem.periods[period].stock;
                (stock.min, stock.max) = (
                    min.clamp(stock.min, stock.max),
                    max.clamp(stock.min, stock.max),
                );
                0.0
            }
            Self::FixedCostPaid { period, offer } => {
                std::mem::take(&mut problem.periods[period].offers[offer].fixed_cost)
            }
            Self::PenaltyPaid { constraint } => problem.constraints[constraint]
                .penalty
                .replace(0.0)
                .unwrap_or(0.0),
        }
    }
}

pub(super) struct Node {
    restrictions: Vec<Restriction>,
    /// Plans that meet the restrictions.
    pub known: Vec<Rc<KnownPlan>>,
    /// No plan that meets the restrictions and keeps the caps earns more, surcharges included.
    pub bound: f64,
}

impl Node {
    pub(super) fn root(known: Vec<Rc<KnownPlan>>, bound: f64) -> Self {
        Self {
            restrictions: Vec::new(),
            known,
            bound,
        }
    }

    pub(super) fn child(&self, restriction: Restriction) -> Self {
        Self {
            restrictions: self
                .restrictions
                .iter()
                .copied()
                .chain([restriction])
                .collect(),
            known: self
                .known
                .iter()
                .filter(|known| restriction.admits(&known.plan))
                .cloned()
                .collect(),
            bound: self.bound,
        }
    }

    /// The problem with the restrictions written in, and the costs taken out of it as already paid.
    pub(super) fn narrow(&self, problem: &Problem) -> (Problem, f64) {
        let mut narrowed = problem.clone();
        let paid = self
            .restrictions
            .iter()
            .map(|restriction| restriction.apply(&mut narrowed))
            .sum();
        (narrowed, paid)
    }

    pub(super) fn columns(&self, problem: &Problem) -> Vec<Column<'_>> {
        self.known
            .iter()
            .map(|known| Column {
                payoff: self.payoff(problem, known),
                excess: &known.excess,
            })
            .collect()
    }

    /// What a plan earns here, where some costs are paid regardless.
    pub(super) fn payoff(&self, problem: &Problem, known: &KnownPlan) -> f64 {
        let surcharges = self
            .restrictions
            .iter()
            .map(|restriction| restriction.surcharge(problem, &known.plan));
        known.payoff - surcharges.sum::<f64>()
    }
}
