//! Piecewise-linear functions of stock: neither concave nor continuous, with gaps where infeasible.
//!
//! A function is a slice of [`Piece`]s, disjoint and ascending. Operations write into a vector that
//! the caller lends, so that a solve reuses a handful of buffers. The two that take most of the time,
//! [`slide()`] and [`upper()`], first find how far the pieces carry over unchanged, and copy those in bulk.

mod concave;
mod gainful;
mod reshape;
mod slide;
mod thin;
mod upper;
mod window;

pub(super) use concave::{Concave, Slope};
pub(super) use gainful::where_gainful;
pub(super) use reshape::{add_lines, copy, shift, undo_loss};
pub(super) use slide::{Segment, slide};
pub(super) use thin::thin;
pub(super) use upper::{Maximum, upper};
pub(super) use window::Window;

use super::grid::{Span, greater, lesser};

/// Pieces narrower than this many ticks are what rounding leaves between two that should meet.
const SLIVER: f64 = 64.0;

/// A line over the ticks from `start` to `end`, both included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Piece {
    pub start: f64,
    pub end: f64,
    /// The line's value at tick 0, so that cutting a piece leaves its line as it is.
    pub base: f64,
    /// The gain per tick.
    pub slope: f64,
}

impl Piece {
    pub(super) fn level(span: Span, value: f64) -> Self {
        Self {
            start: span.low,
            end: span.high,
            base: value,
            slope: 0.0,
        }
    }

    /// The line that has `value` at the low end of `span`.
    pub(super) fn starting_at(span: Span, value: f64, slope: f64) -> Self {
        Self {
            start: span.low,
            end: span.high,
            base: value - slope * span.low,
            slope,
        }
    }

    pub(super) fn span(&self) -> Span {
        Span::new(self.start, self.end)
    }

    /// The value at a position, which need not be a whole tick.
    pub(super) fn at(&self, position: f64) -> f64 {
        self.base + self.slope * position
    }

    /// The part within `span`, if any.
    pub(super) fn clipped(&self, span: Span) -> Option<Self> {
        Some(self.cut(span)).filter(|part| part.start <= part.end)
    }

    /// The part within a span that the piece reaches into.
    fn cut(&self, span: Span) -> Self {
        Self {
            start: greater(self.start, span.low),
            end: lesser(self.end, span.high),
            ..*self
        }
    }

    /// The piece moved right by `ticks` and up by `gain`.
    fn moved(&self, ticks: f64, gain: f64) -> Self {
        let base = self.base + (gain - self.slope * ticks);
        Self {
            start: self.start + ticks,
            end: self.end + ticks,
            base,
            slope: self.slope,
        }
    }

    /// How far this line is above `other`'s at a tick.
    fn lead(&self, other: &Self, tick: f64) -> f64 {
        (self.base - other.base) + (self.slope - other.slope) * tick
    }

    /// How much of this piece's value rounding alone can explain.
    fn noise(&self) -> f64 {
        1e-13 * self.base.abs() + 32.0 * self.slope.abs()
    }

    fn is_just_before(&self, next: &Self) -> bool {
        self.end + 1.0 == next.start
    }

    /// Whether `next` starts where this ends, and at the same value.
    fn flows_into(&self, next: &Self) -> bool {
        self.is_just_before(next) && next.lead(self, next.start).abs() <= next.noise()
    }

    fn is_sliver(&self) -> bool {
        self.end - self.start < SLIVER
    }

    fn is_parallel_to(&self, other: &Self) -> bool {
        (other.slope - self.slope).abs() <= 1e-13 * self.slope.abs()
    }
}

/// The pieces that reach into `span`, uncut.
#[inline]
pub(super) fn touching(function: &[Piece], span: Span) -> &[Piece] {
    let rest = match function {
        [first, ..] if first.end < span.low => {
            &function[function.partition_point(|piece| piece.end < span.low)..]
        }
        _ => function,
    };
    match rest {
        [.., last] if last.start > span.high => {
            &rest[..rest.partition_point(|piece| piece.start <= span.high)]
        }
        _ => rest,
    }
}

/// Appends a piece that starts after the last one ends.
#[inline(always)]
fn push(function: &mut Vec<Piece>, piece: Piece) {
    match function.last() {
        Some(last) if last.is_parallel_to(&piece) || piece.is_sliver() || last.is_sliver() => {
            join(function, piece)
        }
        _ => function.push(piece),
    }
}

/// A piece joins the last if they are one line, and a sliver gives way to a neighbour that is no
/// lower, for otherwise slivers multiply.
fn join(function: &mut Vec<Piece>, mut piece: Piece) {
    while let Some(last) = function
        .last_mut()
        .filter(|last| last.is_just_before(&piece))
    {
        let (jump, noise) = (
            piece.lead(last, piece.start),
            greater(piece.noise(), last.noise()),
        );
        if jump <= noise && (piece.is_sliver() || (last.is_parallel_to(&piece) && jump >= -noise)) {
            last.end = piece.end;
            return;
        } else if !last.is_sliver() || jump < -noise {
            break;
        }
        piece.start = last.start;
        function.pop();
    }
    function.push(piece);
}

/// Appends neighbouring pieces of one function, moved right by `ticks` and up by `gain`.
#[inline(always)]
fn append_moved(function: &mut Vec<Piece>, pieces: &[Piece], ticks: f64, gain: f64) {
    let rest = push_until_joined(function, pieces, |piece| piece.moved(ticks, gain));
    function.extend(rest.iter().map(|piece| piece.moved(ticks, gain)));
}

/// Appends neighbouring pieces of one function, which all reach into `span`, cut to it.
#[inline(always)]
fn append_within(function: &mut Vec<Piece>, pieces: &[Piece], span: Span) {
    if let [whole @ .., last] = push_until_joined(function, pieces, |piece| piece.cut(span)) {
        function.extend_from_slice(whole);
        function.push(last.cut(span));
    }
}

/// Pushes pieces as `place` maps them, up to the first that is no sliver. The rest were its neighbours
/// before, so they cannot join it, and are returned to be copied in bulk.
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
fn push_overlapping(function: &mut Vec<Piece>, mut piece: Piece) {
    while let Some(last) = function.last_mut().filter(|last| last.end >= piece.start) {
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

/// Cuts a function down to `span`.
#[inline]
fn clip(function: &mut Vec<Piece>, span: Span) {
    while function.pop_if(|last| last.start > span.high).is_some() {}
    let below = function
        .iter()
        .take_while(|piece| piece.end < span.low)
        .count();
    if below > 0 {
        function.copy_within(below.., 0);
        function.truncate(function.len() - below);
    }
    if let Some(first) = function.first_mut() {
        first.start = greater(first.start, span.low);
    }
    if let Some(last) = function.last_mut() {
        last.end = lesser(last.end, span.high);
    }
}

#[cfg(test)]
mod tests;
