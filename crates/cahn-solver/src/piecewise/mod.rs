//! Piecewise-linear functions of stock: neither concave nor continuous, with gaps where infeasible.
//!
//! Stock is counted in whole *ticks* of a [`Grid`], so that jumps and lone feasible points compare
//! exactly. A function is a slice of [`Piece`]s, disjoint and ascending. Where it has no piece, its
//! value is minus infinity. Sizes that fall between ticks are rounded outward, so a function may
//! claim a few ticks too many but never loses a true plan.
//!
//! | Operation | Gives |
//! |---|---|
//! | [`upper()`], [`Maximum`] | the better of two choices, or of many |
//! | [`slide()`] | the value before a trade, from the value after it |
//! | [`Window`] | the same, when the trade's limit depends on the stock |
//! | [`copy`], [`shift`], [`add_lines`], [`undo_loss`] | a function cut, moved, added to or stretched |
//! | [`thin()`] | an upper bound with fewer pieces |
//! | [`Cells`] | many functions as rows of numbers, exact or bounded from either side |
//! | [`Concave`] | a cheaper form, for as long as a function stays concave |
//!
//! Operations write into a vector that the caller lends, so that a solve reuses a handful of
//! buffers. Nothing here knows of problems, periods or constraints.

mod append;
mod cells;
mod concave;
mod gainful;
mod grid;
mod hull;
mod landing;
mod piece;
mod reshape;
mod slide;
#[cfg(test)]
mod tests;
mod thin;
mod ticks;
mod upper;
mod window;

pub(crate) use cells::{Cells, Estimate};
pub(crate) use concave::{Concave, Slope};
pub(crate) use gainful::where_gainful;
pub(crate) use grid::Grid;
pub(crate) use hull::upper_hull;
pub(crate) use landing::Landing;
pub(crate) use piece::{Piece, Segment, touching};
pub(crate) use reshape::{add_lines, copy, shift, undo_loss};
pub(crate) use slide::slide;
pub(crate) use thin::thin;
pub(crate) use ticks::{TickRange, ceil, floor, greater, lesser};
pub(crate) use upper::{Maximum, is_nowhere_above, upper};
pub(crate) use window::Window;
