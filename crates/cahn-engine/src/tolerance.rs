//! Every allowance that the engine makes for floating-point error, and why it has that size.
//!
//! A double carries about 16 digits, and a solve loses three or four of them. So a computed value
//! may be off by about 1e-12 of the sizes in play, and each allowance here is well above that and
//! well below anything that a desk could trade or meter.

/// Two quantities or rates that differ by at most this share of their size count as equal. It
/// decides whether a quantity is a whole number of lots, fills a tier, or meets a limit.
pub(crate) const QUANTITY: f64 = 1e-9;

/// Stocks closer than this, in the asset's own unit, are one point of a table. The solver refuses
/// a curve whose points all but coincide, since the slope between them would be noise.
pub(crate) const TABLE_SPACING: f64 = 1e-6;

/// A quantity within this share of a number with six decimals is published as that number. It is
/// a few units in the last place, so that it removes the residue of a sum and nothing more.
pub(crate) const SUM_RESIDUE: f64 = 1e-13;

/// A step table jumps at its points, so it is read this share of a segment inside each end.
pub(crate) const STEP_INSET: f64 = 1e-9;

/// The share by which a move that is worked back through a ratchet stops short of a step that it
/// cannot take, since a stock that is on the step already has the step's rate.
pub(crate) const SHORT_OF_STEP: f64 = 1e-8;

/// The least quantity that anything is divided by, in the asset's own unit.
pub(crate) const LEAST_DIVISOR: f64 = 1e-9;

/// Relative. A book's depths are running sums, so a quantity that is meant to equal one may miss it
/// by a few roundings.
pub(crate) const DEPTH_ROUNDING: f64 = 1e-12;

/// Relative. Depths of different books that lie this close give one level, not a sliver between
/// two.
pub(crate) const SAME_DEPTH: f64 = 1e-9;

/// Absolute. A model file's chances are rounded, so a row of them may miss 1 by this much.
pub(crate) const WRITTEN_CHANCES: f64 = 1e-3;

/// Absolute. The shares of blended forecast sources may miss 1 by this much, and still cover a
/// step.
pub(crate) const BLENDED_SHARES: f64 = 1e-9;

/// The slope of a contract's price is taken over this share of the forward. It is small beside the
/// distance to any strike, and leaves the difference ten good digits.
pub(crate) const FORWARD_BUMP: f64 = 1e-6;

/// A stock this close to a bound, as a share of the asset's scale, is recorded as at that bound.
/// It covers the rounding of a day's additions to the stock. A ratchet's step is met likewise.
pub(crate) const STOCK_AT_BOUND: f64 = 1e-11;

/// What a decision trades beyond its positions counts as nothing up to this share of the whole.
pub(crate) const BEYOND_POSITIONS: f64 = 1e-12;

/// A repair takes a bound as met if a trial plan misses it by this share of the problem's scale.
pub(crate) const REPAIR: f64 = 1e-10;

/// The corners of a curve over stock must be this far apart for the solver to accept it.
pub(crate) const DISTINCT_CORNERS: f64 = 1e-8;

/// A decision names a limit as binding within this share of the asset's scale.
pub(crate) const AT_LIMIT: f64 = 1e-9;

/// A shortfall is reported from this share of the asset's scale. It is looser than every
/// tolerance above, so that rounding alone never degrades a decision.
pub(crate) const SHORTFALL: f64 = 1e-8;

/// A target is held to this share of the scale. The solver stays at least twice as far below a
/// ratchet's step, so a plan that needs the rate below a step never passes for being on it.
pub(crate) const TARGET_SHORTFALL: f64 = 5e-10;

/// Two steps of an offered curve differ by more than this share of the asset's scale.
pub(crate) const CURVE_STEP: f64 = 1e-9;

/// Absolute. Offers whose prices are this close differ by rounding alone.
pub(crate) const TIED_PRICES: f64 = 1e-9;

/// Absolute. A curve's prices are published in millionths, so none lie closer than this.
pub(crate) const PRICE_TICK: f64 = 1e-6;

/// A net position or a trade up to this share of the asset's scale is what is left of trades that
/// cancel out, and counts as nothing.
pub(crate) const NET_POSITION: f64 = 1e-9;

/// An order is filled, and a resting order used up, once this share of it is left. Exchanges
/// report quantities to a few decimals.
pub(crate) const FILLED: f64 = 1e-6;

/// A set of orders must gain more than this share of the cash that it and the plan involve.
pub(crate) const GAIN: f64 = 1e-9;

/// A solve is skipped only if its gain is sure to fall short by this share of the plan's value. It
/// is far above [`GAIN`], so that skipping never decides a close call.
pub(crate) const CLEAR_OF_GAIN: f64 = 1e-5;

/// Moving a unit of stock pays once it earns this much. It is far below any market's tick.
pub(crate) const MARGIN: f64 = 1e-10;

/// Relative to a site's generation and load. The meter's flow is their sum with the store's, which
/// comes from a solve, so a flow this small is none at all.
pub(crate) const METER_SUM: f64 = 1e-10;

/// A reserve's least price is the difference of two plans' payoffs. One that passes a tick by no
/// more than this is on it.
pub(crate) const LEAST_PRICE: f64 = 1e-7;
