//! The store's side of each period: bounds, flows, ratchets, and limits that several offers share.

use cahn_solver::problem::{Cap, Offer, Period, Problem, Side, Stock};

use super::frame::Frame;
use super::ratchets::SideRatchets;
use crate::asset::situation::Volumes;
use crate::asset::trade::on_side;
use crate::asset::{Asset, table};
use crate::tolerance;

/// The bounds, flows and holding cost of one period.
pub(super) fn of_period(asset: &Asset, frame: &Frame, period: usize, discount: f64) -> Stock {
    let limits = &frame.horizon.limits[period];
    let mut stock = Stock::between(
        limits.min_stock + frame.stock_offset,
        limits.max_stock + frame.stock_offset,
    );
    stock.inflow = limits.inflow;
    stock.demand = limits.demand;
    stock.max_spill = limits.max_spill;
    stock.loss = asset.store.loss(limits.length);
    stock.holding_cost = discount * asset.store.holding_cost * limits.length;
    if let Some(costs) = &asset.store.holding_curve {
        let factor = -discount * limits.length;
        stock.value = Some(table::scaled(costs, factor, frame.stock_offset));
    }
    stock
}

/// Limits the total of one side's offers, by the ratchets and by the rate that its vendors share.
pub(super) fn limit_side(asset: &Asset, frame: &Frame, side: Side, problem: &mut Problem) {
    let mut ratchets = SideRatchets::new(asset, &frame.horizon, side);
    let is_shared = on_side(&asset.trades, side).count() > 1;
    if !is_shared && !ratchets.has_table() {
        return;
    }
    for (index, period) in problem.periods.iter_mut().enumerate() {
        let limits = &frame.horizon.limits[index];
        let most = limits.max_rates[side] * limits.length;
        let mut ceiling = f64::INFINITY;
        if is_shared && offered(period, side) > most * (1.0 + tolerance::QUANTITY) {
            // A limit on the stock's change is far quicker to solve than a cap. It says the same
            // if each offer moves the stock alike, and the other side cannot offset them.
            match common_stock_change(period, side) {
                Some(per_unit) if !asset.buys_and_sells_at_once => ceiling = most * per_unit,
                _ => problem
                    .caps
                    .push(Cap::new(index..index + 1, Some(side), most)),
            }
        }
        let ratchet = ratchets.get(index, ceiling).cloned();
        match side {
            Side::Sell => period.stock.max_fall = ratchet,
            Side::Buy => period.stock.max_rise = ratchet,
        }
    }
}

/// The opening stock, or the step of a ratchet that it misses by rounding alone.
///
/// A plan often stops exactly on a step, to have its rate. The stock is worked out again after a
/// fill or a reading, and a last digit less would then cost the whole step.
pub(super) fn snapped_opening(asset: &Asset, first: &Period, opening: f64) -> f64 {
    let rounding = tolerance::STOCK_AT_BOUND * asset.scale();
    first.stock.snapped_to_step(opening, rounding)
}

/// One cap for each limit and local day, less what has been traded today.
pub(super) fn add_daily_limits(
    asset: &Asset,
    frame: &Frame,
    traded_today: Volumes,
    problem: &mut Problem,
) {
    if !asset.has_daily_limit() {
        return;
    }
    let schedule = &asset.schedule;
    let starts = &frame.horizon.edges[..problem.periods.len()];
    let mut traded = traded_today;
    let mut first = 0;
    while first < starts.len() {
        let day = schedule.day(starts[first]);
        let end = first + starts[first..].partition_point(|&start| schedule.day(start) <= day);
        for limit in &asset.store.daily_limits {
            let left = limit.most - traded.on(limit.side);
            let is_used_up = left <= tolerance::QUANTITY * limit.most;
            let most = if is_used_up { 0.0 } else { left };
            problem.caps.push(Cap::new(first..end, limit.side, most));
        }
        traded = Volumes::default();
        first = end;
    }
}

fn offers_on(period: &Period, side: Side) -> impl Iterator<Item = &Offer> {
    period.offers.iter().filter(move |offer| offer.side == side)
}

/// The most that one side's offers could trade together.
fn offered(period: &Period, side: Side) -> f64 {
    offers_on(period, side).map(|offer| offer.max).sum()
}

/// The stock that a unit moves, if that is the same for every offer on a side.
fn common_stock_change(period: &Period, side: Side) -> Option<f64> {
    let mut changes = offers_on(period, side).map(|offer| offer.stock_change(1.0).abs());
    let first = changes.next()?;
    changes.all(|change| change == first).then_some(first)
}
