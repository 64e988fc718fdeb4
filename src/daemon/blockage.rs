//! Noticing that an open transaction holds back an input topic.
//!
//! A reader of committed messages cannot pass the first message of any open transaction, whoever
//! began it. It then looks as if it had read everything, while prices and a `pause` wait behind.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use super::kafka::{Offsets, Topic};

/// Producers that work in transactions keep one open much of the time, but not the same one for
/// this long.
pub(super) const LONGEST_HARMLESS_WAIT: Duration = Duration::from_secs(2);

/// A partition that has been held back for too long.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Blockage {
    pub(super) topic: Topic,
    topic_name: String,
    partition: i32,
    /// Where the open transaction begins.
    offset: i64,
    /// How many offsets lie from there to the end.
    hidden: i64,
    /// For how long this instance has seen it.
    pub(super) age: Duration,
}

impl fmt::Display for Blockage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "a transaction left open at offset {} of partition {} of {} has hidden up to {} \
             messages for at least {} s; make its producer commit or abort it",
            self.offset,
            self.partition,
            self.topic_name,
            self.hidden,
            self.age.as_secs(),
        )
    }
}

/// Follows the open transactions of one topic.
pub(super) struct BlockageDetector {
    topic: Topic,
    topic_name: String,
    /// By partition, for those that have one.
    open: BTreeMap<i32, OpenTransaction>,
}

#[derive(Clone, Copy)]
struct OpenTransaction {
    offset: i64,
    first_seen: Duration,
}

impl BlockageDetector {
    pub(super) fn new(topic: Topic, topic_name: String) -> Self {
        Self {
            topic,
            topic_name,
            open: BTreeMap::new(),
        }
    }

    /// Takes in the last stable offsets and the ends as of `now`, on any steady clock. Returns the
    /// oldest blockage.
    pub(super) fn observe(
        &mut self,
        stable: &Offsets,
        ends: &Offsets,
        now: Duration,
    ) -> Option<Blockage> {
        // A transaction has ended once the stable offset has moved.
        self.open
            .retain(|partition, open| stable.get(partition) == Some(&open.offset));
        let mut blockages = Vec::new();
        for (&partition, &offset) in stable {
            let hidden = ends.get(&partition).map_or(0, |end| end - offset);
            if hidden <= 0 {
                self.open.remove(&partition);
                continue;
            }
            let open = self.open.entry(partition).or_insert(OpenTransaction {
                offset,
                first_seen: now,
            });
            blockages.push(Blockage {
                topic: self.topic,
                topic_name: self.topic_name.clone(),
                partition,
                offset,
                hidden,
                age: now.saturating_sub(open.first_seen),
            });
        }
        let oldest = blockages.into_iter().max_by_key(|blockage| blockage.age)?;
        (oldest.age >= LONGEST_HARMLESS_WAIT).then_some(oldest)
    }

    /// Whether a transaction that was already open at `time` still is.
    pub(super) fn has_one_open_since(&self, time: Duration) -> bool {
        self.open.values().any(|open| open.first_seen <= time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_transaction_that_stays_open_is_a_blockage() {
        let mut detector = BlockageDetector::new(Topic::Market, "cahn.market".into());
        // Each row is a second: the stable offset, the end, and the messages reported as hidden.
        let seconds = [
            (5, 5, None),
            (5, 8, None),
            (9, 12, None),
            (13, 15, None),
            (13, 16, None),
            (13, 20, Some(7)),
            (13, 21, Some(8)),
            (22, 22, None),
        ];
        for (second, (stable, end, expected)) in (0..).zip(seconds) {
            let stable = Offsets::from([(0, 3), (1, stable)]);
            let ends = Offsets::from([(0, 3), (1, end)]);
            let blockage = detector.observe(&stable, &ends, Duration::from_secs(second));
            assert_eq!(blockage.map(|found| found.hidden), expected, "{second}");
        }
    }
}
