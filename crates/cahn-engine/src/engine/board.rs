//! The desk's standing word: notices, and whether trading is paused.

use cahn_text::quoted;
use cahn_time::{Interval, Time, stamp};
use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::asset::{Notice, NoticeKind, Schedule};
use crate::rejection::{Rejection, RejectionKind};

/// The room for notices in the saved state, which is one Kafka message. It holds 2,000 with ids of 20 bytes.
const NOTICE_BYTES: usize = 520_000;
const MAX_SWITCHES: usize = 200;
/// Longer than any horizon.
const ENDLESS_PAUSE: TimeDelta = TimeDelta::days(21 * 366);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Board {
    /// In order of arrival. They stay as long as the ledger's periods do, so that a late repeat is recognised.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notices: Vec<Notice>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    cancelled: Vec<Notice>,
    is_paused: bool,
    /// The time on the latest pause or resume that is in force.
    #[serde(skip_serializing_if = "Option::is_none")]
    switched_at: Option<Time>,
    /// Pauses and resumes still to come, by time.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    switches: Vec<(Time, bool)>,
}

impl Board {
    pub(super) fn is_paused(&self) -> bool {
        self.is_paused
    }

    /// The notices that reach past `start`.
    pub(super) fn notices_after(&self, start: Time) -> Vec<Notice> {
        self.notices
            .iter()
            .filter(|notice| notice.interval.end > start)
            .cloned()
            .collect()
    }

    /// The pauses still to come, in whole periods.
    pub(super) fn pauses(&self, schedule: &Schedule) -> impl Iterator<Item = Notice> {
        let pauses = self
            .switches
            .iter()
            .enumerate()
            .filter(|(_, switch)| switch.1);
        pauses.map(|(index, &(start, _))| {
            let end = self
                .switches
                .get(index + 1)
                .map_or(start + ENDLESS_PAUSE, |next| next.0);
            Notice::pause(Interval {
                start: schedule.edge_from(start),
                end: schedule.edge_from(end),
            })
        })
    }

    pub(super) fn position(&self, id: &str) -> Option<&Notice> {
        self.notices
            .iter()
            .find(|notice| notice.id == id && matches!(notice.kind, NoticeKind::Position { .. }))
    }

    /// Adds a notice, or replaces the one with its id. Periods before `next_start` are decided.
    pub(super) fn post(
        &mut self,
        notice: Notice,
        next_start: Option<Time>,
    ) -> Result<(), Rejection> {
        if self.notices.contains(&notice) {
            return Ok(());
        }
        let held = self.notices.iter().position(|held| held.id == notice.id);
        if let Some(held) = held.filter(|&held| !is_same_kind(&self.notices[held], &notice)) {
            let id = quoted(&self.notices[held].id);
            return Err(RejectionKind::Conflict.because(format_args!(
                "id: {id} names a notice of another type; use a new id"
            )));
        }
        // A known notice may reach into the past: that is how an outage ends early.
        if let Some(next) = next_start.filter(|_| held.is_none()) {
            check_not_late(&notice, next)?;
        }
        let freed = held.map_or(0, |held| saved_bytes(&self.notices[held]));
        if self
            .notices
            .iter()
            .chain(&self.cancelled)
            .chain([&notice])
            .map(saved_bytes)
            .sum::<usize>()
            - freed
            > NOTICE_BYTES
        {
            let count = self.notices.len() + self.cancelled.len();
            return Err(RejectionKind::TooLarge.because(format_args!(
                "the asset holds {count} notices, which is its limit; net its positions, or send them nearer the time"
            )));
        }
        self.notices.retain(|held| held.id != notice.id);
        self.cancelled.retain(|cancelled| cancelled.id != notice.id);
        self.notices.push(notice);
        Ok(())
    }

    pub(super) fn cancel(&mut self, id: &str) -> Result<(), Rejection> {
        if let Some(held) = self.notices.iter().position(|notice| notice.id == id) {
            self.cancelled.push(self.notices.remove(held));
        } else if !self.cancelled.iter().any(|notice| notice.id == id) {
            return Err(RejectionKind::UnknownName.because(format_args!(
                "id: no notice is called {}; check the id",
                quoted(id)
            )));
        }
        Ok(())
    }

    /// Of two with a time, the later wins, in whatever order they arrive.
    pub(super) fn switch(
        &mut self,
        at: Option<Time>,
        is_paused: bool,
        next_start: Option<Time>,
    ) -> Result<(), Rejection> {
        match at {
            None => {
                // So that a repeat of the last one with a time does not undo it.
                self.switched_at = self.switched_at.map(|at| at + TimeDelta::nanoseconds(1));
                self.is_paused = is_paused;
            }
            Some(at) if next_start.is_some_and(|next| at <= next) => self.switch_now(at, is_paused),
            Some(at) => match self.switches.binary_search_by_key(&at, |switch| switch.0) {
                Ok(index) => self.switches[index].1 = is_paused,
                Err(index) if self.switches.len() < MAX_SWITCHES => {
                    self.switches.insert(index, (at, is_paused))
                }
                Err(_) => {
                    let fault = format!(
                        "{MAX_SWITCHES} pauses and resumes are waiting, which is the limit; send it later"
                    );
                    return Err(RejectionKind::TooLarge.because(fault));
                }
            },
        }
        Ok(())
    }

    /// Moves on to the period at `next_start`, and forgets the notices that ended by `oldest`.
    pub(super) fn advance(&mut self, next_start: Time, oldest: Time) {
        self.notices.retain(|notice| notice.interval.end > oldest);
        self.cancelled.retain(|notice| notice.interval.end > oldest);
        let due = self
            .switches
            .partition_point(|switch| switch.0 <= next_start);
        let latest = self.switches.drain(..due).next_back();
        if let Some((at, is_paused)) = latest {
            self.switch_now(at, is_paused);
        }
    }

    fn switch_now(&mut self, at: Time, is_paused: bool) {
        if self.switched_at <= Some(at) {
            (self.switched_at, self.is_paused) = (Some(at), is_paused);
        }
    }
}

/// A limit that comes late still holds from now on. A position cannot, since part of it would never be booked.
fn check_not_late(notice: &Notice, next_start: Time) -> Result<(), Rejection> {
    let Interval { start, end } = notice.interval;
    let next = stamp(next_start);
    match notice.kind {
        NoticeKind::Position { .. } if start < next_start => Err(RejectionKind::TooLate.because(format_args!(
            "start: the periods before {next} are already decided; send a `fill` for each, and a position for the rest"
        ))),
        _ if end <= next_start => Err(RejectionKind::TooLate
            .because(format_args!("it ends at {}, and the periods before {next} are already decided", stamp(end)))),
        _ => Ok(()),
    }
}

fn is_same_kind(a: &Notice, b: &Notice) -> bool {
    std::mem::discriminant(&a.kind) == std::mem::discriminant(&b.kind)
}

/// At most this much, were every byte of its names escaped.
fn saved_bytes(notice: &Notice) -> usize {
    let vendor = match &notice.kind {
        NoticeKind::Position { vendor, .. }
        | NoticeKind::Derating {
            vendor: Some(vendor),
            ..
        } => vendor.len(),
        _ => 0,
    };
    200 + 2 * (notice.id.len() + vendor)
}
