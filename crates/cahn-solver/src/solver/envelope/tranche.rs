//! A leg with its numbers filled in: the ranges of quantity over which stock and cash are linear.

use super::stages::{Graph, Leg};
use super::terms::{Bend, Subject};
use crate::piecewise::{Grid, Segment, ceil, floor, greater};
use crate::problem::Period;
use crate::tolerance::{FULL_TIER, LOT_COUNT, LOT_DECIMAL};

/// Quantities `from` to `to` of one offer, with the tiers before it full.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tranche {
    pub offer: usize,
    pub from: f64,
    pub to: f64,
    /// The offer's lot, or 0.
    pub lot: f64,
    /// The stock that the whole leg has taken out at `from`. Negative when buying.
    outflow: f64,
    pub outflow_per_unit: f64,
    /// What the whole leg has earned at `from`.
    cash: f64,
    pub cash_per_unit: f64,
}

impl Tranche {
    /// Appends a leg's tranches to `out`, by rising quantity.
    #[inline]
    pub(super) fn of_leg(
        leg: Leg,
        graph: &Graph,
        period: &Period,
        grid: Grid,
        out: &mut Vec<Self>,
    ) {
        // What the tiers so far have taken out and earned, and where the next one starts.
        let mut outflow = 0.0;
        let mut cash = 0.0;
        let mut from = leg.low.quantity(&period.offers[usize::from(leg.offer)]);
        for (position, most) in graph.tiers(leg, period) {
            let offer = &period.offers[position];
            let outflow_per_unit = -offer.stock_change(1.0);
            let cash_per_unit = offer.cash_per_unit();
            let tranche = Self {
                offer: position,
                from,
                to: most,
                lot: offer.lot,
                outflow: outflow + outflow_per_unit * from,
                outflow_per_unit,
                cash: cash - offer.fixed_cost + cash_per_unit * from,
                cash_per_unit,
            };
            let fits_the_store = tranche.outflow_at(most).abs() <= grid.widest_trade();
            if offer.lot == 0.0 && period.terms.is_empty() && fits_the_store {
                out.push(tranche);
            } else if !tranche.add_usable_parts(period, grid, out) {
                // A tier that cannot be filled shuts out those after it.
                return;
            }
            let Some(last) = out.last() else { return };
            outflow = last.outflow_at(most);
            cash = last.cash_at(most);
            from = 0.0;
        }
    }

    /// Appends what lots, terms and the size of the store make of this. Returns whether that
    /// reaches its end.
    #[inline(never)]
    fn add_usable_parts(self, period: &Period, grid: Grid, out: &mut Vec<Self>) -> bool {
        // An offer far larger than the store would overflow the ticks.
        let room = (grid.widest_trade() - self.outflow.abs()) / self.outflow_per_unit.abs();
        let within_room = self.part(self.from, self.to.min(self.from + room));
        let Some(usable) = within_room.in_lots() else {
            return false;
        };
        if period.terms.is_empty() {
            out.push(usable);
        } else {
            usable.add_bent(&Bend::of(period, Subject::Offer(self.offer)), out);
        }
        usable.to >= self.to * (1.0 - FULL_TIER)
    }

    /// Appends a part for each line of the offer's own terms, with that line added to its cash.
    fn add_bent(&self, bend: &Bend, out: &mut Vec<Self>) {
        let mut from = self.from;
        for to in bend.kinks(self.from, self.to).into_iter().chain([self.to]) {
            let mut part = self.part(from, to);
            part.cash += bend.at(from) - bend.at(0.0);
            part.cash_per_unit += bend.slope_at(from.midpoint(to));
            out.push(part);
            from = to;
        }
    }

    /// Letting go of up to `most`, for nothing.
    pub(super) fn spill(most: f64) -> Self {
        Self {
            offer: 0,
            from: 0.0,
            to: most,
            lot: 0.0,
            outflow: 0.0,
            outflow_per_unit: 1.0,
            cash: 0.0,
            cash_per_unit: 0.0,
        }
    }

    pub(super) fn outflow_at(&self, quantity: f64) -> f64 {
        self.outflow + self.outflow_per_unit * (quantity - self.from)
    }

    pub(super) fn cash_at(&self, quantity: f64) -> f64 {
        self.cash + self.cash_per_unit * (quantity - self.from)
    }

    /// The same line over other quantities.
    pub(super) fn part(&self, from: f64, to: f64) -> Self {
        Self {
            from,
            to,
            outflow: self.outflow_at(from),
            cash: self.cash_at(from),
            ..*self
        }
    }

    /// The tranche cut back to whole lots at both ends. `None` if nothing is left.
    #[inline]
    pub(super) fn in_lots(&self) -> Option<Self> {
        if self.lot == 0.0 {
            (self.from <= self.to).then_some(*self)
        } else {
            self.cut_to_lots()
        }
    }

    #[inline(never)]
    fn cut_to_lots(self) -> Option<Self> {
        let fewest = ceil(self.from / self.lot * (1.0 - LOT_COUNT));
        let most = floor(self.to / self.lot * (1.0 + LOT_COUNT));
        (fewest <= most).then(|| self.part(self.lots(fewest), self.lots(most)))
    }

    /// The quantity of so many lots, as a person would write it: 0.3, not 0.30000000000000004.
    pub(super) fn lots(&self, count: f64) -> f64 {
        let quantity = count * self.lot;
        let written = (quantity * 1e9).round() / 1e9;
        if (written - quantity).abs() <= LOT_DECIMAL * quantity {
            written
        } else {
            quantity
        }
    }

    /// The pay by outflow, rounded outward so that no true plan is lost.
    pub(super) fn segment(&self, grid: Grid) -> Segment {
        let is_sale = self.outflow_per_unit > 0.0;
        let least_out = if is_sale { self.from } else { self.to };
        let most_out = if is_sale { self.to } else { self.from };
        let outflows = grid.cover(self.outflow_at(least_out), self.outflow_at(most_out));
        Segment {
            from: outflows.low,
            to: greater(outflows.high, outflows.low),
            pay: self.cash_at(least_out),
            slope: grid.units(self.cash_per_unit / self.outflow_per_unit),
        }
    }
}
