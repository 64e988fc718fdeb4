//! Exact decisions for a store that trades: a battery, a gas cavern or a reservoir.
//!
//! The library is the warehouse problem of Bansal and Günlük ([`problem`]) and its solvers ([`solver`]). With
//! `default-features = false` it builds without the daemon, and so without librdkafka.
//!
//! ```
//! use cahn::problem::{Condition, Constraint, Offer, Period, Problem, Relation, Side, Stock};
//! use cahn::solver::{Options, Outcome, Status, solve};
//!
//! // An empty 1 MWh battery that loses a tenth of what it buys, over four hours.
//! let hour = |price| {
//!     let mut buy = Offer::new(Side::Buy, "spot", 1.0, price);
//!     buy.efficiency = 0.9;
//!     Period::new(Stock::between(0.0, 1.0), vec![buy, Offer::new(Side::Sell, "spot", 1.0, price)])
//! };
//! let mut problem = Problem::new(0.0, [10.0, 50.0, 20.0, 60.0].map(hour).into());
//!
//! // It may sell in hour 1 or in hour 3, but not in both. The sale is each period's offer 1.
//! let sells_nothing = |period| Condition::new(period, 1, Relation::Equals(0.0));
//! problem.constraints.push(Constraint::any_of([sells_nothing(1), sells_nothing(3)]));
//!
//! let Outcome::Solved(solution) = solve(&problem, &Options::default())? else { panic!("standing idle is a plan") };
//! assert_eq!(solution.status, Status::Optimal);
//! assert_eq!(format!("{:.2}", solution.payoff), "47.78");
//! for (hour, step) in solution.plan.steps().enumerate() {
//!     println!("hour {hour}: buy {:.2}, sell {:.2}", step.quantities[0], step.quantities[1]);
//! }
//! # Ok::<(), cahn::solver::SolveError>(())
//! ```

pub use cahn_solver::{problem, solver};

#[cfg(feature = "daemon")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "daemon")]
mod daemon;
