//! What the daemon's threads tell the outside: readiness, progress, warnings, and each owned asset
//! as last committed.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use cahn_engine::{Asset, MarketsConfig};

use super::blockage::Blockage;
use super::fault::Fault;
use super::kafka::{Offsets, Topic, distance, reached};
use super::market::LiveMarket;
use super::metrics::Metrics;
use super::settings::{ClockMode, Fleet};
use super::snapshot::Snapshot;
use super::worker::lock;

/// Shared with the HTTP handlers. No method waits for Kafka or for a solve.
pub(crate) struct Status {
    clock: ClockMode,
    pub(super) metrics: Metrics,
    instance: Mutex<Instance>,
}

/// What holds for the whole of this instance.
struct Instance {
    /// Why the brokers cannot be used, if they cannot.
    kafka_trouble: Option<String>,
    has_joined: bool,
    is_stopping: bool,
    assets: Arc<[Arc<Asset>]>,
    markets: Arc<MarketsConfig>,
    live_market: Option<Arc<LiveMarket>>,
    shards: Vec<Arc<ShardStatus>>,
    blockages: Arc<[Blockage]>,
    retention_warning: Option<String>,
}

/// One owned partition. It leaves the status with its lease, so a late write to it shows nowhere.
pub(super) struct ShardStatus {
    partition: i32,
    progress: Mutex<Progress>,
}

#[derive(Default)]
pub(super) struct Progress {
    pub(super) is_ready: bool,
    pub(super) snapshots: BTreeMap<String, Arc<Snapshot>>,
    /// How far each input has been taken in. The market is here only in a replay, where it counts
    /// once its decisions are committed.
    pub(super) inputs: BTreeMap<Topic, Offsets>,
}

impl Progress {
    pub(super) fn show(&mut self, snapshot: Snapshot) {
        let name = snapshot.asset.name().to_owned();
        self.snapshots.insert(name, Arc::new(snapshot));
    }
}

impl ShardStatus {
    pub(super) fn new(partition: i32, is_ready: bool) -> Self {
        let progress = Progress {
            is_ready,
            ..Progress::default()
        };
        Self {
            partition,
            progress: Mutex::new(progress),
        }
    }

    pub(super) fn progress(&self) -> MutexGuard<'_, Progress> {
        lock(&self.progress)
    }

    fn positions(&self, topic: Topic) -> Option<Offsets> {
        self.progress().inputs.get(&topic).cloned()
    }
}

impl Status {
    pub(super) fn new(clock: ClockMode, fleet: &Fleet) -> Result<Self, Fault> {
        let instance = Instance {
            kafka_trouble: Some("connecting to Kafka".into()),
            has_joined: false,
            is_stopping: false,
            assets: fleet.assets.as_slice().into(),
            markets: Arc::new(fleet.markets.clone()),
            live_market: None,
            shards: Vec::new(),
            blockages: Arc::default(),
            retention_warning: None,
        };
        let metrics = Metrics::new(clock)
            .map_err(|error| Fault::Fatal(format!("cannot set up metrics: {error}")))?;
        Ok(Self {
            clock,
            metrics,
            instance: Mutex::new(instance),
        })
    }

    pub(super) fn clock(&self) -> ClockMode {
        self.clock
    }

    /// `Ok` if this instance decides for all that it owns, or stands by. Else what it waits for.
    pub(crate) fn readiness(&self) -> Result<(), String> {
        let instance = lock(&self.instance);
        if instance.is_stopping {
            return Err("stopping".into());
        }
        if let Some(trouble) = &instance.kafka_trouble {
            return Err(trouble.clone());
        }
        if let Some(market) = &instance.live_market
            && !market.has_caught_up()
        {
            return Err("catching up on the market topic".into());
        }
        if !instance.has_joined {
            return Err("joining the consumer group".into());
        }
        for shard in &instance.shards {
            if !shard.progress().is_ready {
                let partition = shard.partition;
                return Err(format!(
                    "restoring partition {partition} of the state topic"
                ));
            }
        }
        Ok(())
    }

    /// What is wrong, though the instance goes on deciding.
    pub(super) fn warnings(&self) -> Vec<String> {
        let instance = lock(&self.instance);
        let blockages = instance.blockages.iter().map(Blockage::to_string);
        blockages
            .chain(instance.retention_warning.clone())
            .collect()
    }

    /// Every configured asset, whichever instance owns it.
    pub(super) fn assets(&self) -> Arc<[Arc<Asset>]> {
        Arc::clone(&lock(&self.instance).assets)
    }

    pub(super) fn markets(&self) -> Arc<MarketsConfig> {
        Arc::clone(&lock(&self.instance).markets)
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

    pub(super) fn snapshot(&self, asset: &str) -> Option<Arc<Snapshot>> {
        self.shards()
            .iter()
            .find_map(|shard| shard.progress().snapshots.get(asset).cloned())
    }

    /// In a replay, whether all that the market topic calls for up to `ends` is committed.
    pub(crate) fn has_replayed(&self, ends: &Offsets) -> bool {
        if self.readiness().is_err() {
            return false;
        }
        let readers = self.readers_of(Topic::Market);
        readers.iter().all(|positions| reached(positions, ends))
    }

    /// How many messages before `ends` the slowest reader of `topic` has yet to take in.
    pub(super) fn lag(&self, topic: Topic, ends: &Offsets) -> i64 {
        let readers = self.readers_of(topic);
        let lags = readers.iter().map(|positions| distance(positions, ends));
        lags.max().unwrap_or(0)
    }

    /// How far each reader of `topic` has come.
    fn readers_of(&self, topic: Topic) -> Vec<Offsets> {
        let live_market = lock(&self.instance).live_market.clone();
        if let (Topic::Market, Some(market)) = (topic, live_market) {
            return vec![market.positions()];
        }
        let shards = self.shards().into_iter();
        shards.filter_map(|shard| shard.positions(topic)).collect()
    }

    pub(super) fn is_kafka_reachable(&self) -> bool {
        lock(&self.instance).kafka_trouble.is_none()
    }

    /// Whether nothing is known to keep the latest messages from this instance.
    pub(super) fn has_current_inputs(&self) -> bool {
        let instance = lock(&self.instance);
        instance.kafka_trouble.is_none() && instance.blockages.is_empty()
    }

    pub(super) fn shards(&self) -> Vec<Arc<ShardStatus>> {
        lock(&self.instance).shards.clone()
    }

    /// At most one for each input topic.
    pub(super) fn blockages(&self) -> Arc<[Blockage]> {
        Arc::clone(&lock(&self.instance).blockages)
    }

    pub(super) fn retention_warning(&self) -> Option<String> {
        lock(&self.instance).retention_warning.clone()
    }

    pub(crate) fn set_reload_succeeded(&self, succeeded: bool) {
        self.metrics.set_reload_succeeded(succeeded);
    }

    pub(super) fn set_kafka_trouble(&self, trouble: Option<String>) {
        lock(&self.instance).kafka_trouble = trouble;
    }

    pub(super) fn set_blockages(&self, blockages: Vec<Blockage>) {
        lock(&self.instance).blockages = blockages.into();
    }

    pub(super) fn set_retention_warning(&self, warning: Option<String>) {
        lock(&self.instance).retention_warning = warning;
    }

    pub(super) fn set_fleet(&self, fleet: &Fleet, live_market: Option<Arc<LiveMarket>>) {
        let mut instance = lock(&self.instance);
        instance.assets = fleet.assets.as_slice().into();
        instance.markets = Arc::new(fleet.markets.clone());
        instance.live_market = live_market;
    }

    pub(super) fn set_shards(&self, has_joined: bool, shards: Vec<Arc<ShardStatus>>) {
        let mut instance = lock(&self.instance);
        instance.has_joined = has_joined;
        instance.shards = shards;
    }

    pub(super) fn set_stopping(&self) {
        lock(&self.instance).is_stopping = true;
    }
}
