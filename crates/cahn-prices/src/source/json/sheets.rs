//! Gathers records into sheets, one for each list, with a column for each name that occurs.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::cell::{Name, Spelling, has_date, is_time, words};
use crate::error::Result;
use crate::limits::{MAX_COLUMNS, MAX_SHEETS, within};
use crate::source::grid::{Format, Grid, Origin};

/// A named value of a record.
#[derive(Clone)]
pub struct Field<'a> {
    pub name: String,
    pub text: Cow<'a, str>,
}

pub struct Sheets {
    grid: Grid,
    sheets: Vec<Sheet>,
    by_path: FxHashMap<String, usize>,
}

#[derive(Default)]
struct Sheet {
    header: Vec<String>,
    /// The column of each name. A name that the sheet does not take from its context has none.
    columns: FxHashMap<String, Option<usize>>,
    records: usize,
    /// Whether its first record has a date of its own.
    is_dated: bool,
}

impl Sheets {
    pub fn new() -> Self {
        Self {
            grid: Grid::new(Format::Json),
            sheets: Vec::new(),
            by_path: FxHashMap::default(),
        }
    }

    /// Adds a record to the list at `path`. The `context` is what the objects around it say.
    pub fn push_record(&mut self, path: &str, own: &[Field], context: &[Field]) -> Result<()> {
        if own.is_empty() {
            return Ok(());
        }
        let index = self.sheet_at(path)?;
        let sheet = &mut self.sheets[index];
        if sheet.records == 0 {
            sheet.is_dated = own.iter().any(is_dated);
        }
        let mut cells = vec![""; sheet.header.len()];
        for field in own {
            let column = sheet.own_column(&field.name)?;
            cells.resize(sheet.header.len(), "");
            cells[column] = &field.text;
        }
        // What a record says of itself outranks its context, and a nearer object a further one.
        for field in context.iter().rev() {
            let column = sheet.context_column(field)?;
            cells.resize(sheet.header.len(), "");
            let is_own = || own.iter().any(|other| other.name == field.name);
            if let Some(column) = column.filter(|&column| cells[column].is_empty() && !is_own()) {
                cells[column] = &field.text;
            }
        }
        sheet.records += 1;
        self.grid.push(Origin::new(index, sheet.records), cells)
    }

    /// Adds a list of values that have no names.
    pub fn push_row(
        &mut self,
        path: &str,
        cells: impl Iterator<Item = impl AsRef<str>>,
    ) -> Result<()> {
        let index = self.sheet_at(path)?;
        self.sheets[index].records += 1;
        self.grid
            .push(Origin::new(index, self.sheets[index].records), cells)
    }

    /// Puts each sheet's header above its records.
    pub fn finish(mut self) -> Result<Grid> {
        for (index, sheet) in self.sheets.iter().enumerate() {
            self.grid.push(Origin::new(index, 0), &sheet.header)?;
        }
        self.grid.sort();
        Ok(self.grid)
    }

    fn sheet_at(&mut self, path: &str) -> Result<usize> {
        if let Some(&index) = self.by_path.get(path) {
            return Ok(index);
        }
        let index = self.sheets.len();
        within(index + 1, MAX_SHEETS, "lists")?;
        self.by_path.insert(path.to_owned(), index);
        self.sheets.push(Sheet::default());
        self.grid.sheets.push(
            if path.is_empty() {
                super::TOP_LEVEL
            } else {
                path
            }
            .to_owned(),
        );
        Ok(index)
    }
}

impl Sheet {
    fn own_column(&mut self, name: &str) -> Result<usize> {
        if let Some(&Some(column)) = self.columns.get(name) {
            return Ok(column);
        }
        let column = self.header.len();
        within(column + 1, MAX_COLUMNS, "columns")?;
        self.header.push(name.to_owned());
        self.columns.insert(name.to_owned(), Some(column));
        Ok(column)
    }

    /// Records with dates of their own take no times from around them, such as the range that was
    /// asked for, other than the time of issue.
    fn context_column(&mut self, field: &Field) -> Result<Option<usize>> {
        if let Some(&column) = self.columns.get(&field.name) {
            return Ok(column);
        }
        if self.is_dated && is_time(&field.text) && !Name::new(&field.name).has(words::ISSUE) {
            self.columns.insert(field.name.clone(), None);
            return Ok(None);
        }
        self.own_column(&field.name).map(Some)
    }
}

fn is_dated(field: &Field) -> bool {
    let is_written_out = has_date(&field.text) || Spelling::Epoch.parse(&field.text).is_some();
    is_written_out && !Name::new(&field.name).has(words::ISSUE)
}
