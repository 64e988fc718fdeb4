//! Rows of trimmed text, each knowing where in the file it stood.

use std::ops::Range;

use cahn_text::quoted;

use crate::cell::plain;
use crate::error::{ReadError, Result};
use crate::limits::{MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_SHEETS, MAX_TEXT_BYTES, within};

/// A row's position in its grid.
pub type RowId = u32;

/// Where a row stood in the file.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct Origin {
    pub sheet: u16,
    /// From 1. A header that the format implies has none, and is line 0.
    pub line: u32,
}

impl Origin {
    /// The limits on sheets and on a file's size keep both numbers in range.
    pub fn new(sheet: usize, line: usize) -> Self {
        debug_assert!(sheet <= MAX_SHEETS);
        Self {
            sheet: sheet as u16,
            line: u32::try_from(line).unwrap_or(u32::MAX),
        }
    }

    /// Whether this is a header that the format implies.
    pub fn is_implied(self) -> bool {
        self.line == 0
    }
}

/// What a grid was made from.
#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    /// Text with this separator.
    Delimited(u8),
    Workbook,
    Xml,
    /// Each list in the document is a sheet.
    Json,
    Parquet,
}

impl Format {
    /// What a message calls a grid's sheets.
    pub fn sheets_are_called(self) -> &'static str {
        if self == Self::Json {
            "lists"
        } else {
            "sheets"
        }
    }
}

/// The cells lie end to end in one string, so a grid takes little more room than its text.
pub struct Grid {
    pub format: Format,
    /// The names of a workbook's sheets, or of a JSON document's lists.
    pub sheets: Vec<String>,
    text: String,
    cell_ends: Vec<u32>,
    rows: Vec<Row>,
}

struct Row {
    first_cell: u32,
    line: u32,
    width: u16,
    sheet: u16,
}

impl Grid {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            sheets: Vec::new(),
            text: String::new(),
            cell_ends: Vec::new(),
            rows: Vec::new(),
        }
    }

    /// An empty grid for the same file.
    pub fn emptied(&self) -> Self {
        Self {
            sheets: self.sheets.clone(),
            ..Self::new(self.format)
        }
    }

    /// Makes room at once, since growing by steps would need the old room and the new together.
    pub fn reserve(&mut self, rows: usize, cells: usize, text_bytes: usize) {
        self.rows.reserve_exact(rows.min(MAX_ROWS + 1));
        self.cell_ends
            .reserve_exact(cells.min(MAX_CELLS + MAX_COLUMNS));
        self.text.reserve_exact(text_bytes.min(MAX_TEXT_BYTES));
    }

    /// Adds a row, unless all its cells are empty.
    pub fn push(
        &mut self,
        origin: Origin,
        cells: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<()> {
        let first_cell = self.cell_ends.len();
        let first_byte = self.text.len();
        for cell in cells {
            let cell = plain(cell.as_ref());
            if self.text.len() + cell.len() > MAX_TEXT_BYTES {
                return Err(ReadError::past_limit(MAX_TEXT_BYTES >> 20, "MiB of text"));
            }
            self.text.push_str(cell.trim());
            self.cell_ends.push(self.text.len() as u32);
            within(self.cell_ends.len() - first_cell, MAX_COLUMNS, "columns")?;
        }
        if self.text.len() == first_byte {
            self.cell_ends.truncate(first_cell);
            return Ok(());
        }
        self.rows.push(Row {
            first_cell: first_cell as u32,
            line: origin.line,
            width: (self.cell_ends.len() - first_cell) as u16,
            sheet: origin.sheet,
        });
        within(self.cell_ends.len(), MAX_CELLS, "cells")?;
        within(self.rows.len(), MAX_ROWS, "rows")
    }

    /// Orders rows that were added out of turn by their sheet and line.
    pub fn sort(&mut self) {
        self.rows.sort_unstable_by_key(|row| (row.sheet, row.line));
    }

    pub fn rows(&self) -> Range<RowId> {
        0..self.rows.len() as RowId
    }

    /// The rows of each sheet that has any.
    pub fn rows_by_sheet(&self) -> impl Iterator<Item = Range<RowId>> {
        let mut end = 0;
        self.rows
            .chunk_by(|one, next| one.sheet == next.sheet)
            .map(move |rows| {
                let start = end;
                end += rows.len() as RowId;
                start..end
            })
    }

    pub fn width(&self, row: RowId) -> usize {
        self.rows[row as usize].width.into()
    }

    /// A cell's text, which is empty past the row's end.
    pub fn cell(&self, row: RowId, column: usize) -> &str {
        let row = &self.rows[row as usize];
        if column >= usize::from(row.width) {
            return "";
        }
        let cell = row.first_cell as usize + column;
        let start = if cell == 0 {
            0
        } else {
            self.cell_ends[cell - 1]
        };
        &self.text[start as usize..self.cell_ends[cell] as usize]
    }

    pub fn cells(&self, row: RowId) -> impl Iterator<Item = &str> + Clone {
        (0..self.width(row)).map(move |column| self.cell(row, column))
    }

    /// A row's cells that are not empty.
    pub fn filled(&self, row: RowId) -> impl Iterator<Item = &str> + Clone {
        self.cells(row).filter(|cell| !cell.is_empty())
    }

    /// A row's cells, with `separator` between them.
    pub fn line(&self, row: RowId, separator: &str) -> String {
        self.filled(row).collect::<Vec<_>>().join(separator)
    }

    pub fn origin(&self, row: RowId) -> Origin {
        let Row { sheet, line, .. } = self.rows[row as usize];
        Origin { sheet, line }
    }

    /// The name of a row's sheet, which is empty in a format that has none.
    pub fn sheet_name(&self, row: RowId) -> &str {
        let name = self.sheets.get(usize::from(self.origin(row).sheet));
        name.map_or("", String::as_str)
    }

    /// A row's place, as a message names it.
    pub fn place(&self, row: RowId) -> String {
        let line = self.origin(row).line;
        let sheet = self.sheet_name(row);
        match self.format {
            Format::Delimited(_) | Format::Xml => format!("line {line}"),
            Format::Workbook => format!("row {line} of sheet {}", quoted(sheet)),
            Format::Json => format!("record {line} of {}", quoted(sheet)),
            Format::Parquet => format!("row {line}"),
        }
    }
}
