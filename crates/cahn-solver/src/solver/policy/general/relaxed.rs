//! Concave tables of a problem with fewer rules, as a guide for the true one.
//!
//! Each move still keeps every rule of its own period. Only its view of the future is too hopeful,
//! so such tables guarantee nothing, and their policy is guarded.

use crate::piecewise::{Grid, Piece, TickRange};
use crate::problem::{Problem, Ratchet};
use crate::solver::policy::concave::Concave;

#[derive(Debug)]
pub(super) struct Relaxed {
    /// It has every policy that the true problem has, and each earns no less in it.
    pub problem: Problem,
    pub tables: Concave,
}

impl Relaxed {
    /// The expected payoff of all periods after `index`, by closing stock in ticks.
    pub(super) fn function(&self, index: usize, state: usize, grid: Grid) -> Vec<Piece> {
        let corners = self.tables.future_corners(&self.problem, index, state);
        let mut pieces = Vec::with_capacity(corners.len());
        let mut start = grid.floor(corners[0].0);
        for &[(left, from), (right, to)] in corners.array_windows() {
            let range = TickRange::new(start, grid.ceil(right));
            let slope = if right > left {
                (to - from) / grid.ticks(right - left)
            } else {
                0.0
            };
            pieces.push(Piece::starting_at(range, from, slope));
            start = range.high + 1.0;
        }
        pieces
    }
}

/// The problem with no constraints, minimum sizes, fixed costs or lots, and with each ratchet at
/// its highest limit.
pub(super) fn linear(problem: &Problem) -> Problem {
    let mut linear = Problem::new(problem.initial_stock, problem.periods.clone()).without_lots();
    for period in &mut linear.periods {
        for offer in &mut period.offers {
            offer.min = 0.0;
            offer.fixed_cost = 0.0;
        }
        for ratchet in [&mut period.stock.max_rise, &mut period.stock.max_fall] {
            *ratchet = ratchet.as_ref().map(at_its_highest);
        }
    }
    linear
}

fn at_its_highest(ratchet: &Ratchet) -> Ratchet {
    let limits = ratchet.points().iter().map(|&(_, limit)| limit);
    Ratchet::constant(limits.fold(0.0, f64::max))
}
