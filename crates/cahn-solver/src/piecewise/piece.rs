//! The lines that functions and trades are made of.

use super::ticks::{TickRange, greater, lesser};
use crate::tolerance::{LINE_NOISE, LINE_NOISE_IN_TICKS, SLIVER};

/// A line over the ticks from `start` to `end`, both included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Piece {
    pub start: f64,
    pub end: f64,
    /// The line's value at tick 0, so that cutting a piece leaves its line as it is.
    pub base: f64,
    /// The gain per tick.
    pub slope: f64,
}

impl Piece {
    /// The same value at every tick of `range`.
    pub(crate) fn level(range: TickRange, value: f64) -> Self {
        Self {
            start: range.low,
            end: range.high,
            base: value,
            slope: 0.0,
        }
    }

    /// The line that has `value` at the low end of `range`.
    pub(crate) fn starting_at(range: TickRange, value: f64, slope: f64) -> Self {
        Self {
            start: range.low,
            end: range.high,
            base: value - slope * range.low,
            slope,
        }
    }

    pub(crate) fn range(&self) -> TickRange {
        TickRange::new(self.start, self.end)
    }

    /// The value at a position, which need not be a whole tick.
    pub(crate) fn at(&self, position: f64) -> f64 {
        self.base + self.slope * position
    }

    /// The part within `range`, if any.
    pub(crate) fn clipped(&self, range: TickRange) -> Option<Self> {
        Some(self.cut(range)).filter(|part| part.start <= part.end)
    }

    /// The part within a range that the piece reaches into.
    pub(super) fn cut(&self, range: TickRange) -> Self {
        Self {
            start: greater(self.start, range.low),
            end: lesser(self.end, range.high),
            ..*self
        }
    }

    /// The piece moved right by `ticks` and up by `gain`.
    pub(super) fn moved(&self, ticks: f64, gain: f64) -> Self {
        Self {
            start: self.start + ticks,
            end: self.end + ticks,
            base: self.base + (gain - self.slope * ticks),
            slope: self.slope,
        }
    }

    /// How far this line is above `other`'s at a tick.
    pub(super) fn lead(&self, other: &Self, tick: f64) -> f64 {
        (self.base - other.base) + (self.slope - other.slope) * tick
    }

    /// How far the value rises from this piece to the start of `next`.
    pub(super) fn jump_to(&self, next: &Self) -> f64 {
        next.lead(self, next.start)
    }

    /// How much of this piece's value rounding alone can explain.
    pub(super) fn noise(&self) -> f64 {
        LINE_NOISE * self.base.abs() + LINE_NOISE_IN_TICKS * self.slope.abs()
    }

    /// Whether `next` starts at the tick after this ends.
    pub(super) fn is_just_before(&self, next: &Self) -> bool {
        self.end + 1.0 == next.start
    }

    /// Whether `next` follows with no gap and no jump.
    pub(crate) fn flows_into(&self, next: &Self) -> bool {
        self.is_just_before(next) && self.jump_to(next).abs() <= next.noise()
    }

    /// Whether `next` follows with no gap and no jump down.
    pub(super) fn never_drops_to(&self, next: &Self) -> bool {
        self.is_just_before(next) && self.jump_to(next) >= -next.noise()
    }

    /// Whether `next` follows with no gap and no jump up.
    pub(super) fn never_rises_to(&self, next: &Self) -> bool {
        self.is_just_before(next) && self.jump_to(next) <= next.noise()
    }

    pub(super) fn is_sliver(&self) -> bool {
        self.end - self.start < SLIVER
    }

    pub(super) fn is_parallel_to(&self, other: &Self) -> bool {
        (other.slope - self.slope).abs() <= LINE_NOISE * self.slope.abs()
    }
}

/// A linear part of a trade's pay, by the ticks of stock that flow out (negative when buying).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment {
    pub from: f64,
    pub to: f64,
    /// The pay at `from`.
    pub pay: f64,
    /// The pay per tick.
    pub slope: f64,
}

impl Segment {
    /// The same pay for any outflow in a range.
    pub(crate) fn level(outflows: TickRange, pay: f64) -> Self {
        Self {
            from: outflows.low,
            to: outflows.high,
            pay,
            slope: 0.0,
        }
    }

    pub(crate) fn pay_at(&self, outflow: f64) -> f64 {
        self.pay + self.slope * (outflow - self.from)
    }
}

/// The pieces that reach into `range`, uncut.
#[inline]
pub(crate) fn touching(mut function: &[Piece], range: TickRange) -> &[Piece] {
    // Most calls want the whole function, so each end is looked at before it is searched for.
    if function.first().is_some_and(|first| first.end < range.low) {
        function = &function[function.partition_point(|piece| piece.end < range.low)..];
    }
    if function.last().is_some_and(|last| last.start > range.high) {
        function = &function[..function.partition_point(|piece| piece.start <= range.high)];
    }
    function
}
