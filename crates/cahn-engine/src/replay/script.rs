//! The messages of a replay, in order: at each gate, what has become known, and then the clock.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use cahn_time::{Interval, Time};
use chrono::TimeDelta;

use super::channel::Channel;
use super::history::{History, reach};
use crate::asset::Asset;
use crate::engine::ReplayClock;
use crate::market::{Bidding, MarketsConfig};
use crate::wire::MarketMessage;

/// The market topic's messages for some assets over a history's price series.
pub struct Script<'a> {
    /// `None` once the last message is queued.
    window: Option<Interval>,
    /// Nothing later than this is published.
    end: Time,
    /// One for each distinct timetable among the assets.
    cursors: Vec<Cursor<'a>>,
    /// The times at which to bid in an auction, each with how far its solve looks.
    auctions: BTreeMap<Time, Time>,
    channels: Vec<Channel<'a>>,
    queue: VecDeque<MarketMessage>,
}

/// An asset's next period to decide.
struct Cursor<'a> {
    asset: &'a Asset,
    period: Interval,
}

impl<'a> Script<'a> {
    /// The script that has `assets` decide every period of `history`.
    pub fn new(assets: &'a [Arc<Asset>], config: &MarketsConfig, history: &'a History) -> Self {
        let window = history.window();
        let markets: BTreeSet<&str> = assets.iter().flat_map(|asset| asset.markets()).collect();
        let mut channels = Vec::new();
        for market in markets {
            if let Some(series) = history.series(market) {
                channels.push(Channel::new(
                    market,
                    series,
                    history.repeats_for,
                    config.bidding(market),
                ));
            }
        }
        let profiles: BTreeSet<&str> = assets.iter().flat_map(|asset| asset.profiles()).collect();
        for name in profiles {
            if let Some(series) = history.profiles.get(name) {
                let channel = Channel::new(name, series, history.repeats_for, Bidding::default());
                channels.push(channel.of_profile());
            }
        }
        Self {
            window,
            end: history.until.unwrap_or(Time::MAX_UTC),
            cursors: window.map_or_else(Vec::new, |window| cursors(assets, window.start)),
            auctions: window.map_or_else(BTreeMap::new, |window| auctions(assets, window)),
            channels,
            queue: VecDeque::new(),
        }
    }

    fn queue_next_gate(&mut self, window: Interval) {
        self.cursors.retain(|it| it.period.end <= window.end);
        let gates = self.cursors.iter().map(Cursor::gate);
        let Some(at) = gates.chain(self.auctions.keys().next().copied()).min() else {
            // The last prices come after the last gate, and forecasts may reach past them.
            self.publish(self.end, self.end);
            self.window = None;
            return;
        };
        let mut horizon = self.auctions.remove(&at).unwrap_or(at);
        for cursor in self.cursors.iter_mut().filter(|it| it.gate() == at) {
            horizon = horizon.max(cursor.period.start + reach(cursor.asset));
            cursor.period = cursor.asset.schedule().period_from(cursor.period.end);
        }
        self.publish(at, horizon.min(window.end));
        self.queue.push_back(MarketMessage::Clock(ReplayClock {
            at,
            from: Some(window.start),
            until: Some(window.end),
        }));
    }

    fn publish(&mut self, now: Time, horizon: Time) {
        for channel in &mut self.channels {
            channel.publish(now, horizon, &mut self.queue);
        }
    }
}

impl Iterator for Script<'_> {
    type Item = MarketMessage;

    fn next(&mut self) -> Option<MarketMessage> {
        if self.queue.is_empty() {
            self.queue_next_gate(self.window?);
        }
        self.queue.pop_front()
    }
}

impl Cursor<'_> {
    fn gate(&self) -> Time {
        self.period.start - self.asset.gate()
    }
}

/// A fleet of assets with one timetable needs only one cursor.
fn cursors(assets: &[Arc<Asset>], start: Time) -> Vec<Cursor<'_>> {
    let mut timetables = BTreeSet::new();
    let mut cursors = Vec::new();
    for asset in assets {
        let schedule = asset.schedule();
        let period = schedule.period_from(schedule.edge_from(start));
        let timetable = (
            period.start,
            schedule.period(),
            schedule.zone().name(),
            asset.gate(),
            asset.longest_horizon(),
        );
        if timetables.insert(timetable) {
            cursors.push(Cursor { asset, period });
        }
    }
    cursors
}

/// The time to bid in each auction that trades any of `window`, and how far its solve looks.
fn auctions(assets: &[Arc<Asset>], window: Interval) -> BTreeMap<Time, Time> {
    let mut horizons = BTreeMap::new();
    for asset in assets {
        for auction in asset.auctions() {
            let mut after = window.start - TimeDelta::days(i64::from(auction.days_before) + 2);
            loop {
                let session = asset.schedule().session_after(auction, after);
                if session.delivery.start >= window.end {
                    break;
                }
                if session.delivery.end > window.start {
                    let next_start = asset.schedule().edge_after(session.bids_at + asset.gate());
                    let end = next_start.max(window.start) + reach(asset);
                    let horizon = horizons.entry(session.bids_at).or_insert(end);
                    *horizon = end.max(session.delivery.end).max(*horizon);
                }
                after = session.closes_at;
            }
        }
    }
    horizons
}
