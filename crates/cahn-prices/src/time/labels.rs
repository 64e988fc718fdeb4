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

impl<'a> Labels<'a> {
    pub fn new(context: &Context<'a>, column: &'a Column) -> Result<Self> {
        let table = context.table;
        let read = |row| Some((row, Contract::parse_in_curve(table.cell(row, column))?));
        let contracts: Vec<(RowId, Contract)> = context
            .values
            .rows
            .iter()
            .copied()
            .filter_map(read)
            .collect();
        let years_apart = contracts
            .windows(2)
            .filter(|pair| pair[1].1.is_a_year_after(&pair[0].1));
        if let Some(&(row, _)) = contracts.first()
            && years_apart.count() * 2 >= contracts.len()
            && !has_full_year(table.cell(row, column))
        {
            return Err(table.fault(
                row,
                column,
                "may be a day or a month of a year; write its year in full",
            ));
        }
        let days: Vec<&(RowId, Contract)> = contracts
            .iter()
            .filter(|(_, contract)| contract.is_one_day())
            .collect();
        let are_firsts = days
            .iter()
            .all(|(_, contract)| contract.first_day.day() == 1);
        if let [(row, _)] = days[..]
            && are_firsts
        {
            let complaint =
                "may be a day or its month; write a month as in Jan-27, or add a column of ends";
            return Err(table.fault(*row, column, complaint));
        }
        // It may also turn `Jan-27` into 27 January of the year in which it was typed.
        if let [(row, first), (_, second), ..] = days[..]
            && !are_firsts
            && first.first_day.day() == second.first_day.day()
            && first.first_day != second.first_day
        {
            let complaint = "looks like a month that a spreadsheet took for a day; write it as \
             text, as in Jan-2027";
            return Err(table.fault(*row, column, complaint));
        }
        Ok(Self {
            table,
            column,
            dates_are_months: are_firsts,
        })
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

fn has_full_year(label: &str) -> bool {
    label
        .split(|mark: char| !mark.is_ascii_digit())
        .any(|digits| digits.len() == 4)
}
