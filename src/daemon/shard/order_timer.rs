//! When an asset that sends orders needs a turn between its gates, under the wall clock.

use std::time::Duration;

use cahn_engine::{Asset, Markets};
use cahn_time::Time;
use chrono::TimeDelta;

/// A turn may take this many times as long as the slowest recent one, and still end by the gate.
const SAFETY_FACTOR: i32 = 2;

/// What an asset has already reacted to, and how long that took.
#[derive(Debug, Default)]
pub(super) struct OrderTimer {
    /// The [`revision`] at its last turn for orders. `None` if its state has changed since.
    seen: Option<u64>,
    /// When an auction or an expiring order next calls for a turn.
    wakeup: Option<Time>,
    /// The slowest recent turn, with its wait for a core.
    slowest: TimeDelta,
}

/// A number that changes whenever any of the asset's markets does.
pub(super) fn revision(asset: &Asset, markets: &Markets) -> u64 {
    let names = asset.markets().into_iter();
    names.map(|name| markets.revision(name)).sum()
}

impl OrderTimer {
    pub(super) fn wakeup(&self) -> Option<Time> {
        self.wakeup
    }

    /// Whether anything has happened that may call for an order.
    pub(super) fn has_news(&self, now: Time, revision: u64) -> bool {
        self.seen != Some(revision) || self.wakeup.is_some_and(|wakeup| wakeup <= now)
    }

    /// Whether a turn fits into the time that is left until a gate. An asset has one turn at a
    /// time, so one that ran on would hold up the decision.
    pub(super) fn has_room(&self, until_gate: TimeDelta, period: TimeDelta) -> bool {
        // However slow its turns are, half of each period is open to them.
        until_gate > (self.slowest * SAFETY_FACTOR).min(period / 2)
    }

    /// Notes a turn for orders that saw `revision`, and `took` this long.
    pub(super) fn note_turn(&mut self, revision: u64, wakeup: Option<Time>, took: Duration) {
        self.seen = Some(revision);
        self.wakeup = wakeup;
        let took = TimeDelta::from_std(took).unwrap_or_default();
        self.slowest = self.slowest.max(took);
    }

    /// Notes a turn of another kind, after which the markets must be looked at again.
    pub(super) fn note_change(&mut self) {
        self.seen = None;
    }

    /// Lets one slow turn be forgotten over the next few periods.
    pub(super) fn note_gate(&mut self) {
        self.slowest = self.slowest / 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_change_or_a_wakeup_is_news() {
        let second = |count| Time::UNIX_EPOCH + TimeDelta::seconds(count);
        let mut timer = OrderTimer::default();
        assert!(timer.has_news(second(0), 0));
        timer.note_turn(7, Some(second(10)), Duration::ZERO);
        assert!(!timer.has_news(second(9), 7));
        assert!(timer.has_news(second(9), 8));
        assert!(timer.has_news(second(10), 7));
        timer.note_change();
        assert!(timer.has_news(second(9), 7));
    }

    #[test]
    fn slow_turns_keep_clear_of_the_gate_but_never_stop_trading() {
        let period = TimeDelta::seconds(60);
        let has_room = |timer: &OrderTimer, left| timer.has_room(TimeDelta::seconds(left), period);
        let mut timer = OrderTimer::default();
        timer.note_turn(0, None, Duration::from_secs(4));
        timer.note_turn(0, None, Duration::ZERO);
        assert!(has_room(&timer, 9) && !has_room(&timer, 8));
        timer.note_gate();
        assert!(has_room(&timer, 5) && !has_room(&timer, 4));
        timer.note_turn(0, None, Duration::from_secs(100));
        assert!(has_room(&timer, 31) && !has_room(&timer, 30));
    }
}
