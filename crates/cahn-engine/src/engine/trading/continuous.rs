//! The stage on an order book: whenever the books make it pay, order what improves the position
//! across all open periods. This is the *rolling intrinsic* policy.
//!
//! One set of orders is in flight at a time. The next is worked out once each of those is filled,
//! withdrawn or expired, from what was really filled. So no order is counted on twice, and a pair
//! that was filled on one side only is repaired by the next set.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_solver::solver::SolveError;
use cahn_text::amount;
use cahn_time::{Interval, Time, stamp};

use super::Trader;
use super::books::{BookReader, TradableBook};
use super::horizon::periods_ending_by;
use super::ladder::{Ladder, Leg, Rung};
use super::order::{Order, OrderReason};
use super::order_log::{Header, MAX_OPEN_ORDERS, Request};
use super::proposal::Proposal;
use super::screen::Screen;
use super::stage::{Stage, overlaps};
use super::watch::{Watch, Watches};
use crate::asset::{BySide, SIDES, without_residue};
use crate::engine::decision::{Warning, WarningCode};
use crate::market::Timing;

/// What looking at one venue's books came to.
enum Finding {
    /// These orders have been placed.
    Orders(Vec<Order>),
    /// Nothing pays until the books change in a way that the watch, if any, will notice.
    Nothing(Option<Watch>),
}

/// What to make of a book on which an order has failed, until the feed changes it.
#[derive(Clone, Copy, PartialEq)]
enum FailedBooks {
    Avoided,
    Trusted,
}

impl<'a> Trader<'a> {
    /// The orders that the books now call for, from the first venue that has any.
    pub(super) fn react_to_books(&mut self, watches: &mut Watches) -> Vec<Order> {
        let mut open = self.state.open_orders().iter();
        if self.state.is_paused() || open.any(|it| !it.order.reason.is_for_auction()) {
            return Vec::new();
        }
        for venue in 0..self.asset.all_venues().count() {
            let Some(reader) = self.reader(venue) else {
                continue;
            };
            if watches.sees_no_gain(&reader, &self.state.trading.used_depth) {
                continue;
            }
            match self.trade(&reader) {
                Ok(Finding::Orders(orders)) => {
                    watches.clear();
                    return orders;
                }
                Ok(Finding::Nothing(watch)) => watches.set(venue, watch),
                Err(error) => self.state.warn(WarningCode::OverBudget.with(format!(
                    "{error}; nothing was ordered in {}",
                    reader.venue.label()
                ))),
            }
        }
        Vec::new()
    }

    /// Warnings of the books that are open and cannot be traded on.
    pub(in crate::engine) fn faulty_books(&self) -> Vec<Warning> {
        let venues = 0..self.asset.all_venues().count();
        let readers = venues.filter_map(|venue| self.reader(venue));
        readers
            .flat_map(|reader| reader.faults(&self.state.trading.used_depth))
            .collect()
    }

    /// How to read a venue's books, if it has any.
    fn reader(&self, index: usize) -> Option<BookReader<'a>> {
        let venues = self.asset.venues()?;
        let venue = &venues.list[index];
        let Timing::Continuous(settings) = &venue.trading.timing else {
            return None;
        };
        let market = self.markets.get(venue.label())?;
        let now = self.clock.now();
        let reach = self.asset.schedule().period() * self.asset.horizon() as i32;
        Some(BookReader {
            asset: self.asset,
            venues,
            index,
            venue,
            settings,
            market,
            profiles_revision: self.asset.site().map(|_| self.markets.profiles_revision()),
            now,
            window: Interval {
                start: self.next_start,
                end: (self.next_start + reach).min(self.last_end()),
            },
        })
    }

    /// Solves over one venue's books, and places the orders that are worth it.
    fn trade(&mut self, reader: &BookReader<'a>) -> Result<Finding, SolveError> {
        let Some(mut stage) = self.stage_of(reader) else {
            return Ok(Finding::Nothing(None));
        };
        let min_gain = reader.settings.min_gain;
        stage.least_gain = min_gain;
        let books = self.read_books(reader, &stage, FailedBooks::Avoided);
        let mut proposal = best_by_length(&mut stage, &books, min_gain)?;
        self.keep_end_value(&stage, &books);
        if let Some(repair) = self.repair_on_failed_books(reader, &mut stage, &proposal)? {
            proposal = repair;
        }

        if !proposal.is_worth_ordering(min_gain) {
            self.note_undeliverable(proposal.kept.unmet.positions);
            let screen = Screen::new(&stage, &proposal.kept);
            let watch = Watch::new(reader, books, screen, proposal.short_of(min_gain));
            return Ok(Finding::Nothing(Some(watch)));
        }

        let allowed = self.orders_allowed(reader);
        if count_orders(&proposal.legs) > allowed {
            // Some of a plan's orders may not be deliverable without the rest, so plan again.
            self.note_undeliverable(proposal.kept.unmet.positions);
            let ladders = best_legs_only(&stage, &proposal.legs, allowed);
            proposal = stage.propose_products(ladders)?;
            if !proposal.is_worth_ordering(min_gain) {
                let until = self.state.trading.orders.rate_eases_at(reader.now);
                return Ok(Finding::Nothing(until.map(Watch::asleep_until)));
            }
        }
        self.note_undeliverable(proposal.unmet.positions);
        Ok(Finding::Orders(self.place(reader, &stage, &proposal)))
    }

    /// A book that has failed once is a last resort, for a position that `best` cannot deliver.
    fn repair_on_failed_books(
        &self,
        reader: &BookReader<'_>,
        stage: &mut Stage<'_>,
        best: &Proposal,
    ) -> Result<Option<Proposal>, SolveError> {
        if best.unmet.positions == 0.0 || !self.state.trading.used_depth.has_failures() {
            return Ok(None);
        }
        let books = self.read_books(reader, stage, FailedBooks::Trusted);
        let repair = best_by_length(stage, &books, f64::INFINITY)?;
        let helps = repair.is_repair && repair.unmet.total < best.unmet.total;
        Ok(helps.then_some(repair))
    }

    /// The stage that reaches the last book and the last position.
    fn stage_of(&self, reader: &BookReader<'a>) -> Option<Stage<'a>> {
        let books = reader.market.books().within(reader.window);
        let book_ends = books.map(|(interval, _)| interval.end);
        let end = book_ends.fold(self.end_of_positions(), Time::max);
        let mut edges = self.edges_through(end)?;
        // A run that starts in the last book must be seen to have nowhere to go on.
        let periods = periods_ending_by(&edges, end) + self.asset.lookback();
        edges.truncate(periods.max(1) + 1);

        let mut situation = self.observe(&edges);
        let kept = self.state.trading.end_value;
        let kept = kept.filter(|(end, _)| Some(end) == edges.last());
        situation.kept_end_value = kept.map(|(_, value)| value);
        Some(Stage::new(
            self.asset,
            reader.venues,
            self.state,
            situation,
            self.next_start,
        ))
    }

    /// Every book within the stage, with what can be traded on it.
    fn read_books(
        &self,
        reader: &BookReader<'_>,
        stage: &Stage<'_>,
        failed: FailedBooks,
    ) -> Vec<TradableBook> {
        let used_depth = &self.state.trading.used_depth;
        let mut books = Vec::new();
        for (interval, book) in reader.market.books().within(reader.window) {
            let mut tradable = TradableBook::new(reader, stage, interval);
            // Until an auction's result is in, no one knows what there is to re-trade.
            let mut awaited = self.state.open_orders().iter();
            if awaited.any(|open| overlaps(open.order.interval(), interval)) {
                tradable.reach = BySide::default();
            }
            let mut used = used_depth.of(&reader.venue.vendor, interval);
            if failed == FailedBooks::Trusted {
                used = used.filter(|used| !used.is_discredited(book));
            }
            tradable.read(reader, book, used);
            books.push(tradable);
        }
        books
    }

    /// Saves the stage's end value, unless no book had a price to work it out from.
    fn keep_end_value(&mut self, stage: &Stage<'_>, books: &[TradableBook]) {
        let has_prices = books.iter().any(TradableBook::can_trade);
        let end = stage.positions.edges.last().copied().filter(|_| has_prices);
        if let Some(end_value) = end.zip(stage.base.kept_end_value) {
            self.state.trading.end_value = Some(end_value);
        }
    }

    fn note_undeliverable(&mut self, quantity: f64) {
        self.state.has_unsaved_changes.0 |= quantity != self.state.trading.undeliverable;
        self.state.trading.undeliverable = quantity;
    }

    fn orders_allowed(&self, reader: &BookReader<'_>) -> usize {
        let orders = &self.state.trading.orders;
        let sent = orders.sent_in_last_minute(&reader.venue.vendor, reader.now);
        let by_rate = reader.settings.max_orders_per_minute.saturating_sub(sent);
        by_rate.min(MAX_OPEN_ORDERS.saturating_sub(orders.open().len()))
    }

    /// One order for each product and price, whose limit is that price.
    fn place(
        &mut self,
        reader: &BookReader<'_>,
        stage: &Stage<'_>,
        proposal: &Proposal,
    ) -> Vec<Order> {
        let header = Header {
            asset: self.asset.name().into(),
            vendor: Arc::clone(&reader.venue.vendor),
            market: Arc::clone(reader.venue.label()),
            at: reader.now,
            reason: if proposal.is_repair {
                OrderReason::Repair
            } else {
                OrderReason::Gain
            },
            gain: proposal.gain,
        };
        let trading = &mut self.state.trading;
        let mut orders = Vec::new();
        for legs in proposal.legs.chunk_by(is_same_order) {
            let interval = stage.positions.interval(&legs[0].periods);
            let Some(book) = reader.market.books().get(interval) else {
                continue;
            };
            for Leg { rung, .. } in legs {
                let used = &mut trading.used_depth;
                used.take(&header.vendor, interval, book, rung.serial, rung.quantity);
            }
            let request = request(reader, interval, legs);
            orders.push(trading.orders.place(&header, request));
        }
        if reader.settings.max_orders_per_minute < usize::MAX {
            trading.orders.count_against_rate(&header, orders.len());
        }
        let undeliverable = proposal.kept.unmet.positions;
        if proposal.is_repair && undeliverable > 0.0 {
            self.state.warn(repair_warning(&header, undeliverable));
        }
        orders
    }
}

/// The order for `legs`, which share a side and a price. It lapses by the time its book closes.
fn request(reader: &BookReader<'_>, interval: Interval, legs: &[Leg]) -> Request {
    let timeout = reader.now + reader.settings.order_timeout;
    Request {
        interval,
        side: legs[0].side,
        quantity: without_residue(legs.iter().map(|leg| leg.rung.quantity).sum()),
        limit_price: legs[0].rung.price,
        expires_at: timeout.min(interval.start - reader.settings.closes),
        is_expected: true,
    }
}

fn repair_warning(header: &Header, undeliverable: f64) -> Warning {
    let message = format!(
        "at {}, {} of the position could not be delivered, and orders went to {} to repair it",
        stamp(header.at),
        amount(undeliverable),
        header.market
    );
    WarningCode::PositionRepaired.short_by(undeliverable, message)
}

/// Products of different lengths overlap, so each length is planned by itself. This gives the
/// proposal that repairs most, or else gains most. The others get their turn once it is filled.
fn best_by_length(
    stage: &mut Stage<'_>,
    books: &[TradableBook],
    min_gain: f64,
) -> Result<Proposal, SolveError> {
    let tradable = books.iter().filter(|book| book.can_trade());
    let lengths: BTreeSet<usize> = tradable.clone().map(|book| book.periods.len()).collect();
    let mut best: Option<Proposal> = None;
    for length in lengths {
        let of_length = tradable.clone().filter(|book| book.periods.len() == length);
        let ladders = of_length.map(|book| stage.ladder(book.periods.clone(), book.rungs.clone()));
        let proposal = stage.propose_products(ladders.collect())?;
        let wins = match &best {
            Some(best) => proposal.is_worth_ordering(min_gain) && is_better(&proposal, best),
            None => true,
        };
        if wins {
            best = Some(proposal);
        }
    }
    match best {
        Some(best) => Ok(best),
        None => stage.propose(&stage.closed_ladders()),
    }
}

fn is_better(a: &Proposal, b: &Proposal) -> bool {
    if a.is_repair || b.is_repair {
        return a.unmet.total < b.unmet.total;
    }
    a.gain > b.gain
}

fn is_same_order(a: &Leg, b: &Leg) -> bool {
    a.periods == b.periods && a.side == b.side && a.rung.price == b.rung.price
}

fn count_orders(legs: &[Leg]) -> usize {
    legs.chunk_by(is_same_order).count()
}

/// Ladders of only the best `count` orders' worth of `legs`.
fn best_legs_only(stage: &Stage<'_>, legs: &[Leg], count: usize) -> Vec<Ladder> {
    let mut by_product: BTreeMap<_, BySide<Vec<Rung>>> = BTreeMap::new();
    for leg in ranked_orders(legs).into_iter().take(count).flatten() {
        let product = (leg.periods.start, leg.periods.end);
        by_product.entry(product).or_default()[leg.side].push(leg.rung);
    }
    let products = by_product.into_iter();
    products
        .map(|((start, end), rungs)| stage.ladder(start..end, rungs))
        .collect()
}

/// The legs of each order: the dearest sales and the cheapest purchases in turn, so that the
/// first few can pair up.
fn ranked_orders(legs: &[Leg]) -> Vec<&[Leg]> {
    let mut ranked = Vec::new();
    for side in SIDES {
        let orders = legs.chunk_by(is_same_order).filter(|it| it[0].side == side);
        let mut orders: Vec<&[Leg]> = orders.collect();
        orders.sort_by(|a, b| a[0].rung.price.total_cmp(&b[0].rung.price));
        if side == Side::Sell {
            orders.reverse();
        }
        ranked.extend(orders.into_iter().enumerate());
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.into_iter().map(|(_, order)| order).collect()
}
