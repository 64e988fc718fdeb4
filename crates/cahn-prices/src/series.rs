//! Puts the rows' prices in order, and refuses two prices for one moment.

use cahn_time::{PricePoint, Series, stamp};
use chrono::{DateTime, Utc};

use super::error::{ReadError, Result, counted};
use super::source::RowId;
use super::table::{Table, Values};
use super::time::Span;

#[derive(Clone, Copy)]
struct Priced {
    row: RowId,
    issued: Option<DateTime<Utc>>,
    point: PricePoint,
}

/// Joins each row's values to its span. A row without a span has no values.
pub(super) fn assemble(
    table: &Table,
    values: &Values,
    spans: &[Option<Span>],
    notes: &mut Vec<String>,
) -> Result<Series> {
    let (mut prices, mut forecasts, mut blank) = (Vec::new(), Vec::new(), 0);
    for (value, span) in values.rows.iter().zip(spans) {
        let Some(Span { start, end, issued }) = *span else {
            continue;
        };
        let priced = |issued, price| Priced {
            row: value.row,
            issued,
            point: PricePoint { start, end, price },
        };
        prices.extend(value.price.map(|price| priced(None, price)));
        forecasts.extend(value.forecast.map(|price| priced(issued, price)));
        blank += usize::from(value.price.is_none());
    }
    if blank > 0 && !prices.is_empty() {
        notes.push(format!(
            "left out {} with no price",
            counted(blank, "interval")
        ));
    }
    let with_repeats = prices.len();
    let (prices, forecasts) = (in_order(table, prices)?, in_order(table, forecasts)?);
    if prices.len() < with_repeats {
        notes.push(format!(
            "left out {} of an interval and its price",
            counted(with_repeats - prices.len(), "repeat")
        ));
    }
    Ok(Series {
        prices: prices.iter().map(|priced| priced.point).collect(),
        forecasts: forecasts
            .iter()
            .map(|priced| (priced.issued, priced.point))
            .collect(),
    })
}

fn in_order(table: &Table, mut all: Vec<Priced>) -> Result<Vec<Priced>> {
    all.sort_by_key(|priced| (priced.issued, priced.point.start));
    all.dedup_by_key(|priced| (priced.issued, priced.point));
    match all
        .windows(2)
        .find(|pair| pair[0].issued == pair[1].issued && pair[1].point.start < pair[0].point.end)
    {
        Some(pair) => Err(clash(table, pair[0], pair[1])),
        None => Ok(all),
    }
}

fn clash(table: &Table, first: Priced, second: Priced) -> ReadError {
    let remedy = table.how_to_tell_apart(first.row, second.row).unwrap_or_else(|| {
        if (first.point.end - first.point.start).num_hours() < 23 {
            "check both times and their offsets, and `--timezone` if the clocks change there, or remove one row".into()
        } else {
            "title the column for the time of day `time`, `hour` or `period`, or remove one row".into()
        }
    });
    let (time, other) = (stamp(second.point.start), table.place(first.row));
    let (price, other_price) = (second.point.price, first.point.price);
    ReadError::at(
        table.place(second.row),
        format_args!("{time} has the price {price} here and {other_price} on {other}; {remedy}"),
    )
}
