//! One part of the search: the plans that meet some restrictions.

use std::rc::Rc;

use super::allocation;
use super::master::Column;
use super::usage::{TradeId, excess};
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
        let steps = problem.periods.iter().zip(plan.steps());
        let earned: f64 = steps
            .map(|(period, step)| period.payoff(step.quantities, step.stock))
            .sum();
        let penalties: f64 = problem
            .constraints
            .iter()
            .filter_map(|constraint| constraint.penalty.filter(|_| !is_met(constraint, &plan)))
            .sum();
        Rc::new(Self {
            excess: excess(problem, &plan),
            payoff: earned - penalties,
            plan,
        })
    }

    /// What the Lagrangian charges it, net of the refund on the whole caps.
    pub(super) fn charge(&self, multipliers: &[f64]) -> f64 {
        let caps = multipliers.iter().zip(&self.excess);
        caps.map(|(multiplier, excess)| multiplier * excess).sum()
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
    /// The fixed cost is paid whatever is traded. It stands for "not 0", which is no closed set.
    FixedCostPaid(TradeId),
    /// The penalty is paid whether or not the constraint is met.
    PenaltyPaid {
        constraint: usize,
    },
}

/// A problem with a node's restrictions written in.
pub(super) struct Narrowed {
    pub problem: Problem,
    /// The costs that were taken out of it, because the node pays them regardless.
    pub prepaid: f64,
}

impl Narrowed {
    fn restrict(&mut self, restriction: Restriction) {
        match restriction {
            Restriction::Holds(condition) => self.impose(condition),
            Restriction::Stock { period, min, max } => {
                let stock = &mut self.problem.periods[period].stock;
                let narrowed_min = min.clamp(stock.min, stock.max);
                stock.max = max.clamp(stock.min, stock.max);
                stock.min = narrowed_min;
            }
            Restriction::FixedCostPaid(trade) => {
                let offer = trade.offer_in_mut(&mut self.problem);
                self.prepaid += std::mem::take(&mut offer.fixed_cost);
            }
            Restriction::PenaltyPaid { constraint } => {
                let penalty = &mut self.problem.constraints[constraint].penalty;
                self.prepaid += penalty.replace(0.0).unwrap_or(0.0);
            }
        }
    }

    /// An upper limit goes into the offer. A lower one rules out 0, so it takes a constraint.
    fn impose(&mut self, condition: Condition) {
        let (least, most) = condition.relation.interval();
        let offer = &mut self.problem.periods[condition.period].offers[condition.offer];
        allocation::limit(offer, most);
        if least > 0.0 {
            let forced = Condition {
                relation: Relation::AtLeast(least),
                ..condition
            };
            self.problem.constraints.push(Constraint::any_of([forced]));
        }
    }
}

impl Restriction {
    fn admits(&self, plan: &Plan) -> bool {
        match *self {
            Self::Holds(condition) => holds(&condition, plan),
            Self::Stock { period, min, max } => plan
                .get(period)
                .is_some_and(|step| (min..=max).contains(&step.stock)),
            Self::FixedCostPaid(_) | Self::PenaltyPaid { .. } => true,
        }
    }

    /// What this charges `plan` beyond what `problem` does.
    fn surcharge(&self, problem: &Problem, plan: &Plan) -> f64 {
        match *self {
            Self::FixedCostPaid(trade) if trade.quantity_in(plan) == 0.0 => {
                trade.offer_in(problem).fixed_cost
            }
            Self::PenaltyPaid { constraint } if is_met(&problem.constraints[constraint], plan) => {
                problem.constraints[constraint].penalty.unwrap_or(0.0)
            }
            _ => 0.0,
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
        let mut restrictions = self.restrictions.clone();
        restrictions.push(restriction);
        let mut known = self.known.clone();
        known.retain(|known| restriction.admits(&known.plan));
        Self {
            restrictions,
            known,
            bound: self.bound,
        }
    }

    pub(super) fn narrow(&self, problem: &Problem) -> Narrowed {
        let mut narrowed = Narrowed {
            problem: problem.clone(),
            prepaid: 0.0,
        };
        for &restriction in &self.restrictions {
            narrowed.restrict(restriction);
        }
        narrowed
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
        let surcharges: f64 = self
            .restrictions
            .iter()
            .map(|restriction| restriction.surcharge(problem, &known.plan))
            .sum();
        known.payoff - surcharges
    }
}
