//! How exact the value functions are kept, and how much of the budget each may take.
//!
//! Whatever is given up raises a function and never lowers it, so the tables always bound the optimum.

use super::stages::Graph;
use crate::piecewise::{Piece, greater, lesser, thin};
use crate::solver::budget::{Exhausted, Meter};

/// Functions thinner than this guide no search to a plan.
const MIN_PIECES: f64 = 16.0;
/// While the tables are exact, a function may take more than its share, up to this many pieces.
/// Sizes vary with the prices, and in a long problem most periods need far less than theirs.
const PIECES_ON_CREDIT: f64 = 4096.0;
/// One period's credit is at most this part of what all the periods still to do may take.
const MOST_CREDIT: f64 = 1.0 / 16.0;
/// Credit stops once the periods still to do are down to this part of their first share.
const LEAST_SHARE_KEPT: f64 = 0.25;
/// Once exactness is lost, more pieces than this buy little.
const PIECES_ONCE_THINNED: f64 = 16_384.0;
/// A node costs about three units of work a piece, and the search for a plan needs as much again.
const WORK_PER_PIECE: f64 = 6.0;

/// How a backward pass treats offers that trade in lots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lots {
    /// Such an offer may trade any quantity between its fewest and most lots.
    Relaxed,
    /// Lots are whole, as far as the budget allows.
    Whole,
    /// Lots are whole, and the pass gives up once a function has this many pieces.
    WholeWithin(usize),
}

/// How faithfully one period's functions are kept.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    /// If not, lots are [relaxed](Lots::Relaxed).
    pub whole_lots: bool,
    /// A function with more pieces is thinned.
    pub max_pieces: usize,
    /// Whether an optional trade may be left out where it loses to not trading. That rests on fewer
    /// constraints never being worth less, which holds for true values but not for upper bounds.
    pub prunes: bool,
}

impl Precision {
    /// Nothing is thinned or pruned.
    pub(crate) fn unlimited(lots: Lots) -> Self {
        Self {
            whole_lots: lots != Lots::Relaxed,
            max_pieces: usize::MAX,
            prunes: false,
        }
    }
}

/// What the functions computed so far have cost.
#[derive(Debug)]
pub(crate) struct Tally {
    /// The pieces handled and not yet charged to the budget.
    pub work: usize,
    /// The most pieces seen in one function.
    pub most_pieces: usize,
    /// Whether any function has been thinned.
    pub is_thinned: bool,
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            work: 0,
            most_pieces: 1,
            is_thinned: false,
        }
    }
}

impl Tally {
    /// Counts a finished function, and thins it if it is too large.
    #[inline]
    pub(crate) fn admit(&mut self, function: &mut Vec<Piece>, precision: Precision) {
        self.work += 2 * function.len() + 4;
        if function.len() > precision.max_pieces {
            thin(function, precision.max_pieces);
            self.is_thinned = true;
        }
        self.note_size(function.len());
    }

    pub(crate) fn note_size(&mut self, pieces: usize) {
        self.most_pieces = self.most_pieces.max(pieces);
    }
}

/// Shares what is left of the budget evenly among the periods still to do.
pub(crate) struct Allowance {
    /// The pieces that fit in the memory budget. Half of them are for the tables.
    room: f64,
    /// What each period could have at the start.
    first_share: Share,
}

/// What one period may take.
#[derive(Clone, Copy)]
struct Share {
    stored_pieces: f64,
    work: f64,
}

impl Share {
    fn of_what_is_left(room: f64, stored_bytes: usize, periods: usize, meter: &Meter) -> Self {
        let stored = count(stored_bytes / size_of::<Piece>());
        Self {
            stored_pieces: (room / 2.0 - stored) / count(periods),
            work: meter.work_left() as f64 / count(periods),
        }
    }
}

impl Allowance {
    pub(crate) fn new(periods: usize, meter: &Meter) -> Self {
        let room = (meter.budget().memory_bytes / size_of::<Piece>()) as f64;
        Self {
            room,
            first_share: Share::of_what_is_left(room, 0, periods, meter),
        }
    }

    /// The most pieces in a function of the last of `periods` still to do, which has this graph
    /// and is swept `sweeps` times. The tables so far take `stored_bytes`.
    #[inline]
    pub(crate) fn pieces(
        &self,
        graph: &Graph,
        sweeps: usize,
        periods: usize,
        is_thinned: bool,
        stored_bytes: usize,
        meter: &Meter,
    ) -> Result<usize, Exhausted> {
        let share = Share::of_what_is_left(self.room, stored_bytes, periods, meter);
        let nodes = count(graph.nodes.len());
        let by_memory = share.stored_pieces / count(graph.entries.len());
        let by_work = share.work / (WORK_PER_PIECE * nodes * count(sweeps));
        let mut pieces = lesser(by_memory, by_work);
        if is_thinned {
            pieces = lesser(pieces, PIECES_ONCE_THINNED);
        } else if self.gives_credit(share) {
            let on_credit = lesser(pieces * count(periods) * MOST_CREDIT, PIECES_ON_CREDIT);
            pieces = greater(pieces, on_credit);
        }
        // The period's own functions and a few buffers are all in memory at once.
        pieces = lesser(pieces, self.room / (8.0 * (nodes + 4.0)));
        if pieces >= MIN_PIECES {
            Ok(pieces as u32 as usize)
        } else {
            Err(Exhausted)
        }
    }

    fn gives_credit(&self, share: Share) -> bool {
        share.stored_pieces > LEAST_SHARE_KEPT * self.first_share.stored_pieces
            && share.work > LEAST_SHARE_KEPT * self.first_share.work
    }
}

/// Counts here fit 32 bits, which convert in one instruction where 64 take several.
fn count(number: usize) -> f64 {
    f64::from(number as u32)
}
