//! The stage before a reserve's auction closes: plan its day together with the energy, and offer
//! each block that the plan sells at the least price worth taking.

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time, stamp};

use super::Trader;
use super::least_prices::{PlannedBlock, least_prices};
use super::order::OrderReason;
use super::order_log::Request;
use super::stage::Stage;
use super::timetable::{Bids, Upcoming};
use crate::asset::{Asset, Award, Product, Situation, without_residue};
use crate::engine::planner::SolvedModel;
use crate::engine::state::AssetState;
use crate::market::Auction;
use crate::tolerance;

const NO_PRICES: &str = "there was no price for its day, of the reserve or of energy";

impl Trader<'_> {
    /// The orders for a product's auction, or why there can be none.
    pub(super) fn bids_for_reserve(
        &self,
        product: &Product,
        upcoming: Upcoming<'_>,
    ) -> Result<Bids, String> {
        let delivery = Interval {
            start: upcoming.session.delivery.start.max(self.next_start),
            end: upcoming.session.delivery.end,
        };
        let mut situation = self.expected_through(product, delivery).ok_or(NO_PRICES)?;
        let solved = SolvedModel::new(self.asset, &situation).map_err(|it| it.to_string())?;
        let unpriced = self.unpriced_blocks(product, delivery, &solved)?;

        // Stock that is left must count alike in all the plans that are compared.
        situation.kept_end_value = solved.frame.end_value;
        let is_offered = |block: &PlannedBlock| {
            *block.award.product == *product.name() && block.award.block.start < delivery.end
        };
        let planned = PlannedBlock::all(self.asset, &solved).into_iter();
        let (offered, other): (Vec<_>, Vec<_>) = planned.partition(is_offered);
        let priced =
            least_prices(self.asset, situation, &offered, &other).map_err(|it| it.to_string())?;

        let awards = priced.awards.iter();
        Ok(Bids {
            requests: awards.map(|award| request(award, upcoming)).collect(),
            reason: OrderReason::Reserve,
            gain: priced.gain,
            first_unpriced: unpriced.first().copied(),
        })
    }

    /// The situation up to the end of `delivery` at least, with the product open from its start,
    /// and with energy at the prices at which it can still be traded.
    fn expected_through(&self, product: &Product, delivery: Interval) -> Option<Situation> {
        let asset = self.asset;
        let mut situation = self.situation_through(delivery.end, |situation, period| {
            has_energy_price(asset, situation, period)
        })?;
        open_priced_blocks(asset, &mut situation, product, delivery.start);
        let Some(venues) = asset.venues() else {
            return Some(situation);
        };
        let stage = Stage::new(asset, venues, self.state, situation, self.next_start);
        Some(stage.situation(&stage.expected_ladders(self.clock.now())))
    }

    /// The starts of the blocks in `delivery` that could not be planned. It is an error if that
    /// is all of them, since prices may yet come.
    fn unpriced_blocks(
        &self,
        product: &Product,
        delivery: Interval,
        solved: &SolvedModel,
    ) -> Result<Vec<Time>, String> {
        let mut known = self.state.awards();
        known.extend(solved.open_blocks(self.asset));
        known.retain(|award| *award.product == *product.name());

        let blocks = &product.blocks;
        let starts = blocks.edges(blocks.edge_from(delivery.start));
        let starts: Vec<Time> = starts
            .take_while(|&start| {
                start < delivery.end && blocks.edge_after(start) <= self.last_end()
            })
            .collect();
        let mut unpriced = starts.clone();
        unpriced.retain(|&start| known.iter().all(|award| award.block.start != start));
        if !starts.is_empty() && unpriced.len() == starts.len() {
            return Err(format!("{NO_PRICES}, from {}", stamp(starts[0])));
        }
        Ok(unpriced)
    }
}

impl AssetState {
    /// Closes the blocks of each auction that is over or has been bid in, and holds what was
    /// offered until its result is known.
    pub(in crate::engine) fn describe_reserve_auctions(
        &self,
        asset: &Asset,
        situation: &mut Situation,
    ) {
        let gate = situation.start - asset.gate();
        for (product, market) in asset.products().iter().zip(&mut situation.reserves) {
            if let Some(auction) = product.auction() {
                let done = self.trading.auctions_done.get(product.name());
                let after = done.map_or(gate, |&done| done.max(gate));
                let next = asset.schedule().session_after(auction, after);
                market.open_from = next.delivery.start;
            }
        }
        for open in self.open_orders() {
            if open.order.reason == OrderReason::Reserve {
                let award = Award {
                    product: open.order.vendor.clone(),
                    block: open.order.interval(),
                    rate: open.remaining(),
                    price: None,
                };
                situation.add_award(asset, award);
            }
        }
    }
}

/// Opens a product's blocks from `start` on, but for those in which energy has no price. There
/// is no telling what such a block would give up.
fn open_priced_blocks(asset: &Asset, situation: &mut Situation, product: &Product, start: Time) {
    let mut gaps: Vec<usize> = (0..situation.periods).collect();
    gaps.retain(|&period| !has_energy_price(asset, situation, period));
    let markets = situation.reserves.iter_mut();
    for market in markets.filter(|market| *market.product == *product.name()) {
        market.open_from = start;
        for &gap in &gaps {
            market.prices[gap] = None;
        }
    }
}

fn has_energy_price(asset: &Asset, situation: &Situation, period: usize) -> bool {
    match asset.venues() {
        Some(_) => situation.price(asset, period).is_some(),
        None => situation.is_priced(period),
    }
}

fn request(award: &Award, upcoming: Upcoming<'_>) -> Request {
    let auction = upcoming.auctioned.auction;
    Request {
        interval: award.block,
        side: Side::Sell,
        quantity: award.rate,
        limit_price: limit_price(award.price.unwrap_or(0.0), auction),
        expires_at: upcoming.session.closes_at + auction.order_timeout,
        is_expected: true,
    }
}

/// The least price that the auction accepts and that is no less than `least`. It is not below 0:
/// no one pays to stand ready.
fn limit_price(least: f64, auction: &Auction) -> f64 {
    let least = least.max(0.0).max(auction.lowest_price);
    let tick = auction.tick.unwrap_or(tolerance::PRICE_TICK);
    let ticks = ((least - tolerance::LEAST_PRICE) / tick).ceil().max(0.0);
    without_residue(ticks * tick)
}
