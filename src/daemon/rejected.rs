//! The messages of the rejected topic.

use cahn_engine::Rejection;
use cahn_text::printable;
use serde_json::json;
use tracing::warn;

use super::kafka::{KafkaSettings, Outgoing, Record, Topic};
use super::metrics::Metrics;

/// Enough of a bad message to recognise it. The whole is still at its offset.
const EXCERPT_BYTES: usize = 1024;

/// Where a message came from, and how it began.
#[derive(Clone, Debug)]
pub(super) struct Origin {
    topic: Topic,
    partition: i32,
    offset: i64,
    bytes: usize,
    excerpt: Vec<u8>,
}

impl Origin {
    pub(super) fn of(topic: Topic, record: Record<'_>) -> Self {
        let value = record.bytes();
        Self {
            topic,
            partition: record.partition,
            offset: record.offset,
            bytes: value.len(),
            excerpt: value[..value.len().min(EXCERPT_BYTES)].to_vec(),
        }
    }
}

/// A message that was not acted on.
#[derive(Clone, Debug)]
pub(super) struct Rejected {
    pub(super) origin: Origin,
    pub(super) rejection: Rejection,
}

impl Rejected {
    pub(super) fn message(&self, kafka: &KafkaSettings) -> Outgoing {
        let origin = &self.origin;
        let topic = kafka.topic(origin.topic);
        let id = format!("{topic}/{}/{}", origin.partition, origin.offset);
        let value = json!({
            "version": 1,
            "id": id,
            "kind": self.rejection.kind(),
            "reason": self.rejection.to_string(),
            "topic": topic,
            "partition": origin.partition,
            "offset": origin.offset,
            "bytes": origin.bytes,
            "excerpt": String::from_utf8_lossy(&origin.excerpt),
        });
        Outgoing {
            topic: Topic::Rejected,
            partition: 0,
            key: Some(id),
            value: value.to_string().into_bytes(),
        }
    }
}

/// Counts and logs a batch that is committed. It takes one line, so a flood cannot fill the log.
pub(super) fn report(batch: &[Rejected], metrics: &Metrics) {
    for rejected in batch {
        metrics.count_rejection(rejected.origin.topic, &rejected.rejection);
    }
    let Some(Rejected { origin, rejection }) = batch.first() else {
        return;
    };
    warn!(
        topic = origin.topic.role(),
        partition = origin.partition,
        offset = origin.offset,
        kind = rejection.kind(),
        others = batch.len() - 1,
        "rejected a message: {}",
        printable(&rejection.to_string(), 300)
    );
}
