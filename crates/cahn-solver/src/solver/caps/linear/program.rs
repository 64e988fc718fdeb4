//! A problem's linear relaxation, laid out for passes that are repeated many times.
//!
//! Quantities here are stock, and prices are for a unit of stock. Every plan of the problem is a
//! plan of the relaxation, and earns at least as much there.

use std::ops::Range;

use super::bounds::{Bounds, TradeBounds};
use super::landing::{Landing, Limits};
use crate::piecewise::{greater, lesser};
use crate::problem::{Cap, Curve, Offer, Period, Problem, Ratchet, Side, Stock};
use crate::tolerance::LINEAR_STOCK_DUST;

/// A period's landing is looked for among this many of the latest, before another is made.
const LANDINGS_RECALLED: usize = 8;

/// The problem has something that no linear relaxation here covers.
pub(super) struct NotLinear;

pub(super) struct Program<'a> {
    pub problem: &'a Problem,
    pub bounds: TradeBounds,
    pub stages: Vec<Stage<'a>>,
    pub trades: Vec<Trade>,
    pub landings: Vec<Landing>,
    /// The runs of periods between the caps' ends. Each cap covers whole blocks.
    pub blocks: Vec<Range<usize>>,
    pub caps: Vec<BlockCap>,
    /// What the trades that must be made bring in.
    pub forced_cash: f64,
    pub scale: f64,
    /// About the most that a unit of stock can be worth.
    pub price_scale: f64,
    /// What each of `landings` was made from.
    limits: Vec<Limits<'a>>,
}

/// One period.
pub(super) struct Stage<'a> {
    /// The share of the opening stock that the loss leaves.
    pub kept: f64,
    /// Positions in [`Program::trades`], dearest first.
    pub sales: Range<usize>,
    /// Positions in [`Program::trades`], cheapest first.
    pub purchases: Range<usize>,
    /// Whether it would pay to make its one sale and its one purchase at once, which is forbidden.
    pub is_either_or: bool,
    /// Inflow less demand, and what the trades that must be made add.
    pub inflow: f64,
    pub min: f64,
    pub max: f64,
    pub holding_cost: f64,
    /// Concave from `min` to `max`.
    pub value: Option<&'a Curve>,
}

/// The part of an offer that a plan is free to take or leave.
#[derive(Clone, Copy)]
pub(super) struct Trade {
    /// The position among its period's offers.
    pub offer: usize,
    pub size: f64,
    pub price: f64,
    /// The quantity on the market side, which caps count, for a unit of stock.
    pub units: f64,
    /// A position in [`Program::landings`], if a ratchet can hold the trade back.
    pub landing: Option<usize>,
}

/// A cap on the free trades of some blocks.
pub(super) struct BlockCap {
    pub blocks: Range<usize>,
    pub side: Option<Side>,
    /// What the trades that must be made leave of it.
    pub max: f64,
}

impl BlockCap {
    pub(super) fn counts(&self, side: Side) -> bool {
        self.side.is_none_or(|counted| counted == side)
    }
}

/// The stocks that a period's trades can start from or end at.
#[derive(Clone, Copy)]
struct Extent {
    lowest: f64,
    highest: f64,
}

impl<'a> Program<'a> {
    pub(super) fn new(problem: &'a Problem, scale: f64) -> Result<Self, NotLinear> {
        let periods = problem.periods.len();
        let mut program = Self {
            problem,
            bounds: TradeBounds::new(problem),
            stages: Vec::with_capacity(periods),
            trades: Vec::with_capacity(periods * problem.periods[0].offers.len()),
            landings: Vec::new(),
            blocks: blocks(problem),
            caps: Vec::new(),
            forced_cash: 0.0,
            scale,
            price_scale: 0.0,
            limits: Vec::new(),
        };
        for (index, period) in problem.periods.iter().enumerate() {
            program.add_stage(index, period)?;
        }
        for cap in &problem.caps {
            program.add_cap(cap)?;
        }
        program.price_scale = program.highest_worth();
        Ok(program)
    }

    /// How far a stock may be off by rounding.
    pub(super) fn dust(&self) -> f64 {
        LINEAR_STOCK_DUST * self.scale
    }

    /// Whether its plans are all but sure to lose something by being put into whole lots. A loss of
    /// stock leaves no whole number of them between a full store and an empty one.
    pub(super) fn rounds_every_plan(&self) -> bool {
        self.stages.iter().all(|stage| stage.kept < 1.0) && self.problem.has_lots()
    }

    /// The highest price of any trade in `periods`, less the lowest. 0 if there is none.
    pub(super) fn spread(&self, periods: Range<usize>) -> f64 {
        let mut lowest = f64::INFINITY;
        let mut highest = f64::NEG_INFINITY;
        for stage in &self.stages[periods] {
            for position in stage.sales.clone().chain(stage.purchases.clone()) {
                lowest = lesser(lowest, self.trades[position].price);
                highest = greater(highest, self.trades[position].price);
            }
        }
        greater(highest - lowest, 0.0)
    }

    fn add_stage(&mut self, index: usize, period: &'a Period) -> Result<(), NotLinear> {
        let stock = &period.stock;
        if !period.terms.is_empty() || stock.max_spill > 0.0 || !has_concave_value(stock) {
            return Err(NotLinear);
        }
        let mut forced = 0.0;
        for (offer, bounds) in period.offers.iter().zip(self.bounds.of_period(index)) {
            if bounds.least > 0.0 {
                forced += offer.stock_change(bounds.least);
                self.forced_cash += offer.cash_per_unit() * bounds.least;
            }
        }
        let extent = self.extent(index);
        let sales = self.add_trades(index, Side::Sell, extent);
        let purchases = self.add_trades(index, Side::Buy, extent);

        let is_crossed = !sales.is_empty()
            && !purchases.is_empty()
            && self.trades[sales.start].price > self.trades[purchases.start].price;
        let is_either_or = is_crossed && self.bounds.is_either_or(index);
        if stock.has_ratchet() {
            // A ratchet limits the net change, and here it is put on each side alone. That is right
            // only if some best plan trades on one side.
            let may_oppose =
                (forced > 0.0 && !sales.is_empty()) || (forced < 0.0 && !purchases.is_empty());
            if may_oppose || (is_crossed && !is_either_or) {
                return Err(NotLinear);
            }
            self.apply_ratchet(stock, Side::Sell, sales.clone(), extent, -forced);
            self.apply_ratchet(stock, Side::Buy, purchases.clone(), extent, forced);
        }
        self.stages.push(Stage {
            kept: 1.0 - stock.loss,
            sales,
            purchases,
            is_either_or,
            inflow: stock.inflow - stock.demand + forced,
            min: stock.min,
            max: stock.max.min(self.scale).max(stock.min),
            holding_cost: stock.holding_cost,
            value: stock.value.as_ref(),
        });
        Ok(())
    }

    fn extent(&self, index: usize) -> Extent {
        let stock = &self.problem.periods[index].stock;
        let (least_opening, most_opening) = match self.stages.last() {
            Some(before) => (before.min, before.max),
            None => (self.problem.initial_stock, self.problem.initial_stock),
        };
        let kept = 1.0 - stock.loss;
        let natural = stock.inflow - stock.demand;
        Extent {
            lowest: (least_opening * kept).min(stock.min - natural).max(0.0),
            highest: (most_opening * kept)
                .max(stock.max - natural)
                .min(self.scale),
        }
    }

    /// Adds the free trades on one side, best first, and returns their positions.
    fn add_trades(&mut self, index: usize, side: Side, extent: Extent) -> Range<usize> {
        let start = self.trades.len();
        let offers = self.problem.periods[index].offers.iter();
        for (position, (offer, bounds)) in offers.zip(self.bounds.of_period(index)).enumerate() {
            if offer.side == side && bounds.most > bounds.least {
                let mut trade = free_part(position, offer, *bounds);
                if self.bounds.is_either_or(index) || side == Side::Sell {
                    trade.size = trade.size.min(extent.highest);
                } else {
                    // It can buy back what the period sells, so only the top of the store limits it.
                    trade.size = trade.size.min(self.scale);
                }
                self.trades.extend((trade.size > 0.0).then_some(trade));
            }
        }
        let added = &mut self.trades[start..];
        if added.len() > 1 {
            match side {
                Side::Sell => added.sort_by(|a, b| b.price.total_cmp(&a.price)),
                Side::Buy => added.sort_by(|a, b| a.price.total_cmp(&b.price)),
            }
        }
        start..self.trades.len()
    }

    /// Limits one side's trades by its ratchet, of which the forced trades use `used`.
    ///
    /// Of several trades, each is tapered from the stock that the one before leaves. That lets them
    /// reach further together than the ratchet does, so the bound holds.
    fn apply_ratchet(
        &mut self,
        stock: &'a Stock,
        side: Side,
        trades: Range<usize>,
        extent: Extent,
        used: f64,
    ) {
        let Some(ratchet) = ratchet_on(stock, side) else {
            return;
        };
        let limits = ratchet.points().iter().map(|&(_, limit)| limit);
        let least = limits.clone().fold(f64::INFINITY, lesser);
        let mut room = limits.fold(0.0, greater) - used;
        // Multipliers can reorder trades whose efficiencies differ, and any of them may then be first.
        let has_fixed_order = self.trades[trades.clone()]
            .array_windows()
            .all(|[a, b]| a.units == b.units);
        for position in trades {
            let size = self.trades[position].size.min(room).max(0.0);
            self.trades[position].size = size;
            if has_fixed_order {
                room -= size;
            }
            if size > least {
                self.trades[position].landing = Some(self.landing(Limits {
                    ratchet,
                    side,
                    kept: 1.0 - stock.loss,
                    size,
                    lowest: extent.lowest,
                    highest: extent.highest.max(extent.lowest),
                }));
            }
        }
    }

    /// Most periods are like the one before, and share its landing.
    fn landing(&mut self, limits: Limits<'a>) -> usize {
        let mut latest = (0..self.limits.len()).rev().take(LANDINGS_RECALLED);
        latest
            .find(|&position| self.limits[position] == limits)
            .unwrap_or_else(|| {
                self.limits.push(limits);
                self.landings.push(Landing::new(limits));
                self.landings.len() - 1
            })
    }

    fn add_cap(&mut self, cap: &Cap) -> Result<(), NotLinear> {
        let mut max = cap.max;
        for period in cap.periods.clone() {
            let offers = self.problem.periods[period].offers.iter();
            for (offer, bounds) in offers.zip(self.bounds.of_period(period)) {
                if bounds.least > 0.0 && cap.counts(offer) {
                    max -= bounds.least;
                }
            }
        }
        if max < -self.dust() {
            return Err(NotLinear);
        }
        let first = self
            .blocks
            .partition_point(|block| block.start < cap.periods.start);
        let end = self
            .blocks
            .partition_point(|block| block.start < cap.periods.end);
        self.caps.push(BlockCap {
            blocks: first..end,
            side: cap.side,
            max: max.max(0.0),
        });
        Ok(())
    }

    fn highest_worth(&self) -> f64 {
        let prices = self.trades.iter().map(|trade| trade.price.abs());
        let mut worth = prices.fold(0.0, greater);
        for stage in &self.stages {
            worth += stage.holding_cost.abs();
            if let Some(curve) = stage.value {
                worth += slopes(curve)
                    .map(|(_, slope)| slope.abs())
                    .fold(0.0, f64::max);
            }
        }
        if worth > 0.0 { worth } else { 1.0 }
    }
}

pub(super) fn ratchet_on(stock: &Stock, side: Side) -> Option<&Ratchet> {
    match side {
        Side::Sell => stock.max_fall.as_ref(),
        Side::Buy => stock.max_rise.as_ref(),
    }
}

fn free_part(position: usize, offer: &Offer, bounds: Bounds) -> Trade {
    let units = match offer.side {
        Side::Sell => offer.efficiency,
        Side::Buy => 1.0 / offer.efficiency,
    };
    Trade {
        offer: position,
        size: offer.stock_change(bounds.most - bounds.least).abs(),
        price: offer.price * units,
        units,
        landing: None,
    }
}

fn blocks(problem: &Problem) -> Vec<Range<usize>> {
    let mut edges = vec![0, problem.periods.len()];
    for cap in &problem.caps {
        edges.extend([cap.periods.start, cap.periods.end]);
    }
    edges.sort_unstable();
    edges.dedup();
    edges
        .array_windows()
        .map(|&[start, end]| start..end)
        .collect()
}

/// Each corner of a curve, with the slope to its right.
pub(super) fn slopes(curve: &Curve) -> impl Iterator<Item = (f64, f64)> {
    let points = curve.points();
    let inner = points
        .array_windows()
        .map(|[from, to]| (from.0, (to.1 - from.1) / (to.0 - from.0)));
    inner.chain(points.last().map(|&(stock, _)| (stock, 0.0)))
}

/// Whether the value curve, if there is one, bends only downward between the stock's bounds.
fn has_concave_value(stock: &Stock) -> bool {
    let Some(curve) = &stock.value else {
        return true;
    };
    let mut before = 0.0;
    for (corner, slope) in slopes(curve) {
        if slope > before && stock.min < corner && corner < stock.max {
            return false;
        }
        before = slope;
    }
    true
}
