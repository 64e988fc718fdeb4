//! What is asked of a plan that standing idle does not give, and so may prove impossible.

use std::sync::Arc;

use cahn_solver::problem::{Condition, Constraint, Plan, Problem, Relation};

use crate::asset::horizon::Goal;

/// Everything that may have to be given up. Stocks are the problem's.
#[derive(Debug, Default)]
pub struct Obligations {
    /// What the rules ask.
    pub duties: Vec<Duty>,
    /// What the positions ask, as far as the rates allow.
    pub deliveries: Vec<Delivery>,
    /// What reserves and targets ask.
    pub goals: Vec<Goal>,
}

/// A constraint that takes a trade to meet.
#[derive(Debug)]
pub struct Duty {
    /// The rule that it comes from.
    pub rule: Arc<str>,
    /// The first period ahead that it concerns.
    pub period: usize,
    /// Empty if there is no way to meet it.
    pub any_of: Vec<Condition>,
}

/// A quantity that one offer must trade.
#[derive(Clone, Copy, Debug)]
pub struct Delivery {
    /// The period, from 0.
    pub period: usize,
    /// The index of the offer in its period.
    pub offer: usize,
    /// The quantity.
    pub quantity: f64,
}

impl Obligations {
    pub(super) fn is_empty(&self) -> bool {
        self.duties.is_empty() && self.deliveries.is_empty() && self.goals.is_empty()
    }

    /// Imposes all that can be stated on `problem`. Returns `false` if its bounds then contradict
    /// each other.
    pub fn impose(&self, problem: &mut Problem) -> bool {
        let possible = self.duties.iter().filter(|duty| !duty.any_of.is_empty());
        problem.constraints.extend(possible.map(Duty::constraint));
        let deliveries = self.deliveries.iter().map(Delivery::constraint);
        problem.constraints.extend(deliveries);
        for goal in &self.goals {
            let stock = &mut problem.periods[goal.period].stock;
            stock.min = stock.min.max(goal.min);
            stock.max = stock.max.min(goal.max);
            if stock.min > stock.max {
                return false;
            }
        }
        true
    }
}

impl Duty {
    /// The constraint that imposes it.
    pub fn constraint(&self) -> Constraint {
        Constraint::any_of(self.any_of.iter().copied())
    }

    /// Whether `plan` meets it.
    pub fn is_met(&self, plan: &Plan) -> bool {
        self.any_of.iter().any(|condition| {
            condition
                .relation
                .holds(plan.quantity(condition.period, condition.offer))
        })
    }
}

impl Delivery {
    /// The constraint that imposes it.
    pub fn constraint(&self) -> Constraint {
        Constraint::any_of([Condition::new(
            self.period,
            self.offer,
            Relation::AtLeast(self.quantity),
        )])
    }
}
