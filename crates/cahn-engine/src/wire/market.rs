//! The messages of the market topic.

use cahn_time::stamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::book_order::BookOrderMessage;
use super::fields::Stamp;
use super::forecast::ForecastMessage;
use super::json;
use super::near_miss::{Head, Reader};
use super::price::{LONGEST_PRICE, PriceMessage};
use super::profile::ProfileMessage;
use crate::engine::ReplayClock;
use crate::market::{Content, Update};
use crate::rejection::{Rejection, RejectionKind};

pub(super) const TYPES: [&str; 5] = ["price", "book_order", "forecast", "profile", "clock"];

/// A message of the market topic.
#[derive(Clone, Debug, PartialEq)]
pub enum MarketMessage {
    /// A price, a forecast or a profile.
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
    BookOrder(BookOrderMessage),
    Forecast(ForecastMessage),
    Profile(ProfileMessage),
    Clock(ClockMessage),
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
    let head: Head<'_> = json::read(bytes)?;
    let mut reader = Reader::new(bytes);
    let mut update = match &*head.kind {
        "price" => reader.read::<PriceMessage>()?.into_update()?,
        "book_order" => reader.read::<BookOrderMessage>()?.into_update()?,
        "forecast" => reader.read::<ForecastMessage>()?.into_update()?,
        "profile" => reader.read::<ProfileMessage>()?.into_update()?,
        "clock" => return Ok(MarketMessage::Clock(reader.read::<ClockMessage>()?.into())),
        other => return Err(json::unknown_type(other, &TYPES)),
    };
    check_issue_time(&update)?;
    update.doubt = reader.near_miss(&head.kind, &head.keys);
    Ok(MarketMessage::Update(update))
}

/// Writes a message of the market topic.
pub fn encode_market(message: &MarketMessage) -> Vec<u8> {
    let update = match message {
        MarketMessage::Update(update) => update,
        MarketMessage::Clock(clock) => return json::write(&Message::Clock((*clock).into())),
    };
    json::write(&match &update.content {
        Content::Price(interval, belief) => {
            Message::Price(PriceMessage::new(update, *interval, belief))
        }
        Content::BookOrder(interval, order) => {
            Message::BookOrder(BookOrderMessage::new(update, *interval, order))
        }
        Content::Profile(rates) => Message::Profile(ProfileMessage::new(update, rates)),
        Content::Forecast {
            source,
            start,
            step,
            scenarios,
        } => {
            let source = source.as_deref();
            Message::Forecast(ForecastMessage::new(
                update, source, *start, *step, scenarios,
            ))
        }
    })
}

/// An issue time in a mistyped year would outrank every true one after it.
fn check_issue_time(update: &Update) -> Result<(), Rejection> {
    match update.issued_at {
        Some(time) if time - update.interval().start > LONGEST_PRICE => {
            Err(RejectionKind::OutOfRange.because(format_args!(
                "issued_at: {} is over five years after `start`; check the year",
                stamp(time)
            )))
        }
        _ => Ok(()),
    }
}

impl From<ClockMessage> for ReplayClock {
    fn from(message: ClockMessage) -> Self {
        Self {
            at: message.at.0,
            from: message.from.map(|from| from.0),
            until: message.until.map(|until| until.0),
        }
    }
}

impl From<ReplayClock> for ClockMessage {
    fn from(clock: ReplayClock) -> Self {
        Self {
            at: Stamp(clock.at),
            from: clock.from.map(Stamp),
            until: clock.until.map(Stamp),
        }
    }
}
