//! Operations that map a function piece by piece.

use super::super::grid::{ceil, floor};
use super::{Piece, Span, clip, push, push_overlapping, touching};

/// Writes the part of `function` over `span` into `out`.
pub(in super::super) fn copy(function: &[Piece], span: Span, out: &mut Vec<Piece>) {
    out.clear();
    out.extend_from_slice(touching(function, span));
    clip(out, span);
}

/// Writes `function` moved right by `ticks` and up by `gain` into `out`, over `span`.
pub(in super::super) fn shift(
    function: &[Piece],
    ticks: f64,
    gain: f64,
    span: Span,
    out: &mut Vec<Piece>,
) {
    out.clear();
    out.extend(
        touching(function, span.widened(ticks, -ticks))
            .iter()
            .map(|piece| piece.moved(ticks, gain)),
    );
    clip(out, span);
}

/// Lets each piece run one tick further, wherever it is the higher there.
pub(super) fn widen(function: &mut [Piece]) {
    let Some((mut left, rest)) = function.split_first_mut() else {
        return;
    };
    for right in rest {
        if !left.is_just_before(right) {
            left.end += 1.0;
        } else if left.lead(right, right.start) > left.noise() && right.start < right.end {
            (left.end, right.start) = (right.start, right.start + 1.0);
        }
        left = right;
    }
    left.end += 1.0;
}

/// Writes the sum of two functions into `out`, wherever both are defined. `lines` has no gaps.
pub(in super::super) fn add_lines(function: &[Piece], lines: &[Piece], out: &mut Vec<Piece>) {
    let sum = |piece: Piece, line: &Piece| Piece {
        base: piece.base + line.base,
        slope: piece.slope + line.slope,
        ..piece
    };
    out.clear();
    if let [line] = lines {
        out.extend(function.iter().map(|&piece| sum(piece, line)));
        return clip(out, line.span());
    }
    for line in lines {
        touching(function, line.span())
            .iter()
            .for_each(|piece| push(out, sum(piece.cut(line.span()), line)));
    }
}

/// Turns a function of the stock that is left after a loss into one of the stock before it.
pub(in super::super) fn undo_loss(
    function: &[Piece],
    kept_share: f64,
    span: Span,
    out: &mut Vec<Piece>,
) {
    out.clear();
    for piece in function {
        let (start, end) = (
            floor(piece.start / kept_share),
            ceil(piece.end / kept_share),
        );
        push_overlapping(
            out,
            Piece {
                start,
                end,
                base: piece.base,
                slope: piece.slope * kept_share,
            },
        );
    }
    clip(out, span);
}
