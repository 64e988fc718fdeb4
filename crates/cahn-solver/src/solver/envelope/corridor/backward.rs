//! The backward pass within the corridor, stretch by stretch.

use std::mem::swap;

use super::super::closing::is_uneventful;
use super::super::layout::Layout;
use super::super::stages::{Graph, Node};
use super::store::{Floor, Kept, top_surplus};
use super::sweep::Buffers;
use super::tables::{Offsets, Tables};
use crate::piecewise::{
    Piece, TickRange, copy, greater, is_nowhere_above, shift, undo_loss, upper,
};
use crate::problem::{Period, Problem};
use crate::solver::budget::{Exhausted, Meter};
use crate::tolerance::{FLOOR_NOISE, SAME_BUT_FOR_HEIGHT};

/// A stretch looks deep enough if what it keeps clears its floor by this share of the depth.
const LEAST_CLEARANCE: f64 = 0.1;
/// Otherwise its depth is doubled, at most this often. No depth is enough where there is no plan.
const MOST_DOUBLINGS: usize = 16;
/// The stretch before starts from that depth, less this share for each period passed.
const DEPTH_FADING: f64 = 0.02;
/// A walk that steps on a floor multiplies its depth by this.
const DEEPENING: f64 = 3.0;

/// Computes stretches, each from the one after it.
pub(super) struct BackwardPass<'a> {
    pub problem: &'a Problem,
    pub layout: &'a Layout,
    pub tables: &'a mut Tables,
    pub buffers: &'a mut Buffers,
    pub meter: &'a mut Meter,
}

/// One period of the pass.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub index: usize,
    pub period: &'a Period,
    pub graph: &'a Graph,
    pub offsets: Offsets,
    /// The worth of a tick of stock.
    pub slope: f64,
}

impl Step<'_> {
    /// The position of each exit among all nodes, and among all exits.
    fn exits(self) -> impl Iterator<Item = Offsets> {
        let nodes = self.graph.nodes.iter().zip(self.offsets.node..);
        nodes.filter_map(move |(kind, node)| match *kind {
            Node::Exit(exit) => Some(Offsets {
                node,
                exit: self.offsets.exit + exit as usize,
            }),
            _ => None,
        })
    }
}

/// How the end of a stretch looks, by the stretch after it.
#[derive(Clone, Copy)]
struct Outlook {
    /// The most that a plan can have there of potential and surplus together.
    best: f64,
    /// How far the next stretch's floor stays below the best of what that stretch has kept.
    clearance: f64,
}

impl<'a> BackwardPass<'a> {
    /// Computes all stretches, each at a depth that looks enough and is at least `least_depth`.
    pub(super) fn run(&mut self, least_depth: f64) -> Result<(), Exhausted> {
        let stretches = self.tables.stretches.len();
        let mut best = self.look_ahead(stretches - 1).best;
        let mut depth = least_depth;
        for number in (1..stretches).rev() {
            self.tables.stretches[number].depth = depth;
            best = self.compute_until_clear(number, best)?;
            let stretch = &self.tables.stretches[number];
            let fading = 1.0 + DEPTH_FADING * stretch.periods.len() as f64;
            depth = greater(stretch.depth / fading, least_depth);
        }
        self.hand_over_to_first_period();
        Ok(())
    }

    /// Computes a stretch ever deeper, until the one before would not choose its floor. Returns
    /// the best at the end of that one.
    fn compute_until_clear(&mut self, number: usize, best: f64) -> Result<f64, Exhausted> {
        for _ in 0..=MOST_DOUBLINGS {
            self.compute(number, best)?;
            let before = self.look_ahead(number - 1);
            let depth = &mut self.tables.stretches[number].depth;
            if before.clearance > LEAST_CLEARANCE * *depth {
                return Ok(before.best);
            }
            *depth *= 2.0;
        }
        Err(Exhausted)
    }

    /// Lowers the floor of a stretch, and computes it and those before it again, as far back as
    /// that changes more than their height. Returns the earliest that has changed.
    pub(super) fn deepen(&mut self, fallen: usize) -> Result<usize, Exhausted> {
        self.tables.stretches[fallen].depth *= DEEPENING;
        for number in (1..=fallen).rev() {
            let best = self.look_ahead(number).best;
            if number < fallen && self.has_only_sunk(number, best) {
                let stretch = &mut self.tables.stretches[number];
                stretch.excess = stretch.level + stretch.depth - best;
                return Ok(number + 1);
            }
            self.compute(number, best)?;
        }
        self.look_ahead(0);
        self.hand_over_to_first_period();
        Ok(0)
    }

    fn hand_over_to_first_period(&mut self) {
        let pending_sets = 0..self.layout.stages.graph(0).exits;
        let functions = pending_sets.map(|pending| self.tables.after(0, pending).to_vec());
        self.tables.after_first = functions.collect();
    }

    fn step(&self, index: usize) -> Step<'a> {
        Step {
            index,
            period: &self.problem.periods[index],
            graph: self.layout.stages.graph(index),
            offsets: self.tables.offsets[index],
            slope: self.layout.grid.units(self.tables.worths[index].per_unit),
        }
    }

    fn last_step_of(&self, stretch: usize) -> Step<'a> {
        self.step(self.tables.stretches[stretch].periods.end - 1)
    }

    /// Computes a stretch whose end has been looked at, and is `best` at most.
    fn compute(&mut self, number: usize, best: f64) -> Result<(), Exhausted> {
        let stretch = &mut self.tables.stretches[number];
        let level = best - stretch.depth;
        stretch.level = level;
        stretch.excess = 0.0;
        let periods = stretch.periods.clone();

        let mut next = None;
        for index in periods.rev() {
            let stored = self.tables.store.len();
            let step = self.step(index);
            if let Some(next) = next {
                self.take_over_entries(step, next);
            }
            self.sweep(step, level, next.is_none())?;
            next = Some(step);

            let added = self.tables.store.len() - stored;
            self.meter.spend(step.graph.nodes.len() + 4 * added)?;
        }
        Ok(())
    }

    /// Within a stretch, sets the functions after a period from the entries of the `next`.
    #[inline]
    fn take_over_entries(&mut self, step: Step<'_>, next: Step<'_>) {
        let tables = &mut *self.tables;
        let reach = self.layout.reach.after(step.index);
        let kept_share = 1.0 - next.period.stock.loss;
        for (pending, (entry, &stocks)) in next.graph.entries.iter().zip(reach).enumerate() {
            let mut function = entry.map_or(Kept::NOTHING, |node| {
                tables.at_nodes[next.offsets.node + node as usize]
            });
            let pieces = tables.store.get(function);
            if let (Some(first), Some(last)) = (pieces.first(), pieces.last())
                && (kept_share < 1.0 || first.start < stocks.low || last.end > stocks.high)
            {
                let made = &mut self.buffers.made;
                by_opening_stock(pieces, kept_share, stocks, made);
                function = tables.store.keep(made, Floor::bottomless(step.slope));
            }
            tables.after_periods[step.offsets.exit + pending] = function;
        }
    }

    /// Sets the functions after a stretch from the next, whose floor is written into them. So they
    /// are upper bounds at every stock.
    fn look_ahead(&mut self, number: usize) -> Outlook {
        let step = self.last_step_of(number);
        let reach = self.layout.reach.after(step.index);
        let next_level = self.tables.stretches.get(number + 1).map(|next| next.level);
        let closing_slope = step.slope + self.layout.grid.units(step.period.stock.holding_cost);
        let mut best = f64::MIN;
        let mut best_kept = f64::MIN;
        let mut best_floor = f64::MIN;
        for at in step.exits() {
            let pending = at.exit - step.offsets.exit;
            let stocks = reach[pending];
            let potential = self.tables.potentials[at.node].before;
            self.buffers.made.clear();
            match next_level {
                _ if stocks.is_empty() => {}
                None => self.buffers.made.push(Piece::level(stocks, 0.0)),
                Some(level) => {
                    if let Some(floor) = self.open(step.index + 1, pending, level, stocks) {
                        let Buffers { made, spare, .. } = &mut *self.buffers;
                        best_kept = greater(best_kept, potential + top(made, closing_slope));
                        best_floor = greater(best_floor, potential + top(&[floor], closing_slope));
                        upper(made, &[floor], stocks, spare);
                        swap(made, spare);
                    }
                }
            }
            let floor = Floor::bottomless(step.slope);
            let after = self.tables.store.keep(&self.buffers.made, floor);
            self.tables.after_periods[at.exit] = after;
            let surplus = if is_uneventful(step.period) {
                after.top
            } else {
                self.make_exit(step, after);
                top(&self.buffers.made, step.slope)
            };
            best = greater(best, potential + surplus);
        }
        Outlook {
            best,
            clearance: best_kept - best_floor,
        }
    }

    /// Makes a pending set's function before the period `index`, by opening stock, and returns its
    /// floor. `None` if no plan passes through that set.
    fn open(
        &mut self,
        index: usize,
        pending: usize,
        level: f64,
        stocks: TickRange,
    ) -> Option<Piece> {
        let step = self.step(index);
        let node = step.offsets.node + step.graph.entries[pending]? as usize;
        let base = level - self.tables.potentials[node].before;
        if !base.is_finite() {
            return None;
        }
        let kept_share = 1.0 - step.period.stock.loss;
        let function = self.tables.store.get(self.tables.at_nodes[node]);
        by_opening_stock(function, kept_share, stocks, &mut self.buffers.made);

        let slope = step.slope * kept_share;
        let fullest = self.layout.grid.everything().high;
        let noise = FLOOR_NOISE * (level.abs() + base.abs() + slope.abs() * fullest);
        Some(Piece {
            slope,
            ..Piece::level(stocks, base + noise)
        })
    }

    /// Whether the functions now after a stretch, which are `best` at most, would give its exits
    /// the functions that they have, all lowered alike.
    fn has_only_sunk(&mut self, number: usize, best: f64) -> bool {
        let step = self.last_step_of(number);
        let stretch = &self.tables.stretches[number];
        let level = best - stretch.depth;
        let sunk = stretch.level - level;
        let noise = SAME_BUT_FOR_HEIGHT * (best.abs() + sunk.abs());
        step.exits().all(|at| {
            self.make_exit(step, self.tables.after_periods[at.exit]);
            let floor = level - self.tables.potentials[at.node].before;
            let Buffers { made, spare, .. } = &mut *self.buffers;
            made.retain(|piece| top_surplus(piece, step.slope) >= floor);

            let old = self.tables.store.get(self.tables.at_nodes[at.node]);
            shift(old, 0.0, noise - sunk, TickRange::ALL, spare);
            let is_bounded = is_nowhere_above(made, spare);
            shift(old, 0.0, -noise - sunk, TickRange::ALL, spare);
            is_bounded && is_nowhere_above(spare, made)
        })
    }

    /// Makes the function of an exit, after which the value is `future`.
    fn make_exit(&mut self, step: Step<'_>, future: Kept) {
        let future = self.tables.store.get(future);
        self.buffers
            .make_exit(step.period, self.layout.grid, future);
    }
}

/// The highest surplus of a function, when a tick of stock is worth `slope`.
fn top(function: &[Piece], slope: f64) -> f64 {
    let surpluses = function.iter().map(|piece| top_surplus(piece, slope));
    surpluses.fold(f64::NEG_INFINITY, greater)
}

/// Writes a function of the stock that is left after a loss as one of the `stocks` before it.
#[inline]
fn by_opening_stock(function: &[Piece], kept_share: f64, stocks: TickRange, out: &mut Vec<Piece>) {
    if kept_share < 1.0 {
        undo_loss(function, kept_share, stocks, out);
    } else {
        copy(function, stocks, out);
    }
}
