//! The stage on an order book: whenever the books make it pay, order what improves the position
//! across all open periods. This is the *rolling intrinsic* policy.
//!
//! One set of orders is in flight at a time. The next is worked out once each of those is filled,
//! withdrawn or expired, from what was really filled. So no order is counted on twice, and a pair
//! that was filled on one side only is repaired by the next set.

use std::ops::Range;
use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_solver::solver::SolveError;
use cahn_text::amount;
use cahn_time::{Interval, Time, stamp};

use super::Trader;
use super::ladder::{Ladder, Leg, Rung};
use super::order::{Order, OrderReason};
use super::order_log::{Envelope, MAX_OPEN_ORDERS, Request};
use super::screen::Screen;
use super::stage::{Proposal, Stage, overlaps};
use super::watch::{BookReader, Product, Watch, Watches};
use crate::asset::{BySide, SIDES, without_residue};
use crate::engine::decision::{Warning, WarningCode};
use crate::engine::observation::Observation;
use crate::market::Timing;

/// What looking at one venue's books came to.
enum Finding {
    /// These orders are to be sent.
    Trade(Box<Proposal>, Vec<Time>),
    /// Nothing pays until the books change in a way that the watch, if any, will notice.
    Nothing(Option<Watch>),
}

impl<'a> Trader<'a> {
    /// The orders that the books now call for, from the first venue that has any.
    pub(in crate::engine) fn react_to_books(&mut self, watches: &mut Watches) -> Vec<Order> {
        let mut open = self.state.open_orders().iter();
        if self.state.is_paused() || open.any(|it| !it.order.reason.is_for_auction()) {
            return Vec::new();
        }
        for venue in 0..self.venues.list.len() {
            let Some(reader) = self.reader(venue) else {
                continue;
            };
            if watches.sees_no_gain(&reader, &self.state.trading.used_depth) {
                continue;
            }
            match self.examine(&reader) {
                Ok(Finding::Trade(proposal, edges)) => {
                    watches.clear();
                    return self.place(&reader, &proposal, &edges);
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
        let readers = (0..self.venues.list.len()).filter_map(|venue| self.reader(venue));
        readers
            .flat_map(|reader| reader.faults(&self.state.trading.used_depth))
            .collect()
    }

    /// How to read a venue's books, if it has any.
    fn reader(&self, index: usize) -> Option<BookReader<'a>> {
        let venue = &self.venues.list[index];
        let Timing::Continuous(settings) = &venue.trading.timing else {
            return None;
        };
        let market = self.markets.get(venue.label())?;
        let now = self.clock.now();
        let reach = self.asset.schedule().period() * self.asset.horizon() as i32;
        Some(BookReader {
            asset: self.asset,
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

    fn examine(&mut self, reader: &BookReader<'a>) -> Result<Finding, SolveError> {
        let Some(mut stage) = self.stage_of(reader) else {
            return Ok(Finding::Nothing(None));
        };
        stage.least_gain = reader.settings.min_gain;
        let products = self.products(reader, &stage, false);
        let mut proposal = best_by_length(&mut stage, &products, reader.settings.min_gain)?;
        self.keep_end_value(&stage, &products);

        // A book that has failed once is a last resort, for a position that cannot be delivered.
        let has_failures = self.state.trading.used_depth.has_failures();
        if has_failures && proposal.unmet.positions > 0.0 {
            let products = self.products(reader, &stage, true);
            let retried = best_by_length(&mut stage, &products, f64::INFINITY)?;
            if retried.is_repair && retried.unmet.total < proposal.unmet.total {
                proposal = retried;
            }
        }
        if !proposal.is_repair && !proposal.gains_over(reader.settings.min_gain) {
            self.note_undeliverable(proposal.kept.unmet.positions);
            let screen = Screen::new(&stage, &proposal.kept);
            let slack = proposal.short_of(reader.settings.min_gain);
            let watch = Watch::new(reader, products, screen, slack);
            return Ok(Finding::Nothing(Some(watch)));
        }

        let allowed = self.orders_allowed(reader);
        if count_orders(&proposal.legs) > allowed {
            self.note_undeliverable(proposal.kept.unmet.positions);
            let ladders = best_legs_only(&stage, &proposal.legs, allowed);
            proposal = stage.propose_products(ladders)?;
            if !proposal.is_repair && !proposal.gains_over(reader.settings.min_gain) {
                let until = self.state.trading.orders.rate_eases_at(reader.now);
                return Ok(Finding::Nothing(until.map(Watch::asleep_until)));
            }
        }
        self.note_undeliverable(proposal.unmet.positions);
        Ok(Finding::Trade(Box::new(proposal), stage.positions.edges))
    }

    /// The stage that reaches the last book and the last position.
    fn stage_of(&self, reader: &BookReader<'a>) -> Option<Stage<'a>> {
        let asset = self.asset;
        let end_of_positions = self.state.end_of_positions(asset, self.next_start);
        let books = reader.market.books().within(reader.window);
        let end = books
            .map(|(it, _)| it.end)
            .fold(end_of_positions, Time::max);
        let mut edges = self.edges_through(end)?;
        // A run that starts in the last book must be seen to have nowhere to go on.
        let periods = edges[1..].partition_point(|&edge| edge <= end) + asset.lookback();
        edges.truncate(periods.max(1) + 1);

        let mut situation = Observation::over(asset, self.state, self.markets, &edges).situation;
        let kept = self.state.trading.end_value;
        let kept = kept.filter(|(end, _)| Some(end) == edges.last());
        situation.kept_end_value = kept.map(|(_, value)| value);
        Some(Stage::new(
            asset,
            self.venues,
            self.state,
            situation,
            self.next_start,
        ))
    }

    /// Every book within the stage that covers whole periods, with what can be traded on it.
    fn products(
        &self,
        reader: &BookReader<'_>,
        stage: &Stage<'_>,
        trusts_failed_books: bool,
    ) -> Vec<Product> {
        let mut products = Vec::new();
        for (interval, book) in reader.market.books().within(reader.window) {
            let mut product = Product::new(reader, stage, interval);
            // Until an auction's result is in, no one knows what there is to re-trade.
            let mut awaited = self.state.open_orders().iter();
            if awaited.any(|open| overlaps(open.order.interval(), interval)) {
                product.reach = BySide::default();
            }
            let used = self
                .state
                .trading
                .used_depth
                .of(&reader.venue.vendor, interval);
            let is_forgiven = trusts_failed_books && used.is_some_and(|it| it.is_discredited(book));
            product.read(reader, book, used.filter(|_| !is_forgiven));
            products.push(product);
        }
        products
    }

    fn keep_end_value(&mut self, stage: &Stage<'_>, products: &[Product]) {
        let has_prices = products.iter().any(Product::can_trade);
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
        proposal: &Proposal,
        edges: &[Time],
    ) -> Vec<Order> {
        let envelope = Envelope {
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
            let interval = Interval {
                start: edges[legs[0].periods.start],
                end: edges[legs[0].periods.end],
            };
            let Some(book) = reader.market.books().get(interval) else {
                continue;
            };
            for Leg { rung, .. } in legs {
                let used = &mut trading.used_depth;
                used.take(&envelope.vendor, interval, book, rung.serial, rung.quantity);
            }
            let timeout = reader.now + reader.settings.order_timeout;
            let request = Request {
                interval,
                side: legs[0].side,
                quantity: without_residue(legs.iter().map(|leg| leg.rung.quantity).sum()),
                limit_price: legs[0].rung.price,
                expires_at: timeout.min(interval.start - reader.settings.closes),
                is_expected: true,
            };
            orders.push(trading.orders.place(&envelope, request));
        }
        if reader.settings.max_orders_per_minute < usize::MAX {
            trading.orders.count_against_rate(&envelope, orders.len());
        }
        if proposal.is_repair && proposal.kept.unmet.positions > 0.0 {
            let short = proposal.kept.unmet.positions;
            let message = format!(
                "at {}, {} of the position could not be delivered, and orders went to {} to \
                 repair it",
                stamp(reader.now),
                amount(short),
                envelope.market
            );
            self.state
                .warn(WarningCode::PositionRepaired.short_by(short, message));
        }
        orders
    }
}

/// Products of different lengths overlap, so each length is planned by itself. This gives the
/// proposal that repairs most, or else gains most. The others get their turn once it is filled.
fn best_by_length(
    stage: &mut Stage<'_>,
    products: &[Product],
    min_gain: f64,
) -> Result<Proposal, SolveError> {
    let tradable = products.iter().filter(|product| product.can_trade());
    let mut lengths: Vec<usize> = tradable.clone().map(|it| it.periods.len()).collect();
    lengths.sort_unstable();
    lengths.dedup();
    let mut best: Option<Proposal> = None;
    for length in lengths {
        let ladders = tradable
            .clone()
            .filter(|product| product.periods.len() == length)
            .map(|product| stage.ladder(product.periods.clone(), product.rungs.clone()));
        let proposal = stage.propose_products(ladders.collect())?;
        let is_worth_it = proposal.is_repair || proposal.gains_over(min_gain);
        if best
            .as_ref()
            .is_none_or(|best| is_worth_it && is_better(&proposal, best))
        {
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

/// Ladders of only `count` orders' worth of `legs`: the dearest sales and the cheapest purchases
/// in turn, so that they can pair up.
fn best_legs_only(stage: &Stage<'_>, legs: &[Leg], count: usize) -> Vec<Ladder> {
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

    let mut products: Vec<(Range<usize>, BySide<Vec<Rung>>)> = Vec::new();
    for leg in ranked.into_iter().take(count).flat_map(|(_, legs)| legs) {
        let known = products
            .iter()
            .position(|(periods, _)| *periods == leg.periods);
        let index = known.unwrap_or_else(|| {
            products.push((leg.periods.clone(), BySide::default()));
            products.len() - 1
        });
        products[index].1[leg.side].push(leg.rung);
    }
    products.sort_by_key(|(periods, _)| periods.start);
    let products = products.into_iter();
    products
        .map(|(periods, rungs)| stage.ladder(periods, rungs))
        .collect()
}
