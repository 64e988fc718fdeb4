//! Messages and saved state as bytes. Everything that comes in is checked here, before the core
//! sees it.

mod asset;
mod book_order;
mod fields;
mod forecast;
mod json;
mod market;
mod near_miss;
mod price;
mod profile;
#[cfg(test)]
mod tests;

pub use asset::decode_asset;
pub use market::{MarketMessage, decode_market, encode_market};
use schemars::{JsonSchema, Schema, schema_for};
use serde::{Deserialize, Serialize};

use crate::engine::{AssetState, Decision, Order, Trades, WarningCode};
use crate::rejection::{Rejection, RejectionKind};

const DECISION_VERSION: u64 = 1;
const ORDER_VERSION: u64 = 1;
const FIRST_STATE_VERSION: u64 = 1;
/// Version 2 adds orders and what they have filled.
const STATE_VERSION: u64 = 2;
/// Brokers and clients take 1,000,000 bytes by default.
const MAX_DECISION_BYTES: usize = 900_000;
/// How many items of each list an oversized decision keeps.
const SHORT_LIST: usize = 500;

/// The decision for one asset and period.
#[derive(Serialize, JsonSchema)]
#[schemars(title = "Decision")]
struct DecisionMessage<'a> {
    /// The format's version. Fields are added without changing it.
    version: u64,
    #[serde(flatten)]
    decision: &'a Decision,
}

/// A limit order to send to a market.
#[derive(Serialize, JsonSchema)]
#[schemars(title = "Order")]
struct OrderMessage<'a> {
    /// The format's version. Fields are added without changing it.
    version: u64,
    #[serde(flatten)]
    order: &'a Order,
}

#[derive(Serialize, Deserialize)]
struct Saved<T> {
    version: u64,
    asset: T,
}

type MakeSchema = fn() -> Schema;

/// The JSON Schema of each topic's messages, by the topic's name.
pub const SCHEMAS: [(&str, MakeSchema); 4] = [
    ("market", || schema_for!(market::Message)),
    ("assets", || schema_for!(asset::Message)),
    ("decisions", || schema_for!(DecisionMessage<'_>)),
    ("orders", || schema_for!(OrderMessage<'_>)),
];

/// Whether a message's `type` is one of the market topic's, and not one of the assets topic's.
pub(crate) fn is_for_market_topic(bytes: &[u8]) -> Result<bool, Rejection> {
    let head: near_miss::Head<'_> = json::read(json::checked(bytes)?)?;
    let is_for_markets = market::TYPES.contains(&&*head.kind);
    if is_for_markets || asset::TYPES.contains(&&*head.kind) {
        return Ok(is_for_markets);
    }
    let types = [&market::TYPES[..], &asset::TYPES].concat();
    Err(json::unknown_type(&head.kind, &types))
}

/// A decision as it is published. One that would not fit in a Kafka message loses its inputs and
/// most of its plan.
pub fn encode_decision(decision: &Decision) -> Vec<u8> {
    let bytes = write_decision(decision);
    if bytes.len() <= MAX_DECISION_BYTES {
        return bytes;
    }
    write_decision(&shortened(decision, bytes.len()))
}

fn write_decision(decision: &Decision) -> Vec<u8> {
    json::write(&DecisionMessage {
        version: DECISION_VERSION,
        decision,
    })
}

fn shortened(decision: &Decision, full_size: usize) -> Decision {
    let mut short = decision.clone();
    short.inputs = None;
    if let Some(policy) = &mut short.policy {
        policy.inputs = None;
    }
    short.sources.truncate(SHORT_LIST);
    short.plan.truncate(SHORT_LIST);
    for period in &mut short.plan {
        period.trades = Trades::default();
    }
    let mut conditions = 0;
    short.pending.retain(|pending| {
        conditions += pending.any_of.len();
        conditions <= 2 * SHORT_LIST
    });
    let message = format!(
        "the decision came to {full_size} bytes, so its inputs are left out and its lists cut short"
    );
    let warning = WarningCode::DetailsOmitted.with(message);
    short.warnings.push(warning);
    short
}

/// Reads a published decision.
pub fn decode_decision(bytes: &[u8]) -> Result<Decision, Rejection> {
    let bytes = json::checked(bytes)?;
    check_version(bytes, "decision", DECISION_VERSION)?;
    let decision: Decision = json::read(bytes)?;
    if let Some(inputs) = &decision.inputs {
        fields::check_year(inputs.start)
            .map_err(|fault| RejectionKind::OutOfRange.because(fault))?;
    }
    Ok(decision)
}

/// An order as it is published.
pub fn encode_order(order: &Order) -> Vec<u8> {
    json::write(&OrderMessage {
        version: ORDER_VERSION,
        order,
    })
}

/// Reads a published order.
pub fn decode_order(bytes: &[u8]) -> Result<Order, Rejection> {
    let bytes = json::checked(bytes)?;
    check_version(bytes, "order", ORDER_VERSION)?;
    json::read(bytes)
}

/// An asset's state as it is saved. It has the lowest version that can hold it, so that an
/// earlier release opens it if it can, and refuses it if it would lose a position.
pub fn encode_state(state: &AssetState) -> Vec<u8> {
    let version = if state.has_traded_ahead() {
        STATE_VERSION
    } else {
        FIRST_STATE_VERSION
    };
    json::write(&Saved {
        version,
        asset: state,
    })
}

/// Reads the state that this release, or any earlier one, saved.
pub fn decode_state(bytes: &[u8]) -> Result<AssetState, Rejection> {
    check_version(bytes, "saved state", STATE_VERSION)?;
    let state = json::read::<Saved<AssetState>>(bytes)?.asset;
    if !state.is_sound() {
        return Err(RejectionKind::Malformed.because("its periods do not follow one another"));
    }
    Ok(state)
}

fn check_version(bytes: &[u8], what: &str, newest: u64) -> Result<(), Rejection> {
    #[derive(Deserialize)]
    struct Head {
        version: u64,
    }
    let Head { version } = json::read(bytes)?;
    if version <= newest {
        return Ok(());
    }
    Err(RejectionKind::OutOfRange.because(format_args!(
        "the {what} has version {version}, which is newer than this Cahn reads ({newest})"
    )))
}
