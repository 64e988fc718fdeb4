//! A concave function as its list of slopes.
//!
//! Undoing a trade at a linear price inserts that price into the list and changes no other slope.
//! Stock that is worth more than a purchase costs is reached from lower down, so those slopes move
//! left; stock that is worth less than a sale pays is reached from higher up, so those move right.

use super::append::push;
use super::landing::Landing;
use super::piece::Piece;
use super::ticks::{TickRange, ceil, floor, greater, lesser, nearest};
use crate::tolerance::LINE_NOISE;

/// The free places kept before the first slope, beyond those that a purchase needs at once.
const HEADROOM: usize = 32;

/// A slope, and the ticks that it holds for. As a trade, it is a price and a size.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Slope {
    pub per_tick: f64,
    pub ticks: f64,
}

impl Slope {
    /// The slopes from this one's lowest to its highest equal, but for rounding.
    fn ties(self) -> (f64, f64) {
        let margin = LINE_NOISE * self.per_tick.abs();
        (self.per_tick - margin, self.per_tick + margin)
    }
}

/// A continuous concave function over a range of ticks.
#[derive(Debug, Default)]
pub(crate) struct Concave {
    low: f64,
    high: f64,
    value_at_low: f64,
    /// Falling, from `first` on. The places before that are free.
    slopes: Vec<Slope>,
    first: usize,
    spare: Vec<Slope>,
}

impl PartialEq for Concave {
    fn eq(&self, other: &Self) -> bool {
        self.range() == other.range()
            && self.value_at_low == other.value_at_low
            && self.slopes[self.first..] == other.slopes[other.first..]
    }
}

impl Concave {
    /// Becomes `function`, if that is concave and has no gap. Otherwise returns false.
    pub(crate) fn read(&mut self, function: &[Piece]) -> bool {
        let (Some(first), Some(last)) = (function.first(), function.last()) else {
            return false;
        };
        // Negative prices dent a function near its top, so the search starts there.
        let mut pairs = function.array_windows().rev();
        if !pairs.all(|[left, right]| right.slope <= left.slope && left.flows_into(right)) {
            return false;
        }
        self.low = first.start;
        self.high = last.end;
        self.value_at_low = first.at(first.start);
        self.first = HEADROOM;
        self.slopes.clear();
        self.slopes.reserve(2 * HEADROOM + function.len());
        self.slopes.resize(HEADROOM, Slope::default());
        self.slopes.extend(function.iter().map(|piece| Slope {
            per_tick: piece.slope,
            ticks: lesser(piece.end + 1.0, last.end) - piece.start,
        }));
        true
    }

    /// Overwrites `out` with the function as pieces.
    pub(crate) fn write(&self, out: &mut Vec<Piece>) {
        out.clear();
        if self.is_empty() {
            return;
        }
        out.reserve(self.len());
        let mut start = self.low;
        let mut value = self.value_at_low;
        for slope in self.slopes[self.first..]
            .iter()
            .filter(|slope| slope.ticks > 0.0)
        {
            let range = TickRange::new(start, start + slope.ticks - 1.0);
            push(out, Piece::starting_at(range, value, slope.per_tick));
            start += slope.ticks;
            value += slope.per_tick * slope.ticks;
        }
        match out.last_mut() {
            Some(last) => last.end = self.high,
            None => out.push(Piece::level(self.range(), value)),
        }
    }

    /// Becomes `other`, in the memory that it has.
    pub(crate) fn assign(&mut self, other: &Self) {
        self.low = other.low;
        self.high = other.high;
        self.value_at_low = other.value_at_low;
        self.first = 0;
        self.slopes.clear();
        self.slopes.extend_from_slice(&other.slopes[other.first..]);
    }

    /// Lowers the function until it is 0 at its lowest tick, and returns by how much.
    pub(crate) fn take_height(&mut self) -> f64 {
        std::mem::take(&mut self.value_at_low)
    }

    /// The ticks that have a value.
    pub(crate) fn range(&self) -> TickRange {
        TickRange::new(self.low, self.high)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.low > self.high
    }

    /// The number of slopes.
    pub(crate) fn len(&self) -> usize {
        self.slopes.len() - self.first
    }

    /// The slope at a tick near the low end. Infinity if the function starts above that tick.
    pub(crate) fn slope_near_low(&self, tick: f64) -> f64 {
        let slopes = self.slopes[self.first..].iter();
        slope_at_distance(slopes, tick - self.low, f64::INFINITY)
    }

    /// The slope at a tick near the high end. Minus infinity if the function ends below that tick.
    pub(crate) fn slope_near_high(&self, tick: f64) -> f64 {
        let slopes = self.slopes[self.first..].iter().rev();
        slope_at_distance(slopes, self.high - tick, f64::NEG_INFINITY)
    }

    /// Becomes the value before a purchase through `tiers`, whose prices rise. Calls `aim` with each
    /// tier's number and its *target*: the lowest tick at which buying more from it gains nothing.
    #[inline(always)]
    pub(crate) fn undo_purchase(&mut self, tiers: &[Slope], mut aim: impl FnMut(usize, f64)) {
        if self.first < tiers.len()
            || self.first > 8 * HEADROOM + self.slopes.len() / 2 + tiers.len()
        {
            self.restore_headroom(tiers.len());
        }
        // The two lists are merged in place from the low end, into the free places before it.
        let slopes = &mut self.slopes[..];
        let start = self.first - tiers.len();
        let mut written = start;
        let mut read = self.first;
        let mut tick = self.low;
        for (number, &tier) in tiers.iter().enumerate().rev() {
            let (lowest_tie, highest_tie) = tier.ties();
            while let Some(&slope) = slopes.get(read)
                && slope.per_tick > highest_tie
            {
                slopes[written] = slope;
                tick += slope.ticks;
                written += 1;
                read += 1;
            }
            aim(number, tick);
            let mut merged = tier;
            while let Some(tie) = slopes.get(read)
                && tie.per_tick >= lowest_tie
            {
                merged.ticks += tie.ticks;
                tick += tie.ticks;
                read += 1;
            }
            slopes[written] = merged;
            written += 1;
            self.low -= tier.ticks;
            self.value_at_low -= tier.per_tick * tier.ticks;
        }
        // Each tie has left a place unused.
        self.first = start + (read - written);
        if written < read {
            slopes.copy_within(start..written, self.first);
        }
    }

    /// Becomes the value before a sale through `tiers`, whose prices fall. Calls `aim` with each
    /// tier's number and its target: the highest tick at which selling more to it gains nothing.
    #[inline(always)]
    pub(crate) fn undo_sale(&mut self, tiers: &[Slope], mut aim: impl FnMut(usize, f64)) {
        // As for a purchase, but from the high end, into new places after it.
        let mut unread = self.len();
        for &tier in tiers {
            self.slopes.push(tier);
        }
        let slopes = &mut self.slopes[self.first..];
        let mut unwritten = slopes.len();
        let mut tick = self.high;
        for (number, &tier) in tiers.iter().enumerate().rev() {
            let (lowest_tie, highest_tie) = tier.ties();
            while let Some(&slope) = slopes.get(unread.wrapping_sub(1))
                && slope.per_tick < lowest_tie
            {
                unread -= 1;
                unwritten -= 1;
                slopes[unwritten] = slope;
                tick -= slope.ticks;
            }
            aim(number, tick);
            let mut merged = tier;
            while let Some(tie) = slopes.get(unread.wrapping_sub(1))
                && tie.per_tick <= highest_tie
            {
                merged.ticks += tie.ticks;
                tick -= tie.ticks;
                unread -= 1;
            }
            unwritten -= 1;
            slopes[unwritten] = merged;
            self.high += tier.ticks;
        }
        if unread < unwritten {
            self.slopes
                .drain(self.first + unread..self.first + unwritten);
        }
    }

    /// Leaves [`HEADROOM`] free places before the first slope, and `needed` more.
    #[cold]
    fn restore_headroom(&mut self, needed: usize) {
        let free = HEADROOM + 2 * needed;
        self.slopes
            .splice(..self.first, std::iter::repeat_n(Slope::default(), free));
        self.first = free;
    }

    /// Becomes the value before a purchase at `price` a tick, whose largest size leads from each
    /// stock to its `landing`. Returns the target.
    ///
    /// Below the target the purchase is as large as it can be. One more tick of stock there lands
    /// `gain` ticks higher, of which `gain − 1` are bought, so a slope `v` after the purchase is
    /// `price + (v − price) × gain` before it. Both factors fall, so the result is concave.
    pub(crate) fn undo_limited_purchase(&mut self, price: f64, landing: &Landing) -> f64 {
        let mut inserted = Slope {
            per_tick: price,
            ticks: 0.0,
        };
        let (lowest_tie, highest_tie) = inserted.ties();
        let mut rest = &self.slopes[self.first..];
        let mut bands = landing.bands_from(self.low);
        self.spare.clear();

        // `after` goes up through the function, and `before` is the stock that lands on it.
        let mut after = self.low;
        let mut before = floor(bands[0].origin(after - 1.0));
        before = lesser(before, after);
        self.value_at_low -= price * (after - before);
        self.low = before;
        while let [slope, others @ ..] = rest
            && slope.per_tick > highest_tie
        {
            let end = after + slope.ticks;
            while after < end {
                let band = &bands[0];
                after = lesser(end, band.last_landing);
                let origin = lesser(nearest(band.origin(after)), end);
                if origin > before {
                    let per_tick = price + (slope.per_tick - price) * band.gain;
                    self.spare.push(Slope {
                        per_tick,
                        ticks: origin - before,
                    });
                    before = origin;
                }
                if after < end {
                    bands = &bands[1..];
                }
            }
            rest = others;
        }

        // From `before` on, the target is within reach.
        inserted.ticks = after - before;
        while let [tie, others @ ..] = rest
            && tie.per_tick >= lowest_tie
        {
            inserted.ticks += tie.ticks;
            rest = others;
        }
        self.spare.push(inserted);
        self.replace_all_but_last(rest.len());
        after
    }

    /// Puts the spare slopes in place of all but the last `kept`.
    fn replace_all_but_last(&mut self, kept: usize) {
        if self.slopes.len() - kept < self.spare.len() {
            self.restore_headroom(self.spare.len());
        }
        let end = self.slopes.len() - kept;
        self.first = end - self.spare.len();
        self.slopes[self.first..end].copy_from_slice(&self.spare);
    }

    /// As [`Self::undo_limited_purchase`], for a sale. Seen in a mirror that is a purchase, so
    /// `landing` is by negated ticks.
    pub(crate) fn undo_limited_sale(&mut self, price: f64, landing: &Landing) -> f64 {
        let value_at_low = self.value_at_low;
        self.mirror();
        let target = self.undo_limited_purchase(-price, landing);
        self.mirror();
        self.value_at_low = value_at_low;
        -target
    }

    /// Negates the ticks. The function's height is lost.
    fn mirror(&mut self) {
        (self.low, self.high) = (-self.high, -self.low);
        let slopes = &mut self.slopes[self.first..];
        slopes.reverse();
        for slope in slopes {
            slope.per_tick = -slope.per_tick;
        }
    }

    /// Cuts the function down to `range`.
    #[inline(always)]
    pub(crate) fn clip(&mut self, range: TickRange) {
        let mut below = range.low - self.low;
        let mut above = self.high - range.high;
        self.low = greater(self.low, range.low);
        self.high = lesser(self.high, range.high);
        if self.is_empty() {
            return;
        }
        while below > 0.0
            && let Some(first) = self.slopes.get_mut(self.first)
        {
            if first.ticks > below {
                first.ticks -= below;
                self.value_at_low += first.per_tick * below;
                break;
            }
            below -= first.ticks;
            self.value_at_low += first.per_tick * first.ticks;
            self.first += 1;
        }
        while above > 0.0
            && let Some(last) = self.slopes[self.first..].last_mut()
        {
            if last.ticks > above {
                last.ticks -= above;
                break;
            }
            above -= last.ticks;
            self.slopes.pop();
        }
    }

    /// Adds a line through the origin.
    pub(crate) fn tilt(&mut self, per_tick: f64) {
        self.value_at_low += per_tick * self.low;
        for slope in &mut self.slopes[self.first..] {
            slope.per_tick += per_tick;
        }
    }

    /// Moves the function right by an amount that lies within `ticks`.
    pub(crate) fn shift(&mut self, ticks: TickRange) {
        self.low += ticks.low;
        self.high += ticks.low;
        self.extend_by(ticks.high - ticks.low);
    }

    /// Turns a function of the stock that is left after a loss into one of the stock before it.
    pub(crate) fn undo_loss(&mut self, kept_share: f64) {
        let high = ceil(self.high / kept_share);
        // Each slope's end is rounded, and not its length, so that errors do not add up.
        let mut end_after = self.low;
        self.low = floor(self.low / kept_share);
        let mut start_before = self.low;
        for slope in &mut self.slopes[self.first..] {
            end_after += slope.ticks;
            let end_before = nearest(end_after / kept_share);
            slope.per_tick *= kept_share;
            slope.ticks = end_before - start_before;
            start_before = end_before;
        }
        self.high = start_before;
        self.extend_by(high - start_before);
    }

    /// Lets the last slope run on for a tick or so of outward rounding.
    fn extend_by(&mut self, ticks: f64) {
        self.high += ticks;
        match self.slopes[self.first..].last_mut() {
            Some(last) => last.ticks += ticks,
            None => self.slopes.push(Slope {
                per_tick: 0.0,
                ticks,
            }),
        }
    }
}

/// The slope so many ticks along `slopes`: `before` if that is negative, and its opposite if it is
/// past them all.
#[inline]
fn slope_at_distance<'a>(
    slopes: impl Iterator<Item = &'a Slope>,
    mut ticks: f64,
    before: f64,
) -> f64 {
    if ticks < 0.0 {
        return before;
    }
    for slope in slopes {
        ticks -= slope.ticks;
        if ticks < 0.0 {
            return slope.per_tick;
        }
    }
    -before
}
