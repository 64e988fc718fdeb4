//! Checking saved offsets against what an input topic still holds.

use tracing::warn;

use super::fault::Fault;
use super::kafka::{Edge, Offsets, Probe, Topic};

/// The retained part of each partition of an input topic.
pub(super) struct Retained {
    topic: String,
    starts: Offsets,
    ends: Offsets,
    accept_gap: bool,
}

impl Retained {
    pub(super) fn read(
        probe: &Probe,
        topic: Topic,
        partitions: i32,
        accept_gap: bool,
    ) -> Result<Self, Fault> {
        Ok(Self {
            topic: probe.cluster().topic(topic),
            starts: probe.offsets(topic, 0..partitions, Edge::Start)?,
            ends: probe.offsets(topic, 0..partitions, Edge::End)?,
            accept_gap,
        })
    }

    /// Where `reader` goes on from its `saved` offsets. A partition that it has not seen is read
    /// from the start. An offset that is no longer in the log is a gap.
    pub(super) fn resume(&self, reader: &str, saved: &Offsets) -> Result<Offsets, Fault> {
        let mut positions = self.starts.clone();
        for (&partition, &next) in saved {
            let Some(gap) = self.gap(reader, partition, next) else {
                positions.insert(partition, next);
                continue;
            };
            if !self.accept_gap {
                return Err(Fault::gap(&self.topic, gap));
            }
            warn!("going on past a gap in {}: {gap}", self.topic);
        }
        Ok(positions)
    }

    /// `positions`, moved past whatever Kafka has deleted since the log began at `earlier_starts`.
    ///
    /// Retention may delete old prices while they are being read. That is no gap: had the daemon
    /// started a moment later, it would never have known of them.
    pub(super) fn skip_deleted(&self, positions: &Offsets, earlier_starts: &Offsets) -> Offsets {
        let mut positions = positions.clone();
        for (partition, next) in &mut positions {
            let was_retained = earlier_starts
                .get(partition)
                .is_none_or(|start| start <= next);
            if was_retained && let Some(&start) = self.starts.get(partition) {
                *next = start.max(*next);
            }
        }
        positions
    }

    fn gap(&self, reader: &str, partition: i32, next: i64) -> Option<String> {
        match self.starts.get(&partition).zip(self.ends.get(&partition)) {
            Some((&start, &end)) if (start..=end).contains(&next) => None,
            Some((start, end)) => Some(format!(
                "{reader} needs offset {next} of partition {partition}, which runs from {start} \
                 to {end}"
            )),
            None => Some(format!(
                "{reader} was reading partition {partition}, which is gone"
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn log(accept_gap: bool) -> Retained {
        Retained {
            topic: "t".into(),
            starts: Offsets::from([(0, 10), (1, 0)]),
            ends: Offsets::from([(0, 20), (1, 5)]),
            accept_gap,
        }
    }

    #[test]
    fn an_offset_outside_the_log_is_a_gap_unless_accepted() {
        for next in [10, 20] {
            let resumed = log(false).resume("a", &[(0, next)].into());
            assert_eq!(resumed, Ok([(0, next), (1, 0)].into()));
        }
        for saved in [(0, 9), (0, 21), (2, 0)] {
            let saved = Offsets::from([saved]);
            let strict = log(false).resume("a", &saved);
            assert!(matches!(strict, Err(Fault::Fatal(_))), "{saved:?}");
            assert_eq!(log(true).resume("a", &saved), Ok(log(true).starts));
        }
    }

    #[test]
    fn only_what_was_deleted_since_the_start_is_skipped() {
        let earlier_starts = Offsets::from([(0, 4)]);
        for (next, expected) in [(3, 3), (4, 10), (15, 15), (21, 21)] {
            let skipped = log(false).skip_deleted(&[(0, next)].into(), &earlier_starts);
            assert_eq!(skipped, [(0, expected)].into());
        }
    }
}
