//! From wall times to instants, through the hours that the clocks skip and repeat.

use std::cmp::Ordering::{Greater, Less};

use chrono::MappedLocalTime;
use rustc_hash::{FxHashMap, FxHashSet};

use super::entry::Entry;
use super::{Context, filler};
use crate::calendar::HOUR;
use crate::cell::Pass;
use crate::error::{ReadError, Result};
use crate::options::Stamps;
use crate::zone::FileZone;

/// An entry whose time the clocks show twice.
#[derive(Clone, Copy)]
struct Twice {
    index: usize,
    first: i64,
    second: i64,
}

/// How the wall times of a file are looked up in their zone.
struct Lookup {
    /// Whether a time is looked up a second early, on the clock that ran up to it.
    is_on_clock_before: bool,
    /// In a file of ends, the skipped wall times that have a value.
    skipped_ends: FxHashSet<i64>,
}

/// Gives each entry its instant, and drops those whose time does not exist.
pub fn resolve(
    context: &Context,
    entries: &mut Vec<Entry>,
    zone: Option<FileZone>,
    stamps: Stamps,
    notes: &mut Vec<String>,
) -> Result<()> {
    let lookup = Lookup::new(entries, zone, stamps);
    // A file that marks the second pass need not mark the first.
    let marks_passes = entries.iter().any(|entry| entry.pass == Some(Pass::Second));
    let unmarked = marks_passes.then_some(Pass::First);
    let mut twice = Vec::new();
    let mut fillers = Vec::new();
    for (index, entry) in entries.iter_mut().enumerate() {
        if entry.instant().is_some() {
            continue;
        }
        let Some(zone) = zone_of(context, entry, zone)? else {
            continue;
        };
        match (lookup.instants(zone, entry.wall), entry.pass.or(unmarked)) {
            (MappedLocalTime::Single(instant), _)
            | (MappedLocalTime::Ambiguous(instant, _), Some(Pass::First))
            | (MappedLocalTime::Ambiguous(_, instant), Some(Pass::Second)) => {
                entry.set_instant(instant)
            }
            (MappedLocalTime::Ambiguous(first, second), None) => twice.push(Twice {
                index,
                first,
                second,
            }),
            (MappedLocalTime::None, _) if entry.has_value => {
                filler::check(context, entry, zone)?;
                fillers.push(index);
            }
            (MappedLocalTime::None, _) => {}
        }
    }
    filler::leave_out(context, entries, &fillers, stamps, notes);
    let is_same_night = |one: &Twice, next: &Twice| {
        next.index == one.index + 1 && (next.first - one.first).abs() <= HOUR
    };
    for run in twice.chunk_by(is_same_night) {
        resolve_run(context, entries, run, notes)?;
    }
    entries.retain(|entry| entry.instant().is_some());
    if !entries.iter().any(|entry| entry.has_value) {
        return Err(ReadError::new(
            "every price is for a time that the clocks skip; check `--timezone`",
        ));
    }
    Ok(())
}

impl Lookup {
    fn new(entries: &[Entry], zone: Option<FileZone>, stamps: Stamps) -> Self {
        let Some(zone @ FileZone::Named(_)) = zone.filter(|_| stamps == Stamps::End) else {
            return Self {
                is_on_clock_before: false,
                skipped_ends: FxHashSet::default(),
            };
        };
        let walls = entries
            .iter()
            .filter(|entry| entry.has_value)
            .map(|entry| entry.wall);
        Self {
            is_on_clock_before: !are_ends_on_next_clock(entries, zone),
            skipped_ends: walls.filter(|&wall| zone.skips(wall)).collect(),
        }
    }

    fn instants(&self, zone: FileZone, wall: i64) -> MappedLocalTime<i64> {
        if !self.is_on_clock_before {
            return zone.instants(wall);
        }
        match zone.instants(wall - 1) {
            // "Ending 02:00" and "ending 03:00" are one instant in spring. A file may have either,
            // and if it has both, the second fills the skipped hour.
            MappedLocalTime::None if self.skipped_ends.contains(&(wall - HOUR)) => {
                MappedLocalTime::None
            }
            MappedLocalTime::None => zone.instants(wall),
            instants => instants.map(|instant| instant + 1),
        }
    }
}

/// An interval's end is mostly written on the clock that ran during it, so that "hour ending
/// 02:00" comes twice. If "01:00" does, it is on the clock that follows.
fn are_ends_on_next_clock(entries: &[Entry], zone: FileZone) -> bool {
    let is_repeated = |wall| matches!(zone.instants(wall), MappedLocalTime::Ambiguous(..));
    let walls = entries.iter().map(|entry| entry.wall);
    let count = |wanted| walls.clone().filter(|&wall| wall == wanted).count();
    let opening = walls
        .clone()
        .find(|&wall| is_repeated(wall) && !is_repeated(wall - 1));
    opening.is_some_and(|wall| count(wall) > count(wall + HOUR).max(1))
}

fn zone_of(context: &Context, entry: &Entry, zone: Option<FileZone>) -> Result<Option<FileZone>> {
    match entry.offset {
        Some(offset) if offset.is_out_of_season(entry.wall) => {
            let complaint = "names another season's time; say with `--timezone` if it is a \
                 place's clock or a fixed offset";
            context
                .options
                .timezone
                .map(Some)
                .ok_or_else(|| context.fault(entry, complaint))
        }
        Some(offset) => Ok(Some(offset.into())),
        None => Ok(zone),
    }
}

/// Which way a run of repeated times is sorted, and what lies before it.
struct Direction {
    is_ascending: bool,
    /// Whether the file has the time just before the repeated hour.
    has_earlier: bool,
}

impl Direction {
    /// What the rows on either side of a run reveal.
    fn around(entries: &[Entry], run: &[Twice]) -> Option<Self> {
        let head = run[0].index;
        // Whether a neighbour is a little earlier than the run, or a little later.
        let side = |index: Option<usize>| {
            let step = entries.get(index?)?.wall - entries[head].wall;
            (step.abs() <= 2 * HOUR).then(|| step.cmp(&0))
        };
        let above = side(head.checked_sub(1));
        let below = side(Some(head + run.len()));
        let is_ascending = match (above, below) {
            (Some(Less), Some(Greater) | None) | (None, Some(Greater)) => true,
            (Some(Greater), Some(Less) | None) | (None, Some(Less)) => false,
            _ => return None,
        };
        Some(Self {
            is_ascending,
            has_earlier: [above, below].contains(&Some(Less)),
        })
    }
}

/// Tells the two passes apart by the order of the rows.
fn resolve_run(
    context: &Context,
    entries: &mut [Entry],
    run: &[Twice],
    notes: &mut Vec<String>,
) -> Result<()> {
    let head = run[0].index;
    let Some(direction) = Direction::around(entries, run) else {
        let has_value = run.iter().any(|twice| entries[twice.index].has_value);
        return if has_value {
            Err(unclear(context, &entries[head]))
        } else {
            Ok(())
        };
    };
    let mut run = run.to_vec();
    if !direction.is_ascending {
        run.reverse();
    }
    let steps_back: Vec<usize> = (1..run.len())
        .filter(|&next| run[next].first <= run[next - 1].first)
        .collect();
    let mut counts: FxHashMap<i64, usize> = FxHashMap::default();
    for (position, twice) in run.iter().enumerate() {
        let count = counts.entry(twice.first).or_default();
        *count += 1;
        let is_second = match steps_back[..] {
            // The file has each time once, and the row before tells which pass that is.
            [] => !direction.has_earlier,
            // One pass follows the other.
            [turn] => position >= turn,
            // Sorted by wall time, so that the two passes alternate.
            _ if *count <= 2 => *count == 2,
            _ => return Err(unclear(context, &entries[head])),
        };
        entries[twice.index].set_instant(if is_second { twice.second } else { twice.first });
    }
    if steps_back.is_empty() {
        let place = context.table.place(context.row(&entries[head]));
        let pass = if direction.has_earlier {
            "first"
        } else {
            "second"
        };
        notes.push(format!(
            "{place}: the clocks repeat this time and the file has it once; read as the {pass}"
        ));
    }
    Ok(())
}

fn unclear(context: &Context, entry: &Entry) -> ReadError {
    let complaint = "comes twice as the clocks go back, and the order of the rows does not tell \
        which this is; sort the rows by time, add offsets, or `--select` one series";
    context.fault(entry, complaint)
}
