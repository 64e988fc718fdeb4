//! xlsx workbooks.

use std::borrow::Cow;
use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use chrono::{NaiveDate, TimeDelta};

use super::damaged;
use super::grid::{Grid, MAX_COLUMNS, Origin, within};
use crate::cell::unambiguous;
use crate::error::Result;

const MAX_SHEETS: usize = 1000;

/// Reads every visible sheet. Cells are streamed, since a sheet's declared extent may be vast and empty.
pub fn read(bytes: &[u8], notes: &mut Vec<String>) -> Result<Grid> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().iter();
    let shown = sheets.filter(|sheet| {
        sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
    });
    let names: Vec<String> = shown.map(|sheet| sheet.name.clone()).collect();
    within(names.len(), MAX_SHEETS, "sheets")?;
    let mut grid = Grid::default();
    for (sheet, name) in names.iter().enumerate() {
        let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
        let (mut line, mut cells) = (0, Vec::<Cow<str>>::new());
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            let (row, column) = cell.get_position();
            let (row, column) = (row as usize + 1, column as usize);
            if row != line {
                grid.push(Origin { sheet, line }, cells.iter().map(AsRef::as_ref))?;
                cells.clear();
                line = row;
            }
            let text = as_text(cell.get_value());
            if !text.is_empty() {
                within(column + 1, MAX_COLUMNS, "columns")?;
                cells.resize(cells.len().max(column + 1), Cow::default());
                cells[column] = text;
            }
        }
        grid.push(Origin { sheet, line }, cells.iter().map(AsRef::as_ref))?;
    }
    grid.sheets = names;
    notes.push("an xlsx workbook".to_owned());
    Ok(grid)
}

/// Shared strings are borrowed, since any number of cells may refer to one that is long.
fn as_text<'a>(value: &DataRef<'a>) -> Cow<'a, str> {
    Cow::Owned(match value {
        DataRef::SharedString(text) => return Cow::Borrowed(text),
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => unambiguous(*number),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::DateTime(time) => time_as_text(time).unwrap_or_else(|| "#DATE!".to_owned()),
    })
}

/// Rounds to the second, since times that were filled down by adding a fraction of a day drift.
fn time_as_text(time: &ExcelDateTime) -> Option<String> {
    let days = time.as_f64();
    if (0.0..1.5).contains(&days) {
        let seconds = (days * 86_400.0).round() as u32;
        return Some(format!(
            "{:02}:{:02}:{:02}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60
        ));
    }
    let (year, month, day, ..) = (1.5..200_000.0)
        .contains(&days)
        .then(|| time.to_ymd_hms_milli())?;
    let midnight =
        NaiveDate::from_ymd_opt(year.into(), month.into(), day.into())?.and_hms_opt(0, 0, 0)?;
    Some((midnight + TimeDelta::seconds((days.fract() * 86_400.0).round() as i64)).to_string())
}
