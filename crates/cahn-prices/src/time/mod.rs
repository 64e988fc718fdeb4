//! Gives each row its interval of delivery in UTC.
//!
//! | step | module |
//! |---|---|
//! | choose the columns of the time | `layout`, `candidates`, `contracts` |
//! | read each row's wall time | `written`, `order`, `labels`, `entry`, `numbered` |
//! | settle the zone, and whether times are starts or ends | `conventions` |
//! | turn wall times into instants | `instants`, `filler`, `issue` |
//! | find each interval's length | `ends`, `spacing` |
//!
//! Wall times and instants are those of [`crate::calendar`].

mod candidates;
mod contracts;
mod conventions;
mod ends;
mod entry;
mod filler;
mod instants;
mod issue;
mod labels;
mod layout;
mod numbered;
mod order;
mod spacing;
mod written;

use std::fmt::Display;

use entry::Entry;
use issue::IssueTimes;
use layout::{DateColumns, Layout, WithinDay};

use crate::cell::is_number;
use crate::error::{ReadError, Result};
use crate::options::{Content, ReadOptions, Stamps};
use crate::source::RowId;
use crate::table::{Selection, Table, Values, titles};

/// The intervals of a table's rows. Only rows without a value may have none.
pub(crate) struct Deliveries {
    pub list: Vec<Delivery>,
    pub issue_times: IssueTimes,
    pub overlaps: Overlaps,
    /// What to do about two prices for one moment, where no label tells their rows apart.
    pub remedy_for_clash: String,
}

/// The instants between which one row's price holds.
#[derive(Clone, Copy)]
pub(crate) struct Delivery {
    /// The row's position among the values.
    pub position: usize,
    pub start: i64,
    pub end: i64,
}

/// What it means if two intervals overlap.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Overlaps {
    /// The file is faulty, or holds several series.
    AreFaults,
    /// The rows are ranges of days. One may lie within another, but an end may also be mistyped.
    MayBeContracts,
    /// The rows are labelled as contracts.
    AreContracts,
}

impl Overlaps {
    fn among(entries: &[Entry], layout: &Layout, has_dates_only: bool) -> Self {
        if matches!(layout.date, DateColumns::Contract(_)) {
            Self::AreContracts
        } else if has_dates_only && entries.iter().all(|entry| entry.end.is_some()) {
            Self::MayBeContracts
        } else {
            Self::AreFaults
        }
    }
}

/// What every step needs to know of the file.
struct Context<'a> {
    table: &'a Table,
    values: &'a Values<'a>,
    layout: Layout<'a>,
    options: &'a ReadOptions,
}

impl Context<'_> {
    fn row(&self, entry: &Entry) -> RowId {
        self.values.rows[entry.position()]
    }

    /// An error about a row's time.
    fn fault(&self, entry: &Entry, complaint: impl Display) -> ReadError {
        self.table
            .fault(self.row(entry), self.layout.main_column(), complaint)
    }
}

pub(crate) fn deliveries<'a>(
    table: &'a Table,
    selection: &Selection<'a>,
    values: &'a Values<'a>,
    options: &'a ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Deliveries> {
    let layout = Layout::find(table, selection, values, notes)?;
    let context = Context {
        table,
        values,
        layout,
        options,
    };
    check_selected_times(&context, selection, notes)?;

    let (mut entries, order) = entry::read(&context, notes)?;
    entry::remove_drift(&context, &mut entries, notes);

    let has_dates_only = conventions::has_dates_only(&context, &entries);
    let overlaps = Overlaps::among(&entries, &context.layout, has_dates_only);
    let zone = conventions::zone(&context, &entries, has_dates_only, notes)?;
    let stamps = match context.layout.within_day {
        WithinDay::Numbered { slot, part } => {
            numbered::place(&context, &mut entries, slot, part, zone, notes)?;
            Stamps::Start
        }
        _ => conventions::stamps(&context, &entries, notes)?,
    };
    if overlaps != Overlaps::AreFaults {
        contracts::check_one_product(&context)?;
    }
    if has_dates_only {
        ends::include_last_days(&context, &mut entries, notes);
        ends::cover_whole_months(&context, &mut entries, notes);
        conventions::move_to_day_start(&context, &mut entries, notes);
    }

    instants::resolve(&context, &mut entries, zone, stamps, notes)?;
    let issue_times = IssueTimes::read(&context, &entries, order, zone, notes)?;
    let measure = ends::Measure {
        context: &context,
        zone,
        stamps,
        has_dates_only,
    };
    measure.give_lengths(&mut entries, &issue_times)?;

    let remedy_for_clash = conventions::remedy_for_clash(&context, &entries, has_dates_only);
    let mut list: Vec<Delivery> = entries
        .into_iter()
        .filter_map(|entry| delivery(&entry, stamps))
        .collect();
    list.shrink_to_fit();
    Ok(Deliveries {
        list,
        issue_times,
        overlaps,
        remedy_for_clash,
    })
}

/// Whoever selects only a column that was taken for times may have meant its numbers as prices.
fn check_selected_times(
    context: &Context,
    selection: &Selection,
    notes: &mut Vec<String>,
) -> Result<()> {
    let selected = &selection.times;
    if selected.is_empty() || selection.names_values() {
        return Ok(());
    }
    let Context { table, layout, .. } = context;
    let is_used = selected.iter().any(|column| layout.reads(column));
    let has_numbers = context.values.rows_with_values().take(1).any(|row| {
        let mut cells = selected.iter().map(|column| table.cell(row, column));
        cells.any(is_number)
    });
    let titles = titles(selected.iter().copied());
    if !is_used && has_numbers && context.options.content == Content::Prices {
        return Err(ReadError::new(format_args!(
            "{titles} is taken for a part of the time, which other columns give; if it holds \
             prices, put `price` in its title, and otherwise do not `--select` it"
        )));
    }
    notes.push(format!(
        "{titles} holds times, so selecting it does not choose the prices"
    ));
    Ok(())
}

fn delivery(entry: &Entry, stamps: Stamps) -> Option<Delivery> {
    let length = entry.length()?;
    let start = match stamps {
        Stamps::Start => entry.instant()?,
        Stamps::End => entry.instant()? - length,
    };
    Some(Delivery {
        position: entry.position(),
        start,
        end: start + length,
    })
}
