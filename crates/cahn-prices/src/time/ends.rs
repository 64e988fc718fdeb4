//! Gives each entry its length: from its end if the file has one, else from the spacing of the times.

use std::collections::BTreeMap;

use chrono::MappedLocalTime;
use rustc_hash::FxHashSet;

use super::conventions::has_dates_only;
use super::entry::Entry;
use super::spacing::lengths;
use super::{Context, DAY, HOUR, Zone};
use crate::Stamps;
use crate::error::Result;

/// An issue of a forecast with fewer times than this takes its spacing from the whole file.
const FEWEST_TIMES: usize = 3;

pub fn measure(
    context: &Context,
    entries: &mut Vec<Entry>,
    zone: Option<Zone>,
    stamps: Stamps,
) -> Result<()> {
    entries.retain(|entry| entry.instant.is_some());
    let dates_only = has_dates_only(context, entries);
    let last_day = if dates_only && ends_are_last_days(entries) {
        DAY
    } else {
        0
    };
    for entry in entries.iter_mut().filter(|entry| entry.length.is_none()) {
        entry.length = match (
            written_length(context, entry, zone, last_day)?,
            context.options.interval,
        ) {
            (None, Some(given)) => Some(in_calendar_days(entry, given.num_seconds(), zone, stamps)),
            (written, _) => written,
        };
    }
    if entries.iter().all(|entry| entry.length.is_some()) {
        return Ok(());
    }
    // A lone date is a day, but a lone `00:00Z` may start anything.
    let dates_only = dates_only && entries.iter().all(|entry| entry.offset.is_none());
    let overall = spaced(entries.iter(), stamps, dates_only);
    let mut issues: BTreeMap<Option<i64>, Vec<&mut Entry>> = BTreeMap::new();
    for entry in entries {
        issues.entry(entry.issued).or_default().push(entry);
    }
    for (issued, issue) in issues {
        let has_own = issued.is_some() && issue.len() >= FEWEST_TIMES;
        let own = has_own.then(|| spaced(issue.iter().map(|entry| &**entry), stamps, dates_only));
        let lengths = own.as_ref().unwrap_or(&overall);
        for entry in issue.into_iter().filter(|entry| entry.length.is_none()) {
            let Some(&length) = entry.instant.and_then(|instant| lengths.get(&instant)) else {
                return Err(context.fault(
                    entry,
                    "is the only time, so its length is unknown; give it, as in `--interval 1h`",
                ));
            };
            entry.length = Some(in_calendar_days(entry, length, zone, stamps));
        }
    }
    Ok(())
}

/// The length that the spacing implies for each instant.
fn spaced<'a>(
    entries: impl Iterator<Item = &'a Entry>,
    stamps: Stamps,
    dates_only: bool,
) -> BTreeMap<i64, i64> {
    // Ends are starts with time running backward.
    let sign = if stamps == Stamps::End { -1 } else { 1 };
    let mut times: Vec<(i64, i64)> = entries
        .filter_map(|entry| Some((sign * entry.instant?, entry.wall)))
        .collect();
    times.sort_unstable();
    times.dedup_by_key(|&mut (instant, _)| instant);
    let (instants, walls): (Vec<i64>, Vec<i64>) = times.into_iter().unzip();
    let lengths = lengths(&instants, &walls, dates_only, stamps);
    instants
        .into_iter()
        .map(|instant| sign * instant)
        .zip(lengths)
        .collect()
}

/// A length of whole days is one on the calendar, which may be an hour more or less.
fn in_calendar_days(entry: &Entry, length: i64, zone: Option<Zone>, stamps: Stamps) -> i64 {
    let (Some(zone), Some(instant), 0) = (
        zone.filter(|_| entry.offset.is_none()),
        entry.instant,
        length % DAY,
    ) else {
        return length;
    };
    let other_edge = if stamps == Stamps::End {
        entry.wall - length
    } else {
        entry.wall + length
    };
    (zone.first_instant(other_edge) - instant).abs().max(HOUR)
}

/// Whether end dates name the last day of delivery, rather than the day after it.
fn ends_are_last_days(entries: &[Entry]) -> bool {
    let starts: FxHashSet<i64> = entries.iter().map(|entry| entry.wall).collect();
    let mut ends = entries
        .iter()
        .filter_map(|entry| Some((entry.wall, entry.end?.0)));
    ends.clone().any(|(start, end)| start == end)
        || (!ends.clone().any(|(_, end)| starts.contains(&end))
            && ends.any(|(_, end)| starts.contains(&(end + DAY))))
}

fn written_length(
    context: &Context,
    entry: &Entry,
    zone: Option<Zone>,
    last_day: i64,
) -> Result<Option<i64>> {
    let (Some((end, end_offset)), Some(start)) = (entry.end, entry.instant) else {
        return Ok(None);
    };
    let (end, own_clock) = (end + last_day, Zone::Fixed(entry.wall - start));
    let zone = zone.unwrap_or(own_clock);
    let on_the_wall = end - entry.wall;
    let in_first_pass =
        matches!(zone.instants(entry.wall), MappedLocalTime::Ambiguous(first, _) if first == start);
    let length = match (end_offset, zone.instants(end)) {
        (Some(_), _) if end_offset == entry.offset => on_the_wall,
        (Some(offset), _) => end - offset.seconds() - start,
        // An end is often written on the clock that ran at the start: both passes are "02:00 - 03:00".
        _ if in_first_pass && (1..=HOUR).contains(&on_the_wall) => on_the_wall,
        (None, MappedLocalTime::None) => on_the_wall,
        (None, MappedLocalTime::Ambiguous(first, _)) if first > start => first - start,
        (None, MappedLocalTime::Single(end) | MappedLocalTime::Ambiguous(_, end)) => end - start,
    };
    if length > 0 {
        // 00:00 to 00:59, or to 00:59:59, is an hour.
        return Ok(Some(
            [length + 1, length + 60]
                .into_iter()
                .find(|whole| whole % 300 == 0)
                .unwrap_or(length),
        ));
    }
    // SMARD misdates the end of the interval before the clocks go forward.
    if !entry.has_value || zone.offset_at(start) != zone.offset_at(start + HOUR) {
        return Ok(None);
    }
    Err(context.fault(
        entry,
        "starts an interval that does not end after it; correct the end",
    ))
}
