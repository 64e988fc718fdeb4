//! Where a plan falls short of what was asked. It is read off the plan itself, whatever the repair meant to keep.

use cahn_text::amount;
use cahn_time::stamp;

use super::rules::dropped;
use crate::asset::{Asset, Goal, GoalKind, Horizon, Situation};
use crate::engine::{Planned, Warning, WarningCode};

/// A long outage would otherwise bring a warning for each of its periods.
const MOST_OF_A_KIND: usize = 4;

pub(super) fn of_opening(asset: &Asset, stock: f64) -> Option<Warning> {
    let (min, max) = (asset.min_stock(), asset.capacity());
    let outside = distance(asset, stock, min, max)?;
    let message = format!(
        "the stock opens at {}, outside {} to {}",
        amount(stock),
        amount(min),
        amount(max)
    );
    Some(WarningCode::StockOutOfBounds.short_by(outside, message))
}

pub(super) fn of_plan(asset: &Asset, situation: &Situation, planned: &Planned) -> Vec<Warning> {
    let (horizon, obligations) = (&planned.frame.horizon, &planned.frame.obligations);
    let mut warnings = Vec::new();
    if planned.is_repaired {
        warnings.extend(out_of_bounds(asset, planned));
    }
    let unmet = obligations
        .duties
        .iter()
        .filter(|duty| !duty.is_met(&planned.solution().plan));
    warnings.extend(unmet.map(|duty| dropped(&duty.rule, horizon.edges[duty.period])));
    let mut periods: Vec<usize> = horizon
        .committed
        .keys()
        .map(|&(period, _)| period)
        .collect();
    periods.dedup();
    for period in if planned.is_repaired {
        (0..situation.periods).collect()
    } else {
        periods
    } {
        let demand = planned.problem().periods[period].stock.demand;
        warnings.extend(of_period(
            asset,
            horizon,
            period,
            &planned.quantities(period),
            demand,
        ));
    }
    warnings.extend(
        obligations
            .goals
            .iter()
            .filter_map(|goal| of_goal(asset, planned, goal)),
    );
    warnings.extend(horizon.short_rates.iter().map(|&(period, side, short)| {
        let start = stamp(horizon.edges[period]);
        WarningCode::ReserveShort.short_by(
            short,
            format!(
                "the reserved rate to {side} at {start} is {} short",
                amount(short)
            ),
        )
    }));
    if !situation.is_priced(0) && planned.blind_quantity(situation, 0) > 0.0 {
        warnings.push(
            WarningCode::UnpricedTrade
                .with("an obligation forces a trade with no price; the payoff leaves it out"),
        );
    }
    let mut kept: Vec<Warning> = Vec::new();
    for warning in warnings {
        if !kept.contains(&warning)
            && kept.iter().filter(|held| held.code == warning.code).count() < MOST_OF_A_KIND
        {
            kept.push(warning);
        }
    }
    kept
}

/// The positions that `quantities` do not cover, and the demand beyond what is `served`.
pub(super) fn of_period(
    asset: &Asset,
    horizon: &Horizon,
    period: usize,
    quantities: &[f64],
    served: f64,
) -> Vec<Warning> {
    let start = || stamp(horizon.edges[period]);
    let short = |(index, &quantity): (usize, &f64)| {
        let committed = horizon.committed_in(period, index).quantity;
        let short = distance(asset, quantity, committed, f64::INFINITY)?;
        let (trade, committed) = (&asset.trades()[index].name, amount(committed));
        let message = format!(
            "the position of {committed} on {trade} at {} falls {} short",
            start(),
            amount(short)
        );
        Some(WarningCode::PositionShort.short_by(short, message))
    };
    let unmet =
        distance(asset, served, horizon.limits[period].demand, f64::INFINITY).map(|short| {
            WarningCode::DemandUnmet.short_by(
                short,
                format!(
                    "the demand at {} is served {} short",
                    start(),
                    amount(short)
                ),
            )
        });
    quantities
        .iter()
        .enumerate()
        .filter_map(short)
        .chain(unmet)
        .collect()
}

fn out_of_bounds(asset: &Asset, planned: &Planned) -> Option<Warning> {
    let horizon = &planned.frame.horizon;
    let periods = horizon.limits.iter().enumerate();
    let mut outside = periods.filter_map(|(period, it)| {
        Some((
            period,
            distance(asset, planned.stock(period), it.min_stock, it.max_stock)?,
        ))
    });
    let (first, by) = outside.next()?;
    let (end, count) = (stamp(horizon.edges[first + 1]), 1 + outside.count());
    let message = format!(
        "the stock is {} outside its bounds at {end}, and outside in {count} of the plan's periods",
        amount(by)
    );
    Some(WarningCode::StockOutOfBounds.short_by(by, message))
}

fn of_goal(asset: &Asset, planned: &Planned, goal: &Goal) -> Option<Warning> {
    let (stock, offset) = (planned.stock(goal.period), planned.frame.stock_offset);
    let short = distance(asset, stock, goal.min - offset, goal.max - offset)?;
    let (code, what) = match goal.kind {
        GoalKind::Reserve => (WarningCode::ReserveShort, "the reserve"),
        GoalKind::Target => (WarningCode::TargetShort, "the target"),
        GoalKind::Beyond => (
            WarningCode::TargetShort,
            "what is needed for later targets and positions",
        ),
    };
    let end = stamp(planned.frame.horizon.edges[goal.period + 1]);
    Some(code.short_by(
        short,
        format!(
            "a stock of {} at {end} misses {what} by {}",
            amount(stock),
            amount(short)
        ),
    ))
}

/// How far `value` lies outside a range, if that is more than rounding.
fn distance(asset: &Asset, value: f64, min: f64, max: f64) -> Option<f64> {
    Some((min - value).max(value - max)).filter(|&distance| distance > 1e-8 * asset.scale())
}
