//! Which clock a file's times are on, and which edge of an interval they name.

use super::entry::Entry;
use super::layout::{WithinDay, is_end};
use super::{Context, DAY, HOUR, Zone};
use crate::Stamps;
use crate::cell::{Name, words};
use crate::error::Result;
use crate::table::titles;

/// The zone of the times that carry no offset. There is none only if all of them carry one.
pub fn zone(context: &Context, entries: &[Entry], notes: &mut Vec<String>) -> Result<Option<Zone>> {
    let Context {
        table,
        layout,
        options,
    } = context;
    let columns = titles(layout.columns());
    let Some(first) = entries
        .iter()
        .find(|entry| entry.offset.is_none() && entry.has_value)
    else {
        notes.push(format!("times from {columns}, each with its own offset"));
        return Ok(None);
    };
    let (given, customary) = (options.timezone, table.publisher.zone());
    let (zone, reason) = match (stated_zone(context), given, customary) {
        // `CET` may mean UTC+1 all year, which only the user can know.
        (Some(stated @ Zone::Named(_)), Some(given @ Zone::Fixed(offset)), _)
            if is_standard_offset(stated, offset, first.wall) =>
        {
            (given, "as `--timezone` says".to_owned())
        }
        (Some(stated), Some(given), _) if stated != given => (
            stated,
            "as the file says, whatever `--timezone` does".to_owned(),
        ),
        (Some(stated), ..) => (stated, "as the file says".to_owned()),
        (None, Some(given), Some(customary)) if given != customary => (
            given,
            format!(
                "as `--timezone` says, although {} uses {customary}",
                table.publisher.name
            ),
        ),
        (None, Some(given), _) => (given, "as `--timezone` says".to_owned()),
        (None, None, Some(customary)) => (customary, format!("as {} uses", table.publisher.name)),
        (None, None, None) if has_dates_only(context, entries) => {
            (Zone::UTC, "as days are without `--timezone`".to_owned())
        }
        (None, None, None) => {
            let remedy = "name it, as in `--timezone UTC`, `--timezone Europe/Berlin` or `--timezone UTC+10`";
            return Err(context.fault(
                first,
                format_args!("has no offset, and the file names no time zone; {remedy}"),
            ));
        }
    };
    notes.push(format!("times from {columns}, in {zone}, {reason}"));
    Ok(Some(zone))
}

/// The zone that the time's heading names, or else a column or a title about the time zone.
fn stated_zone(context: &Context) -> Option<Zone> {
    let Context { table, layout, .. } = context;
    let in_heading = layout
        .columns()
        .into_iter()
        .rev()
        .find_map(|column| Zone::named_in(&column.heading));
    let is_about_zone = |title: &&String| {
        Name::new(title).has(words::ZONE) || Name::new(title).has("times timestamps")
    };
    let stated = in_heading
        .or_else(|| {
            table
                .columns
                .iter()
                .filter(|column| column.name.has(words::ZONE))
                .find_map(|column| Zone::named_in(table.sole_value(column)?))
        })
        .or_else(|| {
            table
                .titles
                .iter()
                .filter(is_about_zone)
                .find_map(|title| Zone::named_in(title))
        })?;
    // Energy-Charts heads its times `GMT+1` in summer too.
    let is_mislabelled = matches!(
        (stated, table.publisher.zone()),
        (Zone::Fixed(HOUR), Some(Zone::Named(_)))
    );
    (!is_mislabelled).then_some(stated)
}

fn is_standard_offset(zone: Zone, offset: i64, near: i64) -> bool {
    (0..4)
        .map(|season| zone.offset_at(near + season * 91 * DAY))
        .min()
        == Some(offset)
}

pub fn has_dates_only(context: &Context, entries: &[Entry]) -> bool {
    let is_midnight = |wall: i64| wall % DAY == 0;
    matches!(context.layout.within_day, WithinDay::Nothing)
        && entries.iter().all(|entry| {
            is_midnight(entry.wall) && entry.end.is_none_or(|(end, _)| is_midnight(end))
        })
}

/// The edge that the user or the time's heading says it names.
pub fn declared_stamps(context: &Context) -> Option<Stamps> {
    let columns = context.layout.columns();
    let by_heading = if columns.iter().any(|column| is_end(column)) {
        Some(Stamps::End)
    } else {
        columns
            .last()
            .filter(|column| column.name.has(words::START))
            .map(|_| Stamps::Start)
    };
    context.options.stamps.or(by_heading)
}

/// The edge of its interval that each time names: the start, unless something says otherwise.
pub fn stamps(context: &Context, entries: &[Entry], notes: &mut Vec<String>) -> Stamps {
    if entries.iter().any(|entry| entry.end.is_some()) {
        return Stamps::Start;
    }
    let publisher = context.table.publisher;
    let says_ending = |title: &String| {
        Name::new(title).has("*hourending *hoursending *intervalending *periodending")
    };
    let are_ends = entries
        .iter()
        .any(|entry| entry.closes_day || (publisher.finer_stamps_end && entry.wall % HOUR != 0))
        || context.table.titles.iter().any(says_ending);
    let stamps = declared_stamps(context)
        .or(are_ends.then_some(Stamps::End))
        .or(publisher.stamps);
    if stamps == Some(Stamps::End) {
        notes.push("each time is the end of its interval".to_owned());
    } else if stamps.is_none() && runs_up_to_midnight(entries) {
        notes.push(
            "times are read as starts, yet run from just after midnight to midnight; see `--stamps end`".to_owned(),
        );
    }
    stamps.unwrap_or(Stamps::Start)
}

fn runs_up_to_midnight(entries: &[Entry]) -> bool {
    let [first, second, .., last] = entries else {
        return false;
    };
    first.offset.is_none() && last.wall % DAY == 0 && first.wall % DAY == second.wall - first.wall
}
