//! Tables in which a column marks some rows as forecasts.

use cahn_text::quoted;
use rustc_hash::FxHashSet;

use super::{Column, Kind, Table};
use crate::cell::{Name, flag, words};
use crate::error::{Result, counted};
use crate::source::RowId;

/// A column with more values than this holds names or remarks, and not kinds of row.
const MOST_KINDS: usize = 50;

/// A column that marks rows as forecasts.
pub struct RowKinds<'a> {
    table: &'a Table,
    pub column: &'a Column,
    forecast_marks: FxHashSet<&'a str>,
}

impl<'a> RowKinds<'a> {
    pub fn find(table: &'a Table) -> Option<Self> {
        table
            .of_kind(Kind::Text)
            .find_map(|column| Self::in_column(table, column))
    }

    fn in_column(table: &'a Table, column: &'a Column) -> Option<Self> {
        let mut marks = FxHashSet::default();
        for &row in &table.rows {
            marks.insert(table.cell(row, column));
            if marks.len() > MOST_KINDS {
                return None;
            }
        }
        let has_initials = marks == FxHashSet::from_iter(["A", "F"]);
        marks.retain(|mark| {
            let name = Name::new(mark);
            let is_flagged = column.name.has(words::FORECAST) && flag(mark) == Some(true);
            is_flagged
                || (has_initials && *mark == "F")
                || name.has(words::FORECAST)
                || name.has(words::ESTIMATE)
        });
        (!marks.is_empty()).then_some(Self {
            table,
            column,
            forecast_marks: marks,
        })
    }

    fn is_forecast(&self, row: RowId) -> bool {
        self.forecast_marks
            .contains(self.table.cell(row, self.column))
    }

    pub fn keep_forecasts(&self, rows: &mut Vec<RowId>, notes: &mut Vec<String>) {
        rows.retain(|&row| self.is_forecast(row));
        notes.push(format!(
            "rows that {} marks as forecasts",
            quoted(&self.column.title)
        ));
    }

    pub fn keep_realised(&self, rows: &mut Vec<RowId>, notes: &mut Vec<String>) -> Result<()> {
        let first = rows[0];
        let before = rows.len();
        rows.retain(|&row| !self.is_forecast(row));
        if rows.is_empty() {
            let selection = format!(
                "{}={}",
                self.column.title,
                self.table.cell(first, self.column)
            );
            let complaint = format!(
                "marks a forecast, as every row does; give the file to `--forecast`, or take its \
                 figures for realised ones with `--select` {}",
                quoted(&selection)
            );
            return Err(self.table.fault(first, self.column, complaint));
        }
        if rows.len() < before {
            let count = counted(before - rows.len(), "row");
            notes.push(format!(
                "left out {count} that {} marks as forecasts",
                quoted(&self.column.title)
            ));
        }
        Ok(())
    }
}
