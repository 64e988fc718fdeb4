//! Prices that no market gives: the worth of time, of stock left over, and of an unpriced trade.

use std::ops::Range;

use cahn_solver::problem::{MAX_MAGNITUDE, Side, Stock};
use cahn_time::Time;
use chrono::TimeDelta;

use super::frame::{FIRST_PERIOD_FACTOR, Frame};
use crate::asset::bounds::BySide;
use crate::asset::situation::Situation;
use crate::asset::store::EndValue;
use crate::asset::table::{self, steepest_slope};
use crate::asset::{Asset, Trade};
use crate::market::Quote;
use crate::tolerance;

const DAY_SECONDS: f64 = 86_400.0;
const YEAR_SECONDS: f64 = 365.0 * DAY_SECONDS;
/// The penalty for a missing price, as a multiple of the largest price in play. A trade with no
/// price at even the least running rate, a thousandth, must cost more than a full one could gain.
const PENALTY_FACTOR: f64 = 1e4;
/// The largest price in play is taken to be at least this.
const LEAST_PRICE_SCALE: f64 = 100.0;
/// With [`PENALTY_FACTOR`], this makes a period at the least rate with no price cost ten starts.
const START_COST_WEIGHT: f64 = 1e-3;

impl Asset {
    /// What cash is worth, so long before it is paid.
    pub(crate) fn discount(&self, wait: TimeDelta) -> f64 {
        let years = wait.as_seconds_f64() / YEAR_SECONDS;
        (1.0 + self.store.discount_rate).powf(-years)
    }

    /// Whether a horizon that ends at `end` leaves the worth of its last stock to the prices.
    pub(crate) fn values_end_automatically(&self, end: Time) -> bool {
        matches!(self.store.end_value, EndValue::Auto) && self.contract_end() != Some(end)
    }

    /// What a unit of stock fetches at the last prices, after losses and fees, and at least 0.
    pub(crate) fn last_worth(&self, situation: &Situation) -> f64 {
        let periods = 0..situation.periods;
        let best = best_prices(self, situation, periods, |_, _, quoted| Some(quoted));
        let last = best.sell.into_iter().rfind(|worth| worth.is_finite());
        last.map_or(0.0, |worth| worth.max(0.0))
    }
}

/// For each period between `edges`, what its cash is worth at the start of the first.
pub(super) fn discounts(asset: &Asset, edges: &[Time]) -> Vec<f64> {
    let starts = &edges[..edges.len() - 1];
    if asset.store.discount_rate == 0.0 {
        return vec![1.0; starts.len()];
    }
    let waits = starts.iter().map(|&start| start - edges[0]);
    waits.map(|wait| asset.discount(wait)).collect()
}

/// A price so bad that nothing but an obligation makes the store take it. 0 if none is missing.
pub(super) fn missing_price_penalty(asset: &Asset, situation: &Situation) -> f64 {
    let quotes = situation.prices.iter().flat_map(|prices| &prices.quotes);
    if !quotes.clone().any(|quote| matches!(quote, Quote::Missing)) {
        return 0.0;
    }
    let prices = quotes.filter_map(Quote::best).map(f64::abs);
    let largest = prices
        .fold(LEAST_PRICE_SCALE, f64::max)
        .max(largest_unit_cost(asset))
        .max(situation.kept_end_value.map_or(0.0, f64::abs));
    (PENALTY_FACTOR * largest).min(MAX_MAGNITUDE / FIRST_PERIOD_FACTOR)
}

/// The most that a unit can gain or cost by the configuration alone.
fn largest_unit_cost(asset: &Asset) -> f64 {
    let end_value = match &asset.store.end_value {
        EndValue::Auto => 0.0,
        EndValue::PerUnit(value) => value.abs(),
        EndValue::Curve(curve) => steepest_slope(curve),
    };
    let holding_cost = match &asset.store.holding_curve {
        Some(curve) => steepest_slope(curve),
        None => asset.store.holding_cost.abs(),
    };
    let mut largest = end_value.max(holding_cost);
    for trade in &asset.trades {
        // Running on through a period with no price must not be a cheap way to save a start.
        let least = trade.least(asset.schedule.usual_length());
        let start = START_COST_WEIGHT * trade.start_cost / least.max(tolerance::LEAST_DIVISOR);
        largest = largest.max(trade.unit_cost.abs() + start);
    }
    largest
}

/// Values the last closing stock, and returns its worth per unit unless that is a curve.
pub(super) fn add_end_value(
    asset: &Asset,
    situation: &Situation,
    frame: &Frame,
    discount: f64,
    stock: &mut Stock,
) -> Option<f64> {
    let ends_with_contract = asset.contract_end() == frame.horizon.edges.last().copied();
    let per_unit = match &asset.store.end_value {
        EndValue::Auto if ends_with_contract => 0.0,
        EndValue::Auto => situation
            .kept_end_value
            .unwrap_or_else(|| typical_worth(asset, situation, frame)),
        EndValue::PerUnit(value) => *value,
        EndValue::Curve(curve) => {
            let value = table::scaled(curve, discount, frame.stock_offset);
            stock.value = Some(match &stock.value {
                Some(holding_costs) => table::sum(holding_costs, &value),
                None => value,
            });
            return None;
        }
    };
    stock.holding_cost -= discount * per_unit;
    Some(per_unit)
}

/// The median over the horizon of what a unit of stock is worth, and at least 0. At that value the
/// store ends the horizon as it would pass through it: selling above the usual price, and buying
/// below.
///
/// A daily limit on sales calls for a lower rank. The store then trades in only a share of the
/// periods, and stock left over cannot add a sale. It only saves a purchase in the cheapest share.
fn typical_worth(asset: &Asset, situation: &Situation, frame: &Frame) -> f64 {
    // Leaving out the first period lets its price change without touching the rest of the problem.
    let mut worths = worths_in(asset, situation, frame, 1..situation.periods);
    if worths.is_empty() {
        worths = worths_in(asset, situation, frame, 0..1);
    }
    let typical = match share_of_day_selling(asset, frame, situation.periods - 1) {
        Some(share) if share < 0.5 => quantile(&mut worths, share),
        _ => median(&mut worths),
    };
    typical.map_or(0.0, |worth| worth.max(0.0))
}

/// The share of a day in which sales at the full rate of `period` use up the daily limit on them.
fn share_of_day_selling(asset: &Asset, frame: &Frame, period: usize) -> Option<f64> {
    let mut limits = asset.store.daily_limits.iter();
    let limit = limits.find(|limit| limit.side == Some(Side::Sell))?;
    let rate = frame.horizon.side_rate(asset, period, Side::Sell);
    let periods_in_day = DAY_SECONDS / asset.schedule.period().as_seconds_f64();
    let most_in_day = rate * asset.schedule.usual_length() * periods_in_day;
    (most_in_day > 0.0).then(|| limit.most / most_in_day)
}

/// The value that lies `share` of the way from the least to the greatest, by rank, rounded down.
fn quantile(values: &mut [f64], share: f64) -> Option<f64> {
    let last = values.len().checked_sub(1)?;
    let rank = (share * last as f64) as usize;
    Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

fn median(values: &mut [f64]) -> Option<f64> {
    let last = values.len().checked_sub(1)?;
    let lower = *values.select_nth_unstable_by(last / 2, f64::total_cmp).1;
    let upper_half = values[last.div_ceil(2)..].iter().copied();
    let upper = upper_half.fold(f64::INFINITY, f64::min);
    Some(f64::midpoint(lower, upper))
}

/// For each of `periods` that has a price: midway between what a unit of stock fetches at best and
/// what it costs at least, after losses and fees.
fn worths_in(
    asset: &Asset,
    situation: &Situation,
    frame: &Frame,
    periods: Range<usize>,
) -> Vec<f64> {
    let best = match &frame.meters {
        None => best_prices(asset, situation, periods, |_, _, quoted| Some(quoted)),
        // Behind a meter, only the store's own flow has a worth, and the meter gives it.
        Some(meters) => best_prices(asset, situation, periods, |period, trade, _| {
            let price = meters.by_period[period].first_price(trade.side);
            price.filter(|_| trade.moves_stock())
        }),
    };
    let mut worths = best.sell;
    for (worth, purchase) in worths.iter_mut().zip(best.buy) {
        if !worth.is_finite() {
            *worth = purchase;
        } else if purchase.is_finite() {
            *worth = worth.midpoint(purchase);
        }
    }
    worths.retain(|worth| worth.is_finite());
    worths
}

/// Each side's best price for a unit of stock in each of `periods`, and an infinitely bad one where
/// it has none. `price_of` gives a trade's price from its period and its best quote.
fn best_prices(
    asset: &Asset,
    situation: &Situation,
    periods: Range<usize>,
    price_of: impl Fn(usize, &Trade, f64) -> Option<f64>,
) -> BySide<Vec<f64>> {
    let mut best = BySide {
        sell: vec![f64::NEG_INFINITY; periods.len()],
        buy: vec![f64::INFINITY; periods.len()],
    };
    for (trade, prices) in asset.trades.iter().zip(&situation.prices) {
        let sign = trade.sign();
        let fees = sign * trade.unit_cost;
        let stock_per_unit = trade.stock_change(1.0, 1.0).abs();
        let quotes = periods.clone().zip(&prices.quotes[periods.clone()]);
        for ((period, quote), best) in quotes.zip(&mut best[trade.side]) {
            let quoted = quote.best();
            let Some(price) = quoted.and_then(|quoted| price_of(period, trade, quoted)) else {
                continue;
            };
            let worth = (price - fees) / stock_per_unit;
            if sign * worth > sign * *best {
                *best = worth;
            }
        }
    }
    best
}
