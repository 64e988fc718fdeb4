//! One market's series, let out as it would have become known.

use std::collections::VecDeque;

use cahn_time::{Interval, PricePoint, Series, Time};
use chrono::TimeDelta;

use crate::market::Update;
use crate::wire::MarketMessage;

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
    has_forecast: bool,
}

impl<'a> Channel<'a> {
    pub(super) fn new(market: &'a str, series: &'a Series, repeats_for: Option<TimeDelta>) -> Self {
        let forecasts = if repeats_for.is_some() {
            &[][..]
        } else {
            &series.forecasts
        };
        let (undated, dated) =
            forecasts.split_at(forecasts.partition_point(|(issued_at, _)| issued_at.is_none()));
        let repeats = repeats_for.map_or(0, |reach| reach.num_days() + 2);
        Self {
            market,
            all_prices: &series.prices,
            prices: &series.prices,
            undated,
            dated,
            repeats,
            has_forecast: repeats > 0 || !forecasts.is_empty(),
        }
    }

    /// Queues what is known at `now` to a desk that looks as far as `horizon`.
    ///
    /// With a forecast, a price is known once its interval has ended. With none, prices are known through the horizon.
    /// A forecast is known from its issue time, or through the horizon if it has none.
    pub(super) fn publish(
        &mut self,
        now: Time,
        horizon: Time,
        queue: &mut VecDeque<MarketMessage>,
    ) {
        let Self {
            market,
            all_prices,
            has_forecast,
            ..
        } = *self;
        // A market that is shut, as at a gas weekend, has nothing to forecast.
        let forecast = |issued_at, interval, price| {
            (!is_in_gap(all_prices, interval)).then(|| {
                MarketMessage::Update(Update::forecast(market, issued_at, interval, price))
            })
        };
        let undated = take(&mut self.undated, |(_, point)| point.start < horizon);
        for (issued_at, point) in undated
            .iter()
            .chain(take(&mut self.dated, |(issued_at, _)| {
                *issued_at <= Some(now)
            }))
        {
            // Dating a forecast by its own start keeps it from ever counting as stale.
            queue.extend(forecast(
                issued_at.unwrap_or(point.start),
                interval(point, 0),
                point.price,
            ));
        }
        for point in take(&mut self.prices, |point| {
            if has_forecast {
                point.end <= now
            } else {
                point.start < horizon
            }
        }) {
            queue.push_back(MarketMessage::Update(Update::price(
                market,
                interval(point, 0),
                point.price,
            )));
            queue.extend(
                (1..=self.repeats)
                    .filter_map(|days| forecast(point.end, interval(point, days), point.price)),
            );
        }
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
    let due;
    (due, *items) = items.split_at(items.iter().take_while(|item| is_due(item)).count());
    due
}

fn interval(point: &PricePoint, days_later: i64) -> Interval {
    let shift = TimeDelta::days(days_later);
    Interval {
        start: point.start + shift,
        end: point.end + shift,
    }
}
