//! The work and memory that the network may still use, and its refusals.

use crate::solver::budget::{Exhausted, Meter};
use crate::solver::outcome::SolveError;

/// Charges work to the meter, and tables to the memory budget.
pub(super) struct Quota<'a> {
    meter: &'a mut Meter,
    bytes_left: usize,
}

impl<'a> Quota<'a> {
    pub(super) fn new(meter: &'a mut Meter) -> Self {
        Self {
            bytes_left: meter.budget().memory_bytes,
            meter,
        }
    }

    /// Records work done, and memory that stays in use until the solve ends.
    pub(super) fn charge(&mut self, work: usize, bytes: usize) -> Result<(), Exhausted> {
        self.bytes_left = self.bytes_left.checked_sub(bytes).ok_or(Exhausted)?;
        self.meter.spend(work)
    }

    /// Fails if this much would not fit, so that a refusal comes before the effort and not after.
    pub(super) fn require(&self, work: usize, bytes: usize) -> Result<(), Exhausted> {
        if work as u64 <= self.meter.work_left() && bytes <= self.bytes_left {
            Ok(())
        } else {
            Err(Exhausted)
        }
    }
}

/// What made the network too large.
#[derive(Clone, Copy)]
pub(super) enum TooLarge {
    Moves {
        period: usize,
        offers: usize,
    },
    Pending {
        period: usize,
        states: usize,
    },
    Levels {
        period: usize,
        levels: usize,
    },
    Arcs {
        period: usize,
        levels: usize,
        moves: usize,
        states: usize,
    },
}

const FEWER_LEVELS: &str = "use rounder sizes and efficiencies, no `loss`, or fewer periods";

impl From<TooLarge> for SolveError {
    fn from(cause: TooLarge) -> Self {
        let cause = match cause {
            TooLarge::Moves { period, offers } => format!(
                "the {offers} offers of period {period} combine into too many extreme trades; \
                 use fewer vendors or larger lots"
            ),
            TooLarge::Pending { period, states } => format!(
                "period {period} opens with {states} sets of pending constraints; \
                 use fewer or shorter constraints across periods"
            ),
            TooLarge::Levels { period, levels } => format!(
                "the stock levels reach {levels} at period {period} and keep growing; \
                 {FEWER_LEVELS}"
            ),
            TooLarge::Arcs {
                period,
                levels,
                moves,
                states,
            } => format!(
                "it has too many arcs, with {levels} stock levels, {moves} extreme trades and \
                 {states} sets of pending constraints in period {period}; {FEWER_LEVELS}"
            ),
        };
        Self::OverBudget(format!(
            "the network is too large for the time and memory budget: {cause}"
        ))
    }
}
