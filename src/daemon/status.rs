//! What the daemon's threads tell the outside: readiness, progress, and each owned asset as last committed.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use cahn_engine::Asset;

use super::kafka::{Offsets, Topic, reached};
use super::market::LiveMarket;
use super::metrics::{self, Metrics};
use super::worker::lock;
use super::{ClockMode, Fault, Fleet, Snapshot};

/// Shared with the HTTP handlers. No method waits for Kafka or for a solve.
pub(crate) struct Status {
    clock: ClockMode,
    pub(super) metrics: Metrics,
    overview: Mutex<Overview>,
}

struct Overview {
    kafka: Result<(), String>,
    has_joined: bool,
    is_stopping: bool,
    assets: Arc<[Arc<Asset>]>,
    live_market: Option<Arc<LiveMarket>>,
    shards: Vec<Arc<ShardView>>,
}

/// One owned partition. It leaves the overview with its lease, so a late write to it shows nowhere.
pub(super) struct ShardView {
    partition: i32,
    progress: Mutex<Progress>,
}

#[derive(Default)]
pub(super) struct Progress {
    pub(super) is_ready: bool,
    pub(super) snapshots: BTreeMap<String, Arc<Snapshot>>,
    /// How far the asset topic has been read.
    pub(super) assets: Option<Offsets>,
    /// In a replay, how far the market topic has been read, decided on and committed.
    pub(super) market: Option<Offsets>,
}

impl ShardView {
    pub(super) fn new(partition: i32, is_ready: bool) -> Self {
        Self {
            partition,
            progress: Mutex::new(Progress {
                is_ready,
                ..Progress::default()
            }),
        }
    }

    pub(super) fn progress(&self) -> MutexGuard<'_, Progress> {
        lock(&self.progress)
    }
}

impl Status {
    pub(super) fn new(clock: ClockMode, fleet: &Fleet) -> Result<Self, Fault> {
        let overview = Overview {
            kafka: Err("connecting to Kafka".into()),
            has_joined: false,
            is_stopping: false,
            assets: fleet.assets.as_slice().into(),
            live_market: None,
            shards: Vec::new(),
        };
        let metrics = Metrics::new(clock)
            .map_err(|error| Fault::Fatal(format!("cannot set up metrics: {error}")))?;
        Ok(Self {
            clock,
            metrics,
            overview: Mutex::new(overview),
        })
    }

    pub(crate) fn clock(&self) -> ClockMode {
        self.clock
    }

    /// `Ok` if this instance decides for all that it owns, or stands by. Otherwise, what it waits for.
    pub(crate) fn readiness(&self) -> Result<(), String> {
        let overview = lock(&self.overview);
        if overview.is_stopping {
            return Err("stopping".into());
        }
        overview.kafka.clone()?;
        if overview
            .live_market
            .as_ref()
            .is_some_and(|market| !market.has_caught_up())
        {
            return Err("catching up on the market topic".into());
        }
        if !overview.has_joined {
            return Err("joining the consumer group".into());
        }
        match overview
            .shards
            .iter()
            .find(|shard| !shard.progress().is_ready)
        {
            Some(shard) => Err(format!(
                "restoring partition {} of the state topic",
                shard.partition
            )),
            None => Ok(()),
        }
    }

    /// Every configured asset, whichever instance owns it.
    pub(crate) fn assets(&self) -> Arc<[Arc<Asset>]> {
        Arc::clone(&lock(&self.overview).assets)
    }

    /// The assets that this instance owns, by name.
    pub(crate) fn snapshots(&self) -> Vec<Arc<Snapshot>> {
        let mut snapshots = Vec::new();
        for shard in self.shards() {
            snapshots.extend(shard.progress().snapshots.values().cloned());
        }
        snapshots.sort_by(|a, b| a.asset.name().cmp(b.asset.name()));
        snapshots
    }

    pub(crate) fn snapshot(&self, asset: &str) -> Option<Arc<Snapshot>> {
        self.shards()
            .iter()
            .find_map(|shard| shard.progress().snapshots.get(asset).cloned())
    }

    /// In a replay, whether every decision that the market topic calls for up to `ends` is committed.
    pub(crate) fn has_replayed(&self, ends: &Offsets) -> bool {
        let is_done = |shard: &Arc<ShardView>| {
            shard
                .progress()
                .market
                .as_ref()
                .is_none_or(|at| reached(at, ends))
        };
        self.readiness().is_ok() && self.shards().iter().all(is_done)
    }

    pub(crate) fn set_reload_succeeded(&self, succeeded: bool) {
        self.metrics.reload_succeeded.set(succeeded.into());
    }

    /// Every metric, in Prometheus's text format.
    pub(crate) fn render_metrics(&self) -> prometheus::Result<String> {
        metrics::render(self)
    }

    /// How many messages before `ends` the slowest reader of `topic` has yet to take in.
    pub(super) fn lag(&self, topic: Topic, ends: &Offsets) -> i64 {
        let live_market = lock(&self.overview)
            .live_market
            .clone()
            .filter(|_| topic == Topic::Market);
        let of_shard = |shard: Arc<ShardView>| {
            let progress = shard.progress();
            if topic == Topic::Market {
                progress.market.clone()
            } else {
                progress.assets.clone()
            }
        };
        let readers = self
            .shards()
            .into_iter()
            .filter_map(of_shard)
            .chain(live_market.map(|live| live.positions()));
        let behind = |positions: Offsets| {
            positions
                .iter()
                .filter_map(|(partition, next)| Some((ends.get(partition)? - next).max(0)))
                .sum()
        };
        readers.map(behind).max().unwrap_or(0)
    }

    pub(super) fn is_kafka_reachable(&self) -> bool {
        lock(&self.overview).kafka.is_ok()
    }

    pub(super) fn shards(&self) -> Vec<Arc<ShardView>> {
        lock(&self.overview).shards.clone()
    }

    pub(super) fn set_kafka(&self, kafka: Result<(), String>) {
        lock(&self.overview).kafka = kafka;
    }

    pub(super) fn set_fleet(&self, fleet: &Fleet, live_market: Option<Arc<LiveMarket>>) {
        let mut overview = lock(&self.overview);
        (overview.assets, overview.live_market) = (fleet.assets.as_slice().into(), live_market);
    }

    pub(super) fn set_shards(&self, has_joined: bool, shards: Vec<Arc<ShardView>>) {
        let mut overview = lock(&self.overview);
        (overview.has_joined, overview.shards) = (has_joined, shards);
    }

    pub(super) fn set_stopping(&self) {
        lock(&self.overview).is_stopping = true;
    }
}
