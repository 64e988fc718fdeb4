//! The few pieces that lie in the corridor, for every node of every period.

use crate::piecewise::{Piece, greater};

/// A corridor with more pieces in one function saves too little to be worth its memory.
const MAX_PIECES: usize = 4096;

/// The line that stands for all of a function that is not kept. Stock is in ticks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Floor {
    pub base: f64,
    pub slope: f64,
}

impl Floor {
    /// A floor that nothing is below, when a tick of stock is worth `slope`.
    pub(super) fn bottomless(slope: f64) -> Self {
        Self {
            base: f64::NEG_INFINITY,
            slope,
        }
    }
}

/// A function in the [`Store`]. Most nodes share theirs with another, or have none.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kept {
    start: u32,
    end: u32,
    /// Its highest *surplus*: its value at a stock, less the worth of that stock.
    pub top: f64,
}

impl Kept {
    pub(super) const NOTHING: Self = Self {
        start: 0,
        end: 0,
        top: f64::NEG_INFINITY,
    };

    pub(super) fn is_empty(self) -> bool {
        self.start == self.end
    }
}

/// The pieces of all functions, end to end.
#[derive(Debug)]
pub(super) struct Store {
    pieces: Vec<Piece>,
    room: usize,
    /// The most pieces in one function.
    pub most_pieces: usize,
}

impl Store {
    /// A store that expects so many pieces, and has `room` for so many.
    pub(super) fn new(expected: usize, room: usize) -> Self {
        Self {
            pieces: Vec::with_capacity(expected.min(room)),
            room,
            most_pieces: 1,
        }
    }

    /// Whether it has outgrown its room, or one function has.
    #[inline]
    pub(super) fn is_overfull(&self) -> bool {
        self.pieces.len() > self.room || self.most_pieces > MAX_PIECES
    }

    pub(super) fn len(&self) -> usize {
        self.pieces.len()
    }

    #[inline]
    pub(super) fn get(&self, function: Kept) -> &[Piece] {
        &self.pieces[function.start as usize..function.end as usize]
    }

    /// Adds those pieces of a function that anywhere reach the floor.
    #[inline]
    pub(super) fn keep(&mut self, function: &[Piece], floor: Floor) -> Kept {
        let start = self.pieces.len();
        let mut top = f64::NEG_INFINITY;
        for piece in function {
            let surplus = top_surplus(piece, floor.slope);
            if surplus >= floor.base {
                self.pieces.push(*piece);
                top = greater(top, surplus);
            }
        }
        let end = self.pieces.len();
        self.most_pieces = self.most_pieces.max(end - start);
        Kept {
            start: start as u32,
            end: end as u32,
            top,
        }
    }
}

/// The highest surplus on a piece, when a tick of stock is worth `slope`.
#[inline]
pub(super) fn top_surplus(piece: &Piece, slope: f64) -> f64 {
    let rise = piece.slope - slope;
    piece.base + greater(rise * piece.start, rise * piece.end)
}
