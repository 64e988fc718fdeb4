//! The messages of the market topic.

use std::sync::Arc;

use cahn_time::{Interval, Length, stamp};
use chrono::TimeDelta;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fields::{Name, Price, Quantity, Stamp, check_year, interval};
use super::json;
use crate::engine::ReplayClock;
use crate::market::{Belief, Book, Content, Level, Scenario, Update};
use crate::rejection::{Rejection, RejectionKind};

const MAX_LEVELS: usize = 200;
const MAX_SCENARIOS: usize = 10_000;
const MAX_STEPS: usize = 200_000;
/// A price that covers more than a few calendar years has a mistyped date.
const LONGEST_PRICE: TimeDelta = TimeDelta::days(5 * 366);

/// A message of the market topic.
#[derive(Clone, Debug, PartialEq)]
pub enum MarketMessage {
    /// A price or a forecast.
    Update(Update),
    /// Time moves, in a replay.
    Clock(ReplayClock),
}

/// A message of the market topic. Unknown fields are ignored.
#[derive(Serialize, JsonSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
#[schemars(title = "Market message")]
pub(super) enum Message {
    Price(PriceMessage),
    Forecast(ForecastMessage),
    Clock(ClockMessage),
}

/// A realised price, or firm bids and asks. It beats any forecast.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct PriceMessage {
    market: Name,
    start: Stamp,
    end: Stamp,
    /// The later issue wins. Without it, the later arrival does.
    #[serde(skip_serializing_if = "Option::is_none")]
    issued_at: Option<Stamp>,
    /// For any quantity, on a side that has no price of its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    price: Option<Price>,
    /// What the store can sell any quantity at.
    #[serde(skip_serializing_if = "Option::is_none")]
    bid: Option<Price>,
    /// What the store can buy any quantity at.
    #[serde(skip_serializing_if = "Option::is_none")]
    ask: Option<Price>,
    /// What the store can sell to, in any order. It takes the place of `bid`.
    #[serde(skip_serializing_if = "Option::is_none")]
    bids: Option<Vec<BookLevel>>,
    /// What the store can buy from, in any order. It takes the place of `ask`.
    #[serde(skip_serializing_if = "Option::is_none")]
    asks: Option<Vec<BookLevel>>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct BookLevel {
    price: Price,
    /// The volume over the whole interval.
    quantity: Quantity,
}

/// Prices for consecutive steps: exactly one of `prices`, `scenarios` and `quantiles`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct ForecastMessage {
    market: Name,
    /// Who made it. Sources are weighted as the market's configuration says.
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<Name>,
    /// Within a source, the later issue wins.
    issued_at: Stamp,
    start: Stamp,
    step: Length,
    #[serde(skip_serializing_if = "Option::is_none")]
    prices: Option<Vec<Price>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scenarios: Option<Vec<WeightedPrices>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    quantiles: Option<Vec<Quantile>>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct WeightedPrices {
    /// Its likelihood relative to the others'.
    weight: Quantity,
    prices: Vec<Price>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Quantile {
    /// The probability of a lower price, from 0 to 1.
    level: f64,
    prices: Vec<Price>,
}

/// Moves time, in a replay. A period is decided once the clock reaches its gate.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct ClockMessage {
    at: Stamp,
    /// An asset with no saved state starts with the first period from here, or else from `at`.
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<Stamp>,
    /// No period or horizon reaches past this.
    #[serde(skip_serializing_if = "Option::is_none")]
    until: Option<Stamp>,
}

/// Reads a message of the market topic.
pub fn decode_market(bytes: &[u8]) -> Result<MarketMessage, Rejection> {
    let bytes = json::checked(bytes)?;
    match &*json::type_of(bytes)? {
        "price" => json::read::<PriceMessage>(bytes)?
            .update()
            .and_then(with_sane_issue),
        "forecast" => json::read::<ForecastMessage>(bytes)?
            .update()
            .and_then(with_sane_issue),
        "clock" => {
            let ClockMessage { at, from, until } = json::read(bytes)?;
            Ok(MarketMessage::Clock(ReplayClock {
                at: at.0,
                from: from.map(|it| it.0),
                until: until.map(|it| it.0),
            }))
        }
        other => Err(json::unknown_type(other, &["price", "forecast", "clock"])),
    }
}

/// An issue time in a mistyped year would outrank every true one after it.
fn with_sane_issue(update: Update) -> Result<MarketMessage, Rejection> {
    let (Content::Price(Interval { start, .. }, _) | Content::Forecast { start, .. }) =
        update.content;
    match update
        .issued_at
        .filter(|&issued_at| issued_at - start > LONGEST_PRICE)
    {
        Some(time) => Err(RejectionKind::OutOfRange.because(format_args!(
            "issued_at: {} is over five years after `start`; check the year",
            stamp(time)
        ))),
        None => Ok(MarketMessage::Update(update)),
    }
}

/// Writes a message of the market topic. A book is written as its middle price: no replay has one.
pub fn encode_market(message: &MarketMessage) -> Vec<u8> {
    let update = match message {
        MarketMessage::Update(update) => update,
        &MarketMessage::Clock(ReplayClock { at, from, until }) => {
            return json::write(&Message::Clock(ClockMessage {
                at: Stamp(at),
                from: from.map(Stamp),
                until: until.map(Stamp),
            }));
        }
    };
    let (market, issued_at) = (Name(update.market.clone()), update.issued_at.map(Stamp));
    let prices = |scenario: &Scenario| scenario.prices.iter().copied().map(Price).collect();
    json::write(&match &update.content {
        Content::Price(interval, belief) => {
            let (start, end, price) = (
                Stamp(interval.start),
                Stamp(interval.end),
                Some(Price(belief.mean())),
            );
            Message::Price(PriceMessage {
                market,
                start,
                end,
                issued_at,
                price,
                bid: None,
                ask: None,
                bids: None,
                asks: None,
            })
        }
        Content::Forecast {
            source,
            start,
            step,
            scenarios,
        } => {
            let weighted = |scenario: &Scenario| WeightedPrices {
                weight: Quantity(scenario.weight),
                prices: prices(scenario),
            };
            Message::Forecast(ForecastMessage {
                market,
                source: source.clone().map(Name),
                issued_at: issued_at.unwrap_or(Stamp(*start)),
                start: Stamp(*start),
                step: Length(*step),
                prices: (scenarios.len() == 1).then(|| prices(&scenarios[0])),
                scenarios: (scenarios.len() != 1).then(|| scenarios.iter().map(weighted).collect()),
                quantiles: None,
            })
        }
    })
}

impl PriceMessage {
    fn update(self) -> Result<Update, Rejection> {
        let interval = interval(self.start, self.end)?;
        if interval.end - interval.start > LONGEST_PRICE {
            return Err(RejectionKind::OutOfRange
                .because("end: the price covers more than five years; check `start` and `end`"));
        }
        let is_book = self.bid.or(self.ask).is_some() || self.bids.is_some() || self.asks.is_some();
        let belief = if is_book {
            let bids = levels("bids", self.bids, self.bid.or(self.price), -1.0)?;
            let asks = levels("asks", self.asks, self.ask.or(self.price), 1.0)?;
            // Buying at the ask now and selling at the bid a period later would print money that no one pays.
            if let Some((bid, ask)) = bids
                .first()
                .zip(asks.first())
                .filter(|(bid, ask)| bid.price > ask.price)
            {
                let (bid, ask) = (bid.price, ask.price);
                return Err(RejectionKind::Implausible.because(format_args!(
                    "the bid {bid} is above the ask {ask}; are they swapped?"
                )));
            }
            Belief::Book(Arc::new(Book {
                bids,
                asks,
                seconds: interval.seconds(),
            }))
        } else {
            let missing = || {
                RejectionKind::Malformed.because(
                    "there is no price; give `price`, `bid` and `ask`, or `bids` and `asks`",
                )
            };
            Belief::Point(self.price.ok_or_else(missing)?.0)
        };
        Ok(Update {
            market: self.market.0,
            issued_at: self.issued_at.map(|it| it.0),
            content: Content::Price(interval, belief),
        })
    }
}

/// One side of a book, sorted by rising `sign × price`.
fn levels(
    field: &str,
    listed: Option<Vec<BookLevel>>,
    single: Option<Price>,
    sign: f64,
) -> Result<Vec<Level>, Rejection> {
    let Some(listed) = listed else {
        return Ok(single
            .map(|it| Level {
                price: it.0,
                quantity: None,
            })
            .into_iter()
            .collect());
    };
    at_most(field, listed.len(), MAX_LEVELS, "levels")?;
    let sized = listed.iter().filter(|level| level.quantity.0 > 0.0);
    let mut levels: Vec<_> = sized
        .map(|level| Level {
            price: level.price.0,
            quantity: Some(level.quantity.0),
        })
        .collect();
    levels.sort_by(|a, b| (sign * a.price).total_cmp(&(sign * b.price)));
    Ok(levels)
}

impl ForecastMessage {
    fn update(self) -> Result<Update, Rejection> {
        let plain =
            |prices: Vec<Price>| prices.into_iter().map(|price| price.0).collect::<Vec<_>>();
        let is_quantiles = self.quantiles.is_some();
        let (field, rows): (_, Vec<_>) = match (self.prices, self.scenarios, self.quantiles) {
            (Some(prices), None, None) => ("prices", vec![(1.0, plain(prices))]),
            (None, Some(rows), None) => (
                "scenarios",
                rows.into_iter()
                    .map(|row| (row.weight.0, plain(row.prices)))
                    .collect(),
            ),
            (None, None, Some(rows)) => (
                "quantiles",
                rows.into_iter()
                    .map(|row| (row.level, plain(row.prices)))
                    .collect(),
            ),
            _ => {
                return Err(RejectionKind::Malformed
                    .because("give exactly one of `prices`, `scenarios` and `quantiles`"));
            }
        };
        let steps = rows.first().map_or(0, |(_, prices)| prices.len());
        at_most(field, rows.len(), MAX_SCENARIOS, field)?;
        at_most(field, steps, MAX_STEPS, "steps")?;
        if steps == 0 || rows.iter().any(|(_, prices)| prices.len() != steps) {
            return Err(RejectionKind::Malformed.because(format_args!(
                "{field}: give at least one price, and as many in every list"
            )));
        }
        if let Some((level, _)) = rows
            .iter()
            .find(|(level, _)| is_quantiles && !(0.0..=1.0).contains(level))
        {
            return Err(RejectionKind::OutOfRange.because(format_args!(
                "quantiles: level {level:?} is out of range; use 0 to 1, as in 0.9"
            )));
        }
        let mut scenarios = if is_quantiles {
            Scenario::from_quantiles(rows)
        } else {
            rows.into_iter()
                .map(|(weight, prices)| Scenario { weight, prices })
                .collect()
        };
        scenarios.retain(|scenario| scenario.weight > 0.0);
        if scenarios.is_empty() {
            return Err(RejectionKind::OutOfRange
                .because("scenarios: every weight is 0; give at least one above 0"));
        }
        let (start, step) = (self.start.0, self.step.0);
        let end = step
            .checked_mul(steps as i32)
            .and_then(|length| start.checked_add_signed(length));
        if step.num_milliseconds() == 0 || end.is_none_or(|end| check_year(end).is_err()) {
            let fault = format!(
                "step: {steps} steps of {} are out of range; use at least 1ms, and end before 2100",
                self.step
            );
            return Err(RejectionKind::OutOfRange.because(fault));
        }
        let content = Content::Forecast {
            source: self.source.map(|it| it.0),
            start,
            step,
            scenarios,
        };
        Ok(Update {
            market: self.market.0,
            issued_at: Some(self.issued_at.0),
            content,
        })
    }
}

fn at_most(field: &str, count: usize, limit: usize, what: &str) -> Result<(), Rejection> {
    if count <= limit {
        return Ok(());
    }
    Err(RejectionKind::TooLarge.because(format_args!(
        "{field}: {count} {what} are past the limit of {limit}; send fewer"
    )))
}
