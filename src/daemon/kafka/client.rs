//! What every client does with librdkafka's log lines and errors.

use std::sync::Mutex;

use cahn_text::printable;
use rdkafka::config::{FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::ConsumerContext;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::producer::{DeliveryResult, ProducerContext};
use rdkafka::{ClientConfig, ClientContext};
use tracing::{debug, info, warn};

use crate::daemon::Fault;
use crate::daemon::worker::lock;

/// Keeps a client's latest error, which explains a failed call better than its time-out does.
#[derive(Debug, Default)]
pub(super) struct Context {
    connection: Mutex<Option<(Code, String)>>,
    delivery: Mutex<Option<KafkaError>>,
}

impl Context {
    pub(super) fn create<T: FromClientConfigAndContext<Self>>(
        config: &ClientConfig,
    ) -> Result<T, Fault> {
        config
            .create_with_context(Self::default())
            .map_err(|error| Fault::kafka("set up a Kafka client", &error))
    }

    pub(super) fn take_connection_error(&self) -> Option<(Code, String)> {
        lock(&self.connection).take()
    }

    pub(super) fn take_delivery_error(&self) -> Option<KafkaError> {
        lock(&self.delivery).take()
    }
}

impl ClientContext for Context {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, line: &str) {
        let line = printable(line, 2000);
        match (level, facility) {
            // Every client would repeat what the monitor reports once, and all get the same properties.
            (_, "FAIL" | "CONFWARN") => debug!(target: "librdkafka", "{line}"),
            (RDKafkaLogLevel::Debug | RDKafkaLogLevel::Info, _) => {
                info!(target: "librdkafka", "{line}")
            }
            _ => warn!(target: "librdkafka", "{line}"),
        }
    }

    fn stats_raw(&self, _: &[u8]) {}

    fn error(&self, error: KafkaError, reason: &str) {
        match error.rdkafka_error_code() {
            None | Some(Code::AllBrokersDown | Code::PartitionEOF) => {}
            Some(code) => *lock(&self.connection) = Some((code, printable(reason, 500))),
        }
    }
}

impl ConsumerContext for Context {}

impl ProducerContext for Context {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, _)) = result {
            lock(&self.delivery).get_or_insert_with(|| error.clone());
        }
    }
}
