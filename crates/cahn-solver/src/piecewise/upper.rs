//! The pointwise maximum of functions.

use super::append::append_within;
use super::piece::{Piece, touching};
use super::ticks::{TickRange, floor, greater, lesser};

/// Writes the larger of two functions at every tick of `range` into `out`.
///
/// One of them leads until the other is higher by more than rounding, and then they change places.
pub(crate) fn upper(first: &[Piece], second: &[Piece], range: TickRange, out: &mut Vec<Piece>) {
    out.clear();
    let mut leader = touching(first, range);
    let mut rival = touching(second, range);
    let mut from = range.low;
    loop {
        let leading = leader;
        let overtaken = hold_lead(&mut leader, &mut rival, from);
        let led = TickRange::new(from, lesser(overtaken - 1.0, range.high));
        if !led.is_empty() {
            // The leader's pieces are copied in bulk: those passed, and those that the lead reaches
            // into. With no rival left that is all of them, and otherwise at most one.
            let passed = leading.len() - leader.len();
            let reached = if rival.is_empty() {
                leader.len()
            } else {
                usize::from(leader.first().is_some_and(|piece| piece.start <= led.high))
            };
            append_within(out, &leading[..passed + reached], led);
        }
        if overtaken > range.high || rival.is_empty() {
            return;
        }
        if leader.first().is_some_and(|piece| piece.end < overtaken) {
            leader = &leader[1..];
        }
        std::mem::swap(&mut leader, &mut rival);
        from = overtaken;
    }
}

/// Whether `other` has a value wherever `function` has, and no lower one but for rounding.
pub(crate) fn is_nowhere_above(mut function: &[Piece], mut other: &[Piece]) -> bool {
    hold_lead(&mut other, &mut function, f64::NEG_INFINITY) == f64::INFINITY
}

/// The first tick, from `next` on, at which `rival` is higher or alone; infinity if there is none.
/// Both move past the pieces that are settled before then.
#[inline(always)]
fn hold_lead(leader: &mut &[Piece], rival: &mut &[Piece], mut next: f64) -> f64 {
    while let [theirs, their_rest @ ..] = *rival {
        let start = greater(theirs.start, next);
        let [ours, our_rest @ ..] = *leader else {
            return start;
        };
        if ours.end < start {
            *leader = our_rest;
            continue;
        }
        if ours.start > start {
            return start;
        }
        // Both are lines from `start` to `end`, so the ends tell who is higher in between.
        let end = lesser(ours.end, theirs.end);
        let lead_at_start = ours.lead(theirs, start);
        let lead_at_end = ours.lead(theirs, end);
        let least_lead = lesser(lead_at_start, lead_at_end);
        if least_lead < 0.0 {
            let noise = greater(ours.noise(), theirs.noise());
            if lead_at_start > noise && lead_at_end < -noise {
                let crossing = start + floor(lead_at_start / (theirs.slope - ours.slope));
                return lesser(crossing + 1.0, end);
            }
            if least_lead < -noise {
                return start;
            }
        }
        next = end + 1.0;
        if ours.end <= theirs.end {
            *leader = our_rest;
        }
        if theirs.end <= ours.end {
            *rival = their_rest;
        }
    }
    f64::INFINITY
}

/// The maximum of many functions. Those of like size are merged first, so that `k` of them cost
/// `log k` passes.
#[derive(Default)]
pub(crate) struct Maximum {
    merged: Vec<Vec<Piece>>,
    /// The pieces handled so far, for the budget.
    pub work: usize,
}

impl Maximum {
    pub(crate) fn add(&mut self, mut function: Vec<Piece>) {
        if function.is_empty() {
            return;
        }
        self.work += function.len();
        while let Some(top) = self.merged.pop_if(|top| top.len() <= 2 * function.len()) {
            function = self.merge(&top, &function);
        }
        self.merged.push(function);
    }

    /// The maximum of all that was added, leaving this empty.
    pub(crate) fn take(&mut self) -> Vec<Piece> {
        let mut function = self.merged.pop().unwrap_or_default();
        while let Some(top) = self.merged.pop() {
            function = self.merge(&top, &function);
        }
        function
    }

    fn merge(&mut self, first: &[Piece], second: &[Piece]) -> Vec<Piece> {
        self.work += first.len() + second.len();
        let mut out = Vec::with_capacity(first.len() + second.len());
        upper(first, second, TickRange::ALL, &mut out);
        out
    }
}
