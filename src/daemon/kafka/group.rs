//! The consumer group that deals the state topic's partitions out among the instances.
//!
//! The group only says who should own a partition. What keeps a former owner from writing is the
//! transactional id, which [`Lease::fence`] takes over.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer, ConsumerContext, Rebalance};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::{ClientContext, Offset, TopicPartitionList};

use super::client::Context;
use super::{KafkaSettings, Publisher, Topic};
use crate::daemon::worker::lock;
use crate::daemon::{Fault, Stopwatch};

/// For librdkafka to give up the partitions and say so, which it does not report.
const LEAVING_TIME: Duration = Duration::from_millis(200);

/// This instance's membership.
pub(crate) struct Group {
    consumer: Arc<BaseConsumer<Member>>,
    settings: Arc<KafkaSettings>,
    /// Its `group.instance.id`, unless the user gave one. A session ends before Kafka has replaced a dead
    /// coordinator. A member with no name would then join anew, and wait 6 s for its former self to time out.
    own_name: Option<String>,
}

/// One spell of owning a partition. Losing the partition and winning it back makes a new lease.
#[derive(Clone)]
pub(crate) struct Lease {
    partition: i32,
    grant: u64,
    consumer: Arc<BaseConsumer<Member>>,
    settings: Arc<KafkaSettings>,
}

#[derive(Default)]
struct Member {
    base: Context,
    assignment: Mutex<Assignment>,
}

#[derive(Default)]
struct Assignment {
    joined: bool,
    grants: BTreeMap<i32, u64>,
    last_grant: u64,
}

impl Group {
    pub(crate) fn join(settings: &KafkaSettings) -> Result<Self, Fault> {
        let is_named_by_us =
            is_classic(settings) && !settings.properties.contains_key("group.instance.id");
        let own_name = is_named_by_us.then(|| format!("cahn-{:016x}", fastrand::u64(..)));
        Ok(Self {
            consumer: subscribe(settings, own_name.as_deref())?,
            settings: Arc::new(settings.clone()),
            own_name,
        })
    }

    /// Takes part in rebalances for up to `wait`.
    pub(crate) fn poll(&mut self, wait: Duration) -> Result<(), Fault> {
        let error = self.consumer.poll(wait).and_then(Result::err);
        match (self.consumer.client().fatal_error(), &self.own_name) {
            // No other process has this name, so the cause is a request of ours that outlived its session.
            (Some((Code::FencedInstanceId, _)), Some(name)) => {
                *lock(&self.consumer.context().assignment) = Assignment::default();
                self.consumer = subscribe(&self.settings, Some(name))?;
                Ok(())
            }
            (Some((_, reason)), _) => Err(Fault::Fatal(format!(
                "the consumer group has shut this instance out: {reason}"
            ))),
            (None, _) => {
                match error.map(|error| Fault::kafka("stay in the consumer group", &error)) {
                    None | Some(Fault::Transient(_)) => Ok(()),
                    Some(fault) => Err(fault),
                }
            }
        }
    }

    /// Hands the partitions on at once. A named member that merely closes is waited for until its session ends.
    pub(crate) fn leave(self) {
        if self.own_name.is_none() {
            return;
        }
        self.consumer.unsubscribe();
        let watch = Stopwatch::start();
        while watch.elapsed() < LEAVING_TIME {
            self.consumer.poll(LEAVING_TIME / 10);
        }
    }

    pub(crate) fn has_joined(&self) -> bool {
        lock(&self.consumer.context().assignment).joined
    }

    pub(crate) fn leases(&self) -> Vec<Lease> {
        let lease = |(&partition, &grant)| Lease {
            partition,
            grant,
            consumer: Arc::clone(&self.consumer),
            settings: Arc::clone(&self.settings),
        };
        lock(&self.consumer.context().assignment)
            .grants
            .iter()
            .map(lease)
            .collect()
    }
}

/// Under the newer protocol the timeouts and the assignment are the brokers' to set.
fn is_classic(settings: &KafkaSettings) -> bool {
    settings
        .properties
        .get("group.protocol")
        .is_none_or(|protocol| protocol.expose() != "consumer")
}

fn subscribe(
    settings: &KafkaSettings,
    name: Option<&str>,
) -> Result<Arc<BaseConsumer<Member>>, Fault> {
    let mut defaults = vec![("group.id", settings.prefix.as_str())];
    defaults.extend(name.map(|name| ("group.instance.id", name)));
    if is_classic(settings) {
        defaults.extend([
            ("partition.assignment.strategy", "cooperative-sticky"),
            // The least that brokers allow by default. It is most of the time that a failover takes.
            ("session.timeout.ms", "6000"),
            ("heartbeat.interval.ms", "500"),
        ]);
    }
    let failed = |error| Fault::kafka("join the consumer group", &error);
    let config = settings.client(&defaults, &[("enable.auto.commit", "false")]);
    let consumer: BaseConsumer<Member> = config
        .create_with_context(Member::default())
        .map_err(failed)?;
    consumer
        .subscribe(&[&settings.topic(Topic::State)])
        .map_err(failed)?;
    Ok(Arc::new(consumer))
}

impl Lease {
    pub(crate) fn partition(&self) -> i32 {
        self.partition
    }

    pub(crate) fn is_current(&self) -> bool {
        lock(&self.consumer.context().assignment)
            .grants
            .get(&self.partition)
            == Some(&self.grant)
    }

    /// Takes over the transactional id `name`, if the group agrees that this lease still stands.
    ///
    /// An instance that wakes from a pause does not yet know that it was replaced. Asking first keeps
    /// it from fencing its successor; asking again covers a pause between the two steps.
    pub(crate) fn fence(&self, name: &str) -> Result<Publisher, Fault> {
        self.confirm()?;
        let publisher = Publisher::fencing(&self.settings, name)?;
        self.confirm()?;
        Ok(publisher)
    }

    /// The coordinator accepts an offset only from a member of the current generation. Its value is unused.
    fn confirm(&self) -> Result<(), Fault> {
        let mut offsets = TopicPartitionList::new();
        let confirmed = offsets
            .add_partition_offset(
                &self.settings.topic(Topic::State),
                self.partition,
                Offset::Offset(0),
            )
            .and_then(|()| self.consumer.commit(&offsets, CommitMode::Sync));
        // A client that has failed for good is for `Group::poll` to replace or report.
        if !self.is_current() || self.consumer.client().fatal_error().is_some() {
            return Err(Fault::Stopped);
        }
        confirmed.map_err(|error| {
            Fault::kafka(
                format_args!("confirm owning partition {}", self.partition),
                &error,
            )
        })
    }
}

impl ClientContext for Member {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, line: &str) {
        self.base.log(level, facility, line);
    }

    fn stats_raw(&self, _: &[u8]) {}

    fn error(&self, error: KafkaError, reason: &str) {
        self.base.error(error, reason);
    }
}

impl ConsumerContext for Member {
    fn pre_rebalance(&self, consumer: &BaseConsumer<Self>, rebalance: &Rebalance<'_>) {
        if let Rebalance::Revoke(partitions) = rebalance {
            let lost = consumer.assignment_lost();
            let mut assignment = lock(&self.assignment);
            assignment.joined &= !lost;
            for entry in partitions.elements() {
                assignment.grants.remove(&entry.partition());
            }
        }
    }

    fn post_rebalance(&self, consumer: &BaseConsumer<Self>, rebalance: &Rebalance<'_>) {
        if let Rebalance::Assign(partitions) = rebalance {
            // This consumer has no use for messages. Should pausing fail, they are fetched and dropped.
            let _ = consumer.pause(partitions);
            let assignment = &mut *lock(&self.assignment);
            assignment.joined = true;
            assignment.last_grant += 1;
            assignment.grants.extend(
                partitions
                    .elements()
                    .iter()
                    .map(|entry| (entry.partition(), assignment.last_grant)),
            );
        }
    }
}
