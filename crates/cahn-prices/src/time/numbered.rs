//! Days that are divided into numbered hours or settlement periods.
//!
//! On the days when the clocks change there are two customs. Some publishers count the time elapsed, so that a day has
//! 23 or 25 hours in a row. Others follow the clock, and skip or repeat a number. Each such day's numbers show which.

use std::collections::{BTreeMap, BTreeSet};

use super::conventions::declared_stamps;
use super::entry::Entry;
use super::{Context, DAY, HOUR, Zone};
use crate::Stamps;
use crate::cell::{Offset, Pass, Slot};
use crate::error::Result;
use crate::table::{Column, Kind};

const LENGTHS: [i64; 5] = [HOUR, HOUR / 2, HOUR / 4, HOUR / 6, HOUR / 12];

/// A row's place in its day.
#[derive(Clone, Copy)]
struct Numbered {
    entry: usize,
    has_value: bool,
    /// From 1.
    number: i64,
    pass: Option<Pass>,
    /// Which part of the numbered hour it is, from 1, and of how many.
    part: (i64, i64),
}

/// Moves each entry from midnight to the start of its slot, and gives it its length.
pub fn place(
    context: &Context,
    entries: &mut Vec<Entry>,
    columns: (&Column, Option<&Column>),
    zone: Option<Zone>,
    notes: &mut Vec<String>,
) -> Result<Stamps> {
    let mut slots = read(context, entries, columns)?;
    let highest = slots
        .iter()
        .filter(|slot| slot.has_value)
        .map(|slot| slot.number)
        .max()
        .unwrap_or(0);
    let is_hourly = columns.0.kind == Kind::Hour && highest <= 25;
    let first = first_number(context, entries, &slots, is_hourly)?;
    let mut days: BTreeMap<i64, Vec<Numbered>> = BTreeMap::new();
    for slot in &mut slots {
        slot.number += 1 - first;
        days.entry(entries[slot.entry].wall)
            .or_default()
            .push(*slot);
    }
    let given = if is_hourly {
        Some(HOUR)
    } else {
        given_length(context)
    };
    let finest = given.or_else(|| length_of_full_day(highest + 1 - first)).ok_or_else(|| {
        context.fault(
            &entries[0],
            "numbers a period, and no whole day shows how long one is; say so, as in `--interval 30m`",
        )
    })?;
    notes.push(format!(
        "number {first} is the first {} minutes of its day",
        finest / 60
    ));
    let last_day = days.keys().next_back().copied();
    for (&midnight, slots) in &mut days {
        let zone = zone.or(context.options.timezone).or(entries[slots[0].entry]
            .offset
            .map(|offset| Zone::Fixed(offset.seconds())));
        let inserted = count_inserted_hour(slots);
        let day = Day::new(midnight, zone.unwrap_or(Zone::UTC), slots);
        if let Some(entry) = inserted.filter(|_| day.seconds <= DAY) {
            let complaint = format!(
                "is an extra hour, but the clocks in {} do not go back that day; check `--timezone`",
                day.zone
            );
            return Err(context.fault(&entries[entry], complaint));
        }
        // A market may move to shorter periods, but the last day may simply be unfinished.
        let coarser = day
            .length_if_whole()
            .filter(|_| given.is_none() && Some(midnight) != last_day);
        day.place(context, entries, coarser.unwrap_or(finest), is_hourly)?;
    }
    // A table with a column for hour 25 leaves it empty on other days.
    entries.retain(|entry| entry.length.is_some());
    Ok(Stamps::Start)
}

fn read(
    context: &Context,
    entries: &[Entry],
    (column, parts): (&Column, Option<&Column>),
) -> Result<Vec<Numbered>> {
    let table = context.table;
    let parts = parts
        .map(|parts| (parts, parts_in_hour(context, column, parts)))
        .filter(|&(_, count)| count != 1);
    let numbered = |(index, entry): (usize, &Entry)| {
        let slot = |column| {
            Slot::parse(table.cell(entry.row, column))
                .ok_or_else(|| context.fault(entry, "is not a number"))
        };
        let Slot {
            number,
            pass,
            quarter,
        } = slot(column)?;
        let part = match parts {
            None => quarter.map_or((1, 1), |quarter| (quarter, 4)),
            Some((parts, count)) => {
                let part = slot(parts)?.number;
                if !matches!(count, 2 | 4 | 6 | 12) || !(1..=count).contains(&part) {
                    return Err(table.fault(
                        entry.row,
                        parts,
                        "is no clear part of an hour; count from 1, and give `--interval`",
                    ));
                }
                (part, count)
            }
        };
        Ok(Numbered {
            entry: index,
            has_value: entry.has_value,
            number,
            pass: pass.or(entry.pass),
            part,
        })
    };
    entries.iter().enumerate().map(numbered).collect()
}

/// Renumbers a day that runs 2, 2A, 3 as one that runs 2, 3, 4, and returns the entry of that extra hour.
fn count_inserted_hour(slots: &mut [Numbered]) -> Option<usize> {
    let marked = |pass| {
        slots
            .iter()
            .filter(move |slot| slot.has_value && slot.pass == pass)
    };
    let bare: BTreeSet<i64> = marked(None).map(|slot| slot.number).collect();
    let Numbered {
        entry,
        number: inserted,
        ..
    } = *marked(Some(Pass::First)).find(|slot| bare.contains(&slot.number))?;
    for slot in slots {
        slot.number +=
            i64::from(slot.number > inserted || (slot.number == inserted && slot.pass.is_some()));
        slot.pass = None;
    }
    Some(entry)
}

/// Into how many parts an hour is divided, or 0 if that is unknown: a file of one hour may stop within it.
fn parts_in_hour(context: &Context, hours: &Column, parts: &Column) -> i64 {
    match given_length(context) {
        Some(length) => HOUR / length,
        None if context.table.sole_value(hours).is_some() => 0,
        None => context.table.highest(parts).max(1),
    }
}

fn given_length(context: &Context) -> Option<i64> {
    context
        .options
        .interval
        .map(|length| length.num_seconds().max(1))
        .or(context.table.publisher.period)
}

/// The number of the slot that starts at midnight.
fn first_number(
    context: &Context,
    entries: &[Entry],
    slots: &[Numbered],
    is_hourly: bool,
) -> Result<i64> {
    let has = |number| slots.iter().any(|slot| slot.number == number);
    match declared_stamps(context) {
        Some(Stamps::End) => Ok(1),
        _ if has(0) => Ok(0),
        _ if !is_hourly => Ok(1),
        Some(Stamps::Start) if context.options.stamps.is_some() || !has(24) => Ok(0),
        _ if has(24) || context.table.publisher.stamps == Some(Stamps::End) => Ok(1),
        // Only a day of 23 hours is whole without a 0 or a 24.
        _ if (1..=23).all(has) && is_short_day(context, &entries[0]) => Ok(1),
        _ => Err(context.fault(
            &entries[0],
            "may be the hour that starts or ends then; say `--stamps start` or `--stamps end`",
        )),
    }
}

fn is_short_day(context: &Context, entry: &Entry) -> bool {
    let zone = context.options.timezone.or(context.table.publisher.zone());
    zone.is_some_and(|zone| Day::new(entry.wall, zone, &[]).seconds < DAY)
}

fn length_of_full_day(count: i64) -> Option<i64> {
    LENGTHS
        .into_iter()
        .find(|length| (count * length - DAY).abs() <= HOUR && count * length % HOUR == 0)
}

struct Day<'a> {
    midnight: i64,
    start: i64,
    seconds: i64,
    zone: Zone,
    slots: &'a [Numbered],
    /// The numbers that have a value.
    numbers: BTreeSet<i64>,
}

impl<'a> Day<'a> {
    fn new(midnight: i64, zone: Zone, slots: &'a [Numbered]) -> Self {
        let start = zone.first_instant(midnight);
        let numbers = slots
            .iter()
            .filter(|slot| slot.has_value)
            .map(|slot| slot.number)
            .collect();
        Self {
            midnight,
            start,
            seconds: zone.first_instant(midnight + DAY) - start,
            zone,
            slots,
            numbers,
        }
    }

    fn highest(&self) -> i64 {
        self.numbers.last().copied().unwrap_or(0)
    }

    fn length_if_whole(&self) -> Option<i64> {
        LENGTHS
            .into_iter()
            .find(|length| self.highest() * length == self.seconds)
    }

    fn follows_clock(&self, length: i64, is_hourly: bool) -> bool {
        if self.seconds < DAY {
            self.highest() * length > self.seconds
                || (is_hourly && !(2..=4).all(|number| self.has(number)))
        } else if self.seconds > DAY && self.highest() * length <= DAY {
            let mut seen = rustc_hash::FxHashSet::default();
            let mut with_values = self.slots.iter().filter(|slot| slot.has_value);
            let repeats = with_values.any(|slot| {
                slot.pass == Some(Pass::Second) || !seen.insert((slot.number, slot.part))
            });
            repeats || (is_hourly && self.highest() == 24)
        } else {
            false
        }
    }

    fn place(
        &self,
        context: &Context,
        entries: &mut [Entry],
        length: i64,
        is_hourly: bool,
    ) -> Result<()> {
        let follows_clock = self.follows_clock(length, is_hourly);
        for slot in self.slots {
            let entry = &mut entries[slot.entry];
            let (part, parts) = slot.part;
            let elapsed = (slot.number - 1) * length + (part - 1) * length / parts;
            let is_past_day = elapsed >= if follows_clock { DAY } else { self.seconds };
            if is_past_day && slot.has_value {
                let (hours, zone) = (self.seconds / HOUR, self.zone);
                let complaint = format!(
                    "is past the end of a day of {hours} hours in {zone}; check `--timezone` and `--interval`"
                );
                return Err(context.fault(entry, complaint));
            }
            entry.length = (!is_past_day).then_some(length / parts);
            entry.wall = self.midnight + elapsed;
            entry.pass = slot.pass;
            if !follows_clock {
                entry.offset = Some(Offset::Seconds(self.midnight - self.start));
            } else if slot.has_value
                && self.zone.instants(entry.wall).earliest().is_none()
                && !self.has(slot.number - 1)
            {
                // Some call the hour before the clocks go forward by the time at which it ends.
                entry.wall -= HOUR;
            }
        }
        Ok(())
    }

    fn has(&self, number: i64) -> bool {
        self.numbers.contains(&number)
    }
}
