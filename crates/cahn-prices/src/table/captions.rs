//! Tables whose date stands in a caption above the rows, and not in a column.

use std::ops::Range;

use cahn_text::quoted;

use super::header::Heading;
use super::{Column, Kind, Table, wide};
use crate::calendar::DAY;
use crate::cell::{Date, Name, Spelling, dates_within, is_number, words};
use crate::error::{ReadError, Result, listed};
use crate::source::{Grid, RowId};

/// The words this near before a date say what it is the date of.
const LABEL_WORDS: usize = 3;

/// A date in a row that is not data.
#[derive(Clone)]
pub struct Caption<'a> {
    row: RowId,
    text: &'a str,
    pub date: Date,
    label: Name,
    role: Role,
}

/// What a date is the date of. A later role outranks an earlier one.
#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
enum Role {
    /// When the file was made or the prices were struck.
    Making,
    /// Some markets call the day of delivery their trading day.
    Trading,
    Unlabelled,
    Delivery,
}

/// Gives each row the date of the caption above it. A table that has dates of its own passes
/// unchanged. A selection that names a caption's date goes on to select its rows.
pub fn add_dates(table: Table, select: &mut [String], notes: &mut Vec<String>) -> Result<Table> {
    if !needs_date(&table.columns) {
        return Ok(table);
    }
    let old = &table.grid;
    let mut grid = old.emptied();
    let mut current: Option<Caption> = None;
    let mut selected = Vec::new();
    let mut next_unread = 0;
    for &row in &table.rows {
        current = current.filter(|caption| are_on_one_sheet(old, caption.row, row));
        let captions = captions_above(old, next_unread..row, current.as_ref());
        next_unread = row + 1;
        if let Some(caption) = delivery_among(old, captions, select)? {
            if grid.rows().is_empty() {
                notes.push(format!(
                    "dates from the captions above the rows, the first {} on {}",
                    quoted(caption.text),
                    old.place(caption.row)
                ));
            }
            selected.extend(
                select
                    .iter()
                    .filter(|wanted| *wanted == caption.text)
                    .cloned(),
            );
            current = Some(caption);
        }
        let Some(caption) = &current else {
            return Ok(table);
        };
        grid.push(
            old.origin(row),
            [caption.text].into_iter().chain(old.cells(row)),
        )?;
    }
    // A selection of a caption's date now looks in the new column, to keep the rows that it heads.
    for wanted in select.iter_mut().filter(|wanted| selected.contains(wanted)) {
        *wanted = format!("Date={wanted}");
    }
    let mut headings = vec![Heading::titled("Date")];
    headings.extend(table.columns.iter().map(Column::as_heading));
    Ok(table.reshaped(grid, &headings))
}

/// The captions in `rows` that may date the row below them, while `current` dates those above.
fn captions_above<'a>(
    grid: &'a Grid,
    rows: Range<RowId>,
    current: Option<&Caption>,
) -> Vec<Caption<'a>> {
    let below = rows.end;
    let on_its_sheet = rows.filter(|&row| are_on_one_sheet(grid, row, below));
    let mut captions: Vec<Caption> = on_its_sheet
        .flat_map(|row| captions_in(grid, row))
        .collect();
    // Within a table, a remark that mentions a date does not start a new day.
    if let Some(current) = current {
        captions.retain(|caption| {
            caption.label.is_empty()
                || caption.label == current.label
                || caption.role == Role::Delivery
        });
    }
    captions
}

fn are_on_one_sheet(grid: &Grid, one: RowId, other: RowId) -> bool {
    grid.origin(one).sheet == grid.origin(other).sheet
}

/// Any date above a table, which is near the days that its header names without their year.
pub fn any_above(table: &Table) -> Option<Caption<'_>> {
    let first = *table.rows.first()?;
    (0..first)
        .rev()
        .find_map(|row| captions_in(&table.grid, row).pop())
}

/// A caption over a table of contracts is the day of the report, and never that of delivery.
fn needs_date(columns: &[Column]) -> bool {
    let has_own = |column: &Column| column.is_dated() || column.kind == Kind::Day;
    let is_of_contracts =
        |column: &Column| column.kind == Kind::Contract || column.holds_unread_contracts();
    if columns.iter().any(has_own) || wide::has_days_across(columns) {
        return false;
    }
    columns.iter().any(Column::is_within_day)
        || wide::has_times_across(columns)
        || !columns.iter().any(is_of_contracts)
}

/// The one date that the rows below some captions are for.
fn delivery_among<'a>(
    grid: &Grid,
    mut captions: Vec<Caption<'a>>,
    select: &[String],
) -> Result<Option<Caption<'a>>> {
    if let Some(selected) = captions
        .iter()
        .find(|caption| select.iter().any(|wanted| wanted == caption.text))
    {
        return Ok(Some(selected.clone()));
    }
    let best = captions.iter().map(|caption| caption.role).max();
    captions.retain(|caption| Some(caption.role) == best);
    let Some(first) = captions.first() else {
        return Ok(None);
    };
    let dates = listed(captions.iter().map(|caption| caption.text));
    let complaint = if first.role == Role::Making {
        format!(
            "{dates} is the date of the report or the auction, and nothing gives the day of \
             delivery; add a line such as `Delivery day: 2025-01-31` above the table"
        )
    } else if !captions
        .iter()
        .all(|other| may_be_same_day(first.date, other.date))
    {
        format!(
            "it is not clear which date is the day of delivery; choose with `--select`: {dates}"
        )
    } else {
        return Ok(captions.pop());
    };
    Err(ReadError::at(grid.place(first.row), complaint))
}

/// `2024-02-01` and `01/02/2024` may be.
fn may_be_same_day(one: Date, other: Date) -> bool {
    match (one, other) {
        (Date::Known(day), numbers) | (numbers, Date::Known(day)) => {
            numbers.readings().any(|reading| reading == day)
        }
        _ => one == other,
    }
}

fn captions_in(grid: &Grid, row: RowId) -> Vec<Caption<'_>> {
    let mut captions = Vec::new();
    if grid.cells(row).any(is_number) {
        return captions;
    }
    // The text since the last date, which may have begun in the cell before.
    let mut carried = "";
    for cell in grid.filled(row) {
        let mut from = 0;
        for place in dates_within(cell) {
            let before = Name::new(&cell[from..place.start]);
            let label = if before.is_empty() {
                Name::new(carried)
            } else {
                before
            };
            let text = &cell[place.clone()];
            if let Some(date) = Spelling::Text.start(text).and_then(|stamp| stamp.date) {
                let label = label.ending(LABEL_WORDS);
                let role = if has_time_of_day(&cell[place.start..]) {
                    Role::Making
                } else {
                    Role::of(&label)
                };
                captions.push(Caption {
                    row,
                    text,
                    date,
                    label,
                    role,
                });
            }
            from = place.end;
            carried = "";
        }
        carried = if from == 0 { cell } else { "" };
    }
    captions
}

fn has_time_of_day(text: &str) -> bool {
    let clock = Spelling::Text.start(text).and_then(|stamp| stamp.clock);
    clock.is_some_and(|clock| clock % DAY != 0)
}

impl Role {
    fn of(label: &Name) -> Self {
        if label.has(words::DELIVERY) || label.ending(1).is("for für") {
            Self::Delivery
        } else if label.has(words::ISSUE) || label.has(words::STRUCK) {
            Self::Making
        } else if label.has(words::TRADE) {
            Self::Trading
        } else {
            Self::Unlabelled
        }
    }
}
