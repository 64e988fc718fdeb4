//! Questions to the brokers: which partitions a topic has, and where they begin and end.

use std::thread;
use std::time::Duration;

use rdkafka::client::Client;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode as Code};
use rdkafka::metadata::Metadata;
use rdkafka::{Offset, TopicPartitionList};

use super::cluster::{Callbacks, Cluster, ConnectionError, REQUEST_TIMEOUT, refresh_login};
use super::partitions::Offsets;
use super::settings::Topic;
use crate::daemon::fault::Fault;

/// Short at first, so that a new leader is found soon, and then long enough for a slow broker.
const ANSWER_WAITS: [Duration; 3] = [
    Duration::from_millis(500),
    Duration::from_millis(500),
    Duration::from_secs(2),
];
/// News of a new topic takes a moment to reach every broker.
const LOOKS_FOR_A_TOPIC: usize = 10;
const TIME_BETWEEN_LOOKS: Duration = Duration::from_millis(100);

/// A place in a partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edge {
    /// The oldest message retained.
    Start,
    /// The first message of the oldest open transaction, or else the end. Readers stop here.
    Stable,
    /// The end, open transactions included.
    End,
}

/// Has connections of its own, since a broker answers nothing while a fetch waits on the same one.
pub(crate) struct Probe {
    cluster: Cluster,
    committed: BaseConsumer<Callbacks>,
    uncommitted: BaseConsumer<Callbacks>,
}

impl Probe {
    /// It connects to nothing yet.
    pub(crate) fn new(cluster: &Cluster) -> Result<Self, Fault> {
        Ok(Self {
            cluster: cluster.clone(),
            committed: consumer(cluster, "read_committed")?,
            uncommitted: consumer(cluster, "read_uncommitted")?,
        })
    }

    pub(crate) fn cluster(&self) -> &Cluster {
        &self.cluster
    }

    /// Succeeds once a broker answers. A refused login or certificate is fatal.
    pub(crate) fn connect(&self) -> Result<(), Fault> {
        if let Some(tokens) = self.cluster.tokens() {
            tokens.fetch_first()?;
        }
        let Err(error) = self.metadata(Topic::State) else {
            return Ok(());
        };
        let cause = self.take_connection_error();
        if let Some(refusal) = cause.as_ref().and_then(|cause| self.as_refusal(cause)) {
            return Err(refusal);
        }
        let reason = cause.map_or_else(|| error.to_string(), |cause| cause.reason);
        let brokers = &self.cluster.settings().brokers;
        Err(Fault::Transient(format!(
            "cannot reach Kafka at {brokers}: {reason}"
        )))
    }

    /// librdkafka gives the same codes when a broker merely goes away during the handshake.
    fn as_refusal(&self, error: &ConnectionError) -> Option<Fault> {
        let ConnectionError { code, reason } = error;
        let suspects = match self.cluster.tokens() {
            Some(_) => "sasl.oauthbearer.scope, sasl.oauthbearer.extensions and the token's issuer",
            None => "sasl.username, sasl.password and sasl.mechanism",
        };
        let message = match code {
            Code::Authentication if !reason.contains("Broker transport failure") => {
                format!("Kafka refused the login: {reason}; check {suspects}")
            }
            Code::SSL if reason.contains("certificate") => {
                format!("the TLS handshake with Kafka failed: {reason}; check ssl.ca.location")
            }
            _ => return None,
        };
        Some(Fault::Fatal(message))
    }

    /// Serves the clients' events, and returns the latest failure to connect since the last call.
    pub(crate) fn poll_connection(&self) -> Option<String> {
        let error = self.take_connection_error();
        match self.cluster.tokens().and_then(|tokens| tokens.failure()) {
            Some(failure) => Some(format!("the token has expired, and {failure}")),
            None => error.map(|error| error.reason),
        }
    }

    fn take_connection_error(&self) -> Option<ConnectionError> {
        let mut latest = None;
        for consumer in [&self.uncommitted, &self.committed] {
            while consumer.poll(Duration::from_millis(1)).is_some() {}
            latest = consumer.context().take_connection_error().or(latest);
        }
        latest
    }

    /// How many partitions `topic` has, or `None` if it does not exist.
    pub(crate) fn partitions(&self, topic: Topic) -> Result<Option<i32>, Fault> {
        let name = self.cluster.topic(topic);
        let failed = |error| Fault::kafka(format_args!("look up {name}"), &error);
        let metadata = self.metadata(topic).map_err(failed)?;
        let Some(found) = metadata.topics().first() else {
            return Ok(None);
        };
        match found.error().map(Code::from) {
            None => Ok(Some(found.partitions().len() as i32).filter(|&count| count > 0)),
            Some(Code::UnknownTopicOrPartition | Code::UnknownTopic) => Ok(None),
            Some(code) => Err(failed(KafkaError::MetadataFetch(code))),
        }
    }

    /// How many partitions `topic` has. It must exist.
    pub(crate) fn required_partitions(&self, topic: Topic) -> Result<i32, Fault> {
        for _ in 0..LOOKS_FOR_A_TOPIC {
            if let Some(count) = self.partitions(topic)? {
                return Ok(count);
            }
            thread::sleep(TIME_BETWEEN_LOOKS);
        }
        Err(Fault::Fatal(format!(
            "there is no topic {} at {}; check the prefix, or run `cahn topics`",
            self.cluster.topic(topic),
            self.cluster.settings().brokers,
        )))
    }

    pub(super) fn broker_ids(&self) -> Result<Vec<i32>, Fault> {
        // Naming a topic keeps a large cluster from describing all of its own.
        let metadata = self.metadata(Topic::State);
        let metadata = metadata.map_err(|error| Fault::kafka("list the brokers", &error))?;
        let brokers = metadata.brokers().iter();
        Ok(brokers.map(|broker| broker.id()).collect())
    }

    /// Where `edge` lies in each of `partitions`.
    pub(crate) fn offsets(
        &self,
        topic: Topic,
        partitions: impl IntoIterator<Item = i32>,
        edge: Edge,
    ) -> Result<Offsets, Fault> {
        let name = self.cluster.topic(topic);
        self.offsets_of(&name, partitions, edge)
            .map_err(|error| Fault::kafka(format_args!("read the offsets of {name}"), &error))
    }

    fn offsets_of(
        &self,
        topic: &str,
        partitions: impl IntoIterator<Item = i32>,
        edge: Edge,
    ) -> KafkaResult<Offsets> {
        // A broker gives each client the end that its isolation level lets it see.
        let (consumer, place) = match edge {
            Edge::Start => (&self.committed, Offset::Beginning),
            Edge::Stable => (&self.committed, Offset::End),
            Edge::End => (&self.uncommitted, Offset::End),
        };
        let mut query = TopicPartitionList::new();
        for partition in partitions {
            query.add_partition_offset(topic, partition, place)?;
        }
        refresh_login(consumer.client());
        let mut answer = ask(consumer, query.clone(), ANSWER_WAITS[0]);
        for &wait in &ANSWER_WAITS[1..] {
            if answer.is_ok() {
                break;
            }
            // librdkafka goes on asking a dead leader until something refreshes its metadata.
            consumer.fetch_metadata(Some(topic), REQUEST_TIMEOUT)?;
            answer = ask(consumer, query.clone(), wait);
        }
        answer
    }

    /// A client that is ready for a request.
    pub(super) fn client(&self) -> &Client<Callbacks> {
        refresh_login(self.committed.client());
        self.committed.client()
    }

    fn metadata(&self, topic: Topic) -> KafkaResult<Metadata> {
        let name = self.cluster.topic(topic);
        self.client().fetch_metadata(Some(&name), REQUEST_TIMEOUT)
    }
}

fn consumer(cluster: &Cluster, isolation: &str) -> Result<BaseConsumer<Callbacks>, Fault> {
    let mut config = cluster.config(&[], &[("isolation.level", isolation)]);
    cluster.client(config.remove("group.id"))
}

fn ask(
    consumer: &BaseConsumer<Callbacks>,
    query: TopicPartitionList,
    wait: Duration,
) -> KafkaResult<Offsets> {
    let answer = consumer.offsets_for_times(query, wait)?;
    let mut offsets = Offsets::new();
    for entry in answer.elements() {
        entry.error()?;
        let Offset::Offset(offset) = entry.offset() else {
            return Err(KafkaError::OffsetFetch(Code::LeaderNotAvailable));
        };
        offsets.insert(entry.partition(), offset);
    }
    Ok(offsets)
}
