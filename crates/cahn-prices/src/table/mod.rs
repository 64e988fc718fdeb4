//! The table within a grid: its columns, its rows, and which of them to read.

mod captions;
mod column;
mod frame;
mod price;
mod publisher;
mod select;
mod sheets;
mod values;
mod wide;

use cahn_text::quoted;
pub(super) use column::{Column, Kind};
use frame::{Frame, Heading};
pub(super) use publisher::Publisher;
pub(super) use select::Selection;
pub(super) use values::Values;

use super::cell::{Name, Slot};
use super::error::{ReadError, Result, counted, listed};
use super::source::{Grid, RowId};

pub(super) struct Table {
    grid: Grid,
    /// The rows of data, in the file's order.
    rows: Vec<RowId>,
    pub columns: Vec<Column>,
    /// The lines above the header.
    pub titles: Vec<String>,
    pub publisher: &'static Publisher,
}

impl Table {
    /// Finds the table. Selections that name a sheet are used up.
    pub fn find(grid: Grid, select: &mut Vec<String>, notes: &mut Vec<String>) -> Result<Self> {
        let Frame {
            mut headings,
            titles,
            rows,
            passed_over,
        } = sheets::frame(&grid, select, notes)?;
        if let Some(&first) = passed_over.first() {
            let count = counted(passed_over.len(), "row");
            notes.push(format!(
                "passed over {count} of remarks or totals, from {}",
                grid.place(first)
            ));
        }
        let publisher = Publisher::recognise(&headings, &titles);
        if !publisher.name.is_empty() {
            notes.push(format!("the layout of {}", publisher.name));
        }
        for (heading, name) in headings
            .iter_mut()
            .zip(publisher.columns)
            .filter(|(heading, _)| heading.title.is_empty())
        {
            heading.title = (*name).to_owned();
        }
        let columns = Column::classify(&grid, &rows, &headings);
        let table = captions::add_dates(
            Self {
                grid,
                rows,
                columns,
                titles,
                publisher,
            },
            notes,
        )?;
        wide::lengthen(table, notes)
    }

    /// The same file's table, laid out again in a grid that holds nothing but data.
    fn reshaped(self, grid: Grid, headings: Vec<Heading>) -> Self {
        let rows: Vec<RowId> = grid.rows().collect();
        Self {
            columns: Column::classify(&grid, &rows, &headings),
            grid,
            rows,
            ..self
        }
    }

    pub fn cell(&self, row: RowId, column: &Column) -> &str {
        self.grid.cell(row, column.index)
    }

    pub fn place(&self, row: RowId) -> String {
        self.grid.place(row)
    }

    /// The highest number in a column of numbered hours or periods.
    pub fn highest(&self, column: &Column) -> i64 {
        self.rows
            .iter()
            .filter_map(|&row| Slot::parse(self.cell(row, column)))
            .map(|slot| slot.number)
            .max()
            .unwrap_or(0)
    }

    /// The value that a column holds in every row.
    pub fn sole_value(&self, column: &Column) -> Option<&str> {
        let mut values = self.rows.iter().map(|&row| self.cell(row, column));
        values
            .next()
            .filter(|&first| values.all(|value| value == first))
    }

    /// An error about one cell. The complaint follows the cell's text and column.
    pub fn fault(
        &self,
        row: RowId,
        column: &Column,
        complaint: impl std::fmt::Display,
    ) -> ReadError {
        let (text, title) = (quoted(self.cell(row, column)), quoted(&column.title));
        ReadError::at(
            self.place(row),
            format_args!("{text} in {title} {complaint}"),
        )
    }

    /// The selections that would keep only one of two rows, if there are any.
    pub fn how_to_tell_apart(&self, one: RowId, other: RowId) -> Option<String> {
        let sheet = |row| self.grid.origin(row).sheet;
        let differs = |column: &&Column| {
            Name::new(self.cell(one, column)) != Name::new(self.cell(other, column))
        };
        let labels = self
            .columns
            .iter()
            .filter(|column| column.is_label())
            .filter(differs);
        let mut ways: Vec<String> = labels
            .take(3)
            .map(|column| self.choices(column, &self.rows))
            .collect();
        if sheet(one) != sheet(other) {
            let sheets = self
                .rows
                .iter()
                .map(|&row| self.grid.sheets[sheet(row)].as_str());
            ways.push(format!("the sheets are {}", listed(sheets)));
        }
        (!ways.is_empty())
            .then(|| format!("choose one series with `--select`: {}", ways.join("; ")))
    }

    fn choices(&self, column: &Column, rows: &[RowId]) -> String {
        format!(
            "{} holds {}",
            quoted(&column.title),
            listed(rows.iter().map(|&row| self.cell(row, column)))
        )
    }
}

/// The titles of some columns, as a message lists them.
pub(super) fn titles<'a>(columns: impl IntoIterator<Item = &'a Column>) -> String {
    listed(columns.into_iter().map(|column| column.title.as_str()))
}
