//! Reading published decisions, as any `read_committed` consumer would see them.

use std::borrow::Cow;
use std::ops::Range;

use serde::Deserialize;

use super::kafka::{Edge, Probe, Tail, Topic, partition_of};
use super::setup::patiently;
use super::worker::Stop;
use super::{Fault, KafkaSettings};

/// Follows the whole decision topic from its oldest message.
pub(crate) struct DecisionReader {
    probe: Probe,
    partitions: Range<i32>,
    tail: Tail,
}

impl DecisionReader {
    pub(crate) fn connect(kafka: &KafkaSettings) -> Result<Self, Fault> {
        Self::open(kafka, |count| 0..count)
    }

    fn open(kafka: &KafkaSettings, choose: impl Fn(i32) -> Range<i32>) -> Result<Self, Fault> {
        let probe = Probe::new(kafka)?;
        let count = patiently(|| {
            probe
                .connect()
                .and_then(|()| probe.required_partitions(Topic::Decisions))
        })?;
        let partitions = choose(count);
        let starts =
            patiently(|| probe.offsets(Topic::Decisions, partitions.clone(), Edge::Start))?;
        Ok(Self {
            tail: Tail::open(kafka, Topic::Decisions, starts)?,
            probe,
            partitions,
        })
    }

    /// Every decision committed since the last call, as JSON.
    pub(crate) fn read(&mut self) -> Result<Vec<Vec<u8>>, Fault> {
        let mut decisions = Vec::new();
        self.find(|json| {
            decisions.push(json.to_vec());
            false
        })?;
        Ok(decisions)
    }

    fn find(&mut self, mut is_wanted: impl FnMut(&[u8]) -> bool) -> Result<Option<Vec<u8>>, Fault> {
        let ends = self
            .probe
            .offsets(Topic::Decisions, self.partitions.clone(), Edge::Stable)?;
        self.tail.find(&ends, &Stop::default(), |record| {
            record
                .value
                .filter(|json| is_wanted(json))
                .map(<[u8]>::to_vec)
        })
    }
}

/// The JSON of the decision whose id is `id`, such as `battery/2025-10-03T10:00:00Z`, if Kafka retains it.
pub(crate) fn find_decision(kafka: &KafkaSettings, id: &str) -> Result<Option<Vec<u8>>, Fault> {
    #[derive(Deserialize)]
    struct Head<'a> {
        #[serde(borrow)]
        id: Cow<'a, str>,
    }
    let asset = id.rsplit_once('/').map_or(id, |(asset, _)| asset);
    let mut reader = DecisionReader::open(kafka, |count| {
        let partition = partition_of(asset, count);
        partition..partition + 1
    })?;
    reader.find(|json| serde_json::from_slice::<Head<'_>>(json).is_ok_and(|head| head.id == id))
}
