//! A market's order books: one for each interval that is traded.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};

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
        let id = Some(hash(&order.id));
        let side = self.orders(order.store_side);
        let is_full = side.len() >= MAX_ORDERS_A_SIDE;
        if is_full && order.quantity > 0.0 && side.iter().all(|resting| resting.id != id) {
            return Err(RejectionKind::TooLarge.because(format_args!(
                "the book holds its limit of {MAX_ORDERS_A_SIDE} orders a side; remove those that \
                 have gone, or send only the best"
            )));
        }
        if std::mem::take(&mut self.is_plain_price) {
            self.bids.clear();
            self.asks.clear();
        }
        for side in [&mut self.bids, &mut self.asks] {
            if let Some(index) = side.iter().position(|resting| resting.id == id) {
                side.remove(index);
            }
        }
        self.insert(order.store_side, id, order.price, order.quantity);
        Ok(())
    }

    fn replace(&mut self, belief: &Belief) {
        self.bids.clear();
        self.asks.clear();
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
        match side {
            Side::Sell => {
                let index = self.bids.partition_point(|bid| bid.price >= price);
                self.bids.insert(index, resting);
            }
            Side::Buy => {
                let index = self.asks.partition_point(|ask| ask.price <= price);
                self.asks.insert(index, resting);
            }
        }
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

/// Keeping ids as 64 bits makes a book plain data, which is quick to search and to copy. Two of
/// one book's ids share a hash once in 10¹¹ full books.
fn hash(id: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    id.hash(&mut hasher);
    hasher.finish()
}
