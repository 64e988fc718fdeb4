//! CSV and its dialects.

use std::borrow::Cow;

use csv::{ReaderBuilder, StringRecord};

use super::grid::{Format, Grid, Origin, RowId};
use crate::cell::{is_number, is_time, is_time_or_contract};
use crate::error::{ReadError, Result};
use crate::limits::{MAX_CELLS, within};

#[derive(Clone, Copy)]
struct Separator {
    byte: u8,
    name: &'static str,
}

impl Separator {
    const COMMA: Self = Self::new(b',', "commas");

    const fn new(byte: u8, name: &'static str) -> Self {
        Self { byte, name }
    }
}

/// On equal evidence the later one wins: a comma may be a decimal mark, and a space part of a name.
const SEPARATORS: [Separator; 5] = [
    Separator::new(b' ', "spaces"),
    Separator::COMMA,
    Separator::new(b'|', "bars"),
    Separator::new(b';', "semicolons"),
    Separator::new(b'\t', "tabs"),
];
const SAMPLE_LINES: usize = 200;
const SAMPLE_BYTES: usize = 1 << 20;

/// How well a separator fits a sample. The first count matters most.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Evidence {
    rows_with_time_and_number: usize,
    rows_with_number: usize,
}

pub fn read(text: &str, encoding: &str, notes: &mut Vec<String>) -> Result<Grid> {
    let text = with_line_feeds(text);
    let sample = sample(&text);
    let separator = declared_separator(sample).unwrap_or_else(|| likeliest_separator(sample));
    notes.push(format!("{encoding} text, separated by {}", separator.name));
    let grid = split(&text, separator.byte)?;
    check_quotes(&grid, separator.byte)?;
    Ok(grid)
}

/// Gives a line feed to lines that end with a carriage return alone. Other text is not copied.
fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if text.matches('\r').count() == text.matches("\r\n").count() {
        return text.into();
    }
    text.replace("\r\n", "\n").replace('\r', "\n").into()
}

fn sample(text: &str) -> &str {
    let lines = text.split_inclusive('\n').take(SAMPLE_LINES);
    let length: usize = lines.map(str::len).sum();
    &text[..text.floor_char_boundary(length.min(SAMPLE_BYTES))]
}

/// Excel's `sep=;` line.
fn declared_separator(text: &str) -> Option<Separator> {
    let (key, value) = text.lines().next()?.trim_matches('"').split_once('=')?;
    let declared = value
        .bytes()
        .next()
        .filter(|_| key.eq_ignore_ascii_case("sep"))?;
    SEPARATORS
        .into_iter()
        .find(|separator| separator.byte == declared)
}

fn likeliest_separator(sample: &str) -> Separator {
    let best = SEPARATORS
        .into_iter()
        .max_by_key(|separator| evidence(sample, separator.byte));
    best.unwrap_or(Separator::COMMA)
}

fn evidence(sample: &str, separator: u8) -> Evidence {
    let mut evidence = Evidence::default();
    let Ok(grid) = split(sample, separator) else {
        // A separator that splits past a limit is better than none, so that the limit is reported.
        evidence.rows_with_number = 1;
        return evidence;
    };
    for row in grid
        .rows()
        .filter(|&row| is_split_cleanly(&grid, row, separator))
    {
        let has_time = grid.cells(row).any(is_time_or_contract);
        evidence.rows_with_time_and_number += usize::from(has_time);
        evidence.rows_with_number += 1;
    }
    evidence
}

/// Whether a row has a number among several cells, and no cell holds a likelier separator.
fn is_split_cleanly(grid: &Grid, row: RowId, separator: u8) -> bool {
    let likelier: &[char] = if separator == b' ' {
        &[';', '\t', ',', '|']
    } else {
        &[';', '\t']
    };
    grid.width(row) > 1
        && grid.cells(row).any(is_number)
        && !grid.cells(row).any(|cell| cell.contains(likelier))
}

fn split(text: &str, separator: u8) -> Result<Grid> {
    let mark = char::from(separator);
    let separators = text.matches(mark).count();
    let lines = text.matches('\n').count() + 1;
    // The parser holds a whole row before the grid can refuse it.
    within(separators, MAX_CELLS, "cells")?;
    let mut grid = Grid::new(Format::Delimited(separator));
    grid.reserve(lines, separators + lines, text.len());

    // The parser sees a quote only straight after the separator.
    let spaced_quote = format!("{mark} \"");
    let text: Cow<str> = if text.contains(&spaced_quote) {
        text.replace(&spaced_quote, &format!("{mark}\"")).into()
    } else {
        text.into()
    };
    let mut reader = ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    loop {
        let line = next_line(&text, reader.position());
        let has_record = reader.read_record(&mut record);
        if !has_record.map_err(|error| ReadError::at_line(line, error))? {
            return Ok(grid);
        }
        // A run of spaces is one separator.
        let cells = record
            .iter()
            .filter(|cell| separator != b' ' || !cell.is_empty());
        grid.push(Origin::new(0, line), cells)?;
    }
}

/// The line of the next record. The parser stands before the line ends that it is about to skip.
fn next_line(text: &str, position: &csv::Position) -> usize {
    let rest = text
        .as_bytes()
        .get(position.byte() as usize..)
        .unwrap_or_default();
    let line_ends = rest.iter().take_while(|byte| matches!(byte, b'\r' | b'\n'));
    position.line() as usize + line_ends.filter(|&&byte| byte == b'\n').count()
}

/// A quote that is never closed takes the rows below it into one cell.
fn check_quotes(grid: &Grid, separator: u8) -> Result<()> {
    let mark = char::from(separator);
    for row in grid.rows() {
        let long_cells = grid.cells(row).filter(|cell| cell.contains('\n'));
        let mut later_lines = long_cells.flat_map(|cell| cell.lines().skip(1));
        if later_lines.any(|line| line.contains(mark) && line.split(mark).any(is_time)) {
            let complaint = "a quote opens here and takes in the rows below; close it";
            return Err(ReadError::at(grid.place(row), complaint));
        }
    }
    Ok(())
}
