//! Days that are divided into numbered hours or settlement periods.
//!
//! On the days when the clocks change there are two customs. Some publishers count the time
//! elapsed, so that a day has 23 or 25 hours in a row. Others follow the clock, and skip or repeat
//! a number. Each such day's numbers show which.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::Context;
use super::conventions::declared_stamps;
use super::entry::Entry;
use crate::calendar::{DAY, HOUR, MINUTE};
use crate::cell::{Pass, Slot};
use crate::error::Result;
use crate::options::Stamps;
use crate::table::{Column, Kind};
use crate::zone::FileZone;

const LENGTHS: [i64; 5] = [HOUR, HOUR / 2, HOUR / 4, HOUR / 6, HOUR / 12];
const HOURS_IN_LONGEST_DAY: i64 = 25;

/// A row's place in its day.
#[derive(Clone, Copy)]
struct Numbered {
    has_value: bool,
    /// From 1.
    number: i64,
    pass: Option<Pass>,
    /// Which part of the numbered hour it is, from 1.
    part: i64,
    parts: i64,
}

/// How a whole file numbers its rows.
struct Numbering<'a> {
    context: &'a Context<'a>,
    column: &'a Column,
    parts: Option<PartsOfHour<'a>>,
    /// The number of the slot that starts at midnight.
    first: i64,
    /// From the first slot to the highest that has a value on any day.
    slots_a_day: i64,
    is_hourly: bool,
}

/// A column that numbers the parts of an hour.
#[derive(Clone, Copy)]
struct PartsOfHour<'a> {
    column: &'a Column,
    count: i64,
}

/// One day's rows.
struct Day {
    midnight: i64,
    /// The instant of that midnight.
    start: i64,
    seconds: i64,
    zone: FileZone,
    slots: Vec<Numbered>,
    /// The numbers that have a value.
    numbers: BTreeSet<i64>,
}

/// Moves each entry from midnight to the start of its slot, and gives it its length.
pub fn place<'a>(
    context: &'a Context<'a>,
    entries: &mut Vec<Entry>,
    column: &'a Column,
    parts: Option<&'a Column>,
    zone: Option<FileZone>,
    notes: &mut Vec<String>,
) -> Result<()> {
    let numbering = Numbering::of(context, entries, column, parts)?;
    let given = if numbering.is_hourly {
        Some(HOUR)
    } else {
        given_length(context)
    };
    let Some(finest) = given.or_else(|| length_of_full_day(numbering.slots_a_day)) else {
        let complaint = "numbers a period, and no whole day shows how long one is; say so, as in \
             `--interval 30m`";
        return Err(context.fault(&entries[0], complaint));
    };
    notes.push(format!(
        "number {} is the first {} minutes of its day",
        numbering.first,
        finest / MINUTE
    ));

    entries.sort_unstable_by_key(|entry| (entry.wall, entry.position()));
    let last_midnight = entries[entries.len() - 1].wall;
    for entries in entries.chunk_by_mut(|one, next| one.wall == next.wall) {
        let zone = zone
            .or(context.options.timezone)
            .or(entries[0].offset.map(FileZone::from));
        let day = numbering.day(entries, zone.unwrap_or(FileZone::UTC))?;
        // A market may move to shorter periods, but the last day may simply be unfinished.
        let may_be_coarser = given.is_none() && day.midnight != last_midnight;
        let length = day
            .length_if_whole()
            .filter(|_| may_be_coarser)
            .unwrap_or(finest);
        day.place(&numbering, entries, length)?;
    }
    // A table with a column for hour 25 leaves it empty on other days.
    entries.retain(|entry| entry.length().is_some());
    // The order of the rows tells the passes of a repeated hour apart.
    entries.sort_unstable_by_key(Entry::position);
    Ok(())
}

fn slot_in(context: &Context, entry: &Entry, column: &Column) -> Result<Slot> {
    let cell = context.table.cell(context.row(entry), column);
    Slot::parse(cell).ok_or_else(|| context.fault(entry, "is not a number"))
}

impl<'a> Numbering<'a> {
    fn of(
        context: &'a Context<'a>,
        entries: &[Entry],
        column: &'a Column,
        parts: Option<&'a Column>,
    ) -> Result<Self> {
        let mut numbers = BTreeSet::new();
        let mut highest = 0;
        for entry in entries {
            let number = slot_in(context, entry, column)?.number;
            numbers.insert(number);
            if entry.has_value {
                highest = highest.max(number);
            }
        }
        let is_hourly = column.kind == Kind::Hour && highest <= HOURS_IN_LONGEST_DAY;
        let first = first_number(context, &entries[0], &numbers, is_hourly)?;
        let parts = parts.map(|parts| PartsOfHour {
            column: parts,
            count: parts_in_hour(context, column, parts),
        });
        Ok(Self {
            context,
            column,
            parts: parts.filter(|parts| parts.count != 1),
            first,
            slots_a_day: highest + 1 - first,
            is_hourly,
        })
    }

    fn read(&self, entry: &Entry) -> Result<Numbered> {
        let slot = slot_in(self.context, entry, self.column)?;
        let mut numbered = Numbered {
            has_value: entry.has_value,
            number: slot.number + 1 - self.first,
            pass: slot.pass.or(entry.pass),
            part: slot.quarter.unwrap_or(1),
            parts: if slot.quarter.is_some() { 4 } else { 1 },
        };
        if let Some(PartsOfHour { column, count }) = self.parts {
            numbered.part = slot_in(self.context, entry, column)?.number;
            numbered.parts = count;
            if !matches!(count, 2 | 4 | 6 | 12) || !(1..=count).contains(&numbered.part) {
                let complaint = "is no clear part of an hour; count from 1, and give `--interval`";
                return Err(self
                    .context
                    .table
                    .fault(self.context.row(entry), column, complaint));
            }
        }
        Ok(numbered)
    }

    fn day(&self, entries: &[Entry], zone: FileZone) -> Result<Day> {
        let mut slots: Vec<Numbered> = entries
            .iter()
            .map(|entry| self.read(entry))
            .collect::<Result<_>>()?;
        let inserted = count_inserted_hour(&mut slots);
        let day = Day::new(entries[0].wall, zone, slots);
        if let Some(index) = inserted.filter(|_| day.seconds <= DAY) {
            let complaint = format!(
                "is an extra hour, but the clocks in {zone} do not go back that day; check \
                 `--timezone`"
            );
            return Err(self.context.fault(&entries[index], complaint));
        }
        Ok(day)
    }
}

/// Renumbers a day that runs 2, 2A, 3 as one that runs 2, 3, 4, and says which slot is the extra.
fn count_inserted_hour(slots: &mut [Numbered]) -> Option<usize> {
    let unmarked = slots
        .iter()
        .filter(|slot| slot.has_value && slot.pass.is_none());
    let bare: BTreeSet<i64> = unmarked.map(|slot| slot.number).collect();
    let is_inserted = |slot: &Numbered| {
        slot.has_value && slot.pass == Some(Pass::First) && bare.contains(&slot.number)
    };
    let index = slots.iter().position(is_inserted)?;
    let inserted = slots[index].number;
    for slot in slots {
        if slot.number > inserted || (slot.number == inserted && slot.pass.is_some()) {
            slot.number += 1;
        }
        slot.pass = None;
    }
    Some(index)
}

/// Into how many parts an hour is divided, or 0 if that is unknown: a file of one hour may stop
/// within it.
fn parts_in_hour(context: &Context, hours: &Column, parts: &Column) -> i64 {
    match given_length(context) {
        Some(length) => HOUR / length,
        None if context.table.sole_value(hours).is_some() => 0,
        None => context.table.highest(parts).max(1),
    }
}

fn given_length(context: &Context) -> Option<i64> {
    let given = context.options.interval.map(|length| length.num_seconds());
    given.or(context.table.publisher.period)
}

/// The number of the slot that starts at midnight.
fn first_number(
    context: &Context,
    first: &Entry,
    numbers: &BTreeSet<i64>,
    is_hourly: bool,
) -> Result<i64> {
    let has = |number| numbers.contains(&number);
    let publisher = context.table.publisher;
    let zone = context.options.timezone.or(publisher.zone());
    let is_short_day =
        zone.is_some_and(|zone| Day::new(first.wall, zone, Vec::new()).seconds < DAY);
    match declared_stamps(context) {
        Some(Stamps::End) => Ok(1),
        _ if has(0) => Ok(0),
        _ if !is_hourly => Ok(1),
        Some(Stamps::Start) if context.options.stamps.is_some() || !has(24) => Ok(0),
        _ if has(24) || publisher.stamps == Some(Stamps::End) => Ok(1),
        // Only a day of 23 hours is whole without a 0 or a 24.
        _ if (1..=23).all(has) && is_short_day => Ok(1),
        _ => Err(context.fault(
            first,
            "may be the hour that starts or ends then; say `--stamps start` or `--stamps end`",
        )),
    }
}

/// The length of which `count` periods fill a day of 23, 24 or 25 hours.
fn length_of_full_day(count: i64) -> Option<i64> {
    let fills_day =
        |length: &i64| (count * length - DAY).abs() <= HOUR && count * length % HOUR == 0;
    LENGTHS.into_iter().find(fills_day)
}

impl Day {
    fn new(midnight: i64, zone: FileZone, slots: Vec<Numbered>) -> Self {
        let start = zone.first_instant(midnight);
        let with_values = slots.iter().filter(|slot| slot.has_value);
        Self {
            midnight,
            start,
            seconds: zone.first_instant(midnight + DAY) - start,
            zone,
            numbers: with_values.map(|slot| slot.number).collect(),
            slots,
        }
    }

    fn has(&self, number: i64) -> bool {
        self.numbers.contains(&number)
    }

    fn highest(&self) -> i64 {
        self.numbers.last().copied().unwrap_or(0)
    }

    fn length_if_whole(&self) -> Option<i64> {
        LENGTHS
            .into_iter()
            .find(|length| self.highest() * length == self.seconds)
    }

    /// Whether the numbers follow the clock through its change, and do not count time elapsed.
    fn follows_clock(&self, length: i64, is_hourly: bool) -> bool {
        let numbered_time = self.highest() * length;
        if self.seconds < DAY {
            let skips_an_hour = is_hourly && !(2..=4).all(|number| self.has(number));
            numbered_time > self.seconds || skips_an_hour
        } else if self.seconds > DAY && numbered_time <= DAY {
            self.repeats_a_number() || numbered_time == DAY
        } else {
            false
        }
    }

    fn repeats_a_number(&self) -> bool {
        let mut seen = FxHashSet::default();
        let mut with_values = self.slots.iter().filter(|slot| slot.has_value);
        with_values
            .any(|slot| slot.pass == Some(Pass::Second) || !seen.insert((slot.number, slot.part)))
    }

    fn place(&self, numbering: &Numbering, entries: &mut [Entry], length: i64) -> Result<()> {
        let follows_clock = self.follows_clock(length, numbering.is_hourly);
        let day_length = if follows_clock { DAY } else { self.seconds };
        for (slot, entry) in self.slots.iter().zip(entries) {
            let elapsed = (slot.number - 1) * length + (slot.part - 1) * length / slot.parts;
            if elapsed >= day_length && slot.has_value {
                let complaint = format!(
                    "is past the end of a day of {} hours in {}; check `--timezone` and \
                     `--interval`",
                    self.seconds / HOUR,
                    self.zone
                );
                return Err(numbering.context.fault(entry, complaint));
            }
            if elapsed >= day_length {
                continue;
            }
            entry.set_length((length / slot.parts).max(1));
            entry.wall = self.midnight + elapsed;
            entry.pass = slot.pass;
            if !follows_clock {
                entry.set_instant(self.start + elapsed);
            } else if slot.has_value && self.zone.skips(entry.wall) && !self.has(slot.number - 1) {
                // Some call the hour before the clocks go forward by the time at which it ends.
                entry.wall -= HOUR;
            }
        }
        Ok(())
    }
}
