//! When each forecast was issued.

use cahn_text::quoted;

use super::Context;
use super::entry::Entry;
use super::written::NOT_A_TIME;
use crate::calendar::{DAY, wall_time};
use crate::cell::{DateOrder, is_blank};
use crate::error::Result;
use crate::table::Kind;
use crate::zone::FileZone;

/// An instant for each position among the values. It is empty if the file gives none.
#[derive(Default)]
pub struct IssueTimes(Vec<Option<i64>>);

impl IssueTimes {
    pub fn get(&self, position: usize) -> Option<i64> {
        *self.0.get(position)?
    }

    /// Where a time is unsure this takes the latest reading, so that nothing is known early.
    pub(super) fn read(
        context: &Context,
        entries: &[Entry],
        order: DateOrder,
        zone: Option<FileZone>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let Context { table, options, .. } = context;
        let Some(column) = context.layout.issue else {
            return Ok(Self::default());
        };
        notes.push(format!("issue times from {}", quoted(&column.title)));
        let stated = FileZone::named_in(&column.heading).filter(|_| !options.ignore_offsets);
        let zone = stated.or(options.timezone).or(zone);
        // A workbook gives a mere date its midnight.
        let has_dates_only = matches!(column.kind, Kind::Date(_))
            && context.layout.date.column().kind == Kind::Contract;
        let mut times = vec![None; context.values.rows.len()];
        for entry in entries {
            let row = context.row(entry);
            if is_blank(table.cell(row, column)) && !entry.has_value {
                continue;
            }
            let fault = |complaint| table.fault(row, column, complaint);
            let stamp = table.stamp(row, column).ok_or_else(|| fault(NOT_A_TIME))?;
            let date = stamp
                .date
                .and_then(|date| date.under(order))
                .ok_or_else(|| fault(NOT_A_TIME))?;
            let wall = wall_time(date, stamp.clock.filter(|_| !has_dates_only).unwrap_or(DAY));
            let own = stamp
                .offset
                .filter(|_| !options.ignore_offsets)
                .map(FileZone::from);
            let zone = own
                .or(zone)
                .ok_or_else(|| fault("has no offset; name its zone with `--timezone`"))?;
            let latest = zone.instants(wall).latest();
            times[entry.position()] = Some(latest.unwrap_or_else(|| zone.first_instant(wall)));
        }
        Ok(Self(times))
    }
}
