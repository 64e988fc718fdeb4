//! The short cut for a period that is a linear program, as most of a battery's are.
//!
//! If the value after it is concave, so is the value before it, and each offer has a *target*: a stock
//! that it trades toward as far as it can, whatever the period opens with. The forward pass needs only those.

use super::moves::Move;
use super::stages::{Graph, Leg};
use crate::piecewise::{Concave, Grid, Slope, TickRange, lesser};
use crate::problem::{Period, Side};

/// One period's trades as slopes, and the buffers for them.
#[derive(Debug, Default)]
pub(super) struct Linear {
    /// The pay of each trade by rising outflow, from the period's last trade to its first.
    slopes: Vec<Slope>,
    /// The offer behind each slope.
    offers: Vec<usize>,
    trades: Vec<Trade>,
    /// By offer, once [`Self::step_back`] has run.
    pub targets: Vec<f64>,
}

/// Where a trade's slopes are.
#[derive(Clone, Copy, Debug)]
struct Trade {
    start: usize,
    sales: usize,
    end: usize,
}

impl Linear {
    /// Takes in a period. False unless it is a chain of trades whose pay is concave.
    #[inline]
    pub(super) fn load(&mut self, period: &Period, graph: &Graph, grid: Grid) -> bool {
        let stock = &period.stock;
        if !graph.is_chain
            || !period.terms.is_empty()
            || stock.max_spill > 0.0
            || stock.has_ratchet()
            || stock.value.is_some()
        {
            return false;
        }
        self.slopes.clear();
        self.offers.clear();
        self.trades.clear();
        for node in &graph.nodes[1..] {
            let start = self.slopes.len();
            let mut sales = start;
            for &leg in node.legs() {
                self.add_leg(leg, period, graph, grid);
                if leg.side == Side::Buy {
                    sales = self.slopes.len();
                    self.slopes[start..].reverse();
                    self.offers[start..].reverse();
                }
            }
            if !self.slopes[start..].is_sorted_by(|left, right| right.per_tick <= left.per_tick) {
                return false;
            }
            self.trades.push(Trade {
                start,
                sales,
                end: self.slopes.len(),
            });
        }
        true
    }

    #[inline]
    fn add_leg(&mut self, leg: Leg, period: &Period, graph: &Graph, grid: Grid) {
        let (mut change, mut edge) = (0.0, 0.0);
        for (position, most) in graph.tiers(leg, period) {
            let offer = &period.offers[position];
            let per_unit = offer.stock_change(1.0).abs();
            change = lesser(change + most * per_unit, grid.widest_trade());
            let start = std::mem::replace(&mut edge, grid.ceil(change));
            self.slopes.push(Slope {
                per_tick: grid.units(offer.price / per_unit),
                ticks: edge - start,
            });
            self.offers.push(position);
        }
    }

    /// Turns the value after the loaded period into the value before it, over `opening`.
    #[inline]
    pub(super) fn step_back(
        &mut self,
        period: &Period,
        grid: Grid,
        opening: TickRange,
        value: &mut Concave,
    ) {
        let stock = &period.stock;
        self.targets.resize(period.offers.len(), 0.0);
        if stock.holding_cost != 0.0 {
            value.tilt(-grid.units(stock.holding_cost));
        }
        if stock.inflow != stock.demand {
            value.shift(grid.cover(stock.demand - stock.inflow, stock.demand - stock.inflow));
        }
        for &Trade { start, sales, end } in &self.trades {
            value.clip(grid.everything());
            if value.is_empty() {
                return;
            }
            let aim =
                |index: usize, tick| self.targets[self.offers[start + index]] = grid.units(tick);
            value.trade(&self.slopes[start..end], sales - start, aim);
        }
        if stock.loss > 0.0 {
            value.clip(opening.after_loss(1.0 - stock.loss));
            if !value.is_empty() {
                value.undo_loss(1.0 - stock.loss);
            }
        }
        value.clip(opening);
    }
}

/// Trades toward each offer's target in turn, going on to a tier only when the one before is full.
#[inline]
pub(super) fn trade_toward(
    targets: &[f64],
    period: &Period,
    graph: &Graph,
    grid: Grid,
    made: &mut Move,
) {
    for node in graph.nodes.iter().rev() {
        for &leg in node.legs() {
            for (position, most) in graph.tiers(leg, period) {
                let offer = &period.offers[position];
                let per_unit = offer.stock_change(1.0);
                let wanted = (targets[position] - made.to.stock) / per_unit;
                let quantity = grid.tidy(wanted, 0.0, most, per_unit.abs());
                made.quantities[position] = quantity;
                made.to.stock += offer.stock_change(quantity);
                if quantity < most {
                    break;
                }
            }
            // A node that may buy or sell does only one.
            if made.quantities[usize::from(leg.offer)] > 0.0 {
                break;
            }
        }
    }
}
