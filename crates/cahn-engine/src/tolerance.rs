//! How far apart two numbers may be and still count as one.

/// Relative. A book's depths are running sums, so a quantity that is meant to equal one may miss it
/// by a few roundings.
pub(crate) const DEPTH_ROUNDING: f64 = 1e-12;

/// Relative. Depths of different books that lie this close give one level, not a sliver between
/// two.
pub(crate) const SAME_DEPTH: f64 = 1e-9;
