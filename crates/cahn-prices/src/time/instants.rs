//! From wall times to instants, through the hours that the clocks skip and repeat.

use chrono::MappedLocalTime;
use rustc_hash::FxHashMap;

use super::entry::Entry;
use super::{Context, HOUR, Zone};
use crate::Stamps;
use crate::cell::{Offset, Pass};
use crate::error::Result;

/// Gives an instant to every entry but those with no value at a time that does not exist.
pub fn resolve(
    context: &Context,
    entries: &mut [Entry],
    zone: Option<Zone>,
    stamps: Stamps,
    notes: &mut Vec<String>,
) -> Result<()> {
    let lead = zone.map_or(0, |zone| lead(entries, zone, stamps));
    // A file that marks the second pass need not mark the first.
    let unmarked = entries
        .iter()
        .any(|entry| entry.pass == Some(Pass::Second))
        .then_some(Pass::First);
    let mut twice = Vec::new();
    for (index, entry) in entries.iter_mut().enumerate() {
        let Some(zone) = clock_of(context, entry, zone)? else {
            continue;
        };
        let instants = match zone.instants(entry.wall - lead) {
            MappedLocalTime::None => zone.instants(entry.wall),
            instants => instants.map(|instant| instant + lead),
        };
        match (instants, entry.pass.or(unmarked)) {
            (MappedLocalTime::Single(instant), _)
            | (MappedLocalTime::Ambiguous(instant, _), Some(Pass::First))
            | (MappedLocalTime::Ambiguous(_, instant), Some(Pass::Second)) => {
                entry.instant = Some(instant)
            }
            (MappedLocalTime::Ambiguous(first, second), None) => twice.push(Twice {
                index,
                first,
                second,
            }),
            (MappedLocalTime::None, _) if entry.has_value => {
                let remedy =
                    "if the file ignores summer time, give its offset, as in `--timezone UTC+1`";
                return Err(context.fault(
                    entry,
                    format_args!("does not exist in {zone}, whose clocks skip it; {remedy}"),
                ));
            }
            (MappedLocalTime::None, _) => {}
        }
    }
    for run in twice
        .chunk_by(|one, next| next.index == one.index + 1 && (next.first - one.first).abs() <= HOUR)
    {
        resolve_run(context, entries, run, notes)?;
    }
    Ok(())
}

/// An entry whose time the clocks show twice.
#[derive(Clone, Copy)]
struct Twice {
    index: usize,
    first: i64,
    second: i64,
}

fn clock_of(context: &Context, entry: &Entry, zone: Option<Zone>) -> Result<Option<Zone>> {
    match entry.offset {
        Some(Offset::Named(name)) if !name.is_in_season(entry.wall) => {
            context.options.timezone.map(Some).ok_or_else(|| {
                context.fault(
                    entry,
                    "names another season's time; say with `--timezone` if it is a place's clock or a fixed offset",
                )
            })
        }
        Some(offset) => Ok(Some(Zone::Fixed(offset.seconds()))),
        None => Ok(zone),
    }
}

/// How long before its wall time an entry is looked up. An interval's end is mostly written on the clock that ran
/// during the interval, so that "hour ending 02:00" comes twice. If "01:00" does, it is on the clock that follows.
fn lead(entries: &[Entry], zone: Zone, stamps: Stamps) -> i64 {
    let is_repeated = |wall| matches!(zone.instants(wall), MappedLocalTime::Ambiguous(..));
    let opens_repeat = |wall: &i64| is_repeated(*wall) && !is_repeated(wall - 1);
    let count = |wall| entries.iter().filter(|entry| entry.wall == wall).count();
    let is_on_next_clock = || {
        let opening = entries.iter().map(|entry| entry.wall).find(opens_repeat);
        opening.is_some_and(|wall| count(wall) > count(wall + HOUR).max(1))
    };
    i64::from(stamps == Stamps::End && !is_on_next_clock())
}

/// Tells the two passes apart by the order of the rows, which those on either side reveal.
fn resolve_run(
    context: &Context,
    entries: &mut [Entry],
    run: &[Twice],
    notes: &mut Vec<String>,
) -> Result<()> {
    let (head, tail) = (run[0], run[run.len() - 1]);
    let side = |index: Option<usize>| {
        let step = entries.get(index?)?.wall - entries[head.index].wall;
        (step.abs() <= 2 * HOUR).then_some(step.signum())
    };
    let unclear = |entries: &[Entry]| {
        let remedy = "sort the rows by time, add offsets, or `--select` one series";
        context.fault(
            &entries[head.index],
            format_args!(
                "comes twice as the clocks go back, and the order of the rows does not tell which this is; {remedy}"
            ),
        )
    };
    let (ascending, has_earlier) =
        match (side(head.index.checked_sub(1)), side(Some(tail.index + 1))) {
            (Some(-1), Some(1) | None) => (true, true),
            (None, Some(1)) => (true, false),
            (Some(1) | None, Some(-1)) => (false, true),
            (Some(1), None) => (false, false),
            _ if run.iter().all(|twice| !entries[twice.index].has_value) => return Ok(()),
            _ => return Err(unclear(entries)),
        };
    let run: Vec<Twice> = if ascending {
        run.to_vec()
    } else {
        run.iter().rev().copied().collect()
    };
    let steps_back: Vec<usize> = (1..run.len())
        .filter(|&next| run[next].first <= run[next - 1].first)
        .collect();
    let mut seen: FxHashMap<i64, usize> = FxHashMap::default();
    for (position, twice) in run.iter().enumerate() {
        let count = seen
            .entry(twice.first)
            .and_modify(|count| *count += 1)
            .or_insert(1);
        let is_second = match steps_back[..] {
            [] => !has_earlier,
            [turn] => position >= turn,
            // Sorted by wall time, so that the two passes alternate.
            _ if *count <= 2 => *count == 2,
            _ => return Err(unclear(entries)),
        };
        entries[twice.index].instant = Some(if is_second { twice.second } else { twice.first });
    }
    if steps_back.is_empty() {
        let (place, pass) = (
            context.table.place(entries[head.index].row),
            if has_earlier { "first" } else { "second" },
        );
        notes.push(format!(
            "{place}: the clocks repeat this time and the file has it once; read as the {pass}"
        ));
    }
    Ok(())
}
