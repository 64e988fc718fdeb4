//! Tables that name forward contracts, and so may have two times: the trade's and the delivery's.

use cahn_text::quoted;
use chrono::NaiveDate;
use rustc_hash::FxHashSet;

use super::Context;
use super::candidates::{Candidates, is_of_trading, names_delivery};
use super::layout::{DateColumns, Layout};
use crate::cell::{Contract, Name, without_midnight, words};
use crate::error::{ReadError, Result, listed};
use crate::source::RowId;
use crate::table::{Column, Kind, Table, Values};

/// The column of contracts, unless the table's dates give the delivery and the contracts only
/// label its rows. `by_dates` is the layout that those dates give.
pub fn column_of_delivery<'a>(
    candidates: &Candidates<'a, '_>,
    by_dates: &Result<Layout<'a>>,
    values: &Values,
    notes: &mut Vec<String>,
) -> Result<Option<&'a Column>> {
    let table = candidates.table;
    let Some(contracts) = likeliest_column(table, candidates.selected) else {
        return Ok(None);
    };
    if candidates.is_selected(contracts) {
        return Ok(Some(contracts));
    }
    let Ok(layout) = by_dates else {
        return Ok((!table.columns.iter().any(Column::is_within_day)).then_some(contracts));
    };
    let dates = layout.date.column();
    if candidates.is_selected(dates)
        || layout.has_column_within_day()
        || layout.end.is_some()
        || !dates.is_dated()
    {
        return Ok(None);
    }
    let are_of_delivery = contracts_outrank_dates(candidates, values, contracts, dates, notes)?;
    Ok(are_of_delivery.then_some(contracts))
}

/// Whether the contracts give the delivery, in a table with one more column of mere dates.
fn contracts_outrank_dates(
    candidates: &Candidates,
    values: &Values,
    contracts: &Column,
    dates: &Column,
    notes: &mut Vec<String>,
) -> Result<bool> {
    let Candidates { table, sample, .. } = candidates;
    let rows: Vec<RowId> = values.rows_with_values().collect();
    let date_count = count_distinct(table, &rows, dates);
    let contract_count = count_distinct(table, &rows, contracts);
    let is_traded = is_of_trading(dates);
    // The table is one day's curve.
    if date_count == 1 && !names_delivery(dates) {
        notes.push(format!(
            "{} is not the time of delivery, which the contracts give",
            quoted(&dates.title)
        ));
        return Ok(true);
    }
    if !is_traded && are_within(table, sample, dates, contracts) {
        // The dates start the contracts, which add their ends, or the contracts group the days.
        return Ok(date_count == contract_count && start_together(table, sample, dates, contracts));
    }
    if names_delivery(dates) || !(is_traded || contracts.name.has(words::CONTRACT)) {
        return Ok(false);
    }
    if !is_traded && contract_count == 1 {
        let contract = quoted(table.cell(rows[0], contracts));
        notes.push(format!(
            "each price of {contract} stands at its own date, as a history"
        ));
        return Ok(false);
    }
    // As a forecast, each day's curve is one issue.
    if values.forecasts.has_column() && !values.prices.has_column() && is_traded {
        return Ok(true);
    }
    let last_date = without_midnight(table.cell(rows[rows.len() - 1], dates));
    Err(curve_or_history(contracts, dates, last_date))
}

fn count_distinct(table: &Table, rows: &[RowId], column: &Column) -> usize {
    let cells = rows.iter().map(|&row| table.cell(row, column));
    let mut seen = FxHashSet::default();
    cells.filter(|&cell| seen.insert(cell)).count()
}

/// The question to ask of a table with the curves of several days.
fn curve_or_history(contracts: &Column, dates: &Column, example: &str) -> ReadError {
    ReadError::new(format_args!(
        "both {dates} and {} could give the time; for the curve of one day, `--select` it, as in \
         {}; for prices by the day on which they were struck, `--select` {dates}",
        quoted(&contracts.title),
        quoted(&format!("{}={example}", dates.title)),
        dates = quoted(&dates.title),
    ))
}

fn likeliest_column<'a>(table: &'a Table, selected: &[&Column]) -> Option<&'a Column> {
    let columns = table.of_kind(Kind::Contract);
    columns.min_by_key(|column| {
        (
            !selected.contains(column),
            is_of_trading(column),
            !column.name.has(words::CONTRACT),
        )
    })
}

fn are_within(table: &Table, rows: &[RowId], dates: &Column, contracts: &Column) -> bool {
    // A time in UTC may lie on the day before its local month, and an end on the day after.
    let is_near = |day: NaiveDate, contract: &Contract| {
        (contract.first_day - day).num_days() <= 1 && day <= contract.end
    };
    rows.iter()
        .all(|&row| any_reading(table, row, dates, contracts, is_near))
}

fn start_together(table: &Table, rows: &[RowId], dates: &Column, contracts: &Column) -> bool {
    let starts = |day: NaiveDate, contract: &Contract| day == contract.first_day;
    matches!(dates.kind, Kind::Date(_))
        && rows
            .iter()
            .all(|&row| any_reading(table, row, dates, contracts, starts))
}

/// Whether some reading of a row's date passes a test against the row's contract.
fn any_reading(
    table: &Table,
    row: RowId,
    dates: &Column,
    contracts: &Column,
    passes: impl Fn(NaiveDate, &Contract) -> bool,
) -> bool {
    let date = table.stamp(row, dates).and_then(|stamp| stamp.date);
    let contract = Contract::parse_in_curve(table.cell(row, contracts));
    date.zip(contract)
        .is_some_and(|(date, contract)| date.readings().any(|day| passes(day, &contract)))
}

/// Refuses to take a trade's date for the delivery's where the table shows that they differ.
pub fn check_names_delivery(candidates: &Candidates, layout: &Layout) -> Result<()> {
    let DateColumns::One(dates) = layout.date else {
        return Ok(());
    };
    if names_delivery(dates) || candidates.is_selected(dates) {
        return Ok(());
    }
    let table = candidates.table;
    let title = quoted(&dates.title);
    if layout.has_column_within_day() && is_of_trading(dates) && dates.name.has(words::STRUCK) {
        return Err(ReadError::new(format_args!(
            "{title} is the date of the report or the auction, and nothing gives the day of \
             delivery; add a column `Delivery date`"
        )));
    }
    let is_of_days = matches!(dates.kind, Kind::Date(_)) && !layout.has_column_within_day();
    // A table of contracts with one date is a report of that day.
    let is_struck =
        is_of_trading(dates) || (table.sole_value(dates).is_some() && layout.end.is_none());
    match table
        .columns
        .iter()
        .find(|column| column.holds_unread_contracts())
    {
        Some(contracts) if is_of_days && is_struck => Err(table.fault(
            candidates.sample[0],
            contracts,
            format_args!(
                "names no days of delivery, and {title} is not those days; write contracts such as \
                 Jan-27 or Q1-28, or for prices by the day on which they were struck, `--select` \
                 {title}"
            ),
        )),
        _ => Ok(()),
    }
}

/// Base and peak load, or two hubs, must not be shaped into one curve.
pub fn check_one_product(context: &Context) -> Result<()> {
    let Context {
        table,
        values,
        layout,
        ..
    } = context;
    let several = |choices: String| {
        ReadError::new(format_args!(
            "the file holds several products; choose one with `--select`: {choices}"
        ))
    };
    let rows: Vec<RowId> = values.rows_with_values().collect();
    if let Some(column) = likeliest_column(table, &[layout.date.column()]) {
        let contracts = rows
            .iter()
            .filter_map(|&row| Contract::parse_in_curve(table.cell(row, column)));
        let products = contracts.map(|contract| contract.product);
        let first = Name::new(&products.clone().next().unwrap_or_default());
        if products.clone().any(|product| Name::new(&product) != first) {
            let unnamed = quoted(&format!("{}=", column.title));
            let has_unnamed = products.clone().any(|product| product.is_empty());
            let rest = if has_unnamed {
                format!(", or {unnamed} for the labels that name none")
            } else {
                String::new()
            };
            return Err(several(listed(products) + &rest));
        }
    }
    for column in table.of_kind(Kind::Text) {
        let is_peak = |row: RowId| {
            table
                .cell(row, column)
                .to_ascii_lowercase()
                .contains("peak")
        };
        if rows.iter().any(|&row| is_peak(row) != is_peak(rows[0])) {
            return Err(several(table.choices(column, &rows)));
        }
    }
    Ok(())
}
