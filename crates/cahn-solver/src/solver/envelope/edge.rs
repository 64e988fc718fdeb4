//! Keeps a plan on the value functions when it runs along the edge of what can be reached.
//!
//! The best plan often waits until the last moment, and then needs every period's full rate to meet
//! a deadline. Such a plan lies exactly on the end of a piece, where rounding decides whether there
//! is a plan at all. Three rules make sure that it never does:
//!
//! 1. **The backward pass rounds outward.** So no true plan is lost, and "infeasible" is a proof.
//!    A piece may claim a few ticks more than the trades can reach.
//! 2. **Every limit in the forward pass gives way by `DRIFT`**, and only to reach a piece that lies
//!    just beyond it: an offer's size, a spill, and a ratchet ([`trim_to`]).
//! 3. **Each period closes on the piece that it aimed for** ([`settle`]). So the error starts from
//!    nothing in every period. Otherwise it would add up, and a ratchet would multiply it.
//!
//! A period's balance is then out by at most [`SETTLING`] ticks, well within what the checker
//! allows. The closing stock is also a good opening stock for the next solve, by rule 2.

use super::choice::Worth;
use crate::piecewise::{Piece, TickRange, greater, lesser, touching};
use crate::tolerance::{OUTWARD_ROUNDING, SETTLING};

/// Cuts back a function that was computed a little beyond `allowed`. A piece that lies wholly
/// outside keeps its nearest tick.
pub(super) fn trim_to(function: &mut [Piece], allowed: TickRange) {
    for piece in function
        .iter_mut()
        .rev()
        .take_while(|piece| piece.end > allowed.high)
    {
        piece.end = greater(piece.start, allowed.high);
    }
    for piece in function
        .iter_mut()
        .take_while(|piece| piece.start < allowed.low)
    {
        piece.start = lesser(piece.end, allowed.low);
    }
}

/// The ticks by which a closing `position` must move to have the best value that is near it.
///
/// A steep ratchet in the next period would multiply even the ticks that outward rounding adds to
/// a piece. So if there `is_ratchet_next`, the position keeps clear of them.
#[inline]
pub(super) fn settle(future: &[Piece], position: f64, is_ratchet_next: bool) -> f64 {
    let window = TickRange::new(position - SETTLING, position + SETTLING);
    let near = touching(future, window);
    if let [piece] = near
        && piece.start <= window.low
        && window.high <= piece.end
    {
        return 0.0;
    }
    let best = best_ticks(near, position);
    if best.is_empty() {
        return 0.0;
    }
    let inset = if is_ratchet_next {
        lesser(OUTWARD_ROUNDING, (best.high - best.low) / 2.0)
    } else {
        -OUTWARD_ROUNDING
    };
    lesser(greater(position, best.low + inset), best.high - inset) - position
}

/// The ticks of those pieces whose value near `position` is the best, but for rounding.
fn best_ticks(near: &[Piece], position: f64) -> TickRange {
    let worths = near.iter().map(|piece| (piece, Worth::on(piece, position)));
    let Some((_, best)) = worths
        .clone()
        .max_by(|(_, left), (_, right)| left.value.total_cmp(&right.value))
    else {
        return TickRange::EMPTY;
    };
    worths
        .filter(|(_, worth)| worth.value >= best.value - (best.noise + worth.noise))
        .fold(TickRange::EMPTY, |ticks, (piece, _)| {
            ticks.hull(piece.range())
        })
}
