//! What has been filled for periods that are not yet decided. A desk that trades on every change
//! of the book has thousands of fills a day, so only their totals are kept.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};
use serde::{Deserialize, Serialize};

use crate::asset::{Notice, NoticeKind};
use crate::engine::ledger::Traded;
use crate::rejection::{Rejection, RejectionKind};

/// Each takes about 150 bytes of the saved state. Two days of quarter-hours, on both sides of
/// five markets, come to 1,920.
pub(super) const MAX_HOLDINGS: usize = 2_000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Holdings(Vec<Holding>);

/// The fills of one vendor, side and time of delivery.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Holding {
    pub vendor: Arc<str>,
    pub side: Side,
    #[serde(flatten)]
    pub interval: Interval,
    #[serde(flatten)]
    pub traded: Traded,
}

impl Holdings {
    pub(super) fn iter(&self) -> impl Iterator<Item = &Holding> {
        self.0.iter()
    }

    pub(super) fn add(&mut self, new: Holding) {
        match self.0.iter_mut().find(|held| held.is_like(&new)) {
            Some(held) => held.traded.add(new.traded),
            None => self.0.push(new),
        }
    }

    /// Refuses a new product once they are at their limit. The fill of a known order is not asked,
    /// since orders have a limit of their own.
    pub(super) fn check_room_for(&self, new: &Holding) -> Result<(), Rejection> {
        if self.0.len() < MAX_HOLDINGS || self.iter().any(|held| held.is_like(new)) {
            return Ok(());
        }
        Err(RejectionKind::TooLarge.because(format_args!(
            "the asset holds fills for {MAX_HOLDINGS} products ahead, which is its limit; send a \
             `position` for a longer interval, or send this nearer the time"
        )))
    }

    /// Forgets those that have been delivered by `time`.
    pub(super) fn forget_before(&mut self, time: Time) {
        self.0.retain(|held| held.interval.end > time);
    }
}

impl Holding {
    /// As a desk would have sent it.
    pub(super) fn to_notice(&self) -> Notice {
        Notice {
            id: "filled".into(),
            interval: self.interval,
            kind: NoticeKind::Position {
                vendor: self.vendor.to_string(),
                side: self.side,
                quantity: self.traded.quantity,
                price: self.traded.value / self.traded.quantity,
            },
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        self.interval == other.interval && self.side == other.side && self.vendor == other.vendor
    }
}
