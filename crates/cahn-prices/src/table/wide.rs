//! Tables with the hours of a day, or the days, across their columns.

use super::{Column, Heading, Kind, Table};
use crate::cell::{Name, Slot, Spelling};
use crate::error::{Result, counted};

/// Fewer numbered columns are more likely to be zones or scenarios.
const FEWEST_SLOTS: usize = 12;

/// Gives each price of a wide table a row of its own. Other tables pass unchanged.
pub fn lengthen(table: Table, notes: &mut Vec<String>) -> Result<Table> {
    let Some((title, across)) = across(&table) else {
        return Ok(table);
    };
    notes.push(format!(
        "{} across the table, each for one {}",
        counted(across.len(), "column"),
        title.to_lowercase()
    ));
    let is_across = |column: &&Column| {
        across
            .binary_search_by_key(&column.index, |(other, _)| other.index)
            .is_ok()
    };
    let is_kept = |column: &&Column| !is_across(column) && (column.is_time() || column.is_label());
    let kept: Vec<&Column> = table.columns.iter().filter(is_kept).collect();
    let mut grid = table.grid.emptied();
    for &row in &table.rows {
        for &(column, label) in &across {
            let cells = kept
                .iter()
                .map(|kept| table.cell(row, kept))
                .chain([label, table.cell(row, column)]);
            grid.push(table.grid.origin(row), cells)?;
        }
    }
    let headings = kept
        .into_iter()
        .map(Column::as_heading)
        .chain([title, "price"].map(Heading::titled))
        .collect();
    Ok(table.reshaped(grid, headings))
}

/// The columns that are titled with a part of the time, each with that title, and what to call the part.
fn across(table: &Table) -> Option<(&'static str, Vec<(&Column, &str)>)> {
    let has = |is_kind: fn(Kind) -> bool| table.columns.iter().any(|column| is_kind(column.kind));
    if has(|kind| matches!(kind, Kind::DateTime(_))) {
        return None;
    }
    let titled = |fits: &dyn Fn(&str) -> bool| {
        let labelled = table.columns.iter().map(|column| (column, label(column)));
        labelled
            .filter(|(_, label)| fits(label))
            .collect::<Vec<_>>()
    };
    let has_date = |title: &str| {
        Spelling::Text
            .parse(title)
            .map(|(start, _)| start.date.is_some())
    };
    if !has(|kind| matches!(kind, Kind::Date(_) | Kind::Day)) {
        return Some(("Date", titled(&|title| has_date(title) == Some(true))))
            .filter(|(_, days)| !days.is_empty());
    }
    let clocks = titled(&|title| has_date(title) == Some(false));
    if clocks.len() > 1 {
        return Some(("Time", clocks));
    }
    let slots = titled(&|title| Slot::parse(title).is_some());
    let first = Name::new(slots.get(FEWEST_SLOTS - 1)?.1);
    let title = match () {
        () if first.has("he ending") => "Hour ending",
        () if first.has("period sp p") => "Period",
        () => "Hour",
    };
    Some((title, slots))
}

/// A column's title as the file gives it: the repeated hour's two columns may share one.
fn label(column: &Column) -> &str {
    column.title.split(" (column ").next().unwrap_or_default()
}
