//! The general step of the backward pass: the value before any one period, from the value after it.
//!
//! A period's events are undone from last to first. A [`Sweep`] undoes the pay for closing stock,
//! the inflow, demand and spill, and the trades. What is left to undo here is the loss.

use super::ratchet;
use super::sweep::{Scratch, Sweep};
use super::terms::{variant, variant_count};
use crate::piecewise::{Maximum, Piece, TickRange, copy, undo_loss};
use crate::solver::budget::{Exhausted, Meter};

/// Overwrites `before` with the value by opening stock, for each pending set before the sweep's
/// period. `opening` holds the stocks that each of those sets can open with.
pub(crate) fn step_back(
    sweep: Sweep<'_>,
    opening: &[TickRange],
    before: &mut Vec<Vec<Piece>>,
    scratch: &mut Scratch,
    meter: &mut Meter,
) -> Result<(), Exhausted> {
    debug_assert_eq!(opening.len(), sweep.graph.entries.len());
    before.resize_with(opening.len(), Vec::new);
    before.iter_mut().for_each(Vec::clear);

    let stock = &sweep.period.stock;
    let kept_share = 1.0 - stock.loss;
    let any_opening = opening
        .iter()
        .copied()
        .fold(TickRange::EMPTY, TickRange::hull);
    let kept = any_opening.after_loss(kept_share);
    if kept.is_empty() {
        return Ok(());
    }

    if variant_count(sweep.period) == 1 && !stock.has_ratchet() {
        by_one_sweep(sweep, kept, opening, before, scratch, meter)?;
    } else {
        by_many_sweeps(sweep, kept, before, scratch, meter)?;
    }

    if kept_share < 1.0 {
        for (function, &range) in before.iter_mut().zip(opening) {
            undo_loss(function, kept_share, range, &mut scratch.spare);
            std::mem::swap(function, &mut scratch.spare);
        }
    }
    Ok(())
}

/// The usual case: each pending set's value is that of its entry to the period's graph.
fn by_one_sweep(
    sweep: Sweep<'_>,
    kept: TickRange,
    opening: &[TickRange],
    before: &mut [Vec<Piece>],
    scratch: &mut Scratch,
    meter: &mut Meter,
) -> Result<(), Exhausted> {
    let period = variant(sweep.period, 0);
    let sweep = sweep.with_period(&period);
    sweep.evaluate_entries(kept, scratch, meter)?;
    for (pending, entry) in sweep.graph.entries.iter().enumerate() {
        if let Some(node) = *entry {
            let range = opening[pending].after_loss(1.0 - period.stock.loss);
            copy(sweep.function(node, scratch), range, &mut before[pending]);
        }
    }
    Ok(())
}

/// Joint terms and ratchets split a period into cases, and each pending set takes the best of them.
fn by_many_sweeps(
    sweep: Sweep<'_>,
    kept: TickRange,
    before: &mut [Vec<Piece>],
    scratch: &mut Scratch,
    meter: &mut Meter,
) -> Result<(), Exhausted> {
    let mut best: Vec<Maximum> = before.iter().map(|_| Maximum::default()).collect();
    for number in 0..variant_count(sweep.period) {
        let period = variant(sweep.period, number);
        let sweep = sweep.with_period(&period);
        if period.stock.has_ratchet() {
            ratchet::add_entries(sweep, kept, &mut best, scratch, meter)?;
            continue;
        }
        sweep.evaluate_entries(kept, scratch, meter)?;
        for (best, entry) in best.iter_mut().zip(&sweep.graph.entries) {
            if let Some(node) = *entry {
                let mut function = Vec::new();
                copy(sweep.function(node, scratch), kept, &mut function);
                best.add(function);
            }
        }
    }
    for (function, best) in before.iter_mut().zip(&mut best) {
        *function = best.take();
        scratch.tally.work += best.work;
        scratch.tally.admit(function, sweep.precision);
    }
    Ok(())
}
