//! One period's trading, within the room that reserves leave it.
//!
//! The dynamic program steps back through the same period once for each bundle. So the period is
//! first reduced to its pay by outflow of stock, and a bundle only cuts that pay short at each end.

use std::collections::HashMap;

use super::connection::{self, Connection};
use super::model::Room;
use crate::piecewise::{Piece, Segment, TickRange, ceil, copy, shift, slide, undo_loss, upper};
use crate::problem::{Curve, Period, Problem, Ratchet};
use crate::solver::budget::{Exhausted, Meter};
use crate::solver::envelope::layout::Layout;
use crate::solver::envelope::moves::{Move, Mover, State};
use crate::solver::envelope::precision::{Lots, Precision};
use crate::solver::envelope::step::step_back;
use crate::solver::envelope::sweep::{Ending, Scratch, Sweep};

/// A function with more pieces is thinned from above, which keeps it a bound.
const MAX_PIECES: usize = 2048;
/// Lots are kept whole if no offer has more than this many. Finer ones are relaxed.
const MAX_WHOLE_LOTS: f64 = 12.0;

/// For each pending set, the best future payoff by stock.
pub(super) type Values = Vec<Vec<Piece>>;

/// A concave part of a period's pay by outflow, on the way from one pending set to another.
#[derive(Debug)]
pub(super) struct Way {
    entry: usize,
    exit: usize,
    /// They join up, and their slopes fall.
    pub pay: Vec<Segment>,
}

/// The periods of a problem, ready to be stepped through under any claims.
pub(super) struct Trading<'a> {
    problem: &'a Problem,
    pub layout: &'a Layout,
    precision: Precision,
    /// By period.
    pub ways: Vec<Vec<Way>>,
    pub connection: Option<&'a dyn Connection>,
    /// What the connection has answered, by period and by the bits of the two rates claimed.
    forgone: HashMap<(usize, u64, u64), Option<Curve>>,
    scratch: Scratch,
    buffers: Buffers,
}

/// A shared connection cannot meet a claim.
struct NoRoom;

#[derive(Default)]
struct Buffers {
    /// By exit, the value once trading is over.
    traded: Values,
    pay: Vec<Segment>,
    net_pay: Vec<Segment>,
    way: Vec<Piece>,
    spare: Vec<Piece>,
}

impl<'a> Trading<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        layout: &'a Layout,
        meter: &mut Meter,
    ) -> Result<Self, Exhausted> {
        let mut offers = problem.periods.iter().flat_map(|period| &period.offers);
        let has_fine_lots =
            offers.any(|offer| offer.lot > 0.0 && offer.max > MAX_WHOLE_LOTS * offer.lot);
        let lots = if has_fine_lots {
            Lots::Relaxed
        } else {
            Lots::Whole
        };
        let mut trading = Self {
            problem,
            layout,
            precision: Precision {
                max_pieces: MAX_PIECES,
                ..Precision::unlimited(lots)
            },
            ways: Vec::with_capacity(problem.periods.len()),
            connection: None,
            forgone: HashMap::new(),
            scratch: Scratch::default(),
            buffers: Buffers::default(),
        };
        for index in 0..problem.periods.len() {
            let ways = trading.find_ways(index, meter)?;
            trading.ways.push(ways);
        }
        Ok(trading)
    }

    fn sweep<'s>(&self, index: usize, period: &'s Period, ending: Ending<'s>) -> Sweep<'s>
    where
        'a: 's,
    {
        Sweep::new(
            self.layout.grid,
            self.layout.stages.graph(index),
            period,
            ending,
            self.precision,
        )
    }

    /// Cuts a period's pay by outflow into concave ways.
    fn find_ways(&mut self, index: usize, meter: &mut Meter) -> Result<Vec<Way>, Exhausted> {
        let graph = self.layout.stages.graph(index);
        let mut ways = Vec::new();
        for exit in 0..graph.exits {
            let sweep = self.sweep(
                index,
                &self.problem.periods[index],
                Ending::Origin { exit: exit as u32 },
            );
            sweep.evaluate_entries(TickRange::ALL, &mut self.scratch, meter)?;
            for (entry, node) in graph.entries.iter().enumerate() {
                let Some(node) = *node else { continue };
                let pay = sweep.function(node, &self.scratch);
                let concave_runs =
                    pay.chunk_by(|left, right| right.slope <= left.slope && left.flows_into(right));
                ways.extend(concave_runs.map(|run| Way {
                    entry,
                    exit,
                    pay: segments(run),
                }));
            }
        }
        Ok(ways)
    }

    /// The stocks with which a period may open or close in this room.
    pub(super) fn band(&self, room: &Room) -> TickRange {
        let grid = self.layout.grid;
        let highest = room.max_stock.min(grid.widest_trade());
        grid.cover(room.min_stock, highest)
            .within(grid.everything())
    }

    /// The stocks with which a period may close, by its own bounds and by the room.
    fn closing_band(&self, index: usize, room: &Room) -> TickRange {
        let stock = &self.problem.periods[index].stock;
        self.layout
            .grid
            .cover(stock.min, stock.max)
            .within(self.band(room))
    }

    /// Overwrites `before` with the values before a period, for the opening stocks in `wanted`.
    pub(super) fn step_back(
        &mut self,
        index: usize,
        room: &Room,
        after: &[Vec<Piece>],
        wanted: TickRange,
        before: &mut Values,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let period = &self.problem.periods[index];
        let opening = wanted.within(self.band(room));
        let entries = self.layout.stages.graph(index).entries.len();
        before.resize_with(entries, Vec::new);
        before.iter_mut().for_each(Vec::clear);
        if opening.is_empty() || self.closing_band(index, room).is_empty() {
            return Ok(());
        }

        let Ok(forgone) = self.forgone(index, room) else {
            return Ok(());
        };

        let Some(outflows) = self.outflows(index, room) else {
            return self.step_back_generally(index, room, after, opening, before, meter);
        };
        let kept_share = 1.0 - period.stock.loss;
        let kept = opening.after_loss(kept_share);
        self.undo_flows(index, room, after);
        self.undo_trades(index, outflows, forgone.as_ref(), kept, before);
        for function in before.iter_mut() {
            if kept_share < 1.0 {
                undo_loss(function, kept_share, opening, &mut self.buffers.spare);
                std::mem::swap(function, &mut self.buffers.spare);
            }
            self.scratch.tally.admit(function, self.precision);
        }
        meter.spend(std::mem::take(&mut self.scratch.tally.work))
    }

    /// The stock that a period's trades may take out in this room. `None` if that depends on the
    /// opening stock.
    fn outflows(&self, index: usize, room: &Room) -> Option<TickRange> {
        let stock = &self.problem.periods[index].stock;
        let fall = limit_if_constant(stock.max_fall.as_ref())?.min(room.fall);
        let rise = limit_if_constant(stock.max_rise.as_ref())?.min(room.rise);
        let grid = self.layout.grid;
        let most_ticks = |limit: f64| ceil(grid.ticks(limit.min(grid.widest_trade())));
        Some(TickRange::new(-most_ticks(rise), most_ticks(fall)))
    }

    /// As [`Self::step_back`], by the solver's general step, which takes any ratchet. It leaves out
    /// what is forgone, so on a shared connection its values are only bounds.
    fn step_back_generally(
        &mut self,
        index: usize,
        room: &Room,
        after: &[Vec<Piece>],
        opening: TickRange,
        before: &mut Values,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let period = self.confined(index, room);
        let after = self.within_band(index, room, after);
        let sweep = self.sweep(index, &period, Ending::future(&after));
        let openings = vec![opening; before.len()];
        step_back(sweep, &openings, before, &mut self.scratch, meter)
    }

    /// What a period forgoes to leave room on a shared connection, if anything.
    fn forgone(&mut self, index: usize, room: &Room) -> Result<Option<Curve>, NoRoom> {
        let Some(connection) = self.connection else {
            return Ok(None);
        };
        let claim = &room.claim;
        let key = (index, claim.fall_rate.to_bits(), claim.rise_rate.to_bits());
        let known = self.forgone.entry(key);
        let curve = known.or_insert_with(|| connection.forgone(index, claim));
        let curve = curve.as_ref().ok_or(NoRoom)?;
        Ok((!curve.points().is_empty()).then(|| curve.clone()))
    }

    /// Finds each exit's value by the stock that the trades leave, before any flow.
    fn undo_flows(&mut self, index: usize, room: &Room, after: &[Vec<Piece>]) {
        let period = &self.problem.periods[index];
        let stock = &period.stock;
        let band = self.closing_band(index, room);
        let mut traded = std::mem::take(&mut self.buffers.traded);
        traded.resize_with(after.len(), Vec::new);
        for (function, after) in traded.iter_mut().zip(after) {
            copy(after, band, function);
        }

        let grid = self.layout.grid;
        let has_own_flows = stock.inflow != stock.demand || stock.max_spill > 0.0;
        let has_stock_pay = stock.holding_cost != 0.0 || stock.value.is_some();
        for exit in 0..traded.len() {
            if has_own_flows || has_stock_pay {
                let sweep = self.sweep(index, period, Ending::future(&traded));
                // Activation may yet bring a stock from below 0 or past the top into range.
                let slack = ceil(grid.ticks(room.outflow.abs()));
                let stocks = grid.everything().widened(slack, slack);
                sweep.compute_exit(
                    exit as u32,
                    stocks,
                    &mut self.scratch,
                    &mut self.buffers.way,
                );
                std::mem::swap(&mut traded[exit], &mut self.buffers.way);
            }
            if has_own_flows || room.outflow != 0.0 {
                let outflow = grid.floor(room.outflow);
                shift(
                    &traded[exit],
                    outflow,
                    0.0,
                    grid.everything(),
                    &mut self.buffers.way,
                );
                std::mem::swap(&mut traded[exit], &mut self.buffers.way);
            }
        }
        self.buffers.traded = traded;
    }

    /// Gives each entry the best of its ways, for the stocks `kept` after the period's loss.
    fn undo_trades(
        &mut self,
        index: usize,
        outflows: TickRange,
        forgone: Option<&Curve>,
        kept: TickRange,
        before: &mut Values,
    ) {
        let Buffers {
            traded,
            pay,
            net_pay,
            way: value,
            spare,
        } = &mut self.buffers;
        for way in &self.ways[index] {
            pay.clear();
            pay.extend(way.pay.iter().filter_map(|segment| cut(segment, outflows)));
            if let Some(forgone) = forgone {
                connection::subtract(pay, forgone, self.layout.grid, net_pay);
                std::mem::swap(pay, net_pay);
            }
            let best = &mut before[way.entry];
            // What is forgone may bend the pay upwards.
            for concave in pay.chunk_by(|left, right| right.slope <= left.slope) {
                if best.is_empty() {
                    slide(&traded[way.exit], concave, kept, best, spare);
                    continue;
                }
                slide(&traded[way.exit], concave, kept, value, spare);
                upper(best, value, kept, spare);
                std::mem::swap(best, spare);
                self.scratch.tally.work += value.len();
            }
        }
    }

    /// Where the best move of a period leads. `None` at a dead end, which thinned values may have.
    pub(super) fn step_forward(
        &mut self,
        index: usize,
        room: &Room,
        after: &[Vec<Piece>],
        from: State,
        meter: &mut Meter,
    ) -> Result<Option<State>, Exhausted> {
        let mut period = self.confined(index, room);
        if let Ok(Some(forgone)) = self.forgone(index, room) {
            let stock = &mut period.stock;
            let idle_stock = from.stock * (1.0 - stock.loss) + stock.inflow - stock.demand;
            let own = stock.value.as_ref();
            stock.value = Some(connection::as_stock_value(&forgone, idle_stock, own));
        }
        let mover = Mover {
            grid: self.layout.grid,
            graph: self.layout.stages.graph(index),
            after: &self.within_band(index, room, after),
            next_stock: self.problem.periods.get(index + 1).map(|next| &next.stock),
            precision: self.precision,
        };
        let mut best = Move::default();
        let promise = mover.best_move(&period, from, &mut best, &mut self.scratch, meter)?;
        Ok(promise.filter(|promise| promise.has_move).map(|_| best.to))
    }

    /// A period with the room's rates and flow written into it.
    fn confined(&self, index: usize, room: &Room) -> Period {
        let mut period = self.problem.periods[index].clone();
        room.add_flow(&mut period.stock);
        room.limit_by_ratchets(&mut period.stock);
        period
    }

    /// The values `after` a period, for only the stocks that it may close with in this room.
    fn within_band(&self, index: usize, room: &Room, after: &[Vec<Piece>]) -> Values {
        let band = self.closing_band(index, room);
        let mut values = vec![Vec::new(); after.len()];
        for (function, after) in values.iter_mut().zip(after) {
            copy(after, band, function);
        }
        values
    }
}

/// A ratchet's limit, if it is the same at every stock.
pub(super) fn limit_if_constant(ratchet: Option<&Ratchet>) -> Option<f64> {
    let Some(ratchet) = ratchet else {
        return Some(f64::INFINITY);
    };
    let (_, first) = ratchet.points()[0];
    let is_constant = ratchet.points().iter().all(|&(_, limit)| limit == first);
    is_constant.then_some(first)
}

/// Pieces that follow one another tick by tick, as segments that share their ends.
fn segments(run: &[Piece]) -> Vec<Segment> {
    let mut segments: Vec<Segment> = Vec::with_capacity(run.len());
    for piece in run {
        let from = segments.last().map_or(piece.start, |last| last.to);
        segments.push(Segment {
            from,
            to: piece.end,
            pay: piece.at(from),
            slope: piece.slope,
        });
    }
    segments
}

/// The part of a segment within `outflows`, if any.
fn cut(segment: &Segment, outflows: TickRange) -> Option<Segment> {
    let part = TickRange::new(segment.from, segment.to).within(outflows);
    (!part.is_empty()).then(|| Segment {
        from: part.low,
        to: part.high,
        pay: segment.pay_at(part.low),
        slope: segment.slope,
    })
}
