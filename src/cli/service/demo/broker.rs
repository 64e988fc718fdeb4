//! librdkafka's mock cluster, as the demo's broker.
//!
//! It speaks Kafka's protocol but does not fence or hide aborted writes, so it shows nothing about
//! exactly-once delivery.

use rdkafka::mocking::MockCluster;
use rdkafka::producer::DefaultProducerContext;

use crate::cli::Failure;
use crate::daemon::{KafkaSettings, Secret, Topic, openssl};

/// It keeps 5 MiB of a partition. A round of the demo writes no more than this to any.
pub(super) const ROUND_BYTES: usize = 2 << 20;

pub(super) struct Broker(MockCluster<'static, DefaultProducerContext>);

impl Broker {
    pub(super) fn start(topics: &[Topic]) -> Result<Self, Failure> {
        openssl::keep_until_exit();
        let failed = |error| Failure::Runtime(format!("cannot start the embedded broker: {error}"));
        let broker = Self(MockCluster::new(1).map_err(failed)?);
        let settings = broker.settings();
        for &topic in topics {
            let name = settings.topic(topic);
            broker.0.create_topic(&name, 1, 1).map_err(failed)?;
        }
        Ok(broker)
    }

    pub(super) fn settings(&self) -> KafkaSettings {
        let properties = [
            // The mock sits out this wait even when a message arrives during it.
            ("fetch.wait.max.ms", "5"),
            // Under the classic protocol it would hold the first assignment back for 3 s.
            ("group.protocol", "consumer"),
            // It stores batches as sent, so this leaves room for a round that is unusually large.
            ("compression.type", "lz4"),
        ];
        let properties = properties
            .into_iter()
            .map(|(name, value)| (name.to_owned(), Secret::new(value)))
            .collect();
        KafkaSettings {
            brokers: self.0.bootstrap_servers(),
            properties,
            ..KafkaSettings::default()
        }
    }
}
