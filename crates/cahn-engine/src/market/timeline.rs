//! Beliefs laid along time, where each instant keeps its latest issue.

use std::collections::BTreeMap;

use cahn_time::Time;
use chrono::{NaiveDate, NaiveTime, Timelike};

use super::belief::Belief;

/// Milliseconds since 1970.
pub(super) type Millis = i64;

/// Past pieces that are kept, to settle trades and to measure the last forecast error.
const KEPT_PAST: usize = 2_048;

/// Turns times into [`Millis`], with calendar arithmetic only when the date changes.
pub(super) struct MillisConverter {
    date: NaiveDate,
    midnight: Millis,
}

impl MillisConverter {
    pub(super) fn new(time: Time) -> Self {
        let date = time.naive_utc().date();
        let midnight = date.and_time(NaiveTime::MIN).and_utc().timestamp_millis();
        Self { date, midnight }
    }

    #[inline]
    pub(super) fn millis(&mut self, time: Time) -> Millis {
        let naive = time.naive_utc();
        if naive.date() != self.date {
            *self = Self::new(time);
        }
        let seconds = Millis::from(naive.num_seconds_from_midnight());
        self.midnight + 1_000 * seconds + Millis::from(time.timestamp_subsec_millis())
    }
}

/// One belief, which holds throughout `[start, end)`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Piece {
    pub start: Millis,
    pub end: Millis,
    pub issued_at: Option<Millis>,
    pub belief: Belief,
}

impl Piece {
    /// The same belief over `[start, end)`, which may be empty.
    fn part(&self, start: Millis, end: Millis) -> Self {
        Self {
            start,
            end,
            ..self.clone()
        }
    }

    /// Whether it stays when `newcomer` arrives for the same time.
    fn outranks(&self, newcomer: &Self) -> bool {
        match (self.issued_at, newcomer.issued_at) {
            (Some(held), Some(new)) => held > new,
            _ => false,
        }
    }
}

/// Disjoint pieces, by their end.
#[derive(Clone, Debug, Default)]
pub(super) struct Timeline {
    pieces: BTreeMap<Millis, Piece>,
    /// The prices held.
    size: usize,
    /// The past is forgotten each time that `size` passes this, which takes a constant time for
    /// each price added.
    forget_at: usize,
}

impl Timeline {
    /// How many prices it holds.
    #[cfg(test)]
    pub(super) fn size(&self) -> usize {
        self.size
    }

    /// The pieces that overlap `[start, end)`, in order.
    pub(super) fn within(&self, start: Millis, end: Millis) -> impl Iterator<Item = &Piece> {
        self.pieces
            .range(start + 1..)
            .map(|(_, piece)| piece)
            .take_while(move |piece| piece.start < end)
    }

    /// The last piece that starts before `time`.
    pub(super) fn last_before(&self, time: Millis) -> Option<&Piece> {
        if let Some(current) = self.within(time - 1, time).next() {
            return Some(current);
        }
        let (_, ended) = self.pieces.range(..time).next_back()?;
        Some(ended)
    }

    /// Lays `new` over whatever does not outrank it.
    pub(super) fn insert(&mut self, new: Piece) {
        let overlapped: Vec<Millis> = self
            .within(new.start, new.end)
            .map(|piece| piece.end)
            .collect();
        // The part of `new` before this has been dealt with.
        let mut from = new.start;
        for key in overlapped {
            let Some(old) = self.take(key) else { continue };
            if old.outranks(&new) {
                // `new` fills the gap before `old`, and goes on after it.
                self.put(new.part(from, old.start));
                from = old.end;
                self.put(old);
            } else {
                // Only the ends of `old` that stick out survive.
                self.put(old.part(old.start, new.start));
                self.put(old.part(new.end, old.end));
            }
        }
        self.put(Piece { start: from, ..new });
    }

    /// Now and then, drops all but the latest pieces that ended by `now`.
    pub(super) fn forget_before(&mut self, now: Millis) {
        if self.size <= self.forget_at {
            return;
        }
        if let Some((&oldest_kept, _)) = self.pieces.range(..=now).nth_back(KEPT_PAST) {
            self.pieces = self.pieces.split_off(&oldest_kept);
            self.size = self.pieces.values().map(|piece| piece.belief.size()).sum();
        }
        self.forget_at = self.size + self.size / 4 + KEPT_PAST;
    }

    /// Drops pieces until at most `size` prices are left: first those that ended by `now`, then the
    /// farthest ahead. Returns whether any of the latter went.
    pub(super) fn shrink_to(&mut self, size: usize, now: Option<Millis>) -> bool {
        let mut has_lost_future = false;
        while self.size > size {
            let mut ends = self.pieces.keys().copied();
            let Some(earliest) = ends.next() else { break };
            let latest = ends.next_back().unwrap_or(earliest);
            if now.is_some_and(|now| earliest <= now) {
                self.take(earliest);
            } else {
                self.take(latest);
                has_lost_future = true;
            }
        }
        has_lost_future
    }

    /// Adds `piece`, unless it is empty.
    fn put(&mut self, piece: Piece) {
        if piece.start >= piece.end {
            return;
        }
        debug_assert!(
            self.within(piece.start, piece.end).next().is_none(),
            "pieces are disjoint"
        );
        self.size += piece.belief.size();
        self.pieces.insert(piece.end, piece);
    }

    /// Removes the piece that ends at `end`.
    fn take(&mut self, end: Millis) -> Option<Piece> {
        let piece = self.pieces.remove(&end)?;
        self.size -= piece.belief.size();
        Some(piece)
    }
}
