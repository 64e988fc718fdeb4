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

// Caps and the network solver.

// Policies.
