//! Gives each entry its length: from its end if the file has one, else from the spacing.

use chrono::{Datelike, Days, MappedLocalTime, Months, NaiveDate};
use rustc_hash::FxHashSet;

use super::entry::{End, Entry};
use super::issue::IssueTimes;
use super::layout::DateColumns;
use super::spacing::{self, Moment};
use super::{Context, conventions};
use crate::calendar::{DAY, HOUR, MINUTE, is_first_of_month, to_time, wall_time};
use crate::cell::words;
use crate::error::Result;
use crate::options::Stamps;
use crate::zone::FileZone;

/// An issue of a forecast with fewer times than this takes its spacing from the whole file.
const FEWEST_TIMES: usize = 3;

/// What decides the length of an interval.
pub struct Measure<'a> {
    pub context: &'a Context<'a>,
    pub zone: Option<FileZone>,
    pub stamps: Stamps,
    pub has_dates_only: bool,
}

/// The length that the spacing implies for each of some instants.
struct Spacing {
    moments: Vec<Moment>,
    lengths: Vec<i64>,
    /// -1 for ends, which are starts with time running backward.
    direction: i64,
}

impl Measure<'_> {
    /// The entries must have their instants. They are left in no particular order.
    pub fn give_lengths(&self, entries: &mut [Entry], issue_times: &IssueTimes) -> Result<()> {
        let given = self
            .context
            .options
            .interval
            .map(|length| length.num_seconds());
        for entry in entries.iter_mut().filter(|entry| entry.length().is_none()) {
            let written = self.written_length(entry)?;
            if let Some(length) = written.or_else(|| Some(self.on_calendar(entry, given?))) {
                entry.set_length(length);
            }
        }
        if entries.iter().all(|entry| entry.length().is_some()) {
            return Ok(());
        }
        let overall = self.spacing(entries);
        // Rows that are written differently and fall on one instant have a wrong offset.
        if let Some(other) = entries.iter().find(|entry| entry.wall != entries[0].wall)
            && overall.moments.len() == 1
        {
            let remedy = conventions::remedy_for_clash(self.context, entries, self.has_dates_only);
            return Err(self.context.fault(
                other,
                format_args!("is the same instant as the row before; {remedy}"),
            ));
        }
        self.give_lengths_by_issue(entries, issue_times, &overall)
    }

    /// Each issue of a forecast may have a resolution of its own.
    fn give_lengths_by_issue(
        &self,
        entries: &mut [Entry],
        issue_times: &IssueTimes,
        overall: &Spacing,
    ) -> Result<()> {
        let issued = |entry: &Entry| issue_times.get(entry.position());
        entries.sort_unstable_by_key(|entry| (issued(entry), entry.position()));
        for issue in entries.chunk_by_mut(|one, next| issued(one) == issued(next)) {
            let has_own = issued(&issue[0]).is_some() && issue.len() >= FEWEST_TIMES;
            let own = has_own.then(|| self.spacing(issue));
            let spacing = own.as_ref().unwrap_or(overall);
            for entry in issue.iter_mut().filter(|entry| entry.length().is_none()) {
                let complaint =
                    "is the only time, so its length is unknown; give it, as in `--interval 1h`";
                let length = spacing
                    .length_at(entry)
                    .ok_or_else(|| self.context.fault(entry, complaint))?;
                entry.set_length(self.on_calendar(entry, length));
            }
        }
        Ok(())
    }

    fn spacing(&self, entries: &[Entry]) -> Spacing {
        let direction = if self.stamps == Stamps::End { -1 } else { 1 };
        let mut moments = Vec::with_capacity(entries.len());
        for entry in entries {
            moments.extend(entry.instant().map(|instant| Moment {
                instant: direction * instant,
                wall: entry.wall,
            }));
        }
        moments.sort_unstable_by_key(|moment| moment.instant);
        moments.dedup_by_key(|moment| moment.instant);
        // A lone date is a day, but a lone `00:00Z` may start anything.
        let are_days = self.has_dates_only && entries.iter().all(|entry| entry.offset.is_none());
        let lengths = spacing::lengths(&moments, are_days, self.stamps);
        Spacing {
            moments,
            lengths,
            direction,
        }
    }

    /// A length of whole days is one on the calendar, which may be an hour more or less.
    fn on_calendar(&self, entry: &Entry, length: i64) -> i64 {
        let zone = self
            .zone
            .filter(|_| entry.offset.is_none() && length % DAY == 0);
        let Some((zone, instant)) = zone.zip(entry.instant()) else {
            return length;
        };
        let other_edge = match self.stamps {
            Stamps::Start => entry.wall + length,
            Stamps::End => entry.wall - length,
        };
        (zone.first_instant(other_edge) - instant).abs().max(HOUR)
    }

    fn written_length(&self, entry: &Entry) -> Result<Option<i64>> {
        let Some((end, start)) = entry.end.zip(entry.instant()) else {
            return Ok(None);
        };
        let zone = self.zone.unwrap_or(FileZone::Fixed(entry.wall - start));
        let length = time_until(end, entry, start, zone);
        if length > 0 {
            // 00:00 to 00:59, or to 00:59:59, is an hour.
            let rounded = [length + 1, length + MINUTE]
                .into_iter()
                .find(|whole| whole % (5 * MINUTE) == 0);
            return Ok(rounded.or(Some(length)));
        }
        // SMARD misdates the end of the interval before the clocks go forward.
        if !entry.has_value || zone.offset_at(start) != zone.offset_at(start + HOUR) {
            return Ok(None);
        }
        Err(self.context.fault(
            entry,
            "starts an interval that does not end after it; correct the end",
        ))
    }
}

impl Spacing {
    fn length_at(&self, entry: &Entry) -> Option<i64> {
        let instant = self.direction * entry.instant()?;
        let index = self
            .moments
            .binary_search_by_key(&instant, |moment| moment.instant)
            .ok()?;
        self.lengths.get(index).copied()
    }
}

/// The seconds from an entry, whose instant is `start`, to its end.
fn time_until(end: End, entry: &Entry, start: i64, zone: FileZone) -> i64 {
    let on_the_wall = end.wall - entry.wall;
    if let Some(offset) = end.offset {
        let is_on_same_clock = end.offset == entry.offset;
        return if is_on_same_clock {
            on_the_wall
        } else {
            end.wall - offset.seconds() - start
        };
    }
    // An end is often written on the clock that ran at the start: both passes are "02:00 - 03:00".
    let is_in_first_pass =
        matches!(zone.instants(entry.wall), MappedLocalTime::Ambiguous(first, _) if first == start);
    if is_in_first_pass && (1..=HOUR).contains(&on_the_wall) {
        return on_the_wall;
    }
    match zone.instants(end.wall) {
        MappedLocalTime::None => on_the_wall,
        MappedLocalTime::Ambiguous(first, _) if first > start => first - start,
        MappedLocalTime::Single(end) | MappedLocalTime::Ambiguous(_, end) => end - start,
    }
}

/// In a column that is titled as months, any date stands for its month, such as the month's last.
pub fn cover_whole_months(context: &Context, entries: &mut [Entry], notes: &mut Vec<String>) {
    let DateColumns::One(column) = context.layout.date else {
        return;
    };
    let is_bare = |entry: &Entry| entry.end.is_none() && entry.offset.is_none();
    if !column.name.has(words::WHOLE_MONTH)
        || column.name.has(words::DAY)
        || context.options.interval.is_some()
        || !entries.iter().all(is_bare)
    {
        return;
    }
    let month_of = |entry: &Entry| {
        let day = to_time(entry.wall).date_naive();
        day - Days::new(day.day0().into())
    };
    let months: FxHashSet<NaiveDate> = entries.iter().map(month_of).collect();
    let days: FxHashSet<i64> = entries.iter().map(|entry| entry.wall).collect();
    if months.len() < days.len() {
        return;
    }
    for entry in entries {
        let month = month_of(entry);
        entry.wall = wall_time(month, 0);
        entry.end = Some(End {
            wall: wall_time(month + Months::new(1), 0),
            offset: None,
        });
    }
    notes.push("each date stands for its month".to_owned());
}

/// In a file of dates, moves ends that name the last day of delivery to the day after it.
pub fn include_last_days(context: &Context, entries: &mut [Entry], notes: &mut Vec<String>) {
    let has_ends = entries.iter().any(|entry| entry.end.is_some());
    if !has_ends || matches!(context.layout.date, DateColumns::Contract(_)) {
        return;
    }
    let is_stated = context
        .layout
        .end
        .is_some_and(|column| column.name.has(words::LAST_DAY));
    if !is_stated && !look_like_last_days(entries) {
        notes.push("each end is the day after the last day of delivery".to_owned());
        return;
    }
    notes.push("each end is the last day of delivery".to_owned());
    for end in entries.iter_mut().filter_map(|entry| entry.end.as_mut()) {
        end.wall += DAY;
    }
}

/// Deliveries stop where another starts or a month does. This counts the ends that do so as they
/// stand, against those that do so a day later.
fn look_like_last_days(entries: &[Entry]) -> bool {
    let starts: FxHashSet<i64> = entries.iter().map(|entry| entry.wall).collect();
    let mut votes = 0_i64;
    for entry in entries {
        let Some(End { wall: end, .. }) = entry.end else {
            continue;
        };
        let is_longer_than_day = end - entry.wall > DAY;
        if end == entry.wall {
            return true;
        } else if starts.contains(&end) || is_first_of_month(end) {
            votes -= 1;
        } else if starts.contains(&(end + DAY))
            || (is_longer_than_day && is_first_of_month(end + DAY))
        {
            votes += 1;
        }
    }
    votes > 0
}
