//! Questions to the brokers: which partitions a topic has, and where they begin and end.

use std::thread;
use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::{Offset, TopicPartitionList};

use super::client::Context;
use super::{KafkaSettings, Offsets, REQUEST_TIMEOUT, Topic};
use crate::daemon::Fault;

/// Short at first, so that a new leader is found soon, and then long enough for a slow broker.
const ANSWER_WAITS: [Duration; 3] = [
    Duration::from_millis(500),
    Duration::from_millis(500),
    Duration::from_secs(2),
];

/// A place in a partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edge {
    /// The oldest message retained.
    Start,
    /// The first message of the oldest open transaction, or else the end.
    Stable,
    /// The end, open transactions included.
    End,
}

/// Has connections of its own, since a broker answers nothing while a fetch waits on the same one.
pub(crate) struct Probe {
    settings: KafkaSettings,
    committed: BaseConsumer<Context>,
    uncommitted: BaseConsumer<Context>,
}

impl Probe {
    pub(crate) fn new(settings: &KafkaSettings) -> Result<Self, Fault> {
        let client = |isolation| {
            Context::create(
                settings
                    .client(&[], &[("isolation.level", isolation)])
                    .remove("group.id"),
            )
        };
        Ok(Self {
            settings: settings.clone(),
            committed: client("read_committed")?,
            uncommitted: client("read_uncommitted")?,
        })
    }

    pub(crate) fn settings(&self) -> &KafkaSettings {
        &self.settings
    }

    /// Succeeds once a broker answers. A refused login or certificate is fatal.
    pub(crate) fn connect(&self) -> Result<(), Fault> {
        let brokers = &self.settings.brokers;
        let Err(error) = self
            .committed
            .fetch_metadata(Some(&self.settings.topic(Topic::State)), REQUEST_TIMEOUT)
        else {
            return Ok(());
        };
        Err(match self.connection_error() {
            // librdkafka gives the same codes when a broker merely goes away during the handshake.
            Some((Code::Authentication, reason))
                if !reason.contains("Broker transport failure") =>
            {
                Fault::Fatal(format!(
                    "Kafka refused the login: {reason}; check sasl.username, sasl.password and sasl.mechanism"
                ))
            }
            Some((Code::SSL, reason)) if reason.contains("certificate") => Fault::Fatal(format!(
                "the TLS handshake with Kafka failed: {reason}; check ssl.ca.location"
            )),
            Some((_, reason)) => {
                Fault::Transient(format!("cannot reach Kafka at {brokers}: {reason}"))
            }
            None => Fault::Transient(format!("cannot reach Kafka at {brokers}: {error}")),
        })
    }

    /// Serves both clients' events, and returns the latest failure to connect since the last call.
    pub(crate) fn connection_error(&self) -> Option<(Code, String)> {
        for client in [&self.committed, &self.uncommitted] {
            while client.poll(Duration::from_millis(1)).is_some() {}
        }
        let other = self.uncommitted.context().take_connection_error();
        self.committed.context().take_connection_error().or(other)
    }

    /// How many partitions `topic` has, or `None` if it does not exist.
    pub(crate) fn partitions(&self, topic: Topic) -> Result<Option<i32>, Fault> {
        let name = self.settings.topic(topic);
        let failed = |error| Fault::kafka(format_args!("look up {name}"), &error);
        let metadata = self
            .committed
            .fetch_metadata(Some(&name), REQUEST_TIMEOUT)
            .map_err(failed)?;
        let Some(found) = metadata.topics().first() else {
            return Ok(None);
        };
        match found.error().map(Code::from) {
            None => Ok(Some(found.partitions().len() as i32).filter(|&count| count > 0)),
            Some(Code::UnknownTopicOrPartition | Code::UnknownTopic) => Ok(None),
            Some(code) => Err(failed(KafkaError::MetadataFetch(code))),
        }
    }

    /// How many partitions `topic` has. It must exist, though news of it may take a moment to spread.
    pub(crate) fn required_partitions(&self, topic: Topic) -> Result<i32, Fault> {
        for _ in 0..10 {
            if let Some(count) = self.partitions(topic)? {
                return Ok(count);
            }
            thread::sleep(Duration::from_millis(100));
        }
        let (name, brokers) = (self.settings.topic(topic), &self.settings.brokers);
        Err(Fault::Fatal(format!(
            "there is no topic {name} at {brokers}; check the prefix, or run `cahn topics`"
        )))
    }

    pub(crate) fn offsets(
        &self,
        topic: Topic,
        partitions: impl IntoIterator<Item = i32>,
        edge: Edge,
    ) -> Result<Offsets, Fault> {
        let name = self.settings.topic(topic);
        let failed = |error| Fault::kafka(format_args!("read the offsets of {name}"), &error);
        let (client, place) = match edge {
            Edge::Start => (&self.committed, Offset::Beginning),
            Edge::Stable => (&self.committed, Offset::End),
            Edge::End => (&self.uncommitted, Offset::End),
        };
        let mut query = TopicPartitionList::new();
        for partition in partitions {
            query
                .add_partition_offset(&name, partition, place)
                .map_err(failed)?;
        }
        let mut answer = ask(client, query.clone(), ANSWER_WAITS[0]);
        for &wait in &ANSWER_WAITS[1..] {
            if answer.is_err() {
                // librdkafka goes on asking a dead leader until something else refreshes its metadata.
                client
                    .fetch_metadata(Some(&name), REQUEST_TIMEOUT)
                    .map_err(failed)?;
                answer = ask(client, query.clone(), wait);
            }
        }
        answer.map_err(failed)
    }
}

fn ask(
    client: &BaseConsumer<Context>,
    query: TopicPartitionList,
    wait: Duration,
) -> Result<Offsets, KafkaError> {
    let answer = client.offsets_for_times(query, wait)?;
    let entries = answer.elements();
    let offsets = entries
        .iter()
        .map(|entry| match entry.error().map(|()| entry.offset())? {
            Offset::Offset(offset) => Ok((entry.partition(), offset)),
            _ => Err(KafkaError::OffsetFetch(Code::LeaderNotAvailable)),
        });
    offsets.collect()
}
