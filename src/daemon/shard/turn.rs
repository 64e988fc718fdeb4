//! What passes between the shard's thread and an asset's turn on the pool.

use std::sync::Arc;

use cahn_engine::{AssetEvent, Markets};
use cahn_time::Time;

use crate::daemon::clock::Stopwatch;
use crate::daemon::kafka::{Offsets, Outgoing};
use crate::daemon::market::Tick;
use crate::daemon::metrics::Tally;
use crate::daemon::rejected::{Origin, Rejected};

/// What a turn is given.
pub(super) struct Turn {
    pub(super) events: Vec<ReceivedEvent>,
    /// The asset topic's offsets just after `events`.
    pub(super) read_to: Offsets,
    pub(super) task: Task,
}

/// A message from the desk.
pub(super) struct ReceivedEvent {
    pub(super) origin: Origin,
    pub(super) event: AssetEvent,
}

/// What a turn does once it has taken in its events.
pub(super) enum Task {
    /// Nothing more.
    Listen,
    /// Whatever is due by the wall clock.
    DecideLive(Arc<Markets>),
    /// The orders that are due by the wall clock. The stopwatch began as the turn was handed out.
    OrderLive(Arc<Markets>, Stopwatch),
    /// Whatever each tick calls for.
    DecideReplayed(Arc<[Tick]>),
}

impl Task {
    pub(super) fn may_decide(&self) -> bool {
        matches!(self, Self::DecideLive(_) | Self::DecideReplayed(_))
    }

    pub(super) fn is_for_orders(&self) -> bool {
        matches!(self, Self::OrderLive(..))
    }
}

/// What a turn leaves to commit, and to report once that is done.
#[derive(Default)]
pub(super) struct Output {
    pub(super) messages: Vec<Outgoing>,
    pub(super) bytes: usize,
    /// After this, a decision among the messages is too late to trade.
    pub(super) deadline: Option<Time>,
    pub(super) tally: Tally,
    pub(super) rejected: Vec<Rejected>,
    /// The turn ended at a limit, with more perhaps due.
    pub(super) is_cut_short: bool,
}

impl Output {
    pub(super) fn push(&mut self, message: Outgoing) {
        self.bytes += message.value.len();
        self.messages.push(message);
    }
}
