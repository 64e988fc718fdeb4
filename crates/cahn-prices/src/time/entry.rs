//! Reads each row's time as the file writes it.

use super::layout::{DateColumns, Layout, WithinDay};
use super::order::Dated;
use super::{Context, DAY, HOUR, Zone, order, wall_time};
use crate::DateOrder;
use crate::cell::{Date, Offset, Pass, Slot, Stamp, is_blank};
use crate::error::{Result, counted};
use crate::source::RowId;
use crate::table::{Column, Values};

const NOT_A_TIME: &str =
    "is not a date or time; correct it (2025-01-31T13:00Z always reads), or remove the row";

/// A row's time, filled in step by step.
pub struct Entry {
    /// The row's position among the values.
    pub position: usize,
    pub row: RowId,
    pub has_value: bool,
    pub wall: i64,
    pub offset: Option<Offset>,
    pub pass: Option<Pass>,
    /// Whether the time was written as 24:00.
    pub closes_day: bool,
    /// The wall time and offset of the end, if the file gives one.
    pub end: Option<(i64, Option<Offset>)>,
    pub instant: Option<i64>,
    pub length: Option<i64>,
    pub issued: Option<i64>,
}

/// A row's time before the order of day and month is known.
struct Written {
    position: usize,
    date: Date,
    start: Stamp,
    end: Option<Stamp>,
}

/// Reads every row that has a time. A row with a value must have one.
pub fn read(
    context: &Context,
    values: &Values,
    notes: &mut Vec<String>,
) -> Result<(Vec<Entry>, DateOrder)> {
    let mut written: Vec<Written> = Vec::with_capacity(values.rows.len());
    for (position, value) in values.rows.iter().enumerate() {
        match read_row(context, value.row, written.last().map(|above| above.date)) {
            Ok((date, start, end)) => written.push(Written {
                position,
                date,
                start,
                end,
            }),
            Err(_) if value.is_blank() => {}
            Err(column) => return Err(context.table.fault(value.row, column, NOT_A_TIME)),
        }
    }
    let dates = written.iter().flat_map(|time| {
        let row = values.rows[time.position].row;
        let Layout {
            date, end, issue, ..
        } = context.layout;
        let issued = issue.and_then(|column| {
            column
                .spelling()
                .parse(context.table.cell(row, column))?
                .0
                .date
        });
        let ends = Some(end.unwrap_or(date.column())).zip(time.end.and_then(|end| end.date));
        let all = [Some((date.column(), time.date)), ends, issue.zip(issued)];
        all.into_iter()
            .flatten()
            .map(move |(column, date)| Dated { row, column, date })
    });
    let is_within_days = !matches!(context.layout.within_day, WithinDay::Nothing)
        || written
            .windows(2)
            .any(|pair| pair[0].start.clock != pair[1].start.clock);
    let order = order::settle(context, dates, is_within_days, notes)?;
    let entries = written
        .iter()
        .filter_map(|time| entry(context, values, time, order))
        .collect();
    Ok((entries, order))
}

/// Fails with the column that cannot be read.
fn read_row<'a>(
    context: &Context<'a>,
    row: RowId,
    date_above: Option<Date>,
) -> Result<(Date, Stamp, Option<Stamp>), &'a Column> {
    let Context { table, layout, .. } = context;
    let stamps = |column: &'a Column| {
        column
            .spelling()
            .parse(table.cell(row, column))
            .ok_or(column)
    };
    let number = |column: &'a Column| table.cell(row, column).parse::<u32>().map_err(|_| column);
    let (mut start, mut end) = match layout.date {
        // Spreadsheets give the date once, in a cell that is merged over its hours.
        DateColumns::One(column)
            if table.cell(row, column).is_empty()
                && !matches!(layout.within_day, WithinDay::Nothing) =>
        {
            (
                Stamp {
                    date: date_above,
                    ..Stamp::default()
                },
                None,
            )
        }
        DateColumns::One(column) => stamps(column)?,
        DateColumns::YearMonthDay([year, month, day]) => (
            Stamp {
                date: Date::from_parts(number(year)?, number(month)?, number(day)?),
                ..Stamp::default()
            },
            None,
        ),
    };
    let date = start.date.ok_or(layout.date.column())?;
    match layout.within_day {
        WithinDay::Nothing => {}
        WithinDay::Clock(column) => {
            (start, end) = stamps(column)
                .ok()
                .filter(|(time, _)| time.date.is_none())
                .ok_or(column)?
        }
        WithinDay::HourAndMinute(hour, minute) => {
            let minutes = number(minute)
                .ok()
                .filter(|&minutes| minutes < 60)
                .ok_or(minute)?;
            let clock = i64::from(number(hour)?) * HOUR + i64::from(minutes) * 60;
            start.clock = Some(Some(clock).filter(|&clock| clock <= DAY).ok_or(hour)?);
        }
        WithinDay::Numbered(slot, part) => {
            for column in [slot].into_iter().chain(part) {
                Slot::parse(table.cell(row, column)).ok_or(column)?;
            }
        }
    }
    if let Some(column) = layout
        .end
        .filter(|column| !is_blank(table.cell(row, column)))
    {
        let (stamp, _) = stamps(column)?;
        let own_date = layout
            .end_date
            .map(stamps)
            .transpose()?
            .and_then(|(stamp, _)| stamp.date);
        end = Some(Stamp {
            date: stamp.date.or(own_date),
            ..stamp
        });
    }
    for (stamp, column) in [
        (Some(&mut start), layout.offset),
        (end.as_mut(), layout.end_offset),
    ] {
        if let Some((stamp, column)) = stamp.filter(|stamp| stamp.offset.is_none()).zip(column) {
            stamp.offset = Some(Offset::parse(table.cell(row, column)).ok_or(column)?);
        }
    }
    Ok((date, start, end))
}

fn entry(context: &Context, values: &Values, time: &Written, order: DateOrder) -> Option<Entry> {
    let Written {
        position,
        date,
        start,
        end,
    } = *time;
    let value = &values.rows[position];
    let wall = wall_time(date.under(order)?, start.clock.unwrap_or(0));
    let end = end.and_then(|end| {
        let end_wall = wall_time(
            end.date.unwrap_or(date).under(order)?,
            end.clock.unwrap_or(0),
        );
        // 23:00 to 00:00 ends on the next day. A smaller step back is the repeated hour.
        let is_next_day = end.date.is_none() && end_wall < wall - HOUR;
        Some((
            if is_next_day {
                end_wall + DAY
            } else {
                end_wall
            },
            end.offset,
        ))
    });
    let flagged = context.layout.repeat_flag.and_then(|column| {
        match context.table.cell(value.row, column).chars().next()? {
            'Y' | 'y' | 'T' | 't' | '1' => Some(Pass::Second),
            'N' | 'n' | 'F' | 'f' | '0' => Some(Pass::First),
            _ => None,
        }
    });
    Some(Entry {
        position,
        row: value.row,
        has_value: !value.is_blank(),
        wall,
        offset: start.offset,
        pass: start.pass.or(flagged),
        closes_day: start.clock == Some(DAY),
        end,
        instant: None,
        length: None,
        issued: None,
    })
}

/// Times that a spreadsheet filled down drift from 01:00:00 to 00:59:59. NYISO's odd seconds are meant.
pub fn remove_drift(context: &Context, entries: &mut [Entry], notes: &mut Vec<String>) {
    let drift =
        |entry: &Entry| Some((entry.wall + 1).rem_euclid(300) - 1).filter(|&seconds| seconds <= 1);
    let is_regular = !context.table.publisher.finer_stamps_end
        && entries.iter().any(|entry| drift(entry) == Some(0));
    let mut moved = 0;
    for entry in entries
        .iter_mut()
        .filter(|entry| is_regular && entry.end.is_none())
    {
        let seconds = drift(entry).unwrap_or(0);
        entry.wall -= seconds;
        moved += usize::from(seconds != 0);
    }
    if moved > 0 {
        notes.push(format!(
            "moved {} by a second, to the whole minute",
            counted(moved, "time")
        ));
    }
}

/// Reads when each forecast was issued. Where that is unsure it takes the latest time, so that nothing is known early.
pub fn read_issue_times(
    context: &Context,
    entries: &mut [Entry],
    column: &Column,
    order: DateOrder,
    zone: Option<Zone>,
) -> Result<()> {
    let Context { table, options, .. } = context;
    let zone = Zone::named_in(&column.heading)
        .or(options.timezone)
        .or(zone);
    for entry in entries {
        let text = table.cell(entry.row, column);
        if is_blank(text) && !entry.has_value {
            continue;
        }
        let fault = |complaint| table.fault(entry.row, column, complaint);
        let (stamp, _) = column
            .spelling()
            .parse(text)
            .ok_or_else(|| fault(NOT_A_TIME))?;
        let date = stamp
            .date
            .and_then(|date| date.under(order))
            .ok_or_else(|| fault(NOT_A_TIME))?;
        let wall = wall_time(date, stamp.clock.unwrap_or(DAY));
        let zone = stamp
            .offset
            .map(|offset| Zone::Fixed(offset.seconds()))
            .or(zone);
        let zone = zone.ok_or_else(|| fault("has no offset; name its zone with `--timezone`"))?;
        entry.issued = Some(
            zone.instants(wall)
                .latest()
                .unwrap_or_else(|| zone.first_instant(wall)),
        );
    }
    Ok(())
}
