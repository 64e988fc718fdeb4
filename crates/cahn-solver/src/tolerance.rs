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

/// How far, in ticks, a true stock may lie from where a value function has it. Trade sizes that are
/// no whole number of ticks are rounded outward, so a chain of trades drifts by a tick each.
pub(crate) const DRIFT: f64 = 1024.0;
/// The most ticks by which a closing stock is moved, to lie on the piece that its trades aimed for.
/// A trade and a ratchet may each have given way by [`DRIFT`]. The checker allows over 10,000.
pub(crate) const SETTLING: f64 = 2.0 * DRIFT;
/// The most ticks that one period's outward rounding adds to an end of a piece.
pub(crate) const OUTWARD_ROUNDING: f64 = 4.0;
/// A corner of a ratchet this many ticks from the line through its neighbours is no corner.
pub(crate) const COLLINEAR: f64 = 0.5;
/// The linear step takes a ratchet only if it stretches or squeezes a tick of rounding by at most
/// this, which keeps the error within [`DRIFT`].
pub(crate) const STEEPEST_LANDING: f64 = 64.0;
/// Pieces narrower than this many ticks are what rounding leaves between two that should meet.
pub(crate) const SLIVER: f64 = 64.0;
/// The ticks added to each end of what one trade can reach, for the rounding of its tiers.
pub(crate) const TRADE_MARGIN: f64 = 64.0;
/// A limit that steps down does so this many ticks early. Otherwise the best plan would stop "just
/// below" the step, where there is no last stock to stop at.
pub(crate) const STEP_MARGIN: f64 = 1e5;
/// The error of writing a decimal in binary and scaling it to ticks, as a share of the number.
pub(crate) const DECIMAL_ERROR: f64 = 4e-16;
/// An amount within this many ticks of a short decimal is taken to be that decimal.
pub(crate) const DUST: f64 = 16.0;
/// The error that builds up in a line's height or slope, as a share of it.
pub(crate) const LINE_NOISE: f64 = 1e-13;
/// Two lines also meet if moving one sideways by this many ticks would make them.
pub(crate) const LINE_NOISE_IN_TICKS: f64 = 32.0;
/// Two choices tie if their values, or their gains for a unit, differ by this share. It is above
/// [`LINE_NOISE`], so that noise never decides a trade.
pub(crate) const TIE: f64 = 1e-12;
/// A quantity this near a whole number of lots, as a share of it, is that number.
pub(crate) const LOT_COUNT: f64 = 1e-13;
/// A multiple of a lot this near a decimal of nine places, as a share of it, is that decimal.
pub(crate) const LOT_DECIMAL: f64 = 1e-14;
/// A tier cut back to whole lots is still full if it lost no more than this share.
pub(crate) const FULL_TIER: f64 = 1e-12;
/// A condition's bound, computed as `rate × hours`, may differ from the offer's by this share.
pub(crate) const CONDITION_BOUND: f64 = 5e-13;
/// A route is a new corner of a period's concave hull if it is above it by this share of its pay.
pub(crate) const HULL_CORNER: f64 = 1e-9;
/// A corridor's floor is raised by this share of the numbers that it was added up from. That covers
/// their rounding over the longest horizon, and the [`DRIFT`] of a stock.
pub(crate) const FLOOR_NOISE: f64 = 1e-9;
/// Two functions are the same but for their height if, once level, they differ by this share of
/// their best value: a ten-thousandth of [`OPTIMAL_GAP`].
pub(crate) const SAME_BUT_FOR_HEIGHT: f64 = 1e-12;

// Questions put to a session.

/// The step in stock over which a marginal value is measured, as a share of the fullest stock.
pub(crate) const MARGINAL_STEP: f64 = 1e-5;
/// Two corners of a bid curve are one if their quantities differ by this share of the curve's range.
pub(crate) const BID_QUANTITY: f64 = 1e-9;
/// A bid curve's range of quantities counts as at least this, so that a flat curve has no steps.
pub(crate) const LEAST_BID_RANGE: f64 = 1e-3;
/// Two steps of a bid curve are one if their prices differ by this share.
pub(crate) const BID_PRICE: f64 = 1e-7;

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

/// In the network, stocks closer than this share of the scale are one level.
pub(crate) const SAME_LEVEL: f64 = 1e-12;
/// How many times [`SAME_LEVEL`] an arc may miss its level by: levels are merged more than once.
pub(crate) const LEVEL_MISS: f64 = 4.0;
/// Paths this close, as a share of their payoff, are tied.
pub(crate) const TIED_PATHS: f64 = 1e-13;
/// The search under caps takes a gap this small, as a share of the payoff, for a proof. It is below
/// [`OPTIMAL_GAP`], so that such a plan is also reported as optimal.
pub(crate) const CAPS_PROVEN_GAP: f64 = 1e-9;
/// A gap this small, as a share of the payoff, is not worth a long search under caps. The plan is
/// not called optimal.
pub(crate) const CAPS_CLOSE_GAP: f64 = 2e-3;
/// A plan that is over a cap by more than this share of it is not worth showing to the checker.
pub(crate) const NEARLY_WITHIN_CAP: f64 = 1e-6;
/// A cap is measured against at least this share of the scale, so that a cap of 0 has a size.
pub(crate) const LEAST_CAP_SIZE: f64 = 1e-3;
/// The least excess over the caps proves them infeasible only above this share of their sizes.
pub(crate) const CAP_EXCESS_PROOF: f64 = 1e-10;
/// A part of a cap or of a trade below this share of the trade is rounding.
pub(crate) const CAP_SHARE_DUST: f64 = 1e-11;
/// A plan with less weight than this is no part of a mixture. A mixture's means are as exact.
pub(crate) const MIXTURE_DUST: f64 = 1e-12;
/// The plans of a mixture agree on a number if they differ by less than this share of it.
pub(crate) const MIXTURE_AGREEMENT: f64 = 1e-9;
/// A mixture gains by a convex payoff only if it gains more than this share of that payoff.
pub(crate) const MIXTURE_GAIN: f64 = 1e-10;
/// In the linear relaxation under caps, a stock may be off by this share of the scale.
pub(crate) const LINEAR_STOCK_DUST: f64 = 1e-12;
/// That relaxation is solved once its gap is this share of a full store at the highest price.
pub(crate) const LINEAR_GAP: f64 = 1e-11;
/// Where rounding to lots will lose about [`GAP_LEFT_TO_LOTS`] anyway, the relaxation is left with
/// this share of its bound as a gap. The bound holds all the same.
pub(crate) const LINEAR_GAP_BEFORE_LOTS: f64 = 1e-4;
/// Two prices are tied if a change of this share in the multipliers would swap them.
pub(crate) const LINEAR_PRICE_TIE: f64 = 1e-6;
/// A quantity that is this share of itself short of a whole number of lots holds that number.
pub(crate) const LOT_COUNT_DUST: f64 = 1e-9;
/// A stock that is added up again from a plan's trades may be off by this share of the scale.
pub(crate) const REPLAYED_STOCK: f64 = 1e-11;
/// A rounded plan's stock is on a ratchet's step if it is this share of the scale from it. That is
/// more than any later solve forgives, and less than the checker does.
pub(crate) const ON_A_STEP: f64 = 1e-10;
/// The corners of a value curve are kept at least this share of the scale apart, and of 1.
pub(crate) const LEAST_CORNER_DISTANCE: f64 = 1e-8;
/// The simplex method takes a smaller entry of a column for 0.
pub(crate) const LEAST_ENTRY: f64 = 1e-13;
/// The simplex method never pivots on a smaller entry. Its rows are scaled to about 1.
pub(crate) const LEAST_PIVOT: f64 = 1e-10;
/// The simplex method stops once no variable gains more. Its objective is scaled to about 1.
pub(crate) const LEAST_REDUCED_COST: f64 = 1e-12;
/// Right-hand sides of 0 are raised by about this much, each differently, to break ties.
pub(crate) const SIMPLEX_PERTURBATION: f64 = 1e-14;
/// Payoffs are scaled by their spread, or by this share of their size if they hardly differ.
pub(crate) const LEAST_PAYOFF_SPREAD: f64 = 1e-6;

// Policies.

/// Stock levels nearer than this share of the scale are one. The slope between them would be noise.
pub(crate) const DISTINCT_LEVELS: f64 = 1e-9;
/// A policy's stock may miss a limit by this share of the scale, well inside what the checker
/// allows, so that a target at the very edge of its reach is still met.
pub(crate) const POLICY_STOCK: f64 = 1e-11;
/// A cell narrower than this share of all cells is given no slope of its own making.
pub(crate) const NARROW_CELL: f64 = 1e-6;
/// Two routes through a period match the same trades if they differ by this share of their total.
pub(crate) const SAME_TRADES: f64 = 1e-11;
/// Two moves tie if their values differ by less than this share. The one that trades less is made.
pub(crate) const TIED_MOVES: f64 = 1e-12;
/// A price this near the worth of stock, as a share of the price, is not worth trading at.
pub(crate) const TIED_PRICE: f64 = 1e-10;
/// As [`MARGINAL_STEP`], for a policy, and as a share of the scale.
pub(crate) const POLICY_MARGINAL_STEP: f64 = 1e-5;

/// Reserves fit a rate or a stock that they pass by no more than this share of it. Steps are
/// decimals, so their sum may pass what it equals.
pub(crate) const RESERVE_FIT: f64 = 1e-12;
/// The search among several reserve products ends within this share of its bound.
pub(crate) const RESERVE_GAP: f64 = 3e-3;
/// A relaxed count of steps this close to a whole number is that number.
pub(crate) const WHOLE_STEP: f64 = 1e-3;
/// The interior-point method stops once its duality gap is this share of its bound.
pub(crate) const RELAXATION_GAP: f64 = 5e-8;
/// It cannot close a gap of less than this share of the numbers that it adds up.
pub(crate) const RELAXATION_NOISE: f64 = 1e-13;
/// A pivot of that method is only rounding if it is below this share of its diagonal entry.
pub(crate) const RELAXATION_PIVOT: f64 = 1e-14;
/// A side of a hull that is narrower than this share of the whole is an artefact of rounding.
pub(crate) const RELAXATION_SLIVER: f64 = 1e-9;
