//! The latest periods, kept open to correction by fills and stock readings.
//!
//! Pending constraints and daily counts are not stored. They are read off these periods, so they
//! always follow what really happened, and a changed rule applies to the trades already made.

mod account;
mod curve;
mod deal;
mod entry;
mod fills;
mod provision;
mod site;

use std::collections::VecDeque;

pub(super) use account::{Account, Traded};
use cahn_solver::problem::Side;
use cahn_text::quoted;
use cahn_time::{Interval, Time, stamp};
use chrono::Datelike;
pub(super) use curve::Exposure;
use deal::Deal;
pub(crate) use entry::Entry;
pub(super) use fills::Fingerprint;
pub(crate) use provision::Provision;
use serde::{Deserialize, Serialize};

pub(super) use self::site::SiteEntry;
use super::event::{Fill, StockReading};
use super::market_views::MarketViews;
use crate::asset::{Asset, Venue, Volumes};
use crate::market::Markets;
use crate::rejection::{Rejection, RejectionKind};
use crate::tolerance;

/// Periods kept once they have begun, unless the rules look further back.
const OPEN_PERIODS: usize = 96;
/// With the limit on notices, it keeps the saved state within one Kafka message.
const MAX_FILLS: usize = 15_000;
const MAX_WAITING_READINGS: usize = 1_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Ledger {
    /// Where the first entry starts, or will.
    start: Option<Time>,
    /// The stock then.
    #[serde(rename = "opening")]
    opening_stock: f64,
    /// Consecutive periods.
    entries: VecDeque<Entry>,
    /// The latest reading that is in force.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reading: Option<StockReading>,
    /// Readings from after the last decided period, by time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    waiting: Vec<StockReading>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    closed: Option<Closed>,
}

/// What is left of the periods that are no longer kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Closed {
    profit: f64,
    /// The start of the last local day with a trade among them.
    day: Time,
    /// What they traded that day.
    volumes: Volumes,
}

/// Where the ledger holds a fill.
struct HeldFill<'a> {
    entry: usize,
    deal: &'a Deal,
    fingerprint: Fingerprint,
}

impl Ledger {
    pub(super) fn new(stock: f64) -> Self {
        Self {
            start: None,
            opening_stock: stock,
            entries: VecDeque::new(),
            reading: None,
            waiting: Vec::new(),
            closed: None,
        }
    }

    /// The start of the oldest period that is kept.
    pub(super) fn start(&self) -> Option<Time> {
        self.start
    }

    /// The end of the last decided period.
    pub(super) fn end(&self) -> Option<Time> {
        self.last().map(|entry| entry.period().end).or(self.start)
    }

    pub(super) fn last(&self) -> Option<&Entry> {
        self.entries.back()
    }

    /// The stock at [`Self::end`].
    pub(super) fn stock(&self) -> f64 {
        self.last().map_or(self.opening_stock, |entry| entry.stock)
    }

    pub(super) fn realised_profit(&self) -> f64 {
        let closed_profit = self.closed.map_or(0.0, |closed| closed.profit);
        let settled = self.entries.iter().filter(|entry| entry.is_settled());
        settled.fold(closed_profit, |sum, entry| sum + entry.profit)
    }

    /// Whether its periods follow one another, at times that arithmetic cannot overflow from.
    pub(super) fn is_sound(&self) -> bool {
        let Some(start) = self.start else {
            return self.entries.is_empty();
        };
        let mut end = start;
        for period in self.entries.iter().map(Entry::period) {
            if period.start != end || period.end <= end {
                return false;
            }
            end = period.end;
        }
        is_sane(start) && is_sane(end)
    }

    /// The rates of the periods that the asset's rules look back on, oldest first.
    pub(super) fn past_rates(&self, asset: &Asset) -> Vec<Vec<f64>> {
        let first = self.entries.len().saturating_sub(asset.lookback());
        let latest = self.entries.range(first..);
        latest.map(|entry| entry.rates(asset)).collect()
    }

    /// What has been traded in the local day of `time`.
    pub(super) fn traded_on_day_of(&self, asset: &Asset, time: Time) -> Volumes {
        let day = day_begins(asset, time);
        let mut volumes = match self.closed {
            Some(closed) if closed.day >= day => closed.volumes,
            _ => Volumes::default(),
        };
        let today = self.entries.iter().filter(|it| it.period().start >= day);
        for (side, quantity) in today.flat_map(|entry| entry.counted_flows(asset)) {
            volumes.add(side, quantity);
        }
        volumes
    }

    /// The rate of a product that was held at `time`, or `None` if that is still to be decided.
    pub(super) fn reserve_held(&self, product: &str, time: Time) -> Result<Option<f64>, Rejection> {
        self.check_is_kept("start", time)?;
        let entry = self.entries.iter().find(|entry| time < entry.period().end);
        Ok(entry.map(|entry| entry.provision(product).map_or(0.0, |held| held.rate)))
    }

    pub(super) fn start_at(&mut self, asset: &Asset, start: Time) {
        debug_assert!(self.entries.is_empty());
        self.start = Some(start);
        self.take_due_reading(asset);
    }

    /// Adds the next period, and gives those that are now too old to keep.
    pub(super) fn push(&mut self, asset: &Asset, entry: Entry) -> Vec<Entry> {
        debug_assert_eq!(Some(entry.period().start), self.end());
        self.entries.push_back(entry);
        self.take_due_reading(asset);
        let kept = (OPEN_PERIODS + asset.periods_in_gate()).max(asset.lookback());
        let surplus = self.entries.len().saturating_sub(kept);
        let too_old: Vec<Entry> = self.entries.drain(..surplus).collect();
        for entry in &too_old {
            self.closed.get_or_insert_default().add(asset, entry);
            self.start = Some(entry.period().end);
            self.opening_stock = entry.stock;
        }
        too_old
    }

    pub(super) fn into_entries(self) -> VecDeque<Entry> {
        self.entries
    }

    /// Reprices the periods whose prices have been realised since they were decided.
    pub(super) fn settle(&mut self, asset: &Asset, markets: &Markets) {
        for index in 0..self.entries.len() {
            let entry = &mut self.entries[index];
            if entry.is_settled() {
                continue;
            }
            let period = entry.period();
            let views = MarketViews::realised(asset, markets, period);
            let realised = views.situation(asset, &[period.start, period.end]);
            entry.is_estimate = !entry.take_prices(asset, &realised, 0);
            self.count_profit(asset, index);
        }
    }

    /// Takes in a stock reading. It waits until the period that it was taken in is decided.
    pub(super) fn add_reading(
        &mut self,
        asset: &Asset,
        reading: StockReading,
    ) -> Result<(), Rejection> {
        if let Some(latest) = self.reading
            && (reading.at < latest.at || reading == latest)
        {
            return Ok(());
        }
        if self.closed.is_some() {
            self.check_is_kept("at", reading.at)?;
        }
        match self.waiting.binary_search_by_key(&reading.at, |it| it.at) {
            Ok(index) => self.waiting[index] = reading,
            Err(index) => self.waiting.insert(index, reading),
        }
        self.take_due_reading(asset);
        // After a long outage a meter's backlog waits for the missed periods, and only its latest
        // readings matter.
        if self.waiting.len() > MAX_WAITING_READINGS {
            self.waiting.remove(0);
        }
        Ok(())
    }

    /// Adds a fill of `trade` to the decided period in which it lies.
    pub(super) fn add_fill(
        &mut self,
        asset: &Asset,
        trade: usize,
        fill: &Fill,
    ) -> Result<(), Rejection> {
        let entries = &self.entries;
        let index = entries.partition_point(|entry| entry.period().end <= fill.start);
        if self.is_repeat(index, fill)? {
            return Ok(());
        }
        self.check_is_kept("start", fill.start)?;
        if self.fills().count() >= MAX_FILLS {
            return Err(RejectionKind::TooLarge.because(format_args!(
                "the periods kept hold their limit of {MAX_FILLS} fills; send one total for each \
                 period"
            )));
        }
        self.entries[index].add_fill(asset, trade, fill);
        self.recompute_from(asset, index);
        Ok(())
    }

    /// Spreads a fill with a venue over the decided periods within `interval`.
    pub(super) fn add_venue_fill(
        &mut self,
        asset: &Asset,
        venue: &Venue,
        side: Side,
        interval: Interval,
        traded: Traded,
    ) {
        let entries = &mut self.entries;
        let first = entries.partition_point(|entry| entry.period().end <= interval.start);
        for entry in entries.range_mut(first..) {
            if entry.period().start < interval.end {
                let part = traded.times(interval.share_within(entry.period()));
                entry.add_venue_fill(asset, venue, side, part);
            }
        }
        self.recompute_from(asset, first);
    }

    /// Whether any period that it keeps was traded ahead.
    pub(super) fn has_accounts(&self) -> bool {
        self.entries.iter().any(|entry| entry.account.is_some())
    }

    /// Whether the entry at `index` holds this very fill. Another with its id is refused.
    fn is_repeat(&self, index: usize, fill: &Fill) -> Result<bool, Rejection> {
        let fingerprint = Fingerprint::of(fill);
        let Some(held) = self
            .fills()
            .find(|it| it.fingerprint.has_id_of(fingerprint))
        else {
            return Ok(false);
        };
        let is_same_trade = held.deal.side == fill.side && *held.deal.vendor == *fill.vendor;
        if is_same_trade && held.entry == index && held.fingerprint == fingerprint {
            return Ok(true);
        }
        Err(id_is_taken(fill))
    }

    fn fills(&self) -> impl Iterator<Item = HeldFill<'_>> {
        let entries = self.entries.iter().enumerate();
        let deals = entries.flat_map(|(index, it)| it.deals.iter().map(move |deal| (index, deal)));
        deals.flat_map(|(entry, deal)| {
            let fingerprints = deal.fills.fingerprints.iter();
            fingerprints.map(move |&fingerprint| HeldFill {
                entry,
                deal,
                fingerprint,
            })
        })
    }

    /// Refuses a message whose `field` names a time before the oldest period kept.
    pub(super) fn check_is_kept(&self, field: &str, time: Time) -> Result<(), Rejection> {
        match self.start {
            Some(start) if time < start => Err(RejectionKind::TooLate.because(format_args!(
                "{field}: {} is before the periods kept, which start at {}; send a fresh `stock` \
                 reading instead",
                stamp(time),
                stamp(start)
            ))),
            _ => Ok(()),
        }
    }

    /// Puts in force the latest waiting reading that lies within the decided periods.
    fn take_due_reading(&mut self, asset: &Asset) {
        let end = self.end();
        let due = self.waiting.partition_point(|it| Some(it.at) <= end);
        let Some(reading) = self.waiting.drain(..due).next_back() else {
            return;
        };
        self.reading = Some(reading);
        if Some(reading.at) <= self.start {
            self.opening_stock = reading.stock;
        }
        let entries = &self.entries;
        let first_affected = entries.partition_point(|entry| entry.period().end < reading.at);
        self.recompute_from(asset, first_affected);
    }

    /// Works out the closing stocks and profits again, from one entry on.
    fn recompute_from(&mut self, asset: &Asset, first: usize) {
        let mut stock = match first.checked_sub(1) {
            Some(before) => self.entries[before].stock,
            None => self.opening_stock,
        };
        for index in first..self.entries.len() {
            let entry = &mut self.entries[index];
            let start = entry.period().start;
            let known = match self.reading {
                Some(reading) if reading.at > start => reading,
                _ => StockReading { at: start, stock },
            };
            // A later reading has replaced whatever this period leaves.
            if known.at <= entry.period().end {
                entry.stock = closing_stock(asset, entry, known);
            }
            stock = entry.stock;
            self.count_profit(asset, index);
        }
    }

    /// Counts one entry's profit again. Its start costs depend on the entry before it.
    fn count_profit(&mut self, asset: &Asset, index: usize) {
        let mut latest_first = self.entries.range_mut(..=index).rev();
        let Some(entry) = latest_first.next() else {
            return;
        };
        match latest_first.next() {
            Some(before) => entry.count_profit(asset, Some(before)),
            // Whether the oldest period was a start can no longer be seen, so it is taken to have
            // run on from one like itself.
            None if self.closed.is_some() => entry.count_profit(asset, Some(&entry.clone())),
            None => entry.count_profit(asset, None),
        }
    }
}

impl Closed {
    fn add(&mut self, asset: &Asset, entry: &Entry) {
        self.profit += entry.profit;
        for (side, quantity) in entry.counted_flows(asset) {
            let day = day_begins(asset, entry.period().start);
            if day != self.day {
                self.day = day;
                self.volumes = Volumes::default();
            }
            self.volumes.add(side, quantity);
        }
    }
}

/// Whether a saved time is one that arithmetic cannot overflow from.
pub(super) fn is_sane(time: Time) -> bool {
    (1900..2300).contains(&time.year())
}

/// The refusal of a fill that has the id of another.
pub(super) fn id_is_taken(fill: &Fill) -> Rejection {
    RejectionKind::Conflict.because(format_args!(
        "id: {} is taken by another fill, which stands; use a new id",
        quoted(&fill.id)
    ))
}

/// A stock that misses a bound by rounding alone is at that bound.
pub(super) fn snap_to_bounds(asset: &Asset, stock: f64) -> f64 {
    let rounding = tolerance::STOCK_AT_BOUND * asset.scale();
    let mut bounds = [0.0, asset.min_stock(), asset.capacity()].into_iter();
    let near = bounds.find(|bound| (stock - bound).abs() <= rounding);
    near.unwrap_or(stock)
}

/// The stock at an entry's end, from one that is known within its period. That has seen all that
/// flowed before it, so only the rest of the period is still to come.
fn closing_stock(asset: &Asset, entry: &Entry, known: StockReading) -> f64 {
    let period = entry.period();
    let rest = Interval {
        start: known.at,
        end: period.end,
    };
    let share_kept = 1.0 - asset.loss(asset.schedule().length(rest));
    let still_to_flow = period.share_within(rest) * entry.stock_change();
    snap_to_bounds(asset, known.stock * share_kept + still_to_flow)
}

fn day_begins(asset: &Asset, time: Time) -> Time {
    asset.schedule().day_begins(asset.schedule().day(time))
}
