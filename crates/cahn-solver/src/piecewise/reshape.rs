//! Operations that map a function piece by piece.

use super::append::{clip, push, push_overlapping};
use super::piece::{Piece, touching};
use super::ticks::{TickRange, ceil, floor};

/// Writes the part of `function` over `range` into `out`.
pub(crate) fn copy(function: &[Piece], range: TickRange, out: &mut Vec<Piece>) {
    out.clear();
    out.extend_from_slice(touching(function, range));
    clip(out, range);
}

/// Writes `function` moved right by `ticks` and up by `gain` into `out`, over `range`.
pub(crate) fn shift(
    function: &[Piece],
    ticks: f64,
    gain: f64,
    range: TickRange,
    out: &mut Vec<Piece>,
) {
    let needed = touching(function, range.widened(ticks, -ticks));
    out.clear();
    out.extend(needed.iter().map(|piece| piece.moved(ticks, gain)));
    clip(out, range);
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
            left.end += 1.0;
            right.start += 1.0;
        }
        left = right;
    }
    left.end += 1.0;
}

/// Writes the sum of two functions into `out`, wherever both are defined. `lines` has no gaps.
pub(crate) fn add_lines(function: &[Piece], lines: &[Piece], out: &mut Vec<Piece>) {
    out.clear();
    if let [line] = lines {
        out.extend(function.iter().map(|&piece| plus_line(piece, line)));
        clip(out, line.range());
        return;
    }
    for line in lines {
        for piece in touching(function, line.range()) {
            push(out, plus_line(piece.cut(line.range()), line));
        }
    }
}

fn plus_line(piece: Piece, line: &Piece) -> Piece {
    Piece {
        base: piece.base + line.base,
        slope: piece.slope + line.slope,
        ..piece
    }
}

/// Turns a function of the stock that is left after a loss into one of the stock before it.
pub(crate) fn undo_loss(
    function: &[Piece],
    kept_share: f64,
    range: TickRange,
    out: &mut Vec<Piece>,
) {
    out.clear();
    for piece in function {
        let stretched = Piece {
            start: floor(piece.start / kept_share),
            end: ceil(piece.end / kept_share),
            base: piece.base,
            slope: piece.slope * kept_share,
        };
        push_overlapping(out, stretched);
    }
    clip(out, range);
}
