//! Tables whose date stands in a caption above the rows, and not in a column.

use super::{Column, Heading, Kind, Table};
use crate::cell::{Name, Spelling, is_number, words};
use crate::error::Result;
use crate::source::{Grid, RowId};

/// Gives each row the date of the last caption above it. A table that has dates of its own passes unchanged.
pub fn add_dates(table: Table, notes: &mut Vec<String>) -> Result<Table> {
    let is_dated = |column: &Column| {
        matches!(column.kind, Kind::Date(_) | Kind::DateTime(_) | Kind::Day)
            || is_date(&column.title)
    };
    if table.columns.iter().any(is_dated) {
        return Ok(table);
    }
    let (old, mut grid) = (&table.grid, table.grid.emptied());
    let mut caption: Option<(RowId, &str)> = None;
    for row in old.rows() {
        caption = caption.filter(|&(above, _)| old.origin(above).sheet == old.origin(row).sheet);
        if let Some(date) = date_in(old, row) {
            caption = Some((row, date));
        } else if table.rows.binary_search(&row).is_ok() {
            let Some((above, date)) = caption else {
                return Ok(table);
            };
            if grid.rows().is_empty() {
                notes.push(format!(
                    "dates from the captions above the rows, the first on {}",
                    old.place(above)
                ));
            }
            grid.push(old.origin(row), [date].into_iter().chain(old.cells(row)))?;
        }
    }
    let headings = [Heading::titled("Date")]
        .into_iter()
        .chain(table.columns.iter().map(Column::as_heading))
        .collect();
    Ok(table.reshaped(grid, headings))
}

/// A date that stands alone or after `for`, and is not that of the report's making.
fn date_in(grid: &Grid, row: RowId) -> Option<&str> {
    let labels = [""].into_iter().chain(grid.filled(row));
    let mut dates = labels.zip(grid.filled(row)).filter_map(|(label, cell)| {
        let after_for = cell
            .to_ascii_lowercase()
            .rfind("for ")
            .map(|at| &cell[at + "for ".len()..]);
        Some(after_for.unwrap_or(cell))
            .filter(|text| is_date(text) && !Name::new(label).has(words::ISSUE))
    });
    dates
        .next()
        .filter(|_| dates.next().is_none() && !grid.cells(row).any(is_number))
}

fn is_date(text: &str) -> bool {
    let is_midnight = |clock: Option<i64>| clock.is_none_or(|clock| clock == 0);
    matches!(Spelling::Text.parse(text), Some((stamp, None)) if stamp.date.is_some() && is_midnight(stamp.clock))
}
