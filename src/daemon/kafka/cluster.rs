//! Making clients: the properties that all of them get, their login, and their logs and errors.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use cahn_text::printable;
use rdkafka::client::Client;
use rdkafka::config::{FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::ConsumerContext;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::producer::{DeliveryResult, ProducerContext};
use rdkafka::{ClientConfig, ClientContext};
use tracing::{debug, info, warn};

use super::login::{self, Login, Tokens};
use super::openssl;
use super::settings::{KafkaSettings, Topic};
use crate::daemon::fault::Fault;
use crate::daemon::worker::lock;

/// How long a broker may take to answer before the call counts as failed and is tried again.
pub(super) const REQUEST_TIMEOUT: Duration = Duration::from_secs(3);
/// The largest message that is sent, and that `cahn topics` asks the brokers to accept.
pub(super) const MAX_MESSAGE_BYTES: u32 = 16 << 20;

/// The brokers, and the login that all of the process's clients share. It is cheap to clone.
#[derive(Clone, Debug)]
pub(crate) struct Cluster {
    settings: Arc<KafkaSettings>,
    tokens: Option<Arc<Tokens>>,
}

impl Cluster {
    /// It connects to nothing yet.
    pub(crate) fn new(settings: &KafkaSettings) -> Result<Self, Fault> {
        let oidc_client = login::oidc_client(&settings.properties)
            .map_err(|error| Fault::Fatal(format!("{}: {}", error.property, error.reason)))?;
        Ok(Self {
            settings: Arc::new(settings.clone()),
            tokens: oidc_client.map(Tokens::new),
        })
    }

    pub(crate) fn settings(&self) -> &KafkaSettings {
        &self.settings
    }

    /// The topic's full name.
    pub(crate) fn topic(&self, topic: Topic) -> String {
        self.settings.topic(topic)
    }

    /// The source of tokens, if the login is by OIDC.
    pub(super) fn tokens(&self) -> Option<&Tokens> {
        self.tokens.as_deref()
    }

    /// A client's configuration: `defaults`, then the user's properties, then `fixed`.
    pub(super) fn config(&self, defaults: &[(&str, &str)], fixed: &[(&str, &str)]) -> ClientConfig {
        let mut config = ClientConfig::new();
        config
            .set("bootstrap.servers", &self.settings.brokers)
            .set("client.id", "cahn")
            .set("allow.auto.create.topics", "false")
            .set("message.max.bytes", MAX_MESSAGE_BYTES.to_string())
            .set("reconnect.backoff.max.ms", "1000")
            .set("socket.keepalive.enable", "true")
            .set("socket.nagle.disable", "true");
        for &(name, value) in defaults {
            config.set(name, value);
        }
        for (name, value) in &self.settings.properties {
            if !login::is_read_by_cahn(name) {
                config.set(name, value.expose());
            }
        }
        for &(name, value) in fixed {
            config.set(name, value);
        }
        let is_debugging = self.settings.properties.contains_key("debug");
        config.set_log_level(if is_debugging {
            RDKafkaLogLevel::Debug
        } else {
            RDKafkaLogLevel::Warning
        });
        config
    }

    /// Makes a client. Its user must call [`refresh_login`] before each use.
    pub(super) fn client<T>(&self, config: &ClientConfig) -> Result<T, Fault>
    where
        T: FromClientConfigAndContext<Callbacks>,
    {
        config
            .create_with_context(self.callbacks())
            .map_err(|error| Fault::kafka("set up a Kafka client", &error))
    }

    /// The callbacks for a client that is about to be made.
    pub(super) fn callbacks(&self) -> Callbacks {
        openssl::keep_until_exit();
        Callbacks {
            login: Login::new(self.tokens.clone()),
            connection_error: Mutex::default(),
            delivery_error: Mutex::default(),
        }
    }
}

/// Gives `client` the latest token, if its login is by OIDC.
pub(super) fn refresh_login<C: ClientContext + AsRef<Callbacks>>(client: &Client<C>) {
    let context: &C = client.context();
    context.as_ref().login.refresh(client);
}

/// Why a client could not connect.
#[derive(Clone, Debug)]
pub(super) struct ConnectionError {
    pub(super) code: Code,
    pub(super) reason: String,
}

/// Passes on a client's log lines, and keeps its latest error, which explains a failed call better
/// than that call's time-out does.
#[derive(Debug)]
pub(super) struct Callbacks {
    login: Login,
    connection_error: Mutex<Option<ConnectionError>>,
    delivery_error: Mutex<Option<KafkaError>>,
}

impl Callbacks {
    pub(super) fn take_connection_error(&self) -> Option<ConnectionError> {
        lock(&self.connection_error).take()
    }

    pub(super) fn take_delivery_error(&self) -> Option<KafkaError> {
        lock(&self.delivery_error).take()
    }
}

impl AsRef<Self> for Callbacks {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl ClientContext for Callbacks {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, line: &str) {
        let line = printable(line, 2000);
        match (level, facility) {
            // The monitor reports a lost connection once, where every client would repeat it. All
            // clients get the same properties, so each has some that it ignores. And the group's
            // offsets are either only for show, or checked by the call that commits them.
            (_, "FAIL" | "CONFWARN" | "COMMITFAIL") => debug!(target: "librdkafka", "{line}"),
            // A new broker takes a moment before it hands out producers' ids.
            (_, "GETPID") if line.contains("load in progress") => {
                debug!(target: "librdkafka", "{line}");
            }
            (RDKafkaLogLevel::Debug | RDKafkaLogLevel::Info, _) => {
                info!(target: "librdkafka", "{line}");
            }
            _ => warn!(target: "librdkafka", "{line}"),
        }
    }

    fn stats_raw(&self, _: &[u8]) {}

    fn error(&self, error: KafkaError, reason: &str) {
        match error.rdkafka_error_code() {
            None | Some(Code::AllBrokersDown | Code::PartitionEOF) => {}
            Some(code) => {
                let reason = printable(reason, 500);
                *lock(&self.connection_error) = Some(ConnectionError { code, reason });
            }
        }
    }
}

impl ConsumerContext for Callbacks {}

impl ProducerContext for Callbacks {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, _)) = result {
            lock(&self.delivery_error).get_or_insert_with(|| error.clone());
        }
    }
}
