//! Watches the brokers and the topics: for readiness, lag, blocked inputs, retention, and changes
//! that must stop the daemon.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use tracing::{debug, info, warn};

use super::blockage::{Blockage, BlockageDetector, LONGEST_HARMLESS_WAIT};
use super::clock::Stopwatch;
use super::context::Services;
use super::fault::Fault;
use super::kafka::{Edge, Offsets, Topic};
use super::settings::Fleet;
use super::setup::{Layout, RetentionNeed};
use super::worker::Stop;

const INTERVAL: Duration = Duration::from_millis(500);
const FIRST_LOOK_INTERVAL: Duration = Duration::from_millis(50);
const PROGRESS_INTERVAL: Duration = Duration::from_secs(2);
const RETENTION_INTERVAL: Duration = Duration::from_secs(60);
/// A broker that has just come back can briefly describe the topics wrongly.
const CHECKS_BEFORE_BELIEVING_A_CHANGE: u32 = 3;

/// What the monitor tells the supervisor.
pub(super) enum Finding {
    /// An input topic has gained partitions.
    Grown(Layout),
    /// Where the state topic's partitions end.
    StateEnds(Offsets),
}

pub(super) struct Monitor {
    services: Arc<Services>,
    layout: Layout,
    topics: Vec<Topic>,
    retention_need: RetentionNeed,
    /// One for each of [`Topic::INPUTS`].
    detectors: [BlockageDetector; 2],
    uptime: Stopwatch,
    /// Checks in a row that have found a fatal fault.
    doubts: u32,
    since_progress: Stopwatch,
    /// `None` if the retention must be checked at once.
    since_retention: Option<Stopwatch>,
}

impl Monitor {
    pub(super) fn new(services: Arc<Services>, layout: Layout, fleet: &Fleet) -> Self {
        let kafka = &services.settings.kafka;
        Self {
            layout,
            topics: fleet.topics(),
            retention_need: RetentionNeed::of(services.settings.clock, fleet),
            detectors: Topic::INPUTS.map(|topic| BlockageDetector::new(topic, kafka.topic(topic))),
            uptime: Stopwatch::start(),
            doubts: 0,
            since_progress: Stopwatch::start(),
            since_retention: None,
            services,
        }
    }

    /// Waits until each transaction that is open on an input has either ended or counts as a
    /// blockage. Otherwise the first decisions after a start would lack their warning.
    pub(super) fn take_first_look(&mut self, stop: &Stop) -> Result<(), Fault> {
        self.check_inputs()?;
        let first_look = self.uptime.elapsed();
        let mut last_look = first_look;
        while last_look < first_look + LONGEST_HARMLESS_WAIT && self.has_one_open_since(first_look)
        {
            stop.sleep(FIRST_LOOK_INTERVAL)?;
            last_look = self.uptime.elapsed();
            self.check_inputs()?;
        }
        Ok(())
    }

    fn has_one_open_since(&self, time: Duration) -> bool {
        let mut detectors = self.detectors.iter();
        detectors.any(|detector| detector.has_one_open_since(time))
    }

    /// Checks twice a second, for the latest of the `fleets` that it has been sent.
    pub(super) fn run(
        mut self,
        fleets: &mpsc::Receiver<Fleet>,
        findings: &mpsc::Sender<Finding>,
        stop: &Stop,
    ) -> Result<(), Fault> {
        loop {
            if let Some(fleet) = fleets.try_iter().last() {
                self.topics = fleet.topics();
                self.retention_need = RetentionNeed::of(self.services.settings.clock, &fleet);
                self.since_retention = None;
            }
            self.check_retention();
            stop.sleep(INTERVAL)?;
            let checked = self.check();
            for finding in self.judge(checked)? {
                findings.send(finding).map_err(|_| Fault::Stopped)?;
            }
        }
    }

    /// Shows whether the brokers answered, and lets a fatal fault through only once it has lasted.
    fn judge(&mut self, checked: Result<Vec<Finding>, Fault>) -> Result<Vec<Finding>, Fault> {
        let status = &self.services.status;
        let connection_error = self.services.probe.poll_connection();
        match checked {
            Ok(findings) => {
                if !status.is_kafka_reachable() {
                    info!("Kafka is reachable again");
                }
                status.set_kafka_trouble(None);
                self.doubts = 0;
                return Ok(findings);
            }
            Err(Fault::Transient(reason)) => {
                let trouble = format!("cannot reach Kafka: {}", connection_error.unwrap_or(reason));
                if status.is_kafka_reachable() {
                    warn!("{trouble}; waiting for it");
                }
                status.set_kafka_trouble(Some(trouble));
            }
            Err(Fault::Fatal(_)) if self.doubts + 1 < CHECKS_BEFORE_BELIEVING_A_CHANGE => {
                self.doubts += 1;
            }
            Err(fault) => return Err(fault),
        }
        Ok(Vec::new())
    }

    fn check(&mut self) -> Result<Vec<Finding>, Fault> {
        let clock = self.services.settings.clock;
        let layout = Layout::read(&self.services.probe, clock, &self.topics)?;
        if layout.shards != self.layout.shards {
            let before = self.layout.shards;
            return Err(Fault::changed_partition_count(before, layout.shards));
        }
        self.check_inputs()?;

        let mut findings = Vec::new();
        if self.since_progress.elapsed() > PROGRESS_INTERVAL {
            let probe = &self.services.probe;
            let ends = probe.offsets(Topic::State, 0..layout.shards, Edge::End)?;
            findings.push(Finding::StateEnds(ends));
            self.since_progress = Stopwatch::start();
        }
        // Last, since a fault after this would lose the news.
        if layout != self.layout {
            self.layout = layout;
            findings.push(Finding::Grown(layout));
        }
        Ok(findings)
    }

    fn check_inputs(&mut self) -> Result<(), Fault> {
        let Services { probe, status, .. } = &*self.services;
        let mut blockages = Vec::new();
        for (topic, detector) in Topic::INPUTS.into_iter().zip(&mut self.detectors) {
            let partitions = 0..self.layout.partitions(topic);
            let stable = probe.offsets(topic, partitions.clone(), Edge::Stable)?;
            let ends = probe.offsets(topic, partitions, Edge::End)?;
            // Against the true end, so that what an open transaction hides counts as unread.
            status.metrics.set_lag(topic, status.lag(topic, &ends));
            blockages.extend(detector.observe(&stable, &ends, self.uptime.elapsed()));
        }
        log_changes(&status.blockages(), &blockages);
        status.set_blockages(blockages);
        Ok(())
    }

    fn check_retention(&mut self) {
        let is_due = self
            .since_retention
            .is_none_or(|watch| watch.elapsed() > RETENTION_INTERVAL);
        let services = &self.services;
        if !is_due || !services.status.is_kafka_reachable() {
            return;
        }
        match self
            .retention_need
            .check(&services.probe, &services.runtime)
        {
            Ok(warning) => {
                if let Some(text) = &warning
                    && warning != services.status.retention_warning()
                {
                    warn!("{text}");
                }
                services.status.set_retention_warning(warning);
            }
            Err(fault) => debug!("cannot check the market topic's retention: {fault}"),
        }
        self.since_retention = Some(Stopwatch::start());
    }
}

fn log_changes(before: &[Blockage], now: &[Blockage]) {
    for topic in Topic::INPUTS {
        let was_blocked = before.iter().any(|blockage| blockage.topic == topic);
        match now.iter().find(|blockage| blockage.topic == topic) {
            Some(blockage) if !was_blocked => {
                warn!(topic = topic.role(), "an input is blocked: {blockage}");
            }
            None if was_blocked => info!(topic = topic.role(), "the input is no longer blocked"),
            _ => {}
        }
    }
}
