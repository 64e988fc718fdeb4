//! Periods whose change in stock is limited by the opening stock.
//!
//! A graph forgets the opening stock after its first trade. So it is first reduced to its pay by
//! net outflow, and each piece of that is then applied as one trade under the limit.

use super::function::{Maximum, Piece, Segment, Window};
use super::grid::{Grid, Span};
use super::sweep::{Ending, Scratch, Sweep};
use crate::problem::{Ratchet, Stock};
use crate::solver::budget::{Exhausted, Meter};

/// A limit that steps down does so this many ticks early. Otherwise the best plan would stop "just
/// below" the step, where there is no last stock to stop at.
const STEP_MARGIN: f64 = 1e5;

/// The stocks that the trades may leave, from this opening stock.
#[inline]
pub(super) fn allowed(stock: &Stock, opening: f64, grid: Grid) -> Span {
    if !stock.has_ratchet() {
        return Span::ALL;
    }
    let limit = |ratchet: &Option<Ratchet>| {
        ratchet
            .as_ref()
            .map_or(grid.widest_trade(), |ratchet| ratchet.at(opening))
    };
    let kept = opening * (1.0 - stock.loss);
    grid.cover(kept - limit(&stock.max_fall), kept + limit(&stock.max_rise))
}

/// Puts a stock that is all but on one of the period's steps exactly on it.
pub(super) fn snap_to_step(stock: &Stock, opening: f64, grid: Grid) -> f64 {
    let steps = [&stock.max_rise, &stock.max_fall]
        .into_iter()
        .flatten()
        .filter(|r| matches!(r, Ratchet::Steps(_)));
    let mut stocks = steps.flat_map(Ratchet::points).map(|point| point.0);
    stocks
        .find(|step| (step - opening).abs() <= grid.drift())
        .unwrap_or(opening)
}

/// Adds each entry's function over `span` to its slot in `best`.
pub(super) fn entries(
    sweep: Sweep<'_>,
    span: Span,
    best: &mut [Maximum],
    scratch: &mut Scratch,
    meter: &mut Meter,
) -> Result<(), Exhausted> {
    let stock = &sweep.period.stock;
    let limits = [(1.0, &stock.max_fall), (-1.0, &stock.max_rise)].map(|(direction, ratchet)| {
        (
            direction,
            limit(ratchet.as_ref(), 1.0 - stock.loss, span, sweep.grid),
        )
    });
    let mut after = Vec::new();
    for exit in 0..sweep.graph.exits as u32 {
        after.clear();
        sweep.exit(exit, sweep.grid.everything(), scratch, &mut after);
        let by_outflow = sweep.with_ending(Ending::Origin { exit });
        by_outflow.entries(Span::ALL, scratch, meter)?;
        for (entry, best) in sweep.graph.entries.iter().zip(&mut *best) {
            for pay in entry.map_or(&[][..], |node| by_outflow.function(node, scratch)) {
                for &(direction, ref limit) in &limits {
                    let side = if direction > 0.0 {
                        Span::new(0.0, f64::INFINITY)
                    } else {
                        Span::new(f64::NEG_INFINITY, 0.0)
                    };
                    // A piece that only touches this side, at no trade, has that on its own side too.
                    let Some(pay) = pay
                        .clipped(side)
                        .filter(|part| part.start < part.end || part == pay)
                    else {
                        continue;
                    };
                    let trade = Segment {
                        from: pay.start,
                        to: pay.end,
                        pay: pay.at(pay.start),
                        slope: pay.slope,
                    };
                    limit.iter().for_each(|&limit| {
                        Window {
                            direction,
                            trade,
                            limit,
                        }
                        .apply(&after, best)
                    });
                    meter.spend(8 * limit.len() + after.len() + std::mem::take(&mut best.work))?;
                }
            }
        }
    }
    Ok(())
}

/// A ratchet as a function from ticks of the stock left after the loss, to ticks of change.
fn limit(ratchet: Option<&Ratchet>, kept_share: f64, span: Span, grid: Grid) -> Vec<Piece> {
    let ticks = |limit: f64| grid.ticks(limit.min(grid.widest_trade()));
    let Some(ratchet) = ratchet else {
        return vec![Piece::level(span, ticks(grid.widest_trade()))];
    };
    let points = ratchet.points();
    let tick = |point: &(f64, f64)| grid.ceil(point.0 * kept_share);
    let (first, last) = (&points[0], &points[points.len() - 1]);
    let mut pieces = vec![Piece::level(
        Span::new(-1.0, tick(first) - 1.0),
        ticks(first.1),
    )];
    for (left, right) in points.iter().zip(&points[1..]) {
        let whole = Piece::level(Span::new(tick(left), tick(right) - 1.0), ticks(left.1));
        match ratchet {
            Ratchet::Linear(_) => {
                let slope = (right.1 - left.1) / ((right.0 - left.0) * kept_share);
                pieces.push(Piece::starting_at(whole.span(), grid.ticks(left.1), slope));
            }
            Ratchet::Steps(_) if right.1 < left.1 => {
                let early = (tick(right) - STEP_MARGIN).max(whole.start);
                pieces.push(Piece {
                    end: early,
                    ..whole
                });
                pieces.push(Piece::level(
                    Span::new(early + 1.0, whole.end),
                    ticks(right.1),
                ));
            }
            Ratchet::Steps(_) => pieces.push(whole),
        }
    }
    pieces.push(Piece::level(
        Span::new(tick(last), f64::INFINITY),
        ticks(last.1),
    ));
    pieces
        .iter()
        .filter_map(|piece| piece.clipped(span))
        .collect()
}
