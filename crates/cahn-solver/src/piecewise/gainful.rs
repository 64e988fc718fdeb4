//! Where a trade can beat doing nothing.
//!
//! Stock is mostly worth less the more there is, so a sale can only gain above some stock, and a
//! purchase below one. One cheap pass that finds this stock saves half of the trade's work.

use super::piece::{Piece, Segment};
use super::ticks::{TickRange, greater, lesser};

/// A range outside which trading on `trade` and going on to `after` earns no more than `after` does.
pub(crate) fn where_gainful(after: &[Piece], trade: &Segment) -> TickRange {
    if trade.from >= 0.0 {
        let upward = after.iter().map(|piece| (piece, piece.start, piece.end));
        TickRange::new(first_gain(upward, 1.0, trade), f64::INFINITY)
    } else {
        let downward = after
            .iter()
            .rev()
            .map(|piece| (piece, piece.end, piece.start));
        TickRange::new(f64::NEG_INFINITY, first_gain(downward, -1.0, trade))
    }
}

/// The first tick from which the trade may gain. The pieces come against the direction that the
/// trade moves the stock in, each with its near and far end, and `step` is one tick that way.
#[inline(always)]
fn first_gain<'a>(
    pieces: impl Iterator<Item = (&'a Piece, f64, f64)>,
    step: f64,
    trade: &Segment,
) -> f64 {
    let fixed_cost = trade.slope * trade.from - trade.pay;
    let mut pieces = pieces.peekable();
    let mut next = pieces.peek().map_or(0.0, |&(_, near, _)| near);
    // A trade gains by moving to a stock already passed whose surplus is higher by its fixed cost.
    let mut best = f64::NEG_INFINITY;
    for (piece, near, far) in pieces {
        let at_near = surplus(piece, trade, near);
        let at_far = surplus(piece, trade, far);
        best = greater(best, at_near);
        let is_after_gap = near != next;
        if is_after_gap || lesser(at_near, at_far) < best - fixed_cost {
            break;
        }
        best = greater(best, at_far);
        next = far + step;
    }
    next
}

/// The value at a tick, less that stock at the trade's price.
#[inline(always)]
fn surplus(piece: &Piece, trade: &Segment, tick: f64) -> f64 {
    piece.base + (piece.slope - trade.slope) * tick
}
