//! The stage before an auction closes: plan its day on the expected prices, and order the
//! difference from the position.

use std::ops::Range;

use cahn_solver::problem::Side;
use cahn_solver::solver::SolveError;
use cahn_time::{Interval, Time};
use chrono::TimeDelta;

use super::Trader;
use super::curves::Curves;
use super::ladder::{Ladder, Leg};
use super::order::OrderReason;
use super::order_log::Request;
use super::stage::{Stage, is_quoted};
use super::timetable::{Bids, Upcoming};
use crate::asset::{AuctionSession, BySide, SIDES, Venues, sign, without_residue};
use crate::market::{Auction, Contract, Outlook, Quote};

/// A price that lasts longer than this is taken for a forward curve's, and not for one product's.
const LONGEST_INFERRED_PRODUCT: TimeDelta = TimeDelta::hours(1);

/// The stage of one session of a venue's auction.
pub(super) struct AuctionStage<'a> {
    pub stage: Stage<'a>,
    pub auction: &'a Auction,
    pub outlook: Outlook<'a>,
    /// The index of the auction's venue.
    venue: usize,
    session: AuctionSession,
    /// The end of the time that is ordered. Later periods are planned on the same market's
    /// forecast, but are left to their own auctions.
    end: Time,
}

impl<'a> Trader<'a> {
    /// The orders for one session of the venue at index `venue`, or why there can be none.
    pub(super) fn bids_for_energy(
        &self,
        venues: &'a Venues,
        venue: usize,
        upcoming: Upcoming<'a>,
    ) -> Result<Bids, String> {
        let stage = self.auction_stage(venues, venue, upcoming);
        let stage = stage.filter(AuctionStage::has_any_price);
        let mut stage = stage.ok_or("its day had no price, or no profile")?;
        stage.bids().map_err(|error| error.to_string())
    }

    /// `None` if the venue has no price at all.
    fn auction_stage(
        &self,
        venues: &'a Venues,
        venue: usize,
        upcoming: Upcoming<'a>,
    ) -> Option<AuctionStage<'a>> {
        let delivery_end = upcoming.session.delivery.end;
        let situation = self.situation_through(delivery_end, |situation, period| {
            is_quoted(situation, venue, period)
        })?;
        let stage = Stage::new(self.asset, venues, self.state, situation, self.next_start);
        let window = stage.positions.interval(&(0..stage.positions.periods()));
        let market = self.markets.get(venues.list[venue].label())?;
        Some(AuctionStage {
            stage,
            auction: upcoming.auctioned.auction,
            outlook: market.outlook(window, window.start - self.asset.gate()),
            venue,
            session: upcoming.session,
            end: delivery_end.min(self.last_end()),
        })
    }
}

impl AuctionStage<'_> {
    /// Plans on the expected prices, and orders that plan's quantities or curves around them.
    fn bids(&mut self) -> Result<Bids, SolveError> {
        let products = self.products();
        let ladders = products.iter().map(|it| self.expected_ladder(it)).collect();
        let proposal = self.stage.propose_products(ladders)?;
        let legs = if proposal.is_worth_ordering(0.0) {
            &proposal.legs[..]
        } else {
            &[]
        };
        let requests = match self.auction.curves {
            Some(limits) => Curves::new(self, limits, &products, legs)?.requests(),
            None => self.quantities(&products, legs),
        };
        Ok(Bids {
            requests,
            reason: OrderReason::Auction,
            gain: proposal.gain,
            first_unpriced: self.first_unpriced(&products),
        })
    }

    /// An order for the net of `legs` in each of the day's products.
    fn quantities(&self, products: &[Range<usize>], legs: &[Leg]) -> Vec<Request> {
        let mut requests = Vec::new();
        for periods in products.iter().filter(|it| self.is_ordered(it)) {
            requests.extend(self.at_any_price(periods, net_sale_of(legs, periods)));
        }
        requests
    }

    /// An order to be filled whatever the auction's price.
    pub(super) fn at_any_price(&self, periods: &Range<usize>, net_sale: f64) -> Option<Request> {
        let auction = self.auction;
        if net_sale > 0.0 {
            self.request(periods, Side::Sell, net_sale, auction.lowest_price)
        } else {
            self.request(periods, Side::Buy, -net_sale, auction.highest_price)
        }
    }

    /// An order, unless its quantity is nothing.
    pub(super) fn request(
        &self,
        periods: &Range<usize>,
        side: Side,
        quantity: f64,
        limit_price: f64,
    ) -> Option<Request> {
        let closes_at = self.session.closes_at;
        (quantity > self.stage.rounding()).then(|| Request {
            interval: self.stage.positions.interval(periods),
            side,
            quantity: without_residue(quantity),
            limit_price,
            expires_at: closes_at + self.auction.order_timeout,
            is_expected: true,
        })
    }

    /// Whether a product is this auction's, and not a later day's.
    pub(super) fn is_ordered(&self, periods: &Range<usize>) -> bool {
        self.stage.positions.edges[periods.end] <= self.end
    }

    /// The ladder of a product at one price for each side, or at its own depth.
    pub(super) fn ladder(&self, periods: &Range<usize>, quotes: BySide<&Quote>) -> Ladder {
        self.stage.ladder_of_quotes(self.venue, periods, quotes)
    }

    fn expected_ladder(&self, periods: &Range<usize>) -> Ladder {
        let quotes = BySide {
            sell: &self.expected_quote(periods, Side::Sell),
            buy: &self.expected_quote(periods, Side::Buy),
        };
        self.ladder(periods, quotes)
    }

    fn expected_quote(&self, periods: &Range<usize>, side: Side) -> Quote {
        if periods.len() == 1 {
            return self.stage.quote(self.venue, side, periods.start).clone();
        }
        let Interval { start, end } = self.stage.positions.interval(periods);
        let mut quotes = self
            .outlook
            .quotes(&[start, end], side, &Contract::default());
        quotes.pop().unwrap_or(Quote::Missing)
    }

    /// Whether a product has a price, and at a site its profiles.
    pub(super) fn has_price(&self, periods: &Range<usize>) -> bool {
        let mut quotes = SIDES.iter().map(|&it| self.expected_quote(periods, it));
        quotes.any(|it| it != Quote::Missing) && self.stage.missing_profile(periods).is_none()
    }

    /// Whether anything can be ordered.
    fn has_any_price(&self) -> bool {
        let products = self.products();
        let mut ordered = products.iter().filter(|it| self.is_ordered(it));
        ordered.any(|it| self.has_price(it))
    }

    /// The first time of the auction's day that has no price.
    fn first_unpriced(&self, products: &[Range<usize>]) -> Option<Time> {
        let edges = &self.stage.positions.edges;
        let gap = products
            .iter()
            .find(|it| self.is_ordered(it) && !self.has_price(it));
        let horizon_end = edges.last().copied().filter(|&end| end < self.end);
        gap.map(|periods| edges[periods.start]).or(horizon_end)
    }

    /// The runs of periods that trade together, from the start of the auction's day on.
    fn products(&self) -> Vec<Range<usize>> {
        let edges = &self.stage.positions.edges;
        let delivery = self.session.delivery;
        let mut products = Vec::new();
        for first in edges.partition_point(|&edge| edge < delivery.start)..edges.len() - 1 {
            let product = self.product_at(Interval::between(edges, first));
            // A product that has begun, or that the horizon cuts, cannot be traded.
            if product.start == edges[first]
                && let Ok(end) = edges.binary_search(&product.end)
            {
                products.push(first..end);
            }
        }
        products
    }

    /// The product that holds `period`: of the configured length, counted back from the day's
    /// end, or else as long as the market's price.
    fn product_at(&self, period: Interval) -> Interval {
        let product = match self.auction.product {
            Some(length) => {
                let day_end = self.session.delivery.end;
                let offset = (period.start - day_end).num_milliseconds();
                let into = offset.rem_euclid(length.num_milliseconds().max(1));
                let start = period.start - TimeDelta::milliseconds(into);
                let end = start + length;
                Some(Interval { start, end })
            }
            None => {
                let priced = self.outlook.interval_at(period.start);
                priced.filter(|it| it.end - it.start <= LONGEST_INFERRED_PRODUCT)
            }
        };
        let is_longer = |it: &Interval| it.seconds() > period.seconds() && it.end >= period.end;
        product.filter(is_longer).unwrap_or(period)
    }
}

/// Sold less bought by the legs of one product.
pub(super) fn net_sale_of(legs: &[Leg], periods: &Range<usize>) -> f64 {
    let own = legs.iter().filter(|leg| leg.periods == *periods);
    own.fold(0.0, |sum, leg| sum + sign(leg.side) * leg.rung.quantity)
}
