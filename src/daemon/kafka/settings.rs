//! The `[kafka]` table: where Kafka is, the topics' names, and the user's client properties.

use cahn_text::{nearest, printable, quoted};
use rdkafka::ClientConfig;
use rdkafka::error::KafkaError;

use super::login::{self, LoginError, Properties};
use super::secret::Secret;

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

/// The daemon's topics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Topic {
    Market,
    Assets,
    Decisions,
    State,
    Rejected,
    Orders,
}

impl Topic {
    /// Those that every configuration needs.
    pub(crate) const REQUIRED: [Self; 5] = [
        Self::Market,
        Self::Assets,
        Self::Decisions,
        Self::State,
        Self::Rejected,
    ];

    /// Those that the desk writes.
    pub(crate) const INPUTS: [Self; 2] = [Self::Market, Self::Assets];

    /// The topic's name without the prefix.
    pub(crate) fn role(self) -> &'static str {
        match self {
            Self::Market => "market",
            Self::Assets => "assets",
            Self::Decisions => "decisions",
            Self::State => "state",
            Self::Rejected => "rejected",
            Self::Orders => "orders",
        }
    }

    /// Kafka must keep each asset's latest state for ever, and must not compact other messages.
    pub(crate) fn cleanup_policy(self) -> &'static str {
        match self {
            Self::State => "compact",
            _ => "delete",
        }
    }

    /// Whether it has one partition for each shard, so that an asset has the same in all of them.
    pub(crate) fn is_sharded(self) -> bool {
        matches!(self, Self::State | Self::Decisions | Self::Orders)
    }
}

/// The `[kafka]` table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct KafkaSettings {
    pub(crate) brokers: String,
    pub(crate) prefix: String,
    /// Passed to librdkafka. Any of them may be a password.
    pub(crate) properties: Properties,
}

impl Default for KafkaSettings {
    fn default() -> Self {
        Self {
            brokers: "127.0.0.1:9092".into(),
            prefix: "cahn".into(),
            properties: Properties::new(),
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
        if login::is_read_by_cahn(name) {
            return Ok(());
        }
        login::check_supported(name)?;
        check_with_librdkafka(name, value)
    }

    /// Refuses properties that together ask for a login that cannot work.
    pub(crate) fn check_login(&self) -> Result<(), LoginError> {
        login::oidc_client(&self.properties).map(drop)
    }

    /// Under the newer protocol the group's timeouts and its assignment are the brokers' to set.
    pub(super) fn uses_classic_group_protocol(&self) -> bool {
        let protocol = self.properties.get("group.protocol");
        protocol.is_none_or(|protocol| !protocol.expose().eq_ignore_ascii_case("consumer"))
    }

    /// A warning, if these settings make a failover far slower than it is by default.
    pub(crate) fn slow_failover_warning(&self) -> Option<&'static str> {
        let warning = "with group.protocol = \"consumer\" the brokers decide when an instance counts \
                       as dead, so a failover takes their group.consumer.session.timeout.ms, by \
                       default 45 s, instead of 6 s; remove the property, or keep every `gate` \
                       well above that";
        (!self.uses_classic_group_protocol()).then_some(warning)
    }
}

fn check_with_librdkafka(name: &str, value: &Secret) -> Result<(), String> {
    let mut config = ClientConfig::new();
    config.set(name, value.expose());
    let reason = match config.create_native_config() {
        Ok(_) => return Ok(()),
        Err(KafkaError::ClientConfig(_, reason, ..)) => reason,
        Err(_) => return Err("it holds a NUL character; remove that".into()),
    };
    if reason.starts_with("No such") {
        let known = COMMON.iter().chain(login::OIDC_PROPERTIES).copied();
        let hint = nearest(name, known).map(|meant| format!("; did you mean {}?", quoted(meant)));
        let hint = hint.unwrap_or_default();
        return Err(format!("librdkafka has no such property{hint}"));
    }
    let without_value = reason.replace(&format!("\"{}\"", value.expose()), "given");
    let reason = printable(without_value.trim(), 300);
    Err(format!("librdkafka refuses it: {reason}"))
}
