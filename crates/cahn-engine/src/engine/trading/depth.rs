//! The depth that the asset's own orders have used up.
//!
//! A feed shows a trade some time after it is done, and a recorded book never shows it. So what
//! was ordered from each resting order is taken off it, until the feed replaces or removes that
//! order.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};
use serde::{Deserialize, Serialize};

use super::order::Order;
use crate::market::{OrderBook, Resting};

/// The most resting orders that are remembered for one book. A live feed soon removes them.
const MAX_USED_A_BOOK: usize = 500;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct UsedDepth(Vec<UsedBook>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct UsedBook {
    vendor: Arc<str>,
    #[serde(flatten)]
    interval: Interval,
    /// Each resting order's serial, and the quantity ordered from it.
    used: Vec<(u64, f64)>,
    /// The book's revision when it was last ordered from.
    revision: u64,
    /// An order was not filled, so the book is not what the feed said then.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_failed: bool,
}

impl UsedDepth {
    pub(super) fn of(&self, vendor: &str, interval: Interval) -> Option<&UsedBook> {
        Some(&self.0[self.position(vendor, interval)?])
    }

    /// Notes an order for `quantity` of the resting order with this serial.
    pub(super) fn take(
        &mut self,
        vendor: &Arc<str>,
        interval: Interval,
        book: &OrderBook,
        serial: u64,
        quantity: f64,
    ) {
        let used = match self.position(vendor, interval) {
            Some(index) => &mut self.0[index],
            None => self.0.push_mut(UsedBook {
                vendor: Arc::clone(vendor),
                interval,
                used: Vec::new(),
                revision: 0,
                has_failed: false,
            }),
        };
        used.forget_what_has_left(book);
        used.add(serial, quantity);
        used.revision = book.revision();
        used.has_failed = false;
    }

    /// Notes that an order closed with some of it left.
    pub(super) fn fail(&mut self, order: &Order) {
        if let Some(index) = self.position(&order.vendor, order.interval()) {
            self.0[index].has_failed = true;
        }
    }

    pub(super) fn has_failures(&self) -> bool {
        self.0.iter().any(|book| book.has_failed)
    }

    /// Forgets the books that start before `time`.
    pub(super) fn forget_before(&mut self, time: Time) {
        self.0.retain(|book| book.interval.start >= time);
    }

    fn position(&self, vendor: &str, interval: Interval) -> Option<usize> {
        let mut books = self.0.iter();
        books.position(|book| book.interval == interval && *book.vendor == *vendor)
    }
}

impl UsedBook {
    /// What is left of a resting order.
    pub(super) fn left_of(&self, resting: &Resting) -> f64 {
        let mut all_used = self.used.iter();
        let used = all_used.find(|(serial, _)| *serial == resting.serial);
        resting.quantity - used.map_or(0.0, |&(_, quantity)| quantity)
    }

    /// Whether an order failed on `book`, and the feed has said nothing of it since.
    pub(super) fn is_discredited(&self, book: &OrderBook) -> bool {
        self.has_failed && self.revision == book.revision()
    }

    fn add(&mut self, serial: u64, quantity: f64) {
        match self.used.iter_mut().find(|(held, _)| *held == serial) {
            Some((_, used)) => *used += quantity,
            None => self.used.push((serial, quantity)),
        }
        if self.used.len() > MAX_USED_A_BOOK {
            self.used.remove(0);
        }
    }

    /// Forgets the resting orders that are no longer in `book`.
    fn forget_what_has_left(&mut self, book: &OrderBook) {
        if self.revision == book.revision() {
            return;
        }
        let resting = book.orders(Side::Sell).iter().chain(book.orders(Side::Buy));
        self.used
            .retain(|(serial, _)| resting.clone().any(|it| it.serial == *serial));
    }
}
