//! The messages of a replay, in order: at each gate, what has become known, and then the clock.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use cahn_time::{Interval, Time};
use chrono::TimeDelta;

use super::books::Matcher;
use super::channel::Channel;
use super::history::{History, reach};
use crate::asset::{Asset, AuctionSession, Schedule};
use crate::engine::{Order, ReplayClock};
use crate::market::{Auction, Bidding, MarketsConfig};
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
    /// One for each market whose books are played.
    matchers: Vec<Matcher<'a>>,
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
        let mut matchers = Vec::new();
        for market in markets {
            let books = history.books.get(market).zip(window);
            matchers.extend(books.map(|(orders, window)| Matcher::new(market, orders, window)));
            if let Some(series) = history.series(market) {
                let bidding = config.bidding(market);
                let mut channel = Channel::new(market, series, history.repeats_for, bidding);
                if books.is_some() {
                    channel = channel.beside_books();
                }
                channels.push(channel.of_auction(auction_in(assets, market)));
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
            matchers,
            queue: VecDeque::new(),
        }
    }

    /// Matches one of the assets' own orders on the books that are being played. The messages
    /// that come next show what it took.
    pub fn match_order(&mut self, order: &Order) {
        for matcher in &mut self.matchers {
            matcher.take(order, &mut self.queue);
        }
    }

    /// When the next order of any book is placed.
    fn next_order(&self) -> Option<Time> {
        self.matchers.iter().filter_map(Matcher::next_time).min()
    }

    /// Queues the orders that are placed `at` one instant, and a clock.
    fn queue_orders(&mut self, at: Time, window: Interval) {
        let horizon = if self.channels.is_empty() {
            at
        } else {
            self.cursors.iter().map(Cursor::horizon).fold(at, Time::max)
        };
        self.publish(at, horizon.min(window.end));
        for matcher in &mut self.matchers {
            matcher.place_at(at, &mut self.queue);
        }
        self.queue_clock(at, window);
    }

    /// Queues all up to the next clock: that of a book's order, of a gate, or of an auction.
    fn queue_next_instant(&mut self, window: Interval) {
        self.cursors.retain(|it| it.period.end <= window.end);
        let gates = self.cursors.iter().map(Cursor::gate);
        let Some(at) = gates.chain(self.auctions.keys().next().copied()).min() else {
            // The last prices come after the last gate, and forecasts may reach past them.
            self.publish(self.end, self.end);
            self.window = None;
            return;
        };
        if let Some(placed_at) = self.next_order().filter(|&placed_at| placed_at <= at) {
            self.queue_orders(placed_at, window);
            return;
        }
        let mut horizon = self.auctions.remove(&at).unwrap_or(at);
        for cursor in self.cursors.iter_mut().filter(|it| it.gate() == at) {
            horizon = horizon.max(cursor.horizon());
            cursor.period = cursor.asset.schedule().period_from(cursor.period.end);
        }
        self.publish(at, horizon.min(window.end));
        self.queue_clock(at, window);
    }

    fn queue_clock(&mut self, at: Time, window: Interval) {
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
        for matcher in &mut self.matchers {
            matcher.withdraw_until(now, &mut self.queue);
        }
    }
}

impl Iterator for Script<'_> {
    type Item = MarketMessage;

    fn next(&mut self) -> Option<MarketMessage> {
        if self.queue.is_empty() {
            self.queue_next_instant(self.window?);
        }
        self.queue.pop_front()
    }
}

impl Cursor<'_> {
    fn gate(&self) -> Time {
        self.period.start - self.asset.gate()
    }

    /// How far its next decision may look.
    fn horizon(&self) -> Time {
        self.period.start + reach(self.asset)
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

/// The auction of `market`, if it has one, and the days of the first asset that bids in it.
fn auction_in<'a>(assets: &'a [Arc<Asset>], market: &str) -> Option<(&'a Schedule, &'a Auction)> {
    assets.iter().find_map(|asset| {
        let venue = asset.all_venues().find(|it| **it.label() == *market)?;
        Some((asset.schedule(), venue.auction()?))
    })
}

/// The time to bid in each auction that trades any of `window`, and how far its solve looks.
fn auctions(assets: &[Arc<Asset>], window: Interval) -> BTreeMap<Time, Time> {
    let mut horizons = BTreeMap::new();
    for asset in assets {
        for auction in asset.auctioned().map(|it| it.auction) {
            for session in sessions_within(asset.schedule(), auction, window) {
                let next_start = asset.schedule().edge_after(session.bids_at + asset.gate());
                let own_end = next_start.max(window.start) + reach(asset);
                let end = own_end.max(session.delivery.end);
                let horizon = horizons.entry(session.bids_at).or_insert(end);
                *horizon = end.max(*horizon);
            }
        }
    }
    horizons
}

/// The sessions of an auction that trade any of `window`.
fn sessions_within(
    schedule: &Schedule,
    auction: &Auction,
    window: Interval,
) -> Vec<AuctionSession> {
    // Two days to spare cover any time of day and any time zone.
    let before_all = window.start - TimeDelta::days(i64::from(auction.days_before) + 2);
    let mut sessions = Vec::new();
    let mut session = schedule.session_after(auction, before_all);
    while session.delivery.start < window.end {
        if session.delivery.end > window.start {
            sessions.push(session);
        }
        session = schedule.session_after(auction, session.closes_at);
    }
    sessions
}
