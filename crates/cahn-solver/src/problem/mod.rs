//! The warehouse problem of Bansal and Günlük, its file format, and the plan checker.
//!
//! Within a period, things happen in this order:
//!
//! 1. the market state is seen, if the period has [`States`];
//! 2. the opening stock shrinks by [`Stock::loss`];
//! 3. sales come out of what is left, then purchases go in;
//! 4. [`Stock::inflow`] arrives, [`Stock::demand`] leaves, and some may be spilled;
//! 5. the bounds, the holding cost and the payoff terms apply to the closing stock.

mod check;
mod constraint;
mod curve;
mod error;
mod file;
mod limits;
mod offer;
mod order;
mod period;
mod plan;
mod size;
mod states;
mod stock;
mod term;
mod validate;

pub use check::Violation;
pub(crate) use check::{Checker, Played, Player, Turn};
pub use constraint::{Cap, Condition, Constraint, Relation};
pub use curve::{Curve, Ratchet};
pub use error::ProblemError;
pub use limits::{MAX_FILE_BYTES, MAX_MAGNITUDE, MAX_STATES};
pub use offer::{Offer, Side};
pub(crate) use order::ConstraintOrder;
pub use period::Period;
pub use plan::{Plan, Step};
pub use states::{States, Transition, Transitions};
pub use stock::Stock;
pub use term::{ConvexPayoff, Form, Term};

/// A store, what it can trade in each period, and the constraints that link those trades.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Problem {
    /// The stock before the first period. It may lie outside that period's bounds.
    pub initial_stock: f64,
    /// The periods, in order.
    pub periods: Vec<Period>,
    /// The generalized complementarity constraints.
    pub constraints: Vec<Constraint>,
    /// Limits on the total traded over runs of periods.
    pub caps: Vec<Cap>,
}

impl Problem {
    /// A problem with no constraints and no caps.
    pub fn new(initial_stock: f64, periods: Vec<Period>) -> Self {
        Self {
            initial_stock,
            periods,
            constraints: Vec::new(),
            caps: Vec::new(),
        }
    }

    /// Whether any period has market states.
    pub fn has_states(&self) -> bool {
        self.periods.iter().any(|period| period.states.is_some())
    }

    /// The same problem with no states, and each price at its expectation. A plan earns there what
    /// it earns on average here. The problem must be valid.
    #[must_use]
    pub fn at_expected_prices(&self) -> Self {
        Self {
            initial_stock: self.initial_stock,
            periods: self.expected_periods(0, 0),
            constraints: self.constraints.clone(),
            caps: self.caps.clone(),
        }
    }

    /// The periods from `first` on at their expected prices, given the state of the one before.
    pub(crate) fn expected_periods(&self, first: usize, state_before: usize) -> Vec<Period> {
        let mut chances = vec![0.0; state_before + 1];
        chances[state_before] = 1.0;
        let mut periods = Vec::with_capacity(self.periods.len() - first);
        for period in &self.periods[first..] {
            chances = period.state_chances(&chances);
            periods.push(period.at_prices(&period.mean_prices(&chances)));
        }
        periods
    }
}
