//! Settings that are each valid, but together leave a trade no size or a day no stock.

use std::collections::BTreeSet;

use cahn_solver::problem::Side;
use cahn_text::amount;
use chrono::NaiveDate;

use super::Asset;
use super::bounds::{SIDES, StockRange};
use super::calendar::Calendar;
use super::config::Date;
use super::error::{AssetError, clash};
use super::trade::Trade;
use crate::tolerance;

/// A quantity or a stock, and the setting that it comes from, in the words of a message.
#[derive(Clone, Copy)]
struct Limit {
    value: f64,
    setting: &'static str,
}

impl Limit {
    fn new(value: f64, setting: &'static str) -> Self {
        Self { value, setting }
    }
}

/// The least and the most stock by one part of the configuration.
#[derive(Clone, Copy)]
struct StockLimits {
    floor: Limit,
    ceiling: Limit,
}

impl StockLimits {
    fn new(range: StockRange, floor: &'static str, ceiling: &'static str) -> Self {
        Self {
            floor: Limit::new(range.min, floor),
            ceiling: Limit::new(range.max, ceiling),
        }
    }

    fn narrow(&mut self, other: Self) {
        if other.floor.value > self.floor.value {
            self.floor = other.floor;
        }
        if other.ceiling.value < self.ceiling.value {
            self.ceiling = other.ceiling;
        }
    }
}

/// Refuses an asset whose settings contradict one another.
pub(super) fn check(asset: &Asset) -> Result<(), AssetError> {
    for trade in &asset.trades {
        if trade.moves_stock() && trade.max_rate > 0.0 {
            check_can_trade(asset, trade)?;
        }
    }
    check_days(asset)
}

/// Where the vendors' rates and the store's may not mean what the desk thinks.
pub(super) fn warnings(asset: &Asset) -> Vec<String> {
    let mut warnings = Vec::new();
    for side in SIDES {
        let shared = asset.store.max_rates[side];
        let trades = asset.store_trades(side);
        let count = trades.clone().count();
        if asset.site.is_some() && shared.is_infinite() {
            warnings.push(format!(
                "at a `site` the vendors' rates are the meter's, so the store may {side} at any \
                 rate; set `max_{side}_rate`"
            ));
        }
        if count > 1 && shared.is_infinite() {
            warnings.push(format!(
                "the rates of {count} vendors add up, so it may {side} at {}; if they share one \
                 store's power, set `max_{side}_rate`",
                amount(asset.max_rate(side))
            ));
        }
        for trade in trades.filter(|trade| trade.max_rate > shared) {
            warnings.push(format!(
                "`max_{side}_rate` holds {} to {}, below its `max_rate` {}",
                trade.name,
                amount(shared),
                amount(trade.max_rate)
            ));
        }
    }
    warnings
}

fn check_can_trade(asset: &Asset, trade: &Trade) -> Result<(), AssetError> {
    let least = smallest_quantity(trade, asset.schedule.usual_length());
    for most in largest_quantities(asset, trade, least.value) {
        if least.value > most.value * (1.0 + tolerance::QUANTITY) {
            let fault = format!(
                "it could never trade: by {} it takes at least {} a period, and {} allows {}; \
                 change either",
                least.setting,
                amount(least.value),
                most.setting,
                amount(most.value)
            );
            return Err(AssetError::new(trade.key(), fault));
        }
    }
    Ok(())
}

/// The least that `trade` can be in a period of `length`, if it is not 0.
fn smallest_quantity(trade: &Trade, length: f64) -> Limit {
    if let Some(batches) = trade.batches.filter(|batches| batches.are_full) {
        return Limit::new(batches.size, "a full batch");
    }
    let least = trade.min_rate * length;
    let lot = trade.lot(length);
    if lot == 0.0 {
        return Limit::new(least, "`min_rate` or its lowest setting");
    }
    let lots = (least / lot * (1.0 - tolerance::QUANTITY)).ceil().max(1.0);
    Limit::new(lots * lot, "`min_rate` and lots")
}

/// Every limit on `trade` in a usual period. The store's is reckoned at the efficiency of `least`.
fn largest_quantities(asset: &Asset, trade: &Trade, least: f64) -> Vec<Limit> {
    let store = &asset.store;
    let length = asset.schedule.usual_length();
    // What flows out in the same period makes room for a purchase.
    let has_outflow =
        store.demand_rate > 0.0 || store.max_spill_rate.is_some() || !asset.calendar.is_empty();
    let room = if trade.side == Side::Buy && has_outflow {
        f64::INFINITY
    } else {
        store.capacity
    };
    let shared_rate = match trade.side {
        Side::Sell => "`max_sell_rate`",
        Side::Buy => "`max_buy_rate`",
    };
    let stock_moved = trade.stock_change(least, length).abs();
    let mut limits = vec![
        Limit::new(trade.max_rate * length, "`max_rate`"),
        Limit::new(store.max_rates[trade.side] * length, shared_rate),
        Limit::new(least * room / stock_moved, "`capacity`"),
    ];
    for daily in &store.daily_limits {
        // A limit of 0 is a deliberate way to switch a side off.
        if daily.counts(trade.side) && daily.most > 0.0 {
            limits.push(Limit::new(daily.most, "`daily_limit`"));
        }
    }
    limits
}

/// Bounds can only begin to contradict each other as a season opens or a deadline falls, so those
/// are the only days to look at.
fn check_days(asset: &Asset) -> Result<(), AssetError> {
    let calendar = &asset.calendar;
    let years = years_named(calendar);
    for season in &calendar.seasons {
        for day in occurrences(season.from, &years) {
            check_day(asset, day, None)?;
        }
    }
    for deadline in &calendar.deadlines {
        let due = StockLimits::new(
            deadline.stock,
            "a deadline's `min_stock`",
            "a deadline's `max_stock`",
        );
        // A deadline bounds the closing stock of the day before.
        let days = occurrences(deadline.day, &years);
        for eve in days.iter().filter_map(NaiveDate::pred_opt) {
            check_day(asset, eve, Some(due))?;
        }
    }
    if let Some((end, stock)) = calendar.contract_end.zip(calendar.final_stock) {
        let last_day = asset.schedule.day(end - asset.schedule.period());
        let due = StockLimits::new(StockRange::exactly(stock), "`final_stock`", "`final_stock`");
        check_day(asset, last_day, Some(due))?;
    }
    Ok(())
}

/// The years in which a dated season opens or closes, and one that stands for all the others.
fn years_named(calendar: &Calendar) -> BTreeSet<i32> {
    let seasons = calendar.seasons.iter();
    let dates = seasons.flat_map(|season| [season.from, season.to]);
    let years = dates.filter_map(Date::year);
    years.chain([Date::ANY_YEAR]).collect()
}

fn occurrences(date: Date, years: &BTreeSet<i32>) -> BTreeSet<NaiveDate> {
    let days = years.iter().filter_map(|&year| date.in_year(year));
    days.collect()
}

/// Refuses a day on which the store's bounds, the seasons' and what is `due` leave no stock.
fn check_day(asset: &Asset, day: NaiveDate, due: Option<StockLimits>) -> Result<(), AssetError> {
    let mut limits = StockLimits {
        floor: Limit::new(asset.store.min_stock, "`min_stock`"),
        ceiling: Limit::new(asset.store.capacity, "`capacity`"),
    };
    for season in asset.calendar.seasons_on(day) {
        limits.narrow(StockLimits::new(
            season.stock,
            "a season's `min_stock`",
            "a season's `max_stock`",
        ));
    }
    if let Some(due) = due {
        limits.narrow(due);
    }
    let StockLimits { floor, ceiling } = limits;
    if floor.value <= ceiling.value {
        return Ok(());
    }
    let date = day.format("%-d %B");
    let floor = format!("on {date}, {} {}", floor.setting, floor.value);
    let ceiling = format!("{} {}", ceiling.setting, ceiling.value);
    Err(clash("calendar", &floor, &ceiling))
}
