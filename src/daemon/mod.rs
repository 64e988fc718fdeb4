//! The driver that runs the engine between Kafka topics, exactly once.
//!
//! Assets are hashed onto the partitions of the state topic, and a consumer group deals those out
//! among the instances. The owner of a partition runs a [`shard`] for it, which holds three invariants:
//!
//! 1. It takes over the partition's transactional id, then restores from the log, and only then decides.
//! 2. An asset's decisions, its state and its input positions are written in one transaction.
//! 3. After any failure it trusts nothing in memory, and begins again at 1.

mod api;
mod auditor;
mod clock;
mod fault;
mod feed;
pub(crate) mod http;
mod kafka;
mod market;
mod metrics;
mod monitor;
mod pool;
mod read_back;
mod rejected;
mod replay_time;
mod saved;
mod setup;
mod shard;
mod snapshot;
mod status;
mod supervisor;
mod worker;

use std::collections::BTreeSet;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use cahn_engine::{Asset, Markets, MarketsConfig};
pub(crate) use clock::{Stopwatch, now};
pub(crate) use fault::Fault;
pub(crate) use feed::Feeder;
pub(crate) use kafka::topics::Blueprint;
pub(crate) use kafka::{KafkaSettings, Secret, Topic, openssl};
pub(crate) use read_back::{DecisionReader, find_decision};
pub(crate) use saved::AUDITOR_KEY;
use serde::{Deserialize, Serialize};
pub(crate) use setup::set_up_topics;
pub(crate) use snapshot::Snapshot;
pub(crate) use status::Status;
use tokio::runtime::Handle;
use tracing::warn;
use worker::{Stop, Worker};

/// Closing a client can hang while the brokers are away, and nothing is lost by not waiting for it.
const SHUTDOWN_DEADLINE: Duration = Duration::from_secs(5);

/// What moves time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ClockMode {
    #[default]
    Wall,
    /// Clock messages on the market topic.
    Replay,
}

/// What stays fixed while the daemon runs.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) clock: ClockMode,
    pub(crate) kafka: KafkaSettings,
    /// Go on from the oldest message retained when the next one to read is gone.
    pub(crate) accept_gap: bool,
}

/// What a reload replaces.
#[derive(Clone)]
pub(crate) struct Fleet {
    pub(crate) markets: MarketsConfig,
    pub(crate) assets: Vec<Arc<Asset>>,
}

impl Fleet {
    fn market_names(&self) -> BTreeSet<&str> {
        self.assets
            .iter()
            .flat_map(|asset| asset.markets())
            .collect()
    }

    fn empty_markets(&self) -> Markets {
        let profiles = self.assets.iter().flat_map(|asset| asset.profiles());
        Markets::new(&self.markets, self.market_names()).with_profiles(profiles)
    }
}

/// A running daemon.
pub(crate) struct Daemon {
    status: Arc<Status>,
    reloads: mpsc::Sender<Fleet>,
    stop: Stop,
    supervisor: Worker,
}

impl Daemon {
    /// Returns at once, and connects in the background. Solves run on `runtime`'s blocking threads.
    pub(crate) fn start(settings: Settings, fleet: Fleet, runtime: &Handle) -> Result<Self, Fault> {
        let status = Arc::new(Status::new(settings.clock, &fleet)?);
        let (reloads, reloaded) = mpsc::channel();
        let services = supervisor::Services::new(settings, Arc::clone(&status), runtime)?;
        let stop = Stop::default();
        let supervisor = Worker::spawn("supervisor".into(), &stop, move |stop| {
            supervisor::run(&services, fleet, &reloaded, stop)
        })?;
        Ok(Self {
            status,
            reloads,
            stop,
            supervisor,
        })
    }

    pub(crate) fn status(&self) -> &Arc<Status> {
        &self.status
    }

    /// Replaces the assets and markets. The old ones go on deciding until the new are ready to.
    pub(crate) fn reload(&self, fleet: Fleet) {
        // The receiver is gone only after a fatal fault, which `check` reports.
        let _ = self.reloads.send(fleet);
    }

    /// The fault that has ended the daemon, if one has.
    pub(crate) fn check(&self) -> Result<(), Fault> {
        self.stop.check()
    }

    /// Finishes commits under way and leaves the group, so that another instance takes over at once.
    pub(crate) fn shut_down(self) {
        self.supervisor.ask_to_stop();
        let watch = Stopwatch::start();
        while !self.supervisor.is_finished() {
            if watch.elapsed() > SHUTDOWN_DEADLINE {
                return warn!("Kafka does not answer; stopping without leaving the consumer group");
            }
            thread::sleep(Duration::from_millis(5));
        }
    }
}
