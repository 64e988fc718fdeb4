//! Every tolerance of the crate, with the reason for its size.
//!
//! Each is named for what it forgives, and says what it is measured in: a share of some number, a
//! share of the problem's [scale](crate::problem::Problem::scale), or ticks of the
//! stock grid. A tick is between 1e-14 and 1e-13 of the scale.

// Proof of optimality.

/// A payoff this near its bound, as a share of the bound, is optimal.
pub(crate) const OPTIMAL_GAP: f64 = 1e-8;
/// The same in money, for a bound near 0.
pub(crate) const OPTIMAL_GAP_IN_MONEY: f64 = 1e-9;
/// A gap is also rounding if this share of the scale, at the highest price, would pay for it.
pub(crate) const UNRESOLVED_STOCK: f64 = 1e-9;
/// The most money that [`UNRESOLVED_STOCK`] may excuse, however large the store.
pub(crate) const UNRESOLVED_MONEY: f64 = 1e-3;
/// Over a long horizon, a plan in whole lots is not improved once it is this near a bound that
/// ignores lots, as a share of the bound. It is not called optimal.
pub(crate) const GAP_LEFT_TO_LOTS: f64 = 2.5e-4;

// The stock grid and the value functions.

// The checker and the problem.

/// The checker lets a stock miss its bound or its balance by this share of the scale, and a cap be
/// passed by as much.
pub(crate) const CHECKED_STOCK: f64 = 1e-9;
/// A quantity meets a bound if it misses by this share of it: a few thousand roundings.
pub(crate) const QUANTITY: f64 = 1e-12;
/// A quantity is in whole lots if it is off by less than this share of itself.
pub(crate) const WHOLE_LOTS: f64 = 1e-9;
/// A row of chances may miss 1 by this much, as it does when each is written to seven decimals.
pub(crate) const SUM_OF_CHANCES: f64 = 1e-6;

// Caps and the network solver.

// Policies.

/// Stock levels nearer than this share of the scale are one. The slope between them would be noise.
pub(crate) const DISTINCT_LEVELS: f64 = 1e-9;
/// A policy's stock may miss a limit by this share of the scale, well inside what the checker
/// allows, so that a target at the very edge of its reach is still met.
pub(crate) const POLICY_STOCK: f64 = 1e-11;
/// Two moves tie if their values differ by less than this share. The one that trades less is made.
pub(crate) const TIED_MOVES: f64 = 1e-12;
/// A price this near the worth of stock, as a share of the price, is not worth trading at.
pub(crate) const TIED_PRICE: f64 = 1e-10;
