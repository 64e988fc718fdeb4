//! Messages of both input topics, in the order in which they are to be played.

use crate::engine::{AssetEvent, ReplayClock};
use crate::rejection::Rejection;
use crate::wire::{self, MarketMessage};

/// One message of a recording.
#[derive(Clone, Debug, PartialEq)]
pub struct Recorded {
    /// Where it stands in its file, from 1. A refusal is reported with this.
    pub line: usize,
    /// What it says.
    pub message: Message,
}

/// A message of either input topic.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Message {
    /// One of the market topic.
    Market(MarketMessage),
    /// One of the assets topic, with the name of its asset.
    Asset(String, AssetEvent),
}

impl Message {
    /// Reads a message of either topic. No `type` belongs to both.
    pub fn decode(bytes: &[u8]) -> Result<Self, Rejection> {
        if wire::is_for_market_topic(bytes)? {
            return wire::decode_market(bytes).map(Self::Market);
        }
        let (asset, event) = wire::decode_asset(bytes)?;
        Ok(Self::Asset(asset, event))
    }

    /// The time that it sets, if it is a clock message.
    pub fn clock(&self) -> Option<ReplayClock> {
        match self {
            Self::Market(MarketMessage::Clock(clock)) => Some(*clock),
            _ => None,
        }
    }

    /// What it says of the asset called `name`.
    pub(crate) fn event_for(&self, name: &str) -> Option<&AssetEvent> {
        match self {
            Self::Asset(asset, event) if asset == name => Some(event),
            _ => None,
        }
    }

    /// A warning of a field whose name looks misspelt.
    pub fn doubt(&self) -> Option<&str> {
        match self {
            Self::Market(MarketMessage::Update(update)) => update.doubt.as_deref(),
            Self::Asset(_, AssetEvent::Doubted(_, doubt)) => Some(doubt),
            _ => None,
        }
    }
}
