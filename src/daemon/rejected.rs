//! The messages of the rejected topic.

use cahn_engine::Rejection;
use cahn_text::printable;
use serde_json::json;
use tracing::warn;

use super::KafkaSettings;
use super::kafka::{Outgoing, Record, Topic};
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
        let value = record.value.unwrap_or_default();
        let excerpt = value[..value.len().min(EXCERPT_BYTES)].to_vec();
        Self {
            topic,
            partition: record.partition,
            offset: record.offset,
            bytes: value.len(),
            excerpt,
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
        let Origin {
            topic,
            partition,
            offset,
            bytes,
            ref excerpt,
        } = self.origin;
        let topic = kafka.topic(topic);
        let id = format!("{topic}/{partition}/{offset}");
        let value = json!({
            "version": 1,
            "id": id,
            "kind": self.rejection.kind(),
            "reason": self.rejection.to_string(),
            "topic": topic,
            "partition": partition,
            "offset": offset,
            "bytes": bytes,
            "excerpt": String::from_utf8_lossy(excerpt),
        });
        Outgoing {
            topic: Topic::Rejected,
            partition: 0,
            key: Some(id),
            value: value.to_string().into_bytes(),
        }
    }
}

/// Counts a batch once it is committed. It takes one line of the log, so a flood cannot fill that.
pub(super) fn record(batch: &[Rejected], metrics: &Metrics) {
    for rejected in batch {
        metrics
            .rejections
            .with_label_values(&[rejected.origin.topic.role(), rejected.rejection.kind()])
            .inc();
    }
    if let Some(Rejected { origin, rejection }) = batch.first() {
        let (topic, partition, offset) = (origin.topic.role(), origin.partition, origin.offset);
        let (kind, others) = (rejection.kind(), batch.len() - 1);
        warn!(
            topic,
            partition,
            offset,
            kind,
            others,
            "rejected a message: {}",
            printable(&rejection.to_string(), 300)
        );
    }
}
