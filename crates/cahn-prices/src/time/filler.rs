//! Files that give every day 24 hours, and so make up a price for the hour that the clocks skip.

use super::Context;
use super::entry::Entry;
use super::layout::WithinDay;
use crate::calendar::HOUR;
use crate::error::{Result, counted};
use crate::options::Stamps;
use crate::zone::FileZone;

/// A mean that was rounded to the cent is this near the true one.
const ROUNDING: f64 = 0.0051;

/// A price for a skipped time was made up to give every day 24 hours, or else the file is not on
/// that zone's clock. The two readings differ by an hour all summer, so only the user's word or
/// the publisher's custom settles it.
pub fn check(context: &Context, entry: &Entry, zone: FileZone) -> Result<()> {
    if context.options.timezone == Some(zone) || context.table.publisher.fills_second_hour {
        return Ok(());
    }
    let winter = zone.standard_time(entry.wall);
    Err(context.fault(
        entry,
        format_args!(
            "does not exist in {zone}, whose clocks skip it; if the file is in local time and \
             fills that hour, say `--timezone {zone}`, and only if it keeps winter time all \
             year, `--timezone {winter}`"
        ),
    ))
}

/// `skipped` are the indices of the entries that have a value and no instant.
///
/// The hour before the clocks jump may be called "ending 02:00" or "ending 03:00", so in a file
/// that has both, either may be the filler. The real one's value goes to the entry that exists.
pub fn leave_out(
    context: &Context,
    entries: &mut [Entry],
    skipped: &[usize],
    stamps: Stamps,
    notes: &mut Vec<String>,
) {
    let names_ends =
        stamps == Stamps::End || matches!(context.layout.within_day, WithinDay::Numbered { .. });
    for &index in skipped.iter().filter(|_| names_ends) {
        let Some(earlier) = neighbour(entries, index, -HOUR) else {
            continue;
        };
        let is_earlier_made_up =
            looks_made_up(context, entries, earlier) && !looks_made_up(context, entries, index);
        if (context.table.publisher.fills_second_hour || is_earlier_made_up)
            && let Ok([real, filler]) = entries.get_disjoint_mut([index, earlier])
        {
            real.swap_rows(filler);
        }
    }
    if let Some(&first) = skipped.first() {
        notes.push(format!(
            "left out {} for times that the clocks skip in spring, the first on {}",
            counted(skipped.len(), "filler price"),
            context.table.place(context.row(&entries[first]))
        ));
    }
}

/// The entry next to one in the file, if it is `step` later on the wall and has a value.
fn neighbour(entries: &[Entry], index: usize, step: i64) -> Option<usize> {
    let is_it = |&other: &usize| {
        entries
            .get(other)
            .is_some_and(|other| other.has_value && other.wall == entries[index].wall + step)
    };
    [index.checked_sub(1), Some(index + 1)]
        .into_iter()
        .flatten()
        .find(is_it)
}

/// Whether a value is zero, a copy of the one before, or the mean of those on either side.
fn looks_made_up(context: &Context, entries: &[Entry], index: usize) -> bool {
    let value = |index: usize| {
        let position = entries[index].position();
        context
            .values
            .prices
            .get(position)
            .or(context.values.forecasts.get(position))
    };
    let own = value(index);
    let before = neighbour(entries, index, -HOUR).and_then(value);
    let after = neighbour(entries, index, HOUR).and_then(value);
    let mean = before
        .zip(after)
        .map(|(before, after)| f64::midpoint(before, after));
    own == Some(0.0)
        || own == before
        || own
            .zip(mean)
            .is_some_and(|(own, mean)| (own - mean).abs() <= ROUNDING)
}
