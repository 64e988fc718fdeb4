//! Reads a column of contracts, in which a spreadsheet may have turned some labels into dates.

use chrono::{Datelike, Months};

use super::Context;
use crate::cell::Contract;
use crate::error::Result;
use crate::source::RowId;
use crate::table::{Column, Table};

const NOT_A_CONTRACT: &str = "names no days of delivery; write it as Jan-27, Q1-28, Sum-28, Cal-28 \
    or 2027-01-31, or remove the row";

/// Reads the labels of a column of contracts.
pub struct Labels<'a> {
    table: &'a Table,
    column: &'a Column,
    /// A spreadsheet turns `Jan-27` into the date 2027-01-01, and leaves `Q1-28` as it is.
    dates_are_months: bool,
}

/// A row whose label was understood.
struct Labelled {
    row: RowId,
    contract: Contract,
}

impl<'a> Labels<'a> {
    /// Refuses a column in which a label may be a day as well as a month.
    pub fn new(context: &Context<'a>, column: &'a Column) -> Result<Self> {
        let table = context.table;
        let mut labelled = Vec::new();
        for &row in context.values.rows {
            let contract = Contract::parse_in_curve(table.cell(row, column));
            labelled.extend(contract.map(|contract| Labelled { row, contract }));
        }
        let mut days = labelled.iter().filter(|it| it.contract.is_one_day());
        let labels = Self {
            table,
            column,
            dates_are_months: days.all(|it| it.contract.first_day.day() == 1),
        };
        labels.check_months(&labelled)?;
        labelled.retain(|it| it.contract.is_one_day());
        labels.check_days(&labelled)?;
        Ok(labels)
    }

    /// `Jan 15` and `Jan 16` read as months a year apart, but are more likely days.
    fn check_months(&self, labelled: &[Labelled]) -> Result<()> {
        let Some(first) = labelled.first() else {
            return Ok(());
        };
        let pairs = labelled.windows(2);
        let years_apart = pairs.filter(|pair| pair[1].contract.is_a_year_after(&pair[0].contract));
        let are_mostly_years_apart = years_apart.count() * 2 >= labelled.len();
        if are_mostly_years_apart && !has_full_year(self.table.cell(first.row, self.column)) {
            let complaint = "may be a day or a month of a year; write its year in full";
            return Err(self.table.fault(first.row, self.column, complaint));
        }
        Ok(())
    }

    /// Refuses single days that a spreadsheet may have made of months.
    fn check_days(&self, days: &[Labelled]) -> Result<()> {
        let complaint = match days {
            [_] if self.dates_are_months => {
                "may be a day or its month; write a month as in Jan-27, or add a column of ends"
            }
            // It may also turn `Jan-27` into 27 January of the year in which it was typed.
            [first, second, ..] if !self.dates_are_months && first.is_months_from(second) => {
                "looks like a month that a spreadsheet took for a day; write it as text, as in \
                 Jan-2027"
            }
            _ => return Ok(()),
        };
        Err(self.table.fault(days[0].row, self.column, complaint))
    }

    pub fn read(&self, row: RowId) -> Result<Contract> {
        let contract = Contract::parse_in_curve(self.table.cell(row, self.column));
        let mut contract =
            contract.ok_or_else(|| self.table.fault(row, self.column, NOT_A_CONTRACT))?;
        if self.dates_are_months && contract.is_one_day() {
            contract.end = contract.first_day + Months::new(1);
        }
        Ok(contract)
    }
}

impl Labelled {
    /// Whether the two begin on the same day of different months.
    fn is_months_from(&self, other: &Self) -> bool {
        let own = self.contract.first_day;
        let others = other.contract.first_day;
        own.day() == others.day() && own != others
    }
}

fn has_full_year(label: &str) -> bool {
    label
        .split(|mark: char| !mark.is_ascii_digit())
        .any(|digits| digits.len() == 4)
}
