//! The value before a trade, from the value after it: `W(s) = max over e of pay(e) + V(s − e)`.
//!
//! The pay is concave in the outflow `e`. Call a stretch of `V` a *run* if its slope passes each of
//! the pay's slopes only once, going down. On a run, every local optimum is the best, and the answer
//! is the two lists of slopes merged. The best `s − e` never falls as `s` rises, so each run's answer
//! overtakes the earlier runs' at most once, and is spliced on from the right.

use super::super::grid::{floor, greater, lesser};
use super::reshape::widen;
use super::{Piece, Span, append_moved, append_within, clip, push, touching};

/// A stretch of a trade's pay, as a function of the stock that flows out (negative when buying).
#[derive(Clone, Copy, Debug)]
pub(in super::super) struct Segment {
    pub from: f64,
    pub to: f64,
    /// The pay at `from`.
    pub pay: f64,
    /// The pay per tick.
    pub slope: f64,
}

/// Writes `W` over `span` into `out`. The segments of `trade` join up, and their slopes fall.
pub(in super::super) fn slide(
    after: &[Piece],
    trade: &[Segment],
    span: Span,
    out: &mut Vec<Piece>,
    spare: &mut Vec<Piece>,
) {
    out.clear();
    let (Some(least), Some(most), false) = (trade.first(), trade.last(), span.is_empty()) else {
        return;
    };
    let mut rest = touching(after, span.widened(most.to, -least.from));
    if most.to - least.from <= 1.0 {
        // A trade of one size, which rounding has at most spread over two ticks.
        out.extend(rest.iter().map(|piece| piece.moved(least.from, least.pay)));
        if most.to > least.from {
            widen(out);
        }
        return clip(out, span);
    }
    while let Some(first) = rest.first() {
        let overlaps = out
            .last()
            .is_some_and(|last| last.end >= first.start + least.from);
        spare.clear();
        rest = &rest[merge_run(rest, trade, if overlaps { spare } else { out })..];
        if overlaps {
            splice(out, spare);
        }
    }
    clip(out, span);
}

/// Appends the answer for the run that `pieces` start with, and returns the length of that run.
///
/// A jump up counts as steeper than any segment, and a jump down as gentler than all.
#[inline(always)]
fn merge_run(pieces: &[Piece], trade: &[Segment], out: &mut Vec<Piece>) -> usize {
    let jump = |left: &Piece, right: &Piece| right.lead(left, right.start);
    let never_drops = |left: &Piece, right: &Piece| {
        left.is_just_before(right) && jump(left, right) >= -right.noise()
    };
    let never_rises = |left: &Piece, right: &Piece| {
        left.is_just_before(right) && jump(left, right) <= right.noise()
    };

    let mut run = Run {
        pieces,
        taken: 0,
        goes_on: true,
    };
    let (least, mut threshold) = (&trade[0], trade[0].slope);
    append_moved(
        out,
        run.take_steeper(threshold, never_drops),
        least.from,
        least.pay,
    );
    for (index, segment) in trade.iter().enumerate() {
        let (boundary, value) = run.corner(segment.slope);
        if segment.to > segment.from {
            let span = Span::new(boundary + segment.from, boundary + segment.to - 1.0);
            push(
                out,
                Piece::starting_at(span, value + segment.pay, segment.slope),
            );
        }
        let ceiling = threshold;
        let between = if let Some(next) = trade.get(index + 1) {
            threshold = next.slope;
            run.take_steeper(threshold, |left, right| {
                right.slope <= ceiling && left.flows_into(right)
            })
        } else {
            run.take_rest(|left, right| right.slope <= ceiling && never_rises(left, right))
        };
        append_moved(
            out,
            between,
            segment.to,
            segment.pay + segment.slope * (segment.to - segment.from),
        );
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
            self.goes_on = self
                .pieces
                .get(self.taken + 1)
                .is_some_and(|next| continues(&self.pieces[self.taken], next));
            self.taken += 1;
        }
        &self.pieces[start..self.taken]
    }

    #[inline(always)]
    fn take_rest(&mut self, continues: impl Fn(&Piece, &Piece) -> bool) -> &'a [Piece] {
        let start = self.taken;
        self.taken += usize::from(self.goes_on);
        self.taken += self.pieces[self.taken - 1..]
            .array_windows()
            .take_while(|[a, b]| continues(a, b))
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
    let mut reached = newer
        .iter()
        .take_while(|piece| piece.start <= overlap_end)
        .count();
    while let (Some(old), Some(new)) = (out.last_mut(), newer[..reached].last()) {
        if new.start > old.end {
            reached -= 1;
            continue;
        }
        let start = greater(old.start, new.start);
        let lead = old.lead(new, start);
        if lead > greater(old.noise(), new.noise()) {
            if new.slope > old.slope {
                old.end = lesser(old.end, start + floor(lead / (new.slope - old.slope)));
            }
            break;
        } else if start > old.start {
            old.end = start - 1.0;
        } else {
            out.pop();
        }
    }
    let start = out.last().map_or(f64::NEG_INFINITY, |last| last.end + 1.0);
    let unused = reached.saturating_sub(1);
    let unused = unused
        + newer[unused..]
            .iter()
            .take_while(|piece| piece.end < start)
            .count();
    append_within(out, &newer[unused..], Span::new(start, f64::INFINITY));
}
