//! Creating the topics, with as many of the preferred settings as the cluster allows.
//!
//! Managed clusters refuse many settings, and no two the same. So when a topic is refused, each
//! setting is put to the brokers in turn, and those that they will not have are left out.

use std::time::Duration;

use cahn_librdkafka::{self as librdkafka, Mode, NewTopic};
use cahn_text::printable;
use chrono::TimeDelta;
use rdkafka::error::RDKafkaErrorCode as Code;
use tracing::warn;

use crate::daemon::fault::Fault;
use crate::daemon::kafka::cluster::MAX_MESSAGE_BYTES;
use crate::daemon::kafka::probe::Probe;
use crate::daemon::kafka::settings::Topic;

const DEFAULT_SHARDS: i32 = 8;
const MOST_DEFAULT_REPLICAS: usize = 3;
const CREATE_TIMEOUT: Duration = Duration::from_secs(30);
const NO_LIMIT: i64 = -1;

/// How the topics that do not exist yet are made.
#[derive(Clone, Debug)]
pub(crate) struct TopicPlan {
    pub(crate) topics: Vec<Topic>,
    /// Partitions of the sharded topics. `None`: as many as one of them has, or the default.
    pub(crate) shards: Option<i32>,
    /// `None`: three, or as many as there are brokers.
    pub(crate) replicas: Option<i32>,
    /// How long the market topic keeps a message, the first choice first. `None` is for ever.
    pub(crate) market_retention: Vec<Option<TimeDelta>>,
}

/// A setting that Cahn can do without.
struct Preference {
    name: &'static str,
    /// The first choice first.
    values: Vec<String>,
}

/// A topic that is about to be created.
struct Request<'a> {
    probe: &'a Probe,
    name: String,
    partitions: i32,
    replicas: i32,
}

type Settings = Vec<(&'static str, String)>;

/// Creates the topics that are missing, and returns them.
pub(crate) fn create_missing(probe: &Probe, plan: &TopicPlan) -> Result<Vec<Topic>, Fault> {
    let mut missing = Vec::new();
    let mut existing_shards = None;
    for &topic in &plan.topics {
        match probe.partitions(topic)? {
            None => missing.push(topic),
            Some(count) if topic.is_sharded() => existing_shards = Some(count),
            Some(_) => {}
        }
    }
    let shards = choose_shards(existing_shards, plan.shards)?;
    let replicas = match plan.replicas {
        Some(replicas) => replicas,
        None => probe.broker_ids()?.len().clamp(1, MOST_DEFAULT_REPLICAS) as i32,
    };
    for &topic in &missing {
        let request = Request {
            probe,
            name: probe.cluster().topic(topic),
            partitions: if topic.is_sharded() { shards } else { 1 },
            replicas,
        };
        let required = vec![("cleanup.policy", topic.cleanup_policy().to_owned())];
        let created = request.create(required, &preferences(topic, replicas, plan));
        created.map_err(|error| request.refusal(&error))?;
    }
    Ok(missing)
}

fn choose_shards(existing: Option<i32>, wanted: Option<i32>) -> Result<i32, Fault> {
    match (existing, wanted) {
        (Some(existing), Some(wanted)) if existing != wanted => Err(Fault::Fatal(format!(
            "the topics already have {existing} partitions, not {wanted}, and the count can never \
             change; leave out --partitions, or use another prefix"
        ))),
        _ => Ok(existing.or(wanted).unwrap_or(DEFAULT_SHARDS)),
    }
}

fn preferences(topic: Topic, replicas: i32, plan: &TopicPlan) -> Vec<Preference> {
    let sizes = [MAX_MESSAGE_BYTES, 8 << 20, 2 << 20];
    let mut preferences = vec![Preference::new("max.message.bytes", sizes)];
    if replicas >= 3 {
        preferences.push(Preference::new("min.insync.replicas", [2]));
    }
    match topic {
        // Only closed segments are compacted, and a restore reads the whole partition.
        Topic::State => preferences.extend([
            Preference::new("segment.bytes", [64 << 20]),
            Preference::new("segment.ms", [TimeDelta::hours(1).num_milliseconds()]),
            Preference::new("min.cleanable.dirty.ratio", [0.1]),
        ]),
        // Prices are saved nowhere else, and one may be sent years before its period.
        Topic::Market => {
            let times = plan.market_retention.iter();
            let times = times.map(|time| time.map_or(NO_LIMIT, |time| time.num_milliseconds()));
            preferences.push(Preference::new("retention.ms", times));
            preferences.push(Preference::new("retention.bytes", [NO_LIMIT]));
        }
        _ => {}
    }
    preferences
}

impl Preference {
    fn new(name: &'static str, values: impl IntoIterator<Item = impl ToString>) -> Self {
        let values = values.into_iter().map(|value| value.to_string()).collect();
        Self { name, values }
    }
}

impl Request<'_> {
    fn create(
        &self,
        required: Settings,
        preferences: &[Preference],
    ) -> Result<(), librdkafka::Error> {
        let mut ideal = required.clone();
        for preference in preferences {
            let first_choice = preference.values.first().cloned();
            ideal.extend(first_choice.map(|value| (preference.name, value)));
        }
        match self.send(&ideal, Mode::Create) {
            Err(error) if may_concern_a_setting(&error) => {}
            outcome => return outcome,
        }

        let mut allowed = required;
        let mut concessions = Vec::new();
        for preference in preferences {
            concessions.extend(self.add_best_allowed(preference, &mut allowed)?);
        }
        // If the cluster objects to something else, this fails, and the concessions mean nothing.
        self.send(&allowed, Mode::Create)?;
        for concession in concessions {
            warn!("{concession}");
        }
        Ok(())
    }

    /// Adds the best value that the brokers accept. Unless that is the first, returns a warning.
    fn add_best_allowed(
        &self,
        preference: &Preference,
        settings: &mut Settings,
    ) -> Result<Option<String>, librdkafka::Error> {
        let Preference { name, values } = preference;
        let mut first_refusal = None;
        let mut outcome = "the cluster's default".to_owned();
        for value in values {
            settings.push((name, value.clone()));
            match self.send(settings, Mode::Validate) {
                Ok(()) => {
                    outcome = format!("{name}={value}");
                    break;
                }
                Err(error) if may_concern_a_setting(&error) => {
                    settings.pop();
                    let reason = printable(&error.reason, 500);
                    first_refusal.get_or_insert(format!("{name}={value} ({reason})"));
                }
                Err(error) => return Err(error),
            }
        }
        let topic = &self.name;
        Ok(first_refusal
            .map(|refused| format!("the cluster refuses {refused}, so {topic} has {outcome}")))
    }

    fn send(&self, settings: &Settings, mode: Mode) -> Result<(), librdkafka::Error> {
        let topic = NewTopic {
            name: &self.name,
            partitions: self.partitions,
            replicas: self.replicas,
            settings,
        };
        match librdkafka::create_topic(self.probe.client(), topic, mode, CREATE_TIMEOUT) {
            // Another `cahn topics` was quicker.
            Err(error) if error.code == Code::TopicAlreadyExists => Ok(()),
            outcome => outcome,
        }
    }

    fn refusal(&self, error: &librdkafka::Error) -> Fault {
        let remedy = match error.code {
            Code::InvalidReplicationFactor => "choose another --replication-factor",
            Code::InvalidPartitions => "choose another number of --partitions",
            Code::TopicAuthorizationFailed | Code::ClusterAuthorizationFailed => {
                "grant this user the rights listed in docs/kafka.md"
            }
            Code::OperationTimedOut | Code::RequestTimedOut => "try again",
            _ => {
                "meet the cluster's rule with the options of `cahn topics`, or create the topic \
                 by hand as docs/kafka.md describes"
            }
        };
        let reason = printable(&error.reason, 500);
        Fault::Fatal(format!("cannot create {}: {reason}; {remedy}", self.name))
    }
}

fn may_concern_a_setting(error: &librdkafka::Error) -> bool {
    matches!(
        error.code,
        Code::PolicyViolation | Code::InvalidConfig | Code::InvalidRequest
    )
}
