//! Prices that no market gives: the worth of time, of stock left over, and of trading blind.

use cahn_solver::problem::{Curve, MAX_MAGNITUDE, Problem, Side};
use cahn_time::{Interval, Time};

use super::{Ending, Frame};
use crate::asset::store::Worth;
use crate::asset::{Asset, Situation, Trade};
use crate::market::Quote;

const YEAR_SECONDS: f64 = 365.0 * 86_400.0;
/// A blind trade at even the least running rate must cost more than a full trade could gain.
const DETERRENT_FACTOR: f64 = 1e4;

/// For each period, what its cash is worth at the start of the first.
pub(super) fn discounts(asset: &Asset, edges: &[Time], ending: Ending) -> Vec<f64> {
    let (rate, starts) = (asset.store.discount_rate, &edges[..edges.len() - 1]);
    if rate == 0.0 || ending == Ending::Cash {
        return vec![1.0; starts.len()];
    }
    let years = |start: Time| {
        Interval {
            start: edges[0],
            end: start,
        }
        .seconds()
            / YEAR_SECONDS
    };
    starts
        .iter()
        .map(|&start| (1.0 + rate).powf(-years(start)))
        .collect()
}

/// A price so bad that nothing but an obligation makes the store take it. 0 if no price is missing.
pub(super) fn missing_price_penalty(asset: &Asset, situation: &Situation) -> f64 {
    let quotes = || situation.prices.iter().flat_map(|prices| &prices.quotes);
    if !quotes().any(|quote| matches!(quote, Quote::Missing)) {
        return 0.0;
    }
    let end_value = match &asset.store.end_value {
        Worth::Auto => 0.0,
        Worth::PerUnit(value) => value.abs(),
        Worth::Curve(curve) => {
            let slopes = curve
                .points()
                .windows(2)
                .map(|pair| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0));
            slopes.map(f64::abs).fold(0.0, f64::max)
        }
    };
    // Nor may running blind at the least rate be cheaper than a start.
    let start = |trade: &Trade| {
        1e-3 * trade.start_cost / trade.least(asset.schedule.usual_length()).max(1e-9)
    };
    let costs = asset
        .trades
        .iter()
        .map(|trade| trade.unit_cost.abs() + start(trade));
    let costs = costs.chain([
        asset.store.holding_cost,
        end_value,
        situation.kept_end_value.unwrap_or(0.0),
    ]);
    let largest = quotes()
        .filter_map(Quote::best)
        .chain(costs)
        .map(f64::abs)
        .fold(100.0, f64::max);
    (DETERRENT_FACTOR * largest).min(MAX_MAGNITUDE)
}

/// Values the last closing stock, and returns its worth per unit unless that is a curve.
pub(super) fn add_end_value(
    asset: &Asset,
    situation: &Situation,
    frame: &Frame,
    discount: f64,
    problem: &mut Problem,
) -> Option<f64> {
    let stock = &mut problem.periods.last_mut()?.stock;
    let per_unit = match &asset.store.end_value {
        Worth::Auto if asset.contract_end() == frame.horizon.edges.last().copied() => 0.0,
        Worth::Auto => situation
            .kept_end_value
            .unwrap_or_else(|| typical_worth(asset, situation)),
        Worth::PerUnit(value) => *value,
        Worth::Curve(curve) => {
            let points = curve
                .points()
                .iter()
                .map(|(stock, value)| (stock + frame.stock_offset, discount * value));
            stock.value = Some(Curve::new(points));
            return None;
        }
    };
    stock.holding_cost -= discount * per_unit;
    Some(per_unit)
}

/// The median over the horizon of what a unit of stock is worth, and at least 0. At that value the store ends the
/// horizon as it would pass through it: selling above the usual price, and buying below.
fn typical_worth(asset: &Asset, situation: &Situation) -> f64 {
    // Leaving out the first period lets its price change without touching the rest of the problem.
    let mut worths: Vec<f64> = (1..situation.periods)
        .filter_map(|period| worth(asset, situation, period))
        .collect();
    if worths.is_empty() {
        worths.extend(worth(asset, situation, 0));
    }
    let Some(last) = worths.len().checked_sub(1) else {
        return 0.0;
    };
    let lower = *worths.select_nth_unstable_by(last / 2, f64::total_cmp).1;
    let upper = worths[last.div_ceil(2)..]
        .iter()
        .copied()
        .fold(f64::INFINITY, f64::min);
    f64::midpoint(lower, upper).max(0.0)
}

/// Midway between what a unit of stock fetches at best and what it costs at least, after losses and fees.
fn worth(asset: &Asset, situation: &Situation, period: usize) -> Option<f64> {
    let of = |trade: &Trade, price: f64| {
        (price - trade.sign() * trade.unit_cost) / trade.stock_change(1.0, 1.0).abs()
    };
    let (mut fetched, mut paid): (Option<f64>, Option<f64>) = (None, None);
    for (trade, prices) in asset.trades.iter().zip(&situation.prices) {
        let Some(worth) = prices.quotes[period].best().map(|price| of(trade, price)) else {
            continue;
        };
        match trade.side {
            Side::Sell => fetched = Some(fetched.map_or(worth, |best| best.max(worth))),
            Side::Buy => paid = Some(paid.map_or(worth, |least| least.min(worth))),
        }
    }
    fetched.into_iter().chain(paid).reduce(f64::midpoint)
}
