//! The `[[calendar]]` tables, and the dates in them.

use cahn_text::quoted;
use chrono::{Datelike, NaiveDate};
use serde::Deserialize;

use super::numbers::Amount;
use super::stock::RatchetsConfig;

/// A season, with `from` and `to`, or a deadline, with `by`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CalendarEntry {
    pub from: Option<Date>,
    pub to: Option<Date>,
    pub by: Option<Date>,
    pub max_buy_rate: Option<Amount>,
    pub max_sell_rate: Option<Amount>,
    pub min_stock: Option<Amount>,
    pub max_stock: Option<Amount>,
    pub inflow_rate: Option<Amount>,
    pub demand_rate: Option<Amount>,
    pub ratchets: Option<RatchetsConfig>,
}

/// `2026-11-01`, or `11-01` for that day of every year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum Date {
    Once(NaiveDate),
    Yearly { month: u32, day: u32 },
}

impl Date {
    /// A leap year, so that every yearly date falls in it.
    pub(crate) const ANY_YEAR: i32 = 2000;

    /// Whether it names `day`.
    pub(crate) fn is(self, day: NaiveDate) -> bool {
        self == self.same_form(day)
    }

    /// Its year, unless it comes every year.
    pub(crate) fn year(self) -> Option<i32> {
        match self {
            Self::Once(day) => Some(day.year()),
            Self::Yearly { .. } => None,
        }
    }

    /// A yearly date's day in `year`, or a full date's own.
    pub(crate) fn in_year(self, year: i32) -> Option<NaiveDate> {
        match self {
            Self::Once(day) => Some(day),
            Self::Yearly { month, day } => NaiveDate::from_ymd_opt(year, month, day),
        }
    }

    /// `day` with a year only if this has one, so that the two can be compared.
    pub(crate) fn same_form(self, day: NaiveDate) -> Self {
        match self {
            Self::Once(_) => Self::Once(day),
            Self::Yearly { .. } => Self::yearly(day),
        }
    }

    fn yearly(day: NaiveDate) -> Self {
        Self::Yearly {
            month: day.month(),
            day: day.day(),
        }
    }
}

impl TryFrom<String> for Date {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if let Some(day) = full_date(&text) {
            return Ok(Self::Once(day));
        }
        if let Some(day) = full_date(&format!("{}-{text}", Self::ANY_YEAR)) {
            return Ok(Self::yearly(day));
        }
        let remedy = "write \"2026-11-01\", or \"11-01\" (month, then day) for every year";
        Err(format!("{} is no date; {remedy}", quoted(&text)))
    }
}

/// The year is checked, or `01-11-26` would be read as a day in the year 1.
pub(crate) fn full_date(text: &str) -> Option<NaiveDate> {
    NaiveDate::parse_from_str(text, "%Y-%m-%d")
        .ok()
        .filter(|day| (1970..2200).contains(&day.year()))
}
