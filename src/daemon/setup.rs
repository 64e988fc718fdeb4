//! The checks that come before any decision, shared by `cahn run` and `cahn topics`.

use std::time::Duration;

use tokio::runtime::Handle;

use super::kafka::topics::{self, Blueprint, Layout};
use super::kafka::{KafkaSettings, Probe, Topic};
use super::worker::Stop;
use super::{ClockMode, Fault, Stopwatch, saved};

const PATIENCE: Duration = Duration::from_secs(8);

/// One topic, as `cahn topics` left it.
#[derive(Clone, Debug)]
pub(crate) struct TopicReport {
    pub(crate) name: String,
    pub(crate) partitions: i32,
    pub(crate) created: bool,
}

/// Creates the topics that are missing, and verifies them all.
pub(crate) fn set_up_topics(
    kafka: &KafkaSettings,
    blueprint: Blueprint,
    runtime: &Handle,
) -> Result<Vec<TopicReport>, Fault> {
    let probe = Probe::new(kafka)?;
    patiently(|| probe.connect())?;
    let created = topics::create(&probe, blueprint, runtime)?;
    patiently(|| verify(&probe, blueprint.clock, runtime, &Stop::default()))?;
    let report = |topic| {
        let partitions = probe.required_partitions(topic)?;
        Ok(TopicReport {
            name: kafka.topic(topic),
            partitions,
            created: created.contains(&topic),
        })
    };
    Topic::ALL.into_iter().map(report).collect()
}

/// Refuses topics under which a decision could be lost or repeated.
pub(super) fn verify(
    probe: &Probe,
    clock: ClockMode,
    runtime: &Handle,
    stop: &Stop,
) -> Result<Layout, Fault> {
    probe.connect()?;
    let layout = Layout::read(probe, clock)?;
    topics::verify_cleanup(probe, runtime)?;
    saved::verify_any(probe, layout.shards, stop)?;
    Ok(layout)
}

/// For commands that must end: rides out a broker that is just starting, and then gives up.
pub(super) fn patiently<T>(attempt: impl Fn() -> Result<T, Fault>) -> Result<T, Fault> {
    let watch = Stopwatch::start();
    Stop::default().retry(|| match attempt() {
        Err(Fault::Transient(reason)) if watch.elapsed() > PATIENCE => Err(Fault::Fatal(reason)),
        other => other,
    })
}
