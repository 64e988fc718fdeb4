//! The messages of a replay, in order: at each gate, what has become known, and then the clock.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use cahn_time::{Interval, Time};

use super::channel::Channel;
use super::{History, reach};
use crate::asset::Asset;
use crate::engine::ReplayClock;
use crate::wire::MarketMessage;

/// The market topic's messages for some assets over a history.
pub struct Script<'a> {
    /// `None` once the last message is queued.
    window: Option<Interval>,
    /// Nothing later than this is published.
    end: Time,
    /// The next period of each distinct timetable among the assets.
    next: Vec<(&'a Asset, Interval)>,
    channels: Vec<Channel<'a>>,
    queue: VecDeque<MarketMessage>,
}

impl<'a> Script<'a> {
    /// The script that has `assets` decide every period of `history`.
    pub fn new(assets: &'a [Arc<Asset>], history: &'a History) -> Self {
        let window = history.window();
        let first = |asset: &'a Arc<Asset>| {
            Some((
                &**asset,
                asset
                    .schedule()
                    .period_from(asset.schedule().edge_from(window?.start)),
            ))
        };
        let mut seen = BTreeSet::new();
        let is_new = |(asset, first): &(&Asset, Interval)| {
            let schedule = asset.schedule();
            seen.insert((
                first.start,
                schedule.period(),
                schedule.zone().name(),
                asset.gate(),
                asset.horizon(),
            ))
        };
        let markets: BTreeSet<&str> = assets.iter().flat_map(|asset| asset.markets()).collect();
        let channel = |market| {
            Some(Channel::new(
                market,
                history.series(market)?,
                history.repeats_for,
            ))
        };
        Self {
            window,
            end: history.until.unwrap_or(Time::MAX_UTC),
            next: assets.iter().filter_map(first).filter(is_new).collect(),
            channels: markets.into_iter().filter_map(channel).collect(),
            queue: VecDeque::new(),
        }
    }

    fn queue_next_gate(&mut self, window: Interval) {
        let gate = |(asset, period): &(&Asset, Interval)| period.start - asset.gate();
        self.next.retain(|(_, period)| period.end <= window.end);
        let Some(at) = self.next.iter().map(gate).min() else {
            // The last prices come after the last gate, and forecasts may reach past them.
            self.channels
                .iter_mut()
                .for_each(|channel| channel.publish(self.end, self.end, &mut self.queue));
            self.window = None;
            return;
        };
        let mut horizon = at;
        for (asset, period) in self.next.iter_mut().filter(|next| gate(next) == at) {
            horizon = horizon.max(period.start + reach(asset));
            *period = asset.schedule().period_from(period.end);
        }
        self.channels
            .iter_mut()
            .for_each(|channel| channel.publish(at, horizon.min(window.end), &mut self.queue));
        self.queue.push_back(MarketMessage::Clock(ReplayClock {
            at,
            from: Some(window.start),
            until: Some(window.end),
        }));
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
