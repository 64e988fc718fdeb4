//! The paper's longest path (Section 4), for any convex payoff.
//!
//! A node is a stock level and a set of pending constraints between two periods. An arc is one of
//! a period's extreme trades. Nothing here is shared with `envelope`, so each checks the other.

mod arcs;
mod levels;
mod moves;
mod path;
mod pending;
mod quota;
mod reach;
mod variables;

use arcs::Layer;
use quota::Quota;

use super::budget::Meter;
use super::outcome::{Attempt, Candidate, Effort, SolveError};
use crate::problem::Problem;
use crate::tolerance::{LEVEL_MISS, SAME_LEVEL};

/// Finds a best plan, ignoring the problem's caps.
pub(crate) fn solve(problem: &Problem, meter: &mut Meter) -> Attempt {
    refuse_ratchets(problem)?;
    let resolution = SAME_LEVEL * problem.scale();
    let slack = LEVEL_MISS * resolution;
    let mut quota = Quota::new(meter);

    let Some(reach) = reach::of(problem, slack) else {
        return Ok(None);
    };
    let moves = moves::of(problem, &reach, &mut quota)?;
    let pending = pending::of(problem, &moves, &mut quota)?;
    let levels = levels::of(problem, &reach, &moves, resolution, &mut quota)?;
    let layers: Vec<Layer<'_>> = (0..problem.periods.len())
        .map(|index| Layer {
            period: &problem.periods[index],
            moves: &moves[index],
            pending: &pending[index],
            opening: &levels[index],
            closing: &levels[index + 1],
            slack,
        })
        .collect();

    let Some(path) = path::longest(&layers, &mut quota)? else {
        return Ok(None);
    };
    let states = pending.iter().map(|period| period.closing_states);
    let effort = Effort {
        pending_states: states.max().unwrap_or(1),
        levels: levels.iter().map(Vec::len).max().unwrap_or(1),
        ..Effort::default()
    };
    Ok(Some(Candidate {
        multipliers: Vec::new(),
        plan: path.plan,
        bound: path.length,
        effort,
    }))
}

/// A ratchet ties a trade's bound to the stock, so extreme points leave the levels of Lemma 1.
fn refuse_ratchets(problem: &Problem) -> Result<(), SolveError> {
    let mut periods = problem.periods.iter();
    let Some(index) = periods.position(|period| period.stock.has_ratchet()) else {
        return Ok(());
    };
    Err(SolveError::Unsupported(format!(
        "period {index} has a ratchet (`max_rise` or `max_fall`), which the network solver does \
         not take; remove the ratchet, or use the envelope solver, with `max_of` terms of one \
         variable for any other terms"
    )))
}
