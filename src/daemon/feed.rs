//! Publishing market messages, for `cahn feed` and the demo.

use std::mem;

use cahn_engine::wire::{self, MarketMessage};

use super::fault::Fault;
use super::kafka::{Edge, KafkaSettings, Offsets, Outgoing, Probe, Publisher, Topic};
use super::setup::{self, patiently};

/// Writes to the market topic's first partition, so the messages keep their order.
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

    /// Queues a message until the next [`Self::flush`].
    pub(crate) fn push(&mut self, message: &MarketMessage) {
        let value = wire::encode_market(message);
        self.unsent_bytes += value.len();
        self.unsent.push(Outgoing {
            topic: Topic::Market,
            partition: 0,
            key: None,
            value,
        });
    }

    pub(crate) fn unsent_bytes(&self) -> usize {
        self.unsent_bytes
    }

    /// Sends what is queued, and returns once the brokers have it.
    pub(crate) fn flush(&mut self) -> Result<(), Fault> {
        self.unsent_bytes = 0;
        self.publisher.write(&mem::take(&mut self.unsent))
    }

    /// The offset after all that has been sent.
    pub(crate) fn end(&self) -> Result<Offsets, Fault> {
        self.probe.offsets(Topic::Market, [0], Edge::End)
    }
}
