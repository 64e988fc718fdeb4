//! Chooses among a workbook's sheets, and joins those that continue one table.

use cahn_text::quoted;

use super::column::Column;
use super::frame::Frame;
use crate::cell::Name;
use crate::error::{ReadError, Result, listed};
use crate::source::{Grid, RowId};

pub fn frame(grid: &Grid, select: &mut Vec<String>, notes: &mut Vec<String>) -> Result<Frame> {
    let mut frames = Vec::new();
    let rows: Vec<RowId> = grid.rows().collect();
    for sheet in rows.chunk_by(|&one, &next| grid.origin(one).sheet == grid.origin(next).sheet) {
        let name = grid
            .sheets
            .get(grid.origin(sheet[0]).sheet)
            .map_or("", String::as_str);
        frames.extend(
            Frame::find(grid, sheet[0]..sheet[0] + sheet.len())?.map(|frame| (name, frame)),
        );
    }
    if frames.len() > 1 {
        frames.retain(|(_, frame)| {
            Column::classify(grid, &frame.rows, &frame.headings)
                .iter()
                .any(Column::is_time)
        });
    }
    let names =
        |wanted: &str, sheet: &str| !sheet.is_empty() && Name::new(wanted) == Name::new(sheet);
    if let Some(position) = select
        .iter()
        .position(|wanted| frames.iter().any(|(sheet, _)| names(wanted, sheet)))
    {
        frames.retain(|(sheet, _)| names(&select[position], sheet));
        // A sheet is often named after one of its series, which the name must then go on to select.
        if !frames
            .iter()
            .any(|(_, frame)| mentions(grid, frame, &select[position]))
        {
            select.remove(position);
        }
    }
    let sheets = listed(frames.iter().map(|&(sheet, _)| sheet));
    let mut frames = frames.into_iter().map(|(_, frame)| frame);
    let mut joined = frames.next().ok_or_else(|| no_table(grid))?;
    for frame in frames {
        if !header(&frame).eq(header(&joined)) {
            let message = format_args!(
                "the sheets {sheets} have different columns; choose one with `--select`"
            );
            return Err(ReadError::new(message));
        }
        joined.rows.extend(frame.rows);
        joined.passed_over.extend(frame.passed_over);
    }
    if !sheets.is_empty() {
        notes.push(format!("sheets read: {sheets}"));
    }
    Ok(joined)
}

fn no_table(grid: &Grid) -> ReadError {
    let example = grid.rows().take(10).next_back().map(|row| {
        format!(
            " ({} reads {})",
            grid.place(row),
            quoted(&grid.filled(row).collect::<Vec<_>>().join(", "))
        )
    });
    let example = example.unwrap_or_default();
    ReadError::new(format_args!(
        "no row holds both a time and a price{example}; write rows like `2025-01-31T13:00Z,81.5`"
    ))
}

fn header(frame: &Frame) -> impl Iterator<Item = (usize, Name)> {
    let names = frame
        .headings
        .iter()
        .map(|heading| Name::new(&format!("{} {}", heading.title, heading.detail)));
    names
        .enumerate()
        .filter(|(_, name)| !name.joined().is_empty())
}

fn mentions(grid: &Grid, frame: &Frame, wanted: &str) -> bool {
    let name = Name::new(wanted);
    let is_value =
        |cell: &str| cell.eq_ignore_ascii_case(wanted) && cell.contains(char::is_alphabetic);
    header(frame).any(|(_, heading)| heading.contains(&name))
        || frame.rows.iter().any(|&row| grid.cells(row).any(is_value))
}
