//! Chooses among a file's tables, and joins the parts that continue one.
//!
//! Parts with the same header are one table. A table is passed over unasked only where the file
//! shows that it holds no prices, or merely sums up another.

use cahn_text::quoted;
use rustc_hash::FxHashMap;

use super::column::{Column, Kind};
use super::frame::Frame;
use super::part::{self, Part};
use super::publisher::Publisher;
use super::{header, titles, wide};
use crate::cell::{Name, words};
use crate::error::{ReadError, Result, listed};
use crate::options::Content;
use crate::source::{Format, Grid, Origin, RowId, TOP_LEVEL};

/// A question describes no more tables than this.
const MOST_DESCRIBED: usize = 8;
/// The row that a refusal quotes, which in most files is below the titles and the header.
const EXAMPLE_ROW: usize = 10;

/// The table to read.
pub struct Chosen {
    pub frame: Frame,
    /// Where each part starts, and its last title.
    pub part_titles: Vec<(Origin, String)>,
}

/// Parts with the same header.
struct Candidate<'a> {
    /// From 1, in the file's order.
    number: usize,
    parts: Vec<Part<'a>>,
    /// As its first part shows them. They are judged only where there is a choice.
    columns: Vec<Column>,
}

struct Candidates<'a> {
    grid: &'a Grid,
    tables: Vec<Candidate<'a>>,
}

/// Selections that name a sheet or a table are used up.
pub fn choose(
    grid: &Grid,
    select: &mut Vec<String>,
    content: Content,
    notes: &mut Vec<String>,
) -> Result<Chosen> {
    let mut candidates = Candidates::new(grid, part::find_all(grid)?);
    let part_count = candidates.parts().count();
    if part_count > 1 {
        candidates.judge_columns();
        candidates.keep_tables(Candidate::has_times);
    }
    select.retain(|wanted| !candidates.narrow_to(wanted));
    if part_count > 1 {
        let before = candidates.first_rows();
        candidates.pass_over_other_content(content);
        notes.extend(candidates.note_on_dropped(&before));
    }
    if candidates.tables.len() > 1 {
        return Err(candidates.question());
    }
    let table = candidates.tables.pop().ok_or_else(|| no_table(grid))?;
    let sheets = listed(table.parts.iter().map(|part| part.sheet));
    if !sheets.is_empty() {
        notes.push(format!(
            "{} read: {sheets}",
            grid.format.sheets_are_called()
        ));
    } else if table.parts.len() < part_count {
        notes.push(format!(
            "of several tables, read the one at {}",
            grid.place(table.first().first_row())
        ));
    }
    table.joined(grid)
}

impl<'a> Candidates<'a> {
    fn new(grid: &'a Grid, parts: Vec<Part<'a>>) -> Self {
        let mut tables: Vec<Candidate> = Vec::new();
        let mut by_header = FxHashMap::default();
        for part in parts {
            let index = *by_header.entry(part.header_key()).or_insert(tables.len());
            if index == tables.len() {
                tables.push(Candidate {
                    number: index + 1,
                    parts: Vec::new(),
                    columns: Vec::new(),
                });
            }
            tables[index].parts.push(part);
        }
        Self { grid, tables }
    }

    fn parts(&self) -> impl Iterator<Item = &Part<'a>> {
        self.tables.iter().flat_map(|table| &table.parts)
    }

    /// The first row of each part, in order.
    fn first_rows(&self) -> Vec<RowId> {
        let mut rows: Vec<RowId> = self.parts().map(Part::first_row).collect();
        rows.sort_unstable();
        rows
    }

    /// Says which of the parts that had these first rows are gone.
    fn note_on_dropped(&self, first_rows: &[RowId]) -> Option<String> {
        let kept = self.first_rows();
        let dropped = first_rows
            .iter()
            .filter(|row| kept.binary_search(row).is_err());
        let places: Vec<String> = dropped
            .take(MOST_DESCRIBED)
            .map(|&row| self.grid.place(row))
            .collect();
        (!places.is_empty()).then(|| {
            format!(
                "passed over tables of other figures, as at {}",
                places.join(", ")
            )
        })
    }

    fn judge_columns(&mut self) {
        for table in &mut self.tables {
            let frame = &table.first().frame;
            table.columns = Column::classify(self.grid, &frame.rows, &frame.headings);
        }
    }

    /// Keeps the tables that pass a test, if any does, and says whether any did.
    fn keep_tables(&mut self, passes: impl Fn(&Candidate<'a>) -> bool) -> bool {
        let any_passes = self.tables.iter().any(&passes);
        if any_passes {
            self.tables.retain(passes);
        }
        any_passes
    }

    /// As [`Self::keep_tables`], for parts.
    fn keep_parts(&mut self, passes: impl Fn(&Part) -> bool) -> bool {
        let any_passes = self.parts().any(&passes);
        if any_passes {
            for table in &mut self.tables {
                table.parts.retain(&passes);
            }
            self.tables.retain(|table| !table.parts.is_empty());
        }
        any_passes
    }

    /// Applies a selection, and says whether that uses it up.
    fn narrow_to(&mut self, wanted: &str) -> bool {
        let name = Name::new(wanted);
        if name.is_empty() {
            return false;
        }
        let grid = self.grid;
        let mentions = |table: &Candidate| table.mentions(grid, wanted, &name);
        if self.keep_sheets(&name) {
            // A sheet is often named after one of its series, which the name must go on to select.
            return !self.tables.iter().any(mentions);
        }
        if self.parts().count() == 1 || self.keep_tables(mentions) {
            return false;
        }
        self.keep_tables(|table| Name::new(&table.name()) == name)
            || self.keep_parts(|part| Name::new(part.title()) == name)
            || self.keep_parts(|part| Name::new(part.title()).contains(&name))
    }

    /// As [`Self::keep_parts`], by their sheet. A list of JSON also goes by the end of its path.
    fn keep_sheets(&mut self, name: &Name) -> bool {
        let ends_so = |part: &Part| {
            let last = part.sheet.rsplit('.').next().unwrap_or_default();
            Name::new(last) == *name
        };
        self.keep_parts(|part| Name::new(part.sheet) == *name)
            || (self.grid.format == Format::Json && self.keep_parts(ends_so))
    }

    fn pass_over_other_content(&mut self, content: Content) {
        self.keep_parts(|part| part.is_called_forecast() == (content == Content::Forecast));
        if content == Content::Profile {
            return;
        }
        self.keep_parts(|part| !part.is_called_volume());
        self.keep_tables(Candidate::may_have_prices);
        self.keep_tables(Candidate::has_its_publishers_price);
        let longest = self
            .tables
            .iter()
            .map(Candidate::row_count)
            .max()
            .unwrap_or(0);
        self.keep_tables(|table| table.row_count() == longest || !table.is_summary());
        if self.grid.format == Format::Json {
            let lists: Vec<&str> = self.parts().map(|part| part.sheet).collect();
            self.keep_tables(|table| !table.only_encloses(&lists));
        }
    }

    fn question(&self) -> ReadError {
        let sheet_of = |table: &Candidate<'a>| table.first().sheet;
        let is_alone = |table| {
            self.tables
                .iter()
                .filter(|other| sheet_of(other) == sheet_of(table))
                .count()
                == 1
        };
        // A sheet's name would select only that part of a table that runs on over several.
        if self
            .tables
            .iter()
            .all(|table| table.parts.len() == 1 && is_alone(table))
        {
            return ReadError::new(format_args!(
                "the {} {} have different columns; choose one with `--select`",
                self.grid.format.sheets_are_called(),
                listed(self.tables.iter().map(sheet_of))
            ));
        }
        let shown = self.tables.iter().take(MOST_DESCRIBED);
        let described: Vec<String> = shown.map(|table| table.description(self.grid)).collect();
        ReadError::new(format_args!(
            "the file holds {} tables with different columns; choose one with `--select`: {}",
            self.tables.len(),
            described.join("; ")
        ))
    }
}

impl<'a> Candidate<'a> {
    fn first(&self) -> &Part<'a> {
        &self.parts[0]
    }

    fn name(&self) -> String {
        format!("table {}", self.number)
    }

    fn description(&self, grid: &Grid) -> String {
        let place = grid.place(self.first().first_row());
        format!(
            "{} at {place} has {}",
            quoted(&self.name()),
            titles(self.columns.iter().take(MOST_DESCRIBED))
        )
    }

    /// Whether a selection names one of its columns or values.
    fn mentions(&self, grid: &Grid, wanted: &str, name: &Name) -> bool {
        let mut parts = self.parts.iter();
        parts.any(|part| part.mentions(grid, wanted, name))
    }

    fn row_count(&self) -> usize {
        self.parts.iter().map(|part| part.frame.rows.len()).sum()
    }

    fn has_times(&self) -> bool {
        self.columns.iter().any(Column::is_time) || wide::has_times_across(&self.columns)
    }

    fn may_have_prices(&self) -> bool {
        let is_possible = |column: &Column| {
            column.is_named_as_price() || (column.kind == Kind::Number && column.may_be_price())
        };
        self.columns.iter().any(is_possible) || self.has_its_publishers_price()
    }

    fn has_its_publishers_price(&self) -> bool {
        let frame = &self.first().frame;
        let publisher = Publisher::recognise(&frame.headings, &frame.titles);
        self.columns
            .iter()
            .any(|column| publisher.calls_price(column))
    }

    fn prices(&self) -> impl Iterator<Item = &Column> {
        self.columns
            .iter()
            .filter(|column| column.kind == Kind::Number && column.is_named_as_price())
    }

    /// Whether it is named as averages or extremes, or all its prices are.
    fn is_summary(&self) -> bool {
        let is_aggregate = |column: &Column| column.name.has(words::AGGREGATE);
        Name::new(self.first().sheet).has(words::AGGREGATE)
            || (self.prices().next().is_some() && self.prices().all(is_aggregate))
    }

    /// Whether it is a JSON list with no prices, whose records hold another of the lists.
    fn only_encloses(&self, lists: &[&str]) -> bool {
        let own = self.first().sheet;
        let is_inside = |list: &&str| {
            list.strip_prefix(own)
                .is_some_and(|rest| rest.starts_with('.'))
        };
        self.prices().next().is_none() && (own == TOP_LEVEL || lists.iter().any(is_inside))
    }

    fn joined(self, grid: &Grid) -> Result<Chosen> {
        let mut part_titles = Vec::new();
        let mut joined: Option<Frame> = None;
        for part in self.parts {
            part_titles.push((grid.origin(part.frame.rows[0]), part.title().to_owned()));
            let Part {
                mut frame,
                sheet_titles,
                ..
            } = part;
            if let Some(header) = frame.header {
                header::check_widths(grid, header, &frame.rows)?;
            }
            let Some(joined) = &mut joined else {
                frame.titles.extend(sheet_titles);
                joined = Some(frame);
                continue;
            };
            joined.rows.extend(frame.rows);
            joined.passed_over.extend(frame.passed_over);
        }
        let frame = joined.ok_or_else(|| no_table(grid))?;
        Ok(Chosen { frame, part_titles })
    }
}

fn no_table(grid: &Grid) -> ReadError {
    let example = match grid.rows().take(EXAMPLE_ROW).next_back() {
        Some(row) => format!(
            " ({} reads {})",
            grid.place(row),
            quoted(&grid.line(row, ", "))
        ),
        None => String::new(),
    };
    ReadError::new(format_args!(
        "no row holds both a time and a price{example}; write rows like \
         `2025-01-31T13:00Z,81.5` or `Jan-27,31.5`"
    ))
}
