//! The pointwise maximum of functions.

use super::super::grid::{floor, greater, lesser};
use super::{Piece, Span, append_within, touching};

/// Writes the larger of two functions at every tick of `span` into `out`.
///
/// One of them leads until the other is higher by more than rounding, and then they change places.
pub(in super::super) fn upper(first: &[Piece], second: &[Piece], span: Span, out: &mut Vec<Piece>) {
    out.clear();
    let (mut leader, mut rival) = (touching(first, span), touching(second, span));
    let mut from = span.low;
    loop {
        let ahead = leader;
        let overtaken = hold_lead(&mut leader, &mut rival, from);
        let led = Span::new(from, lesser(overtaken - 1.0, span.high));
        if !led.is_empty() {
            // The piece that the lead ends in has not been passed yet, nor has any after the rival's last.
            let unsettled = if rival.is_empty() {
                leader.len()
            } else {
                usize::from(leader.first().is_some_and(|piece| piece.start <= led.high))
            };
            append_within(out, &ahead[..ahead.len() - leader.len() + unsettled], led);
        }
        if overtaken > span.high || rival.is_empty() {
            return;
        }
        if leader.first().is_some_and(|piece| piece.end < overtaken) {
            leader = &leader[1..];
        }
        (leader, rival, from) = (rival, leader, overtaken);
    }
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
        } else if ours.start > start {
            return start;
        }
        let end = lesser(ours.end, theirs.end);
        let (first, last) = (ours.lead(theirs, start), ours.lead(theirs, end));
        if lesser(first, last) < 0.0 {
            let noise = greater(ours.noise(), theirs.noise());
            if first > noise && last < -noise {
                return lesser(
                    start + floor(first / (theirs.slope - ours.slope)) + 1.0,
                    end,
                );
            } else if lesser(first, last) < -noise {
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

/// The maximum of many functions, merged in pairs of like size so that `k` of them cost `log k` passes.
#[derive(Default)]
pub(in super::super) struct Maximum {
    merged: Vec<Vec<Piece>>,
    /// The pieces handled so far, for the budget.
    pub work: usize,
}

impl Maximum {
    pub(in super::super) fn add(&mut self, mut function: Vec<Piece>) {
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
    pub(in super::super) fn take(&mut self) -> Vec<Piece> {
        let mut function = self.merged.pop().unwrap_or_default();
        while let Some(top) = self.merged.pop() {
            function = self.merge(&top, &function);
        }
        function
    }

    fn merge(&mut self, first: &[Piece], second: &[Piece]) -> Vec<Piece> {
        self.work += first.len() + second.len();
        let mut out = Vec::with_capacity(first.len() + second.len());
        upper(first, second, Span::ALL, &mut out);
        out
    }
}
