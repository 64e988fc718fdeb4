//! Reserves that need room on a connection which the store shares.

use super::model::Claim;
use crate::piecewise::{Grid, Segment};
use crate::problem::{Curve, Problem};

/// A connection that the store shares with a plant.
///
/// Leaving room on it for a reserve may take curtailment. So a claim there does not only narrow a
/// period's trades: it also changes what they earn.
pub trait Connection {
    /// What a period's cash falls by under `claim`, by the stock that its trades take out. It is
    /// never negative, and never less for a greater claim. `None` if the claim cannot be met.
    fn forgone(&self, period: usize, claim: &Claim) -> Option<Curve>;

    /// The problem of trading beside so many steps of each block, and the cash that those steps
    /// forgo with the store idle, which that problem leaves out. `None` if they leave no plan.
    fn apply(&self, steps: &[u32]) -> Option<(Problem, f64)>;
}

/// Writes into `net` the segments of `pay` less `forgone`, cut wherever that has a corner.
pub(super) fn subtract(pay: &[Segment], forgone: &Curve, grid: Grid, net: &mut Vec<Segment>) {
    net.clear();
    let points = forgone.points().iter();
    let corners = points.map(|&(outflow, _)| grid.floor(outflow));
    for segment in pay {
        let within = corners.clone().filter(|&corner| corner < segment.to);
        let mut from = segment.from;
        for to in within.chain([segment.to]) {
            let is_single_tick = segment.from == segment.to && to == from;
            if to > from || is_single_tick {
                net.push(less(segment, from, to, forgone, grid));
                from = to;
            }
        }
    }
}

/// The part of a segment between two ticks, over which `forgone` is linear, less that.
fn less(segment: &Segment, from: f64, to: f64, forgone: &Curve, grid: Grid) -> Segment {
    let at_from = forgone.at(grid.units(from));
    let at_to = forgone.at(grid.units(to));
    let slope = if to > from {
        (at_to - at_from) / (to - from)
    } else {
        0.0
    };
    Segment {
        from,
        to,
        pay: segment.pay_at(from) - at_from,
        slope: segment.slope - slope,
    }
}

/// `forgone` as a value of the closing stock, for a period that would close at `idle_stock` with
/// no trade, added to the value that the period has already.
pub(super) fn as_stock_value(forgone: &Curve, idle_stock: f64, own: Option<&Curve>) -> Curve {
    let corners = forgone.points().iter().map(|point| idle_stock - point.0);
    let own_corners = own.iter().flat_map(|own| own.points()).map(|point| point.0);
    let mut stocks: Vec<f64> = corners.chain(own_corners).map(|it| it.max(0.0)).collect();
    stocks.sort_by(f64::total_cmp);
    stocks.dedup();
    Curve::new(stocks.into_iter().map(|stock| {
        let own_value = own.map_or(0.0, |own| own.at(stock));
        (stock, own_value - forgone.at(idle_stock - stock))
    }))
}
