//! What is held in each period of a horizon: the desk's positions, the fills, and the orders that
//! are expected to fill.

use std::ops::Range;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};
use chrono::TimeDelta;
use serde::Serialize;

use super::order::OrderReason;
use super::saved::TradingState;
use crate::asset::{Asset, BySide, MAX_HORIZON, Notice, NoticeKind, SIDES, Venues, sign};
use crate::engine::ledger::{Account, Traded};
use crate::engine::state::AssetState;
use crate::tolerance;

/// A horizon is stretched this far to take in the desk's own positions. Later ones only bound its
/// last stock, as they do for any asset.
const LONGEST_STRETCH: TimeDelta = TimeDelta::days(2);

/// The net position in one period.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NetPosition {
    /// The period.
    #[serde(flatten)]
    pub period: Interval,
    /// Sold less bought, over all vendors.
    pub net_sale: f64,
}

/// A table of what is held, by period and venue.
#[derive(Clone)]
pub(super) struct Positions<'a> {
    venues: &'a Venues,
    pub edges: Vec<Time>,
    /// By period, then by venue.
    held: Vec<BySide<Traded>>,
    /// A net smaller than this is what is left of trades that cancel out.
    rounding: f64,
}

impl<'a> Positions<'a> {
    pub(super) fn new(asset: &Asset, venues: &'a Venues, edges: Vec<Time>) -> Self {
        Self {
            venues,
            held: vec![BySide::default(); (edges.len() - 1) * venues.list.len()],
            edges,
            rounding: tolerance::NET_POSITION * asset.scale(),
        }
    }

    pub(super) fn add_notices(&mut self, notices: &[Notice]) {
        for notice in notices {
            if let NoticeKind::Position {
                ref vendor,
                side,
                quantity,
                price,
            } = notice.kind
            {
                self.add_named(vendor, side, notice.interval, Traded::at(quantity, price));
            }
        }
    }

    pub(super) fn add_fills(&mut self, trading: &TradingState) {
        for held in trading.holdings.iter() {
            self.add_named(&held.vendor, held.side, held.interval, held.traded);
        }
    }

    /// Counts what is left of the open orders that start at `from` or later as filled. Its price
    /// is not known, so it has no value.
    pub(super) fn add_open_orders(&mut self, trading: &TradingState, from: Time) {
        for open in trading.orders.open() {
            let order = &open.order;
            let is_energy = order.reason != OrderReason::Reserve;
            if is_energy && open.is_expected && order.start >= from {
                let traded = Traded::at(open.remaining(), 0.0);
                self.add_named(&order.vendor, order.side, order.interval(), traded);
            }
        }
    }

    /// Spreads a trade evenly over its interval.
    pub(super) fn add(&mut self, venue: usize, side: Side, interval: Interval, traded: Traded) {
        for period in self.overlapping(interval) {
            let share = interval.share_within(Interval::between(&self.edges, period));
            self.held[period * self.venues.list.len() + venue][side].add(traded.times(share));
        }
    }

    pub(super) fn periods(&self) -> usize {
        self.edges.len() - 1
    }

    /// The periods that share any time with `interval`.
    pub(super) fn overlapping(&self, interval: Interval) -> Range<usize> {
        let first = self.edges[1..].partition_point(|&end| end <= interval.start);
        let starts = &self.edges[..self.periods()];
        first..starts.partition_point(|&start| start < interval.end)
    }

    /// The time of some consecutive periods.
    pub(super) fn interval(&self, periods: &Range<usize>) -> Interval {
        Interval {
            start: self.edges[periods.start],
            end: self.edges[periods.end],
        }
    }

    /// Sold less bought in one period, over all venues.
    pub(super) fn net(&self, period: usize) -> f64 {
        let venues = 0..self.venues.list.len();
        let net: f64 = venues.map(|venue| self.net_with(venue, period)).sum();
        if net.abs() > self.rounding { net } else { 0.0 }
    }

    /// Sold less bought in some periods together, over all venues.
    pub(super) fn net_over(&self, periods: &Range<usize>) -> f64 {
        periods.clone().map(|period| self.net(period)).sum()
    }

    /// Sold less bought in one period, with one venue.
    pub(super) fn net_with(&self, venue: usize, period: usize) -> f64 {
        let held = &self.in_period(period)[venue];
        held.sell.quantity - held.buy.quantity
    }

    /// What one period's positions bring in, after fees.
    pub(super) fn cash(&self, period: usize) -> f64 {
        let mut cash = 0.0;
        for (venue, held) in self.venues.list.iter().zip(self.in_period(period)) {
            for side in SIDES {
                cash += sign(side) * held[side].value - venue.fee(side) * held[side].quantity;
            }
        }
        cash
    }

    /// One period's positions, for the ledger.
    pub(super) fn account(&self, period: usize) -> Account {
        let mut account = Account::default();
        for (venue, held) in self.venues.list.iter().zip(self.in_period(period)) {
            for side in SIDES.into_iter().filter(|&side| held[side].quantity > 0.0) {
                account.hold(venue, side, held[side]);
            }
        }
        account
    }

    fn in_period(&self, period: usize) -> &[BySide<Traded>] {
        let count = self.venues.list.len();
        &self.held[period * count..(period + 1) * count]
    }

    /// A trade with a vendor that has left the configuration must still be delivered, so it
    /// counts as one with the first venue.
    fn add_named(&mut self, vendor: &str, side: Side, interval: Interval, traded: Traded) {
        let venue = self.venues.find(vendor).unwrap_or(0);
        self.add(venue, side, interval, traded);
    }
}

impl AssetState {
    /// The net position in each period that is still to be decided and has one, as fills and the
    /// desk's `position` messages leave it. It is empty for an asset that does not trade ahead.
    pub fn positions(&self, asset: &Asset) -> Vec<NetPosition> {
        let (Some(venues), Some(start)) = (asset.venues(), self.next_start()) else {
            return Vec::new();
        };
        let end = self.end_of_positions(asset, start);
        let edges = asset.schedule().edges(start).take_while(|&it| it <= end);
        let mut positions = Positions::new(asset, venues, edges.collect());
        positions.add_notices(&self.notices());
        positions.add_fills(&self.trading);
        let all = (0..positions.periods()).map(|period| NetPosition {
            period: Interval::between(&positions.edges, period),
            net_sale: positions.net(period),
        });
        all.filter(|position| position.net_sale != 0.0).collect()
    }

    /// The edge that a horizon from `start` must reach to take in the positions.
    pub(in crate::engine) fn end_of_positions(&self, asset: &Asset, start: Time) -> Time {
        let held = self.trading.holdings.iter().map(|held| held.interval.end);
        let ordered = self.open_orders().iter().map(|open| open.order.end);
        let noticed = self.instructions.position_ends();
        let noticed = noticed.map(|end| end.min(start + LONGEST_STRETCH));
        // At a site, a position of 0 is one too: the store is to match the plant and the load.
        let auctioned = asset.site().and_then(|_| self.end_of_auctions(asset));
        let ends = held.chain(ordered).chain(noticed).chain(auctioned);
        let end = ends.fold(start, Time::max);
        // A fill may name any date, and a horizon must stay within its limit.
        let farthest = start + asset.schedule().period() * MAX_HORIZON as i32 / 2;
        asset.schedule().edge_from(end.min(farthest)).max(start)
    }
}
