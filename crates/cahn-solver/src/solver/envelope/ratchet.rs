//! Periods whose change in stock is limited by the opening stock.
//!
//! A graph forgets the opening stock after its first trade. So it is first reduced to its pay by
//! net outflow, and each piece of that is then applied as one trade under the limit.

use super::sweep::{Ending, Scratch, Sweep};
use crate::piecewise::{Grid, Maximum, Piece, Segment, TickRange, Window};
use crate::problem::{Ratchet, Stock};
use crate::solver::budget::{Exhausted, Meter};
use crate::tolerance::STEP_MARGIN;

/// The stocks that the trades may leave, from this opening stock.
#[inline]
pub(super) fn allowed(stock: &Stock, opening: f64, grid: Grid) -> TickRange {
    if !stock.has_ratchet() {
        return TickRange::ALL;
    }
    let kept = opening * (1.0 - stock.loss);
    let fall = limit_at(stock.max_fall.as_ref(), opening, grid);
    let rise = limit_at(stock.max_rise.as_ref(), opening, grid);
    grid.cover(kept - fall, kept + rise)
}

fn limit_at(ratchet: Option<&Ratchet>, opening: f64, grid: Grid) -> f64 {
    ratchet.map_or(grid.widest_trade(), |ratchet| ratchet.at(opening))
}

/// Adds each entry's function to its slot in `best`, over the stocks `kept` after the loss.
pub(super) fn add_entries(
    sweep: Sweep<'_>,
    kept: TickRange,
    best: &mut [Maximum],
    scratch: &mut Scratch,
    meter: &mut Meter,
) -> Result<(), Exhausted> {
    let limits = Limit::of_both_sides(&sweep.period.stock, kept, sweep.grid);
    let mut after = Vec::new();
    for exit in 0..sweep.graph.exits as u32 {
        sweep.compute_exit(exit, sweep.grid.everything(), scratch, &mut after);
        let by_outflow = sweep.with_ending(Ending::Origin { exit });
        by_outflow.evaluate_entries(TickRange::ALL, scratch, meter)?;
        for (entry, best) in sweep.graph.entries.iter().zip(&mut *best) {
            let Some(node) = *entry else { continue };
            for pay in by_outflow.function(node, scratch) {
                for limit in &limits {
                    limit.add_trade(pay, &after, best, meter)?;
                }
            }
        }
    }
    Ok(())
}

/// The limit on one side of a period.
struct Limit {
    /// 1 for a fall in stock, −1 for a rise.
    direction: f64,
    /// The outflows on this side.
    outflows: TickRange,
    /// The ticks of change allowed, by the ticks of stock that are left after the loss.
    pieces: Vec<Piece>,
}

impl Limit {
    fn of_both_sides(stock: &Stock, kept: TickRange, grid: Grid) -> [Self; 2] {
        let kept_share = 1.0 - stock.loss;
        let fall = Self {
            direction: 1.0,
            outflows: TickRange::new(0.0, f64::INFINITY),
            pieces: in_ticks(stock.max_fall.as_ref(), kept_share, kept, grid),
        };
        let rise = Self {
            direction: -1.0,
            outflows: TickRange::new(f64::NEG_INFINITY, 0.0),
            pieces: in_ticks(stock.max_rise.as_ref(), kept_share, kept, grid),
        };
        [fall, rise]
    }

    /// Adds to `best` the value before this side's part of one piece of the pay by outflow.
    fn add_trade(
        &self,
        pay: &Piece,
        after: &[Piece],
        best: &mut Maximum,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let Some(part) = pay.clipped(self.outflows) else {
            return Ok(());
        };
        // A piece that only touches this side, at no trade, has that on its own side too.
        if part.start == part.end && part != *pay {
            return Ok(());
        }
        let trade = Segment {
            from: part.start,
            to: part.end,
            pay: part.at(part.start),
            slope: part.slope,
        };
        for &limit in &self.pieces {
            let window = Window {
                direction: self.direction,
                trade,
                limit,
            };
            window.apply(after, best);
        }
        meter.spend(8 * self.pieces.len() + after.len() + std::mem::take(&mut best.work))
    }
}

/// A ratchet as a function from ticks of the stock left after the loss, to ticks of change.
fn in_ticks(ratchet: Option<&Ratchet>, kept_share: f64, kept: TickRange, grid: Grid) -> Vec<Piece> {
    let Some(ratchet) = ratchet else {
        return vec![level(kept, f64::INFINITY, grid)];
    };
    let points = ratchet.points();
    let (first_stock, first_limit) = points[0];
    let mut start = grid.ceil(first_stock * kept_share);
    let mut pieces = vec![level(TickRange::new(-1.0, start - 1.0), first_limit, grid)];

    for &[(stock, limit), (next_stock, next_limit)] in points.array_windows() {
        let next_start = grid.ceil(next_stock * kept_share);
        let band = TickRange::new(start, next_start - 1.0);
        match ratchet {
            Ratchet::Linear(_) => {
                let slope = (next_limit - limit) / ((next_stock - stock) * kept_share);
                pieces.push(Piece::starting_at(band, grid.ticks(limit), slope));
            }
            Ratchet::Steps(_) if next_limit < limit => {
                let early = (next_start - STEP_MARGIN).max(start);
                pieces.push(level(TickRange::new(start, early), limit, grid));
                pieces.push(level(
                    TickRange::new(early + 1.0, band.high),
                    next_limit,
                    grid,
                ));
            }
            Ratchet::Steps(_) => pieces.push(level(band, limit, grid)),
        }
        start = next_start;
    }

    let (_, last_limit) = points[points.len() - 1];
    pieces.push(level(
        TickRange::new(start, f64::INFINITY),
        last_limit,
        grid,
    ));
    pieces
        .iter()
        .filter_map(|piece| piece.clipped(kept))
        .collect()
}

/// The same limit at all of `stocks`.
fn level(stocks: TickRange, limit: f64, grid: Grid) -> Piece {
    Piece::level(stocks, grid.ticks(limit.min(grid.widest_trade())))
}
