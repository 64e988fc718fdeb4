//! A row's time as the file writes it, before the order of day and month is known.

use super::Context;
use super::layout::{DateColumns, WithinDay};
use crate::calendar::{DAY, HOUR, MINUTE};
use crate::cell::{Date, Offset, Slot, Stamp, Times, is_blank};
use crate::source::RowId;
use crate::table::Column;

pub const NOT_A_TIME: &str =
    "is not a date or time; correct it (2025-01-31T13:00Z always reads), or remove the row";

pub struct Written {
    pub date: Date,
    pub times: Times,
    pub issued_on: Option<Date>,
}

/// Fails with the column that cannot be read.
type Attempt<'a, T> = Result<T, &'a Column>;

/// Reads rows in the file's order.
pub struct RowReader<'a, 'b> {
    context: &'b Context<'a>,
    date_above: Option<Date>,
}

impl Written {
    /// Its dates, each with its column.
    pub fn dates<'a>(
        &self,
        context: &Context<'a>,
    ) -> impl Iterator<Item = (&'a Column, Date)> + use<'a> {
        let layout = &context.layout;
        let start = layout.date.column();
        let end_date = self.times.end.and_then(|end| end.date);
        let all = [
            Some((start, self.date)),
            end_date.map(|date| (layout.end.unwrap_or(start), date)),
            layout.issue.zip(self.issued_on),
        ];
        all.into_iter().flatten()
    }
}

impl<'a, 'b> RowReader<'a, 'b> {
    pub fn new(context: &'b Context<'a>) -> Self {
        Self {
            context,
            date_above: None,
        }
    }

    pub fn read(&mut self, row: RowId) -> Attempt<'a, Written> {
        let Context { table, layout, .. } = self.context;
        let mut times = self.date_and_time(row)?;
        let date = times.start.date.ok_or(layout.date.column())?;
        self.add_time_of_day(row, &mut times)?;
        if let Some(end) = self.end(row)? {
            times.end = Some(end);
        }
        self.add_offset(row, &mut times.start, layout.offset)?;
        if let Some(end) = &mut times.end {
            self.add_offset(row, end, layout.end_offset)?;
        }
        self.date_above = Some(date);
        let issued_on = layout
            .issue
            .and_then(|column| table.stamp(row, column)?.date);
        Ok(Written {
            date,
            times,
            issued_on,
        })
    }

    fn date_and_time(&self, row: RowId) -> Attempt<'a, Times> {
        let Context { table, layout, .. } = self.context;
        let date = match layout.date {
            // Spreadsheets give the date once, in a cell that is merged over its hours.
            DateColumns::One(column)
                if layout.has_column_within_day() && table.cell(row, column).is_empty() =>
            {
                self.date_above
            }
            DateColumns::One(column) | DateColumns::Contract(column) => {
                return self.times(row, column);
            }
            DateColumns::YearMonthDay([year, month, day]) => Date::from_parts(
                self.number(row, year)?,
                self.number(row, month)?,
                self.number(row, day)?,
            ),
        };
        Ok(Stamp {
            date,
            ..Stamp::default()
        }
        .into())
    }

    fn add_time_of_day(&self, row: RowId, times: &mut Times) -> Attempt<'a, ()> {
        match self.context.layout.within_day {
            WithinDay::Nothing => {}
            WithinDay::Clock(column) => {
                *times = self.times(row, column)?;
                if times.start.date.is_some() {
                    return Err(column);
                }
            }
            WithinDay::HourAndMinute { hour, minute } => {
                let minutes = i64::from(self.number(row, minute)?) * MINUTE;
                let clock = i64::from(self.number(row, hour)?) * HOUR + minutes;
                if minutes >= HOUR {
                    return Err(minute);
                }
                if clock > DAY {
                    return Err(hour);
                }
                times.start.clock = Some(clock);
            }
            // The numbers are placed later, when the whole day is known.
            WithinDay::Numbered { slot, part } => {
                for column in [slot].into_iter().chain(part) {
                    Slot::parse(self.context.table.cell(row, column)).ok_or(column)?;
                }
            }
        }
        Ok(())
    }

    fn end(&self, row: RowId) -> Attempt<'a, Option<Stamp>> {
        let Context { table, layout, .. } = self.context;
        let Some(column) = layout
            .end
            .filter(|column| !is_blank(table.cell(row, column)))
        else {
            return Ok(None);
        };
        let mut end = self.times(row, column)?.start;
        if let Some(dates) = layout.end_date {
            end.date = end.date.or(self.times(row, dates)?.start.date);
        }
        Ok(Some(end))
    }

    fn add_offset(
        &self,
        row: RowId,
        stamp: &mut Stamp,
        column: Option<&'a Column>,
    ) -> Attempt<'a, ()> {
        if let Some(column) = column.filter(|_| stamp.offset.is_none()) {
            stamp.offset = Some(Offset::parse(self.context.table.cell(row, column)).ok_or(column)?);
        }
        Ok(())
    }

    fn times(&self, row: RowId, column: &'a Column) -> Attempt<'a, Times> {
        self.context.table.times(row, column).ok_or(column)
    }

    fn number(&self, row: RowId, column: &'a Column) -> Attempt<'a, u32> {
        self.context
            .table
            .cell(row, column)
            .parse()
            .map_err(|_| column)
    }
}
