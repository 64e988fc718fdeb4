//! Reads a venue's books, and tells without a solve that a change to them cannot pay.
//!
//! Most changes cannot. Once a solve has found nothing worth ordering, that stays true while the
//! books, within the depth that the store could use, have improved by less than that solve fell
//! short of `min_gain`. Past that, the [`Screen`] may still rule a gain out. Both tests only ever
//! skip a solve that would have found nothing, so an engine that has just restarted orders the same.

use std::ops::Range;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time, stamp};

use super::depth::{UsedBook, UsedDepth};
use super::ladder::{Rung, cut_to_depth};
use super::screen::Screen;
use super::stage::Stage;
use crate::asset::{Asset, BySide, SIDES, Venue, sign};
use crate::engine::decision::{Warning, WarningCode};
use crate::market::{Continuous, Market, OrderBook};
use crate::tolerance;

/// One venue's books at one moment.
pub(super) struct BookReader<'a> {
    pub asset: &'a Asset,
    pub index: usize,
    pub venue: &'a Venue,
    pub settings: &'a Continuous,
    pub market: &'a Market,
    /// That of the profiles, if the asset has a site.
    pub profiles_revision: Option<u64>,
    pub now: Time,
    /// The periods that are not yet decided, as far as the horizon.
    pub window: Interval,
}

/// One book, and what the asset can trade on it.
#[derive(Debug)]
pub(super) struct Product {
    interval: Interval,
    /// Empty unless it covers whole periods of the asset.
    pub periods: Range<usize>,
    /// The most that is worth trading on each side.
    pub reach: BySide<f64>,
    pub rungs: BySide<Vec<Rung>>,
    /// The book's revision when `rungs` were read.
    revision: u64,
}

/// For each venue, what is known since its last solve. Any change to the asset's state clears it.
#[derive(Debug, Default)]
pub(in crate::engine) struct Watches(Vec<Option<Watch>>);

/// What one venue's books were when a solve found nothing.
#[derive(Debug, Default)]
pub(super) struct Watch {
    /// Nothing may be ordered before this.
    asleep_until: Option<Time>,
    /// A plain price can be traded from this time, when an auction closes.
    opens_at: Option<Time>,
    /// The market's revision when it was last looked at.
    revision: u64,
    profiles_revision: Option<u64>,
    books: Vec<Watched>,
    /// By how much the best trades fell short of being worth it, at least.
    slack: f64,
    screen: Option<Screen>,
}

#[derive(Debug)]
struct Watched {
    /// As it was last read.
    product: Product,
    /// As it was at the solve.
    solved: BySide<Vec<Rung>>,
    /// The most that any trades could earn on it now, beyond what they would have then.
    improvement: f64,
}

impl BookReader<'_> {
    /// One warning for each kind of fault among the open books.
    pub(super) fn faults(&self, used_depth: &UsedDepth) -> Vec<Warning> {
        let mut stale = None;
        let mut crossed = None;
        for (interval, book) in self.market.books().within(self.window) {
            if !self.is_open(interval, book) {
                continue;
            }
            if self.market.is_stale(book, self.now) {
                stale = stale.or(Some(interval.start));
            } else if self.is_crossed(book, used_depth.of(&self.venue.vendor, interval)) {
                crossed = crossed.or(Some(interval.start));
            }
        }
        let faults = [
            (stale, WarningCode::StalePrices, "is older than `max_age`"),
            (crossed, WarningCode::CrossedBook, "has a bid above an ask"),
        ];
        let market = self.venue.label();
        let warnings = faults.into_iter().filter_map(|(start, code, fault)| {
            let start = stamp(start?);
            Some(code.with(format!(
                "the book of {market} for {start} {fault}, and is not traded"
            )))
        });
        warnings.collect()
    }

    fn is_open(&self, interval: Interval, book: &OrderBook) -> bool {
        // Orders show that a book is open. A plain price, such as an index that a backtest knows
        // early, does not: it is traded after the auctions.
        let is_early = book.is_plain_price() && self.awaits_auction(interval.start);
        self.now < interval.start - self.settings.closes && !is_early
    }

    fn awaits_auction(&self, time: Time) -> bool {
        let schedule = self.asset.schedule();
        self.asset
            .auctions()
            .any(|it| schedule.awaits_auction(it, time, self.now))
    }

    fn next_auction_close(&self) -> Option<Time> {
        let schedule = self.asset.schedule();
        let sessions = self
            .asset
            .auctions()
            .map(|it| schedule.session_after(it, self.now));
        sessions.map(|session| session.closes_at).min()
    }

    fn is_crossed(&self, book: &OrderBook, used: Option<&UsedBook>) -> bool {
        let bid = self.rungs(book, used, Side::Sell).next();
        let ask = self.rungs(book, used, Side::Buy).next();
        bid.zip(ask).is_some_and(|(bid, ask)| bid.price > ask.price)
    }

    /// What is left of the orders on one side, best first.
    fn rungs<'b>(
        &'b self,
        book: &'b OrderBook,
        used: Option<&'b UsedBook>,
        side: Side,
    ) -> impl Iterator<Item = Rung> + 'b {
        let cost = self.venue.fee(side) + self.settings.risk_spread;
        book.orders(side).iter().filter_map(move |resting| {
            let quantity = used.map_or(resting.quantity, |used| used.left_of(resting));
            let is_used_up =
                quantity.is_finite() && quantity <= tolerance::FILLED * resting.quantity;
            (!is_used_up).then_some(Rung {
                venue: self.index,
                price: resting.price,
                net_price: resting.price - sign(side) * cost,
                quantity,
                serial: resting.serial,
                retrades: self.venue.trading.retrades,
            })
        })
    }
}

impl Product {
    /// A product with no rungs yet.
    pub(super) fn new(reader: &BookReader<'_>, stage: &Stage<'_>, interval: Interval) -> Self {
        let mut periods = stage.positions.overlapping(interval);
        let mut reach = BySide::default();
        if periods.is_empty() || stage.positions.interval(&periods) != interval {
            periods = 0..0;
        } else {
            for side in SIDES {
                let most = stage.reach(reader.index, side, &periods);
                reach[side] = most.min(reader.settings.max_order_size);
            }
        }
        Self {
            interval,
            periods,
            reach,
            rungs: BySide::default(),
            revision: 0,
        }
    }

    /// Takes its rungs from `book`. One that is closed, stale, crossed or discredited gives none.
    pub(super) fn read(
        &mut self,
        reader: &BookReader<'_>,
        book: &OrderBook,
        used: Option<&UsedBook>,
    ) {
        self.revision = book.revision();
        let is_usable = reader.is_open(self.interval, book)
            && !reader.market.is_stale(book, reader.now)
            && !used.is_some_and(|used| used.is_discredited(book))
            && !reader.is_crossed(book, used);
        for side in SIDES {
            let reach = if is_usable { self.reach[side] } else { 0.0 };
            self.rungs[side].clear();
            self.rungs[side].extend(cut_to_depth(reader.rungs(book, used, side), reach));
        }
    }

    pub(super) fn can_trade(&self) -> bool {
        !self.rungs.sell.is_empty() || !self.rungs.buy.is_empty()
    }
}

impl Watches {
    pub(in crate::engine) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn set(&mut self, venue: usize, watch: Option<Watch>) {
        if self.0.len() <= venue {
            self.0.resize_with(venue + 1, || None);
        }
        self.0[venue] = watch;
    }

    /// Whether it is certain that a solve on the reader's books would order nothing.
    pub(super) fn sees_no_gain(&mut self, reader: &BookReader<'_>, used: &UsedDepth) -> bool {
        match self.0.get_mut(reader.index) {
            Some(Some(watch)) => watch.sees_no_gain(reader, used),
            _ => false,
        }
    }

    /// When a venue that has reached its limit on orders may order again.
    pub(in crate::engine) fn next_wakeup(&self) -> Option<Time> {
        self.0
            .iter()
            .flatten()
            .filter_map(|it| it.asleep_until)
            .min()
    }
}

impl Watch {
    pub(super) fn new(
        reader: &BookReader<'_>,
        products: Vec<Product>,
        screen: Option<Screen>,
        slack: f64,
    ) -> Self {
        let mut lengths = products.iter().map(|product| product.periods.len());
        // Neither proof holds for products that span periods.
        let is_by_period = lengths.all(|length| length <= 1);
        let mut screen = screen.filter(|_| is_by_period);
        let mut books = Vec::with_capacity(products.len());
        for product in products {
            if let Some(screen) = &mut screen {
                screen.update(&product);
            }
            books.push(Watched {
                solved: product.rungs.clone(),
                product,
                improvement: 0.0,
            });
        }
        Self {
            asleep_until: None,
            opens_at: reader.next_auction_close(),
            revision: reader.market.books().revision(),
            profiles_revision: reader.profiles_revision,
            books,
            slack: if is_by_period { slack.max(0.0) } else { 0.0 },
            screen,
        }
    }

    pub(super) fn asleep_until(time: Time) -> Self {
        Self {
            asleep_until: Some(time),
            ..Self::default()
        }
    }

    fn sees_no_gain(&mut self, reader: &BookReader<'_>, used_depth: &UsedDepth) -> bool {
        if let Some(until) = self.asleep_until {
            return reader.now < until;
        }
        let has_opened = self.opens_at.is_some_and(|opens_at| reader.now >= opens_at);
        if has_opened || self.profiles_revision != reader.profiles_revision {
            return false;
        }
        // Otherwise time only closes books and makes them stale, which never adds a gain.
        let revision = reader.market.books().revision();
        if std::mem::replace(&mut self.revision, revision) == revision {
            return true;
        }
        if !self.follow_books(reader, used_depth) {
            return false;
        }
        let improvement: f64 = self.books.iter().map(|book| book.improvement).sum();
        improvement <= self.slack || self.screen.as_ref().is_some_and(Screen::rules_out_a_gain)
    }

    /// Reads the books that have changed. Returns `false` if there is one that it does not know.
    fn follow_books(&mut self, reader: &BookReader<'_>, used_depth: &UsedDepth) -> bool {
        let mut watched = self.books.iter_mut();
        for (interval, book) in reader.market.books().within(reader.window) {
            let Some(watched) = watched.next().filter(|it| it.product.interval == interval) else {
                return false;
            };
            let product = &mut watched.product;
            if product.revision == book.revision() {
                continue;
            }
            product.read(reader, book, used_depth.of(&reader.venue.vendor, interval));
            let [sell, buy] =
                SIDES.map(|it| improvement(it, &product.rungs[it], &watched.solved[it]));
            watched.improvement = sell.max(buy);
            if let Some(screen) = &mut self.screen {
                screen.update(product);
            }
        }
        true
    }
}

/// The total by which units of `new` have a better price than the same units of `old`. It is
/// infinite if `new` goes deeper.
fn improvement(side: Side, new: &[Rung], old: &[Rung]) -> f64 {
    let mut old = old.iter();
    let mut old_left = 0.0;
    let mut old_price = 0.0;
    let mut total = 0.0;
    for rung in new {
        let mut left = rung.quantity;
        while left > tolerance::QUANTITY * rung.quantity {
            if old_left == 0.0 {
                let Some(next) = old.next() else {
                    return f64::INFINITY;
                };
                old_left = next.quantity;
                old_price = next.net_price;
            }
            let part = left.min(old_left);
            total += part * (sign(side) * (rung.net_price - old_price)).max(0.0);
            left -= part;
            old_left -= part;
        }
    }
    total
}
