//! Publishing input messages, for `cahn feed` and the demo.

use std::mem;

use super::fault::Fault;
use super::kafka::{Edge, KafkaSettings, Offsets, Outgoing, Probe, Publisher, Topic};
use super::setup::{self, patiently};

/// Writes to an input topic's first partition, so the messages keep their order.
pub(crate) struct Feeder {
    probe: Probe,
    publisher: Publisher,
    unsent: Vec<Outgoing>,
    unsent_bytes: usize,
}

impl Feeder {
    pub(crate) fn connect(kafka: &KafkaSettings) -> Result<Self, Fault> {
        let probe = setup::connect(kafka)?;
        patiently(|| probe.required_partitions(Topic::Market))?;
        Ok(Self {
            publisher: patiently(|| Publisher::plain(probe.cluster(), Topic::Market))?,
            probe,
            unsent: Vec::new(),
            unsent_bytes: 0,
        })
    }

    /// Queues a message until the next [`Self::flush`]. Kafka keeps no order between topics, so
    /// what is queued for another is sent first.
    pub(crate) fn push(&mut self, topic: Topic, value: Vec<u8>) -> Result<(), Fault> {
        if self.unsent.last().is_some_and(|last| last.topic != topic) {
            self.flush()?;
        }
        self.unsent_bytes += value.len();
        self.unsent.push(Outgoing {
            topic,
            partition: 0,
            key: None,
            value,
        });
        Ok(())
    }

    pub(crate) fn unsent_bytes(&self) -> usize {
        self.unsent_bytes
    }

    /// Sends what is queued, and returns once the brokers have it.
    pub(crate) fn flush(&mut self) -> Result<(), Fault> {
        self.unsent_bytes = 0;
        self.publisher.write(&mem::take(&mut self.unsent))
    }

    /// The offset after all that has been sent to the market topic.
    pub(crate) fn end(&self) -> Result<Offsets, Fault> {
        self.probe.offsets(Topic::Market, [0], Edge::End)
    }
}
