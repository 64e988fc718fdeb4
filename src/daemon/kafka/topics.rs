//! Creating the topics, and refusing a set-up under which the guarantees would not hold.

use std::collections::BTreeMap;
use std::time::Duration;

use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, ResourceSpecifier, TopicReplication};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use tokio::runtime::Handle;
use tracing::warn;

use super::client::Context;
use super::settings::MAX_MESSAGE_BYTES;
use super::{Probe, REQUEST_TIMEOUT, Topic};
use crate::daemon::{ClockMode, Fault};

/// How the topics that do not exist yet are made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blueprint {
    pub(crate) clock: ClockMode,
    /// Partitions of the state and decision topics. `None`: as many as one of them has, or the default.
    pub(crate) shards: Option<i32>,
    /// `None`: three, or as many as there are brokers.
    pub(crate) replicas: Option<i32>,
}

const DEFAULT_SHARDS: i32 = 8;

/// The partition counts that matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub(crate) market: i32,
    pub(crate) assets: i32,
    /// Of the state topic, and so of the decision topic.
    pub(crate) shards: i32,
}

impl Layout {
    pub(crate) fn read(probe: &Probe, clock: ClockMode) -> Result<Self, Fault> {
        let name = |topic| probe.settings().topic(topic);
        let count = |topic| probe.required_partitions(topic);
        let layout = Self {
            market: count(Topic::Market)?,
            assets: count(Topic::Assets)?,
            shards: count(Topic::State)?,
        };
        let decisions = count(Topic::Decisions)?;
        count(Topic::Rejected)?;
        if decisions != layout.shards {
            return Err(Fault::Fatal(format!(
                "{} has {} partitions and {} has {decisions}, but the two partition counts must be equal and never \
                 change; start afresh under another prefix",
                name(Topic::State),
                layout.shards,
                name(Topic::Decisions),
            )));
        }
        if clock == ClockMode::Replay && layout.market != 1 {
            return Err(Fault::Fatal(format!(
                "{} has {} partitions, but a replay needs one, to keep prices and clock messages in order; \
                 delete it and run `cahn topics`",
                name(Topic::Market),
                layout.market,
            )));
        }
        Ok(layout)
    }
}

/// Creates the topics that are missing, and returns them.
pub(crate) fn create(
    probe: &Probe,
    blueprint: Blueprint,
    runtime: &Handle,
) -> Result<Vec<Topic>, Fault> {
    let mut missing = Vec::new();
    let mut existing_shards = None;
    for topic in Topic::ALL {
        match probe.partitions(topic)? {
            None => missing.push(topic),
            Some(count) if matches!(topic, Topic::State | Topic::Decisions) => {
                existing_shards = Some(count)
            }
            Some(_) => {}
        }
    }
    if let Some((found, wanted)) = existing_shards
        .zip(blueprint.shards)
        .filter(|(found, wanted)| found != wanted)
    {
        return Err(Fault::Fatal(format!(
            "the topics already have {found} partitions, not {wanted}, and the count can never change; \
             leave out --partitions, or use another prefix"
        )));
    }
    let shards = existing_shards
        .or(blueprint.shards)
        .unwrap_or(DEFAULT_SHARDS);
    let admin: AdminClient<Context> = Context::create(&probe.settings().client(&[], &[]))?;
    let brokers = broker_ids(&admin, probe)?.len();
    let replicas = blueprint.replicas.unwrap_or(brokers.clamp(1, 3) as i32);
    let options = AdminOptions::new().request_timeout(Some(Duration::from_secs(30)));
    for &topic in &missing {
        let name = probe.settings().topic(topic);
        let partitions = if matches!(topic, Topic::State | Topic::Decisions) {
            shards
        } else {
            1
        };
        let mut new = NewTopic::new(&name, partitions, TopicReplication::Fixed(replicas));
        new.config = settings_of(topic, blueprint.clock, replicas);
        let failed = |error| {
            Fault::kafka(
                format_args!("create {name} with {replicas} replicas"),
                &error,
            )
        };
        for result in runtime
            .block_on(admin.create_topics([&new], &options))
            .map_err(failed)?
        {
            match result {
                Ok(_) | Err((_, Code::TopicAlreadyExists)) => {}
                Err((_, code)) => return Err(failed(KafkaError::AdminOp(code))),
            }
        }
    }
    Ok(missing)
}

fn broker_ids(admin: &AdminClient<Context>, probe: &Probe) -> Result<Vec<i32>, Fault> {
    // Naming a topic keeps a large cluster from describing all of its own.
    let cluster = admin
        .inner()
        .fetch_metadata(Some(&probe.settings().topic(Topic::State)), REQUEST_TIMEOUT);
    let cluster = cluster.map_err(|error| Fault::kafka("list the brokers", &error))?;
    Ok(cluster.brokers().iter().map(|broker| broker.id()).collect())
}

fn settings_of(topic: Topic, clock: ClockMode, replicas: i32) -> Vec<(&'static str, &'static str)> {
    let mut settings = vec![("max.message.bytes", MAX_MESSAGE_BYTES)];
    if replicas >= 3 {
        settings.push(("min.insync.replicas", "2"));
    }
    match topic {
        // Only closed segments are compacted, and a restore reads the whole partition.
        Topic::State => settings.extend([
            ("cleanup.policy", "compact"),
            ("segment.bytes", "67108864"),
            ("segment.ms", "3600000"),
            ("min.cleanable.dirty.ratio", "0.1"),
        ]),
        _ => settings.push(("cleanup.policy", "delete")),
    }
    if topic == Topic::Market && clock == ClockMode::Replay {
        settings.push(("retention.ms", "-1"));
    }
    settings
}

/// Checks that Kafka will keep the latest state for ever, and will not compact away other messages.
pub(crate) fn verify_cleanup(probe: &Probe, runtime: &Handle) -> Result<(), Fault> {
    let admin: AdminClient<Context> = Context::create(&probe.settings().client(&[], &[]))?;
    let topics = [Topic::State, Topic::Decisions, Topic::Assets, Topic::Market];
    let names = topics.map(|topic| probe.settings().topic(topic));
    let resources = names.each_ref().map(|name| ResourceSpecifier::Topic(name));
    // Any broker can answer. Left to itself, librdkafka would wait for a controller, which the demo's lacks.
    let broker = fastrand::choice(broker_ids(&admin, probe)?);
    let options = AdminOptions::new()
        .request_timeout(Some(REQUEST_TIMEOUT))
        .broker_id(broker);
    let described = match runtime.block_on(admin.describe_configs(&resources, &options)) {
        Err(KafkaError::AdminOp(Code::UnsupportedFeature)) => Vec::new(),
        other => other.map_err(|error| Fault::kafka("read the topics' settings", &error))?,
    };
    let policies: BTreeMap<usize, String> = (described.into_iter().enumerate())
        .filter_map(|(index, resource)| {
            Some((index, resource.ok()?.get("cleanup.policy")?.value.clone()?))
        })
        .collect();
    for (index, (topic, name)) in topics.into_iter().zip(&names).enumerate() {
        let (wanted, danger) = match topic {
            Topic::State => (
                "compact",
                "without compaction alone, Kafka would in time delete saved state",
            ),
            _ => (
                "delete",
                "compaction would drop all but the last message of each key",
            ),
        };
        match policies.get(&index) {
            Some(policy) if policy != wanted => {
                return Err(Fault::Fatal(format!(
                    "{name} has cleanup.policy={policy}, and {danger}; set cleanup.policy={wanted}"
                )));
            }
            Some(_) => {}
            None => warn!(
                "cannot read the settings of {name}; make sure that it has cleanup.policy={wanted}"
            ),
        }
    }
    Ok(())
}
