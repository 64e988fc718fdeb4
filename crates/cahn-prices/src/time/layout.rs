//! Which columns give a row its time.

use super::candidates::{Candidates, Edges};
use super::contracts;
use crate::cell::{Offset, words};
use crate::error::{ReadError, Result};
use crate::table::{Column, Kind, Selection, Table, Values, titles};

/// An hour has no more numbered parts than its five-minute periods.
const MOST_PARTS_OF_HOUR: i64 = 12;

pub struct Layout<'a> {
    pub date: DateColumns<'a>,
    pub within_day: WithinDay<'a>,
    /// The end of the interval: a date with or without a time, or a time of day.
    pub end: Option<&'a Column>,
    /// The date of an end that is a time of day.
    pub end_date: Option<&'a Column>,
    /// Each row's offset, as in `EDT`.
    pub offset: Option<&'a Column>,
    /// The offset of each row's end, if that has a column of its own.
    pub end_offset: Option<&'a Column>,
    /// `Y` on the second pass through a repeated hour.
    pub repeat_flag: Option<&'a Column>,
    /// When a forecast was issued.
    pub issue: Option<&'a Column>,
}

#[derive(Clone, Copy)]
pub enum DateColumns<'a> {
    /// A date, perhaps with its time.
    One(&'a Column),
    YearMonthDay([&'a Column; 3]),
    /// A label that names all the days of delivery.
    Contract(&'a Column),
}

#[derive(Clone, Copy)]
pub enum WithinDay<'a> {
    /// The date's column says all there is.
    Nothing,
    Clock(&'a Column),
    HourAndMinute {
        hour: &'a Column,
        minute: &'a Column,
    },
    /// A numbered hour or period, perhaps with a numbered part of that hour.
    Numbered {
        slot: &'a Column,
        part: Option<&'a Column>,
    },
}

impl<'a> Layout<'a> {
    pub fn find(
        table: &'a Table,
        selection: &Selection<'a>,
        values: &Values,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let candidates = Candidates::new(table, &selection.times, values);
        let by_dates = Self::of_dates(&candidates);
        let mut layout = match contracts::column_of_delivery(&candidates, &by_dates, values, notes)?
        {
            Some(column) => Self::of(DateColumns::Contract(column)),
            None => by_dates?,
        };
        contracts::check_names_delivery(&candidates, &layout)?;

        let is_offset = |column: &&Column| {
            let mut cells = candidates.sample.iter().map(|&row| table.cell(row, column));
            column.name.has(words::ZONE) && cells.all(|cell| Offset::parse(cell).is_some())
        };
        let offsets = table.columns.iter().filter(is_offset);
        layout.offset = offsets.clone().min_by_key(|column| column.is_end());
        layout.end_offset = offsets.clone().find(|column| column.is_end());
        let is_repeat_flag = |column: &&Column| {
            column.name.has(words::REPEATED_HOUR) || column.name.is(table.publisher.repeat_flag)
        };
        layout.repeat_flag = table.columns.iter().find(is_repeat_flag);
        if values.forecasts.has_column() {
            layout.issue = candidates.issue(&layout);
        }
        Ok(layout)
    }

    fn of(date: DateColumns<'a>) -> Self {
        Self {
            date,
            within_day: WithinDay::Nothing,
            end: None,
            end_date: None,
            offset: None,
            end_offset: None,
            repeat_flag: None,
            issue: None,
        }
    }

    fn of_edges(edges: Edges<'a>) -> Self {
        Self {
            end: edges.end,
            ..Self::of(DateColumns::One(edges.start))
        }
    }

    /// The layout that the dates and times give, whatever contracts stand beside them.
    fn of_dates(candidates: &Candidates<'a, '_>) -> Result<Self> {
        let table = candidates.table;
        let has_time = |column: &Column| matches!(column.kind, Kind::DateTime(_));
        // In a file of one interval, a start or an end at midnight looks like a mere date.
        let is_lone_interval = candidates.sample.len() == 1 && candidates.usable().any(has_time);
        let is_stamp =
            |column: &Column| has_time(column) || (is_lone_interval && column.is_dated());
        let is_date = |column: &Column| matches!(column.kind, Kind::Date(_));
        if !candidates.selected.iter().any(|column| is_date(column))
            && let Some(stamps) = candidates.edges(is_stamp)?
        {
            return Ok(Self::of_edges(stamps));
        }
        let mut layout = match candidates.edges(is_date)? {
            Some(dates) => Self::of_edges(dates),
            None => Self::of(year_month_day(table)?),
        };
        if let Some(clocks) = candidates.edges(|column| matches!(column.kind, Kind::Clock(_)))? {
            layout.within_day = WithinDay::Clock(clocks.start);
            layout.end_date = clocks.end.and(layout.end);
            layout.end = clocks.end;
        } else if let Some(numbered) = numbered(candidates) {
            layout.within_day = numbered;
            layout.end = None;
        }
        Ok(layout)
    }

    /// The columns of the time that names an interval, from the coarsest to the finest.
    pub fn columns(&self) -> Vec<&'a Column> {
        let mut columns = match self.date {
            DateColumns::One(column) | DateColumns::Contract(column) => vec![column],
            DateColumns::YearMonthDay(parts) => parts.to_vec(),
        };
        match self.within_day {
            WithinDay::Nothing => {}
            WithinDay::Clock(clock) => columns.push(clock),
            WithinDay::HourAndMinute { hour, minute } => columns.extend([hour, minute]),
            WithinDay::Numbered { slot, part } => columns.extend([slot].into_iter().chain(part)),
        }
        columns
    }

    /// Whether any part of a row's times is read from `column`.
    pub fn reads(&self, column: &Column) -> bool {
        let others = [self.end, self.end_date, self.issue];
        self.columns().contains(&column) || others.contains(&Some(column))
    }

    /// The column to name in a message about a row's time.
    pub fn main_column(&self) -> &'a Column {
        match self.within_day {
            WithinDay::Clock(column)
            | WithinDay::HourAndMinute { hour: column, .. }
            | WithinDay::Numbered { slot: column, .. } => column,
            WithinDay::Nothing => self.date.column(),
        }
    }

    /// Whether the part of the day has a column of its own.
    pub fn has_column_within_day(&self) -> bool {
        !matches!(self.within_day, WithinDay::Nothing)
    }
}

impl<'a> DateColumns<'a> {
    /// The column to name in a message about a row's date.
    pub fn column(self) -> &'a Column {
        let (Self::One(column) | Self::Contract(column) | Self::YearMonthDay([_, _, column])) =
            self;
        column
    }
}

fn year_month_day(table: &Table) -> Result<DateColumns<'_>> {
    let parts = [Kind::Year, Kind::Month, Kind::Day].map(|kind| table.of_kind(kind).next());
    if let [Some(year), Some(month), Some(day)] = parts {
        return Ok(DateColumns::YearMonthDay([year, month, day]));
    }
    Err(ReadError::new(format_args!(
        "none of {} holds dates of delivery; add a column such as 2025-01-31T13:00Z or Jan-27, or \
         name it with `--select`",
        titles(&table.columns)
    )))
}

/// The columns that number the hours, minutes or periods of a day.
fn numbered<'a>(candidates: &Candidates<'a, '_>) -> Option<WithinDay<'a>> {
    let table = candidates.table;
    let best = |kind| {
        table
            .of_kind(kind)
            .min_by_key(|column| (!candidates.is_selected(column), column.is_end()))
    };
    Some(
        match (best(Kind::Hour), best(Kind::Minute), best(Kind::Period)) {
            (Some(hour), Some(minute), _) => WithinDay::HourAndMinute { hour, minute },
            (Some(hour), None, Some(part)) if table.highest(part) <= MOST_PARTS_OF_HOUR => {
                WithinDay::Numbered {
                    slot: hour,
                    part: Some(part),
                }
            }
            (hour, _, period) => WithinDay::Numbered {
                slot: period.or(hour)?,
                part: None,
            },
        },
    )
}
