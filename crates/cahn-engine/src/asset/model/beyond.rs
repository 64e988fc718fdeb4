//! Keeps what lies past the horizon within reach: a far target, a deadline, a season's bounds or a position.

use cahn_solver::problem::Side;

use crate::asset::{Asset, Goal, GoalKind, Horizon, Notice};

/// The look past the horizon is as long as this many fillings or emptyings of the store.
const SWEEPS: f64 = 16.0;
const MOST_PERIODS: f64 = 4_096.0;

/// The stocks at the horizon's end from which, at full rates, everything later can still be met.
pub(super) fn goal(asset: &Asset, horizon: &Horizon, notices: &[Notice]) -> Option<Goal> {
    let (last, start) = (horizon.limits.len() - 1, *horizon.edges.last()?);
    let final_stock = asset
        .contract_end()
        .filter(|_| asset.calendar.final_stock.is_some());
    let farthest = notices
        .iter()
        .map(|notice| notice.interval.end)
        .chain(final_stock)
        .max();
    let has_calendar = !asset.calendar.is_empty();
    if !has_calendar && farthest <= Some(start) {
        return None;
    }
    let is_wanted = |&edge: &_| asset.contract_end().is_none_or(|end| edge <= end);
    let until = farthest
        .filter(|_| !has_calendar)
        .map(|time| asset.schedule.edge_from(time));
    let edges = asset
        .schedule
        .edges(start)
        .take(1 + reach(asset, horizon.limits[last].length));
    let edges: Vec<_> = edges
        .take_while(|edge| is_wanted(edge) && until.is_none_or(|until| *edge <= until))
        .collect();
    if edges.len() < 2 {
        return None;
    }
    let (min, max) = opening_range(asset, &Horizon::new(asset, edges, notices));
    let limits = &horizon.limits[last];
    (min > limits.min_stock || max < limits.max_stock).then_some(Goal {
        period: last,
        min,
        max,
        kind: GoalKind::Beyond,
    })
}

fn reach(asset: &Asset, length: f64) -> usize {
    let slowest = asset
        .trades
        .iter()
        .map(|trade| trade.max_rate * length)
        .filter(|&most| most > 0.0)
        .fold(f64::INFINITY, f64::min);
    (SWEEPS * (asset.capacity() / slowest).ceil()).clamp(1.0, MOST_PERIODS) as usize
}

/// Works back from the last period, widening the range of stock by what each period could trade.
fn opening_range(asset: &Asset, ahead: &Horizon) -> (f64, f64) {
    let mut bounds: Vec<_> = ahead
        .limits
        .iter()
        .map(|limits| (limits.min_stock, limits.max_stock))
        .collect();
    for goal in &ahead.goals {
        let (min, max) = bounds[goal.period];
        let least = goal.min.clamp(min, max);
        bounds[goal.period] = (least, goal.max.clamp(least, max));
    }
    let (mut low, mut high) = (0.0, f64::INFINITY);
    for (period, (limits, (min, max))) in ahead.limits.iter().zip(bounds).enumerate().rev() {
        // The nearer period's bounds win over what a later one would need.
        (low, high) = (f64::clamp(low, min, max), f64::clamp(high, min, max));
        let committed = ahead.committed.range((period, 0)..(period + 1, 0));
        let forced: f64 = committed
            .map(|(&(_, trade), it)| asset.trades[trade].stock_change(it.quantity, limits.length))
            .sum();
        let rise = if forced < 0.0 {
            forced
        } else {
            most_change(asset, ahead, period, Side::Buy, low)
        };
        let fall = if forced > 0.0 {
            -forced
        } else {
            most_change(asset, ahead, period, Side::Sell, high)
        };
        let (natural, kept) = (
            limits.inflow - limits.demand,
            1.0 - asset.loss(limits.length),
        );
        (low, high) = (
            ((low - natural - rise) / kept).max(-forced).max(0.0),
            ((high - natural + limits.max_spill + fall) / kept).max(0.0),
        );
    }
    (low.min(asset.capacity()), high.max(low))
}

/// How far one side's trades can surely move the stock towards `closing` in one period.
fn most_change(asset: &Asset, ahead: &Horizon, period: usize, side: Side, closing: f64) -> f64 {
    let length = ahead.limits[period].length;
    let most = if ahead.limits[period].is_paused {
        0.0
    } else {
        ahead.side_rate(asset, period, side) * length
    };
    let changes = asset
        .trades
        .iter()
        .filter(|trade| trade.side == side)
        .map(|trade| trade.stock_change(most, length).abs());
    let change = changes.reduce(f64::min).unwrap_or(0.0);
    asset.store.ratchets.reach(side, closing, length, change)
}
