//! Finds and opens the files of `--books`.

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use cahn_engine::replay::OrderHistory;
use cahn_time::Length;
use zip::ZipArchive;

use super::layout::Rows;
use crate::{Failure, note, read_input, warn};

/// A busy day of the German market takes a quarter of this.
const MAX_FILE_BYTES: usize = 2 << 30;
/// All are held in memory, at about 70 bytes each.
const MAX_ORDERS: usize = 100_000_000;
const ZIP_MARK: &[u8] = b"PK\x03\x04";

/// Reads one market's files and folders, and says on standard error what they hold.
pub(crate) fn load(market: &str, paths: &[&Path]) -> Result<OrderHistory, Failure> {
    let mut rows = Rows::default();
    for path in paths {
        for file in files_at(path)? {
            add_file(&mut rows, &file)?;
        }
    }
    if rows.len() == 0 {
        return Err(Failure::BadInput(format!(
            "the files of --books hold no order for {market}; check the paths"
        )));
    }
    note(format_args!("{market}: {} orders", rows.len()));
    if rows.has_generated {
        warn(format_args!(
            "{market}: the books are generated, so the profit says nothing of a real market"
        ));
    }
    if let Some(length) = rows.implied_length() {
        note(format_args!(
            "{market}: there is no `end` column, so by their starts all products last {}",
            Length(length)
        ));
    }
    Ok(OrderHistory::new(rows.into_orders()))
}

/// The file at `path`, or a folder's CSV files and archives by name.
pub(crate) fn files_at(path: &Path) -> Result<Vec<PathBuf>, Failure> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let unreadable = |error| Failure::BadInput(format!("cannot read {}: {error}", path.display()));
    let mut files = Vec::new();
    for entry in path.read_dir().map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        // An archive that was unpacked in place would otherwise count twice.
        let is_archive = name.ends_with(".csv.zip") && !entry.path().with_extension("").exists();
        if !name.starts_with('.') && (name.ends_with(".csv") || is_archive) {
            files.push(entry.path());
        }
    }
    files.sort();
    Ok(files)
}

fn add_file(rows: &mut Rows, path: &Path) -> Result<(), Failure> {
    let name = path.display();
    let mut bytes = read_input(path, MAX_FILE_BYTES)?;
    if bytes.starts_with(ZIP_MARK) {
        bytes = unpack(&bytes).map_err(|fault| Failure::BadInput(format!("{name}: {fault}")))?;
    }
    if bytes.len() > MAX_FILE_BYTES {
        return Err(Failure::PastLimit(format!(
            "{name} unpacks to more than {} MiB; split it",
            MAX_FILE_BYTES >> 20
        )));
    }
    let (text, _) = cahn_text::decode(&bytes);
    rows.read(&text)
        .map_err(|fault| Failure::BadInput(format!("{name}: {fault}")))?;
    if rows.len() > MAX_ORDERS {
        return Err(Failure::PastLimit(format!(
            "with {name}, the books pass the limit of {MAX_ORDERS} orders; give fewer days"
        )));
    }
    Ok(())
}

/// The one file in an archive, up to a byte past the limit.
fn unpack(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let damaged = |error: &dyn std::error::Error| {
        format!("the archive cannot be opened ({error}); make it again, or unpack it")
    };
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|it| damaged(&it))?;
    if archive.len() != 1 {
        return Err(format!(
            "the archive holds {} files; unpack it, or save the orders as CSV",
            archive.len()
        ));
    }
    let file = archive.by_index(0).map_err(|it| damaged(&it))?;
    let mut unpacked = Vec::new();
    file.take(MAX_FILE_BYTES as u64 + 1)
        .read_to_end(&mut unpacked)
        .map_err(|it| damaged(&it))?;
    Ok(unpacked)
}
