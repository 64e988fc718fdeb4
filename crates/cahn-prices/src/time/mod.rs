//! Gives each row its interval in UTC.
//!
//! Times here are whole seconds since 1970. A *wall* time is what a local clock shows, counted as if it were UTC; an
//! *instant* is true UTC.

mod conventions;
mod ends;
mod entry;
mod instants;
mod layout;
mod numbered;
mod order;
mod spacing;
mod zone;

use cahn_text::quoted;
use chrono::{DateTime, NaiveDate, NaiveTime, Utc};
use entry::Entry;
use layout::{Layout, WithinDay};
pub(super) use zone::Abbreviation;
pub use zone::Zone;

use super::error::Result;
use super::source::RowId;
use super::table::{Selection, Table, Values};
use super::{ReadError, ReadOptions, Stamps};

pub(super) const HOUR: i64 = 3600;
pub(super) const DAY: i64 = 24 * HOUR;
const SAMPLE_ROWS: usize = 100;

/// A row's interval, and when its forecast was issued.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub start: DateTime<Utc>,
    pub end: DateTime<Utc>,
    pub issued: Option<DateTime<Utc>>,
}

/// What every step needs to know of the file.
struct Context<'a> {
    table: &'a Table,
    layout: Layout<'a>,
    options: &'a ReadOptions,
}

impl Context<'_> {
    /// An error about a row's time.
    fn fault(&self, entry: &Entry, complaint: impl std::fmt::Display) -> ReadError {
        self.table
            .fault(entry.row, self.layout.main_column(), complaint)
    }
}

/// The span of each row of `values`. Only rows without a value may have none.
pub(super) fn spans(
    table: &Table,
    selection: &Selection,
    values: &Values,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Option<Span>>> {
    let with_values = values.rows.iter().filter(|value| !value.is_blank());
    let sample: Vec<RowId> = with_values
        .take(SAMPLE_ROWS)
        .map(|value| value.row)
        .collect();
    let mut layout = Layout::find(table, selection, &sample)?;
    layout.issue = layout.issue.filter(|_| values.has_forecast);
    let context = Context {
        table,
        layout,
        options,
    };

    let (mut entries, order) = entry::read(&context, values, notes)?;
    entry::remove_drift(&context, &mut entries, notes);
    let zone = conventions::zone(&context, &entries, notes)?;
    let stamps = match context.layout.within_day {
        WithinDay::Numbered(slot, part) => {
            numbered::place(&context, &mut entries, (slot, part), zone, notes)?
        }
        _ => conventions::stamps(&context, &entries, notes),
    };
    instants::resolve(&context, &mut entries, zone, stamps, notes)?;
    if let Some(column) = context.layout.issue {
        notes.push(format!("issue times from {}", quoted(&column.title)));
        entry::read_issue_times(&context, &mut entries, column, order, zone)?;
    }
    ends::measure(&context, &mut entries, zone, stamps)?;

    let mut spans = vec![None; values.rows.len()];
    for entry in &entries {
        spans[entry.position] = span(entry, stamps);
    }
    Ok(spans)
}

fn span(entry: &Entry, stamps: Stamps) -> Option<Span> {
    let time = |instant| DateTime::from_timestamp(instant, 0);
    let (instant, length) = (entry.instant?, entry.length?);
    let start = if stamps == Stamps::End {
        instant - length
    } else {
        instant
    };
    Some(Span {
        start: time(start)?,
        end: time(start + length)?,
        issued: entry.issued.and_then(time),
    })
}

fn wall_time(date: NaiveDate, clock: i64) -> i64 {
    date.and_time(NaiveTime::MIN).and_utc().timestamp() + clock
}
