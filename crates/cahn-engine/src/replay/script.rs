//! The messages of a replay, in order: at each gate, what has become known, and then the clock.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use cahn_time::{Interval, Time};

use super::channel::Channel;
use super::history::{History, reach};
use crate::asset::Asset;
use crate::engine::ReplayClock;
use crate::wire::MarketMessage;

/// The market topic's messages for some assets over a history's price series.
pub struct Script<'a> {
    /// `None` once the last message is queued.
    window: Option<Interval>,
    /// Nothing later than this is published.
    end: Time,
    /// One for each distinct timetable among the assets.
    cursors: Vec<Cursor<'a>>,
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
    pub fn new(assets: &'a [Arc<Asset>], history: &'a History) -> Self {
        let window = history.window();
        let markets: BTreeSet<&str> = assets.iter().flat_map(|asset| asset.markets()).collect();
        let mut channels = Vec::new();
        for market in markets {
            if let Some(series) = history.series(market) {
                channels.push(Channel::new(market, series, history.repeats_for));
            }
        }
        let profiles: BTreeSet<&str> = assets.iter().flat_map(|asset| asset.profiles()).collect();
        for name in profiles {
            if let Some(series) = history.profiles.get(name) {
                channels.push(Channel::new(name, series, history.repeats_for).of_profile());
            }
        }
        Self {
            window,
            end: history.until.unwrap_or(Time::MAX_UTC),
            cursors: window.map_or_else(Vec::new, |window| cursors(assets, window.start)),
            channels,
            queue: VecDeque::new(),
        }
    }

    fn queue_next_gate(&mut self, window: Interval) {
        self.cursors.retain(|it| it.period.end <= window.end);
        let Some(at) = self.cursors.iter().map(Cursor::gate).min() else {
            // The last prices come after the last gate, and forecasts may reach past them.
            self.publish(self.end, self.end);
            self.window = None;
            return;
        };
        let mut horizon = at;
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
