//! A leg with its numbers filled in: the stretches of quantity over which stock and cash are linear.

use super::function::Segment;
use super::grid::{Grid, ceil, floor, greater};
use super::stages::{Graph, Leg};
use super::terms::{Bend, Subject};
use crate::problem::Period;

/// Quantities `from` to `to` of one offer, with the tiers before it full.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch {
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

impl Stretch {
    /// Appends a leg's stretches to `out`, by rising quantity.
    #[inline]
    pub(super) fn of_leg(
        leg: Leg,
        graph: &Graph,
        period: &Period,
        grid: Grid,
        out: &mut Vec<Self>,
    ) {
        let (mut outflow, mut cash) = (0.0, 0.0);
        let mut from = leg.low.quantity(&period.offers[usize::from(leg.offer)]);
        for (position, most) in graph.tiers(leg, period) {
            let offer = &period.offers[position];
            let (outflow_per_unit, cash_per_unit) =
                (-offer.stock_change(1.0), offer.cash_per_unit());
            (outflow, cash) = (
                outflow + outflow_per_unit * from,
                cash - offer.fixed_cost + cash_per_unit * from,
            );
            let stretch = Self {
                offer: position,
                from,
                to: most,
                lot: offer.lot,
                outflow,
                outflow_per_unit,
                cash,
                cash_per_unit,
            };
            if offer.lot == 0.0
                && period.terms.is_empty()
                && stretch.outflow_at(most).abs() <= grid.widest_trade()
            {
                out.push(stretch);
            } else if !stretch.add_parts(period, grid, out) {
                return;
            }
            let Some(last) = out.last() else { return };
            (outflow, cash, from) = (last.outflow_at(most), last.cash_at(most), 0.0);
        }
    }

    /// Appends what lots, terms and the size of the store make of this. Returns whether that reaches its end.
    #[inline(never)]
    fn add_parts(self, period: &Period, grid: Grid, out: &mut Vec<Self>) -> bool {
        // An offer far larger than the store would overflow the ticks.
        let room = (grid.widest_trade() - self.outflow.abs()) / self.outflow_per_unit.abs();
        let Some(usable) = self
            .part(self.from, self.to.min(self.from + room))
            .in_lots()
        else {
            return false;
        };
        if period.terms.is_empty() {
            out.push(usable);
        } else {
            usable.bent(&Bend::of(period, Subject::Offer(self.offer)), out);
        }
        usable.to >= self.to * (1.0 - 1e-12)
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

    /// The stretch cut back to whole lots at both ends. `None` if nothing is left.
    #[inline]
    pub(super) fn in_lots(&self) -> Option<Self> {
        if self.lot == 0.0 {
            (self.from <= self.to).then_some(*self)
        } else {
            self.whole_lots()
        }
    }

    #[inline(never)]
    fn whole_lots(self) -> Option<Self> {
        let (fewest, most) = (
            ceil(self.from / self.lot * (1.0 - 1e-13)),
            floor(self.to / self.lot * (1.0 + 1e-13)),
        );
        (fewest <= most).then(|| self.part(self.lots(fewest), self.lots(most)))
    }

    /// The quantity of so many lots, as a person would write it: 0.3, not 0.30000000000000004.
    pub(super) fn lots(&self, count: f64) -> f64 {
        let quantity = count * self.lot;
        let written = (quantity * 1e9).round() / 1e9;
        if (written - quantity).abs() <= 1e-14 * quantity {
            written
        } else {
            quantity
        }
    }

    /// The pay by outflow, rounded outward so that no true plan is lost.
    pub(super) fn segment(&self, grid: Grid) -> Segment {
        let (least, most) = if self.outflow_per_unit > 0.0 {
            (self.from, self.to)
        } else {
            (self.to, self.from)
        };
        let span = grid.cover(self.outflow_at(least), self.outflow_at(most));
        let slope = grid.units(self.cash_per_unit / self.outflow_per_unit);
        Segment {
            from: span.low,
            to: greater(span.high, span.low),
            pay: self.cash_at(least),
            slope,
        }
    }

    fn bent(&self, bend: &Bend, out: &mut Vec<Self>) {
        let mut from = self.from;
        for to in bend.kinks(self.from, self.to).into_iter().chain([self.to]) {
            let mut part = self.part(from, to);
            part.cash += bend.at(from) - bend.at(0.0);
            part.cash_per_unit += bend.slope_at(from.midpoint(to));
            out.push(part);
            from = to;
        }
    }
}
