//! Reads a venue's order books into the rungs that the asset can trade on.

use std::ops::Range;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time, stamp};

use super::depth::{UsedBook, UsedDepth};
use super::ladder::{Rung, cut_to_depth};
use super::stage::Stage;
use crate::asset::{Asset, BySide, SIDES, Venue, Venues, sign};
use crate::engine::decision::{Warning, WarningCode};
use crate::market::{Continuous, Market, OrderBook};
use crate::tolerance;

/// One venue's books at one moment.
pub(super) struct BookReader<'a> {
    pub asset: &'a Asset,
    pub venues: &'a Venues,
    /// The position of `venue` among `venues`.
    pub index: usize,
    pub venue: &'a Venue,
    pub settings: &'a Continuous,
    pub market: &'a Market,
    /// That of the profiles, if the asset has a site.
    pub profiles_revision: Option<u64>,
    pub now: Time,
    /// The periods that are not yet decided, as far as the horizon.
    pub window: Interval,
}

/// One book, and what the asset can trade on it.
#[derive(Debug)]
pub(super) struct TradableBook {
    pub interval: Interval,
    /// Empty unless it covers whole periods of the asset.
    pub periods: Range<usize>,
    /// The most that is worth trading on each side.
    pub reach: BySide<f64>,
    pub rungs: BySide<Vec<Rung>>,
    /// The book's revision when `rungs` were read.
    pub revision: u64,
}

impl BookReader<'_> {
    /// One warning for each kind of fault among the open books.
    pub(super) fn faults(&self, used_depth: &UsedDepth) -> Vec<Warning> {
        let mut stale = None;
        let mut crossed = None;
        for (interval, book) in self.market.books().within(self.window) {
            if !self.is_open(interval, book) {
                continue;
            }
            if self.market.is_stale(book, self.now) {
                stale = stale.or(Some(interval.start));
            } else if self.is_crossed(book, used_depth.of(&self.venue.vendor, interval)) {
                crossed = crossed.or(Some(interval.start));
            }
        }
        let mut warnings = Vec::new();
        if let Some(start) = stale {
            warnings
                .push(WarningCode::StalePrices.with(self.fault(start, "is older than `max_age`")));
        }
        if let Some(start) = crossed {
            warnings
                .push(WarningCode::CrossedBook.with(self.fault(start, "has a bid above an ask")));
        }
        warnings
    }

    fn fault(&self, start: Time, what: &str) -> String {
        let market = self.venue.label();
        let start = stamp(start);
        format!("the book of {market} for {start} {what}, and is not traded")
    }

    fn is_open(&self, interval: Interval, book: &OrderBook) -> bool {
        // Orders show that a book is open. A plain price, such as an index that a backtest knows
        // early, does not: it is traded after the auctions.
        let is_early = book.is_plain_price() && self.awaits_auction(interval.start);
        self.now < interval.start - self.settings.closes && !is_early
    }

    fn awaits_auction(&self, time: Time) -> bool {
        let schedule = self.asset.schedule();
        let mut auctions = self.asset.auctions();
        auctions.any(|auction| schedule.awaits_auction(auction, time, self.now))
    }

    pub(super) fn next_auction_close(&self) -> Option<Time> {
        let schedule = self.asset.schedule();
        let auctions = self.asset.auctions();
        let sessions = auctions.map(|auction| schedule.session_after(auction, self.now));
        sessions.map(|session| session.closes_at).min()
    }

    fn is_crossed(&self, book: &OrderBook, used: Option<&UsedBook>) -> bool {
        let bid = self.rungs(book, used, Side::Sell).next();
        let ask = self.rungs(book, used, Side::Buy).next();
        bid.zip(ask).is_some_and(|(bid, ask)| bid.price > ask.price)
    }

    /// What is left of the orders on one side, best first.
    fn rungs<'b>(
        &'b self,
        book: &'b OrderBook,
        used: Option<&'b UsedBook>,
        side: Side,
    ) -> impl Iterator<Item = Rung> + 'b {
        let cost = self.venue.fee(side) + self.settings.risk_spread;
        book.orders(side).iter().filter_map(move |resting| {
            let quantity = used.map_or(resting.quantity, |used| used.left_of(resting));
            let is_used_up =
                quantity.is_finite() && quantity <= tolerance::FILLED * resting.quantity;
            (!is_used_up).then_some(Rung {
                venue: self.index,
                price: resting.price,
                net_price: resting.price - sign(side) * cost,
                quantity,
                serial: resting.serial,
                retrades: self.venue.trading.retrades,
            })
        })
    }
}

impl TradableBook {
    /// The book for `interval`, with no rungs yet.
    pub(super) fn new(reader: &BookReader<'_>, stage: &Stage<'_>, interval: Interval) -> Self {
        let mut periods = stage.positions.overlapping(interval);
        let mut reach = BySide::default();
        if periods.is_empty() || stage.positions.interval(&periods) != interval {
            periods = 0..0;
        } else {
            for side in SIDES {
                let most = stage.reach(reader.index, side, &periods);
                reach[side] = most.min(reader.settings.max_order_size);
            }
        }
        Self {
            interval,
            periods,
            reach,
            rungs: BySide::default(),
            revision: 0,
        }
    }

    /// Takes its rungs from `book`. One that is closed, stale, crossed or discredited gives none.
    pub(super) fn read(
        &mut self,
        reader: &BookReader<'_>,
        book: &OrderBook,
        used: Option<&UsedBook>,
    ) {
        self.revision = book.revision();
        let is_usable = reader.is_open(self.interval, book)
            && !reader.market.is_stale(book, reader.now)
            && !used.is_some_and(|used| used.is_discredited(book))
            && !reader.is_crossed(book, used);
        for side in SIDES {
            let reach = if is_usable { self.reach[side] } else { 0.0 };
            self.rungs[side].clear();
            self.rungs[side].extend(cut_to_depth(reader.rungs(book, used, side), reach));
        }
    }

    pub(super) fn can_trade(&self) -> bool {
        !self.rungs.sell.is_empty() || !self.rungs.buy.is_empty()
    }
}
