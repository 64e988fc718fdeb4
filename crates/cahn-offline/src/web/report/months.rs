//! A run's totals by calendar month.

use cahn_engine::backtest::{Record, Run};
use chrono::Datelike;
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
    let first_day = |record: &Record| run.asset.schedule().day(record.period.start).with_day(1);
    let mut done = 0;
    let month = |records: &[Record]| {
        let (first, last, range) = (
            records.first()?,
            records.last()?,
            done..done + records.len(),
        );
        done = range.end;
        let total = |part: fn(&Record) -> f64| records.iter().map(part).sum::<f64>();
        let (profit, sold, cycle) = (
            total(|it| it.profit),
            total(|it| it.sold),
            run.asset.cycle(),
        );
        let hindsight = run
            .hindsight
            .as_ref()
            .ok()
            .and_then(|it| Some(it.profits.get(range)?.iter().sum::<f64>()));
        let priced = total(|it| it.price.map_or(0.0, |_| 1.0));
        Some(Month {
            name: first_day(first)?.format("%b %Y").to_string(),
            start: first.period.start.timestamp(),
            end: last.period.end.timestamp(),
            profit,
            hindsight,
            share: hindsight
                .filter(|&best| best > 0.0)
                .map(|best| profit / best),
            mean_price: (priced > 0.0).then(|| total(|it| it.price.unwrap_or(0.0)) / priced),
            bought: total(|it| it.bought),
            sold,
            cycles: if cycle > 0.0 {
                total(Record::discharged) / cycle
            } else {
                0.0
            },
            fees: total(|it| it.fees),
        })
    };
    run.periods
        .chunk_by(|a, b| first_day(a) == first_day(b))
        .filter_map(month)
        .collect()
}
