//! The exchange of a backtest. It fills an order on a book at once, at the book's price, and an
//! auction's order once that has closed, at the realised price.

use std::collections::HashSet;

use cahn_solver::problem::Side;
use cahn_time::Time;

use crate::asset::Asset;
use crate::engine::{AssetEvent, Fill, Order, OrderReason};
use crate::market::{Contract, Markets, Timing};
use crate::replay::History;

pub(super) struct Exchange<'a> {
    asset: &'a Asset,
    realised: &'a Markets,
    /// The orders that the history's own fills name.
    answered_ids: HashSet<&'a str>,
    /// The vendor, side and start of the history's fills that name no order.
    answered_products: HashSet<(&'a str, Side, Time)>,
    /// Each with the time at which its auction closes.
    in_auction: Vec<(Time, Order)>,
    /// How many orders found no realised price to clear at.
    pub unpriced: usize,
}

impl<'a> Exchange<'a> {
    pub(super) fn new(asset: &'a Asset, realised: &'a Markets, history: &'a History) -> Self {
        let mut exchange = Self {
            asset,
            realised,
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
    pub(super) fn submit(&mut self, order: Order) -> Option<Fill> {
        if self.answered_ids.contains(order.id.as_str()) {
            return None;
        }
        if order.reason != OrderReason::Auction {
            return Some(fill(&order, order.quantity, order.limit_price));
        }
        let mut answered = self.answered_products.iter();
        if !answered.any(|&product| product == (&*order.vendor, order.side, order.start)) {
            self.in_auction.push((self.close_of(&order), order));
        }
        None
    }

    /// The results of the auctions that have closed by `now`.
    pub(super) fn results(&mut self, now: Time) -> Vec<Fill> {
        let closed = self.in_auction.extract_if(.., |(close, _)| *close <= now);
        let closed: Vec<Order> = closed.map(|(_, order)| order).collect();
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
        let venues = self.asset.venues().into_iter().flat_map(|it| &it.list);
        let mut timings = venues.filter(|it| it.vendor == order.vendor);
        match timings.next().map(|venue| &venue.trading.timing) {
            Some(Timing::Auction(auction)) => order.expires_at - auction.order_timeout,
            _ => order.at,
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
