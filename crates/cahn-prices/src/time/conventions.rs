//! Which clock a file's times are on, and which edge of an interval they name.

use super::Context;
use super::entry::Entry;
use crate::calendar::{DAY, HOUR, MINUTE};
use crate::cell::{Name, Offset, words};
use crate::error::Result;
use crate::options::Stamps;
use crate::table::{Column, titles};
use crate::zone::FileZone;

/// Only the first rows are compared, since a range may be written oddly when the clocks change.
const SAMPLE_ROWS: usize = 4;
const AS_GIVEN: &str = "as `--timezone` says";

/// Whether the file names whole days, and no time within one.
pub fn has_dates_only(context: &Context, entries: &[Entry]) -> bool {
    let is_of_days =
        |entry: &Entry| entry.wall % DAY == 0 && entry.end.is_none_or(|end| end.wall % DAY == 0);
    !context.layout.has_column_within_day() && entries.iter().all(is_of_days)
}

/// The zone of the times that carry no offset. There is none only if all of them carry one.
pub fn zone(
    context: &Context,
    entries: &[Entry],
    has_dates_only: bool,
    notes: &mut Vec<String>,
) -> Result<Option<FileZone>> {
    let columns = titles(context.layout.columns());
    let Some(first) = entries
        .iter()
        .find(|entry| entry.offset.is_none() && entry.has_value)
    else {
        notes.push(format!("times from {columns}, each with its own offset"));
        return Ok(None);
    };
    let of_days = || match context.options.day_zone {
        Some(zone) => (zone, "as the asset's days are".to_owned()),
        None => (FileZone::UTC, "as days are without `--timezone`".to_owned()),
    };
    let Some((zone, reason)) =
        known_zone(context, first.wall).or_else(|| has_dates_only.then(of_days))
    else {
        let complaint = "has no offset, and the file names no time zone; name the place whose \
            clock it is on, as in `--timezone Europe/Berlin`, or say `--timezone UTC`";
        return Err(context.fault(first, complaint));
    };
    notes.push(format!("times from {columns}, in {zone}, {reason}"));
    Ok(Some(zone))
}

/// The file outranks the user, who outranks the publisher's custom. Gives the reason too.
fn known_zone(context: &Context, near: i64) -> Option<(FileZone, String)> {
    let given = context.options.timezone;
    if context.options.ignore_offsets {
        return Some((given?, "whatever offsets the file gives".to_owned()));
    }
    let publisher = context.table.publisher;
    Some(match (stated_zone(context), given, publisher.zone()) {
        // `CET` may mean UTC+1 all year, which only the user can know.
        (Some(stated), Some(given), _)
            if stated != given && stated.standard_time(near) == given =>
        {
            (given, AS_GIVEN.to_owned())
        }
        (Some(stated), Some(given), _) if stated != given => (
            stated,
            "as the file says, whatever `--timezone` does".to_owned(),
        ),
        (Some(stated), ..) => (stated, "as the file says".to_owned()),
        (None, Some(given), Some(customary)) if given != customary => (
            given,
            format!("{AS_GIVEN}, although {} uses {customary}", publisher.name),
        ),
        (None, Some(given), _) => (given, AS_GIVEN.to_owned()),
        (None, None, customary) => (customary?, format!("as {} uses", publisher.name)),
    })
}

/// The zone that the time's heading names, or else a column or a title about the time zone.
fn stated_zone(context: &Context) -> Option<FileZone> {
    let Context { table, layout, .. } = context;
    let headings = layout
        .columns()
        .into_iter()
        .rev()
        .map(|column| column.heading.as_str());
    let zone_columns = table
        .columns
        .iter()
        .filter(|column| column.name.has(words::ZONE));
    let cells = zone_columns.filter_map(|column| table.sole_value(column));
    let is_about_zone = |title: &&str| {
        Name::new(title).has(words::ZONE) || Name::new(title).has("times timestamps")
    };
    let titles = table
        .titles
        .iter()
        .map(String::as_str)
        .filter(is_about_zone);
    let stated = headings
        .chain(cells)
        .chain(titles)
        .find_map(FileZone::named_in)?;
    // Energy-Charts heads its times `GMT+1` in summer too.
    let is_mislabelled = stated == FileZone::Fixed(HOUR)
        && matches!(table.publisher.zone(), Some(FileZone::Named(_)));
    (!is_mislabelled).then_some(stated)
}

/// Moves days that carry no offset from midnight to the hour at which the user's days begin.
pub fn move_to_day_start(context: &Context, entries: &mut [Entry], notes: &mut Vec<String>) {
    let start = context.options.day_start.num_seconds();
    let is_within_day = context
        .options
        .interval
        .is_some_and(|length| length.num_seconds() < DAY);
    if start == 0 || is_within_day || entries.iter().any(|entry| entry.offset.is_some()) {
        return;
    }
    for entry in entries {
        entry.wall += start;
        if let Some(end) = &mut entry.end {
            end.wall += start;
        }
    }
    notes.push(format!(
        "days begin at {:02}:{:02}",
        start / HOUR,
        start % HOUR / MINUTE
    ));
}

/// The edge that the user or the time's heading says it names.
pub fn declared_stamps(context: &Context) -> Option<Stamps> {
    let columns = context.layout.columns();
    let says_end = columns.iter().any(|column| column.is_end());
    let says_start = columns
        .last()
        .is_some_and(|column| column.name.has(words::START));
    context
        .options
        .stamps
        .or(says_end.then_some(Stamps::End))
        .or(says_start.then_some(Stamps::Start))
}

/// The edge of its interval that each time names: the start, unless something says otherwise.
pub fn stamps(context: &Context, entries: &[Entry], notes: &mut Vec<String>) -> Result<Stamps> {
    if entries.iter().any(|entry| entry.end.is_some()) {
        return Ok(Stamps::Start);
    }
    let shown = shows_ends(context, entries).then_some(Stamps::End);
    if let Some(stamps) = declared_stamps(context)
        .or(shown)
        .or(context.table.publisher.stamps)
    {
        if stamps == Stamps::End {
            notes.push("each time is the end of its interval".to_owned());
        }
        return Ok(stamps);
    }
    match step_up_to_midnight(entries) {
        // Hourly starts run so too, if whole days of UTC are written on a clock an hour ahead.
        Some(HOUR..) => notes.push(
            "times are read as starts, yet run from just after midnight to midnight; see \
             `--stamps end`"
                .to_owned(),
        ),
        Some(_) => {
            let complaint = "and the times after it run from just after midnight to midnight, as \
                the ends of intervals do; say `--stamps end` or `--stamps start`";
            return Err(context.fault(&entries[0], complaint));
        }
        None => {}
    }
    Ok(Stamps::Start)
}

fn shows_ends(context: &Context, entries: &[Entry]) -> bool {
    let table = context.table;
    let is_end = |entry: &Entry| {
        entry.closes_day || (table.publisher.finer_stamps_end && entry.wall % HOUR != 0)
    };
    let says_ending = |title: &String| {
        Name::new(title).has("*hourending *hoursending *intervalending *periodending")
    };
    entries.iter().any(is_end)
        || table.titles.iter().any(says_ending)
        || close_ranges(context, entries)
}

/// Whether each time closes a range such as `00:00 - 00:15` beside it, on the same clock.
fn close_ranges(context: &Context, entries: &[Entry]) -> bool {
    let table = context.table;
    let zone = FileZone::named_in(&context.layout.main_column().heading);
    let closes = |column: &Column, entry: &Entry| {
        let end = table
            .times(context.row(entry), column)
            .and_then(|times| times.end?.clock);
        entry.offset.is_none() && end.is_some_and(|clock| (entry.wall - clock) % DAY == 0)
    };
    let mut ranges = table
        .columns
        .iter()
        .filter(|column| column.is_within_day() && FileZone::named_in(&column.heading) == zone);
    ranges.any(|column| {
        entries
            .iter()
            .take(SAMPLE_ROWS)
            .all(|entry| closes(column, entry))
    })
}

/// The step of times that run from one step after a midnight up to a midnight, in either order.
fn step_up_to_midnight(entries: &[Entry]) -> Option<i64> {
    let [first, second, ..] = entries else {
        return None;
    };
    let step = (second.wall - first.wall).abs();
    let walls = entries.iter().map(|entry| entry.wall);
    let runs_so = walls.clone().min()? % DAY == step && walls.max()? % DAY == 0;
    (runs_so && step > 0 && entries.len() > 2).then_some(step)
}

/// What may have put two prices at one moment, and what to do about it.
pub fn remedy_for_clash(context: &Context, entries: &[Entry], has_dates_only: bool) -> String {
    if entries
        .iter()
        .any(|entry| entry.offset.is_some_and(|offset| offset != Offset::UTC))
    {
        let zone = context.options.timezone.or(context.table.publisher.zone());
        let flags = match zone {
            Some(zone @ FileZone::Named(_)) => format!("`--ignore-offsets --timezone {zone}`"),
            _ => "`--ignore-offsets` and that place's `--timezone`".to_owned(),
        };
        format!(
            "if the offsets are wrong and the times are right on a place's clock, say {flags}; \
             else remove one row"
        )
    } else if !has_dates_only {
        "check both times, and `--timezone` if the clocks change there, or remove one row"
            .to_owned()
    } else if entries.iter().all(|entry| entry.end.is_some()) {
        "check the days of both, or remove one row".to_owned()
    } else {
        "title the column for the time of day `time`, `hour` or `period`, or remove one row"
            .to_owned()
    }
}
