//! The paper's longest path (Section 4), for any convex payoff.
//!
//! A node is a stock level and a set of pending constraints between two periods. An arc is one of
//! a period's extreme trades. Nothing here is shared with `envelope`, so each checks the other.

mod arcs;
mod corridor;
mod ledger;
mod levels;
mod moves;
mod path;
mod pending;

use arcs::Layer;
use ledger::Ledger;

use super::budget::Meter;
use super::outcome::{Attempt, Candidate, Effort, SolveError};
use crate::problem::Problem;

/// Stocks closer than this share of the problem's scale differ only by rounding, and are one level.
const RESOLUTION: f64 = 1e-12;
/// How many times the resolution an arc may miss its level by: levels are merged more than once.
const SLACK: f64 = 4.0;

/// Finds a best plan, ignoring the problem's caps.
pub(crate) fn solve(problem: &Problem, meter: &mut Meter) -> Attempt {
    refuse_ratchets(problem)?;
    let resolution = RESOLUTION * problem.scale();
    let slack = SLACK * resolution;
    let mut ledger = Ledger::new(meter);

    let Some(corridor) = corridor::of(problem, slack) else {
        return Ok(None);
    };
    let moves = moves::of(problem, &corridor, &mut ledger)?;
    let pending = pending::of(problem, &moves, &mut ledger)?;
    let levels = levels::of(problem, &corridor, &moves, resolution, &mut ledger)?;
    let layer = |(index, period): (usize, _)| Layer {
        period,
        moves: &moves[index],
        pending: &pending[index],
        opening: &levels[index],
        closing: &levels[index + 1],
        slack,
    };
    let layers: Vec<Layer<'_>> = problem.periods.iter().enumerate().map(layer).collect();

    let effort = Effort {
        pending_states: pending
            .iter()
            .map(|step| step.closing_states)
            .max()
            .unwrap_or(1),
        levels: levels.iter().map(Vec::len).max().unwrap_or(1),
        ..Effort::default()
    };
    Ok(
        path::longest(&layers, &mut ledger)?.map(|(plan, bound)| Candidate {
            plan,
            bound,
            effort,
        }),
    )
}

/// A ratchet ties a trade's bound to the stock, so extreme points leave the levels of Lemma 1.
fn refuse_ratchets(problem: &Problem) -> Result<(), SolveError> {
    match problem
        .periods
        .iter()
        .position(|period| period.stock.has_ratchet())
    {
        Some(index) => Err(SolveError::Unsupported(format!(
            "period {index} has a ratchet (`max_rise` or `max_fall`), which the network solver does not take; \
             remove the ratchet, or use the envelope solver, with `max_of` terms of one variable for any other terms"
        ))),
        None => Ok(()),
    }
}

/// The short decimal within `slack` of `number`, if there is one: 25 for 24.999999999997.
pub(super) fn without_dust(number: f64, slack: f64) -> f64 {
    let shift = 10_f64.powi((-slack.log10() - 2.0).clamp(0.0, 22.0) as i32);
    let short = (number * shift).round() / shift;
    // Adding zero turns a negative zero positive.
    if (short - number).abs() <= slack {
        short + 0.0
    } else {
        number
    }
}
