//! Excel's workbooks: xlsx, and the older xls.

use std::borrow::Cow;
use std::io::Cursor;

use calamine::{
    Data, DataRef, ExcelDateTime, Reader, Sheet, SheetType, SheetVisible, Xls, XlsError,
    XlsOptions, Xlsx,
};
use chrono::{NaiveDate, TimeDelta};

use super::grid::{Format, Grid, Origin};
use crate::calendar::{DAY, time_of_day_text};
use crate::cell::unambiguous;
use crate::error::{ReadError, Result};
use crate::limits::{MAX_COLUMNS, MAX_SHEETS, MAX_XLS_CELLS, within};

/// A time below this many days is a time of day, which may run a little past 24:00.
const FIRST_DATE: f64 = 1.5;
/// A day in the 25th century.
const LAST_DATE: f64 = 200_000.0;

/// Reads every visible sheet. Cells are streamed, since a sheet's extent may be vast and empty.
pub fn read_xlsx(bytes: &[u8], notes: &mut Vec<String>) -> Result<Grid> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(ReadError::damaged)?;
    let mut grid = Grid::new(Format::Workbook);
    let names = visible_names(workbook.sheets_metadata())?;
    for (sheet, name) in names.iter().enumerate() {
        let mut cells = workbook
            .worksheet_cells_reader(name)
            .map_err(ReadError::damaged)?;
        let mut row = OpenRow::new(sheet);
        while let Some(cell) = cells.next_cell().map_err(ReadError::damaged)? {
            let (line, column) = cell.get_position();
            row.set(
                &mut grid,
                line as usize + 1,
                column as usize,
                streamed_text(cell.get_value()),
            )?;
        }
        row.close(&mut grid)?;
    }
    grid.sheets = names;
    notes.push("an xlsx workbook".to_owned());
    Ok(grid)
}

pub fn read_xls(bytes: &[u8], notes: &mut Vec<String>) -> Result<Grid> {
    let mut options = XlsOptions::default();
    options.max_cells = MAX_XLS_CELLS;
    let mut workbook = Xls::new_with_options(Cursor::new(bytes), options).map_err(xls_refusal)?;
    let mut grid = Grid::new(Format::Workbook);
    let names = visible_names(workbook.sheets_metadata())?;
    for (sheet, name) in names.iter().enumerate() {
        let range = workbook.worksheet_range(name).map_err(xls_refusal)?;
        let (top, left) = range.start().unwrap_or_default();
        let mut row = OpenRow::new(sheet);
        for (line, column, value) in range.used_cells() {
            row.set(
                &mut grid,
                top as usize + line + 1,
                left as usize + column,
                held_text(value),
            )?;
        }
        row.close(&mut grid)?;
    }
    grid.sheets = names;
    notes.push("an xls workbook".to_owned());
    Ok(grid)
}

fn xls_refusal(error: XlsError) -> ReadError {
    match error {
        XlsError::CellLimitExceeded { .. } => ReadError::past_limit(MAX_XLS_CELLS, "cells in xls"),
        // An xlsx workbook with a password is wrapped in the container of xls.
        error => ReadError::new(format_args!(
            "{}, as xlsx with no password",
            ReadError::damaged(format_args!("as an xls workbook: {error}"))
        )),
    }
}

fn visible_names(sheets: &[Sheet]) -> Result<Vec<String>> {
    within(sheets.len(), MAX_SHEETS, "sheets")?;
    let visible = sheets.iter().filter(|sheet| {
        sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
    });
    Ok(visible.map(|sheet| sheet.name.clone()).collect())
}

/// The row that cells are arriving for.
struct OpenRow<'a> {
    sheet: usize,
    line: usize,
    cells: Vec<Cow<'a, str>>,
}

impl<'a> OpenRow<'a> {
    fn new(sheet: usize) -> Self {
        Self {
            sheet,
            line: 0,
            cells: Vec::new(),
        }
    }

    fn set(
        &mut self,
        grid: &mut Grid,
        line: usize,
        column: usize,
        text: Cow<'a, str>,
    ) -> Result<()> {
        if line != self.line {
            self.close(grid)?;
            self.line = line;
        }
        if text.is_empty() {
            return Ok(());
        }
        within(column + 1, MAX_COLUMNS, "columns")?;
        if column >= self.cells.len() {
            self.cells.resize(column + 1, Cow::default());
        }
        self.cells[column] = text;
        Ok(())
    }

    fn close(&mut self, grid: &mut Grid) -> Result<()> {
        grid.push(Origin::new(self.sheet, self.line), self.cells.drain(..))
    }
}

/// Shared strings are borrowed, since any number of cells may refer to one that is long.
fn streamed_text<'a>(value: &DataRef<'a>) -> Cow<'a, str> {
    match value {
        DataRef::SharedString(text) => Cow::Borrowed(text),
        other => held_text(&Data::from(other.clone())).into_owned().into(),
    }
}

fn held_text(value: &Data) -> Cow<'_, str> {
    match value {
        Data::Empty => "".into(),
        Data::Int(number) => number.to_string().into(),
        Data::Float(number) => unambiguous(*number).into(),
        Data::Bool(flag) => flag.to_string().into(),
        Data::Error(error) => error.to_string().into(),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => text.into(),
        Data::DateTime(time) => time_text(time).map_or("#DATE!".into(), Cow::Owned),
    }
}

/// Rounds to the second, since times that were filled down by adding a fraction of a day drift.
fn time_text(time: &ExcelDateTime) -> Option<String> {
    let days = time.as_f64();
    if (0.0..FIRST_DATE).contains(&days) {
        return Some(time_of_day_text((days * DAY as f64).round() as i64));
    }
    if !(FIRST_DATE..LAST_DATE).contains(&days) {
        return None;
    }
    let (year, month, day, ..) = time.to_ymd_hms_milli();
    let midnight =
        NaiveDate::from_ymd_opt(year.into(), month.into(), day.into())?.and_hms_opt(0, 0, 0)?;
    let clock = TimeDelta::seconds((days.fract() * DAY as f64).round() as i64);
    Some((midnight + clock).to_string())
}
