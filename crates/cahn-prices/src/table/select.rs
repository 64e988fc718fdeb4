//! Applies `--select`: each name is a column, or a value that rows must hold.

use cahn_text::{MAX_NAME_BYTES, nearest, quoted};
use rustc_hash::FxHashSet;

use super::row_kinds::RowKinds;
use super::{Column, Kind, Table, titles};
use crate::cell::{Contract, Name, plain, without_midnight, words};
use crate::error::{ReadError, Result};
use crate::options::{Content, ReadOptions};
use crate::source::RowId;

/// A refusal lists the values of no more columns than this.
const MOST_LABELS: usize = 5;

pub struct Selection<'a> {
    table: &'a Table,
    pub rows: Vec<RowId>,
    /// For each name that is one of columns of values, the columns that it fits.
    pub(super) columns: Vec<Vec<&'a Column>>,
    /// The column that the caller would rather have, if the table has it.
    pub(super) preferred: Option<&'a Column>,
    /// The columns of times that were named.
    pub times: Vec<&'a Column>,
    /// The columns in which a value was named.
    filtered: Vec<&'a Column>,
}

/// How closely a name must fit. The closest fit anywhere wins, so `DK1` is a value before it is
/// part of a title.
#[derive(Clone, Copy, PartialEq)]
enum Fit {
    Exact,
    SameWords,
    Part,
}

/// A selection, and how closely it must fit.
struct Wanted<'a> {
    text: &'a str,
    name: Name,
    fit: Fit,
}

/// The values of a column that a selection fits.
struct Match<'a> {
    column: &'a Column,
    values: FxHashSet<&'a str>,
    /// Whether the column holds other values too.
    narrows: bool,
}

impl<'a> Selection<'a> {
    pub fn new(table: &'a Table, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Self> {
        let preferred = options.preferred_column.as_deref().and_then(|title| {
            preferable(table).find(|column| column.title.eq_ignore_ascii_case(title))
        });
        let mut selection = Self {
            table,
            rows: table.rows.clone(),
            columns: Vec::new(),
            preferred,
            times: Vec::new(),
            filtered: Vec::new(),
        };
        let kinds = RowKinds::find(table);
        let is_of_forecasts = options.content == Content::Forecast;
        // This comes first, so that a selection of the realised rows, which is meant for the
        // prices, cannot make them their own forecast.
        if is_of_forecasts && let Some(kinds) = &kinds {
            kinds.keep_forecasts(&mut selection.rows, notes);
        }
        selection.apply_all(options, notes)?;
        if !is_of_forecasts
            && let Some(kinds) = &kinds
            && !selection.filtered.contains(&kinds.column)
        {
            kinds.keep_realised(&mut selection.rows, notes)?;
        }
        Ok(selection)
    }

    /// Whether any name is that of a column of values.
    pub fn names_values(&self) -> bool {
        !self.columns.is_empty()
    }

    /// The titles that a preference could choose from. There are none once a name has chosen.
    pub fn preferable_titles(&self) -> impl Iterator<Item = &'a str> {
        let columns = preferable(self.table).filter(|_| !self.names_values());
        columns.map(|column| column.title.as_str())
    }

    fn apply_all(&mut self, options: &ReadOptions, notes: &mut Vec<String>) -> Result<()> {
        let offered = self.rows.clone();
        for text in &options.select {
            let text = plain(text.trim());
            let mut fits = [Fit::Exact, Fit::SameWords, Fit::Part].into_iter();
            if fits.any(|fit| self.apply(&Wanted::new(&text, fit), &offered, notes)) {
                continue;
            }
            match options.content {
                Content::Prices => return Err(unknown(self.table, &text)),
                Content::Forecast => notes.push(format!("nothing here is named {}", quoted(&text))),
                // A profile's own name is always tried, and seldom heads its column.
                Content::Profile => {}
            }
        }
        if self.rows.is_empty() {
            return Err(ReadError::new(
                "no row holds all the selected values; give one `--select` for each column",
            ));
        }
        Ok(())
    }

    /// Says whether the name fits anything.
    fn apply(&mut self, wanted: &Wanted, offered: &[RowId], notes: &mut Vec<String>) -> bool {
        let named = self
            .table
            .columns
            .iter()
            .filter(|column| wanted.names(column));
        let (times, others): (Vec<_>, Vec<_>) = named.partition(|column| column.is_time());
        if others.iter().any(|column| column.kind == Kind::Number) {
            self.columns.push(others);
        } else if let Some(found) = self.matching_values(wanted, offered) {
            self.keep_rows(&found, notes);
        } else if !times.is_empty() {
            self.times.extend(times);
        } else if others.is_empty() {
            return false;
        } else if !self.are_captions(&others) {
            self.columns.push(others);
        }
        true
    }

    /// An empty column beside the prices is a caption, such as the name of the file's zone.
    fn are_captions(&self, columns: &[&Column]) -> bool {
        let is_caption =
            |column: &&Column| column.kind == Kind::Empty && !column.is_named_as_price();
        columns.iter().all(is_caption) && self.table.columns.iter().any(Column::is_named_as_price)
    }

    /// Looks for a value in any label, or in the column that `COLUMN=VALUE` names.
    fn matching_values(&self, wanted: &Wanted, offered: &[RowId]) -> Option<Match<'a>> {
        let table = self.table;
        if let Some((title, value)) = wanted.text.split_once('=') {
            let title = Name::new(title);
            if let Some(column) = table
                .columns
                .iter()
                .find(|column| Name::new(&column.title) == title)
            {
                return Match::find(
                    table,
                    column,
                    offered,
                    &Wanted::new(value.trim(), wanted.fit),
                );
            }
        }
        let labels = table
            .columns
            .iter()
            .filter(|column| column.is_label() && !wanted.text.is_empty());
        let matches = labels.filter_map(|column| Match::find(table, column, offered, wanted));
        // ENTSO-E's `A01` is a market, and also the kind of every auction.
        matches.min_by_key(|found| (!found.narrows, !found.column.name.has(words::PLACE)))
    }

    fn keep_rows(&mut self, found: &Match<'a>, notes: &mut Vec<String>) {
        let title = quoted(&found.column.title);
        let value = quoted(found.values.iter().min().unwrap_or(&""));
        notes.push(match found.values.len() {
            1 => format!("rows where {title} is {value}"),
            _ => format!("rows where {title} is like {value}"),
        });
        self.rows
            .retain(|&row| found.values.contains(self.table.cell(row, found.column)));
        self.filtered.push(found.column);
    }
}

impl<'a> Match<'a> {
    fn find(table: &'a Table, column: &'a Column, rows: &[RowId], wanted: &Wanted) -> Option<Self> {
        let mut values = FxHashSet::default();
        for &row in rows {
            values.insert(table.cell(row, column));
        }
        let count = values.len();
        values.retain(|value| wanted.fits(value) || wanted.is_product_of(column, value));
        // Part of a name selects only where it is part of one value: `HB` must not merge the hubs.
        let is_clear = values.len() == 1 || (!values.is_empty() && wanted.fit != Fit::Part);
        is_clear.then_some(Self {
            column,
            narrows: values.len() < count,
            values,
        })
    }
}

impl<'a> Wanted<'a> {
    fn new(text: &'a str, fit: Fit) -> Self {
        Self {
            text,
            name: Name::new(text),
            fit,
        }
    }

    fn fits(&self, text: &str) -> bool {
        match self.fit {
            Fit::Exact => [text, without_midnight(text)]
                .iter()
                .any(|text| text.eq_ignore_ascii_case(self.text)),
            Fit::SameWords => !self.name.is_empty() && Name::new(text) == self.name,
            Fit::Part => Name::new(text).contains(&self.name),
        }
    }

    fn names(&self, column: &Column) -> bool {
        // SMARD's mean of the neighbours of DE/LU is not what `DE-LU` asks for.
        let is_other_figure = column.name.has(words::NOT_PRICE) && self.fit == Fit::Part;
        let names = [&column.title, &column.heading, without_unit(&column.title)];
        !self.text.is_empty() && !is_other_figure && names.into_iter().any(|name| self.fits(name))
    }

    /// `DE Base` selects `DE Base Jan-27` and `DE Base Q2-27`.
    fn is_product_of(&self, column: &Column, label: &str) -> bool {
        let is_product = |contract: Contract| Name::new(&contract.product) == self.name;
        column.kind == Kind::Contract
            && self.fit == Fit::SameWords
            && Contract::parse_in_curve(label).is_some_and(is_product)
    }
}

/// The columns that may be preferred.
fn preferable(table: &Table) -> impl Iterator<Item = &Column> {
    let numbers = table.of_kind(Kind::Number);
    numbers.filter(|column| !holds_record_ids(table, column))
}

/// `ID` may head a database's keys as well as intraday prices. Keys are whole numbers that only
/// rise, and another column is then called a price.
fn holds_record_ids(table: &Table, column: &Column) -> bool {
    let mut numbers = table.of_kind(Kind::Number);
    if !column.is_label() || !numbers.any(|other| other.name.has(words::MONEY)) {
        return false;
    }
    let cells = table.rows.iter().map(|&row| table.cell(row, column));
    let ids: Option<Vec<u64>> = cells.map(|cell| cell.parse().ok()).collect();
    ids.is_some_and(|ids| ids.is_sorted_by(|earlier, later| earlier < later))
}

fn without_unit(title: &str) -> &str {
    title.split(['[', '(']).next().unwrap_or(title).trim()
}

fn unknown(table: &Table, wanted: &str) -> ReadError {
    let numbers = table.of_kind(Kind::Number).filter(|column| {
        column.is_named_as_price() || column.may_be_price() || table.publisher.calls_price(column)
    });
    let labels = table
        .columns
        .iter()
        .filter(|column| column.is_label() && column.kind != Kind::Number)
        .take(MOST_LABELS);
    let mut known: FxHashSet<&str> = numbers
        .clone()
        .map(|column| without_unit(&column.title))
        .collect();
    for column in labels.clone() {
        for &row in &table.rows {
            known.insert(table.cell(row, column));
        }
    }
    let suggestion = match nearest(
        wanted,
        known.into_iter().filter(|name| name.len() < MAX_NAME_BYTES),
    ) {
        Some(meant) => format!(" (did you mean {}?)", quoted(meant)),
        None => String::new(),
    };
    let choices: String = labels
        .map(|column| format!("; {}", table.choices(column, &table.rows)))
        .collect();
    ReadError::UnknownSelection(format!(
        "`--select` {} names no column and no one value{suggestion}; the columns of prices are \
         {}{choices}",
        quoted(wanted),
        titles(numbers)
    ))
}
