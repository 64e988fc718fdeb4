//! Keeps a shard running for each partition that this instance owns.

use std::collections::BTreeMap;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use tokio::runtime::Handle;
use tracing::info;

use super::kafka::topics::Layout;
use super::kafka::{Group, Lease, Probe, partition_of};
use super::market::LiveMarket;
use super::metrics::MarketTally;
use super::pool::Pool;
use super::status::ShardView;
use super::worker::{Stop, Worker};
use super::{ClockMode, Fault, Fleet, Settings, Status, Stopwatch, auditor, monitor, setup, shard};

const TICK: Duration = Duration::from_millis(20);
/// How long commits under way may hold up leaving the group.
const DRAIN_DEADLINE: Duration = Duration::from_secs(2);

/// What lasts as long as the process.
pub(super) struct Services {
    pub(super) settings: Settings,
    pub(super) status: Arc<Status>,
    pub(super) probe: Probe,
    pub(super) pool: Pool,
    runtime: Handle,
}

impl Services {
    pub(super) fn new(
        settings: Settings,
        status: Arc<Status>,
        runtime: &Handle,
    ) -> Result<Arc<Self>, Fault> {
        let probe = Probe::new(&settings.kafka)?;
        Ok(Arc::new(Self {
            settings,
            status,
            probe,
            pool: Pool::new(runtime),
            runtime: runtime.clone(),
        }))
    }
}

/// What lasts until the next reload.
pub(super) struct Context {
    pub(super) services: Arc<Services>,
    pub(super) fleet: Fleet,
    pub(super) layout: Layout,
    /// Under the wall clock. In a replay each shard reads the market at its own pace.
    pub(super) live_market: Option<Arc<LiveMarket>>,
}

pub(super) fn run(
    services: &Arc<Services>,
    mut fleet: Fleet,
    reloads: &mpsc::Receiver<Fleet>,
    stop: &Stop,
) -> Result<(), Fault> {
    let mut layout = stop.retry(|| {
        let verified = setup::verify(
            &services.probe,
            services.settings.clock,
            &services.runtime,
            stop,
        );
        services
            .status
            .set_kafka(verified.as_ref().map(drop).map_err(Fault::to_string));
        verified
    })?;
    let (grown, growth) = mpsc::channel();
    let watched = Arc::clone(services);
    let _monitor = Worker::spawn("monitor".into(), stop, move |stop| {
        monitor::run(&watched, layout, &grown, stop)
    })?;

    // An instance that joined sooner would take assets from the others before it could decide for them.
    let mut current = Generation::start(services, fleet.clone(), layout, stop)?;
    current.publish();
    while !current.has_caught_up() {
        stop.sleep(TICK)?;
    }
    let mut group = Group::join(&services.settings.kafka)?;

    let mut next = None;
    let ended = (|| loop {
        stop.check()?;
        group.poll(TICK)?;
        let (reloaded, grown) = (reloads.try_iter().last(), growth.try_iter().last());
        if reloaded.is_some() || grown.is_some() {
            layout = grown.unwrap_or(layout);
            fleet = reloaded.unwrap_or_else(|| fleet.clone());
            next = Some(Generation::start(services, fleet.clone(), layout, stop)?);
        }
        if let Some(ready) = next.take_if(|next| next.has_caught_up()) {
            current = ready;
            current.publish();
            info!(assets = fleet.assets.len(), "reloaded");
        }
        current.follow(&group, stop)?;
    })();
    services.status.set_stopping();
    current.drain();
    group.leave();
    ended
}

/// The threads that serve one [`Context`].
struct Generation {
    context: Arc<Context>,
    market_reader: Option<Worker>,
    owned: BTreeMap<i32, Owned>,
}

struct Owned {
    lease: Lease,
    view: Arc<ShardView>,
    workers: Vec<Worker>,
}

impl Generation {
    fn start(
        services: &Arc<Services>,
        fleet: Fleet,
        layout: Layout,
        stop: &Stop,
    ) -> Result<Self, Fault> {
        let is_live = services.settings.clock == ClockMode::Wall;
        let live_market =
            is_live.then(|| Arc::new(LiveMarket::new(fleet.empty_markets(), layout.market)));
        let follow = |market: Arc<LiveMarket>| {
            let (tally, services) = (
                MarketTally::new(&services.status.metrics, &fleet),
                Arc::clone(services),
            );
            Worker::spawn("market".into(), stop, move |stop| {
                stop.retry(|| market.follow(&services, &tally, stop))
            })
        };
        let market_reader = live_market.clone().map(follow).transpose()?;
        let context = Arc::new(Context {
            services: Arc::clone(services),
            fleet,
            layout,
            live_market,
        });
        Ok(Self {
            context,
            market_reader,
            owned: BTreeMap::new(),
        })
    }

    fn has_caught_up(&self) -> bool {
        self.context
            .live_market
            .as_ref()
            .is_none_or(|market| market.has_caught_up())
    }

    fn publish(&self) {
        self.context
            .services
            .status
            .set_fleet(&self.context.fleet, self.context.live_market.clone());
    }

    /// Stops the shards whose lease has ended, and starts one for each new lease.
    fn follow(&mut self, group: &Group, stop: &Stop) -> Result<(), Fault> {
        let before: Vec<_> = self.owned.keys().copied().collect();
        self.owned.retain(|_, owned| owned.lease.is_current());
        for lease in group.leases() {
            // A partition past the known count is left alone until the monitor stops the daemon for it.
            if lease.partition() < self.context.layout.shards
                && !self.owned.contains_key(&lease.partition())
            {
                self.owned
                    .insert(lease.partition(), self.take_on(lease, stop)?);
            }
        }
        if !self.owned.keys().eq(&before) {
            info!(partitions = ?self.owned.keys(), "ownership changed");
        }
        let views = self
            .owned
            .values()
            .map(|owned| Arc::clone(&owned.view))
            .collect();
        self.context
            .services
            .status
            .set_shards(group.has_joined(), views);
        Ok(())
    }

    fn take_on(&self, lease: Lease, stop: &Stop) -> Result<Owned, Fault> {
        let (partition, shards) = (lease.partition(), self.context.layout.shards);
        let fleet = self.context.fleet.assets.iter();
        let assets: Vec<_> = fleet
            .filter(|asset| partition_of(asset.name(), shards) == partition)
            .cloned()
            .collect();
        let view = Arc::new(ShardView::new(partition, assets.is_empty()));
        let mut workers = Vec::new();
        if !assets.is_empty() {
            let (context, lease, view) =
                (Arc::clone(&self.context), lease.clone(), Arc::clone(&view));
            let work = move |stop: &Stop| shard::run(&context, &lease, &assets, &view, stop);
            workers.push(Worker::spawn(format!("shard-{partition}"), stop, work)?);
        }
        if partition == 0 {
            let (context, lease) = (Arc::clone(&self.context), lease.clone());
            workers.push(Worker::spawn("auditor".into(), stop, move |stop| {
                auditor::run(&context, &lease, stop)
            })?);
        }
        Ok(Owned {
            lease,
            view,
            workers,
        })
    }

    fn drain(self) {
        let workers = || {
            self.owned
                .values()
                .flat_map(|owned| &owned.workers)
                .chain(&self.market_reader)
        };
        workers().for_each(Worker::ask_to_stop);
        let watch = Stopwatch::start();
        while !workers().all(Worker::is_finished) && watch.elapsed() < DRAIN_DEADLINE {
            thread::sleep(Duration::from_millis(5));
        }
    }
}
