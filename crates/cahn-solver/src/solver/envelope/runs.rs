//! The linear step over a *run*: periods that differ only in their prices, and only trade.
//!
//! Most of a battery's horizon is one run. Its numbers are the very ones that [`linear`] gives
//! period by period, but all that the periods share is looked up once.
//!
//! [`linear`]: super::linear

use super::linear::{Linear, Steering, Targets, set_prices};
use super::moves::{Move, close_within};
use super::stages::{Link, Tier};
use super::tables::Tables;
use crate::piecewise::{Concave, Grid, Slope, TickRange};
use crate::problem::{Period, Plan, Side};

/// Periods that differ only in their prices, with one trade each and nothing else.
#[derive(Clone)]
pub(super) struct Run<'a> {
    pub periods: &'a [Period],
    /// The position of the first of them.
    pub start: usize,
    pub link: &'a Link,
    pub grid: Grid,
}

/// What a backward pass over a run has done.
pub(super) struct Undone {
    /// How many periods, from the last.
    pub periods: usize,
    /// The slopes that their values had, all together.
    pub slopes: usize,
    /// The most that one had.
    pub most_slopes: usize,
}

/// One side of a run's trade.
struct Tiers<'a> {
    tiers: &'a [Tier],
    slopes: &'a mut [Slope],
    units_per_tick: &'a [f64],
}

impl Run<'_> {
    /// Steps back from the last period, for as long as each is a linear program and the value has
    /// at most `most_slopes`. `linear` has the run's sizes, and each period opens within `opening`.
    pub(super) fn step_back(
        &self,
        linear: &mut Linear<'_>,
        opening: TickRange,
        most_slopes: usize,
        value: &mut Concave,
        tables: &mut Tables,
    ) -> Undone {
        let Link { purchases, sales } = self.link;
        let (slopes, units_per_tick) = linear.tiers_mut();
        let (purchase_slopes, sale_slopes) = slopes.split_at_mut(purchases.len());
        let (purchase_units, sale_units) = units_per_tick.split_at(purchases.len());
        let purchases = Tiers {
            tiers: purchases,
            slopes: purchase_slopes,
            units_per_tick: purchase_units,
        };
        let sales = Tiers {
            tiers: sales,
            slopes: sale_slopes,
            units_per_tick: sale_units,
        };
        // The two calls do the same. But with its lengths known, the first has no loops over tiers.
        if purchases.tiers.len() == 1 && sales.tiers.len() == 1 {
            let (purchases, sales) = (purchases.first(1), sales.first(1));
            self.undo_all(purchases, sales, opening, most_slopes, value, tables)
        } else {
            self.undo_all(purchases, sales, opening, most_slopes, value, tables)
        }
    }

    #[inline(always)]
    fn undo_all(
        &self,
        mut purchases: Tiers<'_>,
        mut sales: Tiers<'_>,
        opening: TickRange,
        most_slopes: usize,
        value: &mut Concave,
        tables: &mut Tables,
    ) -> Undone {
        let grid = self.grid;
        let stored_len = Targets::stored_len(&self.periods[0]);
        let mut undone = Undone {
            periods: 0,
            slopes: 0,
            most_slopes: 0,
        };
        let mut height = tables.height;
        for (offset, period) in self.periods.iter().enumerate().rev() {
            let cheapest = purchases.set_prices(Side::Buy, period);
            let dearest = sales.set_prices(Side::Sell, period);
            let is_linear = cheapest.zip(dearest).is_some_and(|(low, high)| high <= low);
            if !is_linear || value.is_empty() || value.len() > most_slopes {
                break;
            }
            let stored = tables.add_targets(self.start + offset, stored_len);
            let targets = Targets::store_range(stored, value.range(), grid);
            value.undo_purchase(purchases.slopes, |tier, tick| {
                targets[purchases.tiers[tier].offer] = grid.units(tick);
            });
            value.undo_sale(sales.slopes, |tier, tick| {
                targets[sales.tiers[tier].offer] = grid.units(tick);
            });
            value.clip(opening);
            height += value.take_height();

            undone.periods += 1;
            undone.slopes += value.len();
            undone.most_slopes = undone.most_slopes.max(value.len());
        }
        tables.height = height;
        undone
    }

    /// Adds to `plan` the moves of all its periods, which must have targets.
    /// `made` is the move before them. Returns what they earn, or `None` at a dead end.
    pub(super) fn walk(&self, tables: &Tables, made: &mut Move, plan: &mut Plan) -> Option<f64> {
        let Link { purchases, sales } = self.link;
        match (&purchases[..], &sales[..]) {
            (&[purchase], &[sale]) => self.steer_all(&[purchase], &[sale], tables, made, plan),
            _ => self.steer_all(purchases, sales, tables, made, plan),
        }
    }

    #[inline(always)]
    fn steer_all(
        &self,
        purchases: &[Tier],
        sales: &[Tier],
        tables: &Tables,
        made: &mut Move,
        plan: &mut Plan,
    ) -> Option<f64> {
        let grid = self.grid;
        let (min, max) = (self.periods[0].stock.min, self.periods[0].stock.max);
        let offers = self.periods[0].offers.len();
        let mut stock = made.to.stock;
        let mut payoff = 0.0;
        let steps = plan.extend_idle(self.periods.len(), offers);
        for ((index, period), (quantities, closing)) in (self.start..).zip(self.periods).zip(steps)
        {
            let targets = tables.targets(index)?;
            let mut steering = Steering {
                targets,
                period,
                grid,
                stock,
                trade: |offer, quantity| {
                    quantities[offer] = quantity;
                    payoff += period.offers[offer].cash(quantity);
                },
            };
            if !steering.fill(purchases, Side::Buy, f64::INFINITY) {
                steering.fill(sales, Side::Sell, f64::INFINITY);
            }
            stock = steering.stock;
            stock += targets.nudge(stock, grid)?;
            stock = close_within(stock, min, max, grid)?;
            *closing = stock;
        }
        made.to.stock = stock;
        Some(payoff)
    }
}

impl Tiers<'_> {
    #[inline(always)]
    fn first(self, count: usize) -> Self {
        Self {
            tiers: &self.tiers[..count],
            slopes: &mut self.slopes[..count],
            units_per_tick: &self.units_per_tick[..count],
        }
    }

    #[inline(always)]
    fn set_prices(&mut self, side: Side, period: &Period) -> Option<f64> {
        set_prices(self.slopes, self.units_per_tick, self.tiers, side, period)
    }
}
