//! Everything that an engine can be told.

use cahn_solver::problem::Side;
use cahn_time::Time;
use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::asset::Notice;

/// News for one asset. Prices go to the [`Markets`](crate::Markets), which all assets share.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Time has moved.
    Clock(Clock),
    /// The desk has said something.
    Asset(AssetEvent),
}

/// The time, and what kind of time it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// Real time. A period that has started can no longer be traded.
    Wall(Time),
    /// Replayed time, in which nothing is ever too late.
    Replay(ReplayClock),
}

/// The time in a replay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReplayClock {
    /// The time.
    pub at: Time,
    /// An asset with no state starts with the first period from here, or else from `at`.
    pub from: Option<Time>,
    /// No period or horizon reaches past this.
    pub until: Option<Time>,
}

/// A message from the desk, as [`wire::decode_asset`](crate::wire::decode_asset) reads it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum AssetEvent {
    /// The stock was measured.
    Stock(StockReading),
    /// Part or all of a period's trade was done.
    Fill(Fill),
    /// Something holds over an interval. A position with an empty interval is for the period in
    /// which it lies.
    Notice(Notice),
    /// The notice with this id no longer holds.
    Cancel(String),
    /// Trading stops or goes on, from the first period at or after `at`.
    Switch {
        /// Without it, from the next decision.
        at: Option<Time>,
        /// Whether it stops.
        is_paused: bool,
    },
    /// An event whose message has a field that looks misspelt. It counts all the same, and the
    /// next decision has this text as a warning.
    Doubted(Box<AssetEvent>, String),
}

/// A measurement of the stock.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct StockReading {
    /// When it was taken.
    pub at: Time,
    /// What it showed.
    pub stock: f64,
}

/// A trade that was done.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fill {
    /// A repeat of it changes nothing.
    pub id: String,
    /// A time in the period.
    pub start: Time,
    /// Whether the store bought or sold.
    pub side: Side,
    /// The counterparty.
    pub vendor: String,
    /// The quantity, which may be 0.
    pub quantity: f64,
    /// The price per unit.
    pub price: f64,
    /// The end of delivery, if that is more than one period.
    pub end: Option<Time>,
    /// The id of the order that it fills.
    pub order: Option<String>,
    /// No more of its order will be filled.
    pub is_final: bool,
}

impl Fill {
    /// Whether it says that no more of its order will be filled.
    pub(super) fn closes_its_order(&self) -> bool {
        self.is_final || self.quantity == 0.0
    }
}

impl AssetEvent {
    /// The event itself, without any doubt about its message.
    pub(crate) fn content(&self) -> &Self {
        match self {
            Self::Doubted(event, _) => event.content(),
            event => event,
        }
    }
}

impl Clock {
    pub(super) fn now(self) -> Time {
        match self {
            Self::Wall(now) | Self::Replay(ReplayClock { at: now, .. }) => now,
        }
    }

    pub(super) fn until(self) -> Option<Time> {
        match self {
            Self::Wall(_) => None,
            Self::Replay(clock) => clock.until,
        }
    }

    /// The earliest that a new asset's first period may start.
    pub(super) fn first_start(self, gate: TimeDelta) -> Time {
        match self {
            Self::Wall(now) => now + gate,
            Self::Replay(clock) => clock.from.unwrap_or(clock.at),
        }
    }
}
