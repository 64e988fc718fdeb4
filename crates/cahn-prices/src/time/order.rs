//! Settles whether the day or the month comes first.

use chrono::NaiveDate;

use super::Context;
use crate::DateOrder;
use crate::cell::Date;
use crate::error::Result;
use crate::source::RowId;
use crate::table::Column;

const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

/// A date and the cell that holds it.
#[derive(Clone, Copy)]
pub struct Dated<'a> {
    pub row: RowId,
    pub column: &'a Column,
    pub date: Date,
}

/// An order under which every date exists. `is_within_days` says that the file has several rows for a day.
pub fn settle<'a>(
    context: &Context,
    dates: impl Iterator<Item = Dated<'a>>,
    is_within_days: bool,
    notes: &mut Vec<String>,
) -> Result<DateOrder> {
    let given = context.options.date_order;
    let mut dates: Vec<Dated> = dates.collect();
    dates.dedup_by_key(|dated| dated.date);
    let unsettled = dates.iter().find_map(|dated| match dated.date {
        Date::Numbers { separator, .. } => Some((dated, separator)),
        Date::Known(_) => None,
    });
    let Some((first, separator)) = unsettled else {
        return Ok(DateOrder::Ymd);
    };
    let mut possible = given.map_or(ORDERS.to_vec(), |order| vec![order]);
    for &Dated { row, column, date } in &dates {
        possible.retain(|&order| date.under(order).is_some());
        if possible.is_empty() {
            let complaint = match given {
                Some(_) => "is not a date in that order; check `--date-order`",
                None => {
                    "has its day and month in another order than the dates above; use one order throughout"
                }
            };
            return Err(context.table.fault(row, column, complaint));
        }
    }
    let readings = possible
        .into_iter()
        .map(|order| Reading::new(order, &dates))
        .collect();
    let order = choose(
        readings,
        separator,
        is_within_days,
        context.table.publisher.date_order,
    )
    .map_err(|orders| {
        let flags: Vec<String> = orders
            .iter()
            .map(|&order| format!("`--date-order {}`", flag(order)))
            .collect();
        let complaint = format!(
            "may have the day or the month first, and no other date tells; say {}",
            flags.join(" or ")
        );
        context.table.fault(first.row, first.column, complaint)
    })?;
    notes.push(format!("dates in the order {}", flag(order)));
    Ok(order)
}

/// The days that a file covers under one order.
struct Reading {
    order: DateOrder,
    /// In the file's order.
    days: Vec<NaiveDate>,
    /// From the first day to the last.
    extent: i64,
    is_unbroken: bool,
}

impl Reading {
    fn new(order: DateOrder, dates: &[Dated]) -> Self {
        let days: Vec<NaiveDate> = dates
            .iter()
            .filter_map(|dated| dated.date.under(order))
            .collect();
        let mut sorted = days.clone();
        sorted.sort_unstable();
        sorted.dedup();
        let extent = sorted
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).num_days())
            .sum();
        Self {
            order,
            days,
            extent,
            is_unbroken: extent > 0 && extent + 1 == sorted.len() as i64,
        }
    }
}

/// Fails with the orders that remain open.
fn choose(
    mut readings: Vec<Reading>,
    separator: char,
    is_within_days: bool,
    customary: Option<DateOrder>,
) -> Result<DateOrder, Vec<DateOrder>> {
    // A two-digit year seldom comes first, so it needs evidence: a shorter extent, or the dashes of ISO dates.
    if let Some(others) = readings
        .iter()
        .filter(|other| other.order != DateOrder::Ymd)
        .map(|other| other.extent)
        .min()
    {
        let is_likely = |extent| extent < others || (extent == others && separator == '-');
        readings.retain(|reading| reading.order != DateOrder::Ymd || is_likely(reading.extent));
    }
    let only = |wanted: &dyn Fn(&Reading) -> bool| {
        let mut fitting = readings.iter().filter(|reading| wanted(reading));
        let first = fitting.next()?;
        fitting
            .all(|other| other.days == first.days)
            .then_some(first.order)
    };
    let year_may_lead = readings
        .iter()
        .any(|reading| reading.order == DateOrder::Ymd);
    only(&|_| true)
        // Hours that run on from day to day, where the other order would leap a month at each midnight.
        .or_else(|| only(&|reading| is_within_days && reading.is_unbroken))
        .or_else(|| {
            only(&|reading| separator == '.' && !year_may_lead && reading.order == DateOrder::Dmy)
        })
        .or_else(|| only(&|reading| Some(reading.order) == customary))
        .ok_or_else(|| readings.iter().map(|reading| reading.order).collect())
}

fn flag(order: DateOrder) -> &'static str {
    match order {
        DateOrder::Dmy => "dmy",
        DateOrder::Mdy => "mdy",
        DateOrder::Ymd => "ymd",
    }
}
