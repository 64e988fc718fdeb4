//! The stated limits, which bound the reader's memory and time whatever a file holds.

use std::io::{self, Read, Write};

use crate::error::{ReadError, Result};

/// The largest file that is read, and the most that a compressed one may unpack to.
pub const MAX_FILE_BYTES: usize = 256 << 20;
/// Decoding, and laying a wide table out again, may give more text than the file has bytes.
pub const MAX_TEXT_BYTES: usize = 2 * MAX_FILE_BYTES;
pub const MAX_ROWS: usize = 5_000_000;
pub const MAX_COLUMNS: usize = 16_384;
pub const MAX_CELLS: usize = 50_000_000;
/// An xls workbook is held whole, at several times the cost of text for each cell.
pub const MAX_XLS_CELLS: usize = 10_000_000;
/// Sheets of a workbook, or lists in a JSON document.
pub const MAX_SHEETS: usize = 1_000;
/// Tables below one another in one sheet.
pub const MAX_TABLES: usize = 20_000;
pub const MAX_ARCHIVE_ENTRIES: usize = 10_000;
/// Archives within archives. AEMO's are two deep.
pub const MAX_ARCHIVE_DEPTH: usize = 3;
/// Levels of XML or JSON. ENTSO-E's document is five deep.
pub const MAX_NESTING: usize = 32;
/// One point of XML may stand for any number, so that a few lines could fill the memory.
pub const MAX_OMITTED_POINTS: usize = 500_000;
/// Each contract of a curve with overlaps is set against all the finer ones.
pub const MAX_OVERLAPPING_CONTRACTS: usize = 10_000;
/// No market's price comes near this, so a larger number is a misplaced column.
pub const MAX_PRICE: f64 = 1e9;

/// Refuses a count that is past its limit.
pub fn within(count: usize, limit: usize, unit: &str) -> Result<()> {
    if count > limit {
        return Err(ReadError::past_limit(limit, unit));
    }
    Ok(())
}

/// How many more bytes one file may unpack to. The sizes that a file declares are not trusted.
#[derive(Clone, Debug)]
pub struct Allowance(usize);

impl Allowance {
    pub fn full() -> Self {
        Self(MAX_FILE_BYTES)
    }

    pub fn spend(&mut self, bytes: usize) -> Result<()> {
        let left = self.0.checked_sub(bytes);
        self.0 = left.ok_or_else(|| ReadError::past_limit(MAX_FILE_BYTES >> 20, "MiB unpacked"))?;
        Ok(())
    }

    /// Copies what a decoder gives, and stops as soon as that is too much.
    pub fn unpack(&mut self, decoder: impl Read, output: &mut impl Write) -> Result<()> {
        let mut limited = decoder.take(self.0 as u64 + 1);
        let size = io::copy(&mut limited, output).map_err(ReadError::damaged)?;
        self.spend(size as usize)
    }
}
