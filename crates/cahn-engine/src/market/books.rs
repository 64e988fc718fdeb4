//! A market's order books: one for each interval that is traded.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};
use rustc_hash::FxHashMap;

use super::belief::{Belief, Book, Level};
use crate::rejection::{Rejection, RejectionKind};

/// A week of five-minute products, twice over.
const MAX_BOOKS: usize = 4_096;
const MAX_ORDERS_A_SIDE: usize = 10_000;

/// One order of a book, added or replaced.
#[derive(Clone, Debug, PartialEq)]
pub struct BookOrder {
    /// It replaces the order with this id in the same book.
    pub id: String,
    /// What the store would do by trading with it: sell to a bid, or buy from an ask.
    pub store_side: Side,
    /// The price per unit.
    pub price: f64,
    /// The volume over the whole interval. 0 removes the order.
    pub quantity: f64,
}

/// All of a market's books. A clone shares those that neither copy changes.
#[derive(Clone, Debug, Default)]
pub struct Books {
    /// By start, then by end.
    books: BTreeMap<(Time, Time), Arc<OrderBook>>,
    revision: u64,
}

/// The orders that rest in the book of one interval.
#[derive(Clone, Debug, Default)]
pub struct OrderBook {
    /// Best first, and at one price in order of arrival.
    bids: Vec<Resting>,
    asks: Vec<Resting>,
    /// Where to look for the order with each id: its side and its price.
    places: FxHashMap<u64, (Side, f64)>,
    revision: u64,
    issued_at: Option<Time>,
    /// When its latest message was sent, if that is known.
    sent_at: Option<Time>,
    is_plain_price: bool,
}

/// One order in a book, or one level of a snapshot.
#[derive(Clone, Copy, Debug)]
pub struct Resting {
    /// The hash of its id. A snapshot's levels have none.
    id: Option<u64>,
    /// The book's revision when it was placed. It tells this order from any that replaces it,
    /// and comes out the same whenever the same messages are read again.
    pub serial: u64,
    /// The price per unit.
    pub price: f64,
    /// The volume, which may be infinite.
    pub quantity: f64,
}

impl Books {
    /// It changes whenever any book does.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The books that lie wholly within `window`, by start.
    pub fn within(&self, window: Interval) -> impl Iterator<Item = (Interval, &OrderBook)> {
        self.books
            .range((window.start, window.start)..)
            .take_while(move |((start, _), _)| *start < window.end)
            .filter(move |((_, end), _)| *end <= window.end)
            .map(|(&(start, end), book)| (Interval { start, end }, &**book))
    }

    /// The book of exactly this interval.
    pub fn get(&self, interval: Interval) -> Option<&OrderBook> {
        let book = self.books.get(&(interval.start, interval.end))?;
        Some(book)
    }

    /// Adds, replaces or removes one order.
    pub(super) fn place(
        &mut self,
        interval: Interval,
        issued_at: Option<Time>,
        order: &BookOrder,
    ) -> Result<&OrderBook, Rejection> {
        let book = self.book_to_change(interval)?;
        book.place(order)?;
        book.issued_at = book.issued_at.max(issued_at);
        Ok(book)
    }

    /// Replaces a whole book, unless it holds something issued later.
    pub(super) fn replace(&mut self, interval: Interval, issued_at: Option<Time>, belief: &Belief) {
        let Ok(book) = self.book_to_change(interval) else {
            // Its price still counts for settling, so this is no cause to reject it.
            return;
        };
        if issued_at.is_none() || book.issued_at <= issued_at {
            book.replace(belief);
            book.issued_at = issued_at;
        }
    }

    /// Notes when a message about the book of `interval` was sent.
    pub(super) fn note_sending(&mut self, interval: Interval, sent_at: Time) {
        if let Some(book) = self.books.get_mut(&(interval.start, interval.end)) {
            let book = Arc::make_mut(book);
            book.sent_at = book.sent_at.max(Some(sent_at));
        }
    }

    /// Drops the books that started before `now`.
    pub(super) fn forget_before(&mut self, now: Time) {
        while let Some(oldest) = self.books.first_entry()
            && oldest.key().0 < now
        {
            oldest.remove();
        }
    }

    fn book_to_change(&mut self, interval: Interval) -> Result<&mut OrderBook, Rejection> {
        let key = (interval.start, interval.end);
        if self.books.len() == MAX_BOOKS && !self.books.contains_key(&key) {
            return Err(RejectionKind::TooLarge.because(format_args!(
                "the market holds its limit of {MAX_BOOKS} books; send this one nearer its time"
            )));
        }
        self.revision += 1;
        Ok(Arc::make_mut(self.books.entry(key).or_default()))
    }
}

impl OrderBook {
    /// The orders that the store can trade with on `side`, best first.
    pub fn orders(&self, side: Side) -> &[Resting] {
        match side {
            Side::Sell => &self.bids,
            Side::Buy => &self.asks,
        }
    }

    /// It changes whenever the book does.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The latest issue time among its messages.
    pub fn issued_at(&self) -> Option<Time> {
        self.issued_at
    }

    /// The time from which it ages.
    pub(super) fn updated_at(&self) -> Option<Time> {
        self.issued_at.or(self.sent_at)
    }

    /// Whether it stands for a single price, such as an index, and holds no real orders.
    pub fn is_plain_price(&self) -> bool {
        self.is_plain_price
    }

    /// The book as a gate sees it. A crossed one cannot be traded.
    pub(super) fn to_belief(&self, interval: Interval) -> Belief {
        let mut book = Book {
            bids: self.bids.iter().map(Resting::level).collect(),
            asks: self.asks.iter().map(Resting::level).collect(),
            seconds: interval.seconds(),
        };
        if let (Some(bid), Some(ask)) = (self.bids.first(), self.asks.first())
            && bid.price > ask.price
        {
            book.bids.clear();
            book.asks.clear();
        }
        Belief::Book(Arc::new(book))
    }

    fn place(&mut self, order: &BookOrder) -> Result<(), Rejection> {
        let id = hash(&order.id);
        let is_full = self.orders(order.store_side).len() >= MAX_ORDERS_A_SIDE;
        let is_on_side = |&(side, _): &(Side, f64)| side == order.store_side;
        if is_full && order.quantity > 0.0 && !self.places.get(&id).is_some_and(is_on_side) {
            return Err(RejectionKind::TooLarge.because(format_args!(
                "the book holds its limit of {MAX_ORDERS_A_SIDE} orders a side; remove those that \
                 have gone, or send only the best"
            )));
        }
        if std::mem::take(&mut self.is_plain_price) {
            self.bids.clear();
            self.asks.clear();
        }
        self.remove(id);
        self.insert(order.store_side, Some(id), order.price, order.quantity);
        Ok(())
    }

    fn remove(&mut self, id: u64) {
        let Some((side, price)) = self.places.remove(&id) else {
            return;
        };
        let orders = self.orders_mut(side);
        let first = orders.partition_point(|it| is_better(side, it.price, price));
        if let Some(offset) = orders[first..].iter().position(|it| it.id == Some(id)) {
            orders.remove(first + offset);
        }
    }

    fn orders_mut(&mut self, side: Side) -> &mut Vec<Resting> {
        match side {
            Side::Sell => &mut self.bids,
            Side::Buy => &mut self.asks,
        }
    }

    fn replace(&mut self, belief: &Belief) {
        self.bids.clear();
        self.asks.clear();
        self.places.clear();
        self.revision += 1;
        self.is_plain_price = !matches!(belief, Belief::Book(_));
        for side in [Side::Sell, Side::Buy] {
            let Belief::Book(book) = belief else {
                self.insert(side, None, belief.mean(), f64::INFINITY);
                continue;
            };
            for level in book.levels(side) {
                let quantity = level.quantity.unwrap_or(f64::INFINITY);
                self.insert(side, None, level.price, quantity);
            }
        }
    }

    fn insert(&mut self, side: Side, id: Option<u64>, price: f64, quantity: f64) {
        self.revision += 1;
        if quantity == 0.0 {
            return;
        }
        let resting = Resting {
            id,
            serial: self.revision,
            price,
            quantity,
        };
        if let Some(id) = id {
            self.places.insert(id, (side, price));
        }
        let orders = self.orders_mut(side);
        let index = orders.partition_point(|it| !is_better(side, price, it.price));
        orders.insert(index, resting);
    }
}

impl Resting {
    fn level(&self) -> Level {
        Level {
            price: self.price,
            quantity: self.quantity.is_finite().then_some(self.quantity),
        }
    }
}

/// Whether the store would rather trade on `side` at `price` than at `other`.
fn is_better(side: Side, price: f64, other: f64) -> bool {
    match side {
        Side::Sell => price > other,
        Side::Buy => price < other,
    }
}

/// Keeping ids as 64 bits makes a book plain data, which is quick to search and to copy. Two of
/// one book's ids share a hash once in 10¹¹ full books.
fn hash(id: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    id.hash(&mut hasher);
    hasher.finish()
}
