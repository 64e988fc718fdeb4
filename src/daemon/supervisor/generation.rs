//! The threads that serve one configuration. A reload starts a new generation beside the old.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use cahn_engine::Asset;
use tracing::info;

use crate::daemon::context::{Context, Services};
use crate::daemon::fault::Fault;
use crate::daemon::kafka::{Group, Lease, Offsets, partition_of};
use crate::daemon::market::{Freshness, LiveMarket};
use crate::daemon::settings::{ClockMode, Fleet};
use crate::daemon::setup::Layout;
use crate::daemon::status::ShardStatus;
use crate::daemon::worker::{Stop, Worker};
use crate::daemon::{shard, validator};

/// How long commits under way may hold up leaving the group.
const DRAIN_DEADLINE: Duration = Duration::from_secs(2);

/// Dropping it asks all of its threads to end.
pub(super) struct Generation {
    context: Arc<Context>,
    /// Under the wall clock.
    market_reader: Option<Worker>,
    owned: BTreeMap<i32, OwnedPartition>,
}

struct OwnedPartition {
    lease: Lease,
    status: Arc<ShardStatus>,
    workers: Vec<Worker>,
}

impl Generation {
    /// Begins to read the market. It decides nothing until it is told to [`Self::follow`] a group.
    pub(super) fn start(
        services: &Arc<Services>,
        fleet: Fleet,
        layout: Layout,
        first_market_starts: Offsets,
        stop: &Stop,
    ) -> Result<Self, Fault> {
        let live_market = (services.settings.clock == ClockMode::Wall)
            .then(|| Arc::new(LiveMarket::new(fleet.empty_markets(), layout.market)));
        let context = Arc::new(Context {
            services: Arc::clone(services),
            fleet,
            layout,
            live_market,
            first_market_starts,
        });
        Ok(Self {
            market_reader: spawn_market_reader(&context, stop)?,
            context,
            owned: BTreeMap::new(),
        })
    }

    /// Starts the generation that is to replace this one.
    pub(super) fn successor(
        &self,
        fleet: Fleet,
        layout: Layout,
        stop: &Stop,
    ) -> Result<Self, Fault> {
        let market_starts = self.context.first_market_starts.clone();
        Self::start(&self.context.services, fleet, layout, market_starts, stop)
    }

    pub(super) fn fleet(&self) -> &Fleet {
        &self.context.fleet
    }

    pub(super) fn layout(&self) -> Layout {
        self.context.layout
    }

    pub(super) fn has_caught_up(&self) -> bool {
        let market = self.context.live_market.as_ref();
        market.is_none_or(|market| market.has_caught_up())
    }

    /// Makes its assets and its market the ones that the status describes.
    pub(super) fn show(&self) {
        let market = self.context.live_market.clone();
        self.context.status().set_fleet(self.fleet(), market);
    }

    /// Stops the shards whose lease has ended, and starts one for each new lease.
    pub(super) fn follow(&mut self, group: &Group, stop: &Stop) -> Result<(), Fault> {
        let before: Vec<_> = self.owned.keys().copied().collect();
        self.owned.retain(|_, owned| owned.lease.is_current());
        for lease in group.leases() {
            let partition = lease.partition();
            // A partition past the known count is left alone: the monitor will stop the daemon.
            if partition < self.layout().shards && !self.owned.contains_key(&partition) {
                self.owned.insert(partition, self.take_on(lease, stop)?);
            }
        }
        if !self.owned.keys().eq(&before) {
            info!(partitions = ?self.owned.keys(), "ownership changed");
        }
        let shards = self.owned.values().map(|owned| Arc::clone(&owned.status));
        let status = self.context.status();
        status.set_shards(group.has_joined(), shards.collect());
        Ok(())
    }

    fn take_on(&self, lease: Lease, stop: &Stop) -> Result<OwnedPartition, Fault> {
        let assets = self.assets_of(lease.partition());
        let status = Arc::new(ShardStatus::new(lease.partition(), assets.is_empty()));
        let mut workers = Vec::new();
        if !assets.is_empty() {
            let assignment = shard::Assignment {
                context: Arc::clone(&self.context),
                lease: lease.clone(),
                assets,
                status: Arc::clone(&status),
            };
            let name = format!("shard-{}", lease.partition());
            let worker = Worker::spawn(name, stop, move |stop| shard::run(&assignment, stop))?;
            workers.push(worker);
        }
        if lease.partition() == validator::PARTITION {
            workers.push(self.spawn_validator(lease.clone(), stop)?);
        }
        Ok(OwnedPartition {
            lease,
            status,
            workers,
        })
    }

    fn assets_of(&self, partition: i32) -> Vec<Arc<Asset>> {
        let shards = self.layout().shards;
        let assets = self.fleet().assets.iter();
        let own = assets.filter(|asset| partition_of(asset.name(), shards) == partition);
        own.cloned().collect()
    }

    fn spawn_validator(&self, lease: Lease, stop: &Stop) -> Result<Worker, Fault> {
        let context = Arc::clone(&self.context);
        Worker::spawn("validator".into(), stop, move |stop| {
            validator::run(&context, &lease, stop)
        })
    }

    /// Asks its threads to end, and gives commits under way a moment to finish.
    pub(super) fn drain(self) {
        let shards = self.owned.values().flat_map(|owned| &owned.workers);
        let workers: Vec<_> = shards.chain(&self.market_reader).collect();
        Worker::stop_all(&workers, DRAIN_DEADLINE);
    }
}

fn spawn_market_reader(context: &Arc<Context>, stop: &Stop) -> Result<Option<Worker>, Fault> {
    let Some(market) = context.live_market.clone() else {
        return Ok(None);
    };
    let context = Arc::clone(context);
    let freshness = Freshness::new(context.metrics(), &context.fleet);
    let accept_gap = context.settings().accept_gap;
    let worker = Worker::spawn("market".into(), stop, move |stop| {
        stop.retry(|| market.follow(context.probe(), &freshness, accept_gap, stop))
    })?;
    Ok(Some(worker))
}
