//! How many pieces a function may have before it is thinned.

use super::function::Piece;
use super::grid::{greater, lesser};
use super::stages::Graph;
use super::store::Store;
use crate::solver::budget::{Exhausted, Meter};

/// Functions thinner than this guide no search to a plan.
const MIN_PIECES: f64 = 16.0;
/// While the tables are exact, a function may take more than its share up to this many pieces: sizes
/// vary with the prices, and in a long problem most periods need far less than theirs.
const PIECES_ON_CREDIT: f64 = 4096.0;
/// Credit stops once the periods still to do are down to this part of their first share.
const LEAST_SHARE_KEPT: f64 = 0.25;
/// Once exactness is lost, more pieces than this buy little.
const PIECES_ONCE_THINNED: f64 = 16_384.0;
/// A node costs about three units of work a piece, and the search for a plan needs as much again.
const WORK_PER_PIECE: f64 = 6.0;

/// Shares what is left of the budget evenly among the periods still to do.
pub(super) struct Allowance {
    /// The pieces that fit in the memory budget.
    room: f64,
    /// The pieces that a period could store, and the work that it could take, at the start.
    first_share: (f64, f64),
}

impl Allowance {
    pub(super) fn new(periods: usize, meter: &Meter) -> Self {
        let room = (meter.budget().memory_bytes / size_of::<Piece>()) as f64;
        Self {
            room,
            first_share: (
                room / 2.0 / periods as f64,
                meter.work_left() as f64 / periods as f64,
            ),
        }
    }

    /// The limit for the last of `periods` that are still to do, which has this graph.
    #[inline]
    pub(super) fn pieces(
        &self,
        graph: &Graph,
        variants: usize,
        periods: usize,
        is_thinned: bool,
        store: &Store,
        meter: &Meter,
    ) -> Result<usize, Exhausted> {
        let count = |number: usize| f64::from(number as u32);
        let stored = (self.room / 2.0 - count(store.bytes() / size_of::<Piece>())) / count(periods);
        let work = meter.work_left() as f64 / count(periods);
        let nodes = count(graph.nodes.len());
        let mut pieces = lesser(
            stored / count(graph.entries.len()),
            work / (WORK_PER_PIECE * nodes * count(variants)),
        );
        if is_thinned {
            pieces = lesser(pieces, PIECES_ONCE_THINNED);
        } else if stored > LEAST_SHARE_KEPT * self.first_share.0
            && work > LEAST_SHARE_KEPT * self.first_share.1
        {
            pieces = greater(
                pieces,
                lesser(pieces * count(periods) / 16.0, PIECES_ON_CREDIT),
            );
        }
        // The period's own functions are all in memory at once.
        pieces = lesser(pieces, self.room / (8.0 * (nodes + 4.0)));
        if pieces >= MIN_PIECES {
            Ok(pieces as u32 as usize)
        } else {
            Err(Exhausted)
        }
    }
}
