//! From a file's bytes to a grid of text, whatever the format.

mod a44;
mod archive;
mod code_page;
mod delimited;
mod grid;
mod guard;
mod json;
mod parquet;
mod workbook;

use std::borrow::Cow;

pub(crate) use archive::{Archive, Packing, gunzip};
pub(crate) use grid::{Format, Grid, Origin, RowId};
use guard::without_panic;
pub(crate) use json::TOP_LEVEL;

use crate::error::{ReadError, Result};
use crate::limits::Allowance;

const XLS_MARK: &[u8] = b"\xD0\xCF\x11\xE0";
const PARQUET_MARK: &[u8] = b"PAR1";

const REPACK: &str = "an archive of a kind that is not read; unpack it, or use zip or gzip";
/// Formats that people bring and that are not read: where their mark stands, and the mark.
const OTHER_FORMATS: [(usize, &[u8], &str); 9] = [
    (
        0,
        b"%PDF",
        "a PDF document; download the prices as CSV or xlsx",
    ),
    (
        0,
        b"ARROW1",
        "a Feather or Arrow file; save it as Parquet or CSV",
    ),
    (
        0,
        b"PARE",
        "an encrypted Parquet file; save it without encryption",
    ),
    (0, b"7z\xBC\xAF", REPACK),
    (0, b"Rar!", REPACK),
    (0, b"\xFD7zXZ", REPACK),
    (0, b"\x28\xB5\x2F\xFD", REPACK),
    (4, b"1AY&SY", REPACK),
    (257, b"ustar", REPACK),
];

/// Reads a file that is no archive. The content tells the format, since names mislead.
pub(crate) fn read(
    bytes: Cow<[u8]>,
    selected: &[String],
    allowance: &mut Allowance,
    notes: &mut Vec<String>,
) -> Result<Grid> {
    if archive::is_zip(&bytes) {
        Archive::open(&bytes)?.check_unpacked_size(allowance)?;
        without_panic(|| workbook::read_xlsx(&bytes, notes))
    } else if bytes.starts_with(XLS_MARK) {
        without_panic(|| workbook::read_xls(&bytes, notes))
    } else if bytes.starts_with(PARQUET_MARK) {
        without_panic(|| parquet::read(bytes.into_owned(), allowance, notes))
    } else {
        refuse_other_formats(&bytes)?;
        read_text(&bytes, selected, notes)
    }
}

fn refuse_other_formats(bytes: &[u8]) -> Result<()> {
    for (position, mark, format) in OTHER_FORMATS {
        if bytes
            .get(position..)
            .is_some_and(|rest| rest.starts_with(mark))
        {
            return Err(ReadError::new(format_args!("the file is {format}")));
        }
    }
    Ok(())
}

fn read_text(bytes: &[u8], selected: &[String], notes: &mut Vec<String>) -> Result<Grid> {
    let (text, encoding) = code_page::decode(bytes, selected);
    if let Some(document) = json::within_text(&text) {
        return json::read(document, notes);
    }
    match text.trim_start().chars().next() {
        None => Err(ReadError::new(
            "the file is empty; download or export it again",
        )),
        Some('<') => a44::read(&text, notes),
        _ => match text.split_once('\0') {
            Some((before, _)) => Err(ReadError::at_line(
                before.split('\n').count(),
                "a zero byte is not text; remove it, or save the file as CSV or xlsx",
            )),
            None => delimited::read(&text, encoding, notes),
        },
    }
}
