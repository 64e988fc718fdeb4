//! What the daemon's threads are given to work with.

use std::sync::Arc;

use tokio::runtime::Handle;

use super::fault::Fault;
use super::kafka::{Cluster, Offsets, Probe, Topic};
use super::market::LiveMarket;
use super::metrics::Metrics;
use super::pool::Pool;
use super::retained::Retained;
use super::settings::{Fleet, Settings};
use super::setup::Layout;
use super::status::Status;

/// What lasts as long as the process.
pub(super) struct Services {
    pub(super) settings: Settings,
    pub(super) status: Arc<Status>,
    pub(super) probe: Probe,
    pub(super) pool: Pool,
    pub(super) runtime: Handle,
}

impl Services {
    pub(super) fn new(
        settings: Settings,
        status: Arc<Status>,
        runtime: &Handle,
    ) -> Result<Self, Fault> {
        Ok(Self {
            probe: Probe::new(&Cluster::new(&settings.kafka)?)?,
            pool: Pool::new(runtime),
            runtime: runtime.clone(),
            settings,
            status,
        })
    }
}

/// What lasts until the next reload.
pub(super) struct Context {
    pub(super) services: Arc<Services>,
    pub(super) fleet: Fleet,
    pub(super) layout: Layout,
    /// Under the wall clock. In a replay each shard reads the market at its own pace.
    pub(super) live_market: Option<Arc<LiveMarket>>,
    /// Where the market topic began when the process started.
    pub(super) first_market_starts: Offsets,
}

impl Context {
    pub(super) fn settings(&self) -> &Settings {
        &self.services.settings
    }

    pub(super) fn probe(&self) -> &Probe {
        &self.services.probe
    }

    pub(super) fn cluster(&self) -> &Cluster {
        self.services.probe.cluster()
    }

    pub(super) fn status(&self) -> &Status {
        &self.services.status
    }

    pub(super) fn metrics(&self) -> &Metrics {
        &self.services.status.metrics
    }

    /// Asks the brokers what the input `topic` still holds.
    pub(super) fn retained(&self, topic: Topic) -> Result<Retained, Fault> {
        let partitions = self.layout.partitions(topic);
        Retained::read(self.probe(), topic, partitions, self.settings().accept_gap)
    }
}
