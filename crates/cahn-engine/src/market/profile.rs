//! A site's generation or load over time: forecast at first, and then metered.

use cahn_time::{Interval, Time};
use chrono::TimeDelta;

use super::belief::Belief;
use super::timeline::{Piece, Timeline};
use crate::rejection::{Rejection, RejectionKind};

/// The most rates held for one profile.
const MAX_RATES: usize = 4_000_000;

/// The mean rates of consecutive steps.
#[derive(Clone, Debug, PartialEq)]
pub struct Rates {
    /// The start of the first step.
    pub start: Time,
    /// The length of each step.
    pub step: TimeDelta,
    /// At least one.
    pub values: Vec<f64>,
}

/// The latest word on a rate at each instant.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    timeline: Timeline,
}

impl Rates {
    pub(super) fn interval(&self) -> Interval {
        Interval {
            start: self.start,
            end: self.start + self.step * self.values.len() as i32,
        }
    }
}

impl Profile {
    /// The mean rate over `interval`. `None` unless all of it is covered.
    pub fn mean(&self, interval: Interval) -> Option<f64> {
        let start = interval.start.timestamp_millis();
        let end = interval.end.timestamp_millis();
        let mut reached = start;
        let mut mean = 0.0;
        for piece in self.timeline.within(start, end) {
            let Belief::Point(rate) = piece.belief else {
                return None;
            };
            if piece.start > reached {
                return None;
            }
            let until = piece.end.min(end);
            mean += rate * ((until - reached) as f64 / (end - start) as f64);
            reached = until;
        }
        (reached == end).then_some(mean)
    }

    /// Takes in `rates`. Those before `now` may be forgotten.
    pub(super) fn insert(
        &mut self,
        rates: &Rates,
        issued_at: Option<Time>,
        now: Option<Time>,
    ) -> Result<(), Rejection> {
        let mut start = rates.start.timestamp_millis();
        for &rate in &rates.values {
            let end = start + rates.step.num_milliseconds();
            self.timeline.insert(Piece {
                start,
                end,
                issued_at: issued_at.map(|time| time.timestamp_millis()),
                belief: Belief::Point(rate),
            });
            start = end;
        }
        let now = now.map(|now| now.timestamp_millis());
        if let Some(now) = now {
            self.timeline.forget_before(now);
        }
        let has_lost_future = self.timeline.shrink_to(MAX_RATES, now);
        if has_lost_future {
            return Err(RejectionKind::TooLarge.because(format_args!(
                "the profile holds its limit of {MAX_RATES} rates, so those farthest ahead are \
                 dropped; send them later"
            )));
        }
        Ok(())
    }
}
