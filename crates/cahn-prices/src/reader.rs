//! Takes files through the reader's steps, unpacking those that are archives.

use std::borrow::Cow;
use std::collections::BTreeSet;

use cahn_text::{printable, quoted};
use cahn_time::Series;
use chrono::TimeDelta;
use rustc_hash::FxHashSet;

use crate::error::{ReadError, Result, about_file, counted, listed};
use crate::limits::{Allowance, MAX_ARCHIVE_DEPTH, MAX_FILE_BYTES, MAX_ROWS, within};
use crate::options::{Content, ReadOptions};
use crate::series::{self, FileSeries};
use crate::source::{self, Archive, Packing};
use crate::table::{Selection, Table, Values};
use crate::time;
use crate::unit::Unit;

/// Joined files get no more notes than this, as an archive may hold thousands.
const MOST_NOTES: usize = 60;

/// A series, and an account of how it was read.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The prices and forecasts.
    pub series: Series,
    /// The currency and unit, so far as the files state them.
    pub unit: Unit,
    /// The format, columns and time zone that were used, what was passed over, and the gaps.
    /// A note about a named file begins with that name.
    pub notes: Vec<String>,
    /// The other titles that [`ReadOptions::preferred_column`] could have chosen in any file.
    pub other_columns: BTreeSet<String>,
}

/// Reads one price file. Its content decides its format.
///
/// # Errors
///
/// If the file is faulty, is past a limit, or can be read in more than one way under these options.
pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Reading, ReadError> {
    let mut reader = Reader::default();
    reader.add("", bytes, options)?;
    reader.finish()
}

/// Joins files that continue one series. They may come in any order and format, and may overlap
/// where they agree.
#[derive(Default)]
pub struct Reader {
    files: Vec<FileSeries>,
    notes: Vec<String>,
    /// The notes so far, without their files' names. Files that are alike are described once.
    noted: FxHashSet<String>,
    /// What the latest file was read for.
    content: Content,
    other_columns: BTreeSet<String>,
}

/// What all the entries of an archive share, at any depth.
struct Unpacking {
    allowance: Allowance,
    depth: usize,
    prices: usize,
}

impl Reader {
    /// Reads a file, which messages call `name`. Owned bytes are freed as soon as they are parsed.
    ///
    /// # Errors
    ///
    /// If the file is faulty, is past a limit, or can be read in more than one way.
    pub fn add<'b>(
        &mut self,
        name: &str,
        bytes: impl Into<Cow<'b, [u8]>>,
        options: &ReadOptions,
    ) -> Result<(), ReadError> {
        check_options(options)?;
        self.content = options.content;
        let bytes = bytes.into();
        if bytes.len() > MAX_FILE_BYTES {
            return Err(ReadError::past_limit(MAX_FILE_BYTES >> 20, "MiB").in_file(name));
        }
        let mut unpacking = Unpacking {
            allowance: Allowance::full(),
            depth: 0,
            prices: 0,
        };
        self.add_packed(name, bytes, options, &mut unpacking)
            .map_err(|error| error.in_file(name))
    }

    /// Joins the files that were added.
    ///
    /// # Errors
    ///
    /// If there is none, or two have different prices for one moment, units or bidding zones.
    pub fn finish(mut self) -> Result<Reading, ReadError> {
        let name = match &self.files[..] {
            [only] => only.name.clone(),
            several => counted(several.len(), "joined file"),
        };
        let mut notes = Vec::new();
        let joined = series::join(self.files, &mut notes)?;
        series::report(&joined.series, self.content.noun(), &mut notes);
        self.notes
            .extend(notes.iter().map(|note| about_file(&name, note)));
        Ok(Reading {
            series: joined.series,
            unit: joined.unit,
            notes: self.notes,
            other_columns: self.other_columns,
        })
    }

    fn note(&mut self, name: &str, note: String) {
        if self.notes.len() == MOST_NOTES {
            self.notes
                .push("further notes are left out; read a file alone for its own".to_owned());
        } else if self.notes.len() < MOST_NOTES && !self.noted.contains(&note) {
            self.notes.push(about_file(name, &note));
            self.noted.insert(note);
        }
    }

    fn add_packed(
        &mut self,
        name: &str,
        bytes: Cow<[u8]>,
        options: &ReadOptions,
        unpacking: &mut Unpacking,
    ) -> Result<()> {
        let Some(packing) = Packing::of(&bytes)? else {
            return self.add_plain(name, bytes, options, unpacking);
        };
        within(unpacking.depth + 1, MAX_ARCHIVE_DEPTH, "levels of archive")?;
        unpacking.depth += 1;
        let outcome = match packing {
            Packing::Gzip => {
                let unpacked = source::gunzip(&bytes, &mut unpacking.allowance)?;
                drop(bytes);
                self.note(name, "unpacked from gzip".to_owned());
                self.add_packed(name, unpacked.into(), options, unpacking)
            }
            Packing::Zip => self.add_archive(name, &bytes, options.clone(), unpacking),
        };
        unpacking.depth -= 1;
        outcome
    }

    fn add_archive(
        &mut self,
        name: &str,
        bytes: &[u8],
        mut options: ReadOptions,
        unpacking: &mut Unpacking,
    ) -> Result<()> {
        let mut archive = Archive::open(bytes)?;
        let mut notes = Vec::new();
        let entries = archive.entries_to_read(&mut options.select, &mut notes)?;
        for note in notes {
            self.note(name, note);
        }
        // An archive may hold a file for each bidding zone, of which a selection asks for one.
        let mut unselected = Vec::new();
        let mut first_refusal = None;
        for entry in &entries {
            let shown = printable(entry, 200);
            let content = archive.unpack(entry, &mut unpacking.allowance)?;
            let outcome = self.add_packed(
                &about_file(name, &shown),
                content.into(),
                &options,
                unpacking,
            );
            match outcome.map_err(|error| error.in_file(&shown)) {
                Err(refusal @ ReadError::UnknownSelection(_)) => {
                    unselected.push(entry);
                    first_refusal.get_or_insert(refusal);
                }
                outcome => outcome?,
            }
        }
        if let Some(refusal) = first_refusal {
            if unselected.len() == entries.len() {
                return Err(refusal);
            }
            let names = listed(unselected);
            self.note(
                name,
                format!("passed over what lacks the selection: {names}"),
            );
        }
        if let [only] = &entries[..] {
            self.note(name, format!("unpacked {}", quoted(only)));
        }
        Ok(())
    }

    fn add_plain(
        &mut self,
        name: &str,
        bytes: Cow<[u8]>,
        options: &ReadOptions,
        unpacking: &mut Unpacking,
    ) -> Result<()> {
        let mut notes = Vec::new();
        let mut options = options.clone();
        let grid = source::read(bytes, &options.select, &mut unpacking.allowance, &mut notes)?;
        let table = Table::find(grid, &mut options, &mut notes)?;
        let selection = Selection::new(&table, &options, &mut notes)?;
        let values = Values::read(&table, &selection, &options, &mut notes)?;
        let deliveries = time::deliveries(&table, &selection, &values, &options, &mut notes)?;
        let series = series::assemble(&table, &values, &deliveries, &mut notes)?;

        unpacking.prices += series.prices.len().max(series.forecasts.len());
        within(unpacking.prices, MAX_ROWS, "rows")?;
        let unit = values.unit(&table);
        if !unit.is_unknown() && options.content != Content::Profile {
            notes.push(format!("the unit is {unit}"));
        }
        for note in notes {
            self.note(name, note);
        }
        let titles = selection.preferable_titles();
        let others = titles.filter(|&title| title != values.column.title);
        self.other_columns.extend(others.map(str::to_owned));
        self.files.push(FileSeries {
            name: name.to_owned(),
            series,
            unit,
            places: values.places(&table),
        });
        Ok(())
    }
}

fn check_options(options: &ReadOptions) -> Result<()> {
    if options.ignore_offsets && options.timezone.is_none() {
        return Err(ReadError::new(
            "`--ignore-offsets` needs the zone of the times; add `--timezone`",
        ));
    }
    if !(TimeDelta::zero()..TimeDelta::days(1)).contains(&options.day_start) {
        return Err(ReadError::new(
            "`--day-start` is no time of day; write it as in 06:00",
        ));
    }
    let lengths = TimeDelta::seconds(1)..=TimeDelta::days(20 * 366);
    if options
        .interval
        .is_some_and(|length| !lengths.contains(&length))
    {
        return Err(ReadError::new(
            "`--interval` must be from a second to 20 years",
        ));
    }
    Ok(())
}
