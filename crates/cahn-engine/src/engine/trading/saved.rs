//! The part of an asset's saved state that trading ahead adds.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use cahn_text::{amount, quoted};
use cahn_time::{Time, stamp};
use serde::{Deserialize, Serialize};

use super::depth::UsedDepth;
use super::holdings::{Holding, Holdings};
use super::order::{OpenOrder, Order};
use super::order_log::OrderLog;
use crate::asset::Notice;
use crate::engine::decision::WarningCode;
use crate::engine::ledger::{Fingerprint, is_sane};
use crate::engine::state::AssetState;

/// It stays empty for an asset that does not trade ahead.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::engine) struct TradingState {
    pub(in crate::engine) orders: OrderLog,
    pub(super) holdings: Holdings,
    pub(super) used_depth: UsedDepth,
    /// Of the latest fills, oldest first, so that a repeat is recognised.
    pub(super) fingerprints: VecDeque<Fingerprint>,
    /// By vendor: every auction that closes by this time has been bid in, or passed over.
    pub(in crate::engine) auctions_done: BTreeMap<Arc<str>, Time>,
    /// As [`AssetState::end_value`], for the order books. A value that moved with them would
    /// make every move look like a gain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) end_value: Option<(Time, f64)>,
    /// How much of the positions the last solve found no way to deliver or undo.
    pub(in crate::engine) undeliverable: f64,
}

impl TradingState {
    pub(in crate::engine) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether its times are ones that arithmetic cannot overflow from.
    pub(in crate::engine) fn is_sound(&self) -> bool {
        let held = self.holdings.iter().map(|holding| holding.interval);
        let ordered = self.orders.open().iter().map(|it| it.order.interval());
        let mut intervals = held.chain(ordered);
        intervals.all(|it| it.start < it.end && is_sane(it.start) && is_sane(it.end))
            && self.auctions_done.values().all(|&time| is_sane(time))
    }

    /// The fills as positions, for an asset whose configuration no longer trades ahead.
    pub(in crate::engine) fn holdings_as_notices(&self) -> impl Iterator<Item = Notice> {
        self.holdings.iter().map(Holding::to_notice)
    }

    /// Moves on to the period at `next_start`. The ledger's periods begin at `oldest`.
    pub(in crate::engine) fn advance(&mut self, next_start: Time, oldest: Time) {
        self.holdings.forget_before(next_start);
        self.used_depth.forget_before(next_start);
        self.orders.forget_before(oldest);
    }
}

impl AssetState {
    /// The orders that are not yet filled, withdrawn or expired, oldest first.
    pub fn open_orders(&self) -> &[OpenOrder] {
        self.trading.orders.open()
    }

    /// The quantity of its positions that the last solve found no way to deliver or to trade back.
    pub fn undeliverable(&self) -> f64 {
        self.trading.undeliverable
    }

    /// Closes the open orders that `is_over` picks, and warns that no one answered for them.
    /// Returns whether there were any.
    pub(in crate::engine) fn give_up_orders(&mut self, is_over: impl Fn(&Order) -> bool) -> bool {
        let closed = self.trading.orders.close_where(is_over);
        for open in &closed {
            self.trading.used_depth.fail(&open.order);
            self.has_unsaved_changes.0 = true;
            // No one need answer for a step of a curve that was not meant to clear.
            if open.is_expected {
                let short = open.remaining();
                let message = format!(
                    "the order {} to {} at {} had no answer for {}, which counts as not filled",
                    quoted(&open.order.id),
                    open.order.side,
                    stamp(open.order.start),
                    amount(short)
                );
                self.warn(WarningCode::OrderExpired.short_by(short, message));
            }
        }
        !closed.is_empty()
    }
}
