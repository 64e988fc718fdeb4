//! Where a plan falls short of what was asked. It is read off the plan itself, whatever the
//! repair meant to keep.

use cahn_text::amount;
use cahn_time::stamp;

use super::rules::dropped;
use super::site;
use crate::asset::{Asset, Goal, GoalKind, Horizon, Situation};
use crate::engine::decision::{Warning, WarningCode};
use crate::engine::planner::SolvedModel;
use crate::tolerance;

/// A long outage would otherwise bring a warning for each of its periods.
const MOST_OF_A_KIND: usize = 4;

/// How far a plan falls short, as quantities that can be compared between plans.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::engine) struct Unmet {
    /// The part of the positions that it does not deliver.
    pub positions: f64,
    /// That, and all else that it misses. A broken rule counts as a full store.
    pub total: f64,
}

pub(in crate::engine) fn unmet(asset: &Asset, solved: &SolvedModel) -> Unmet {
    let horizon = &solved.frame.horizon;
    let mut unmet = Unmet::default();
    for (&(period, trade), committed) in &horizon.committed {
        let delivered = solved.quantities(period)[trade];
        let least = asset.trades()[trade].min_rate * horizon.limits[period].length;
        let short = distance(asset, delivered, committed.quantity, f64::INFINITY);
        unmet.positions += short.unwrap_or(0.0);
        // A part-filled order can leave a position below the least rate.
        if delivered > 0.0 && distance(asset, delivered, least, f64::INFINITY).is_some() {
            unmet.total += delivered;
        }
    }
    for (_, quantity) in solved.unbought_load() {
        unmet.positions += distance(asset, 0.0, quantity, f64::INFINITY).unwrap_or(0.0);
    }
    unmet.total += unmet.positions;
    let obligations = &solved.frame.obligations;
    let broken = obligations
        .duties
        .iter()
        .filter(|it| !it.is_met(&solved.solution().plan));
    unmet.total += broken.count() as f64 * asset.scale();
    if solved.is_repaired {
        let goals = obligations
            .goals
            .iter()
            .filter_map(|it| of_goal(asset, solved, it));
        unmet.total += goals.filter_map(|warning| warning.shortfall).sum::<f64>();
        for (period, limits) in horizon.limits.iter().enumerate() {
            let outside = distance(
                asset,
                solved.stock(period),
                limits.min_stock,
                limits.max_stock,
            );
            let served = solved.problem().periods[period].stock.demand;
            let unserved = distance(asset, served, limits.demand, f64::INFINITY);
            unmet.total += outside.unwrap_or(0.0) + unserved.unwrap_or(0.0);
        }
    }
    unmet
}

/// A warning if the period opens with its stock outside the asset's bounds.
pub(super) fn of_opening(asset: &Asset, stock: f64) -> Option<Warning> {
    let outside = distance(asset, stock, asset.min_stock(), asset.capacity())?;
    let message = format!(
        "the stock opens at {}, outside {} to {}",
        amount(stock),
        amount(asset.min_stock()),
        amount(asset.capacity())
    );
    Some(WarningCode::StockOutOfBounds.short_by(outside, message))
}

/// Everything that a plan leaves unmet, anywhere in its horizon.
pub(super) fn of_plan(asset: &Asset, situation: &Situation, solved: &SolvedModel) -> Vec<Warning> {
    let horizon = &solved.frame.horizon;
    let obligations = &solved.frame.obligations;
    let mut warnings = Vec::new();
    if solved.is_repaired {
        warnings.extend(out_of_bounds(asset, solved));
    }
    for duty in &obligations.duties {
        if !duty.is_met(&solved.solution().plan) {
            warnings.push(dropped(&duty.rule, horizon.edges[duty.period]));
        }
    }
    for period in periods_that_may_fall_short(situation, solved) {
        let quantities = solved.quantities(period);
        let served = solved.problem().periods[period].stock.demand;
        warnings.extend(of_period(asset, horizon, period, &quantities, served));
    }
    if asset.site().is_some() {
        for period in 0..situation.periods {
            if let Some(flows) = solved.site_flows(period) {
                warnings.extend(site::shortfalls(asset, horizon, period, &flows));
            }
        }
    }
    for (period, quantity) in solved.unbought_load() {
        let message = format!(
            "the load at {} draws {} more than has been bought",
            stamp(horizon.edges[period]),
            amount(quantity)
        );
        let short = distance(asset, 0.0, quantity, f64::INFINITY);
        warnings.extend(short.map(|it| WarningCode::PositionShort.short_by(it, message)));
    }
    for goal in &obligations.goals {
        warnings.extend(of_goal(asset, solved, goal));
    }
    for &(period, side, short) in &horizon.short_rates {
        let message = format!(
            "the reserved rate to {side} at {} is {} short",
            stamp(horizon.edges[period]),
            amount(short)
        );
        warnings.push(WarningCode::ReserveShort.short_by(short, message));
    }
    if !situation.is_priced(0) && solved.unpriced_quantity(situation, 0) > 0.0 {
        let message = "an obligation forces a trade with no price; the payoff leaves it out";
        warnings.push(WarningCode::UnpricedTrade.with(message));
    }
    first_few_of_each_kind(warnings)
}

/// The positions that `quantities` do not cover, and the demand beyond what is `served`.
pub(super) fn of_period(
    asset: &Asset,
    horizon: &Horizon,
    period: usize,
    quantities: &[f64],
    served: f64,
) -> Vec<Warning> {
    let start = horizon.edges[period];
    let mut warnings = Vec::new();
    for (trade, &quantity) in quantities.iter().enumerate() {
        let committed = horizon.committed_in(period, trade).quantity;
        if let Some(short) = distance(asset, quantity, committed, f64::INFINITY) {
            let message = format!(
                "the position of {} on {} at {} falls {} short",
                amount(committed),
                asset.trades()[trade].name,
                stamp(start),
                amount(short)
            );
            warnings.push(WarningCode::PositionShort.short_by(short, message));
        }
    }
    if let Some(short) = distance(asset, served, horizon.limits[period].demand, f64::INFINITY) {
        let message = format!(
            "the demand at {} is served {} short",
            stamp(start),
            amount(short)
        );
        warnings.push(WarningCode::DemandUnmet.short_by(short, message));
    }
    warnings
}

/// Without a repair, all that can fall short is a position that the rates leave no room for.
fn periods_that_may_fall_short(situation: &Situation, solved: &SolvedModel) -> Vec<usize> {
    if solved.is_repaired {
        return (0..situation.periods).collect();
    }
    solved.periods_with_positions()
}

fn first_few_of_each_kind(warnings: Vec<Warning>) -> Vec<Warning> {
    let mut kept: Vec<Warning> = Vec::new();
    for warning in warnings {
        let of_its_kind = kept.iter().filter(|held| held.code == warning.code).count();
        if of_its_kind < MOST_OF_A_KIND && !kept.contains(&warning) {
            kept.push(warning);
        }
    }
    kept
}

/// One warning for all the periods that close outside their bounds.
fn out_of_bounds(asset: &Asset, solved: &SolvedModel) -> Option<Warning> {
    let horizon = &solved.frame.horizon;
    let periods = horizon.limits.iter().enumerate();
    let mut outside = periods.filter_map(|(period, limits)| {
        let stock = solved.stock(period);
        let by = distance(asset, stock, limits.min_stock, limits.max_stock)?;
        Some((period, by))
    });
    let (first, by) = outside.next()?;
    let message = format!(
        "the stock is {} outside its bounds at {}, and outside in {} of the plan's periods",
        amount(by),
        stamp(horizon.edges[first + 1]),
        1 + outside.count()
    );
    Some(WarningCode::StockOutOfBounds.short_by(by, message))
}

fn of_goal(asset: &Asset, solved: &SolvedModel, goal: &Goal) -> Option<Warning> {
    let stock = solved.stock(goal.period);
    let offset = solved.frame.stock_offset;
    let short = (goal.min - offset - stock).max(stock - (goal.max - offset));
    let rounding = match goal.kind {
        GoalKind::Target => tolerance::TARGET_SHORTFALL,
        GoalKind::Reserve | GoalKind::Beyond => tolerance::SHORTFALL,
    };
    if short <= rounding * asset.scale() {
        return None;
    }
    let (code, what) = match goal.kind {
        GoalKind::Reserve => (WarningCode::ReserveShort, "the reserve"),
        GoalKind::Target => (WarningCode::TargetShort, "the target"),
        GoalKind::Beyond => (
            WarningCode::TargetShort,
            "what is needed for later targets and positions",
        ),
    };
    let message = format!(
        "a stock of {} at {} misses {what} by {}",
        amount(stock),
        stamp(solved.frame.horizon.edges[goal.period + 1]),
        shortfall_in_words(short)
    );
    Some(code.short_by(short, message))
}

/// As [`amount`], but never "0".
fn shortfall_in_words(short: f64) -> String {
    match amount(short) {
        rounded if rounded == "0" => "less than 0.0001".into(),
        rounded => rounded,
    }
}

/// How far `value` lies outside a range, if that is more than rounding.
fn distance(asset: &Asset, value: f64, min: f64, max: f64) -> Option<f64> {
    let distance = (min - value).max(value - max);
    (distance > tolerance::SHORTFALL * asset.scale()).then_some(distance)
}
