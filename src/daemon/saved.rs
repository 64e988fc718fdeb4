//! The records of the state topic: what an asset, or the auditor, needs to go on where it left off.

use std::collections::BTreeMap;

use cahn_text::{printable, quoted};
use cahn_time::Time;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use tracing::warn;

use super::kafka::{Edge, Offsets, Outgoing, Probe, Tail, Topic};
use super::worker::Stop;
use super::{Fault, Settings};

const VERSION: u64 = 1;

/// The key of the auditor's record, on partition 0. No asset may have this name.
pub(crate) const AUDITOR_KEY: &str = "__rejections";

/// How far the inputs have been taken in.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Positions {
    pub(super) assets: Offsets,
    /// The auditor's. An asset under the wall clock has none: the market is read anew at each start.
    #[serde(default, skip_serializing_if = "Offsets::is_empty")]
    pub(super) market: Offsets,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) replay: Option<ReplayPosition>,
    /// The auditor's: the time of the last clock message that it accepted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) replay_time: Option<Time>,
}

/// Offsets in the market topic's one partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct ReplayPosition {
    /// Where the log began. Decisions depend on all of it from here.
    pub(super) from: i64,
    /// The latest clock message handled, perhaps only in part.
    pub(super) clock: i64,
}

/// One record.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Saved {
    version: u64,
    /// Of the state topic when this was written. With another count the key would hash elsewhere.
    partitions: i32,
    pub(super) positions: Positions,
    /// The engine's state, with a version of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) state: Option<Box<RawValue>>,
}

impl Saved {
    pub(super) fn new(partitions: i32, positions: Positions, state: Option<Box<RawValue>>) -> Self {
        Self {
            version: VERSION,
            partitions,
            positions,
            state,
        }
    }

    pub(super) fn message(&self, key: &str, partition: i32) -> Result<Outgoing, Fault> {
        let value = serde_json::to_vec(self)
            .map_err(|error| Fault::Fatal(format!("cannot save state: {error}")))?;
        Ok(Outgoing {
            topic: Topic::State,
            partition,
            key: Some(key.into()),
            value,
        })
    }

    fn decode(key: &str, bytes: &[u8], partitions: i32) -> Result<Self, Fault> {
        #[derive(Deserialize)]
        struct Head {
            version: u64,
        }
        let Head { version } =
            serde_json::from_slice(bytes).map_err(|error| unreadable(key, error))?;
        if version > VERSION {
            return Err(Fault::Fatal(format!(
                "the saved state of {} has version {version}, which is newer than this Cahn reads ({VERSION}); \
                 run the newer release",
                quoted(key)
            )));
        }
        let saved: Self = serde_json::from_slice(bytes).map_err(|error| unreadable(key, error))?;
        if saved.partitions != partitions {
            return Err(Fault::changed_partition_count(saved.partitions, partitions));
        }
        Ok(saved)
    }
}

pub(super) fn unreadable(key: &str, reason: impl std::fmt::Display) -> Fault {
    Fault::Fatal(format!(
        "cannot read the saved state of {}: {}; run the release that wrote it, or write a tombstone for that key \
         to start it afresh",
        quoted(key),
        printable(&reason.to_string(), 300)
    ))
}

/// The latest committed record of each key in one partition. `None` is a tombstone.
///
/// It reads to the true end of the log, not the last stable offset: a committed record may lie beyond
/// another producer's open transaction.
pub(super) fn restore(
    probe: &Probe,
    partition: i32,
    partitions: i32,
    stop: &Stop,
) -> Result<BTreeMap<String, Option<Saved>>, Fault> {
    let starts = probe.offsets(Topic::State, [partition], Edge::Start)?;
    let ends = probe.offsets(Topic::State, [partition], Edge::End)?;
    let mut latest = BTreeMap::new();
    if starts != ends {
        Tail::open(probe.settings(), Topic::State, starts)?.read_to(&ends, stop, |record| {
            latest.insert(
                String::from_utf8_lossy(record.key).into_owned(),
                record.value.map(<[u8]>::to_vec),
            );
        })?;
    }
    let decode = |(key, bytes): (String, Option<Vec<u8>>)| {
        let saved = bytes
            .map(|bytes| Saved::decode(&key, &bytes, partitions))
            .transpose()?;
        Ok((key, saved))
    };
    latest.into_iter().map(decode).collect()
}

/// Checks the partition count against some record, before a new and empty partition passes for a fresh start.
pub(super) fn verify_any(probe: &Probe, partitions: i32, stop: &Stop) -> Result<(), Fault> {
    let starts = probe.offsets(Topic::State, 0..partitions, Edge::Start)?;
    let ends = probe.offsets(Topic::State, 0..partitions, Edge::Stable)?;
    if starts == ends {
        return Ok(());
    }
    // An unreadable record may have been superseded, so it is left for its partition's owner to judge.
    let found =
        Tail::open(probe.settings(), Topic::State, starts)?.find(&ends, stop, |record| {
            let saved: Saved = serde_json::from_slice(record.value?).ok()?;
            let key = String::from_utf8_lossy(record.key);
            (saved.version <= VERSION).then_some(Saved::decode(&key, record.value?, partitions))
        })?;
    found.transpose().map(drop)
}

/// The retained part of each partition of an input topic.
pub(super) struct Retained {
    topic: String,
    pub(super) starts: Offsets,
    ends: Offsets,
    accept_gap: bool,
}

impl Retained {
    pub(super) fn read(
        probe: &Probe,
        settings: &Settings,
        topic: Topic,
        partitions: i32,
    ) -> Result<Self, Fault> {
        Ok(Self {
            topic: settings.kafka.topic(topic),
            starts: probe.offsets(topic, 0..partitions, Edge::Start)?,
            ends: probe.offsets(topic, 0..partitions, Edge::End)?,
            accept_gap: settings.accept_gap,
        })
    }

    /// Where `reader` goes on from its `saved` offsets. A partition that it has not seen is read from the start.
    pub(super) fn resume(&self, reader: &str, saved: &Offsets) -> Result<Offsets, Fault> {
        let mut positions = self.starts.clone();
        for (&partition, &next) in saved {
            let detail = match self.starts.get(&partition).zip(self.ends.get(&partition)) {
                Some((start, end)) if (*start..=*end).contains(&next) => {
                    positions.insert(partition, next);
                    continue;
                }
                Some((start, end)) => {
                    format!(
                        "{reader} needs offset {next} of partition {partition}, which runs from {start} to {end}"
                    )
                }
                None => format!("{reader} was reading partition {partition}, which is gone"),
            };
            if !self.accept_gap {
                return Err(Fault::gap(&self.topic, detail));
            }
            warn!("going on past a gap in {}: {detail}", self.topic);
        }
        Ok(positions)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As version 1 wrote it. Every later release must go on reading this.
    const FIXTURE: &str = concat!(
        r#"{"version":1,"partitions":8,"positions":{"assets":{"0":12,"1":0},"market":{"0":7},"#,
        r#""replay":{"from":3,"clock":450},"replay_time":"2025-03-01T00:00:00Z"},"state":{"stock":1.5}}"#
    );

    #[test]
    fn the_first_format_is_read_and_written_unchanged() {
        let saved = Saved::decode("a", FIXTURE.as_bytes(), 8).unwrap();
        assert_eq!(saved.positions.assets, Offsets::from([(0, 12), (1, 0)]));
        assert_eq!(
            saved.positions.replay,
            Some(ReplayPosition {
                from: 3,
                clock: 450
            })
        );
        assert_eq!(saved.message("a", 0).unwrap().value, FIXTURE.as_bytes());
    }

    #[test]
    fn a_record_that_cannot_be_trusted_is_fatal() {
        let cases = [
            (
                r#"{"version":2,"shape":"other"}"#,
                8,
                "version 2, which is newer",
            ),
            (FIXTURE, 9, "changed from 8 to 9"),
            ("[", 8, "cannot read the saved state of `a`"),
        ];
        for (record, partitions, expected) in cases {
            let fault = Saved::decode("a", record.as_bytes(), partitions).unwrap_err();
            assert!(
                matches!(&fault, Fault::Fatal(message) if message.contains(expected)),
                "{fault}"
            );
        }
    }

    #[test]
    fn a_position_outside_the_log_is_a_gap_unless_accepted() {
        let (starts, ends) = (
            Offsets::from([(0, 10), (1, 0)]),
            Offsets::from([(0, 20), (1, 5)]),
        );
        let strict = Retained {
            topic: "t".into(),
            starts: starts.clone(),
            ends,
            accept_gap: false,
        };
        let lenient = Retained {
            topic: "t".into(),
            starts: starts.clone(),
            ends: strict.ends.clone(),
            accept_gap: true,
        };
        for next in [10, 20] {
            assert_eq!(
                strict.resume("a", &[(0, next)].into()),
                Ok([(0, next), (1, 0)].into())
            );
        }
        for position in [(0, 9), (0, 21), (2, 0)] {
            assert!(
                matches!(strict.resume("a", &[position].into()), Err(Fault::Fatal(_))),
                "{position:?}"
            );
            assert_eq!(
                lenient.resume("a", &[position].into()).as_ref(),
                Ok(&starts)
            );
        }
    }
}
