//! Writing messages, all or nothing.

use std::thread;
use std::time::Duration;

use cahn_time::Time;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};

use super::client::Context;
use super::{KafkaSettings, REQUEST_TIMEOUT, Topic};
use crate::daemon::Fault;
use crate::daemon::clock::{self, Stopwatch};

/// How long a batch may take.
const BATCH_TIMEOUT: Duration = Duration::from_secs(10);
/// Brokers abort an abandoned transaction after this long. It must outlast the replacing of a dead broker: it also
/// limits the coordinator's own write that ends a transaction, which is then tried again only after up to 30 s.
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
    producer: BaseProducer<Context>,
    settings: KafkaSettings,
}

impl Publisher {
    /// A producer without transactions, whose messages still arrive once each and in order.
    pub(crate) fn plain(settings: &KafkaSettings, topic: Topic) -> Result<Self, Fault> {
        Self::connect(
            settings,
            &[("linger.ms", "5")],
            &[("enable.idempotence", "true")],
            &[topic],
        )
    }

    /// Takes over the transactional id `name`. That fences its last holder, and settles any
    /// transaction that it left open, so the log read afterwards is final.
    pub(crate) fn fencing(settings: &KafkaSettings, name: &str) -> Result<Self, Fault> {
        let id = format!("{}.{name}", settings.prefix);
        let defaults = [
            ("linger.ms", "0"),
            ("transaction.timeout.ms", TRANSACTION_TIMEOUT_MS),
            ("retry.backoff.ms", "20"),
        ];
        let topics = [Topic::Decisions, Topic::State, Topic::Rejected];
        let publisher = Self::connect(settings, &defaults, &[("transactional.id", &id)], &topics)?;
        let initialised = publisher.producer.init_transactions(BATCH_TIMEOUT);
        initialised.map_err(|error| {
            Fault::kafka(format_args!("take over the transactional id {id}"), &error)
        })?;
        Ok(publisher)
    }

    fn connect(
        settings: &KafkaSettings,
        defaults: &[(&str, &str)],
        fixed: &[(&str, &str)],
        topics: &[Topic],
    ) -> Result<Self, Fault> {
        let producer: BaseProducer<Context> = Context::create(&settings.client(defaults, fixed))?;
        // Left to its own timers, librdkafka would look these up as much as a second into the first write.
        for name in topics.iter().map(|&topic| settings.topic(topic)) {
            let metadata = producer
                .client()
                .fetch_metadata(Some(&name), REQUEST_TIMEOUT);
            metadata.map_err(|error| Fault::kafka(format_args!("look up {name}"), &error))?;
        }
        Ok(Self {
            producer,
            settings: settings.clone(),
        })
    }

    /// Serves the client's log lines and errors, which would otherwise pile up between writes.
    pub(crate) fn idle(&self) {
        self.producer.poll(Duration::ZERO);
    }

    /// Writes `messages` in one transaction. Its commit is not begun after `deadline`.
    pub(crate) fn commit(
        &self,
        messages: &[Outgoing],
        deadline: Option<Time>,
    ) -> Result<(), Fault> {
        let failed = |error| Fault::kafka("commit a transaction", &error);
        let time_left = || {
            deadline.map_or(BATCH_TIMEOUT, |deadline| {
                clock::until(deadline).min(BATCH_TIMEOUT)
            })
        };
        self.producer.begin_transaction().map_err(failed)?;
        let written = self
            .write_within(messages, time_left())
            .map(|()| time_left());
        let fault = match written {
            Ok(left) if !left.is_zero() => {
                return self.producer.commit_transaction(left).map_err(failed);
            }
            Err(fault) if !time_left().is_zero() => fault,
            _ => Fault::Transient(
                "a decision could not be committed before its period began, and is withdrawn"
                    .into(),
            ),
        };
        // Only to release readers early: the next holder of the id would abort it anyway.
        let _ = self.producer.abort_transaction(Duration::from_millis(100));
        Err(fault)
    }

    /// Writes `messages`, and waits until the brokers have them all.
    pub(crate) fn write(&self, messages: &[Outgoing]) -> Result<(), Fault> {
        self.write_within(messages, 3 * BATCH_TIMEOUT)
    }

    fn write_within(&self, messages: &[Outgoing], timeout: Duration) -> Result<(), Fault> {
        let watch = Stopwatch::start();
        let failed = |error| Fault::kafka("write to Kafka", &error);
        // `flush` waits in slices of 100 ms, several times what a whole commit takes, and a `poll` of
        // under a millisecond spins.
        let wait = || {
            let before = self.producer.in_flight_count();
            self.producer.poll(Duration::ZERO);
            if self.producer.in_flight_count() == before {
                thread::sleep(Duration::from_micros(200));
            }
            match self.producer.context().take_delivery_error() {
                Some(error) => Err(failed(error)),
                None if watch.elapsed() > timeout => {
                    Err(failed(KafkaError::Flush(Code::OperationTimedOut)))
                }
                None => Ok(()),
            }
        };
        for message in messages {
            let topic = self.settings.topic(message.topic);
            let mut record = BaseRecord::<str, [u8]>::to(&topic)
                .partition(message.partition)
                .payload(&message.value);
            record.key = message.key.as_deref();
            while let Err((error, unsent)) = self.producer.send(record) {
                if error.rdkafka_error_code() != Some(Code::QueueFull) {
                    return Err(Fault::kafka(
                        format_args!("write {} bytes to {topic}", message.value.len()),
                        &error,
                    ));
                }
                record = unsent;
                wait()?;
            }
        }
        while self.producer.in_flight_count() > 0 {
            wait()?;
        }
        Ok(())
    }
}
