//! The consumer group that deals the state topic's partitions out among the instances.
//!
//! The group only says who should own a partition. What keeps a former owner from writing is the
//! transactional id, which [`Lease::fence`] takes over.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer, ConsumerContext, Rebalance};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode as Code};
use rdkafka::{ClientContext, Offset, TopicPartitionList};
use tracing::warn;

use super::cluster::{Callbacks, Cluster, refresh_login};
use super::partitions::Offsets;
use super::probe::{Edge, Probe};
use super::publisher::Publisher;
use super::settings::Topic;
use crate::daemon::clock::Stopwatch;
use crate::daemon::fault::Fault;
use crate::daemon::worker::lock;

/// For librdkafka to give up the partitions and say so, which it does not report.
const LEAVING_TIME: Duration = Duration::from_millis(200);
/// How long after a session has ended one of its requests may still reach the coordinator.
const STRAGGLER_TIME: Duration = Duration::from_secs(120);

/// This instance's membership.
pub(crate) struct Group {
    member: Arc<Member>,
    /// Its `group.instance.id`, unless the user gave one. A session ends before Kafka has replaced
    /// a dead coordinator. A member with no name would then join anew, and wait for its former
    /// self to time out.
    own_name: Option<String>,
    /// Since it first joined, until it first has to join again.
    since_start: Option<Stopwatch>,
}

/// One spell of owning a partition. Losing the partition and winning it back makes a new lease.
#[derive(Clone)]
pub(crate) struct Lease {
    partition: i32,
    grant: Grant,
    member: Arc<Member>,
}

/// Numbers the rebalances that have given this member partitions.
type Grant = u64;

struct Member {
    consumer: BaseConsumer<Rebalances>,
    cluster: Cluster,
}

/// A member's callbacks, which keep track of what it owns.
struct Rebalances {
    callbacks: Callbacks,
    ownership: Mutex<Ownership>,
}

#[derive(Default)]
struct Ownership {
    has_joined: bool,
    /// Since a session last ended for a reason other than a fatal error.
    since_expulsion: Option<Stopwatch>,
    /// The owned partitions, each with the grant that brought it.
    partitions: BTreeMap<i32, Grant>,
    last_grant: Grant,
}

impl Group {
    pub(crate) fn join(cluster: &Cluster) -> Result<Self, Fault> {
        let settings = cluster.settings();
        let needs_a_name = settings.uses_classic_group_protocol()
            && !settings.properties.contains_key("group.instance.id");
        let own_name = needs_a_name.then(|| format!("cahn-{:016x}", fastrand::u64(..)));
        Ok(Self {
            member: Member::subscribe(cluster, own_name.as_deref())?,
            own_name,
            since_start: Some(Stopwatch::start()),
        })
    }

    /// Takes part in rebalances for up to `wait`.
    pub(crate) fn poll(&mut self, wait: Duration) -> Result<(), Fault> {
        let consumer = &self.member.consumer;
        refresh_login(consumer.client());
        let error = consumer.poll(wait).and_then(Result::err);
        if let Some((code, reason)) = consumer.client().fatal_error() {
            return self.rejoin(code, &reason);
        }
        match error.map(|error| Fault::kafka("stay in the consumer group", &error)) {
            None | Some(Fault::Transient(_)) => Ok(()),
            Some(fault) => Err(fault),
        }
    }

    /// Replaces a client that has failed for good, if the cause is known to be harmless.
    fn rejoin(&mut self, code: Code, reason: &str) -> Result<(), Fault> {
        if code != Code::FencedInstanceId || !self.may_be_fenced_by_a_straggler() {
            return Err(Fault::Fatal(format!(
                "the consumer group has shut this instance out: {reason}"
            )));
        }
        warn!("the consumer group took this instance for its former self; joining again");
        self.since_start = None;
        *self.member.ownership() = Ownership::default();
        self.member = Member::subscribe(&self.member.cluster, self.own_name.as_deref())?;
        Ok(())
    }

    /// A request that outlives its session is refused as if another process had taken the member's
    /// name. No other has a name that this one made up. One that the user gave may really be in use
    /// twice, so it has the benefit of the doubt only just after a session has ended, and once just
    /// after the start, when the request may be that of a process which has died.
    fn may_be_fenced_by_a_straggler(&self) -> bool {
        let since_expulsion = self.member.ownership().since_expulsion;
        let mut watches = since_expulsion.iter().chain(&self.since_start);
        self.own_name.is_some() || watches.any(|watch| watch.elapsed() < STRAGGLER_TIME)
    }

    /// Hands the partitions on at once. A named member that merely closed would be waited for.
    pub(crate) fn leave(self) {
        if self.own_name.is_none() {
            return;
        }
        self.member.consumer.unsubscribe();
        let watch = Stopwatch::start();
        while watch.elapsed() < LEAVING_TIME {
            self.member.consumer.poll(LEAVING_TIME / 10);
        }
    }

    pub(crate) fn has_joined(&self) -> bool {
        self.member.ownership().has_joined
    }

    pub(crate) fn leases(&self) -> Vec<Lease> {
        let ownership = self.member.ownership();
        let owned = ownership.partitions.iter();
        let leases = owned.map(|(&partition, &grant)| Lease {
            partition,
            grant,
            member: Arc::clone(&self.member),
        });
        leases.collect()
    }

    /// Commits the ends of the owned partitions as the group's offsets, without waiting.
    ///
    /// Cahn never reads these. They are for outside monitors of consumer lag, and true: an owner
    /// has read or written all that its partition holds.
    pub(crate) fn show_progress(&self, mut state_ends: Offsets) {
        let ownership = self.member.ownership();
        state_ends.retain(|partition, _| ownership.partitions.contains_key(partition));
        drop(ownership);
        if !state_ends.is_empty() {
            // A failure costs nothing, and the next call makes up for it.
            let _ = self.member.commit(&state_ends, CommitMode::Async);
        }
    }
}

impl Lease {
    pub(crate) fn partition(&self) -> i32 {
        self.partition
    }

    pub(crate) fn is_current(&self) -> bool {
        self.member.ownership().partitions.get(&self.partition) == Some(&self.grant)
    }

    /// Takes over the transactional id `name` to write to `topics`, if this lease still stands.
    ///
    /// An instance that wakes from a pause does not yet know that it was replaced. Asking the group
    /// first keeps it from fencing its successor; asking again covers a pause between the steps.
    pub(crate) fn fence(
        &self,
        probe: &Probe,
        name: &str,
        topics: &[Topic],
    ) -> Result<Publisher, Fault> {
        let end = probe.offsets(Topic::State, [self.partition], Edge::End)?;
        self.confirm(&end)?;
        let publisher = Publisher::fencing(&self.member.cluster, name, topics)?;
        self.confirm(&end)?;
        Ok(publisher)
    }

    /// The coordinator accepts an offset only from a member of the current generation.
    fn confirm(&self, offset: &Offsets) -> Result<(), Fault> {
        let confirmed = self.member.commit(offset, CommitMode::Sync);
        // A client that has failed for good is for `Group::poll` to replace or report.
        if !self.is_current() || self.member.consumer.client().fatal_error().is_some() {
            return Err(Fault::Stopped);
        }
        let doing = format!("confirm owning partition {}", self.partition);
        confirmed.map_err(|error| Fault::kafka(doing, &error))
    }
}

impl Member {
    fn subscribe(cluster: &Cluster, name: Option<&str>) -> Result<Arc<Self>, Fault> {
        let mut defaults = vec![("group.id", cluster.settings().prefix.as_str())];
        defaults.extend(name.map(|name| ("group.instance.id", name)));
        if cluster.settings().uses_classic_group_protocol() {
            defaults.extend([
                ("partition.assignment.strategy", "cooperative-sticky"),
                // The least that brokers allow by default, and most of what a failover takes.
                ("session.timeout.ms", "6000"),
                ("heartbeat.interval.ms", "500"),
            ]);
        }
        let config = cluster.config(&defaults, &[("enable.auto.commit", "false")]);
        let rebalances = Rebalances {
            callbacks: cluster.callbacks(),
            ownership: Mutex::default(),
        };
        let failed = |error| Fault::kafka("join the consumer group", &error);
        let consumer: BaseConsumer<_> = config.create_with_context(rebalances).map_err(failed)?;
        let topic = cluster.topic(Topic::State);
        consumer.subscribe(&[&topic]).map_err(failed)?;
        Ok(Arc::new(Self {
            consumer,
            cluster: cluster.clone(),
        }))
    }

    fn ownership(&self) -> MutexGuard<'_, Ownership> {
        lock(&self.consumer.context().ownership)
    }

    fn commit(&self, offsets: &Offsets, mode: CommitMode) -> KafkaResult<()> {
        let topic = self.cluster.topic(Topic::State);
        let mut list = TopicPartitionList::new();
        for (&partition, &offset) in offsets {
            list.add_partition_offset(&topic, partition, Offset::Offset(offset))?;
        }
        self.consumer.commit(&list, mode)
    }
}

impl AsRef<Callbacks> for Rebalances {
    fn as_ref(&self) -> &Callbacks {
        &self.callbacks
    }
}

impl ClientContext for Rebalances {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, line: &str) {
        self.callbacks.log(level, facility, line);
    }

    fn stats_raw(&self, _: &[u8]) {}

    fn error(&self, error: KafkaError, reason: &str) {
        self.callbacks.error(error, reason);
    }
}

impl ConsumerContext for Rebalances {
    fn pre_rebalance(&self, consumer: &BaseConsumer<Self>, rebalance: &Rebalance<'_>) {
        let Rebalance::Revoke(revoked) = rebalance else {
            return;
        };
        let was_expelled = consumer.assignment_lost();
        let mut ownership = lock(&self.ownership);
        if was_expelled {
            ownership.has_joined = false;
            if consumer.client().fatal_error().is_none() {
                ownership.since_expulsion = Some(Stopwatch::start());
            }
        }
        for entry in revoked.elements() {
            ownership.partitions.remove(&entry.partition());
        }
    }

    fn post_rebalance(&self, consumer: &BaseConsumer<Self>, rebalance: &Rebalance<'_>) {
        let Rebalance::Assign(assigned) = rebalance else {
            return;
        };
        // This consumer has no use for messages. Should pausing fail, they are fetched and dropped.
        let _ = consumer.pause(assigned);
        let mut ownership = lock(&self.ownership);
        ownership.has_joined = true;
        ownership.last_grant += 1;
        let grant = ownership.last_grant;
        for entry in assigned.elements() {
            ownership.partitions.insert(entry.partition(), grant);
        }
    }
}
