//! Where a trade can beat doing nothing. Stock is mostly worth less the more there is, so a sale can
//! only gain above some stock, and a purchase below one. One cheap pass then saves half of the work.

use super::super::grid::{greater, lesser};
use super::{Piece, Segment, Span};

/// A span outside which trading on `trade` and going on to `after` earns no more than `after` does.
pub(in super::super) fn where_gainful(after: &[Piece], trade: &Segment) -> Span {
    if trade.from >= 0.0 {
        let ends = after.iter().map(|piece| (piece, piece.start, piece.end));
        Span::new(first_gain(ends, 1.0, trade), f64::INFINITY)
    } else {
        let ends = after
            .iter()
            .rev()
            .map(|piece| (piece, piece.end, piece.start));
        Span::new(f64::NEG_INFINITY, first_gain(ends, -1.0, trade))
    }
}

/// Walks the pieces, each from its near end to its far end, against the direction that the trade moves
/// the stock in. Stops where the value, less the stock at the trade's price, has fallen from its best
/// by more than the trade's fixed cost; or where there is no value.
#[inline(always)]
fn first_gain<'a>(
    pieces: impl Iterator<Item = (&'a Piece, f64, f64)>,
    step: f64,
    trade: &Segment,
) -> f64 {
    let fixed_cost = trade.slope * trade.from - trade.pay;
    let mut pieces = pieces.peekable();
    let (mut best, mut next) = (
        f64::NEG_INFINITY,
        pieces.peek().map_or(0.0, |&(_, near, _)| near),
    );
    for (piece, near, far) in pieces {
        let net = |tick: f64| piece.base + (piece.slope - trade.slope) * tick;
        best = greater(best, net(near));
        if near != next || lesser(net(near), net(far)) < best - fixed_cost {
            break;
        }
        (best, next) = (greater(best, net(far)), far + step);
    }
    next
}
