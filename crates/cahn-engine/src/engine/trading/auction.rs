//! The stage before an auction closes: plan its day on the expected prices, and order the
//! difference from the position.

use std::ops::Range;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};
use chrono::TimeDelta;

use super::Trader;
use super::curves::Curves;
use super::ladder::{Ladder, Leg};
use super::order::OrderReason;
use super::order_log::Request;
use super::stage::Stage;
use super::timetable::Bids;
use crate::asset::{AuctionSession, BySide, SIDES, Venue};
use crate::engine::observation::Observation;
use crate::market::{Auction, Outlook, Quote};

/// A price that lasts longer than this is taken for a forward curve's, and not for one product's.
const LONGEST_INFERRED_PRODUCT: TimeDelta = TimeDelta::hours(1);

/// One session of a venue's auction.
#[derive(Clone, Copy)]
pub(super) struct EnergyAuction<'a> {
    pub index: usize,
    pub venue: &'a Venue,
    pub auction: &'a Auction,
    pub session: AuctionSession,
}

impl<'a> Trader<'a> {
    /// The orders for one session, or why there can be none.
    pub(super) fn bids_for_energy(&self, upcoming: EnergyAuction<'a>) -> Result<Bids, String> {
        let mut bidding = self
            .bidding(upcoming)
            .ok_or("its day had no price, or no profile")?;
        let (requests, gain) = bidding.requests().map_err(|error| error.to_string())?;
        Ok(Bids {
            requests,
            reason: OrderReason::Auction,
            gain,
            first_unpriced: bidding.first_unpriced(),
        })
    }

    /// The auction's stage, unless its day has no price at all.
    fn bidding(&self, upcoming: EnergyAuction<'a>) -> Option<Bidding<'a>> {
        let delivery = upcoming.session.delivery;
        let end_of_positions = self.state.end_of_positions(self.asset, self.next_start);
        let edges = self.edges_through(delivery.end.max(end_of_positions))?;
        let mut situation =
            Observation::over(self.asset, self.state, self.markets, &edges).situation;

        let inputs = situation.trading.as_ref()?;
        let last_priced = (0..situation.periods).rfind(|&period| {
            let mut quotes = SIDES
                .iter()
                .map(|&it| inputs.quote(upcoming.index, it, period));
            quotes.any(|quote| *quote != Quote::Missing)
        })?;
        let held_periods = edges[1..].partition_point(|&edge| edge <= end_of_positions);
        situation.truncate((last_priced + 1).max(held_periods));

        let window = Interval {
            start: edges[0],
            end: edges[situation.periods],
        };
        let market = self.markets.get(upcoming.venue.label())?;
        let bidding = Bidding {
            upcoming,
            outlook: market.outlook(window, window.start - self.asset.gate()),
            stage: Stage::new(self.asset, self.venues, self.state, situation, window.start),
            end: delivery.end.min(self.last_end()),
        };
        let products = bidding.products();
        let mut ordered = products.iter().filter(|it| bidding.is_ordered(it));
        ordered.any(|it| bidding.has_price(it)).then_some(bidding)
    }

    /// The edges of the asset's horizon, stretched to `end`. `None` if no period is left.
    pub(super) fn edges_through(&self, end: Time) -> Option<Vec<Time>> {
        let edges = Observation::edges(self.asset, self.next_start, end, self.clock.until());
        (edges.len() > 1).then_some(edges)
    }
}

/// One auction's stage.
pub(super) struct Bidding<'a> {
    pub upcoming: EnergyAuction<'a>,
    pub stage: Stage<'a>,
    pub outlook: Outlook<'a>,
    /// The end of the time that is ordered. Later periods are planned on the same market's
    /// forecast, but are left to their own auctions.
    end: Time,
}

impl Bidding<'_> {
    /// The orders, and what they are expected to gain.
    fn requests(&mut self) -> Result<(Vec<Request>, f64), cahn_solver::solver::SolveError> {
        let products = self.products();
        let ladders = products.iter().map(|it| self.expected_ladder(it)).collect();
        let proposal = self.stage.propose_products(ladders)?;
        let is_worth_it = proposal.is_repair || proposal.gains_over(0.0);
        let legs = if is_worth_it { &proposal.legs[..] } else { &[] };
        if let Some(limits) = self.upcoming.auction.curves {
            let curves = Curves::new(self, limits, &products, legs)?;
            return Ok((curves.requests(), proposal.gain));
        }
        let mut requests = Vec::new();
        for periods in products.iter().filter(|it| self.is_ordered(it)) {
            requests.extend(self.at_any_price(periods, net_sale_of(legs, periods)));
        }
        Ok((requests, proposal.gain))
    }

    /// An order to be filled whatever the auction's price.
    pub(super) fn at_any_price(&self, periods: &Range<usize>, net_sale: f64) -> Option<Request> {
        let auction = self.upcoming.auction;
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
        let closes_at = self.upcoming.session.closes_at;
        (quantity > self.stage.rounding()).then(|| Request {
            interval: self.stage.positions.interval(periods),
            side,
            quantity: crate::asset::without_residue(quantity),
            limit_price,
            expires_at: closes_at + self.upcoming.auction.order_timeout,
            is_expected: true,
        })
    }

    /// Whether a product is this auction's, and not a later day's.
    pub(super) fn is_ordered(&self, periods: &Range<usize>) -> bool {
        self.stage.positions.edges[periods.end] <= self.end
    }

    /// The ladder of a product at one price for each side, or at its own depth.
    pub(super) fn ladder(&self, periods: &Range<usize>, quotes: BySide<Quote>) -> Ladder {
        let venue = self.upcoming.index;
        let mut rungs = BySide::default();
        for side in SIDES {
            rungs[side] = self
                .stage
                .rungs_of_quote(venue, side, periods, &quotes[side]);
        }
        self.stage.ladder(periods.clone(), rungs)
    }

    fn expected_ladder(&self, periods: &Range<usize>) -> Ladder {
        let quotes = BySide {
            sell: self.expected_quote(periods, Side::Sell),
            buy: self.expected_quote(periods, Side::Buy),
        };
        self.ladder(periods, quotes)
    }

    fn expected_quote(&self, periods: &Range<usize>, side: Side) -> Quote {
        if periods.len() == 1 {
            return self
                .stage
                .quote(self.upcoming.index, side, periods.start)
                .clone();
        }
        let Interval { start, end } = self.stage.positions.interval(periods);
        let mut quotes = self
            .outlook
            .quotes(&[start, end], side, &Default::default());
        quotes.pop().unwrap_or(Quote::Missing)
    }

    /// Whether a product has a price, and at a site its profiles.
    pub(super) fn has_price(&self, periods: &Range<usize>) -> bool {
        let mut quotes = SIDES.iter().map(|&it| self.expected_quote(periods, it));
        quotes.any(|it| it != Quote::Missing) && self.stage.missing_profile(periods).is_none()
    }

    /// The first time of the auction's day that has no price.
    fn first_unpriced(&self) -> Option<Time> {
        let edges = &self.stage.positions.edges;
        let products = self.products();
        let gap = products
            .iter()
            .find(|it| self.is_ordered(it) && !self.has_price(it));
        let horizon_end = edges.last().copied().filter(|&end| end < self.end);
        gap.map(|periods| edges[periods.start]).or(horizon_end)
    }

    /// The runs of periods that trade together, from the start of the auction's day on.
    fn products(&self) -> Vec<Range<usize>> {
        let edges = &self.stage.positions.edges;
        let delivery = self.upcoming.session.delivery;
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
        let product = match self.upcoming.auction.product {
            Some(length) => {
                let day_end = self.upcoming.session.delivery.end;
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
    own.fold(0.0, |sum, leg| {
        sum + crate::asset::sign(leg.side) * leg.rung.quantity
    })
}
