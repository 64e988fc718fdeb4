//! An exchange's matching engine. It turns a history of orders into the feed of their books.
//!
//! An order trades with the best of the other side, oldest first at one price, and what is left of
//! it rests. The asset's own orders are matched in the same way, so what it takes is gone for
//! everyone, and later orders reach deeper.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};

use cahn_time::{Interval, Time};

use super::{OrderHistory, PlacedOrder};
use crate::asset::{BySide, opposite, sign};
use crate::engine::Order;
use crate::market::{BookOrder, Content, Update};
use crate::tolerance;
use crate::wire::MarketMessage;

type Feed = VecDeque<MarketMessage>;

pub(in crate::replay) struct Matcher<'a> {
    market: &'a str,
    orders: &'a [PlacedOrder],
    /// Only products within this are played.
    window: Interval,
    /// The index of the next order to be placed.
    next: usize,
    /// By the product's start and end, in seconds. Each side has its best order last.
    books: BTreeMap<(i64, i64), BySide<Vec<Resting>>>,
    /// When each resting order is withdrawn, in microseconds, with its index.
    withdrawals: BinaryHeap<Reverse<(i64, usize)>>,
}

#[derive(Clone, Copy)]
struct Resting {
    /// Its place in the history, which is also its id in the feed.
    index: usize,
    price: f64,
    left: f64,
}

impl<'a> Matcher<'a> {
    pub(in crate::replay) fn new(
        market: &'a str,
        history: &'a OrderHistory,
        window: Interval,
    ) -> Self {
        let mut matcher = Self {
            market,
            orders: history.orders(),
            window,
            next: 0,
            books: BTreeMap::new(),
            withdrawals: BinaryHeap::new(),
        };
        matcher.pass_over_untradable();
        matcher
    }

    /// When the next order is placed.
    pub(in crate::replay) fn next_time(&self) -> Option<Time> {
        Some(self.orders.get(self.next)?.placed_at)
    }

    /// Takes out the orders that are no longer valid at `now`.
    pub(in crate::replay) fn withdraw_until(&mut self, now: Time, feed: &mut Feed) {
        let now_in_microseconds = now.timestamp_micros();
        while let Some(&Reverse((time, index))) = self.withdrawals.peek()
            && time <= now_in_microseconds
        {
            self.withdrawals.pop();
            let order = &self.orders[index];
            let Some(book) = self.books.get_mut(&key(order.product)) else {
                continue;
            };
            let side = &mut book[order.side];
            let place = place_of(side, order, index);
            if side.get(place).is_some_and(|it| it.index == index) {
                side.remove(place);
                feed.push_back(self.message(index, 0.0, order.valid_until.unwrap_or(now)));
            }
        }
        while let Some(oldest) = self.books.first_entry()
            && oldest.key().0 < now.timestamp()
        {
            oldest.remove();
        }
    }

    /// Places all the orders that come at `now`.
    pub(in crate::replay) fn place_at(&mut self, now: Time, feed: &mut Feed) {
        while self.next_time() == Some(now) {
            self.place_next(feed);
        }
    }

    fn place_next(&mut self, feed: &mut Feed) {
        let index = self.next;
        let order = self.orders[index];
        self.next += 1;
        self.pass_over_untradable();

        let left = self.execute(&order, feed);
        let valid_until = order.valid_until.filter(|&it| it < order.product.start);
        let is_withdrawn = valid_until.is_some_and(|time| time <= order.placed_at);
        if left == 0.0 || is_withdrawn {
            return;
        }
        let side = &mut self.books.entry(key(order.product)).or_default()[order.side];
        let price = order.price;
        side.insert(
            place_of(side, &order, index),
            Resting { index, price, left },
        );
        self.withdrawals
            .extend(valid_until.map(|time| Reverse((time.timestamp_micros(), index))));
        feed.push_back(self.message(index, left, order.placed_at));
    }

    /// Matches one of the asset's own orders, if it is for this market.
    pub(in crate::replay) fn take(&mut self, order: &Order, feed: &mut Feed) {
        if *order.market == *self.market {
            let own = PlacedOrder {
                side: order.side,
                product: order.interval(),
                placed_at: order.at,
                valid_until: Some(order.at),
                price: order.limit_price,
                quantity: order.quantity,
            };
            self.execute(&own, feed);
        }
    }

    /// Trades `order` with those that it crosses, and gives what is left of it.
    fn execute(&mut self, order: &PlacedOrder, feed: &mut Feed) -> f64 {
        let mut left = order.quantity;
        while left > 0.0
            && let Some(book) = self.books.get_mut(&key(order.product))
            && let against = &mut book[opposite(order.side)]
            && let Some(best) = against.last_mut()
            && sign(order.side) * (best.price - order.price) >= 0.0
        {
            let traded = left.min(best.left);
            left = less(left, traded);
            best.left = less(best.left, traded);
            let best = *best;
            if best.left == 0.0 {
                against.pop();
            }
            feed.push_back(self.message(best.index, best.left, order.placed_at));
        }
        left
    }

    fn pass_over_untradable(&mut self) {
        while let Some(order) = self.orders.get(self.next) {
            let Interval { start, end } = order.product;
            if self.window.start <= start && end <= self.window.end && order.placed_at < start {
                return;
            }
            self.next += 1;
        }
    }

    /// Says that `quantity` is left of the history's order at `index`.
    fn message(&self, index: usize, quantity: f64, at: Time) -> MarketMessage {
        let order = &self.orders[index];
        let resting = BookOrder {
            id: index.to_string(),
            store_side: opposite(order.side),
            price: order.price,
            quantity,
        };
        let content = Content::BookOrder(order.product, resting);
        MarketMessage::Update(Update::new(self.market.into(), Some(at), content))
    }
}

fn key(product: Interval) -> (i64, i64) {
    (product.start.timestamp(), product.end.timestamp())
}

/// Where the history's order at `index` stands, or would, on its side of a book.
fn place_of(side: &[Resting], order: &PlacedOrder, index: usize) -> usize {
    side.partition_point(|other| {
        let is_worse = sign(order.side) * (other.price - order.price) > 0.0;
        is_worse || (other.price == order.price && other.index > index)
    })
}

/// `quantity − traded`, or 0 if only rounding is left.
fn less(quantity: f64, traded: f64) -> f64 {
    let left = quantity - traded;
    if left > tolerance::FILLED * quantity {
        left
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use cahn_solver::problem::Side;

    use super::*;
    use crate::engine::tests::hour;

    fn placed(at: f64, side: Side, price: f64, quantity: f64) -> PlacedOrder {
        PlacedOrder {
            side,
            product: Interval {
                start: hour(9.0),
                end: hour(10.0),
            },
            placed_at: hour(at),
            valid_until: None,
            price,
            quantity,
        }
    }

    /// Each message's id and quantity.
    fn feed_of(orders: Vec<PlacedOrder>) -> Vec<String> {
        let history = OrderHistory::new(orders);
        let mut matcher = Matcher::new("M", &history, history.delivery().unwrap());
        let mut feed = Feed::new();
        while let Some(now) = matcher.next_time() {
            matcher.withdraw_until(now, &mut feed);
            matcher.place_at(now, &mut feed);
        }
        let told = feed.into_iter().map(|message| match message {
            MarketMessage::Update(Update {
                content: Content::BookOrder(_, order),
                ..
            }) => format!("{}: {}", order.id, order.quantity),
            other => panic!("{other:?} is no order"),
        });
        told.collect()
    }

    #[test]
    fn an_order_trades_by_price_and_then_by_time_and_the_rest_of_it_rests() {
        let feed = feed_of(vec![
            placed(0.0, Side::Sell, 21.0, 2.0),
            placed(1.0, Side::Sell, 21.0, 2.0),
            placed(2.0, Side::Sell, 20.0, 1.0),
            placed(3.0, Side::Buy, 21.0, 4.0),
            placed(4.0, Side::Buy, 25.0, 3.0),
        ]);
        assert_eq!(feed[3..], ["2: 0", "0: 0", "1: 1", "1: 0", "4: 2"]);
    }

    #[test]
    fn an_order_is_gone_once_it_is_no_longer_valid() {
        let until = |end: f64, order: PlacedOrder| PlacedOrder {
            valid_until: Some(hour(end)),
            ..order
        };
        let feed = feed_of(vec![
            until(2.0, placed(0.0, Side::Sell, 20.0, 2.0)),
            until(1.0, placed(1.0, Side::Buy, 10.0, 5.0)),
            placed(2.0, Side::Buy, 30.0, 1.0),
            placed(9.5, Side::Sell, 5.0, 1.0),
        ]);
        assert_eq!(feed, ["0: 2", "0: 0", "2: 1"]);
    }
}
