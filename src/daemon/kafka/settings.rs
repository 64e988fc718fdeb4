//! Where Kafka is, and the properties that each kind of client gets.

use std::collections::BTreeMap;
use std::fmt;

use cahn_text::{nearest, printable, quoted};
use rdkafka::ClientConfig;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::error::KafkaError;

use super::openssl;

/// The largest message that is sent, and that topics made by `cahn topics` accept.
pub(super) const MAX_MESSAGE_BYTES: &str = "16777216";

/// Properties that the guarantees rest on.
const RESERVED: &[&str] = &[
    "acks",
    "allow.auto.create.topics",
    "auto.offset.reset",
    "enable.auto.commit",
    "enable.idempotence",
    "enable.partition.eof",
    "isolation.level",
    "request.required.acks",
    "transactional.id",
];

/// librdkafka cannot list its properties, so a mistyped one is compared with those most often set.
const COMMON: &[&str] = &[
    "client.id",
    "compression.type",
    "group.instance.id",
    "group.protocol",
    "sasl.mechanism",
    "sasl.password",
    "sasl.username",
    "security.protocol",
    "session.timeout.ms",
    "ssl.ca.location",
    "ssl.certificate.location",
    "ssl.key.location",
    "ssl.key.password",
];

/// Text that must not reach a log. It has no `Display`, and its `Debug` hides it.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Secret(String);

impl Secret {
    pub(crate) fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    pub(crate) fn expose(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("(hidden)")
    }
}

/// The daemon's topics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Topic {
    Market,
    Assets,
    Decisions,
    State,
    Rejected,
}

impl Topic {
    pub(crate) const ALL: [Self; 5] = [
        Self::Market,
        Self::Assets,
        Self::Decisions,
        Self::State,
        Self::Rejected,
    ];

    /// The topic's name without the prefix.
    pub(crate) fn role(self) -> &'static str {
        match self {
            Self::Market => "market",
            Self::Assets => "assets",
            Self::Decisions => "decisions",
            Self::State => "state",
            Self::Rejected => "rejected",
        }
    }
}

/// The `[kafka]` table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct KafkaSettings {
    pub(crate) brokers: String,
    pub(crate) prefix: String,
    /// Passed to librdkafka. Any of them may be a password.
    pub(crate) properties: BTreeMap<String, Secret>,
}

impl Default for KafkaSettings {
    fn default() -> Self {
        Self {
            brokers: "127.0.0.1:9092".into(),
            prefix: "cahn".into(),
            properties: BTreeMap::new(),
        }
    }
}

impl KafkaSettings {
    pub(crate) fn topic(&self, topic: Topic) -> String {
        format!("{}.{}", self.prefix, topic.role())
    }

    /// Why librdkafka or the daemon would refuse a property. The reason never holds the value.
    pub(crate) fn check_property(name: &str, value: &Secret) -> Result<(), String> {
        if RESERVED.contains(&name.trim_start_matches("topic.")) {
            return Err(
                "Cahn sets this property itself, since its guarantees rest on it; remove it".into(),
            );
        }
        if matches!(name, "bootstrap.servers" | "metadata.broker.list") {
            return Err("set `brokers` under [kafka] instead".into());
        }
        match ClientConfig::new()
            .set(name, value.expose())
            .create_native_config()
        {
            Ok(_) => Ok(()),
            Err(KafkaError::ClientConfig(_, reason, ..)) if reason.starts_with("No such") => {
                let hint = nearest(name, COMMON.iter().copied())
                    .map(|meant| format!("; did you mean {}?", quoted(meant)));
                Err(format!(
                    "librdkafka has no such property{}",
                    hint.unwrap_or_default()
                ))
            }
            Err(KafkaError::ClientConfig(_, reason, ..)) => {
                let reason = reason.replace(&format!("\"{}\"", value.expose()), "given");
                Err(format!(
                    "librdkafka refuses it: {}",
                    printable(reason.trim(), 300)
                ))
            }
            Err(_) => Err("it holds a NUL character; remove that".into()),
        }
    }

    /// A client's configuration: `defaults`, then the user's properties, then `fixed`.
    pub(super) fn client(&self, defaults: &[(&str, &str)], fixed: &[(&str, &str)]) -> ClientConfig {
        openssl::keep_until_exit();
        let common = [
            ("bootstrap.servers", self.brokers.as_str()),
            ("client.id", "cahn"),
            ("allow.auto.create.topics", "false"),
            ("message.max.bytes", MAX_MESSAGE_BYTES),
            ("reconnect.backoff.max.ms", "1000"),
            ("socket.keepalive.enable", "true"),
            ("socket.nagle.disable", "true"),
        ];
        let own = self
            .properties
            .iter()
            .map(|(name, value)| (name.as_str(), value.expose()));
        let mut config = ClientConfig::new();
        for (name, value) in common
            .into_iter()
            .chain(defaults.iter().copied())
            .chain(own)
            .chain(fixed.iter().copied())
        {
            config.set(name, value);
        }
        let debugging = self.properties.contains_key("debug");
        config.set_log_level(if debugging {
            RDKafkaLogLevel::Debug
        } else {
            RDKafkaLogLevel::Warning
        });
        config
    }
}
