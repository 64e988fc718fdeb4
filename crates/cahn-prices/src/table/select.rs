//! Applies `--select`: each name is a column, or a value that rows must hold.

use cahn_text::{nearest, quoted};
use rustc_hash::FxHashSet;

use super::{Column, Kind, Table, titles};
use crate::cell::{Name, plain, words};
use crate::error::{ReadError, Result};
use crate::source::RowId;
use crate::{Content, ReadOptions};

pub struct Selection<'a> {
    pub(super) rows: Vec<RowId>,
    /// For each name that is one of columns of values, the columns that it fits.
    pub(super) columns: Vec<Vec<&'a Column>>,
    /// The columns of times that were named.
    pub times: Vec<&'a Column>,
}

/// How closely a name must fit. The closest fit anywhere wins, so `DK1` is a value before it is part of a title.
#[derive(Clone, Copy)]
enum Fit {
    Exact,
    SameWords,
    Part,
}

impl<'a> Selection<'a> {
    pub fn new(table: &'a Table, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Self> {
        let mut selection = Self {
            rows: table.rows.clone(),
            columns: Vec::new(),
            times: Vec::new(),
        };
        for wanted in &options.select {
            let wanted = plain(wanted.trim());
            if ![Fit::Exact, Fit::SameWords, Fit::Part]
                .into_iter()
                .any(|fit| selection.apply(table, &wanted, fit, notes))
            {
                match options.content {
                    Content::Prices => return Err(unknown(table, &wanted)),
                    Content::Forecast => {
                        notes.push(format!("nothing here is named {}", quoted(&wanted)))
                    }
                }
            }
        }
        if selection.rows.is_empty() {
            return Err(ReadError::new(
                "no row holds all the selected values; give one `--select` for each column",
            ));
        }
        Ok(selection)
    }

    fn apply(&mut self, table: &'a Table, wanted: &str, fit: Fit, notes: &mut Vec<String>) -> bool {
        let name = Name::new(wanted);
        let fits = |text: &str| fit.holds(text, wanted, &name);
        // SMARD's mean of the neighbours of DE/LU is not what `DE-LU` asks for.
        let may_fit =
            |column: &Column| !matches!(fit, Fit::Part) || !column.name.has(words::NOT_PRICE);
        let is_named = |column: &&Column| {
            may_fit(column)
                && [&column.title, &column.heading, without_unit(&column.title)]
                    .into_iter()
                    .any(fits)
        };
        let (times, others): (Vec<_>, Vec<_>) = table
            .columns
            .iter()
            .filter(is_named)
            .partition(|column| column.is_time());
        // An empty column that is not for prices is a caption, such as the name of the file's zone.
        let is_caption =
            |column: &&Column| column.kind == Kind::Empty && !column.is_named_as_price();
        if others.iter().any(|column| column.kind == Kind::Number) {
            self.columns.push(others);
        } else if self.keep_rows(table, wanted, fit, notes) {
        } else if !times.is_empty() {
            self.times.extend(times);
        } else if others.is_empty() {
            return false;
        } else if !others.iter().all(is_caption)
            || table
                .columns
                .iter()
                .all(|column| !column.is_named_as_price())
        {
            self.columns.push(others);
        }
        true
    }

    /// Keeps the rows that hold a value, in any label or in the column that `COLUMN=VALUE` names.
    fn keep_rows(
        &mut self,
        table: &Table,
        wanted: &str,
        fit: Fit,
        notes: &mut Vec<String>,
    ) -> bool {
        let qualified = wanted.split_once('=').and_then(|(title, value)| {
            let title = Name::new(title);
            Some((
                vec![
                    table
                        .columns
                        .iter()
                        .find(|column| Name::new(&column.title) == title)?,
                ],
                value.trim(),
            ))
        });
        let (columns, wanted) = qualified.unwrap_or_else(|| {
            (
                table
                    .columns
                    .iter()
                    .filter(|column| column.is_label())
                    .collect(),
                wanted,
            )
        });
        let name = Name::new(wanted);
        let fitting = |column: &Column| {
            let mut values: FxHashSet<&str> = table
                .rows
                .iter()
                .map(|&row| table.cell(row, column))
                .collect();
            values.retain(|value| fit.holds(value, wanted, &name));
            values
        };
        // Part of a name selects only where it is part of one value: `HB` must not merge the hubs.
        let is_clear = |values: &FxHashSet<&str>| {
            values.len() == 1 || (!values.is_empty() && !matches!(fit, Fit::Part))
        };
        let found: Vec<_> = columns
            .into_iter()
            .map(|column| (column, fitting(column)))
            .filter(|(_, values)| is_clear(values))
            .collect();
        let Some((first, values)) = found.first() else {
            return false;
        };
        let value = values.iter().min().copied().unwrap_or(wanted);
        notes.push(format!(
            "rows where {} is {}",
            quoted(&first.title),
            quoted(value)
        ));
        self.rows.retain(|&row| {
            found
                .iter()
                .any(|(column, values)| values.contains(table.cell(row, column)))
        });
        true
    }
}

impl Fit {
    fn holds(self, text: &str, wanted: &str, name: &Name) -> bool {
        match self {
            Self::Exact => !wanted.is_empty() && text.eq_ignore_ascii_case(wanted),
            Self::SameWords => !name.joined().is_empty() && Name::new(text) == *name,
            Self::Part => Name::new(text).contains(name),
        }
    }
}

fn without_unit(title: &str) -> &str {
    title.split(['[', '(']).next().unwrap_or(title).trim()
}

fn unknown(table: &Table, wanted: &str) -> ReadError {
    let numbers = || {
        table
            .columns
            .iter()
            .filter(|column| column.kind == Kind::Number)
    };
    let labels = || {
        table
            .columns
            .iter()
            .filter(|column| column.kind == Kind::Text && column.is_label())
            .take(5)
    };
    let values: FxHashSet<&str> = labels()
        .flat_map(|column| table.rows.iter().map(|&row| table.cell(row, column)))
        .collect();
    let known = numbers()
        .map(|column| without_unit(&column.title))
        .chain(values)
        .filter(|name| name.len() < 200);
    let suggestion = nearest(wanted, known)
        .map(|meant| format!(" (did you mean {}?)", quoted(meant)))
        .unwrap_or_default();
    let choices: String = labels()
        .map(|column| format!("; {}", table.choices(column, &table.rows)))
        .collect();
    ReadError::new(format_args!(
        "`--select` {} names no column and no one value{suggestion}; the columns of numbers are {}{choices}",
        quoted(wanted),
        titles(numbers())
    ))
}
