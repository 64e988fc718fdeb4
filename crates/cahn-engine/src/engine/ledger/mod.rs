//! The latest periods, kept open to correction by fills and stock readings.
//!
//! Pending constraints and daily counts are not stored. They are read off these periods, so they always follow what
//! really happened, and a changed rule applies to the trades that were already made.

mod entry;
mod fills;

use std::collections::VecDeque;

use cahn_text::quoted;
use cahn_time::{Interval, Time, stamp};
use chrono::Datelike;
pub(super) use entry::Entry;
use fills::Mark;
use serde::{Deserialize, Serialize};

use super::{Fill, StockReading, Survey};
use crate::asset::{Asset, Volumes};
use crate::market::Markets;
use crate::rejection::{Rejection, RejectionKind};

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
    opening: f64,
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
    /// The start of the last local day with a trade among them, and what they traded that day.
    day: Time,
    volumes: Volumes,
}

impl Ledger {
    pub(super) fn new(stock: f64) -> Self {
        Self {
            start: None,
            opening: stock,
            entries: VecDeque::new(),
            reading: None,
            waiting: Vec::new(),
            closed: None,
        }
    }

    pub(super) fn start(&self) -> Option<Time> {
        self.start
    }

    pub(super) fn end(&self) -> Option<Time> {
        self.last().map(|entry| entry.period().end).or(self.start)
    }

    pub(super) fn last(&self) -> Option<&Entry> {
        self.entries.back()
    }

    pub(super) fn stock(&self) -> f64 {
        self.last().map_or(self.opening, |entry| entry.stock)
    }

    pub(super) fn realised_profit(&self) -> f64 {
        let settled = self.entries.iter().filter(|entry| entry.is_settled());
        settled.fold(
            self.closed.map_or(0.0, |closed| closed.profit),
            |sum, entry| sum + entry.profit,
        )
    }

    pub(super) fn is_sound(&self) -> bool {
        let follows = |end: Time, entry: &Entry| {
            Some(entry.period())
                .filter(|it| it.start == end && end < it.end)
                .map(|it| it.end)
        };
        let is_sane = |time: Time| (1900..2300).contains(&time.year());
        self.start.map_or(self.entries.is_empty(), |start| {
            is_sane(start)
                && self
                    .entries
                    .iter()
                    .try_fold(start, follows)
                    .is_some_and(is_sane)
        })
    }

    /// The rates of the periods that the asset's rules look back on, oldest first.
    pub(super) fn past_rates(&self, asset: &Asset) -> Vec<Vec<f64>> {
        self.entries
            .range(self.entries.len().saturating_sub(asset.lookback())..)
            .map(|entry| entry.rates(asset))
            .collect()
    }

    /// What has been traded in the local day of `time`.
    pub(super) fn traded_on_day_of(&self, asset: &Asset, time: Time) -> Volumes {
        let day = day_begins(asset, time);
        let mut volumes = self
            .closed
            .filter(|closed| closed.day >= day)
            .unwrap_or_default()
            .volumes;
        let today = self
            .entries
            .iter()
            .filter(|entry| entry.period().start >= day);
        today
            .flat_map(|entry| &entry.deals)
            .for_each(|deal| volumes.add(deal.side, deal.quantity()));
        volumes
    }

    pub(super) fn start_at(&mut self, asset: &Asset, start: Time) {
        self.start = Some(start);
        self.take_due_reading(asset);
    }

    pub(super) fn push(&mut self, asset: &Asset, entry: Entry) {
        self.entries.push_back(entry);
        self.take_due_reading(asset);
        while self.entries.len() > (OPEN_PERIODS + asset.periods_in_gate()).max(asset.lookback())
            && let Some(oldest) = self.entries.pop_front()
        {
            let closed = self.closed.get_or_insert_default();
            closed.profit += oldest.profit;
            for deal in &oldest.deals {
                let day = day_begins(asset, oldest.period().start);
                if std::mem::replace(&mut closed.day, day) != day {
                    closed.volumes = Volumes::default();
                }
                closed.volumes.add(deal.side, deal.quantity());
            }
            (self.start, self.opening) = (Some(oldest.period().end), oldest.stock);
        }
    }

    /// Reprices the periods whose prices have been realised since they were decided.
    pub(super) fn settle(&mut self, asset: &Asset, markets: &Markets) {
        for index in 0..self.entries.len() {
            let entry = &mut self.entries[index];
            if !entry.is_settled() {
                entry.is_estimate =
                    !entry.price(asset, &Survey::realised(asset, markets, entry.period()));
                self.count_profit(asset, index);
            }
        }
    }

    pub(super) fn read(&mut self, asset: &Asset, reading: StockReading) -> Result<(), Rejection> {
        if self
            .reading
            .is_some_and(|latest| reading.at < latest.at || reading == latest)
        {
            return Ok(());
        }
        if self.closed.is_some() {
            self.check_is_kept("at", reading.at)?;
        }
        let is_due = self.end().is_some_and(|end| reading.at <= end);
        match self
            .waiting
            .binary_search_by_key(&reading.at, |waiting| waiting.at)
        {
            Ok(index) => self.waiting[index] = reading,
            Err(index) if is_due || self.waiting.len() < MAX_WAITING_READINGS => {
                self.waiting.insert(index, reading)
            }
            // After a long outage a meter's backlog waits for the missed periods, and only its latest word matters.
            Err(index) => {
                self.waiting.insert(index, reading);
                self.waiting.remove(0);
            }
        }
        self.take_due_reading(asset);
        Ok(())
    }

    /// Adds a fill to the decided period in which `time` lies.
    pub(super) fn fill(
        &mut self,
        asset: &Asset,
        time: Time,
        trade: usize,
        fill: Fill,
    ) -> Result<(), Rejection> {
        let index = self
            .entries
            .partition_point(|entry| entry.period().end <= time);
        let fills = || {
            self.entries.iter().enumerate().flat_map(|(index, entry)| {
                entry.deals.iter().flat_map(move |deal| {
                    deal.fills
                        .marks
                        .iter()
                        .map(move |&mark| (index, deal.side, &*deal.vendor, mark))
                })
            })
        };
        let mark = Mark::of(&fill);
        if let Some(held) = fills().find(|held| held.3.has_id_of(mark)) {
            let fault = format!(
                "id: {} is taken by another fill, which stands; use a new id",
                quoted(&fill.id)
            );
            return if held
                == (
                    index,
                    asset.trades()[trade].side,
                    &*asset.trades()[trade].vendor,
                    mark,
                ) {
                Ok(())
            } else {
                Err(RejectionKind::Conflict.because(fault))
            };
        }
        self.check_is_kept("start", time)?;
        if fills().count() >= MAX_FILLS {
            let fault = format!(
                "the periods kept hold their limit of {MAX_FILLS} fills; send one total for each period"
            );
            return Err(RejectionKind::TooLarge.because(fault));
        }
        self.entries[index].add_fill(asset, trade, &fill);
        self.project(asset, index);
        Ok(())
    }

    fn check_is_kept(&self, field: &str, time: Time) -> Result<(), Rejection> {
        match self.start {
            Some(start) if time < start => Err(RejectionKind::TooLate.because(format_args!(
                "{field}: {} is before the periods kept, which start at {}; send a fresh `stock` reading instead",
                stamp(time),
                stamp(start)
            ))),
            _ => Ok(()),
        }
    }

    fn take_due_reading(&mut self, asset: &Asset) {
        let end = self.end();
        let due = self
            .waiting
            .partition_point(|reading| Some(reading.at) <= end);
        let Some(reading) = self.waiting.drain(..due).next_back() else {
            return;
        };
        self.reading = Some(reading);
        if Some(reading.at) <= self.start {
            self.opening = reading.stock;
        }
        self.project(
            asset,
            self.entries
                .partition_point(|entry| entry.period().end < reading.at),
        );
    }

    /// Works out the closing stocks and profits again, from one entry on.
    fn project(&mut self, asset: &Asset, from: usize) {
        let mut stock = from
            .checked_sub(1)
            .map_or(self.opening, |before| self.entries[before].stock);
        for index in from..self.entries.len() {
            let entry = &mut self.entries[index];
            let period = entry.period();
            // A reading has seen all that flowed before it, so only the rest of its period is still to come.
            let (known, since) = match self.reading {
                Some(reading) if reading.at > period.start => (reading.stock, reading.at),
                _ => (stock, period.start),
            };
            if since <= period.end {
                let rest = Interval {
                    start: since,
                    end: period.end,
                };
                let kept = 1.0 - asset.loss(asset.schedule().length(rest));
                entry.stock = without_dust(
                    asset,
                    known * kept + period.share_within(rest) * entry.change(),
                );
            }
            stock = entry.stock;
            self.count_profit(asset, index);
        }
    }

    fn count_profit(&mut self, asset: &Asset, index: usize) {
        let mut latest = self.entries.range_mut(..=index).rev();
        if let Some(entry) = latest.next() {
            // Whether the oldest period was a start can no longer be seen, so it is taken to have run on.
            let ran_on = (index == 0 && self.closed.is_some()).then(|| entry.clone());
            entry.count_profit(
                asset,
                latest.next().map(|before| &*before).or(ran_on.as_ref()),
            );
        }
    }
}

fn day_begins(asset: &Asset, time: Time) -> Time {
    asset.schedule().day_begins(asset.schedule().day(time))
}

/// A stock that misses a bound by rounding alone is at that bound.
pub(super) fn without_dust(asset: &Asset, stock: f64) -> f64 {
    let bounds = [0.0, asset.min_stock(), asset.capacity()];
    bounds
        .into_iter()
        .find(|bound| (stock - bound).abs() <= 1e-11 * asset.scale())
        .unwrap_or(stock)
}
