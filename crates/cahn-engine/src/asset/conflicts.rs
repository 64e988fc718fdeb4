//! Settings that are each valid, but together leave a trade no size or a day no stock.

use std::collections::BTreeSet;

use cahn_solver::problem::Side;
use cahn_text::amount;
use chrono::{Datelike, NaiveDate};

use super::calendar::Date;
use super::error::clash;
use super::trade::ROUNDING;
use super::{Asset, AssetError, Trade};

/// A leap year, so that every yearly date falls in it.
const ANY_YEAR: i32 = 2000;

/// A limit, and the setting that it comes from.
type Named = (f64, String);

impl Asset {
    pub(super) fn check_conflicts(&self) -> Result<(), AssetError> {
        self.trades
            .iter()
            .filter(|trade| trade.max_rate > 0.0)
            .try_for_each(|trade| self.check_can_trade(trade))?;
        self.check_days()
    }

    fn check_can_trade(&self, trade: &Trade) -> Result<(), AssetError> {
        let (store, length, side) = (&self.store, self.schedule.usual_length(), trade.side);
        let (least, lot) = (trade.min_rate * length, trade.lot(length));
        let least = match trade.batches.filter(|batches| batches.are_full) {
            Some(batches) => (batches.size, "a full batch"),
            None if lot > 0.0 => (
                (least / lot * (1.0 - ROUNDING)).ceil().max(1.0) * lot,
                "`min_rate` and lots",
            ),
            None => (least, "`min_rate` or its lowest setting"),
        };
        // What flows out in the same period makes room for a purchase.
        let has_outflow =
            store.demand_rate > 0.0 || store.max_spill_rate.is_some() || !self.calendar.is_empty();
        let room = if side == Side::Buy && has_outflow {
            f64::INFINITY
        } else {
            store.capacity
        };
        let daily = store
            .daily_limits
            .iter()
            .filter(|&&(counted, most)| counted.is_none_or(|it| it == side) && most > 0.0);
        let mut ceilings: Vec<Named> = vec![
            (trade.max_rate * length, "`max_rate`".into()),
            (
                store.max_rates[side as usize] * length,
                format!("`max_{side}_rate`"),
            ),
            (
                least.0 * room / trade.stock_change(least.0, length).abs(),
                "`capacity`".into(),
            ),
        ];
        ceilings.extend(daily.map(|&(_, most)| (most, "`daily_limit`".into())));
        ceilings.into_iter().find(|(most, _)| least.0 > most * (1.0 + ROUNDING)).map_or(Ok(()), |(most, setting)| {
            let (smallest, source, most) = (amount(least.0), least.1, amount(most));
            let fault = format!("it could never trade: by {source} it takes at least {smallest} a period, and {setting} allows {most}; change either");
            Err(AssetError::new(format_args!("vendors.{}.{side}", trade.vendor), fault))
        })
    }

    /// Bounds can only begin to contradict each other as a season opens or a deadline falls.
    fn check_days(&self) -> Result<(), AssetError> {
        let calendar = &self.calendar;
        let starts = calendar.seasons.iter().map(|season| season.from);
        let dates: BTreeSet<Date> = starts
            .clone()
            .chain(calendar.seasons.iter().map(|season| season.to))
            .collect();
        let years: BTreeSet<i32> = dates
            .iter()
            .filter_map(|date| Some(date.once()?.year()))
            .chain([ANY_YEAR])
            .collect();
        let days = |date: Date| {
            years
                .iter()
                .filter_map(move |&year| date.in_year(year))
                .collect::<BTreeSet<_>>()
        };
        for day in starts.flat_map(days) {
            self.check_day(day, None)?;
        }
        for deadline in &calendar.deadlines {
            for eve in days(deadline.day).iter().filter_map(NaiveDate::pred_opt) {
                self.check_day(
                    eve,
                    Some((
                        deadline.stock,
                        ["a deadline's `min_stock`", "a deadline's `max_stock`"],
                    )),
                )?;
            }
        }
        calendar
            .contract_end
            .zip(calendar.final_stock)
            .map_or(Ok(()), |(end, stock)| {
                self.check_day(
                    self.schedule.day(end - self.schedule.period()),
                    Some(((stock, stock), ["`final_stock`"; 2])),
                )
            })
    }

    fn check_day(
        &self,
        day: NaiveDate,
        due: Option<((f64, f64), [&str; 2])>,
    ) -> Result<(), AssetError> {
        let seasons = self
            .calendar
            .seasons
            .iter()
            .filter(|season| season.contains(day));
        let seasons = seasons.map(|season| {
            (
                season.stock,
                ["a season's `min_stock`", "a season's `max_stock`"],
            )
        });
        let own = (
            (self.store.min_stock, self.store.capacity),
            ["`min_stock`", "`capacity`"],
        );
        let (mut floor, mut ceiling) = ((own.0.0, own.1[0]), (own.0.1, own.1[1]));
        for ((min, max), [min_name, max_name]) in seasons.chain(due) {
            floor = if min > floor.0 {
                (min, min_name)
            } else {
                floor
            };
            ceiling = if max < ceiling.0 {
                (max, max_name)
            } else {
                ceiling
            };
        }
        if floor.0 <= ceiling.0 {
            return Ok(());
        }
        let floor = format!("on {}, {} {}", day.format("%-d %B"), floor.1, floor.0);
        Err(clash(
            "calendar",
            &floor,
            &format!("{} {}", ceiling.1, ceiling.0),
        ))
    }
}
