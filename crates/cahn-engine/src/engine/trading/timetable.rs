//! Sees that each of an asset's auctions, of energy or of a reserve, is bid in once, or is
//! reported as missed.

use std::sync::Arc;

use cahn_time::{Time, stamp};
use chrono::TimeDelta;

use super::Trader;
use super::order::{Order, OrderReason};
use super::order_log::{Header, MAX_OPEN_ORDERS, Request};
use crate::asset::{Asset, AuctionSession, Auctioned, Commodity};
use crate::engine::decision::WarningCode;
use crate::engine::event::Clock;
use crate::engine::state::AssetState;

/// How soon a driver is asked to try again, while an auction is open and cannot be bid in.
const RETRY_AFTER: TimeDelta = TimeDelta::seconds(5);

/// The next session of one auction.
#[derive(Clone, Copy)]
pub(super) struct Upcoming<'a> {
    pub auctioned: Auctioned<'a>,
    pub session: AuctionSession,
}

/// What is to be ordered in one session.
pub(super) struct Bids {
    pub requests: Vec<Request>,
    pub reason: OrderReason,
    /// What they are expected to gain together.
    pub gain: f64,
    /// The first time that they leave out for want of a price.
    pub first_unpriced: Option<Time>,
}

impl AssetState {
    /// When an auction next needs attention, as seen at `now`.
    pub(in crate::engine) fn next_auction_wakeup(&self, asset: &Asset, now: Time) -> Option<Time> {
        let bids_at = self.next_auction(asset, now)?.session.bids_at;
        Some(if bids_at > now {
            bids_at
        } else {
            now + RETRY_AFTER
        })
    }

    /// The end of the last day whose auction of energy has been dealt with.
    pub(super) fn end_of_auctions(&self, asset: &Asset) -> Option<Time> {
        let schedule = asset.schedule();
        let ends = asset.all_venues().filter_map(|venue| {
            let done = *self.trading.auctions_done.get(&venue.vendor)?;
            let session = schedule.session_after(venue.auction()?, just_before(done));
            (session.closes_at == done).then_some(session.delivery.end)
        });
        ends.max()
    }

    /// The first auction to close among those not yet dealt with. A new asset starts with those
    /// that have not closed at `now`.
    fn next_auction<'a>(&self, asset: &'a Asset, now: Time) -> Option<Upcoming<'a>> {
        let upcoming = asset.auctioned().map(|auctioned| {
            let done = self.trading.auctions_done.get(auctioned.vendor).copied();
            let done = done.unwrap_or(just_before(now));
            let session = asset.schedule().session_after(auctioned.auction, done);
            Upcoming { auctioned, session }
        });
        upcoming.min_by_key(|upcoming| upcoming.session.bids_at)
    }
}

impl<'a> Trader<'a> {
    /// Bids in every auction whose time to bid has come, or that closes before `next_clock`.
    pub(super) fn bid_in_auctions(&mut self, next_clock: Option<Time>) -> Vec<Order> {
        self.note_first_auctions();
        let now = self.clock.now();
        let mut orders = Vec::new();
        while let Some(upcoming) = self.state.next_auction(self.asset, now) {
            let session = upcoming.session;
            let is_last_chance = Some(session.closes_at) < next_clock;
            let is_past_the_end = session.delivery.start >= self.last_end();
            if is_past_the_end || (now < session.bids_at && !is_last_chance) {
                break;
            }
            if session.delivery.end > self.next_start {
                match self.bid(upcoming) {
                    Ok(placed) => orders.extend(placed),
                    // A forecast or a `resume` may yet come.
                    Err(_) if !self.has_closed(session) && !is_last_chance => break,
                    Err(reason) => self.warn_of_missed(upcoming, &reason),
                }
            }
            let done = &mut self.state.trading.auctions_done;
            done.insert(Arc::clone(upcoming.auctioned.vendor), session.closes_at);
            self.state.has_unsaved_changes.0 = true;
        }
        orders
    }

    /// Remembers where each new auction's sessions begin, so that one which is slept through is
    /// known to be missed.
    fn note_first_auctions(&mut self) {
        let now = self.clock.now();
        let done = &mut self.state.trading.auctions_done;
        for auctioned in self.asset.auctioned() {
            if !done.contains_key(auctioned.vendor) {
                done.insert(Arc::clone(auctioned.vendor), just_before(now));
                self.state.has_unsaved_changes.0 = true;
            }
        }
    }

    /// In a replay no time passes while orders are worked out, so the last instant is in time.
    fn has_closed(&self, session: AuctionSession) -> bool {
        match self.clock {
            Clock::Wall(now) => now >= session.closes_at,
            Clock::Replay(clock) => clock.at > session.closes_at,
        }
    }

    /// Places one session's orders, or says why it cannot.
    fn bid(&mut self, upcoming: Upcoming<'a>) -> Result<Vec<Order>, String> {
        if self.state.is_paused() {
            return Err("the asset was paused".into());
        }
        if self.has_closed(upcoming.session) {
            return Err("there were no prices for its day, or no chance to bid, in time".into());
        }
        let bids = self.bids(upcoming)?;
        if self.state.open_orders().len() + bids.requests.len() > MAX_OPEN_ORDERS {
            return Err(format!(
                "its {} orders would pass the limit of {MAX_OPEN_ORDERS} open at once",
                bids.requests.len()
            ));
        }
        if let Some(start) = bids.first_unpriced {
            self.state.warn(WarningCode::MissingPrices.with(format!(
                "{} had no usable price or profile for {}, so its auction's orders leave that out",
                upcoming.auctioned.market,
                stamp(start)
            )));
        }
        let header = Header {
            asset: self.asset.name().into(),
            vendor: Arc::clone(upcoming.auctioned.vendor),
            market: Arc::clone(upcoming.auctioned.market),
            at: self.clock.now(),
            reason: bids.reason,
            gain: bids.gain,
        };
        let orders = &mut self.state.trading.orders;
        let requests = bids.requests.into_iter();
        Ok(requests.map(|it| orders.place(&header, it)).collect())
    }

    fn bids(&self, upcoming: Upcoming<'a>) -> Result<Bids, String> {
        match upcoming.auctioned.commodity {
            Commodity::Reserve(product) => self.bids_for_reserve(product, upcoming),
            Commodity::Energy { venues, index } => self.bids_for_energy(venues, index, upcoming),
        }
    }

    fn warn_of_missed(&mut self, upcoming: Upcoming<'_>, reason: &str) {
        self.state.warn(WarningCode::AuctionMissed.with(format!(
            "no orders went to the auction of {} that closed at {}: {reason}",
            upcoming.auctioned.market,
            stamp(upcoming.session.closes_at)
        )));
    }
}

/// The sessions after this time include one that closes exactly at `time`.
fn just_before(time: Time) -> Time {
    time - TimeDelta::nanoseconds(1)
}
