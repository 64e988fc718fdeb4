//! A row's time, which the later steps fill in.

use std::num::NonZeroI64;

use super::labels::Labels;
use super::layout::DateColumns;
use super::written::{NOT_A_TIME, RowReader, Written};
use super::{Context, order};
use crate::calendar::{DAY, HOUR, MINUTE, wall_time};
use crate::cell::{Date, DateOrder, Offset, Pass};
use crate::error::{Result, counted};
use crate::table::Column;

/// It is kept small, as a file may have millions.
pub struct Entry {
    position: u32,
    pub has_value: bool,
    pub wall: i64,
    /// As the file writes it.
    pub offset: Option<Offset>,
    pub pass: Option<Pass>,
    /// Whether the time was written as 24:00.
    pub closes_day: bool,
    pub end: Option<End>,
    /// How far `wall` is ahead of the instant, once that is settled.
    seconds_east: Option<i32>,
    length: Option<NonZeroI64>,
}

/// An end that the file gives.
#[derive(Clone, Copy)]
pub struct End {
    pub wall: i64,
    pub offset: Option<Offset>,
}

impl Entry {
    fn new(context: &Context, position: usize, wall: i64) -> Self {
        Self {
            position: position as u32,
            has_value: context.values.has_value(position),
            wall,
            offset: None,
            pass: None,
            closes_day: false,
            end: None,
            seconds_east: None,
            length: None,
        }
    }

    /// The row's position among the values.
    pub fn position(&self) -> usize {
        self.position as usize
    }

    /// Gives each of two times the other's row, and so its value.
    pub fn swap_rows(&mut self, other: &mut Self) {
        std::mem::swap(&mut self.position, &mut other.position);
    }

    pub fn instant(&self) -> Option<i64> {
        self.seconds_east
            .map(|seconds| self.wall - i64::from(seconds))
    }

    pub fn set_instant(&mut self, instant: i64) {
        debug_assert!((self.wall - instant).abs() < 2 * DAY);
        self.seconds_east = Some((self.wall - instant) as i32);
    }

    /// In seconds.
    pub fn length(&self) -> Option<i64> {
        self.length.map(NonZeroI64::get)
    }

    pub fn set_length(&mut self, seconds: i64) {
        debug_assert!(seconds > 0);
        self.length = NonZeroI64::new(seconds);
    }
}

/// Reads every row that has a time. A row with a value must have one.
pub fn read(context: &Context, notes: &mut Vec<String>) -> Result<(Vec<Entry>, DateOrder)> {
    let Context { table, values, .. } = context;
    if let DateColumns::Contract(column) = context.layout.date {
        return Ok((
            of_contracts(context, column)?,
            order::of_issue_dates(context, notes)?,
        ));
    }
    let mut entries = Vec::with_capacity(values.rows.len());
    let mut reader = RowReader::new(context);
    let mut settled = None;
    for (position, &row) in values.rows.iter().enumerate() {
        let written = match reader.read(row) {
            Ok(written) => written,
            Err(column) if values.has_value(position) => {
                return Err(table.fault(row, column, NOT_A_TIME));
            }
            Err(_) => continue,
        };
        // Settling takes a pass over all the rows, which most files never need.
        if settled.is_none()
            && written
                .dates(context)
                .any(|(_, date)| matches!(date, Date::Numbers { .. }))
        {
            settled = Some(order::of_all_dates(context, notes)?);
        }
        entries.extend(of_written(
            context,
            position,
            &written,
            settled.unwrap_or(DateOrder::Ymd),
        ));
    }
    Ok((entries, settled.unwrap_or(DateOrder::Ymd)))
}

fn of_contracts<'a>(context: &Context<'a>, column: &'a Column) -> Result<Vec<Entry>> {
    let labels = Labels::new(context, column)?;
    let mut entries = Vec::new();
    for (position, &row) in context.values.rows.iter().enumerate() {
        if context.values.has_value(position) {
            let contract = labels.read(row)?;
            let mut entry = Entry::new(context, position, wall_time(contract.first_day, 0));
            entry.end = Some(End {
                wall: wall_time(contract.end, 0),
                offset: None,
            });
            entries.push(entry);
        }
    }
    Ok(entries)
}

/// The order was settled so that every date exists under it.
fn of_written(
    context: &Context,
    position: usize,
    written: &Written,
    order: DateOrder,
) -> Option<Entry> {
    let start = written.times.start;
    let kept = |offset: Option<Offset>| offset.filter(|_| !context.options.ignore_offsets);
    let mut entry = Entry::new(
        context,
        position,
        wall_time(written.date.under(order)?, start.clock.unwrap_or(0)),
    );
    entry.offset = kept(start.offset);
    entry.closes_day = start.clock == Some(DAY);
    let flag = context
        .layout
        .repeat_flag
        .map(|column| context.table.cell(context.row(&entry), column));
    entry.pass = start.pass.or_else(|| Pass::flagged_by(flag?));
    if let Some(end) = written.times.end {
        let mut wall = wall_time(
            end.date.unwrap_or(written.date).under(order)?,
            end.clock.unwrap_or(0),
        );
        // 23:00 to 00:00 ends on the next day. A smaller step back is the repeated hour.
        if end.date.is_none() && wall < entry.wall - HOUR {
            wall += DAY;
        }
        entry.end = Some(End {
            wall,
            offset: kept(end.offset),
        });
    }
    Some(entry)
}

/// Times that a spreadsheet filled down drift from 01:00:00 to 00:59:59.
pub fn remove_drift(context: &Context, entries: &mut [Entry], notes: &mut Vec<String>) {
    // NYISO's odd seconds are meant.
    if context.table.publisher.finer_stamps_end {
        return;
    }
    let has_whole_start = entries.iter().any(|entry| drift(entry.wall) == Some(0));
    let mut moved = 0;
    for entry in entries {
        // Some start each interval a second after the last has ended.
        let is_regular = entry.end.map_or(has_whole_start, |end| {
            drift(end.wall) == Some(0) && end.wall - entry.wall > 1
        });
        if let Some(seconds @ (-1 | 1)) = drift(entry.wall).filter(|_| is_regular) {
            entry.wall -= seconds;
            moved += 1;
        }
    }
    if moved > 0 {
        notes.push(format!(
            "moved {} by a second, to the whole minute",
            counted(moved, "time")
        ));
    }
}

/// How far a time is past a multiple of five minutes, if it is within a second of one.
fn drift(wall: i64) -> Option<i64> {
    let seconds = (wall + 1).rem_euclid(5 * MINUTE) - 1;
    (seconds <= 1).then_some(seconds)
}
