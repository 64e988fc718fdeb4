//! Reads price files, as publishers serve them and as people save them again.
//!
//! A file passes through four steps: [`source`] turns its bytes into a grid of text, [`table`] finds the header and
//! chooses rows and columns, [`time`] gives each row its interval in UTC, and [`series`] orders and checks the result.
//! No step guesses. What the file and the options leave open is a refusal that names the choices and the flag.

mod cell;
mod error;
mod gaps;
mod options;
mod series;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod time;

use cahn_time::Series;
pub use error::ReadError;
pub use options::{Content, DateOrder, DecimalMark, ReadOptions, Stamps};
use table::{Selection, Table, Values};
pub use time::Zone;

/// The largest file that is read, and the most that an archive or a workbook may unpack to.
pub const MAX_FILE_BYTES: usize = 256 << 20;

/// A file's series, and an account of how it was read.
#[derive(Debug)]
pub struct Reading {
    /// The prices and forecasts.
    pub series: Series,
    /// The format, columns and time zone that were used, what was passed over, and the gaps.
    pub notes: Vec<String>,
}

/// Reads a price file: delimited text, an xlsx workbook, ENTSO-E's XML, or a zip archive of one of these.
///
/// # Errors
///
/// If the file is faulty, is past a limit, or can be read in more than one way under these options.
pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Reading, ReadError> {
    let mut notes = Vec::new();
    let mut options = options.clone();
    let grid = source::read(bytes, &options.select, &mut notes)?;
    let table = Table::find(grid, &mut options.select, &mut notes)?;
    let selection = Selection::new(&table, &options, &mut notes)?;
    let values = Values::read(&table, &selection, &options, &mut notes)?;
    let spans = time::spans(&table, &selection, &values, &options, &mut notes)?;
    let series = series::assemble(&table, &values, &spans, &mut notes)?;
    gaps::report(&series, &mut notes);
    Ok(Reading { series, notes })
}
