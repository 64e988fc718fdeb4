//! The few pieces that lie in the corridor, for every node of every period.

use crate::piecewise::{Piece, greater};

/// A corridor with more pieces in one function saves too little to be worth its memory.
const MAX_PIECES: usize = 4096;
/// Desks' problems keep about this many pieces for each node.
const USUAL_PIECES: usize = 3;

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

/// A function in the [`Arena`]. Most nodes share theirs with another, or have none.
#[derive(Clone, Copy, Debug)]
pub(super) struct Function {
    start: u32,
    end: u32,
    /// Its highest *surplus*: its value at a stock, less the worth of that stock.
    pub top: f64,
}

impl Function {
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
pub(super) struct Arena {
    pieces: Vec<Piece>,
    room: usize,
    /// The pieces that have been charged to the budget.
    charged: usize,
    /// The most pieces in one function.
    pub most_pieces: usize,
}

impl Arena {
    /// An arena for so many `nodes`, with `room` for so many pieces.
    pub(super) fn new(nodes: usize, room: usize) -> Self {
        Self {
            pieces: Vec::with_capacity(room.min(USUAL_PIECES * nodes)),
            charged: 0,
            room,
            most_pieces: 1,
        }
    }

    /// Whether it has outgrown its room, or one function has.
    #[inline]
    pub(super) fn is_overfull(&self) -> bool {
        self.pieces.len() > self.room || self.most_pieces > MAX_PIECES
    }

    /// The pieces added since this was last asked.
    pub(super) fn take_uncharged(&mut self) -> usize {
        self.pieces.len() - std::mem::replace(&mut self.charged, self.pieces.len())
    }

    #[inline]
    pub(super) fn get(&self, function: Function) -> &[Piece] {
        &self.pieces[function.start as usize..function.end as usize]
    }

    /// Adds those pieces of a function that anywhere reach the floor.
    #[inline]
    pub(super) fn keep(&mut self, function: &[Piece], floor: Floor) -> Function {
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
        Function {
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
