//! Which columns give a row its time.

use super::Zone;
use crate::DateOrder;
use crate::cell::{Offset, words};
use crate::error::{ReadError, Result};
use crate::source::RowId;
use crate::table::{Column, Kind, Selection, Table, titles};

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
}

#[derive(Clone, Copy)]
pub enum WithinDay<'a> {
    /// The date's column says all there is.
    Nothing,
    Clock(&'a Column),
    HourAndMinute(&'a Column, &'a Column),
    /// A numbered hour or period, perhaps with a numbered part of that hour.
    Numbered(&'a Column, Option<&'a Column>),
}

/// Chooses among a table's columns by their names and by some rows that have values.
struct Chooser<'a, 'b> {
    table: &'a Table,
    selected: &'b [&'a Column],
    sample: &'b [RowId],
}

impl<'a> Layout<'a> {
    pub fn find(table: &'a Table, selection: &Selection<'a>, sample: &[RowId]) -> Result<Self> {
        let chooser = Chooser {
            table,
            selected: &selection.times,
            sample,
        };
        let first =
            |wanted: &dyn Fn(&Column) -> bool| table.columns.iter().find(|column| wanted(column));
        let of_kind = |kind: Kind| first(&|column| column.kind == kind);
        // In a file of one interval, a start or an end at midnight looks like a mere date.
        let is_stamp: fn(Kind) -> bool = match sample {
            [_] if table
                .columns
                .iter()
                .any(|column| matches!(column.kind, Kind::DateTime(_))) =>
            {
                is_dated
            }
            _ => |kind| matches!(kind, Kind::DateTime(_)),
        };
        let has_named_date = selection
            .times
            .iter()
            .any(|column| matches!(column.kind, Kind::Date(_)));
        let (date, within_day, end, end_date) = match chooser.edges(is_stamp)? {
            Some((start, end)) if !has_named_date => {
                (DateColumns::One(start), WithinDay::Nothing, end, None)
            }
            _ => {
                let (date, end_date) = chooser.date()?;
                match (
                    chooser.edges(|kind| matches!(kind, Kind::Clock(_)))?,
                    of_kind(Kind::Hour),
                    of_kind(Kind::Minute),
                ) {
                    (Some((clock, end)), ..) => {
                        (date, WithinDay::Clock(clock), end, end.and(end_date))
                    }
                    (None, Some(hour), Some(minute)) => {
                        (date, WithinDay::HourAndMinute(hour, minute), None, None)
                    }
                    (None, ..) => match chooser.numbered() {
                        WithinDay::Nothing => (date, WithinDay::Nothing, end_date, None),
                        numbered => (date, numbered, None, None),
                    },
                }
            }
        };
        let is_offset = |column: &Column| {
            sample
                .iter()
                .all(|&row| Offset::parse(table.cell(row, column)).is_some())
        };
        let offsets = table
            .columns
            .iter()
            .filter(|column| column.name.has(words::ZONE) && is_offset(column));
        Ok(Self {
            date,
            within_day,
            end,
            end_date,
            offset: offsets.clone().min_by_key(|column| is_end(column)),
            end_offset: offsets.clone().find(|column| is_end(column)),
            repeat_flag: first(&|column| {
                column.name.has(words::REPEATED_HOUR) || column.name.is(table.publisher.repeat_flag)
            }),
            issue: chooser.issue([Some(date.column()), end, end_date]),
        })
    }

    /// The columns of the time that names an interval, from the coarsest to the finest.
    pub fn columns(&self) -> Vec<&'a Column> {
        let mut columns = match self.date {
            DateColumns::One(column) => vec![column],
            DateColumns::YearMonthDay(parts) => parts.to_vec(),
        };
        match self.within_day {
            WithinDay::Nothing => {}
            WithinDay::Clock(clock) => columns.push(clock),
            WithinDay::HourAndMinute(hour, minute) => columns.extend([hour, minute]),
            WithinDay::Numbered(slot, part) => columns.extend([slot].into_iter().chain(part)),
        }
        columns
    }

    /// The column to name in a message about a row's time.
    pub fn main_column(&self) -> &'a Column {
        match self.within_day {
            WithinDay::Clock(column)
            | WithinDay::HourAndMinute(column, _)
            | WithinDay::Numbered(column, _) => column,
            WithinDay::Nothing => self.date.column(),
        }
    }
}

impl<'a> DateColumns<'a> {
    /// The column to name in a message about a row's date.
    pub fn column(self) -> &'a Column {
        let (Self::One(column) | Self::YearMonthDay([_, _, column])) = self;
        column
    }
}

fn is_dated(kind: Kind) -> bool {
    matches!(kind, Kind::Date(_) | Kind::DateTime(_))
}

pub fn is_end(column: &Column) -> bool {
    column.name.has(words::END) && !column.name.has(words::START)
}

impl<'a> Chooser<'a, '_> {
    fn is_selected(&self, column: &Column) -> bool {
        self.selected
            .iter()
            .any(|selected| selected.index == column.index)
    }

    /// The best column of a kind, and the column of ends that goes with it. A column of ends may stand alone.
    fn edges(&self, is_kind: fn(Kind) -> bool) -> Result<Option<(&'a Column, Option<&'a Column>)>> {
        let is_usable = |column: &&Column| {
            is_kind(column.kind) && (self.is_selected(column) || !column.name.has(words::ISSUE))
        };
        let usable: Vec<&Column> = self.table.columns.iter().filter(is_usable).collect();
        let rank = |column: &Column| {
            let says = |vocabulary| column.name.has(vocabulary);
            (
                self.is_selected(column),
                self.certainty(column),
                !is_end(column),
                says(words::DELIVERY),
                says(words::START),
            )
        };
        let Some(best) = usable.iter().map(|column| rank(column)).max() else {
            return Ok(None);
        };
        let tied: Vec<&Column> = usable
            .iter()
            .copied()
            .filter(|column| rank(column) == best)
            .collect();
        let start = tied[0];
        if let [_, end] = tied[..]
            && self.follows_on(start, end)
        {
            return Ok(Some((start, Some(end))));
        }
        if !tied.iter().all(|other| self.agree(start, other)) {
            let choices = titles(tied);
            return Err(ReadError::new(format_args!(
                "it is not clear which column is the time; choose with `--select`: {choices}"
            )));
        }
        let zone = Zone::named_in(&start.heading);
        let goes_with = |end: &&Column| {
            is_end(end) && self.has_offsets(end) == self.has_offsets(start) && {
                let own = Zone::named_in(&end.heading);
                own == zone || (own.is_none() && usable.len() == 2)
            }
        };
        Ok(Some((
            start,
            usable
                .iter()
                .copied()
                .find(goes_with)
                .filter(|_| !is_end(start)),
        )))
    }

    /// Times that name their instant are better than those that name a zone, which are better than the rest.
    fn certainty(&self, column: &Column) -> u8 {
        match Zone::named_in(&column.heading) {
            _ if self.has_offsets(column) => 2,
            Some(Zone::Fixed(_)) => 2,
            Some(Zone::Named(_)) => 1,
            None => 0,
        }
    }

    fn has_offsets(&self, column: &Column) -> bool {
        let mut stamps = self
            .sample
            .iter()
            .filter_map(|&row| column.spelling().parse(self.table.cell(row, column)));
        stamps.all(|(stamp, _)| stamp.offset.is_some())
    }

    /// Whether two columns give the same times, if on different clocks.
    fn agree(&self, one: &Column, other: &Column) -> bool {
        let instant = |row, column: &Column| {
            let (stamp, _) = column.spelling().parse(self.table.cell(row, column))?;
            let wall =
                super::wall_time(stamp.date?.under(DateOrder::Dmy)?, stamp.clock.unwrap_or(0));
            let zone = stamp
                .offset
                .map(|offset| Zone::Fixed(offset.seconds()))
                .or(Zone::named_in(&column.heading));
            Some(zone.unwrap_or(Zone::UTC).first_instant(wall))
        };
        self.sample.iter().all(|&row| {
            self.table.cell(row, one) == self.table.cell(row, other)
                || instant(row, one).is_some_and(|time| Some(time) == instant(row, other))
        })
    }

    /// Whether one column mostly holds the next row's time in another, as ends do.
    fn follows_on(&self, start: &Column, end: &Column) -> bool {
        let meets =
            |pair: &&[RowId]| self.table.cell(pair[0], end) == self.table.cell(pair[1], start);
        let is_unnamed = |column: &Column| column.name.joined().is_empty();
        is_unnamed(start)
            && is_unnamed(end)
            && self.sample.windows(2).filter(meets).count() * 2 >= self.sample.len()
    }

    fn date(&self) -> Result<(DateColumns<'a>, Option<&'a Column>)> {
        if let Some((start, end)) = self.edges(|kind| matches!(kind, Kind::Date(_)))? {
            return Ok((DateColumns::One(start), end));
        }
        match [Kind::Year, Kind::Month, Kind::Day]
            .map(|kind| self.table.columns.iter().find(|column| column.kind == kind))
        {
            [Some(year), Some(month), Some(day)] => {
                Ok((DateColumns::YearMonthDay([year, month, day]), None))
            }
            _ => Err(ReadError::new(format_args!(
                "none of {} holds dates of delivery; add a column such as 2025-01-31T13:00Z, or name it with `--select`",
                titles(&self.table.columns)
            ))),
        }
    }

    fn numbered(&self) -> WithinDay<'a> {
        let best = |kind| {
            let columns = self
                .table
                .columns
                .iter()
                .filter(|column| column.kind == kind);
            columns.min_by_key(|column| (!self.is_selected(column), is_end(column)))
        };
        match (best(Kind::Hour), best(Kind::Period)) {
            (Some(hour), Some(part)) if self.table.highest(part) <= 12 => {
                WithinDay::Numbered(hour, Some(part))
            }
            (_, Some(slot)) | (Some(slot), None) => WithinDay::Numbered(slot, None),
            (None, None) => WithinDay::Nothing,
        }
    }

    fn issue(&self, used: [Option<&Column>; 3]) -> Option<&'a Column> {
        let is_used =
            |column: &Column| used.iter().flatten().any(|used| used.index == column.index);
        let spare = self
            .table
            .columns
            .iter()
            .filter(|column| is_dated(column.kind) && !is_used(column));
        let named = |vocabulary| spare.clone().find(|column| column.name.has(vocabulary));
        let is_delivery = |column: &&Column| {
            used[0].is_some_and(|start| self.agree(start, column)) || is_end(column)
        };
        named("*issue")
            .or(named(words::ISSUE))
            .or(named(words::PERHAPS_ISSUE).filter(|column| !is_delivery(column)))
    }
}
