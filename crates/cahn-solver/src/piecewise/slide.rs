//! The value before a trade, from the value after it: `W(s) = max over e of pay(e) + V(s − e)`.
//!
//! The pay is concave in the outflow `e`. If `V` were concave too, `W` would be the two lists of
//! slopes merged in falling order. That holds for less than concavity: it is enough that, for each
//! slope of the pay, the pieces of `V` that are steeper all come before those that are not. A
//! stretch of `V` with that property is a *run*. So `V` is cut into runs, and each is merged.
//!
//! The best `s − e` never falls as `s` rises. So each run's answer overtakes the earlier runs' at
//! most once, and is spliced on from the right.

use super::append::{append_moved, append_within, clip, push};
use super::piece::{Piece, Segment, touching};
use super::reshape::widen;
use super::ticks::{TickRange, floor, greater, lesser};

/// Writes `W` over `range` into `out`. The segments of `trade` join up, and their slopes fall.
pub(crate) fn slide(
    after: &[Piece],
    trade: &[Segment],
    range: TickRange,
    out: &mut Vec<Piece>,
    spare: &mut Vec<Piece>,
) {
    debug_assert!(trade.is_sorted_by(|left, right| right.slope <= left.slope));
    out.clear();
    let (Some(least), Some(most)) = (trade.first(), trade.last()) else {
        return;
    };
    if range.is_empty() {
        return;
    }
    let mut rest = touching(after, range.widened(most.to, -least.from));
    if most.to - least.from <= 1.0 {
        // A trade of one size, which rounding has at most spread over two ticks.
        out.extend(rest.iter().map(|piece| piece.moved(least.from, least.pay)));
        if most.to > least.from {
            widen(out);
        }
        clip(out, range);
        return;
    }
    while let Some(first) = rest.first() {
        let overlaps = out
            .last()
            .is_some_and(|last| last.end >= first.start + least.from);
        spare.clear();
        let merged = merge_run(rest, trade, if overlaps { spare } else { out });
        rest = &rest[merged..];
        if overlaps {
            splice(out, spare);
        }
    }
    clip(out, range);
}

/// Appends the answer for the run that `pieces` start with, and returns the length of that run.
///
/// A jump up counts as steeper than any segment, and a jump down as gentler than all.
#[inline(always)]
fn merge_run(pieces: &[Piece], trade: &[Segment], out: &mut Vec<Piece>) -> usize {
    let mut run = Run {
        pieces,
        taken: 0,
        goes_on: true,
    };

    // Where stock is worth more than any segment pays, as little as possible flows out.
    let least = &trade[0];
    let steepest = run.take_steeper(least.slope, Piece::never_drops_to);
    append_moved(out, steepest, least.from, least.pay);

    for (index, segment) in trade.iter().enumerate() {
        // Part of the segment is traded, to land where the run's slope passes the segment's.
        let (landing, value) = run.corner(segment.slope);
        if segment.to > segment.from {
            let stocks = TickRange::new(landing + segment.from, landing + segment.to - 1.0);
            push(
                out,
                Piece::starting_at(stocks, value + segment.pay, segment.slope),
            );
        }

        // All of it is traded, for as long as the next segment is not worth starting.
        let gentler = match trade.get(index + 1) {
            Some(next) => run.take_steeper(next.slope, |left, right| {
                right.slope <= segment.slope && left.flows_into(right)
            }),
            None => run.take_rest(|left, right| {
                right.slope <= segment.slope && left.never_rises_to(right)
            }),
        };
        append_moved(out, gentler, segment.to, segment.pay_at(segment.to));
    }
    run.taken
}

/// A run, as far as it has been merged.
struct Run<'a> {
    pieces: &'a [Piece],
    taken: usize,
    /// Whether the next piece belongs to the run, and the value does not drop on the way to it.
    goes_on: bool,
}

impl<'a> Run<'a> {
    /// Takes pieces while they are steeper than `threshold` and each `continues` the one before.
    #[inline(always)]
    fn take_steeper(
        &mut self,
        threshold: f64,
        continues: impl Fn(&Piece, &Piece) -> bool,
    ) -> &'a [Piece] {
        let start = self.taken;
        while self.goes_on && self.pieces[self.taken].slope > threshold {
            let piece = &self.pieces[self.taken];
            self.taken += 1;
            let next = self.pieces.get(self.taken);
            self.goes_on = next.is_some_and(|next| continues(piece, next));
        }
        &self.pieces[start..self.taken]
    }

    /// Takes pieces of any slope, while each `continues` the one before.
    #[inline(always)]
    fn take_rest(&mut self, continues: impl Fn(&Piece, &Piece) -> bool) -> &'a [Piece] {
        let start = self.taken;
        self.taken += usize::from(self.goes_on);
        let pairs = self.pieces[self.taken - 1..].array_windows();
        self.taken += pairs
            .take_while(|[left, right]| continues(left, right))
            .count();
        &self.pieces[start..self.taken]
    }

    /// Where a segment with this slope goes in: the first tick not yet taken, and the value there
    /// of the line that touches the run.
    #[inline(always)]
    fn corner(&self, slope: f64) -> (f64, f64) {
        if self.goes_on {
            let next = &self.pieces[self.taken];
            (next.start, next.at(next.start))
        } else {
            let last = &self.pieces[self.taken - 1];
            (last.end + 1.0, last.at(last.end) + slope)
        }
    }
}

/// Replaces the end of `out` by `newer`, from the one tick where `newer` overtakes it.
fn splice(out: &mut Vec<Piece>, newer: &[Piece]) {
    let overlap_end = out.last().map_or(f64::NEG_INFINITY, |last| last.end);
    let mut overlapping = newer
        .iter()
        .take_while(|piece| piece.start <= overlap_end)
        .count();

    // Walk left through the overlap, and cut `out` back until it is the higher.
    while let (Some(old), Some(new)) = (out.last_mut(), newer[..overlapping].last()) {
        if new.start > old.end {
            overlapping -= 1;
            continue;
        }
        let start = greater(old.start, new.start);
        let lead = old.lead(new, start);
        if lead > greater(old.noise(), new.noise()) {
            if new.slope > old.slope {
                let crossing = start + floor(lead / (new.slope - old.slope));
                old.end = lesser(old.end, crossing);
            }
            break;
        }
        if start > old.start {
            old.end = start - 1.0;
        } else {
            out.pop();
        }
    }

    let start = out.last().map_or(f64::NEG_INFINITY, |last| last.end + 1.0);
    let rest = &newer[overlapping.saturating_sub(1)..];
    let beaten = rest.iter().take_while(|piece| piece.end < start).count();
    append_within(out, &rest[beaten..], TickRange::new(start, f64::INFINITY));
}
