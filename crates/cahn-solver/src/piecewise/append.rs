//! Building a function from left to right, with no more pieces than it needs.

use super::piece::Piece;
use super::ticks::{TickRange, greater, lesser};

/// Appends a piece that starts after the last one ends.
#[inline(always)]
pub(super) fn push(function: &mut Vec<Piece>, piece: Piece) {
    match function.last() {
        Some(last) if last.is_parallel_to(&piece) || piece.is_sliver() || last.is_sliver() => {
            join(function, piece);
        }
        _ => function.push(piece),
    }
}

/// Appends a piece, as part of the last if they are one line. A sliver gives way to a neighbour
/// that is no lower, for otherwise slivers multiply.
fn join(function: &mut Vec<Piece>, mut piece: Piece) {
    while let Some(last) = function.last_mut()
        && last.is_just_before(&piece)
    {
        let jump = last.jump_to(&piece);
        let noise = greater(piece.noise(), last.noise());
        let is_same_line = last.is_parallel_to(&piece) && jump >= -noise;
        if jump <= noise && (piece.is_sliver() || is_same_line) {
            last.end = piece.end;
            return;
        }
        if !last.is_sliver() || jump < -noise {
            break;
        }
        // The new piece takes over the sliver's ticks, and may now join the piece before that.
        piece.start = last.start;
        function.pop();
    }
    function.push(piece);
}

/// Appends neighbouring pieces of one function, moved right by `ticks` and up by `gain`.
#[inline(always)]
pub(super) fn append_moved(function: &mut Vec<Piece>, pieces: &[Piece], ticks: f64, gain: f64) {
    let rest = push_until_joined(function, pieces, |piece| piece.moved(ticks, gain));
    function.extend(rest.iter().map(|piece| piece.moved(ticks, gain)));
}

/// Appends neighbouring pieces of one function, which all reach into `range`, cut to it.
#[inline(always)]
pub(super) fn append_within(function: &mut Vec<Piece>, pieces: &[Piece], range: TickRange) {
    if let [whole @ .., last] = push_until_joined(function, pieces, |piece| piece.cut(range)) {
        function.extend_from_slice(whole);
        function.push(last.cut(range));
    }
}

/// Pushes pieces as `place` maps them, up to the first that is no sliver. The rest were its
/// neighbours before, so they cannot join it, and are returned to be copied in bulk.
#[inline(always)]
fn push_until_joined<'a>(
    function: &mut Vec<Piece>,
    mut pieces: &'a [Piece],
    place: impl Fn(&Piece) -> Piece,
) -> &'a [Piece] {
    while let Some(first) = pieces.split_off_first().map(&place) {
        push(function, first);
        if !first.is_sliver() {
            break;
        }
    }
    pieces
}

/// Appends a piece that outward rounding may have pushed back over the last. The higher one keeps
/// the ticks in dispute.
pub(super) fn push_overlapping(function: &mut Vec<Piece>, mut piece: Piece) {
    while let Some(last) = function.last_mut()
        && last.end >= piece.start
    {
        if last.lead(&piece, last.end) >= 0.0 {
            if piece.end <= last.end {
                return;
            }
            piece.start = last.end + 1.0;
        } else if last.start < piece.start {
            last.end = piece.start - 1.0;
        } else {
            function.pop();
        }
    }
    push(function, piece);
}

/// Cuts a function down to `range`.
#[inline]
pub(super) fn clip(function: &mut Vec<Piece>, range: TickRange) {
    while function.pop_if(|last| last.start > range.high).is_some() {}
    let below = function
        .iter()
        .take_while(|piece| piece.end < range.low)
        .count();
    if below > 0 {
        function.copy_within(below.., 0);
        function.truncate(function.len() - below);
    }
    if let Some(first) = function.first_mut() {
        first.start = greater(first.start, range.low);
    }
    if let Some(last) = function.last_mut() {
        last.end = lesser(last.end, range.high);
    }
}
