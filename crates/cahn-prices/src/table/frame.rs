//! Tells a sheet's titles, header and footer from its data.

use std::ops::Range;

use cahn_text::quoted;
use rustc_hash::FxHashSet;

use crate::cell::{Name, Slot, is_blank, is_number, is_time, words};
use crate::error::{ReadError, Result};
use crate::source::{Grid, RowId};

/// The data must start within this many rows.
const SAMPLE_ROWS: usize = 300;
/// A header may have a row of groups above it and a row of units below.
const HEADER_ROWS: usize = 3;
const HOURS_IN_SHORTEST_DAY: usize = 23;

pub struct Frame {
    pub headings: Vec<Heading>,
    pub titles: Vec<String>,
    pub rows: Vec<RowId>,
    pub passed_over: Vec<RowId>,
}

/// What stands above a column.
#[derive(Clone, Default)]
pub struct Heading {
    pub title: String,
    /// The text between the title and the data, which is most often a unit.
    pub detail: String,
}

impl Heading {
    pub fn titled(title: &str) -> Self {
        Self {
            title: title.to_owned(),
            detail: String::new(),
        }
    }
}

/// The column by which a row of data is known: one of times, or failing that, of numbers.
#[derive(Clone, Copy)]
struct Key {
    column: usize,
    fits: fn(&str) -> bool,
}

impl Frame {
    /// The table in a sheet's rows, if there is one.
    pub fn find(grid: &Grid, sheet: Range<RowId>) -> Result<Option<Self>> {
        let sample = |start: RowId| start..sheet.end.min(start + SAMPLE_ROWS);
        let ruler = ruler(grid, sample(sheet.start));
        let start = ruler.map_or(sheet.start, |ruler| ruler + 1);
        let Some(key) = Key::find(grid, sample(start)) else {
            return Ok(None);
        };
        let has_number = |row| {
            grid.cells(row)
                .enumerate()
                .any(|(column, cell)| column != key.column && is_number(cell))
        };
        let Some(solid) = (start..sheet.end).find(|&row| key.marks(grid, row) && has_number(row))
        else {
            return Ok(None);
        };
        let has_faulty_time =
            |row| grid.cell(row, key.column).starts_with(char::is_numeric) && has_number(row);
        let is_data = |&row: &RowId| key.marks(grid, row) || has_faulty_time(row);
        let first = (start..solid)
            .rev()
            .take_while(is_data)
            .last()
            .unwrap_or(solid);
        let header = ruler.or_else(|| header_row(grid, sheet.start..first, key));
        // Rows between the header and the first good one may be faulty data, which must not be lost as units.
        let first = header
            .and_then(|header| (header + 1..first).find(|&row| has_number(row)))
            .unwrap_or(first);
        let text = |row| grid.filled(row).collect::<Vec<_>>().join(" ");
        let titles = (sheet.start..header.unwrap_or(first))
            .take(SAMPLE_ROWS)
            .map(text)
            .collect();
        let mut frame = Self {
            headings: Vec::new(),
            titles,
            rows: Vec::new(),
            passed_over: Vec::new(),
        };
        frame.sort_rows(grid, sheet.start..first, first..sheet.end, header, key)?;
        let width = frame
            .rows
            .iter()
            .chain(&header)
            .map(|&row| grid.width(row))
            .max()
            .unwrap_or(0);
        grid.check_area(width)?;
        frame.headings = match header {
            Some(header) => headings(grid, header, sheet.start..first, width),
            None => vec![Heading::default(); width],
        };
        check_widths(grid, header, &frame.rows)?;
        Ok(Some(frame))
    }

    fn sort_rows(
        &mut self,
        grid: &Grid,
        top: Range<RowId>,
        body: Range<RowId>,
        header: Option<RowId>,
        key: Key,
    ) -> Result<()> {
        let named = header.map(|header| grid.filled(header).count());
        let repeats_header =
            |row| header.is_some_and(|header| grid.filled(row).eq(grid.filled(header)));
        let top: FxHashSet<Vec<&str>> = top
            .take(SAMPLE_ROWS)
            .map(|row| grid.filled(row).collect())
            .collect();
        let mut other_header = None;
        for row in body {
            let is_remark =
                || grid.cell(row, 0).starts_with('#') && !grid.cell(row, 0).ends_with(['!', 'A']);
            let is_summary = || {
                grid.filled(row)
                    .next()
                    .is_some_and(|label| Name::new(label).is(words::SUMMARY))
            };
            let is_total = || {
                is_summary()
                    || grid
                        .filled(row)
                        .last()
                        .is_some_and(|label| Name::new(label).is("total"))
            };
            if key.marks(grid, row) && !repeats_header(row) {
                if let Some(other) = other_header {
                    return Err(ReadError::at(
                        grid.place(other),
                        "a table with other columns starts here; keep one",
                    ));
                }
                self.rows.push(row);
            } else if top.contains(&grid.filled(row).collect::<Vec<_>>()) {
                // Downloads that were joined together repeat their titles and header.
            } else if is_remark() || is_total() {
                self.passed_over.push(row);
            } else if grid.cells(row).any(is_number) {
                self.rows.push(row);
            } else if grid.filled(row).any(is_unsplit_row) {
                return Err(ReadError::at(
                    grid.place(row),
                    "this row has another separator; use one throughout",
                ));
            } else {
                let is_header = named == Some(grid.filled(row).count())
                    && grid.cells(row).any(|cell| Name::new(cell).has(words::TIME));
                other_header = other_header.or(is_header.then_some(row));
                self.passed_over.push(row);
            }
        }
        Ok(())
    }
}

impl Key {
    fn find(grid: &Grid, sample: Range<RowId>) -> Option<Self> {
        let width = sample.clone().map(|row| grid.width(row)).max()?;
        let keys = |fits: fn(&str) -> bool| {
            let counted = |key: Self| {
                (
                    key,
                    sample.clone().filter(|&row| key.marks(grid, row)).count(),
                )
            };
            (0..width)
                .map(|column| counted(Self { column, fits }))
                .collect::<Vec<_>>()
        };
        let (times, numbers) = (keys(is_time), keys(is_figure));
        let most = times
            .iter()
            .chain(&numbers)
            .map(|&(_, count)| count)
            .max()
            .filter(|&most| most > 0)?;
        let best_time = times.into_iter().rev().max_by_key(|&(_, count)| count);
        best_time
            .into_iter()
            .chain(numbers)
            .find(|&(_, count)| count * 2 >= most)
            .map(|(key, _)| key)
    }

    fn marks(self, grid: &Grid, row: RowId) -> bool {
        (self.fits)(grid.cell(row, self.column))
    }
}

/// A header that numbers the hours of a day, and so could pass for data.
fn ruler(grid: &Grid, mut sample: Range<RowId>) -> Option<RowId> {
    let figures = |row| grid.cells(row).filter(|cell| is_figure(cell)).count();
    let row = sample.find(|&row| figures(row) >= HOURS_IN_SHORTEST_DAY)?;
    let mut numbers: Vec<i64> = grid
        .cells(row)
        .filter_map(Slot::parse)
        .map(|slot| slot.number)
        .collect();
    numbers.dedup();
    let counts_up = numbers.len() >= HOURS_IN_SHORTEST_DAY
        && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1);
    (counts_up && numbers[0] <= 1 && !grid.cells(row).any(is_time)).then_some(row)
}

fn is_unsplit_row(cell: &str) -> bool {
    let pieces = || {
        cell.split([',', ';', '\t', '|'])
            .map(|piece| piece.trim_matches(['"', ' ']))
    };
    pieces().any(is_time) && pieces().any(is_number)
}

fn is_figure(cell: &str) -> bool {
    is_number(cell) || Slot::parse(cell).is_some()
}

/// Of the last rows above the data, the one that reads most like names of columns.
fn header_row(grid: &Grid, top: Range<RowId>, key: Key) -> Option<RowId> {
    let is_candidate =
        |&row: &RowId| grid.filled(row).count() > 1 || grid.cell(row, key.column).is_empty();
    let is_known = |name: &Name| name.has(words::TIME) || name.has(words::PRICE);
    let score = |&row: &RowId| {
        let known = grid.filled(row).map(Name::new).filter(is_known).count();
        grid.filled(row)
            .filter(|cell| !is_blank(cell) && !cell.starts_with(['(', '[']))
            .count()
            + known
    };
    let candidates: Vec<RowId> = top.rev().filter(is_candidate).take(HEADER_ROWS).collect();
    candidates.into_iter().rev().max_by_key(score)
}

fn headings(grid: &Grid, header: RowId, top: Range<RowId>, width: usize) -> Vec<Heading> {
    let mut sorted: Vec<&str> = grid.filled(header).collect();
    sorted.sort_unstable();
    let is_repeated =
        |title| sorted.get(sorted.partition_point(|&other| other < title) + 1) == Some(&title);
    let groups = header
        .checked_sub(1)
        .filter(|above| top.contains(above) && grid.filled(*above).count() > 1);
    let mut group = "";
    let heading = |column| {
        let (own, above) = (
            grid.cell(header, column),
            groups.map_or("", |groups| grid.cell(groups, column)),
        );
        // A group's name stands over its first column only.
        group = if above.is_empty() { group } else { above };
        let below = (header + 1..top.end)
            .take(HEADER_ROWS)
            .map(|row| grid.cell(row, column));
        let detail = below.collect::<Vec<_>>().join(" ").trim().to_owned();
        let title = match own {
            "" if above.is_empty() => detail.clone(),
            "" => above.to_owned(),
            _ if is_repeated(own) && groups.is_some() => format!("{group} {own}"),
            _ if is_repeated(own) => format!("{own} {detail}"),
            _ => own.to_owned(),
        };
        Heading {
            title: title.trim().to_owned(),
            detail,
        }
    };
    (0..width).map(heading).collect()
}

/// A separator within a value, such as a decimal comma, moves the rest of its row into the wrong columns.
fn check_widths(grid: &Grid, header: Option<RowId>, rows: &[RowId]) -> Result<()> {
    let (Some(separator), Some(header)) = (grid.separator, header) else {
        return Ok(());
    };
    let named = grid.width(header);
    let narrowest = rows
        .iter()
        .map(|&row| grid.width(row))
        .filter(|&width| width >= named)
        .min()
        .unwrap_or(named);
    let overflows = |row| grid.cells(row).skip(named).any(|cell| !cell.is_empty());
    let is_shifted = |row| {
        separator == b',' && grid.width(row) > narrowest && grid.cell(header, named - 1).is_empty()
    };
    let is_misaligned = |row| separator == b' ' && grid.width(row) != named;
    match rows
        .iter()
        .find(|&&row| overflows(row) || is_shifted(row) || is_misaligned(row))
    {
        None => Ok(()),
        Some(&row) => Err(ReadError::at(
            grid.place(row),
            format_args!(
                "the row has {} fields and the header {named}; name every column, and quote values that hold {}",
                grid.width(row),
                quoted(&char::from(separator).to_string())
            ),
        )),
    }
}
