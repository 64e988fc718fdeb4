//! Making the topics, and the checks on them that come before any decision.

mod layout;
mod retention;

use std::time::Duration;

use cahn_text::quoted;
use chrono::TimeDelta;
pub(super) use layout::Layout;
pub(super) use retention::RetentionNeed;
use tokio::runtime::Handle;
use tracing::warn;

use super::clock::Stopwatch;
use super::fault::Fault;
use super::kafka::topics::{self, TopicPlan};
use super::kafka::{Cluster, KafkaSettings, Probe, Topic};
use super::saved;
use super::settings::{ClockMode, Fleet};
use super::worker::Stop;

/// How long a command waits for a broker that is just starting.
const PATIENCE: Duration = Duration::from_secs(8);

/// The options of `cahn topics`. Each `None` takes the default.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TopicOptions {
    pub(crate) shards: Option<i32>,
    pub(crate) replicas: Option<i32>,
    pub(crate) market_retention: Option<TimeDelta>,
}

/// One topic, as `cahn topics` left it.
#[derive(Clone, Debug)]
pub(crate) struct TopicReport {
    pub(crate) name: String,
    pub(crate) partitions: i32,
    pub(crate) created: bool,
}

/// Creates the topics that `fleet` lacks, and verifies them all.
pub(crate) fn set_up_topics(
    kafka: &KafkaSettings,
    clock: ClockMode,
    fleet: &Fleet,
    options: TopicOptions,
    runtime: &Handle,
) -> Result<Vec<TopicReport>, Fault> {
    let need = RetentionNeed::of(clock, fleet);
    let plan = TopicPlan {
        topics: fleet.topics(),
        shards: options.shards,
        replicas: options.replicas,
        market_retention: match options.market_retention {
            Some(asked) => vec![Some(asked)],
            None => need.choices(),
        },
    };
    let probe = connect(kafka)?;
    let created = topics::create_missing(&probe, &plan)?;
    patiently(|| verify(&probe, clock, &plan.topics, runtime, &Stop::default()))?;
    if let Some(shortfall) = patiently(|| need.check(&probe, runtime))? {
        warn!("{shortfall}");
    }
    if created.contains(&Topic::Market) && options.market_retention.is_none() {
        note_if_books_pile_up(kafka, fleet, &need);
    }
    let mut reports = Vec::new();
    for topic in plan.topics {
        reports.push(TopicReport {
            name: kafka.topic(topic),
            partitions: probe.required_partitions(topic)?,
            created: created.contains(&topic),
        });
    }
    Ok(reports)
}

/// Prices come to megabytes a year, but a busy book to gigabytes a day.
fn note_if_books_pile_up(kafka: &KafkaSettings, fleet: &Fleet, need: &RetentionNeed) {
    let assets = fleet.assets.iter();
    let book = assets.flat_map(|asset| asset.continuous_markets()).next();
    if let (Some(market), RetentionNeed::Horizon { time, .. }) = (book, need) {
        warn!(
            "{} is to keep every update of the books of {}, and each start reads them all; if no \
             price is sent long before its horizon, set retention.ms={} on it",
            kafka.topic(Topic::Market),
            quoted(market),
            time.num_milliseconds(),
        );
    }
}

/// Refuses a set-up of `topics` under which a decision could be lost or repeated.
pub(super) fn verify(
    probe: &Probe,
    clock: ClockMode,
    topics: &[Topic],
    runtime: &Handle,
    stop: &Stop,
) -> Result<Layout, Fault> {
    probe.connect()?;
    let layout = Layout::read(probe, clock, topics)?;
    verify_cleanup(probe, topics, runtime)?;
    saved::verify_partition_count(probe, layout.shards, stop)?;
    Ok(layout)
}

fn verify_cleanup(probe: &Probe, topics: &[Topic], runtime: &Handle) -> Result<(), Fault> {
    // Each rejection has a key of its own, so any policy suits that topic.
    let mut topics = topics.to_vec();
    topics.retain(|&topic| topic != Topic::Rejected);
    let described = topics::describe(probe, &topics, runtime)?;
    for topic in topics {
        let name = probe.cluster().topic(topic);
        let wanted = topic.cleanup_policy();
        let Some(settings) = described.get(&topic) else {
            warn!("cannot read the settings of {name}; make sure of its cleanup.policy={wanted}");
            continue;
        };
        if settings.cleanup_policy != wanted {
            let danger = match topic {
                Topic::State => "without compaction alone, Kafka would in time delete saved state",
                _ => "compaction would drop all but the last message of each key",
            };
            return Err(Fault::Fatal(format!(
                "{name} has cleanup.policy={}, and {danger}; set cleanup.policy={wanted}",
                settings.cleanup_policy
            )));
        }
    }
    Ok(())
}

/// For commands that must end: a probe that has reached a broker.
pub(super) fn connect(kafka: &KafkaSettings) -> Result<Probe, Fault> {
    let probe = Probe::new(&Cluster::new(kafka)?)?;
    patiently(|| probe.connect())?;
    Ok(probe)
}

/// For commands that must end: rides out a broker that is just starting, and then gives up.
pub(super) fn patiently<T>(mut attempt: impl FnMut() -> Result<T, Fault>) -> Result<T, Fault> {
    let watch = Stopwatch::start();
    Stop::default().retry(|| match attempt() {
        Err(Fault::Transient(reason)) if watch.elapsed() > PATIENCE => Err(Fault::Fatal(reason)),
        other => other,
    })
}
