//! Chooses how much reserve to sell in each block, together with the trades.
//!
//! A [`Block`] is a run of periods in which the store may be paid for standing ready. Each whole
//! step of it makes a [`Claim`] on the store's rates and stock. Once the steps are chosen, what is
//! left is an ordinary problem: see [`Reserves::apply`].
//!
//! ```
//! use cahn_solver::problem::{Offer, Period, Problem, Side, Stock};
//! use cahn_solver::solver::Options;
//! use cahn_solver::solver::reserves::{Block, Capability, Claim, Reserves};
//!
//! // A full 4 MWh store can sell 4 MW for an hour, at 30.
//! let sale = Offer::new(Side::Sell, "spot", 4.0, 30.0);
//! let problem = Problem::new(4.0, vec![Period::new(Stock::between(0.0, 4.0), vec![sale])]);
//!
//! // Up to 3 MW of it may stand ready instead, at 50 each, with an hour's stock behind it.
//! let mut claim = Claim::default();
//! claim.fall_rate = 1.0;
//! claim.stock = 1.0;
//! let hour = Capability::new(1.0, 4.0, 0.0, 0.0..=4.0);
//! let reserves = Reserves::new(vec![hour], vec![Block::new(0..1, 3, 50.0, claim)]);
//!
//! let choice = reserves.choose(&problem, &Options::default())?.expect("idling is a plan");
//! assert_eq!((choice.steps, choice.payoff), (vec![3], 180.0));
//! # Ok::<(), cahn_solver::solver::SolveError>(())
//! ```

// The search (`search`) rests on two methods. A linear program (`relaxation`) says roughly where
// the best steps lie, and bounds the payoff. A dynamic program (`program`) finds the very best
// among given steps for each block: among all of them, if there are few enough.
mod bundle;
mod connection;
mod interior;
mod model;
mod nesting;
mod program;
mod relaxation;
mod search;
mod trading;

pub use connection::Connection;
pub use model::{Block, Capability, Claim, Reserves};

use super::budget::Meter;
use super::{Options, SolveError, Status};
use crate::problem::Problem;

/// The steps to sell of each block, and what they earn together with the best trades.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Choice {
    /// By block.
    pub steps: Vec<u32>,
    /// The blocks' pay, plus the payoff of a checked plan that leaves room for them.
    pub payoff: f64,
    /// No steps and trades earn more than this.
    pub bound: f64,
    /// Whether the payoff meets the bound.
    pub status: Status,
}

impl Reserves {
    /// Finds the best steps. `None` if no steps were found that leave the problem a plan.
    ///
    /// The answer is exact while each period has few enough combinations of steps to try them all,
    /// as it has for one product. The budget's time sets how many those are. Past that it is
    /// [`Status::Feasible`], with a proven bound.
    ///
    /// # Errors
    ///
    /// Fails if the problem or the blocks are invalid, if the problem has convex terms or may sell
    /// and buy in one period, or if the budget runs out before there is any plan.
    pub fn choose(
        &self,
        problem: &Problem,
        options: &Options,
    ) -> Result<Option<Choice>, SolveError> {
        self.choose_behind(None, problem, options)
    }

    /// As [`Self::choose`], for a store that may share its connection.
    ///
    /// # Errors
    ///
    /// As [`Self::choose`].
    pub fn choose_behind(
        &self,
        connection: Option<&dyn Connection>,
        problem: &Problem,
        options: &Options,
    ) -> Result<Option<Choice>, SolveError> {
        problem.validate()?;
        self.validate(problem).map_err(SolveError::Unsupported)?;
        search::choose(problem, self, connection, &mut Meter::start(options.budget))
    }
}
