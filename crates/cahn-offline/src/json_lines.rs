//! A file of JSON objects, one a line, which may be far larger than memory.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use super::Failure;

/// Longer than any message.
const MAX_LINE_BYTES: usize = 16 << 20;
/// A file in UTF-16, as Windows PowerShell writes, is converted in memory.
const MAX_UTF16_BYTES: usize = 1 << 30;

/// Reads such a file line by line.
pub struct JsonLines<'a> {
    path: &'a Path,
    reader: Box<dyn BufRead + 'a>,
    /// Of the line that was read last, from 1.
    number: usize,
}

impl<'a> JsonLines<'a> {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &'a Path) -> Result<Self, Failure> {
        let reader = open_as_utf8(path).map_err(|error| unreadable(path, &error))?;
        Ok(Self {
            path,
            reader,
            number: 0,
        })
    }

    /// Reads `bytes`, which messages call `path`.
    pub(crate) fn in_memory(path: &'a Path, bytes: &'a [u8]) -> Self {
        Self {
            path,
            reader: Box::new(bytes),
            number: 0,
        }
    }

    /// The next line that is not blank, without its ending or a byte order mark.
    pub fn next_line(&mut self) -> Result<Option<Vec<u8>>, Failure> {
        let mut line = Vec::new();
        loop {
            line.clear();
            self.number += 1;
            let mut limited = self.reader.by_ref().take(MAX_LINE_BYTES as u64);
            match limited.read_until(b'\n', &mut line) {
                Err(error) => return Err(unreadable(self.path, &error)),
                Ok(0) => return Ok(None),
                Ok(MAX_LINE_BYTES) => {
                    return Err(self.fault(format_args!(
                        "it is longer than {} MiB; give one JSON object a line",
                        MAX_LINE_BYTES >> 20
                    )));
                }
                Ok(_) => {}
            }
            let json = line.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&line);
            let json = json.trim_ascii();
            if !json.is_empty() {
                return Ok(Some(json.to_vec()));
            }
        }
    }

    /// The number of the line that was read last, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// A fault in the line that was read last.
    pub fn fault(&self, fault: impl Display) -> Failure {
        let path = self.path.display();
        Failure::BadInput(format!("{path}, line {}: {fault}", self.number))
    }
}

fn open_as_utf8(path: &Path) -> io::Result<Box<dyn BufRead>> {
    let mut reader: Box<dyn BufRead> = if path == Path::new("-") {
        Box::new(io::stdin().lock())
    } else {
        Box::new(BufReader::new(File::open(path)?))
    };
    let is_utf16 = matches!(reader.fill_buf()?, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]);
    if !is_utf16 {
        return Ok(reader);
    }
    let mut bytes = Vec::new();
    if reader
        .take(MAX_UTF16_BYTES as u64)
        .read_to_end(&mut bytes)?
        == MAX_UTF16_BYTES
    {
        return Err(io::Error::other(
            "it has over 1 GiB of UTF-16, and must be UTF-8",
        ));
    }
    let (text, _) = cahn_text::decode(&bytes);
    Ok(Box::new(Cursor::new(text.into_owned())))
}

fn unreadable(path: &Path, error: &io::Error) -> Failure {
    let path = path.display();
    Failure::BadInput(format!("cannot read {path}: {error}; check the path"))
}
