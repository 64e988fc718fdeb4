//! Reading what the daemon has published, as any `read_committed` consumer would see it.

use std::borrow::Cow;

use serde::Deserialize;

use super::fault::Fault;
use super::kafka::{Edge, KafkaSettings, Probe, Topic, TopicReader, partition_of};
use super::setup::{self, patiently};
use super::worker::Stop;

/// Follows a whole output topic from its oldest message.
pub(crate) struct OutputReader {
    probe: Probe,
    topic: Topic,
    partitions: i32,
    reader: TopicReader,
}

impl OutputReader {
    pub(crate) fn connect(kafka: &KafkaSettings, topic: Topic) -> Result<Self, Fault> {
        let probe = setup::connect(kafka)?;
        let partitions = patiently(|| probe.required_partitions(topic))?;
        let starts = patiently(|| probe.offsets(topic, 0..partitions, Edge::Start))?;
        Ok(Self {
            reader: TopicReader::open(probe.cluster(), topic, starts)?,
            probe,
            topic,
            partitions,
        })
    }

    /// Every message committed since the last call, as JSON.
    pub(crate) fn read(&mut self) -> Result<Vec<Vec<u8>>, Fault> {
        let partitions = 0..self.partitions;
        let ends = self.probe.offsets(self.topic, partitions, Edge::Stable)?;
        let mut messages = Vec::new();
        self.reader.read_to(&ends, &Stop::default(), |record| {
            messages.extend(record.value.map(<[u8]>::to_vec));
        })?;
        Ok(messages)
    }
}

/// The JSON of the decision with `id`, such as `battery/2025-10-03T10:00:00Z`, if Kafka retains it.
pub(crate) fn find_decision(kafka: &KafkaSettings, id: &str) -> Result<Option<Vec<u8>>, Fault> {
    let probe = setup::connect(kafka)?;
    let partitions = patiently(|| probe.required_partitions(Topic::Decisions))?;
    let asset = id.rsplit_once('/').map_or(id, |(asset, _)| asset);
    let partition = partition_of(asset, partitions);
    patiently(|| search(&probe, partition, id))
}

fn search(probe: &Probe, partition: i32, id: &str) -> Result<Option<Vec<u8>>, Fault> {
    let starts = probe.offsets(Topic::Decisions, [partition], Edge::Start)?;
    let ends = probe.offsets(Topic::Decisions, [partition], Edge::Stable)?;
    let mut reader = TopicReader::open(probe.cluster(), Topic::Decisions, starts)?;
    reader.find(&ends, &Stop::default(), |record| {
        has_id(record.bytes(), id).then(|| record.bytes().to_vec())
    })
}

fn has_id(json: &[u8], id: &str) -> bool {
    #[derive(Deserialize)]
    struct Head<'a> {
        #[serde(borrow)]
        id: Cow<'a, str>,
    }
    serde_json::from_slice::<Head<'_>>(json).is_ok_and(|head| head.id == id)
}
