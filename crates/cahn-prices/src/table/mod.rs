//! The table within a grid: its columns, its rows, and which of them to read.
//!
//! | step | module |
//! |---|---|
//! | cut each sheet into blocks, each with its header and data | `blocks`, `frame`, `header` |
//! | choose a table, and join its parts | `part`, `choice` |
//! | judge what each column holds | `column`, `publisher` |
//! | lay it out with one price to a row | `captions`, `wide` |
//! | choose rows and columns, and read their numbers | `select`, `row_kinds`, `price`, `values` |

mod blocks;
mod captions;
mod choice;
mod column;
mod frame;
mod header;
mod part;
mod price;
mod publisher;
mod row_kinds;
mod select;
mod values;
mod wide;

use std::fmt::Display;

use cahn_text::quoted;
use choice::Chosen;
pub(crate) use column::{Column, Kind};
use header::Heading;
use publisher::Publisher;
pub(crate) use select::Selection;
pub(crate) use values::{Numbers, Place, Values};

use crate::cell::{Name, Slot, Stamp, Times};
use crate::error::{ReadError, Result, counted, listed};
use crate::options::ReadOptions;
use crate::source::{Grid, Origin, RowId};

/// A refusal offers the values of no more columns than this.
const MOST_WAYS_TO_CHOOSE: usize = 3;

pub(crate) struct Table {
    grid: Grid,
    /// The rows of data, in the file's order.
    rows: Vec<RowId>,
    /// Where each part of the table starts, and its title.
    part_titles: Vec<(Origin, String)>,
    pub columns: Vec<Column>,
    /// The lines above the header.
    pub titles: Vec<String>,
    pub publisher: &'static Publisher,
}

impl Table {
    /// Finds the table. Selections that name a sheet or a table are used up.
    pub fn find(grid: Grid, options: &mut ReadOptions, notes: &mut Vec<String>) -> Result<Self> {
        let Chosen {
            mut frame,
            part_titles,
        } = choice::choose(&grid, &mut options.select, options.content, notes)?;
        if let Some(&first) = frame.passed_over.first() {
            let count = counted(frame.passed_over.len(), "row");
            notes.push(format!(
                "passed over {count} of remarks or totals, from {}",
                grid.place(first)
            ));
        }
        let publisher = Publisher::recognise(&frame.headings, &frame.titles);
        if !publisher.name.is_empty() {
            notes.push(format!("the layout of {}", publisher.name));
        }
        publisher.name_columns(&mut frame.headings);
        let table = Self {
            columns: Column::classify(&grid, &frame.rows, &frame.headings),
            grid,
            rows: frame.rows,
            part_titles,
            titles: frame.titles,
            publisher,
        };
        let table = captions::add_dates(table, &mut options.select, notes)?;
        wide::lengthen(table, options, notes)
    }

    /// The same file's table, laid out again in a grid that holds nothing but data.
    fn reshaped(self, grid: Grid, headings: &[Heading]) -> Self {
        let rows: Vec<RowId> = grid.rows().collect();
        Self {
            columns: Column::classify(&grid, &rows, headings),
            grid,
            rows,
            ..self
        }
    }

    pub fn cell(&self, row: RowId, column: &Column) -> &str {
        self.grid.cell(row, column.index)
    }

    /// A cell's time, and its end if it is a range.
    pub fn times(&self, row: RowId, column: &Column) -> Option<Times> {
        column.spelling().parse(self.cell(row, column))
    }

    /// A cell's time, or the start of its range.
    pub fn stamp(&self, row: RowId, column: &Column) -> Option<Stamp> {
        column.spelling().start(self.cell(row, column))
    }

    pub fn place(&self, row: RowId) -> String {
        self.grid.place(row)
    }

    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Column> + Clone {
        self.columns
            .iter()
            .filter(move |column| column.kind == kind)
    }

    /// The highest number in a column of numbered hours or periods.
    pub fn highest(&self, column: &Column) -> i64 {
        let slots = self
            .rows
            .iter()
            .filter_map(|&row| Slot::parse(self.cell(row, column)));
        slots.map(|slot| slot.number).max().unwrap_or(0)
    }

    /// The value that a column holds in every row.
    pub fn sole_value(&self, column: &Column) -> Option<&str> {
        self.sole_value_in(column, &self.rows)
    }

    /// The value that a column holds in all of some rows.
    pub fn sole_value_in(&self, column: &Column, rows: &[RowId]) -> Option<&str> {
        let mut values = rows.iter().map(|&row| self.cell(row, column));
        let first = values.next()?;
        values.all(|value| value == first).then_some(first)
    }

    /// An error about one cell. The complaint follows the cell's text and column.
    pub fn fault(&self, row: RowId, column: &Column, complaint: impl Display) -> ReadError {
        let text = quoted(self.cell(row, column));
        let title = quoted(&column.title);
        ReadError::at(
            self.place(row),
            format_args!("{text} in {title} {complaint}"),
        )
    }

    /// The selections that would keep only one of two rows, if there are any.
    pub fn how_to_tell_apart(&self, one: RowId, other: RowId) -> Option<String> {
        let differs = |column: &&Column| {
            Name::new(self.cell(one, column)) != Name::new(self.cell(other, column))
        };
        let labels = self.columns.iter().filter(|column| column.is_label());
        let differing = labels.filter(differs).take(MOST_WAYS_TO_CHOOSE);
        let mut ways: Vec<String> = differing
            .map(|column| self.choices(column, &self.rows))
            .collect();
        if self.grid.origin(one).sheet != self.grid.origin(other).sheet {
            let sheets = listed(self.rows.iter().map(|&row| self.grid.sheet_name(row)));
            ways.push(format!(
                "the {} are {sheets}",
                self.grid.format.sheets_are_called()
            ));
        } else if self.part_title(one) != self.part_title(other) {
            let titles = listed(self.part_titles.iter().map(|(_, title)| title));
            ways.push(format!("the tables are titled {titles}"));
        }
        (!ways.is_empty())
            .then(|| format!("choose one series with `--select`: {}", ways.join("; ")))
    }

    fn part_title(&self, row: RowId) -> &str {
        let origin = self.grid.origin(row);
        let part = self.part_titles.iter().rfind(|(start, _)| *start <= origin);
        part.map_or("", |(_, title)| title)
    }

    /// The values that a column holds in some rows, as a message offers them.
    pub fn choices(&self, column: &Column, rows: &[RowId]) -> String {
        let values = rows.iter().map(|&row| self.cell(row, column));
        let mut choices = format!("{} holds {}", quoted(&column.title), listed(values.clone()));
        if values.clone().any(str::is_empty) {
            choices += &format!(
                ", or nothing, which is {}",
                quoted(&format!("{}=", column.title))
            );
        }
        choices
    }
}

/// The titles of some columns, as a message lists them.
pub(crate) fn titles<'a>(columns: impl IntoIterator<Item = &'a Column>) -> String {
    listed(columns.into_iter().map(|column| &column.title))
}
