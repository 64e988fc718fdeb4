//! Publishing market messages, for `cahn feed` and the demo.

use cahn_engine::wire::{self, MarketMessage};

use super::kafka::{Edge, Offsets, Outgoing, Probe, Publisher, Topic};
use super::setup::patiently;
use super::{Fault, KafkaSettings};

/// Writes to the market topic's first partition, so the messages keep their order.
pub(crate) struct Feeder {
    probe: Probe,
    publisher: Publisher,
    unsent: Vec<Outgoing>,
    unsent_bytes: usize,
}

impl Feeder {
    pub(crate) fn connect(kafka: &KafkaSettings) -> Result<Self, Fault> {
        let probe = Probe::new(kafka)?;
        patiently(|| {
            probe
                .connect()
                .and_then(|()| probe.required_partitions(Topic::Market))
        })?;
        let publisher = patiently(|| Publisher::plain(kafka, Topic::Market))?;
        Ok(Self {
            probe,
            publisher,
            unsent: Vec::new(),
            unsent_bytes: 0,
        })
    }

    /// Queues a message, and returns how many bytes now wait for [`Self::flush`].
    pub(crate) fn push(&mut self, message: &MarketMessage) -> usize {
        let value = wire::encode_market(message);
        self.unsent_bytes += value.len();
        self.unsent.push(Outgoing {
            topic: Topic::Market,
            partition: 0,
            key: None,
            value,
        });
        self.unsent_bytes
    }

    /// Sends what is queued, and returns once the brokers have it.
    pub(crate) fn flush(&mut self) -> Result<(), Fault> {
        self.unsent_bytes = 0;
        self.publisher.write(&std::mem::take(&mut self.unsent))
    }

    /// The offset after all that has been sent.
    pub(crate) fn end(&self) -> Result<Offsets, Fault> {
        self.probe.offsets(Topic::Market, [0], Edge::End)
    }
}
