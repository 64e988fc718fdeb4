//! Ranks the columns that could give the time of delivery.

use super::layout::Layout;
use crate::calendar::wall_time;
use crate::cell::{Date, DateOrder, words};
use crate::error::{ReadError, Result};
use crate::source::RowId;
use crate::table::{Column, Kind, Table, Values, titles};
use crate::zone::FileZone;

const SAMPLE_ROWS: usize = 100;

/// A table's columns of times, judged by their names and by some rows that have values.
pub struct Candidates<'a, 'b> {
    pub table: &'a Table,
    pub selected: &'b [&'a Column],
    pub sample: Vec<RowId>,
    /// A column of dates whose name says that they are those of delivery.
    named_delivery: Option<&'a Column>,
}

/// A column of times, and the column of their ends. A column of ends may also stand alone.
pub struct Edges<'a> {
    pub start: &'a Column,
    pub end: Option<&'a Column>,
}

/// A column's claim to be the time. An earlier field outweighs all later ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    is_selected: bool,
    certainty: Certainty,
    is_no_end: bool,
    says_delivery: bool,
    says_start: bool,
}

/// How much a column says of the clock that it is on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Certainty {
    Nothing,
    /// A zone, in which one hour of the year is ambiguous.
    Zone,
    Offset,
}

/// Whether a column's name says when prices were struck or stop trading, and not what they are for.
pub fn is_of_trading(column: &Column) -> bool {
    let says = |vocabulary| column.name.has(vocabulary);
    (says(words::TRADE) || says(words::STRUCK) || says(words::EXPIRY)) && !says(words::DELIVERY)
}

pub fn names_delivery(column: &Column) -> bool {
    let says = |vocabulary| column.name.has(vocabulary);
    (says(words::DELIVERY) || says(words::START)) && !says(words::ISSUE) && !is_of_trading(column)
}

impl<'a, 'b> Candidates<'a, 'b> {
    pub fn new(table: &'a Table, selected: &'b [&'a Column], values: &Values) -> Self {
        Self {
            table,
            selected,
            sample: values.rows_with_values().take(SAMPLE_ROWS).collect(),
            named_delivery: table
                .columns
                .iter()
                .find(|column| column.is_dated() && names_delivery(column)),
        }
    }

    pub fn is_selected(&self, column: &Column) -> bool {
        self.selected.contains(&column)
    }

    /// The columns that may give the time of delivery.
    pub fn usable(&self) -> impl Iterator<Item = &'a Column> {
        let is_other_time =
            |column: &Column| column.name.has(words::ISSUE) || self.is_outranked(column);
        let times = self.table.columns.iter().filter(|column| column.is_time());
        times.filter(move |column| self.is_selected(column) || !is_other_time(column))
    }

    /// Whether a column gives the time of a trade or a report, while another names the delivery.
    fn is_outranked(&self, column: &Column) -> bool {
        let Some(delivery) = self.named_delivery else {
            return false;
        };
        if !column.is_dated() || names_delivery(column) || column.is_end() {
            return false;
        }
        // A `Trading interval` on the day of delivery is the time within that day.
        let is_on_the_day = |&&row: &&RowId| self.date(row, column) == self.date(row, delivery);
        let is_within_the_days =
            self.sample.iter().filter(is_on_the_day).count() * 2 > self.sample.len();
        let never_changes =
            self.sample.len() > 1 && self.table.sole_value_in(column, &self.sample).is_some();
        never_changes || (is_of_trading(column) && !is_within_the_days)
    }

    fn date(&self, row: RowId, column: &Column) -> Option<Date> {
        self.table.stamp(row, column)?.date
    }

    /// The best column of a kind, with its ends.
    pub fn edges(&self, is_kind: impl Fn(&Column) -> bool) -> Result<Option<Edges<'a>>> {
        let usable: Vec<&Column> = self.usable().filter(|column| is_kind(column)).collect();
        let best = usable.iter().map(|column| self.rank(column)).max();
        let tied: Vec<&Column> = usable
            .iter()
            .copied()
            .filter(|column| Some(self.rank(column)) == best)
            .collect();
        let Some(&start) = tied.first() else {
            return Ok(None);
        };
        if let [_, end] = tied[..]
            && self.follows_on(start, end)
        {
            return Ok(Some(Edges {
                start,
                end: Some(end),
            }));
        }
        if !tied.iter().all(|other| self.agree(start, other)) {
            return Err(ReadError::new(format_args!(
                "it is not clear which column is the time of delivery; choose with `--select`: {}",
                titles(tied)
            )));
        }
        let zone = FileZone::named_in(&start.heading);
        let is_on_same_clock = |end: &Column| {
            let own = FileZone::named_in(&end.heading);
            let has_same_zone = own == zone || (own.is_none() && usable.len() == 2);
            has_same_zone && self.has_offsets(end) == self.has_offsets(start)
        };
        // The last day of trading is no end of delivery.
        let is_its_end = |end: &&Column| {
            end.is_end() && is_of_trading(end) == is_of_trading(start) && is_on_same_clock(end)
        };
        let end = usable.iter().copied().find(is_its_end);
        Ok(Some(Edges {
            start,
            end: end.filter(|_| !start.is_end()),
        }))
    }

    fn rank(&self, column: &Column) -> Rank {
        let certainty = match FileZone::named_in(&column.heading) {
            _ if self.has_offsets(column) => Certainty::Offset,
            Some(FileZone::Fixed(_)) => Certainty::Offset,
            Some(FileZone::Named(_)) => Certainty::Zone,
            None => Certainty::Nothing,
        };
        Rank {
            is_selected: self.is_selected(column),
            certainty,
            is_no_end: !column.is_end(),
            says_delivery: column.name.has(words::DELIVERY),
            says_start: column.name.has(words::START),
        }
    }

    fn has_offsets(&self, column: &Column) -> bool {
        let mut stamps = self
            .sample
            .iter()
            .filter_map(|&row| self.table.stamp(row, column));
        stamps.all(|stamp| stamp.offset.is_some())
    }

    /// Whether two columns give the same times, if on different clocks.
    fn agree(&self, one: &Column, other: &Column) -> bool {
        self.sample.iter().all(|&row| {
            let instant = self.rough_instant(row, one);
            self.table.cell(row, one) == self.table.cell(row, other)
                || (instant.is_some() && instant == self.rough_instant(row, other))
        })
    }

    /// A cell's instant, so far as its own column tells it.
    fn rough_instant(&self, row: RowId, column: &Column) -> Option<i64> {
        let stamp = self.table.stamp(row, column)?;
        let wall = wall_time(stamp.date?.under(DateOrder::Dmy)?, stamp.clock.unwrap_or(0));
        let zone = stamp
            .offset
            .map(FileZone::from)
            .or_else(|| FileZone::named_in(&column.heading));
        Some(zone.unwrap_or(FileZone::UTC).first_instant(wall))
    }

    /// Whether one unnamed column mostly holds the next row's time in another, as ends do.
    fn follows_on(&self, start: &Column, end: &Column) -> bool {
        let meets =
            |pair: &&[RowId]| self.table.cell(pair[0], end) == self.table.cell(pair[1], start);
        let meetings = self.sample.windows(2).filter(meets).count();
        start.name.is_empty() && end.name.is_empty() && meetings * 2 >= self.sample.len()
    }

    /// The column that says when each forecast was issued.
    pub fn issue(&self, layout: &Layout) -> Option<&'a Column> {
        let start = layout.date.column();
        let used = [Some(start), layout.end, layout.end_date];
        let spare = self
            .table
            .columns
            .iter()
            .filter(|column| column.is_dated() && !used.contains(&Some(column)));
        let named = |vocabulary| spare.clone().find(|column| column.name.has(vocabulary));
        let is_not_delivery = |column: &&Column| !self.agree(start, column) && !column.is_end();
        // A curve is known from the day on which it was traded.
        let is_curve = start.kind == Kind::Contract;
        let traded = || named(words::STRUCK).or(named(words::TRADE).filter(|_| is_curve));
        named("*issue").or_else(|| named(words::ISSUE)).or_else(|| {
            named(words::PERHAPS_ISSUE)
                .or_else(traded)
                .filter(is_not_delivery)
        })
    }
}
