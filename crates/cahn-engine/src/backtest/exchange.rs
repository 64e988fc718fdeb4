//! The exchange of a backtest. It fills an order on a book at once, at the book's price, and an
//! auction's order once that has closed, at the realised price.

use std::collections::HashSet;

use cahn_solver::problem::Side;
use cahn_time::Time;

use super::settlement::realised_markets;
use crate::asset::Asset;
use crate::engine::{AssetEvent, Fill, Order};
use crate::market::{Contract, Markets, MarketsConfig};
use crate::replay::History;

/// Fills one asset's orders on paper.
pub struct Exchange<'a> {
    asset: &'a Asset,
    realised: Markets,
    /// The orders that the history's own fills name.
    answered_ids: HashSet<&'a str>,
    /// The vendor, side and start of the history's fills that name no order.
    answered_products: HashSet<(&'a str, Side, Time)>,
    in_auction: Vec<InAuction>,
    /// How many orders found no realised price to clear at.
    pub(super) unpriced: usize,
}

/// An order that waits for its auction to close.
struct InAuction {
    closes_at: Time,
    order: Order,
}

impl<'a> Exchange<'a> {
    /// An exchange whose auctions clear at the realised prices of `history`.
    pub fn over(asset: &'a Asset, config: &MarketsConfig, history: &'a History) -> Self {
        Self::new(asset, &realised_markets(asset, config, history), history)
    }

    pub(super) fn new(asset: &'a Asset, realised: &Markets, history: &'a History) -> Self {
        let mut exchange = Self {
            asset,
            realised: realised.clone(),
            answered_ids: HashSet::new(),
            answered_products: HashSet::new(),
            in_auction: Vec::new(),
            unpriced: 0,
        };
        for recorded in &history.messages {
            let event = recorded.message.event_for(asset.name());
            let Some(AssetEvent::Fill(fill)) = event.map(AssetEvent::content) else {
                continue;
            };
            if let Some(order) = &fill.order {
                exchange.answered_ids.insert(order);
            } else {
                let product = (fill.vendor.as_str(), fill.side, fill.start);
                exchange.answered_products.insert(product);
            }
        }
        exchange
    }

    /// Takes an order, and gives its fill if that is immediate. An order that the history has
    /// fills for is left to those.
    pub fn submit(&mut self, order: Order) -> Option<Fill> {
        if self.answered_ids.contains(order.id.as_str()) {
            return None;
        }
        if !order.reason.is_for_auction() {
            return Some(fill(&order, order.quantity, order.limit_price));
        }
        if !self.is_answered_by_product(&order) {
            let closes_at = self.close_of(&order);
            self.in_auction.push(InAuction { closes_at, order });
        }
        None
    }

    fn is_answered_by_product(&self, order: &Order) -> bool {
        let product = (&*order.vendor, order.side, order.start);
        self.answered_products.contains(&product)
    }

    /// The results of the auctions that have closed by `now`.
    pub fn results(&mut self, now: Time) -> Vec<Fill> {
        let closed = self.in_auction.extract_if(.., |it| it.closes_at <= now);
        let closed: Vec<Order> = closed.map(|it| it.order).collect();
        let mut fills = Vec::new();
        for order in closed {
            let price = self.clearing_price(&order);
            self.unpriced += usize::from(price.is_none());
            fills.push(match price.filter(|&price| order.accepts(price)) {
                Some(price) => fill(&order, order.quantity, price),
                None => fill(&order, 0.0, 0.0),
            });
        }
        fills
    }

    fn close_of(&self, order: &Order) -> Time {
        let mut auctioned = self.asset.auctioned();
        match auctioned.find(|it| *it.vendor == order.vendor) {
            Some(it) => order.expires_at - it.auction.order_timeout,
            None => order.at,
        }
    }

    fn clearing_price(&self, order: &Order) -> Option<f64> {
        let market = self.realised.get(&order.market)?;
        let outlook = market.outlook(order.interval(), order.at);
        let quotes = outlook.quotes(&[order.start, order.end], order.side, &Contract::default());
        quotes.first()?.mean(0.0, order.quantity)
    }
}

/// The one and final fill of an order.
fn fill(order: &Order, quantity: f64, price: f64) -> Fill {
    Fill {
        id: order.id.clone(),
        start: order.start,
        end: Some(order.end),
        side: order.side,
        vendor: order.vendor.to_string(),
        quantity,
        price,
        order: Some(order.id.clone()),
        is_final: true,
    }
}
