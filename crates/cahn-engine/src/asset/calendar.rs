//! Limits that follow the date: seasons, stock by a deadline, and the contract's end.

use cahn_text::quoted;
use cahn_time::Time;
use chrono::{DateTime, NaiveDate};

use super::bounds::{BySide, StockRange};
use super::config::{AssetConfig, CalendarEntry, Date, full_date, unlimited_unless};
use super::error::{AssetError, clash, in_order};
use super::ratchets::{self, Ratchets};
use super::schedule::Schedule;

const MAX_ENTRIES: usize = 2_000;

#[derive(Debug, Default)]
pub(super) struct Calendar {
    pub seasons: Vec<Season>,
    pub deadlines: Vec<Deadline>,
    pub contract_end: Option<Time>,
    /// Set only together with `contract_end`.
    pub final_stock: Option<f64>,
}

/// Limits on the periods that start from one day to another, both included.
#[derive(Debug)]
pub(super) struct Season {
    pub from: Date,
    pub to: Date,
    pub max_rates: BySide<f64>,
    pub stock: StockRange,
    pub inflow_rate: Option<f64>,
    pub demand_rate: Option<f64>,
    /// In place of the store's, on each side that they cover.
    pub ratchets: Ratchets,
}

/// Bounds on the stock as a day begins.
#[derive(Debug)]
pub(super) struct Deadline {
    pub day: Date,
    pub stock: StockRange,
}

impl Calendar {
    pub(super) fn new(config: &AssetConfig, schedule: &Schedule) -> Result<Self, AssetError> {
        let count = config.calendar.len();
        if count > MAX_ENTRIES {
            let fault = format!("{count} entries are past the limit of {MAX_ENTRIES}");
            return Err(AssetError::new("calendar", fault));
        }
        let mut calendar = Self::default();
        if let Some(text) = &config.contract_end {
            calendar.contract_end = Some(contract_end(text, schedule)?);
        }
        calendar.final_stock = final_stock(config)?;
        for (index, entry) in config.calendar.iter().enumerate() {
            calendar
                .add(entry, config)
                .map_err(|error| error.within(format_args!("calendar[{index}]")))?;
        }
        Ok(calendar)
    }

    /// Whether it has no season and no deadline.
    pub(super) fn is_empty(&self) -> bool {
        self.seasons.is_empty() && self.deadlines.is_empty()
    }

    /// The seasons that hold on `day`, in the order written.
    pub(super) fn seasons_on(&self, day: NaiveDate) -> impl Iterator<Item = &Season> {
        let seasons = self.seasons.iter();
        seasons.filter(move |season| season.contains(day))
    }

    fn add(&mut self, entry: &CalendarEntry, asset: &AssetConfig) -> Result<(), AssetError> {
        let stock = StockRange {
            min: entry.min_stock.unwrap_or_default().0,
            max: unlimited_unless(entry.max_stock),
        };
        in_order(("min_stock", stock.min), ("max_stock", stock.max))?;
        in_order(("min_stock", stock.min), ("capacity", asset.capacity.0))?;
        match (entry.from, entry.to, entry.by) {
            (None, None, Some(_)) if sets_a_rate(entry) => {
                return Err(clash("by", "`by`, which is an instant,", "a rate"));
            }
            (None, None, Some(day)) => self.deadlines.push(Deadline { day, stock }),
            (Some(from), Some(to), None) => {
                check_dates(from, to)?;
                self.seasons.push(Season {
                    from,
                    to,
                    max_rates: BySide {
                        sell: unlimited_unless(entry.max_sell_rate),
                        buy: unlimited_unless(entry.max_buy_rate),
                    },
                    stock,
                    inflow_rate: entry.inflow_rate.map(|rate| rate.0),
                    demand_rate: entry.demand_rate.map(|rate| rate.0),
                    ratchets: ratchets::compile(entry.ratchets.as_ref(), asset)?,
                });
            }
            _ => {
                let fault = "give `from` and `to` for a season, or `by` alone for a deadline";
                return Err(AssetError::of_table(fault));
            }
        }
        Ok(())
    }
}

impl Season {
    pub(super) fn contains(&self, day: NaiveDate) -> bool {
        let day = self.from.same_form(day);
        if self.from <= self.to {
            self.from <= day && day <= self.to
        } else {
            // A yearly season that runs over New Year.
            self.from <= day || day <= self.to
        }
    }
}

fn sets_a_rate(entry: &CalendarEntry) -> bool {
    entry.max_sell_rate.is_some()
        || entry.max_buy_rate.is_some()
        || entry.inflow_rate.is_some()
        || entry.demand_rate.is_some()
        || entry.ratchets.is_some()
}

fn check_dates(from: Date, to: Date) -> Result<(), AssetError> {
    let fault = match (from, to) {
        (Date::Once(from), Date::Once(to)) if from > to => {
            format!("`from` {from} is after `to` {to}; swap them")
        }
        _ if from.year().is_some() != to.year().is_some() => {
            "only one of `from` and `to` has a year; give both one, or neither".into()
        }
        _ => return Ok(()),
    };
    Err(AssetError::new("from", fault))
}

fn final_stock(config: &AssetConfig) -> Result<Option<f64>, AssetError> {
    let Some(stock) = config.final_stock.map(|stock| stock.0) else {
        return Ok(None);
    };
    if config.contract_end.is_none() {
        let fault = "`final_stock` needs a `contract_end`; add one";
        return Err(AssetError::new("final_stock", fault));
    }
    in_order(("final_stock", stock), ("capacity", config.capacity.0))?;
    in_order(("min_stock", config.min_stock.0), ("final_stock", stock))?;
    Ok(Some(stock))
}

/// Reads a day or an instant, which must be an edge between periods.
fn contract_end(text: &str, schedule: &Schedule) -> Result<Time, AssetError> {
    let end = match full_date(text) {
        Some(day) => Some(schedule.day_begins(day)),
        None => DateTime::parse_from_rfc3339(text)
            .ok()
            .map(|it| it.to_utc()),
    };
    let fault = match end {
        Some(end) if schedule.edge_from(end) == end => return Ok(end),
        Some(_) => "falls within a `period`; move it to the start of one",
        None => "is no date; write the first day after the contract, as in \"2027-04-01\"",
    };
    let fault = format!("{} {fault}", quoted(text));
    Err(AssetError::new("contract_end", fault))
}
