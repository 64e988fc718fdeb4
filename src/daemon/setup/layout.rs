//! The topics' partition counts.

use crate::daemon::fault::Fault;
use crate::daemon::kafka::{Probe, Topic};
use crate::daemon::settings::ClockMode;

/// The partition counts that matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub(crate) market: i32,
    pub(crate) assets: i32,
    /// Of the state topic, and so of every sharded topic.
    pub(crate) shards: i32,
}

impl Layout {
    /// Fails unless all of `topics` exist, with counts that fit together.
    pub(crate) fn read(probe: &Probe, clock: ClockMode, topics: &[Topic]) -> Result<Self, Fault> {
        let cluster = probe.cluster();
        let layout = Self {
            market: probe.required_partitions(Topic::Market)?,
            assets: probe.required_partitions(Topic::Assets)?,
            shards: probe.required_partitions(Topic::State)?,
        };
        for &topic in topics {
            if matches!(topic, Topic::Market | Topic::Assets | Topic::State) {
                continue;
            }
            let count = probe.required_partitions(topic)?;
            if topic.is_sharded() && count != layout.shards {
                return Err(Fault::Fatal(format!(
                    "{} has {} partitions and {} has {count}, but the two partition counts must be \
                     equal and never change; start afresh under another prefix",
                    cluster.topic(Topic::State),
                    layout.shards,
                    cluster.topic(topic),
                )));
            }
        }
        if clock == ClockMode::Replay && layout.market != 1 {
            return Err(Fault::Fatal(format!(
                "{} has {} partitions, but a replay needs one, to keep prices and clock messages \
                 in order; delete it and run `cahn topics`",
                cluster.topic(Topic::Market),
                layout.market,
            )));
        }
        Ok(layout)
    }

    /// How many partitions `topic` has, as far as the daemon reads or writes them.
    pub(crate) fn partitions(self, topic: Topic) -> i32 {
        match topic {
            Topic::Market => self.market,
            Topic::Assets => self.assets,
            _ if topic.is_sharded() => self.shards,
            _ => 1,
        }
    }
}
