//! The records of the state topic: what an asset, or the validator, needs to go on where it was.

use std::collections::BTreeMap;
use std::fmt::Display;

use cahn_text::{printable, quoted};
use cahn_time::Time;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::fault::Fault;
use super::kafka::{Edge, Offsets, Outgoing, Probe, Record, Topic, TopicReader};
use super::worker::Stop;

const VERSION: u64 = 1;

/// The key of the validator's record, on partition 0. No asset may have this name.
pub(crate) const VALIDATOR_KEY: &str = "__rejections";

/// How far the inputs have been taken in.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Bookmark {
    pub(super) assets: Offsets,
    /// The validator's. An asset has none, since the market is read anew at each start.
    #[serde(default, skip_serializing_if = "Offsets::is_empty")]
    pub(super) market: Offsets,
    /// An asset's, in a replay.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) replay: Option<ReplayBookmark>,
    /// The validator's: the time of the last clock message that it accepted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) replay_time: Option<Time>,
}

/// Offsets in the market topic's one partition.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct ReplayBookmark {
    /// Where the log began. Decisions depend on all of it from here.
    pub(super) from: i64,
    /// The latest clock message handled, perhaps only in part.
    pub(super) clock: i64,
    /// That message has had all of its orders. Played again after their fills, it would give more.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) is_finished: bool,
}

/// One record. Its serialised form is a promise.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct SavedRecord {
    version: u64,
    /// Of the state topic when this was written. With another count the key would hash elsewhere.
    partitions: i32,
    #[serde(rename = "positions")]
    pub(super) bookmark: Bookmark,
    /// The engine's state, with a version of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) state: Option<Box<RawValue>>,
}

impl SavedRecord {
    pub(super) fn new(partitions: i32, bookmark: Bookmark, state: Option<Box<RawValue>>) -> Self {
        Self {
            version: VERSION,
            partitions,
            bookmark,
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
        // The version is read by itself first, since a newer record may have any other shape.
        let Head { version } =
            serde_json::from_slice(bytes).map_err(|error| unreadable(key, error))?;
        if version > VERSION {
            return Err(Fault::Fatal(format!(
                "the saved state of {} has version {version}, which is newer than this Cahn reads \
                 ({VERSION}); run the newer release",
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

pub(super) fn unreadable(key: &str, reason: impl Display) -> Fault {
    Fault::Fatal(format!(
        "cannot read the saved state of {}: {}; run the release that wrote it, or write a \
         tombstone for that key to start it afresh",
        quoted(key),
        printable(&reason.to_string(), 300)
    ))
}

/// The latest committed record of each key in one partition. `None` is a tombstone.
///
/// It reads to the true end of the log, not the last stable offset: a committed record may lie
/// beyond another producer's open transaction.
pub(super) fn read_partition(
    probe: &Probe,
    partition: i32,
    partitions: i32,
    stop: &Stop,
) -> Result<BTreeMap<String, Option<SavedRecord>>, Fault> {
    let starts = probe.offsets(Topic::State, [partition], Edge::Start)?;
    let ends = probe.offsets(Topic::State, [partition], Edge::End)?;
    let mut latest = BTreeMap::new();
    if starts != ends {
        let mut reader = TopicReader::open(probe.cluster(), Topic::State, starts)?;
        reader.read_to(&ends, stop, |record| {
            let key = String::from_utf8_lossy(record.key).into_owned();
            latest.insert(key, record.value.map(<[u8]>::to_vec));
        })?;
    }
    // Only the latest is decoded, so that a bad record can be mended by writing a later one.
    let mut records = BTreeMap::new();
    for (key, bytes) in latest {
        let record = bytes.map(|bytes| SavedRecord::decode(&key, &bytes, partitions));
        records.insert(key, record.transpose()?);
    }
    Ok(records)
}

/// Checks the partition count against any one record, before a new and empty partition passes for
/// a fresh start.
pub(super) fn verify_partition_count(
    probe: &Probe,
    partitions: i32,
    stop: &Stop,
) -> Result<(), Fault> {
    let starts = probe.offsets(Topic::State, 0..partitions, Edge::Start)?;
    let ends = probe.offsets(Topic::State, 0..partitions, Edge::Stable)?;
    if starts == ends {
        return Ok(());
    }
    let mut reader = TopicReader::open(probe.cluster(), Topic::State, starts)?;
    match reader.find(&ends, stop, partition_count_in)? {
        Some(saved) if saved != partitions => {
            Err(Fault::changed_partition_count(saved, partitions))
        }
        _ => Ok(()),
    }
}

/// An unreadable record may have been superseded, so it is left for its partition's owner to judge.
fn partition_count_in(record: Record<'_>) -> Option<i32> {
    let saved: SavedRecord = serde_json::from_slice(record.value?).ok()?;
    (saved.version <= VERSION).then_some(saved.partitions)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As version 1 wrote it. Every later release must go on reading this.
    const FIXTURE: &str = concat!(
        r#"{"version":1,"partitions":8,"positions":{"assets":{"0":12,"1":0},"market":{"0":7},"#,
        r#""replay":{"from":3,"clock":450},"replay_time":"2025-03-01T00:00:00Z"},"#,
        r#""state":{"stock":1.5}}"#
    );

    #[test]
    fn the_first_format_is_read_and_written_unchanged() {
        let saved = SavedRecord::decode("a", FIXTURE.as_bytes(), 8).unwrap();
        assert_eq!(saved.bookmark.assets, Offsets::from([(0, 12), (1, 0)]));
        assert_eq!(
            saved.bookmark.replay,
            Some(ReplayBookmark {
                from: 3,
                clock: 450,
                is_finished: false,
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
            let fault = SavedRecord::decode("a", record.as_bytes(), partitions).unwrap_err();
            assert!(
                matches!(&fault, Fault::Fatal(message) if message.contains(expected)),
                "{fault}"
            );
        }
    }
}
