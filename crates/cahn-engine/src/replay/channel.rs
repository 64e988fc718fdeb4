//! One market's series, let out as it would have become known.

use std::collections::VecDeque;

use cahn_time::{Interval, PricePoint, Series, Time};
use chrono::TimeDelta;

use crate::asset::Schedule;
use crate::market::{Auction, Bidding, PriceKnown, Update};
use crate::wire::MarketMessage;

/// A forecast price, with its issue time if it has one.
type Forecast = (Option<Time>, PricePoint);

/// What is still to be published.
pub(super) struct Channel<'a> {
    market: &'a str,
    /// The whole series, to tell its gaps by.
    all_prices: &'a [PricePoint],
    prices: &'a [PricePoint],
    undated: &'a [Forecast],
    dated: &'a [Forecast],
    /// How many days each realised price is repeated over as a forecast.
    repeats: i64,
    /// When a price is let out. With no forecast and no model, it is known through the horizon.
    price_known: Option<PriceKnown>,
    /// The auction that sets its prices, all of a day's at once, and the days that it goes by.
    auction: Option<(&'a Schedule, &'a Auction)>,
    /// The series is a site's profile, and `market` its name.
    is_profile: bool,
}

impl<'a> Channel<'a> {
    pub(super) fn new(
        market: &'a str,
        series: &'a Series,
        repeats_for: Option<TimeDelta>,
        bidding: Bidding<'_>,
    ) -> Self {
        let forecasts: &[Forecast] = match repeats_for {
            Some(_) => &[],
            None => &series.forecasts,
        };
        let undated_count = forecasts.partition_point(|(issued_at, _)| issued_at.is_none());
        let (undated, dated) = forecasts.split_at(undated_count);
        // One day more for the part of a day in the reach, and one for the price's own day.
        let repeats = repeats_for.map_or(0, |reach| reach.num_days() + 2);
        let has_model = bidding.model.is_some();
        let is_uncertain = has_model || repeats > 0 || !forecasts.is_empty();
        Self {
            market,
            // A market with a model never shuts. A gap is a lost price, which no one sees coming.
            all_prices: if has_model { &[] } else { &series.prices },
            prices: &series.prices,
            undated,
            dated,
            repeats,
            price_known: is_uncertain.then_some(bidding.price_known),
            auction: None,
            is_profile: false,
        }
    }

    /// The same, for a series of a site's rates. Each that came true is issued as it ends.
    pub(super) fn of_profile(self) -> Self {
        Self {
            is_profile: true,
            ..self
        }
    }

    /// The same, for a market that may be an auction. Its prices are then known once that closes.
    pub(super) fn of_auction(self, auction: Option<(&'a Schedule, &'a Auction)>) -> Self {
        Self { auction, ..self }
    }

    /// The same, for a market whose books are played. Its prices come once they are past.
    pub(super) fn beside_books(self) -> Self {
        Self {
            undated: &[],
            dated: &[],
            repeats: 0,
            price_known: Some(PriceKnown::AtEnd),
            ..self
        }
    }

    /// Queues what is known at `now` to a desk that looks as far as `horizon`.
    ///
    /// A forecast is known from its issue time, or through the horizon if it has none.
    pub(super) fn publish(
        &mut self,
        now: Time,
        horizon: Time,
        queue: &mut VecDeque<MarketMessage>,
    ) {
        for (_, point) in take(&mut self.undated, |(_, point)| point.start < horizon) {
            // Dating a forecast by its own start keeps it from ever counting as stale.
            queue.extend(self.forecast(point.start, point.interval(), point.price));
        }
        for (issued_at, point) in take(&mut self.dated, |(issued_at, _)| *issued_at <= Some(now)) {
            let issued_at = issued_at.unwrap_or(point.start);
            queue.extend(self.forecast(issued_at, point.interval(), point.price));
        }
        for point in self.take_known_prices(now, horizon) {
            let update = if self.is_profile {
                Update::profile(self.market, point.end, point.interval(), point.price)
            } else {
                Update::price(self.market, point.interval(), point.price)
            };
            queue.push_back(MarketMessage::Update(update));
            for days in 1..=self.repeats {
                queue.extend(self.forecast(point.end, days_later(point, days), point.price));
            }
        }
    }

    fn take_known_prices(&mut self, now: Time, horizon: Time) -> &'a [PricePoint] {
        let auction = self.auction;
        match self.price_known {
            Some(known) => take(&mut self.prices, |point| {
                let close = auction.map(|(days, it)| days.session_for(it, point.start).closes_at);
                known.due(point.start, point.end) <= now || close.is_some_and(|close| close < now)
            }),
            None => take(&mut self.prices, |point| point.start < horizon),
        }
    }

    fn forecast(&self, issued_at: Time, interval: Interval, price: f64) -> Option<MarketMessage> {
        // A market that is shut, as at a gas weekend, has nothing to forecast.
        if is_in_gap(self.all_prices, interval) {
            return None;
        }
        let update = if self.is_profile {
            Update::profile(self.market, issued_at, interval, price)
        } else {
            Update::forecast(self.market, issued_at, interval, price)
        };
        Some(MarketMessage::Update(update))
    }
}

/// Whether `interval` lies wholly between two prices.
fn is_in_gap(prices: &[PricePoint], interval: Interval) -> bool {
    let next = prices.partition_point(|point| point.end <= interval.start);
    next > 0
        && prices
            .get(next)
            .is_some_and(|point| point.start >= interval.end)
}

/// Takes items off the front while they are due.
fn take<'a, T>(items: &mut &'a [T], is_due: impl Fn(&T) -> bool) -> &'a [T] {
    let count = items.iter().take_while(|item| is_due(item)).count();
    let (due, rest) = items.split_at(count);
    *items = rest;
    due
}

fn days_later(point: &PricePoint, days: i64) -> Interval {
    let shift = TimeDelta::days(days);
    Interval {
        start: point.start + shift,
        end: point.end + shift,
    }
}
