//! Beliefs laid along time, where each instant keeps its latest issue.

use std::collections::BTreeMap;

use super::Belief;

/// Milliseconds since 1970.
pub(super) type Millis = i64;

/// Past pieces that are kept, to settle trades and to measure the last forecast error.
const KEPT_PAST: usize = 2_048;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Piece {
    pub start: Millis,
    pub end: Millis,
    pub issued_at: Option<Millis>,
    pub belief: Belief,
}

impl Piece {
    fn part(&self, start: Millis, end: Millis) -> Self {
        Self {
            start,
            end,
            ..self.clone()
        }
    }

    fn outranks(&self, newcomer: &Self) -> bool {
        self.issued_at
            .zip(newcomer.issued_at)
            .is_some_and(|(held, new)| held > new)
    }
}

/// Disjoint pieces, by their end.
#[derive(Clone, Debug, Default)]
pub(super) struct Timeline {
    pieces: BTreeMap<Millis, Piece>,
    /// The prices held.
    size: usize,
    /// The past is forgotten each time that `size` passes this, so it costs a constant time per price.
    forget_at: usize,
}

impl Timeline {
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
        self.within(time - 1, time).next().or_else(|| {
            self.pieces
                .range(..time)
                .next_back()
                .map(|(_, piece)| piece)
        })
    }

    /// Lays `new` over whatever it outranks.
    pub(super) fn insert(&mut self, new: Piece) {
        let overlapped: Vec<Millis> = self
            .within(new.start, new.end)
            .map(|piece| piece.end)
            .collect();
        let mut from = new.start;
        for key in overlapped {
            let Some(old) = self.take(key) else { continue };
            if old.outranks(&new) {
                self.put(new.part(from, old.start));
                from = old.end;
                self.put(old);
            } else {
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

    /// Drops pieces until at most `size` prices are left: first those that ended by `now`, then the farthest ahead.
    /// Returns whether any of the latter went.
    pub(super) fn shrink_to(&mut self, size: usize, now: Option<Millis>) -> bool {
        let mut has_lost_future = false;
        while self.size > size {
            let past = self.pieces.keys().next().filter(|&&end| Some(end) <= now);
            has_lost_future |= past.is_none();
            let Some(&key) = past.or(self.pieces.keys().next_back()) else {
                break;
            };
            self.take(key);
        }
        has_lost_future
    }

    fn put(&mut self, piece: Piece) {
        if piece.start < piece.end {
            self.size += piece.belief.size();
            self.pieces.insert(piece.end, piece);
        }
    }

    fn take(&mut self, key: Millis) -> Option<Piece> {
        self.pieces
            .remove(&key)
            .inspect(|piece| self.size -= piece.belief.size())
    }
}
