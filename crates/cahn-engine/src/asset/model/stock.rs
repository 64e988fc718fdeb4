//! The store's side of each period: bounds, flows, ratchets, and limits that several offers share.

use cahn_solver::problem::{Cap, Period, Problem, Side, Stock};

use super::Frame;
use crate::asset::trade::ROUNDING;
use crate::asset::{Asset, Volumes};

pub(super) fn new(asset: &Asset, frame: &Frame, period: usize, discount: f64) -> Stock {
    let (store, limits) = (&asset.store, &frame.horizon.limits[period]);
    let mut stock = Stock::between(
        limits.min_stock + frame.stock_offset,
        limits.max_stock + frame.stock_offset,
    );
    stock.inflow = limits.inflow;
    stock.demand = limits.demand;
    stock.max_spill = limits.max_spill;
    stock.loss = store.loss(limits.length);
    stock.holding_cost = discount * store.holding_cost * limits.length;
    stock
}

/// Limits the total of one side's offers, by the ratchets and by the rate that its vendors share.
pub(super) fn limit_side(asset: &Asset, frame: &Frame, side: Side, problem: &mut Problem) {
    let ratchets = &asset.store.ratchets;
    let is_shared = asset
        .trades
        .iter()
        .filter(|trade| trade.side == side)
        .count()
        > 1;
    if !is_shared && !ratchets.limits(side) {
        return;
    }
    // Most periods are like the one before, and share its table.
    let mut cached = None;
    for (index, (period, limits)) in problem
        .periods
        .iter_mut()
        .zip(&frame.horizon.limits)
        .enumerate()
    {
        let (most, mut ceiling) = (
            limits.max_rates[side as usize] * limits.length,
            f64::INFINITY,
        );
        if is_shared && exceeds(period, side, most) {
            match common_change(period, side).filter(|_| !asset.buys_and_sells_at_once) {
                Some(per_unit) => ceiling = most * per_unit,
                None => problem
                    .caps
                    .push(Cap::new(index..index + 1, Some(side), most)),
            }
        }
        let key = (limits.length, ceiling);
        cached.take_if(|(made_for, _)| *made_for != key);
        let (_, ratchet) =
            cached.get_or_insert_with(|| (key, ratchets.limit(side, limits.length, ceiling)));
        (if side == Side::Sell {
            &mut period.stock.max_fall
        } else {
            &mut period.stock.max_rise
        })
        .clone_from(ratchet);
    }
}

/// One cap for each limit and local day, less what has been traded today.
pub(super) fn add_daily_limits(
    asset: &Asset,
    frame: &Frame,
    traded_today: Volumes,
    problem: &mut Problem,
) {
    let (schedule, starts) = (
        &asset.schedule,
        &frame.horizon.edges[..problem.periods.len()],
    );
    let mut first = 0;
    while asset.has_daily_limit() && first < starts.len() {
        let day = schedule.day(starts[first]);
        let end = first + starts[first..].partition_point(|&start| schedule.day(start) <= day);
        for &(side, most) in &asset.store.daily_limits {
            let left = most
                - if first == 0 {
                    traded_today.on(side)
                } else {
                    0.0
                };
            problem.caps.push(Cap::new(
                first..end,
                side,
                if left > ROUNDING * most { left } else { 0.0 },
            ));
        }
        first = end;
    }
}

fn exceeds(period: &Period, side: Side, most: f64) -> bool {
    let offered: f64 = period
        .offers
        .iter()
        .filter(|offer| offer.side == side)
        .map(|offer| offer.max)
        .sum();
    offered > most * (1.0 + ROUNDING)
}

/// The stock that a unit moves, if that is the same for every offer on a side. A limit on their total is then a
/// limit on the stock's change, which is far quicker to solve than a cap.
fn common_change(period: &Period, side: Side) -> Option<f64> {
    let mut changes = period
        .offers
        .iter()
        .filter(|offer| offer.side == side)
        .map(|offer| offer.stock_change(1.0).abs());
    changes
        .next()
        .filter(|&first| changes.all(|change| change == first))
}
