//! How large a problem may be. Anything past a limit is refused before it is solved.

/// The largest problem file that is read.
pub const MAX_FILE_BYTES: usize = 512 << 20;
/// No number in a problem is further from zero than this.
pub const MAX_MAGNITUDE: f64 = 1e15;
/// The most market states in one period.
pub const MAX_STATES: usize = 1_000;

pub(super) const MAX_PERIODS: usize = 1_000_000;
/// In one period.
pub(super) const MAX_OFFERS: usize = 1_000;
/// In one period; also the most forms in one term.
pub(super) const MAX_TERMS: usize = 1_000;
/// In one constraint.
pub(super) const MAX_CONDITIONS: usize = 10_000;
/// In one value curve or ratchet.
pub(super) const MAX_POINTS: usize = 10_000;
/// States times offers, over all periods. A file need not spell out the prices that a state leaves
/// alone, so its size does not bound this.
pub(super) const MAX_STATE_PRICES: usize = 50_000_000;

/// A period keeps some of its stock, so that the loss can be undone.
pub(super) const MAX_LOSS: f64 = 0.999;
pub(super) const MIN_EFFICIENCY: f64 = 1e-3;
pub(super) const MAX_EFFICIENCY: f64 = 1e3;
pub(super) const MIN_LOT: f64 = 1e-6;
/// The least distance in stock between two points of a table.
pub(super) const MIN_POINT_SPACING: f64 = 1e-9;
