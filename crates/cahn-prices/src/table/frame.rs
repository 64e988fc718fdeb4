//! Tells one table's titles, header and footer from its data.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::header::{self, Heading};
use crate::cell::{Name, is_figure, is_number, is_time, is_time_or_contract, words};
use crate::error::{ReadError, Result};
use crate::source::{Grid, RowId};

/// The data must start within this many rows.
const SAMPLE_ROWS: RowId = 300;

/// The parts of one table.
pub struct Frame {
    /// The lines above the header.
    pub titles: Vec<String>,
    pub header: Option<RowId>,
    pub headings: Vec<Heading>,
    /// Never empty.
    pub rows: Vec<RowId>,
    /// Remarks and totals.
    pub passed_over: Vec<RowId>,
}

/// The column by which a row of data is known: one of times, or failing that, of numbers.
#[derive(Clone, Copy)]
struct Key {
    column: usize,
    fits: fn(&str) -> bool,
}

impl Frame {
    /// The table in a block of rows, if there is one.
    pub fn find(grid: &Grid, block: Range<RowId>) -> Result<Option<Self>> {
        let sample = |start: RowId| start..block.end.min(start + SAMPLE_ROWS);
        let known_header = if grid.origin(block.start).is_implied() {
            Some(block.start)
        } else {
            header::numbering_hours(grid, sample(block.start))
        };
        let start = known_header.map_or(block.start, |header| header + 1);
        let mut keys = Key::candidates(grid, sample(start)).into_iter();
        let Some((key, first)) =
            keys.find_map(|key| Some((key, key.first_row(grid, start..block.end)?)))
        else {
            return Ok(None);
        };
        let header =
            known_header.or_else(|| header::likeliest(grid, block.start..first, key.column));
        // Rows between the header and the first good one may be faulty data, which must not be
        // lost as units.
        let faulty = header
            .and_then(|header| (header + 1..first).find(|&row| key.has_number_beside(grid, row)));
        let first = faulty.unwrap_or(first);

        let title_rows = (block.start..header.unwrap_or(first)).take(SAMPLE_ROWS as usize);
        let mut frame = Self {
            titles: title_rows.map(|row| grid.line(row, " ")).collect(),
            header,
            headings: Vec::new(),
            rows: Vec::with_capacity((block.end - first) as usize),
            passed_over: Vec::new(),
        };
        frame.sort_rows(grid, block.start..first, first..block.end, key)?;
        let widths = frame.rows.iter().chain(&header).map(|&row| grid.width(row));
        let width = widths.max().unwrap_or(0);
        frame.headings = match header {
            Some(header) => header::headings(grid, header, block.start..first, width),
            None => vec![Heading::default(); width],
        };
        Ok((!frame.rows.is_empty()).then_some(frame))
    }

    /// Sorts the rows below the header into data and what is passed over.
    fn sort_rows(
        &mut self,
        grid: &Grid,
        top: Range<RowId>,
        body: Range<RowId>,
        key: Key,
    ) -> Result<()> {
        let top = top.take(SAMPLE_ROWS as usize);
        let top_lines: FxHashSet<String> = top.map(|row| grid.line(row, "\n")).collect();
        let mut other_header = None;
        for row in body {
            if key.marks(grid, row) && !self.is_header_again(grid, row) {
                if let Some(other) = other_header {
                    let complaint = "a table with other columns starts here; keep one";
                    return Err(ReadError::at(grid.place(other), complaint));
                }
                self.rows.push(row);
            } else if top_lines.contains(&grid.line(row, "\n")) {
                // Downloads that were joined together repeat their titles and header.
            } else if self.is_remark(grid, row) || is_total(grid, row) {
                self.passed_over.push(row);
            } else if grid.cells(row).any(is_number) {
                // Its time is faulty, which is reported when the time is read.
                self.rows.push(row);
            } else if grid.filled(row).any(is_unsplit_row) {
                let complaint = "this row has another separator; use one throughout";
                return Err(ReadError::at(grid.place(row), complaint));
            } else {
                if other_header.is_none() && self.is_like_header(grid, row) {
                    other_header = Some(row);
                }
                self.passed_over.push(row);
            }
        }
        Ok(())
    }

    fn is_header_again(&self, grid: &Grid, row: RowId) -> bool {
        self.header
            .is_some_and(|header| grid.filled(row).eq(grid.filled(header)))
    }

    fn is_like_header(&self, grid: &Grid, row: RowId) -> bool {
        let names = self.header.map(|header| grid.filled(header).count());
        names == Some(grid.filled(row).count())
            && grid.cells(row).any(|cell| Name::new(cell).has(words::TIME))
    }

    fn is_remark(&self, grid: &Grid, row: RowId) -> bool {
        match grid.cell(row, 0) {
            // AEMO marks its comments `C` and its headers `I`.
            "C" => self
                .header
                .is_some_and(|header| grid.cell(header, 0) == "I"),
            // `#REF!` and `#N/A` are a spreadsheet's faults.
            first => first.starts_with('#') && !first.ends_with(['!', 'A']),
        }
    }
}

impl Key {
    /// The columns that may be the key, the likelier first. Each marks at least half as many rows
    /// as any other column does.
    fn candidates(grid: &Grid, sample: Range<RowId>) -> Vec<Self> {
        let width = sample.clone().map(|row| grid.width(row)).max().unwrap_or(0);
        let counts = |fits: fn(&str) -> bool| -> Vec<usize> {
            let count = |column| {
                sample
                    .clone()
                    .filter(|&row| fits(grid.cell(row, column)))
                    .count()
            };
            (0..width).map(count).collect()
        };
        let times = counts(is_time_or_contract);
        let figures = counts(is_figure);
        let most = times.iter().chain(&figures).copied().max().unwrap_or(0);
        let is_enough = |count: usize| count > 0 && count * 2 >= most;

        let fullest = (0..width).rev().max_by_key(|&column| times[column]);
        let of_times = fullest.filter(|&column| is_enough(times[column]));
        let of_figures = figures.iter().position(|&count| is_enough(count));
        let keys = [
            of_times.map(|column| Self {
                column,
                fits: is_time_or_contract,
            }),
            of_figures.map(|column| Self {
                column,
                fits: is_figure,
            }),
        ];
        keys.into_iter().flatten().collect()
    }

    /// The first row of data, which may lack its price or have a faulty time.
    fn first_row(self, grid: &Grid, rows: Range<RowId>) -> Option<RowId> {
        let is_whole = |&row: &RowId| self.marks(grid, row) && self.has_number_beside(grid, row);
        let first_whole = rows.clone().find(is_whole)?;
        let has_faulty_time = |row| {
            grid.cell(row, self.column).starts_with(char::is_numeric)
                && self.has_number_beside(grid, row)
        };
        let is_data = |&row: &RowId| self.marks(grid, row) || has_faulty_time(row);
        let earlier = (rows.start..first_whole).rev().take_while(is_data);
        Some(earlier.last().unwrap_or(first_whole))
    }

    fn marks(self, grid: &Grid, row: RowId) -> bool {
        (self.fits)(grid.cell(row, self.column))
    }

    fn has_number_beside(self, grid: &Grid, row: RowId) -> bool {
        let mut cells = grid.cells(row).enumerate();
        cells.any(|(column, cell)| column != self.column && is_number(cell))
    }
}

fn is_total(grid: &Grid, row: RowId) -> bool {
    let is_labelled =
        |label: Option<&str>, terms| label.is_some_and(|label| Name::new(label).is(terms));
    is_labelled(grid.filled(row).next(), words::SUMMARY)
        || is_labelled(grid.filled(row).last(), "total")
}

fn is_unsplit_row(cell: &str) -> bool {
    let pieces = cell.split([',', ';', '\t', '|']);
    let mut pieces = pieces.map(|piece| piece.trim_matches(['"', ' ']));
    pieces.clone().any(is_time) && pieces.any(is_number)
}
