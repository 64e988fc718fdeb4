//! The settings of existing topics.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use rdkafka::admin::{AdminClient, AdminOptions, ConfigResource, ResourceSpecifier};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use tokio::runtime::Handle;

use crate::daemon::fault::Fault;
use crate::daemon::kafka::cluster::{Callbacks, REQUEST_TIMEOUT, refresh_login};
use crate::daemon::kafka::probe::Probe;
use crate::daemon::kafka::settings::Topic;

/// What decides which of a topic's messages Kafka keeps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TopicSettings {
    pub(crate) cleanup_policy: String,
    pub(crate) retention: Retention,
}

/// The limits past which Kafka deletes a partition's oldest messages. `None` is no limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Retention {
    pub(crate) time: Option<TimeDelta>,
    pub(crate) bytes: Option<i64>,
}

/// The settings of those among `topics` that the brokers are willing to describe.
pub(crate) fn describe(
    probe: &Probe,
    topics: &[Topic],
    runtime: &Handle,
) -> Result<BTreeMap<Topic, TopicSettings>, Fault> {
    let cluster = probe.cluster();
    let admin: AdminClient<Callbacks> = cluster.client(&cluster.config(&[], &[]))?;
    refresh_login(admin.inner());
    // Without a list of brokers the client could not find the one that is chosen below.
    let state = cluster.topic(Topic::State);
    let metadata = admin.inner().fetch_metadata(Some(&state), REQUEST_TIMEOUT);
    let metadata = metadata.map_err(|error| Fault::kafka("list the brokers", &error))?;
    // Any broker can answer. librdkafka would wait for a controller, which the demo's lacks.
    let broker = fastrand::choice(metadata.brokers()).map(|broker| broker.id());
    let options = AdminOptions::new()
        .request_timeout(Some(REQUEST_TIMEOUT))
        .broker_id(broker);

    let names: Vec<_> = topics.iter().map(|&topic| cluster.topic(topic)).collect();
    let resources: Vec<_> = names
        .iter()
        .map(|name| ResourceSpecifier::Topic(name))
        .collect();
    let answers = match runtime.block_on(admin.describe_configs(&resources, &options)) {
        Ok(answers) => answers,
        Err(KafkaError::AdminOp(Code::UnsupportedFeature)) => Vec::new(),
        Err(error) => return Err(Fault::kafka("read the topics' settings", &error)),
    };
    let described = topics.iter().zip(answers);
    Ok(described
        .filter_map(|(&topic, answer)| Some((topic, read_settings(&answer.ok()?)?)))
        .collect())
}

fn read_settings(resource: &ConfigResource) -> Option<TopicSettings> {
    Some(TopicSettings {
        cleanup_policy: resource.get("cleanup.policy")?.value.clone()?,
        retention: Retention {
            time: limit(resource, "retention.ms").and_then(TimeDelta::try_milliseconds),
            bytes: limit(resource, "retention.bytes"),
        },
    })
}

/// Kafka writes "no limit" as -1.
fn limit(resource: &ConfigResource, name: &str) -> Option<i64> {
    let value: i64 = resource.get(name)?.value.as_ref()?.parse().ok()?;
    (value >= 0).then_some(value)
}
