//! Puts the rows' prices in order, and refuses two prices for one moment.

mod curve;
mod join;
mod report;

use cahn_time::{PricePoint, Series, stamp};
pub(crate) use join::{FileSeries, join};
pub(crate) use report::report;

use crate::calendar::to_time;
use crate::error::{ReadError, Result, counted};
use crate::source::RowId;
use crate::table::{Numbers, Table, Values};
use crate::time::{Deliveries, Overlaps};

/// A row's price between two instants.
#[derive(Clone, Copy)]
struct Priced {
    row: RowId,
    issued: Option<i64>,
    start: i64,
    end: i64,
    price: f64,
}

/// What turning a table's rows into a series needs.
struct Assembly<'a> {
    table: &'a Table,
    rows: &'a [RowId],
    deliveries: &'a Deliveries,
}

/// Joins each row's values to its interval.
pub(crate) fn assemble(
    table: &Table,
    values: &Values,
    deliveries: &Deliveries,
    notes: &mut Vec<String>,
) -> Result<Series> {
    let assembly = Assembly {
        table,
        rows: values.rows,
        deliveries,
    };
    let prices = assembly.priced(&values.prices, |_| None);
    let blank = deliveries.list.len() - prices.len();
    if blank > 0 && !prices.is_empty() {
        notes.push(format!(
            "left out {} with no price",
            counted(blank, "interval")
        ));
    }
    let mut prices: Vec<PricePoint> = assembly
        .in_order(prices, notes)?
        .into_iter()
        .map(Priced::point)
        .collect();
    prices.shrink_to_fit();

    let forecasts = assembly.priced(&values.forecasts, |position| {
        deliveries.issue_times.get(position)
    });
    let forecasts = assembly.in_order(forecasts, notes)?.into_iter();
    let forecasts = forecasts
        .map(|priced| (priced.issued.map(to_time), priced.point()))
        .collect();
    Ok(Series { prices, forecasts })
}

impl Priced {
    fn point(self) -> PricePoint {
        PricePoint {
            start: to_time(self.start),
            end: to_time(self.end),
            price: self.price,
        }
    }

    fn length(&self) -> i64 {
        self.end - self.start
    }

    /// Whether a price that starts no earlier begins before this one ends, in the same issue.
    fn runs_into(&self, next: &Self) -> bool {
        self.issued == next.issued && next.start < self.end
    }
}

impl Assembly<'_> {
    fn priced(&self, numbers: &Numbers, issued: impl Fn(usize) -> Option<i64>) -> Vec<Priced> {
        let mut all = Vec::with_capacity(numbers.count());
        for delivery in &self.deliveries.list {
            if let Some(price) = numbers.get(delivery.position) {
                all.push(Priced {
                    row: self.rows[delivery.position],
                    issued: issued(delivery.position),
                    start: delivery.start,
                    end: delivery.end,
                    price,
                });
            }
        }
        all
    }

    /// By issue and then by start, with no overlaps within an issue.
    fn in_order(&self, mut all: Vec<Priced>, notes: &mut Vec<String>) -> Result<Vec<Priced>> {
        all.sort_unstable_by_key(|priced| (priced.issued, priced.start, priced.end, priced.row));
        let with_repeats = all.len();
        all.dedup_by_key(|priced| (priced.issued, priced.start, priced.end, priced.price));
        if all.len() < with_repeats {
            let count = counted(with_repeats - all.len(), "repeat");
            notes.push(format!("left out {count} of an interval and its price"));
        }
        match all.windows(2).find(|pair| pair[0].runs_into(&pair[1])) {
            None => Ok(all),
            Some(pair) if self.deliveries.overlaps == Overlaps::AreFaults => {
                Err(self.clash(&pair[0], &pair[1]))
            }
            Some(_) => curve::shape(self, &all, notes),
        }
    }

    fn clash(&self, first: &Priced, second: &Priced) -> ReadError {
        let table = self.table;
        let by_label = table.how_to_tell_apart(first.row, second.row);
        let remedy = by_label
            .as_ref()
            .unwrap_or(&self.deliveries.remedy_for_clash);
        ReadError::at(
            table.place(second.row),
            format_args!(
                "{} has the price {} here and {} on {}; {remedy}",
                stamp(to_time(first.start.max(second.start))),
                second.price,
                first.price,
                table.place(first.row)
            ),
        )
    }
}
