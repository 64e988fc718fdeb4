//! From a file's bytes to a grid of text, whatever the format.

mod a44;
mod code_page;
mod delimited;
mod grid;
mod workbook;

use std::io::{self, Cursor, Read};

use cahn_text::{printable, quoted};
pub(super) use grid::{Grid, RowId};
use zip::ZipArchive;

use super::MAX_FILE_BYTES;
use super::error::{ReadError, Result, listed};

const ZIP_MARK: &[u8] = b"PK\x03\x04";
const MAX_ARCHIVE_ENTRIES: usize = 10_000;

/// Formats that people bring and that are not read, by their first bytes.
const OTHER_FORMATS: [(&[u8], &str); 4] = [
    (
        b"\xD0\xCF\x11\xE0",
        "an xls or password-protected workbook; save it as plain xlsx or CSV",
    ),
    (b"\x1F\x8B", "compressed with gzip; unpack it first"),
    (b"PAR1", "a Parquet file; export it as CSV"),
    (
        b"%PDF",
        "a PDF document; download the prices as CSV or xlsx",
    ),
];

/// Tells the format from the content, since names and extensions mislead.
pub(super) fn read(bytes: &[u8], selected: &[String], notes: &mut Vec<String>) -> Result<Grid> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(ReadError::past_limit(MAX_FILE_BYTES >> 20, "MiB"));
    }
    if !bytes.starts_with(ZIP_MARK) {
        return read_text(bytes, selected, notes);
    }
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = checked_names(&mut archive)?;
    let is_data = |name: &&String| !name.ends_with('/') && !name.starts_with("__MACOSX/");
    match names.iter().filter(is_data).collect::<Vec<_>>()[..] {
        _ if names.iter().any(|name| name.ends_with("workbook.xml")) => {
            workbook::read(bytes, notes)
        }
        [name] => {
            notes.push(format!("unpacked {}", quoted(name)));
            let mut unpacked = Vec::new();
            archive
                .by_name(name)
                .map_err(damaged)?
                .read_to_end(&mut unpacked)
                .map_err(damaged)?;
            read_text(&unpacked, selected, notes)
        }
        ref several => Err(ReadError::new(format_args!(
            "this archive is not an xlsx workbook, and holds {}; unpack the one to read, or save it as xlsx or CSV",
            listed(several.iter().map(|name| name.as_str()))
        ))),
    }
}

/// The names in an archive, once it is known to unpack within the limit. The sizes that it declares are not trusted.
fn checked_names(archive: &mut ZipArchive<Cursor<&[u8]>>) -> Result<Vec<String>> {
    grid::within(archive.len(), MAX_ARCHIVE_ENTRIES, "archive entries")?;
    let mut room = MAX_FILE_BYTES as u64;
    let mut names = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(damaged)?;
        names.push(entry.name().map_err(damaged)?.into_owned());
        let size = io::copy(&mut entry.take(room + 1), &mut io::sink()).map_err(damaged)?;
        room = room
            .checked_sub(size)
            .ok_or_else(|| ReadError::past_limit(MAX_FILE_BYTES >> 20, "MiB unpacked"))?;
    }
    Ok(names)
}

fn read_text(bytes: &[u8], selected: &[String], notes: &mut Vec<String>) -> Result<Grid> {
    if let Some((_, format)) = OTHER_FORMATS
        .iter()
        .find(|(mark, _)| bytes.starts_with(mark))
    {
        return Err(ReadError::new(format_args!("the file is {format}")));
    }
    let (text, encoding) = code_page::decode(bytes, selected);
    let mut opening = text.chars().filter(|character| !character.is_whitespace());
    match (opening.next(), opening.next()) {
        (None, _) => Err(ReadError::new(
            "the file is empty; download or export it again",
        )),
        (Some('<'), _) => a44::read(&text, notes),
        (Some('{'), _) | (Some('['), Some('{' | '[')) => {
            Err(ReadError::new("the file is JSON; export it as CSV"))
        }
        _ => match text.split_once('\0') {
            Some((before, _)) => Err(ReadError::at(
                format_args!("line {}", before.split('\n').count()),
                "a zero byte is not text; remove it, or save the file as CSV or xlsx",
            )),
            None => delimited::read(&text, encoding, notes),
        },
    }
}

fn damaged(error: impl ToString) -> ReadError {
    let error = printable(&error.to_string(), 200);
    ReadError::new(format_args!(
        "the workbook or archive cannot be opened ({error}); download or save it again"
    ))
}
