//! A run's totals by calendar month.

use std::ops::Range;

use cahn_engine::backtest::{Record, Run};
use chrono::{Datelike, Days, NaiveDate};
use serde::Serialize;

/// The periods that start in one month of the asset's own days.
#[derive(Debug, Serialize)]
pub(super) struct Month {
    pub(super) name: String,
    /// Seconds since 1970, as is `end`.
    start: i64,
    end: i64,
    pub(super) profit: f64,
    /// What the plan that is best over the whole run earns in this month.
    pub(super) hindsight: Option<f64>,
    share: Option<f64>,
    pub(super) mean_price: Option<f64>,
    bought: f64,
    sold: f64,
    cycles: f64,
    fees: f64,
}

pub(super) fn of(run: &Run) -> Vec<Month> {
    let same_month = |one: &Record, next: &Record| first_day(run, one) == first_day(run, next);
    let mut months = Vec::new();
    let mut first = 0;
    for records in run.periods.chunk_by(same_month) {
        months.push(Month::new(run, first..first + records.len()));
        first += records.len();
    }
    months
}

/// The first day of the month in which a period starts.
fn first_day(run: &Run, record: &Record) -> NaiveDate {
    let day = run.asset.schedule().day(record.period.start);
    day - Days::new(day.day0().into())
}

impl Month {
    /// `periods` is not empty.
    fn new(run: &Run, periods: Range<usize>) -> Self {
        let records = &run.periods[periods.clone()];
        let total = |part: fn(&Record) -> f64| records.iter().map(part).sum::<f64>();
        let profit = total(|it| it.profit);
        let hindsight = hindsight(run, periods);
        let best = hindsight.filter(|&best| best > 0.0);
        let cycle = run.asset.cycle();
        Self {
            name: first_day(run, &records[0]).format("%b %Y").to_string(),
            start: records[0].period.start.timestamp(),
            end: records[records.len() - 1].period.end.timestamp(),
            profit,
            hindsight,
            share: best.map(|best| profit / best),
            mean_price: mean_price(records),
            bought: total(|it| it.bought),
            sold: total(|it| it.sold),
            cycles: if cycle > 0.0 {
                total(Record::discharged) / cycle
            } else {
                0.0
            },
            fees: total(|it| it.fees),
        }
    }
}

fn hindsight(run: &Run, periods: Range<usize>) -> Option<f64> {
    let profits = &run.hindsight.as_ref().ok()?.profits;
    Some(profits.get(periods)?.iter().sum())
}

/// Over the periods that have a price.
fn mean_price(records: &[Record]) -> Option<f64> {
    let prices = records.iter().filter_map(|record| record.price);
    let count = prices.clone().count();
    (count > 0).then(|| prices.sum::<f64>() / count as f64)
}
