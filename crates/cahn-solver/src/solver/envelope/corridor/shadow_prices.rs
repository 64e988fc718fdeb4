//! A guess at what a unit of stock is worth in each period: its worth in the linear relaxation.
//!
//! There, stock keeps its worth from period to period, less the cost of holding it, for as long as
//! the store is neither full nor empty. Such a run of periods is a *stretch*.

use super::super::layout::Layout;
use super::super::terms::stock_pay;
use super::hull::Hull;
use crate::piecewise::{Concave, Grid, Slope, TickRange, lesser};
use crate::problem::{MAX_MAGNITUDE, Period, Problem, Stock};
use crate::solver::budget::Meter;
use crate::tolerance::DRIFT;

/// What a unit of stock is worth while one period trades.
#[derive(Clone, Copy, Debug)]
pub(super) struct ShadowPrice {
    pub per_unit: f64,
    /// Whether it does not follow from the worth in the period before.
    pub starts_stretch: bool,
}

/// What a unit of a period's opening stock can be worth.
#[derive(Clone, Copy, Default)]
struct Limits {
    when_empty: Kink,
    when_full: Kink,
}

/// The slopes of a concave function on either side of a stock. Any between them is a worth there.
#[derive(Clone, Copy, Default)]
struct Kink {
    least: f64,
    most: f64,
}

impl Kink {
    /// A worth at which neither more stock nor less is worth trading for, if there is one.
    fn middle(self) -> f64 {
        match (self.least.is_finite(), self.most.is_finite()) {
            (true, true) => self.least.midpoint(self.most),
            (true, false) => self.least,
            (false, true) => self.most,
            (false, false) => 0.0,
        }
    }
}

impl Limits {
    #[inline]
    fn of(value: &Concave, opening: TickRange, grid: Grid) -> Self {
        Self {
            when_empty: Kink {
                least: grid.ticks(value.slope_near_low(opening.low + DRIFT)),
                most: grid.ticks(value.slope_near_low(opening.low - DRIFT)),
            },
            when_full: Kink {
                least: grid.ticks(value.slope_near_high(opening.high + DRIFT)),
                most: grid.ticks(value.slope_near_high(opening.high - DRIFT)),
            },
        }
    }

    /// The worth of the opening stock, when it was `carried` in the period before. Stock that is
    /// worth more then than any can be now has been used up, and likewise stored up.
    fn worth_after(self, carried: f64) -> f64 {
        if carried > self.when_empty.most {
            self.when_empty.middle()
        } else if carried < self.when_full.least {
            self.when_full.middle()
        } else {
            carried
        }
    }
}

/// The worth in each period. `None` if the relaxation gives none of use, or the budget runs out.
pub(super) fn find(
    problem: &Problem,
    layout: &Layout,
    meter: &mut Meter,
) -> Option<Vec<ShadowPrice>> {
    let limits = limits_of_worth(problem, layout, meter)?;
    let mut shadow_prices = Vec::with_capacity(limits.len());
    let mut carried = limits[0].when_empty.middle();
    for (period, limits) in problem.periods.iter().zip(limits) {
        let opening = limits.worth_after(carried);
        let per_unit = opening / (1.0 - period.stock.loss);
        if per_unit.abs() > MAX_MAGNITUDE {
            // Heavy losses can compound it until the potentials would overflow.
            return None;
        }
        shadow_prices.push(ShadowPrice {
            per_unit,
            starts_stretch: opening != carried,
        });
        carried = per_unit + period.stock.holding_cost;
    }
    Some(shadow_prices)
}

/// Solves the relaxation backward. Its value before each period is concave, and the limits are its
/// slopes at the bounds of the stock. The first period's bounds are the initial stock.
fn limits_of_worth(problem: &Problem, layout: &Layout, meter: &mut Meter) -> Option<Vec<Limits>> {
    let grid = layout.grid;
    let mut limits = vec![Limits::default(); problem.periods.len()];
    let mut value = value_at_the_end(problem.periods.last()?, grid)?;
    let mut hull = Hull::default();
    for (index, period) in problem.periods.iter().enumerate().rev() {
        let graph = layout.stages.graph(index);
        if layout.stages.trades_like_next(index) {
            hull.reprice(graph, period, grid)?;
        } else if fits_the_store(period, grid) {
            hull.rebuild(graph, period, grid)?;
        } else {
            return None;
        }
        if index + 1 < problem.periods.len() && period.stock.holding_cost != 0.0 {
            value.tilt(-grid.units(period.stock.holding_cost));
        }
        undo_flows(&mut value, &period.stock, &hull, grid);

        let opening = match index.checked_sub(1) {
            Some(before) => bounds(&problem.periods[before].stock, grid),
            None => grid.cover(problem.initial_stock, problem.initial_stock),
        };
        limits[index] = Limits::of(&value, opening, grid);
        value.clip(opening);
        if value.is_empty() {
            return None;
        }
        meter
            .spend(std::mem::take(&mut hull.work) + value.len())
            .ok()?;
    }
    Some(limits)
}

/// The last period's pay by closing stock, if that is concave.
fn value_at_the_end(last: &Period, grid: Grid) -> Option<Concave> {
    let mut pay = Vec::new();
    let stocks = bounds(&last.stock, grid);
    if stocks.is_empty() {
        return None;
    }
    stock_pay(last, grid, stocks, &mut pay);
    let mut value = Concave::default();
    value.read(&pay).then_some(value)
}

/// Turns the value by closing stock into the value by opening stock.
#[inline]
fn undo_flows(value: &mut Concave, stock: &Stock, hull: &Hull, grid: Grid) {
    if stock.max_spill > 0.0 {
        let spill = Slope {
            per_tick: 0.0,
            ticks: grid.ceil(lesser(stock.max_spill, grid.widest_trade())),
        };
        value.undo_sale(&[spill], |_, _| {});
    }
    // The hull is a fixed outflow, which is negative for purchases, and sales from there on.
    let least = hull.least_outflow() + (stock.demand - stock.inflow);
    value.shift(grid.cover(least, least));
    value.undo_sale(hull.sides(), |_, _| {});
    if stock.loss > 0.0 {
        value.undo_loss(1.0 - stock.loss);
    }
}

fn bounds(stock: &Stock, grid: Grid) -> TickRange {
    grid.cover(stock.min, stock.max).within(grid.everything())
}

/// An offer far larger than the store would swamp the gains of all others.
fn fits_the_store(period: &Period, grid: Grid) -> bool {
    let mut offers = period.offers.iter();
    offers.all(|offer| offer.stock_change(offer.max).abs() <= grid.widest_trade())
}
