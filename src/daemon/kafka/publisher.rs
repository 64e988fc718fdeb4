//! Writing messages, all or nothing.

use std::thread;
use std::time::Duration;

use cahn_time::Time;
use rdkafka::ClientConfig;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};

use super::cluster::{Callbacks, Cluster, REQUEST_TIMEOUT, refresh_login};
use super::settings::Topic;
use crate::daemon::clock::{self, Stopwatch};
use crate::daemon::fault::Fault;

/// How long each step of a transaction may take.
const STEP_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a write outside a transaction may take.
const WRITE_TIMEOUT: Duration = Duration::from_secs(30);
const ABORT_TIMEOUT: Duration = Duration::from_millis(100);
const DELIVERY_POLL_INTERVAL: Duration = Duration::from_micros(200);
/// Brokers abort an abandoned transaction after this long. It must outlast the replacing of a dead
/// broker: it also limits the coordinator's own write that ends a transaction, which is then tried
/// again only after up to 30 s.
const TRANSACTION_TIMEOUT_MS: &str = "20000";

/// A message to write.
#[derive(Clone, Debug)]
pub(crate) struct Outgoing {
    pub(crate) topic: Topic,
    pub(crate) partition: i32,
    pub(crate) key: Option<String>,
    pub(crate) value: Vec<u8>,
}

/// A producer. After any fault it must be dropped, since what it wrote is then unknown.
pub(crate) struct Publisher {
    producer: BaseProducer<Callbacks>,
    cluster: Cluster,
}

impl Publisher {
    /// A producer without transactions, whose messages still arrive once each and in order.
    pub(crate) fn plain(cluster: &Cluster, topic: Topic) -> Result<Self, Fault> {
        let config = cluster.config(&[("linger.ms", "5")], &[("enable.idempotence", "true")]);
        Self::connect(cluster, &config, &[topic])
    }

    /// Takes over the transactional id `name`. That fences its last holder, and settles any
    /// transaction that it left open, so the log read afterwards is final.
    pub(super) fn fencing(cluster: &Cluster, name: &str, topics: &[Topic]) -> Result<Self, Fault> {
        let id = format!("{}.{name}", cluster.settings().prefix);
        let defaults = [
            ("linger.ms", "0"),
            ("transaction.timeout.ms", TRANSACTION_TIMEOUT_MS),
            ("retry.backoff.ms", "20"),
        ];
        let config = cluster.config(&defaults, &[("transactional.id", &id)]);
        let publisher = Self::connect(cluster, &config, topics)?;
        let initialised = publisher.producer.init_transactions(STEP_TIMEOUT);
        initialised.map_err(|error| {
            Fault::kafka(format_args!("take over the transactional id {id}"), &error)
        })?;
        Ok(publisher)
    }

    fn connect(cluster: &Cluster, config: &ClientConfig, topics: &[Topic]) -> Result<Self, Fault> {
        let producer: BaseProducer<Callbacks> = cluster.client(config)?;
        let client = producer.client();
        refresh_login(client);
        // Left to its timers, librdkafka would look these up as much as a second into a write.
        for &topic in topics {
            let name = cluster.topic(topic);
            let metadata = client.fetch_metadata(Some(&name), REQUEST_TIMEOUT);
            metadata.map_err(|error| Fault::kafka(format_args!("look up {name}"), &error))?;
        }
        Ok(Self {
            producer,
            cluster: cluster.clone(),
        })
    }

    /// Serves the client's log lines, errors and deliveries. Call it between writes too.
    pub(crate) fn poll(&self) {
        refresh_login(self.producer.client());
        self.producer.poll(Duration::ZERO);
    }

    /// Writes `messages` in one transaction. Its commit is not begun after `deadline`.
    pub(crate) fn commit(
        &self,
        messages: &[Outgoing],
        deadline: Option<Time>,
    ) -> Result<(), Fault> {
        let failed = |error| Fault::kafka("commit a transaction", &error);
        self.producer.begin_transaction().map_err(failed)?;
        let written = self.write_within(messages, time_for_a_step(deadline));
        let time_left = time_for_a_step(deadline);
        let fault = match written {
            _ if time_left.is_zero() => Fault::Transient(
                "a decision could not be committed before its period began, and is withdrawn"
                    .into(),
            ),
            Ok(()) => return self.producer.commit_transaction(time_left).map_err(failed),
            Err(fault) => fault,
        };
        // Only to release readers early: the next holder of the id would abort it anyway.
        let _ = self.producer.abort_transaction(ABORT_TIMEOUT);
        Err(fault)
    }

    /// Writes `messages`, and waits until the brokers have them all.
    pub(crate) fn write(&self, messages: &[Outgoing]) -> Result<(), Fault> {
        self.write_within(messages, WRITE_TIMEOUT)
    }

    fn write_within(&self, messages: &[Outgoing], timeout: Duration) -> Result<(), Fault> {
        let watch = Stopwatch::start();
        for message in messages {
            while !self.enqueue(message)? {
                self.await_deliveries(watch, timeout)?;
            }
        }
        while self.producer.in_flight_count() > 0 {
            self.await_deliveries(watch, timeout)?;
        }
        Ok(())
    }

    /// Hands `message` to librdkafka. Returns `false` if its queue has no room yet.
    fn enqueue(&self, message: &Outgoing) -> Result<bool, Fault> {
        let topic = self.cluster.topic(message.topic);
        let mut record = BaseRecord::<str, [u8]>::to(&topic)
            .partition(message.partition)
            .payload(&message.value);
        record.key = message.key.as_deref();
        match self.producer.send(record) {
            Ok(()) => Ok(true),
            Err((error, _)) if error.rdkafka_error_code() == Some(Code::QueueFull) => Ok(false),
            Err((error, _)) => {
                let doing = format!("write {} bytes to {topic}", message.value.len());
                Err(Fault::kafka(doing, &error))
            }
        }
    }

    /// Waits a moment for acknowledgements. The client's own ways to wait do not serve: `flush`
    /// takes slices of 100 ms, several times a whole commit, and a `poll` of under 1 ms spins.
    fn await_deliveries(&self, watch: Stopwatch, timeout: Duration) -> Result<(), Fault> {
        let in_flight = self.producer.in_flight_count();
        self.poll();
        if self.producer.in_flight_count() == in_flight {
            thread::sleep(DELIVERY_POLL_INTERVAL);
        }
        let error = match self.producer.context().take_delivery_error() {
            Some(error) => error,
            None if watch.elapsed() > timeout => KafkaError::Flush(Code::OperationTimedOut),
            None => return Ok(()),
        };
        Err(Fault::kafka("write to Kafka", &error))
    }
}

fn time_for_a_step(deadline: Option<Time>) -> Duration {
    let time_left = deadline.map_or(Duration::MAX, clock::until);
    time_left.min(STEP_TIMEOUT)
}
