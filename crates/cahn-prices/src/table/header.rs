//! Finds the row that names a table's columns, and reads the names.

use std::ops::Range;

use cahn_text::quoted;
use rustc_hash::FxHashMap;

use crate::cell::{Name, Slot, is_blank, is_figure, is_number, is_time, words};
use crate::error::{ReadError, Result};
use crate::source::{Format, Grid, RowId};

/// A header may have a row of groups above it and a row of units below.
const HEADER_ROWS: usize = 3;
const HOURS_IN_SHORTEST_DAY: usize = 23;

/// What stands above a column.
#[derive(Clone, Default)]
pub struct Heading {
    pub title: String,
    /// The text between the title and the data, which is most often a unit.
    pub detail: String,
}

impl Heading {
    pub fn titled(title: &str) -> Self {
        Self {
            title: title.to_owned(),
            detail: String::new(),
        }
    }

    pub fn name(&self) -> Name {
        Name::new(&format!("{} {}", self.title, self.detail))
    }
}

/// A header that numbers the hours of a day, and so could pass for data.
pub fn numbering_hours(grid: &Grid, mut rows: Range<RowId>) -> Option<RowId> {
    let figures = |row| grid.cells(row).filter(|cell| is_figure(cell)).count();
    let row = rows.find(|&row| figures(row) >= HOURS_IN_SHORTEST_DAY)?;
    let slots = grid.cells(row).filter_map(Slot::parse);
    let mut numbers: Vec<i64> = slots.map(|slot| slot.number).collect();
    // The hour that the clocks repeat may have two columns.
    numbers.dedup();
    let counts_up = numbers.windows(2).all(|pair| pair[1] == pair[0] + 1);
    let is_whole_day = numbers.len() >= HOURS_IN_SHORTEST_DAY && numbers[0] <= 1;
    (counts_up && is_whole_day && !grid.cells(row).any(is_time)).then_some(row)
}

/// Of the last rows above the data, the one that reads most like names of columns.
pub fn likeliest(grid: &Grid, above: Range<RowId>, key_column: usize) -> Option<RowId> {
    // A lone cell over the times is a title.
    let may_be_header =
        |&row: &RowId| grid.filled(row).count() > 1 || grid.cell(row, key_column).is_empty();
    let mut rows = above.rev().filter(may_be_header).peekable();
    // Rows with numbers may be data whose times are not understood, below the true header.
    let mut candidates = Vec::new();
    while let Some(row) = rows.next_if(|&row| grid.cells(row).any(is_number)) {
        candidates.push(row);
    }
    candidates.extend(rows.take(HEADER_ROWS));
    candidates
        .into_iter()
        .rev()
        .max_by_key(|&row| score(grid, row))
}

/// A point for each cell that is no unit, and another for each that names a time or a price.
fn score(grid: &Grid, row: RowId) -> usize {
    let is_name = |cell: &&str| !is_blank(cell) && !cell.starts_with(['(', '[']);
    let is_known = |name: &Name| name.has(words::TIME) || name.has(words::PRICE);
    grid.filled(row).filter(is_name).count()
        + grid.filled(row).map(Name::new).filter(is_known).count()
}

/// The heading of each column. `above` is all that stands above the data, the header included.
pub fn headings(grid: &Grid, header: RowId, above: Range<RowId>, width: usize) -> Vec<Heading> {
    let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
    for title in grid.filled(header) {
        *uses.entry(title).or_default() += 1;
    }
    let groups = header
        .checked_sub(1)
        .filter(|row| above.contains(row) && grid.filled(*row).count() > 1);
    let mut headings = Vec::with_capacity(width);
    let mut group = "";
    for column in 0..width {
        // A group's name stands over its first column only.
        let overhead = groups.map_or("", |groups| grid.cell(groups, column));
        if !overhead.is_empty() {
            group = overhead;
        }
        let below = (header + 1..above.end).take(HEADER_ROWS);
        let details: Vec<&str> = below.map(|row| grid.cell(row, column)).collect();
        let detail = details.join(" ").trim().to_owned();
        let title = match grid.cell(header, column) {
            "" if overhead.is_empty() => detail.clone(),
            "" => overhead.to_owned(),
            own if uses[own] == 1 => own.to_owned(),
            own if groups.is_some() => format!("{group} {own}"),
            own => format!("{own} {detail}"),
        };
        headings.push(Heading {
            title: title.trim().to_owned(),
            detail,
        });
    }
    headings
}

/// A separator within a value, such as a decimal comma, moves the rest of its row into the wrong
/// columns.
pub fn check_widths(grid: &Grid, header: RowId, rows: &[RowId]) -> Result<()> {
    let Format::Delimited(separator) = grid.format else {
        return Ok(());
    };
    let named = grid.width(header);
    let widths = rows.iter().map(|&row| grid.width(row));
    let usual = widths
        .filter(|&width| width >= named)
        .min()
        .unwrap_or(named);
    let is_last_unnamed = grid.cell(header, named - 1).is_empty();
    for &row in rows {
        let width = grid.width(row);
        let overflows = (named..width).any(|column| !grid.cell(row, column).is_empty());
        let is_shifted = separator == b',' && width > usual && is_last_unnamed;
        let is_misaligned = separator == b' ' && width != named;
        if overflows || is_shifted || is_misaligned {
            let separator = quoted(&char::from(separator).to_string());
            return Err(ReadError::at(
                grid.place(row),
                format_args!(
                    "the row has {width} fields and the header {named}; name every column, and \
                     quote values that hold {separator}"
                ),
            ));
        }
    }
    Ok(())
}
