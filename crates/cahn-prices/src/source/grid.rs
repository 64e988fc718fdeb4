//! Rows of trimmed text, each knowing where in the file it stood.

use std::ops::Range;

use cahn_text::quoted;

use crate::MAX_FILE_BYTES;
use crate::cell::plain;
use crate::error::{ReadError, Result};

pub const MAX_ROWS: usize = 5_000_000;
pub const MAX_COLUMNS: usize = 16_384;
pub const MAX_CELLS: usize = 50_000_000;

/// A row's position in its grid.
pub type RowId = usize;

/// Where a row stood in the file.
#[derive(Clone, Copy)]
pub struct Origin {
    pub sheet: usize,
    pub line: usize,
}

/// The cells lie end to end in one string, which keeps a large file to a few allocations.
#[derive(Default)]
pub struct Grid {
    /// The names of a workbook's sheets. Other formats have none.
    pub sheets: Vec<String>,
    /// The separator of delimited text.
    pub separator: Option<u8>,
    text: String,
    cell_ends: Vec<u32>,
    rows: Vec<(Range<usize>, Origin)>,
}

impl Grid {
    /// An empty grid for the same file.
    pub fn emptied(&self) -> Self {
        Self {
            sheets: self.sheets.clone(),
            separator: self.separator,
            ..Self::default()
        }
    }

    /// Adds a row, unless all its cells are empty.
    pub fn push<'a>(
        &mut self,
        origin: Origin,
        cells: impl IntoIterator<Item = &'a str>,
    ) -> Result<()> {
        let (first_cell, first_byte) = (self.cell_ends.len(), self.text.len());
        for (column, cell) in cells.into_iter().enumerate() {
            self.text.push_str(plain(cell).trim());
            let end = u32::try_from(self.text.len())
                .ok()
                .filter(|&end| end as usize <= 2 * MAX_FILE_BYTES);
            self.cell_ends.push(
                end.ok_or_else(|| ReadError::past_limit(MAX_FILE_BYTES >> 19, "MiB of text"))?,
            );
            within(column + 1, MAX_COLUMNS, "columns")?;
        }
        if self.text.len() == first_byte {
            self.cell_ends.truncate(first_cell);
        } else {
            self.rows.push((first_cell..self.cell_ends.len(), origin));
        }
        within(self.cell_ends.len(), MAX_CELLS, "cells")?;
        within(self.rows.len(), MAX_ROWS, "rows")
    }

    /// Refuses a table that would be past the limit if every row were this wide.
    pub fn check_area(&self, width: usize) -> Result<()> {
        within(self.rows.len().saturating_mul(width), MAX_CELLS, "cells")
    }

    pub fn rows(&self) -> Range<RowId> {
        0..self.rows.len()
    }

    pub fn width(&self, row: RowId) -> usize {
        self.rows[row].0.len()
    }

    /// A cell's text, which is empty past the row's end.
    pub fn cell(&self, row: RowId, column: usize) -> &str {
        self.rows[row].0.clone().nth(column).map_or("", |cell| {
            let start = cell
                .checked_sub(1)
                .map_or(0, |previous| self.cell_ends[previous]);
            &self.text[start as usize..self.cell_ends[cell] as usize]
        })
    }

    pub fn cells(&self, row: RowId) -> impl Iterator<Item = &str> + Clone {
        (0..self.width(row)).map(move |column| self.cell(row, column))
    }

    /// A row's cells that are not empty.
    pub fn filled(&self, row: RowId) -> impl Iterator<Item = &str> + Clone {
        self.cells(row).filter(|cell| !cell.is_empty())
    }

    pub fn origin(&self, row: RowId) -> Origin {
        self.rows[row].1
    }

    /// A row's place, as a message names it.
    pub fn place(&self, row: RowId) -> String {
        let Origin { sheet, line } = self.origin(row);
        match self.sheets.get(sheet) {
            Some(name) => format!("row {line} of sheet {}", quoted(name)),
            None => format!("line {line}"),
        }
    }
}

pub fn within(count: usize, limit: usize, unit: &str) -> Result<()> {
    if count > limit {
        Err(ReadError::past_limit(limit, unit))
    } else {
        Ok(())
    }
}
