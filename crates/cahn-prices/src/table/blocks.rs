//! Cuts a sheet where one table ends and the next begins.

use std::ops::Range;

use crate::cell::{
    Contract, Name, has_date, is_blank, is_figure, is_number, is_time, is_time_or_contract, words,
};
use crate::source::{Grid, RowId};

/// Fewer rows of data below a header may be a preamble, such as the dates that were asked for.
const FEWEST_DATA_ROWS: usize = 2;
/// A table's titles stand within this many rows above its header.
const MOST_TITLES: RowId = 10;
/// Its first numbers stand within this many rows below.
const MOST_ROWS_OF_UNITS: usize = 4;
/// A row with fewer times of day is data. With as many it is a header with hours across.
const FEWEST_TIMES_ACROSS: usize = 12;

/// The block that is being read.
struct Block {
    start: RowId,
    header: Option<RowId>,
    /// Counted no further than [`FEWEST_DATA_ROWS`].
    data_rows: usize,
    /// The row after the last that has a number.
    after_numbers: RowId,
}

/// The rows of each table, with its titles and footer.
pub fn split(grid: &Grid, sheet: Range<RowId>) -> Vec<Range<RowId>> {
    let mut blocks = Vec::new();
    let mut block = Block::at(sheet.start);
    for row in sheet.clone() {
        if let Some(start) = block.next_start(grid, row..sheet.end) {
            blocks.push(block.start..start);
            block = Block::at(start);
        }
        block.take(grid, row..sheet.end);
    }
    blocks.push(block.start..sheet.end);
    blocks
}

impl Block {
    fn at(start: RowId) -> Self {
        Self {
            start,
            header: None,
            data_rows: 0,
            after_numbers: start,
        }
    }

    /// Where the next block starts, if the first of `rest` is its header.
    fn next_start(&self, grid: &Grid, rest: Range<RowId>) -> Option<RowId> {
        let header = self.header?;
        let row = rest.start;
        if is_marked_as_header(grid, rest.clone()) {
            return Some(row);
        }
        if self.data_rows == 0 || has_number(grid, row) {
            return None;
        }
        let is_repeat = grid.filled(row).eq(grid.filled(header));
        let is_new = || self.data_rows == FEWEST_DATA_ROWS && opens_other_table(grid, header, rest);
        (is_repeat || is_new()).then(|| self.after_numbers.max(row.saturating_sub(MOST_TITLES)))
    }

    /// Takes in the first of `rest`.
    fn take(&mut self, grid: &Grid, rest: Range<RowId>) {
        let row = rest.start;
        if is_marked_as_header(grid, rest) {
            self.header = Some(row);
        } else if has_number(grid, row) {
            self.after_numbers = row + 1;
            if self.header.is_some() && self.data_rows < FEWEST_DATA_ROWS && is_data(grid, row) {
                self.data_rows += 1;
            }
        } else if self.data_rows == 0 && known_names(grid, row) > 0 {
            let names = |row| grid.filled(row).count();
            if self.header.is_none_or(|header| names(row) > names(header)) {
                self.header = Some(row);
            }
        }
    }
}

/// AEMO's reports start each row with its kind: `I` for a header, `D` for data, `C` for a comment.
fn is_marked_as_header(grid: &Grid, mut rest: Range<RowId>) -> bool {
    let mut next_kind = || rest.next().map(|row| grid.cell(row, 0));
    next_kind() == Some("I") && matches!(next_kind(), Some("D" | "I" | "C"))
}

fn has_number(grid: &Grid, row: RowId) -> bool {
    // Prices mostly come last, and so are found soonest from the right.
    (0..grid.width(row))
        .rev()
        .any(|column| is_number(grid.cell(row, column)))
}

fn is_data(grid: &Grid, row: RowId) -> bool {
    let is_telling = |cell: &&str| is_figure(cell) || is_time_or_contract(cell);
    grid.filled(row).filter(is_telling).count() > 1
}

/// Whether the first of `rest` names every column of the rows below it. A remark in the middle of
/// a table must not pass, or the rows after it would be taken for another table's.
fn opens_other_table(grid: &Grid, header: RowId, rest: Range<RowId>) -> bool {
    let row = rest.start;
    let mut below = rest.skip(1).take(MOST_ROWS_OF_UNITS);
    let Some(data) = below.find(|&row| has_number(grid, row)) else {
        return false;
    };
    let filled = |row| grid.cells(row).filter(|cell| !is_blank(cell)).count();
    // A column of labels often has no name.
    let named = filled(row) + usize::from(grid.cell(row, 0).is_empty());
    let fewest_known = if filled(row) == filled(header) { 2 } else { 1 };
    named >= filled(data) && known_names(grid, row) >= fewest_known
}

/// How many of a row's cells name a time, a price or a volume. A row that is no header has none.
fn known_names(grid: &Grid, row: RowId) -> usize {
    let cells = grid.filled(row);
    let times = cells.clone().filter(|cell| is_time(cell)).count();
    let is_dated = cells
        .clone()
        .any(|cell| has_date(cell) || Contract::parse(cell).is_some());
    if cells.clone().count() < 2 || is_dated || (1..FEWEST_TIMES_ACROSS).contains(&times) {
        return 0;
    }
    let vocabularies = [
        words::TIME,
        words::CONTRACT,
        words::PRICE,
        words::CURRENCY,
        words::VOLUME,
    ];
    let is_known = |name: &Name| vocabularies.iter().any(|terms| name.has(terms));
    cells.map(Name::new).filter(is_known).count()
}
