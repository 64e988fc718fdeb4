//! What the desk has asked of the periods ahead: its notices, and whether trading is paused.

use std::mem::discriminant;

use cahn_text::quoted;
use cahn_time::{Interval, Time, stamp};
use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::asset::{Notice, NoticeKind, Schedule};
use crate::rejection::{Rejection, RejectionKind};

/// The room for notices in the saved state, which is one Kafka message. It holds 2,000 with ids
/// of 20 bytes.
const NOTICE_BYTES: usize = 520_000;
/// The most that a saved notice takes, apart from its id and its vendor's name.
const BYTES_BESIDE_NAMES: usize = 200;
const MAX_SWITCHES: usize = 200;
/// Longer than any horizon.
const ENDLESS_PAUSE: TimeDelta = TimeDelta::days(21 * 366);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Instructions {
    /// In order of arrival. They stay as long as the ledger's periods do, so that a late repeat
    /// is recognised.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notices: Vec<Notice>,
    /// Kept for as long, so that a repeated `cancel` is no error.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    cancelled: Vec<Notice>,
    is_paused: bool,
    /// The time on the latest pause or resume that is in force.
    #[serde(skip_serializing_if = "Option::is_none")]
    switched_at: Option<Time>,
    /// Pauses and resumes still to come, by time.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    switches: Vec<Switch>,
}

/// A pause or a resume. It is saved as a pair.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "(Time, bool)", into = "(Time, bool)")]
struct Switch {
    at: Time,
    is_paused: bool,
}

impl Instructions {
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

    /// The pauses still to come, in whole periods. Each lasts until the next switch.
    pub(super) fn pauses(&self, schedule: &Schedule) -> Vec<Notice> {
        let mut pauses = Vec::new();
        for (index, switch) in self.switches.iter().enumerate() {
            if !switch.is_paused {
                continue;
            }
            let next = self.switches.get(index + 1);
            let end = next.map_or(switch.at + ENDLESS_PAUSE, |next| next.at);
            pauses.push(Notice::pause(Interval {
                start: schedule.edge_from(switch.at),
                end: schedule.edge_from(end),
            }));
        }
        pauses
    }

    /// When each position has been delivered.
    pub(super) fn position_ends(&self) -> impl Iterator<Item = Time> {
        let notices = self.notices.iter();
        let positions = notices.filter(|it| matches!(it.kind, NoticeKind::Position { .. }));
        positions.map(|position| position.interval.end)
    }

    /// The position with this id.
    pub(super) fn position(&self, id: &str) -> Option<&Notice> {
        self.notice(id)
            .filter(|notice| matches!(notice.kind, NoticeKind::Position { .. }))
    }

    /// Adds a notice, or replaces the one with its id. Periods before `next_start` are decided.
    pub(super) fn post(
        &mut self,
        notice: Notice,
        next_start: Option<Time>,
    ) -> Result<(), Rejection> {
        match (self.notice(&notice.id), next_start) {
            (Some(held), _) if *held == notice => return Ok(()),
            // A known notice may reach into the past: that is how an outage ends early.
            (Some(held), _) => check_same_type(held, &notice)?,
            (None, Some(next_start)) => check_not_late(&notice, next_start)?,
            (None, None) => {}
        }
        self.check_room_for(&notice)?;
        self.notices.retain(|held| held.id != notice.id);
        self.cancelled.retain(|cancelled| cancelled.id != notice.id);
        self.notices.push(notice);
        Ok(())
    }

    /// Withdraws a notice. Cancelling it again is no error.
    pub(super) fn cancel(&mut self, id: &str) -> Result<(), Rejection> {
        if let Some(index) = self.notices.iter().position(|notice| notice.id == id) {
            self.cancelled.push(self.notices.remove(index));
        } else if !self.cancelled.iter().any(|notice| notice.id == id) {
            return Err(RejectionKind::UnknownName.because(format_args!(
                "id: no notice is called {}; check the id",
                quoted(id)
            )));
        }
        Ok(())
    }

    /// Pauses or resumes. Of two with a time, the later wins, in whatever order they arrive.
    pub(super) fn switch(
        &mut self,
        at: Option<Time>,
        is_paused: bool,
        next_start: Option<Time>,
    ) -> Result<(), Rejection> {
        let Some(at) = at else {
            // It counts as just after the last switch with a time, so that a repeat of that one
            // does not undo it.
            self.switched_at = self.switched_at.map(|at| at + TimeDelta::nanoseconds(1));
            self.is_paused = is_paused;
            return Ok(());
        };
        let switch = Switch { at, is_paused };
        if next_start.is_some_and(|next_start| at <= next_start) {
            self.switch_now(switch);
            return Ok(());
        }
        self.switch_later(switch)
    }

    /// Moves on to the period at `next_start`, and forgets the notices that ended by `oldest`.
    pub(super) fn advance(&mut self, next_start: Time, oldest: Time) {
        self.notices.retain(|notice| notice.interval.end > oldest);
        self.cancelled.retain(|notice| notice.interval.end > oldest);
        let due = self.switches.partition_point(|it| it.at <= next_start);
        let latest = self.switches.drain(..due).next_back();
        if let Some(switch) = latest {
            self.switch_now(switch);
        }
    }

    fn notice(&self, id: &str) -> Option<&Notice> {
        self.notices.iter().find(|notice| notice.id == id)
    }

    fn check_room_for(&self, notice: &Notice) -> Result<(), Rejection> {
        let held = self.notices.iter().chain(&self.cancelled);
        let held_bytes: usize = held.map(saved_bytes).sum();
        let freed_bytes = self.notice(&notice.id).map_or(0, saved_bytes);
        if held_bytes + saved_bytes(notice) - freed_bytes <= NOTICE_BYTES {
            return Ok(());
        }
        let count = self.notices.len() + self.cancelled.len();
        Err(RejectionKind::TooLarge.because(format_args!(
            "the asset holds {count} notices, which is its limit; net its positions, or send them \
             nearer the time"
        )))
    }

    fn switch_now(&mut self, switch: Switch) {
        if self.switched_at <= Some(switch.at) {
            self.switched_at = Some(switch.at);
            self.is_paused = switch.is_paused;
        }
    }

    fn switch_later(&mut self, switch: Switch) -> Result<(), Rejection> {
        match self.switches.binary_search_by_key(&switch.at, |it| it.at) {
            Ok(index) => self.switches[index] = switch,
            Err(index) if self.switches.len() < MAX_SWITCHES => self.switches.insert(index, switch),
            Err(_) => {
                return Err(RejectionKind::TooLarge.because(format_args!(
                    "{MAX_SWITCHES} pauses and resumes are waiting, which is the limit; send it \
                     later"
                )));
            }
        }
        Ok(())
    }
}

impl From<(Time, bool)> for Switch {
    fn from((at, is_paused): (Time, bool)) -> Self {
        Self { at, is_paused }
    }
}

impl From<Switch> for (Time, bool) {
    fn from(switch: Switch) -> Self {
        (switch.at, switch.is_paused)
    }
}

fn check_same_type(held: &Notice, new: &Notice) -> Result<(), Rejection> {
    if discriminant(&held.kind) == discriminant(&new.kind) {
        return Ok(());
    }
    Err(RejectionKind::Conflict.because(format_args!(
        "id: {} names a notice of another type; use a new id",
        quoted(&held.id)
    )))
}

/// A limit that comes late still holds from now on. A position cannot, since part of it would
/// never be booked.
fn check_not_late(notice: &Notice, next_start: Time) -> Result<(), Rejection> {
    let Interval { start, end } = notice.interval;
    let next = stamp(next_start);
    if matches!(notice.kind, NoticeKind::Position { .. }) && start < next_start {
        return Err(RejectionKind::TooLate.because(format_args!(
            "start: the periods before {next} are already decided; send a `fill` for each, and a \
             position for the rest"
        )));
    }
    if end <= next_start {
        return Err(RejectionKind::TooLate.because(format_args!(
            "it ends at {}, and the periods before {next} are already decided",
            stamp(end)
        )));
    }
    Ok(())
}

/// The most that a notice takes in the saved state, were every byte of its names escaped.
fn saved_bytes(notice: &Notice) -> usize {
    let vendor_bytes = match &notice.kind {
        NoticeKind::Position { vendor, .. } => vendor.len(),
        NoticeKind::Derating { vendor, .. } => vendor.as_ref().map_or(0, String::len),
        _ => 0,
    };
    BYTES_BESIDE_NAMES + 2 * (notice.id.len() + vendor_bytes)
}
