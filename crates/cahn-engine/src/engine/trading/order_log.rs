//! The life of orders, from their publication until they are filled, withdrawn or given up.

use std::collections::VecDeque;
use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_text::quoted;
use cahn_time::{Interval, Time, stamp};
use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::order::{OpenOrder, Order, OrderReason};
use crate::engine::event::Fill;
use crate::rejection::{Rejection, RejectionKind};
use crate::tolerance;

/// Each takes about 330 bytes of the saved state, which is one Kafka message.
pub(super) const MAX_OPEN_ORDERS: usize = 1_000;
/// How many orders that closed unfilled are remembered, in case a fill comes after all.
const MAX_UNFILLED: usize = 300;
const RATE_WINDOW: TimeDelta = TimeDelta::minutes(1);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::engine) struct OrderLog {
    /// How many orders were ever placed. It numbers the next.
    placed: u64,
    /// In the order of placing.
    open: Vec<OpenOrder>,
    /// The ids and intervals of orders that closed unfilled, oldest first.
    unfilled: VecDeque<(String, Interval)>,
    /// The latest sets of orders that count against a limit on their rate.
    recent: VecDeque<Batch>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Batch {
    vendor: Arc<str>,
    at: Time,
    count: usize,
}

/// What a set of orders has in common.
pub(in crate::engine) struct Header {
    pub asset: Arc<str>,
    pub vendor: Arc<str>,
    pub market: Arc<str>,
    pub at: Time,
    pub reason: OrderReason,
    pub gain: f64,
}

/// What one order asks for.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine) struct Request {
    pub interval: Interval,
    pub side: Side,
    pub quantity: f64,
    pub limit_price: f64,
    pub expires_at: Time,
    /// See [`OpenOrder::is_expected`].
    pub is_expected: bool,
}

impl OrderLog {
    pub(in crate::engine) fn open(&self) -> &[OpenOrder] {
        &self.open
    }

    /// Numbers an order, and keeps it as open.
    pub(in crate::engine) fn place(&mut self, header: &Header, request: Request) -> Order {
        debug_assert!(request.quantity > 0.0 && request.expires_at > header.at);
        self.placed += 1;
        let order = Order {
            // The time keeps ids apart even if the state is deleted and the count starts again.
            id: format!("{}/{}/{}", header.asset, stamp(header.at), self.placed),
            asset: Arc::clone(&header.asset),
            vendor: Arc::clone(&header.vendor),
            market: Arc::clone(&header.market),
            at: header.at,
            start: request.interval.start,
            end: request.interval.end,
            side: request.side,
            quantity: request.quantity,
            limit_price: request.limit_price,
            expires_at: request.expires_at,
            reason: header.reason,
            gain: header.gain,
        };
        self.open.push(OpenOrder {
            order: order.clone(),
            filled: 0.0,
            is_expected: request.is_expected,
        });
        order
    }

    /// The time of delivery of a fill's order, if that is open or has lately closed unfilled.
    pub(super) fn delivery_of(&self, fill: &Fill) -> Option<Interval> {
        if let Some(index) = self.find(fill) {
            return Some(self.open[index].order.interval());
        }
        let mut unfilled = self.unfilled.iter();
        let &(_, interval) = unfilled.find(|(id, _)| Some(id) == fill.order.as_ref())?;
        Some(interval)
    }

    /// Counts a fill against the order that it names. One that names none is taken to be for an
    /// open order of the same vendor, side and product, so that it is not counted twice.
    ///
    /// Gives the order if the fill closes it with some of it left.
    pub(in crate::engine) fn match_fill(
        &mut self,
        fill: &Fill,
    ) -> Result<Option<Order>, Rejection> {
        let Some(index) = self.find(fill) else {
            return Ok(None);
        };
        check_agrees(&self.open[index].order, fill)?;
        Ok(match fill.order {
            Some(_) => self.fill_one(index, fill),
            None => self.fill_alike(index, fill),
        })
    }

    /// Closes the open orders that `is_over` picks, and gives them.
    pub(in crate::engine) fn close_where(
        &mut self,
        is_over: impl Fn(&Order) -> bool,
    ) -> Vec<OpenOrder> {
        let closed: Vec<_> = self.open.extract_if(.., |it| is_over(&it.order)).collect();
        for open in &closed {
            self.remember_unfilled(&open.order);
        }
        closed
    }

    /// How many orders went to `vendor` in the minute up to `now`.
    pub(super) fn sent_in_last_minute(&self, vendor: &str, now: Time) -> usize {
        self.recent
            .iter()
            .filter(|batch| *batch.vendor == *vendor && now - batch.at < RATE_WINDOW)
            .map(|batch| batch.count)
            .sum()
    }

    /// When a limit on the rate of orders next eases, after `now`.
    pub(super) fn rate_eases_at(&self, now: Time) -> Option<Time> {
        let mut ends = self.recent.iter().map(|batch| batch.at + RATE_WINDOW);
        ends.find(|&end| end > now)
    }

    /// Counts orders against a limit on their rate.
    pub(super) fn count_against_rate(&mut self, header: &Header, count: usize) {
        self.recent.retain(|it| header.at - it.at < RATE_WINDOW);
        self.recent.push_back(Batch {
            vendor: Arc::clone(&header.vendor),
            at: header.at,
            count,
        });
    }

    /// Forgets the closed orders that were to be delivered by `oldest`.
    pub(super) fn forget_before(&mut self, oldest: Time) {
        self.unfilled.retain(|(_, interval)| interval.end > oldest);
    }

    fn find(&self, fill: &Fill) -> Option<usize> {
        let mut orders = self.open.iter().map(|open| &open.order);
        match &fill.order {
            Some(id) => orders.position(|order| order.id == *id),
            None => orders.position(|order| is_alike(order, fill)),
        }
    }

    /// Gives the order if this closes it with some of it left.
    fn fill_one(&mut self, index: usize, fill: &Fill) -> Option<Order> {
        let open = &mut self.open[index];
        open.filled += fill.quantity;
        if is_complete(open) {
            self.open.remove(index);
            return None;
        }
        if !fill.closes_its_order() {
            return None;
        }
        let order = self.open.remove(index).order;
        self.remember_unfilled(&order);
        Some(order)
    }

    /// Spreads a fill that names no order over all that are like the one at `first`, such as the
    /// steps of one curve.
    fn fill_alike(&mut self, first: usize, fill: &Fill) -> Option<Order> {
        let mut left = fill.quantity;
        let later = self.open[first..].iter_mut();
        for open in later.filter(|open| is_alike(&open.order, fill)) {
            let part = left.min(open.remaining());
            open.filled += part;
            left -= part;
        }
        self.open.retain(|open| !is_complete(open));
        if !fill.closes_its_order() {
            return None;
        }
        let mut closed = self.close_where(|order| is_alike(order, fill));
        closed.pop().map(|open| open.order)
    }

    fn remember_unfilled(&mut self, order: &Order) {
        if self.unfilled.len() == MAX_UNFILLED {
            self.unfilled.pop_front();
        }
        self.unfilled
            .push_back((order.id.clone(), order.interval()));
    }
}

fn is_complete(open: &OpenOrder) -> bool {
    open.remaining() <= tolerance::FILLED * open.order.quantity
}

/// Whether a fill that names no order is for the same product as `order`.
fn is_alike(order: &Order, fill: &Fill) -> bool {
    // An hour and its first quarter are different products. A reserve has only its blocks.
    let has_same_end =
        fill.end.is_none_or(|end| end == order.end) || order.reason == OrderReason::Reserve;
    *order.vendor == *fill.vendor
        && order.side == fill.side
        && order.start == fill.start
        && has_same_end
}

fn check_agrees(order: &Order, fill: &Fill) -> Result<(), Rejection> {
    let is_within = (order.start..order.end).contains(&fill.start);
    if *order.vendor == *fill.vendor && order.side == fill.side && is_within {
        return Ok(());
    }
    Err(RejectionKind::Conflict.because(format_args!(
        "order: {} is to {} with {} from {}; give the fill the same `side`, `vendor` and `start`",
        quoted(&order.id),
        order.side,
        quoted(&order.vendor),
        stamp(order.start)
    )))
}
