//! CSV and its dialects.

use std::borrow::Cow;

use csv::{ReaderBuilder, StringRecord};

use super::grid::{Grid, MAX_CELLS, Origin, within};
use crate::cell::{is_number, is_time};
use crate::error::{ReadError, Result};

/// On equal evidence the later one wins: a comma may be a decimal mark, and a space part of a name.
const SEPARATORS: [(u8, &str); 5] = [
    (b' ', "spaces"),
    (b',', "commas"),
    (b'|', "bars"),
    (b';', "semicolons"),
    (b'\t', "tabs"),
];
const SAMPLE_LINES: usize = 200;
const SAMPLE_BYTES: usize = 1 << 20;

pub fn read(text: &str, encoding: &str, notes: &mut Vec<String>) -> Result<Grid> {
    let text = replaced(replaced(text.into(), "\r\n", "\n"), "\r", "\n");
    let sample_bytes = text
        .split_inclusive('\n')
        .take(SAMPLE_LINES)
        .map(str::len)
        .sum::<usize>();
    let sample = &text[..text.floor_char_boundary(sample_bytes.min(SAMPLE_BYTES))];
    let (separator, name) = declared_separator(sample)
        .or_else(|| {
            SEPARATORS
                .into_iter()
                .max_by_key(|&(separator, _)| evidence(sample, separator))
        })
        .unwrap_or(SEPARATORS[1]);
    notes.push(format!("{encoding} text, separated by {name}"));
    split(&text, separator)
}

fn replaced<'a>(text: Cow<'a, str>, old: &str, new: &str) -> Cow<'a, str> {
    if text.contains(old) {
        text.replace(old, new).into()
    } else {
        text
    }
}

/// Excel's `sep=;` line.
fn declared_separator(text: &str) -> Option<(u8, &'static str)> {
    let (key, value) = text.lines().next()?.trim_matches('"').split_once('=')?;
    let declared = value
        .bytes()
        .next()
        .filter(|_| key.eq_ignore_ascii_case("sep"))?;
    SEPARATORS
        .into_iter()
        .find(|&(separator, _)| separator == declared)
}

/// How well a separator fits: the rows that it splits into a time and a number, then those that it splits at all.
fn evidence(sample: &str, separator: u8) -> (usize, usize) {
    // A separator that splits past a limit is better than none, so that the limit is what gets reported.
    let Ok(grid) = split_unchecked(sample, separator) else {
        return (0, 1);
    };
    let with_numbers = || {
        grid.rows()
            .filter(|&row| grid.width(row) > 1 && grid.cells(row).any(is_number))
    };
    let is_clean = |cell: &str| {
        !cell.contains([';', '\t']) && (separator != b' ' || !cell.contains([',', '|']))
    };
    let clean = || with_numbers().filter(|&row| grid.cells(row).all(is_clean));
    (
        clean().filter(|&row| grid.cells(row).any(is_time)).count(),
        clean().count(),
    )
}

fn split(text: &str, separator: u8) -> Result<Grid> {
    // The parser holds a whole row before the grid can refuse it.
    within(
        text.bytes().filter(|&byte| byte == separator).count(),
        MAX_CELLS,
        "cells",
    )?;
    let grid = split_unchecked(text, separator)?;
    // A quote that is never closed takes the rows below it into one cell.
    let is_row = |line: &str| {
        line.contains(char::from(separator)) && line.split(char::from(separator)).any(is_time)
    };
    let holds_rows = |cell: &str| cell.contains('\n') && cell.lines().skip(1).any(is_row);
    match grid.rows().find(|&row| grid.cells(row).any(holds_rows)) {
        Some(row) => Err(ReadError::at(
            grid.place(row),
            "a quote opens here and takes in the rows below; close it",
        )),
        None => Ok(grid),
    }
}

fn split_unchecked(text: &str, separator: u8) -> Result<Grid> {
    // The parser sees a quote only straight after the separator.
    let mark = char::from(separator);
    let text = replaced(text.into(), &format!("{mark} \""), &format!("{mark}\""));
    let mut reader = ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut grid = Grid::default();
    grid.separator = Some(separator);
    let mut record = StringRecord::new();
    loop {
        // The reader's position is before any empty lines that it is about to skip.
        let position = reader.position();
        let empty_lines = text
            .bytes()
            .skip(position.byte() as usize)
            .take_while(|&byte| byte == b'\n')
            .count();
        let line = position.line() as usize + empty_lines;
        if !reader
            .read_record(&mut record)
            .map_err(|error| ReadError::at(format_args!("line {line}"), error))?
        {
            return Ok(grid);
        }
        grid.push(
            Origin { sheet: 0, line },
            record
                .iter()
                .filter(|cell| separator != b' ' || !cell.is_empty()),
        )?;
    }
}
