//! Settles whether the day or the month comes first.

use chrono::NaiveDate;
use rustc_hash::FxHashSet;

use super::Context;
use super::written::RowReader;
use crate::cell::{Date, DateOrder};
use crate::error::Result;
use crate::source::RowId;
use crate::table::Column;

/// The distinct dates of a file, each with the first cell that holds it.
#[derive(Default)]
struct Evidence<'a> {
    dates: Vec<Dated<'a>>,
    seen: FxHashSet<Date>,
    /// Whether the file has several rows for a day.
    is_within_days: bool,
}

#[derive(Clone, Copy)]
struct Dated<'a> {
    row: RowId,
    column: &'a Column,
    date: Date,
}

/// The days that a file covers under one order.
struct Days {
    order: DateOrder,
    /// In the file's order.
    days: Vec<NaiveDate>,
    /// From the first day to the last.
    extent: i64,
    is_unbroken: bool,
}

/// An order under which every date of every row exists.
pub fn of_all_dates(context: &Context, notes: &mut Vec<String>) -> Result<DateOrder> {
    let mut evidence = Evidence {
        is_within_days: context.layout.has_column_within_day(),
        ..Evidence::default()
    };
    let mut reader = RowReader::new(context);
    let mut first_clock = None;
    for &row in context.values.rows {
        // A faulty row is reported when the times are read.
        let Ok(written) = reader.read(row) else {
            continue;
        };
        let clock = written.times.start.clock;
        evidence.is_within_days |= *first_clock.get_or_insert(clock) != clock;
        for (column, date) in written.dates(context) {
            evidence.add(Dated { row, column, date });
        }
    }
    evidence.settle(context, notes)
}

/// As [`of_all_dates`], in a curve whose only dates are those of issue.
pub fn of_issue_dates(context: &Context, notes: &mut Vec<String>) -> Result<DateOrder> {
    let mut evidence = Evidence::default();
    if let Some(column) = context.layout.issue {
        for &row in context.values.rows {
            if let Some(date) = context
                .table
                .stamp(row, column)
                .and_then(|stamp| stamp.date)
            {
                evidence.add(Dated { row, column, date });
            }
        }
    }
    evidence.settle(context, notes)
}

impl<'a> Evidence<'a> {
    fn add(&mut self, dated: Dated<'a>) {
        if self.seen.insert(dated.date) {
            self.dates.push(dated);
        }
    }

    fn settle(&self, context: &Context, notes: &mut Vec<String>) -> Result<DateOrder> {
        let unsettled = self.dates.iter().find_map(|dated| match dated.date {
            Date::Numbers { separator, .. } => Some((dated, separator)),
            Date::Known(_) => None,
        });
        let Some((first, separator)) = unsettled else {
            return Ok(DateOrder::Ymd);
        };
        let possible = self.possible_orders(context)?;
        let mut readings: Vec<Days> = possible
            .into_iter()
            .map(|order| Days::new(order, &self.dates))
            .collect();
        drop_unlikely_year_first(&mut readings, separator);
        let Some(order) = self.likeliest(&readings, separator, context) else {
            let flags: Vec<String> = readings
                .iter()
                .map(|reading| format!("`--date-order {}`", reading.order.flag()))
                .collect();
            let complaint = format!(
                "may have the day or the month first, and no other date tells; say {}",
                flags.join(" or ")
            );
            return Err(context.table.fault(first.row, first.column, complaint));
        };
        notes.push(format!("dates in the order {}", order.flag()));
        Ok(order)
    }

    /// The order that the strongest sign points to, if any does.
    fn likeliest(
        &self,
        readings: &[Days],
        separator: char,
        context: &Context,
    ) -> Option<DateOrder> {
        // Hours run on from day to day, where the other order would leap a month.
        let runs_on = |reading: &Days| self.is_within_days && reading.is_unbroken;
        // Those who write dots put the day before the month.
        let year_may_lead = readings.iter().any(|it| it.order == DateOrder::Ymd);
        let has_dots = separator == '.' && !year_may_lead;
        let fits_dots = |reading: &Days| has_dots && reading.order == DateOrder::Dmy;
        let custom = context.table.publisher.date_order;
        let is_customary = |reading: &Days| Some(reading.order) == custom;

        agreed(readings, |_| true)
            .or_else(|| agreed(readings, runs_on))
            .or_else(|| agreed(readings, fits_dots))
            .or_else(|| agreed(readings, is_customary))
    }

    fn possible_orders(&self, context: &Context) -> Result<Vec<DateOrder>> {
        let given = context.options.date_order;
        let mut possible = given.map_or(DateOrder::ALL.to_vec(), |order| vec![order]);
        for &Dated { row, column, date } in &self.dates {
            possible.retain(|&order| date.under(order).is_some());
            if possible.is_empty() {
                let complaint = match given {
                    Some(_) => "is not a date in that order; check `--date-order`",
                    None => {
                        "has its day and month in another order than the dates above; use one \
                         order throughout"
                    }
                };
                return Err(context.table.fault(row, column, complaint));
            }
        }
        Ok(possible)
    }
}

impl Days {
    fn new(order: DateOrder, dates: &[Dated]) -> Self {
        let days: Vec<NaiveDate> = dates
            .iter()
            .filter_map(|dated| dated.date.under(order))
            .collect();
        let distinct: FxHashSet<NaiveDate> = days.iter().copied().collect();
        let first_and_last = days.iter().min().zip(days.iter().max());
        let extent = first_and_last.map_or(0, |(&first, &last)| (last - first).num_days());
        Self {
            order,
            days,
            extent,
            is_unbroken: extent > 0 && extent + 1 == distinct.len() as i64,
        }
    }
}

/// A two-digit year seldom comes first, so it needs evidence: a shorter extent than any other
/// order gives, or as short a one and the dashes of ISO dates.
fn drop_unlikely_year_first(readings: &mut Vec<Days>, separator: char) {
    let others = readings
        .iter()
        .filter(|reading| reading.order != DateOrder::Ymd);
    if let Some(shortest) = others.map(|reading| reading.extent).min() {
        let is_likely = |extent| extent < shortest || (extent == shortest && separator == '-');
        readings.retain(|reading| reading.order != DateOrder::Ymd || is_likely(reading.extent));
    }
}

/// The order of the readings that pass a test, if they all give the same days.
fn agreed(readings: &[Days], passes: impl Fn(&Days) -> bool) -> Option<DateOrder> {
    let mut passing = readings.iter().filter(|reading| passes(reading));
    let first = passing.next()?;
    passing
        .all(|other| other.days == first.days)
        .then_some(first.order)
}
