//! Limits that follow the date: seasons, stock by a deadline, and the contract's end.

use cahn_text::quoted;
use cahn_time::Time;
use chrono::{DateTime, Datelike, NaiveDate};
use serde::Deserialize;

use super::config::AssetConfig;
use super::error::{clash, in_order};
use super::numbers::{Amount, unlimited_unless};
use super::{AssetError, Schedule};

const MAX_ENTRIES: usize = 2_000;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SeasonConfig {
    from: Option<Date>,
    to: Option<Date>,
    by: Option<Date>,
    max_buy_rate: Option<Amount>,
    max_sell_rate: Option<Amount>,
    min_stock: Option<Amount>,
    max_stock: Option<Amount>,
    inflow_rate: Option<Amount>,
    demand_rate: Option<Amount>,
}

/// `2026-11-01`, or `11-01` for that day of every year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub(super) enum Date {
    Once(NaiveDate),
    Yearly { month: u32, day: u32 },
}

#[derive(Debug, Default)]
pub(super) struct Calendar {
    pub seasons: Vec<Season>,
    pub deadlines: Vec<Deadline>,
    pub contract_end: Option<Time>,
    pub final_stock: Option<f64>,
}

/// Limits on the periods that start from one day to another, both included.
#[derive(Debug)]
pub(super) struct Season {
    pub from: Date,
    pub to: Date,
    pub max_rates: [f64; 2],
    pub stock: (f64, f64),
    pub inflow_rate: Option<f64>,
    pub demand_rate: Option<f64>,
}

/// Bounds on the stock as a day begins.
#[derive(Debug)]
pub(super) struct Deadline {
    pub day: Date,
    pub stock: (f64, f64),
}

impl Calendar {
    pub(super) fn new(config: &AssetConfig, schedule: &Schedule) -> Result<Self, AssetError> {
        if config.calendar.len() > MAX_ENTRIES {
            let count = config.calendar.len();
            return Err(AssetError::new(
                "calendar",
                format_args!("{count} entries are past the limit of {MAX_ENTRIES}"),
            ));
        }
        let contract_end = config
            .contract_end
            .as_deref()
            .map(|text| contract_end(text, schedule))
            .transpose()?;
        let final_stock = config.final_stock.map(|stock| stock.0);
        if let Some(stock) = final_stock {
            contract_end.ok_or_else(|| {
                AssetError::new(
                    "final_stock",
                    "`final_stock` needs a `contract_end`; add one",
                )
            })?;
            in_order(("final_stock", stock), ("capacity", config.capacity.0))?;
            in_order(("min_stock", config.min_stock.0), ("final_stock", stock))?;
        }
        let mut calendar = Self {
            contract_end,
            final_stock,
            ..Self::default()
        };
        for (index, entry) in config.calendar.iter().enumerate() {
            calendar
                .add(entry, config)
                .map_err(|error| error.within(format_args!("calendar[{index}]")))?;
        }
        Ok(calendar)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.seasons.is_empty() && self.deadlines.is_empty()
    }

    fn add(&mut self, entry: &SeasonConfig, asset: &AssetConfig) -> Result<(), AssetError> {
        let stock = (
            entry.min_stock.unwrap_or_default().0,
            unlimited_unless(entry.max_stock),
        );
        in_order(("min_stock", stock.0), ("max_stock", stock.1))?;
        in_order(("min_stock", stock.0), ("capacity", asset.capacity.0))?;
        let rates = [
            entry.max_sell_rate,
            entry.max_buy_rate,
            entry.inflow_rate,
            entry.demand_rate,
        ];
        match (entry.from, entry.to, entry.by) {
            (None, None, Some(_)) if rates.iter().any(Option::is_some) => {
                return Err(clash("by", "`by`, which is an instant,", "a rate"));
            }
            (None, None, Some(day)) => self.deadlines.push(Deadline { day, stock }),
            (Some(from), Some(to), None) => {
                let season = Season {
                    from,
                    to,
                    max_rates: [entry.max_sell_rate, entry.max_buy_rate].map(unlimited_unless),
                    stock,
                    inflow_rate: entry.inflow_rate.map(|rate| rate.0),
                    demand_rate: entry.demand_rate.map(|rate| rate.0),
                };
                season.check()?;
                self.seasons.push(season);
            }
            _ => {
                return Err(AssetError::new(
                    "",
                    "give `from` and `to` for a season, or `by` alone for a deadline",
                ));
            }
        }
        Ok(())
    }
}

impl Season {
    fn check(&self) -> Result<(), AssetError> {
        match (self.from, self.to) {
            (Date::Once(from), Date::Once(to)) if from > to => Err(AssetError::new(
                "from",
                format_args!("`from` {from} is after `to` {to}; swap them"),
            )),
            (Date::Once(_), Date::Yearly { .. }) | (Date::Yearly { .. }, Date::Once(_)) => {
                Err(AssetError::new(
                    "from",
                    "only one of `from` and `to` has a year; give both one, or neither",
                ))
            }
            _ => Ok(()),
        }
    }

    /// A yearly season may run over New Year.
    pub(super) fn contains(&self, day: NaiveDate) -> bool {
        let day = self.from.like(day);
        if self.from <= self.to {
            self.from <= day && day <= self.to
        } else {
            self.from <= day || day <= self.to
        }
    }
}

impl Date {
    pub(super) fn is(self, day: NaiveDate) -> bool {
        self == self.like(day)
    }

    pub(super) fn once(self) -> Option<NaiveDate> {
        if let Self::Once(day) = self {
            Some(day)
        } else {
            None
        }
    }

    /// A yearly date's day in `year`, or a full date's own.
    pub(super) fn in_year(self, year: i32) -> Option<NaiveDate> {
        match self {
            Self::Once(day) => Some(day),
            Self::Yearly { month, day } => NaiveDate::from_ymd_opt(year, month, day),
        }
    }

    /// `day` in the same form as this.
    fn like(self, day: NaiveDate) -> Self {
        match self {
            Self::Once(_) => Self::Once(day),
            Self::Yearly { .. } => Self::Yearly {
                month: day.month(),
                day: day.day(),
            },
        }
    }
}

impl TryFrom<String> for Date {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        // In a leap year, so that 02-29 is a day.
        let yearly = || {
            full_date(&format!("2000-{text}")).map(|day| Self::Yearly {
                month: day.month(),
                day: day.day(),
            })
        };
        let remedy = "write \"2026-11-01\", or \"11-01\" (month, then day) for every year";
        full_date(&text)
            .map(Self::Once)
            .or_else(yearly)
            .ok_or_else(|| format!("{} is no date; {remedy}", quoted(&text)))
    }
}

/// The year is checked, or `01-11-26` would be read as a day in the year 1.
fn full_date(text: &str) -> Option<NaiveDate> {
    NaiveDate::parse_from_str(text, "%Y-%m-%d")
        .ok()
        .filter(|day| (1970..2200).contains(&day.year()))
}

fn contract_end(text: &str, schedule: &Schedule) -> Result<Time, AssetError> {
    let instant = || {
        DateTime::parse_from_rfc3339(text)
            .ok()
            .map(|time| time.to_utc())
    };
    let fault =
        |fault: &str| AssetError::new("contract_end", format_args!("{} {fault}", quoted(text)));
    let end = full_date(text)
        .map(|day| schedule.day_begins(day))
        .or_else(instant);
    let end = end.ok_or_else(|| {
        fault("is no date; write the first day after the contract, as in \"2027-04-01\"")
    })?;
    if schedule.edge_from(end) == end {
        Ok(end)
    } else {
        Err(fault(
            "falls within a `period`; move it to the start of one",
        ))
    }
}
