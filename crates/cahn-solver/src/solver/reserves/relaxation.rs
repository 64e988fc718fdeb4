//! The linear relaxation: steps may be fractions, and each period's pay is its concave hull.
//!
//! It forgets what constraints link between periods, and ratchets that vary with the stock. All of
//! that only adds plans, so its optimum bounds the true one. With fine steps it is nearly exact.

use super::bundle::StepRange;
use super::interior::{Affine, LinearProgram};
use super::model::{Claim, Reserves};
use super::trading::{Trading, limit_if_constant};
use crate::piecewise::upper_hull;
use crate::problem::{Cap, Period, Problem, Ratchet, Side};
use crate::solver::budget::{Exhausted, Meter};
use crate::tolerance::RELAXATION_SLIVER;

/// A point of a function: an amount of stock, and money.
type Point = (f64, f64);

pub(super) struct Relaxation {
    /// By block.
    pub steps: Vec<f64>,
    /// By cap, what one more unit of it would earn.
    pub multipliers: Vec<f64>,
    /// No steps within the ranges earn more.
    pub bound: f64,
}

pub(super) fn solve(
    problem: &Problem,
    reserves: &Reserves,
    trading: &Trading<'_>,
    ranges: &[StepRange],
    meter: &mut Meter,
) -> Result<Relaxation, Exhausted> {
    let mut builder = Builder::new(problem, reserves, ranges);
    let mut stock = Bounded {
        value: Affine::constant(problem.initial_stock),
        low: problem.initial_stock,
        high: problem.initial_stock,
    };
    for index in 0..problem.periods.len() {
        stock = builder.add_period(index, &stock, &pay_hull(trading, index));
    }
    let cap_rows: Vec<_> = problem
        .caps
        .iter()
        .map(|cap| builder.add_cap(cap))
        .collect();

    let relaxed = builder.program.solve();
    meter.spend(relaxed.work)?;
    let multiplier = |row: Option<usize>| row.map_or(0.0, |row| relaxed.multipliers[row]);
    Ok(Relaxation {
        steps: builder
            .steps
            .iter()
            .map(|steps| steps.at(&relaxed.values))
            .collect(),
        multipliers: cap_rows.into_iter().map(multiplier).collect(),
        bound: relaxed.bound,
    })
}

/// A quantity of the program, and the range that it must lie in.
struct Bounded {
    value: Affine,
    low: f64,
    high: f64,
}

/// One way in which a period's stock can move, which trades and reserves share.
struct Direction {
    /// How far the trades move it.
    moved: Affine,
    /// The most that they could with no reserves.
    most: f64,
    /// The store's rate.
    rate: f64,
    /// The part of that rate which reserves claim.
    claimed: Affine,
}

struct Builder<'a> {
    problem: &'a Problem,
    reserves: &'a Reserves,
    program: LinearProgram,
    /// By block.
    steps: Vec<Affine>,
    /// By period, the blocks that cover it.
    covering: Vec<Vec<usize>>,
    /// By period, the stock that its trades take out.
    outflows: Vec<Affine>,
}

impl<'a> Builder<'a> {
    fn new(problem: &'a Problem, reserves: &'a Reserves, ranges: &[StepRange]) -> Self {
        let mut program = LinearProgram::default();
        let mut steps = Vec::new();
        let mut covering = vec![Vec::new(); problem.periods.len()];
        for (index, (block, range)) in reserves.blocks.iter().zip(ranges).enumerate() {
            // Placed after all of its periods, a block widens only its own row of the matrix.
            let count = program.variable(block.periods.end, range.low.into(), range.high.into());
            program.earn(&(&count * block.pay));
            steps.push(count);
            for blocks in &mut covering[block.periods.clone()] {
                blocks.push(index);
            }
        }
        Self {
            problem,
            reserves,
            program,
            steps,
            covering,
            outflows: Vec::new(),
        }
    }

    /// One part of the claims on a period, summed over its blocks.
    fn claimed(&self, period: usize, part: impl Fn(&Claim) -> f64) -> Affine {
        self.covering[period]
            .iter()
            .fold(Affine::default(), |sum, &block| {
                sum + &(&self.steps[block] * part(&self.reserves.blocks[block].claim))
            })
    }

    /// Adds a period that opens with `opening`, and returns its closing stock.
    fn add_period(&mut self, index: usize, opening: &Bounded, pay: &[Point]) -> Bounded {
        let stock = &self.problem.periods[index].stock;
        let length = self.reserves.capabilities[index].length;
        let closing = Bounded {
            value: self.program.variable(index, stock.min, stock.max),
            low: stock.min,
            high: stock.max,
        };
        let spill = self.program.variable(index, 0.0, stock.max_spill);
        let kept = &opening.value * (1.0 - stock.loss);
        let natural = Affine::constant(stock.inflow - stock.demand);
        let activated = self.claimed(index, |claim| claim.outflow_rate * length);
        let outflow = kept.clone() + &natural - &spill - &activated - &closing.value;

        // Sales come out of the opening stock, before any inflow.
        if stock.inflow > 0.0 {
            self.program.at_most(&(outflow.clone() - &kept), 0.0);
        }
        self.earn_up_to(index, pay, &outflow);
        self.program.earn(&(&closing.value * -stock.holding_cost));
        if let Some(curve) = &stock.value {
            let inside = curve
                .points()
                .iter()
                .map(|&(at, _)| at.clamp(stock.min, stock.max));
            let stocks = inside.chain([stock.min, stock.max]);
            let hull = hull_of(stocks.map(|at| (at, curve.at(at))).collect());
            self.earn_up_to(index, &hull, &closing.value);
        }

        self.limit_rates(index, &outflow, pay);
        self.limit_stock(index, opening);
        self.limit_stock(index, &closing);
        self.outflows.push(outflow);
        closing
    }

    /// Earns a concave function of `amount`: a variable that lies below each of its lines.
    fn earn_up_to(&mut self, time: usize, hull: &[Point], amount: &Affine) {
        let money = hull.iter().map(|&(_, money)| money);
        let lowest = money.clone().fold(f64::INFINITY, f64::min);
        let highest = money.fold(f64::NEG_INFINITY, f64::max);
        let earned = self.program.variable(time, lowest, highest);
        self.program.earn(&earned);

        let width = hull[hull.len() - 1].0 - hull[0].0;
        for &[(left, from), (right, to)] in hull.array_windows() {
            // Rounding makes slivers, whose slopes mean nothing. Fewer lines only raise the hull.
            if right - left > RELAXATION_SLIVER * width {
                let slope = (to - from) / (right - left);
                self.program
                    .at_most(&(earned.clone() - &(amount * slope)), from - slope * left);
            }
        }
    }

    /// Keeps the trades within their own range, and within what the reserves leave of each rate.
    fn limit_rates(&mut self, index: usize, outflow: &Affine, pay: &[Point]) {
        let stock = &self.problem.periods[index].stock;
        let capability = self.reserves.capabilities[index];
        let fall = Direction {
            moved: outflow.clone(),
            most: within_ratchet(pay[pay.len() - 1].0, stock.max_fall.as_ref()),
            rate: capability.fall_rate,
            claimed: self.claimed(index, |claim| claim.fall_rate),
        };
        let rise = Direction {
            moved: outflow * -1.0,
            most: within_ratchet(-pay[0].0, stock.max_rise.as_ref()),
            rate: capability.rise_rate,
            claimed: self.claimed(index, |claim| claim.rise_rate),
        };
        for direction in [fall, rise] {
            self.program.at_most(&direction.moved, direction.most);
            self.program.at_most(&direction.claimed, direction.rate);
            // With nothing claimed, the trades may pass the capability.
            let shared = direction.most.max(direction.rate * capability.length);
            let together = &direction.claimed * capability.length + &direction.moved;
            self.program.at_most(&together, shared);
        }
    }

    /// Keeps the stock at one end of a period within what the reserves leave.
    fn limit_stock(&mut self, index: usize, stock: &Bounded) {
        let capability = self.reserves.capabilities[index];
        let below = self.claimed(index, |claim| claim.stock);
        let above = self.claimed(index, |claim| claim.headroom);
        // With nothing claimed, the stock may lie outside the capability's range.
        self.program.at_most(
            &(below - &stock.value),
            -capability.min_stock.min(stock.low),
        );
        self.program.at_most(
            &(above + &stock.value),
            capability.max_stock.max(stock.high),
        );
    }

    /// Counts a cap through a running total, which links only neighbouring periods. Returns the
    /// row that limits the last total.
    fn add_cap(&mut self, cap: &Cap) -> Option<usize> {
        let mut total = Affine::default();
        for index in cap.periods.clone() {
            let length = self.reserves.capabilities[index].length;
            // The variable's own range is wide, so that only the last row has a multiplier.
            let next = self.program.variable(index, 0.0, 2.0 * cap.max + 1.0);
            let unexplained =
                total + &self.claimed(index, |claim| claim.counted_by(cap) * length) - &next;
            self.program.at_most(&unexplained, 0.0);
            for (side, sign) in [(Side::Sell, 1.0), (Side::Buy, -1.0)] {
                if let Some(per_stock) = least_counted(&self.problem.periods[index], cap, side) {
                    let traded = &self.outflows[index] * (sign * per_stock);
                    self.program.at_most(&(traded + &unexplained), 0.0);
                }
            }
            total = next;
        }
        self.program.at_most(&total, cap.max)
    }
}

/// As much of a change in stock as a ratchet allows. One that varies with the stock is ignored.
fn within_ratchet(change: f64, ratchet: Option<&Ratchet>) -> f64 {
    limit_if_constant(ratchet).map_or(change, |limit| limit.min(change))
}

/// The least that a cap counts for each unit of stock that one side moves, if it counts that side.
fn least_counted(period: &Period, cap: &Cap, side: Side) -> Option<f64> {
    let counted = period
        .offers
        .iter()
        .filter(|offer| offer.side == side && cap.counts(offer));
    counted
        .map(|offer| offer.stock_change(1.0).abs().recip())
        .reduce(f64::min)
}

/// The concave hull of a period's pay by outflow, over all pending sets.
fn pay_hull(trading: &Trading<'_>, index: usize) -> Vec<Point> {
    let grid = trading.layout.grid;
    let segments = trading.ways[index].iter().flat_map(|way| &way.pay);
    let ends = segments.flat_map(|segment| {
        [segment.from, segment.to].map(|ticks| (grid.units(ticks), segment.pay_at(ticks)))
    });
    let hull = hull_of(ends.collect());
    // A period that no plan gets through may be given any pay.
    if hull.is_empty() {
        vec![(0.0, 0.0)]
    } else {
        hull
    }
}

/// The upper hull of points in any order.
fn hull_of(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|left, right| left.0.total_cmp(&right.0));
    upper_hull(points, |point| point)
}
