//! Keeps what lies past the horizon within reach: a far target, a deadline, a season's bounds or a
//! position.

use cahn_solver::problem::{Ratchet, Side};
use cahn_time::Time;

use super::ratchets::SideRatchets;
use crate::asset::Asset;
use crate::asset::bounds::{BySide, StockRange};
use crate::asset::horizon::{Goal, GoalKind, Horizon};
use crate::asset::notice::Notice;
use crate::asset::ratchets::Approach;

/// The look past the horizon is as long as this many fillings or emptyings of the store.
const FILLINGS_AHEAD: f64 = 16.0;
const MOST_PERIODS_AHEAD: f64 = 4_096.0;

/// The stocks at the horizon's end from which, at full rates, everything later can still be met.
/// `None` if any stock will do.
pub(super) fn goal(asset: &Asset, horizon: &Horizon, notices: &[Notice]) -> Option<Goal> {
    let edges = edges_ahead(asset, horizon, notices);
    if edges.len() < 2 {
        return None;
    }
    let range = opening_range(asset, &Horizon::new(asset, edges, notices));
    let last = horizon.limits.len() - 1;
    let limits = &horizon.limits[last];
    let is_narrower = range.min > limits.min_stock || range.max < limits.max_stock;
    is_narrower.then_some(Goal {
        period: last,
        min: range.min,
        max: range.max,
        kind: GoalKind::Beyond,
    })
}

/// The edges of the periods past the horizon that could ask anything of its closing stock.
fn edges_ahead(asset: &Asset, horizon: &Horizon, notices: &[Notice]) -> Vec<Time> {
    let periods = horizon.limits.len();
    let start = horizon.edges[periods];
    let mut end = asset.contract_end().unwrap_or(Time::MAX_UTC);
    // A calendar may ask something of any day. With none, nothing lies past the last notice.
    if asset.calendar.is_empty() {
        let final_stock_due = asset.calendar.final_stock.and(asset.contract_end());
        let notice_ends = notices.iter().map(|notice| notice.interval.end);
        match notice_ends.chain(final_stock_due).max() {
            Some(last) if last > start => end = end.min(asset.schedule.edge_from(last)),
            _ => return Vec::new(),
        }
    }
    let count = periods_ahead(asset, horizon.limits[periods - 1].length);
    let edges = asset.schedule.edges(start).take(1 + count);
    edges.take_while(|&edge| edge <= end).collect()
}

/// How many periods of `length` to look past the horizon.
fn periods_ahead(asset: &Asset, length: f64) -> usize {
    let trades = asset.trades.iter().filter(|trade| trade.moves_stock());
    let quantities = trades.map(|trade| trade.max_rate * length);
    let slowest = quantities
        .filter(|&most| most > 0.0)
        .fold(f64::INFINITY, f64::min);
    let periods_to_fill = (asset.capacity() / slowest).ceil();
    (FILLINGS_AHEAD * periods_to_fill).clamp(1.0, MOST_PERIODS_AHEAD) as usize
}

/// Works back from the last period, widening the range of stock by what each period could trade.
fn opening_range(asset: &Asset, ahead: &Horizon) -> StockRange {
    let mut ratchets = BySide {
        sell: SideRatchets::new(asset, ahead, Side::Sell),
        buy: SideRatchets::new(asset, ahead, Side::Buy),
    };
    let mut range = StockRange::at_least(0.0);
    for (period, bounds) in closing_bounds(ahead).into_iter().enumerate().rev() {
        // The nearer period's bounds win over what a later one would need.
        let closing = StockRange {
            min: range.min.clamp(bounds.min, bounds.max),
            max: range.max.clamp(bounds.min, bounds.max),
        };
        range = openings_that_reach(asset, ahead, &mut ratchets, period, closing);
    }
    StockRange {
        min: range.min.min(asset.capacity()),
        max: range.max.max(range.min),
    }
}

/// Each period's bounds on its closing stock, narrowed by its goals as far as they can be.
fn closing_bounds(ahead: &Horizon) -> Vec<StockRange> {
    let mut bounds: Vec<_> = ahead.limits.iter().map(|limits| limits.stock()).collect();
    for goal in &ahead.goals {
        let wanted = StockRange {
            min: goal.min,
            max: goal.max,
        };
        bounds[goal.period] = wanted.clamped_to(bounds[goal.period]);
    }
    bounds
}

/// The opening stocks from which `period` can deliver its positions and close within `closing`.
fn openings_that_reach(
    asset: &Asset,
    ahead: &Horizon,
    ratchets: &mut BySide<SideRatchets<'_>>,
    period: usize,
    closing: StockRange,
) -> StockRange {
    let limits = &ahead.limits[period];
    let natural = limits.inflow - limits.demand;
    let least_after_trades = closing.min - natural;
    let most_after_trades = closing.max - natural + limits.max_spill;
    // A position on one side rules out the other, so the stock moves at least that far that way.
    let forced = forced_change(asset, ahead, period);
    let rise = if forced < 0.0 {
        forced
    } else {
        let ratchet = ratchets.buy.get(period, f64::INFINITY);
        most_change(asset, ahead, period, Side::Buy, ratchet, least_after_trades)
    };
    let fall = if forced > 0.0 {
        -forced
    } else {
        let ratchet = ratchets.sell.get(period, f64::INFINITY);
        most_change(asset, ahead, period, Side::Sell, ratchet, most_after_trades)
    };
    let kept = 1.0 - asset.loss(limits.length);
    let lowest = (least_after_trades - rise) / kept;
    let highest = (most_after_trades + fall) / kept;
    StockRange {
        // A sale comes out before the inflow arrives.
        min: lowest.max(-forced).max(0.0),
        max: highest.max(0.0),
    }
}

/// The change in stock from delivering a period's positions.
fn forced_change(asset: &Asset, ahead: &Horizon, period: usize) -> f64 {
    let length = ahead.limits[period].length;
    let positions = ahead.committed.range((period, 0)..(period + 1, 0));
    positions
        .map(|(&(_, trade), it)| asset.trades[trade].stock_change(it.quantity, length))
        .sum()
}

/// How far one side's trades can surely move the stock towards `after_trades` in one period.
fn most_change(
    asset: &Asset,
    ahead: &Horizon,
    period: usize,
    side: Side,
    ratchet: Option<&Ratchet>,
    after_trades: f64,
) -> f64 {
    let limits = &ahead.limits[period];
    let length = limits.length;
    let most = if limits.is_paused {
        0.0
    } else {
        let connection = asset
            .site()
            .map_or(f64::INFINITY, |it| it.limit_on_store(side));
        ahead.side_rate(asset, period, side).min(connection) * length
    };
    let trades = asset.store_trades(side);
    let changes = trades.map(|trade| trade.stock_change(most, length).abs());
    let change = changes.reduce(f64::min).unwrap_or(0.0);
    let Some(limit) = ratchet else {
        return change;
    };
    let approach = Approach {
        limit,
        side,
        after_trades,
        kept_share: 1.0 - asset.loss(length),
    };
    approach.reach(change)
}
