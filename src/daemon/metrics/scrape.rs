//! The gauges that describe the present. They are made anew for each scrape, so an asset's series
//! leave an instance when the asset does.

use std::collections::HashSet;
use std::sync::Arc;

use prometheus::{Gauge, GaugeVec, Opts, Registry, Result, TextEncoder};

use super::{add, figures};
use crate::daemon::{Snapshot, Status};

pub(in crate::daemon) fn render(status: &Status) -> Result<String> {
    let (present, snapshots) = (Registry::new(), status.snapshots());
    instance(&present, status, &snapshots)?;
    figures::of_assets(&present, &snapshots)?;
    let mut families = status.metrics.registry.gather();
    families.extend(present.gather());
    TextEncoder::new().encode_to_string(&families)
}

fn instance(registry: &Registry, status: &Status, snapshots: &[Arc<Snapshot>]) -> Result<()> {
    let gauges = [
        (
            "cahn_ready",
            "Whether /readyz answers 200.",
            usize::from(status.readiness().is_ok()),
        ),
        (
            "cahn_kafka_up",
            "Whether the brokers answered the last check.",
            usize::from(status.is_kafka_reachable()),
        ),
        (
            "cahn_owned_partitions",
            "Partitions of the state topic that this instance owns.",
            status.shards().len(),
        ),
        (
            "cahn_owned_assets",
            "Assets that this instance decides for.",
            snapshots.len(),
        ),
    ];
    for (name, help, value) in gauges {
        add(registry, Gauge::new(name, help))?.set(value as f64);
    }
    let owned: HashSet<_> = snapshots
        .iter()
        .map(|snapshot| snapshot.asset.name())
        .collect();
    let ownership = Opts::new(
        "cahn_asset_owned",
        "For each configured asset, whether this instance decides for it.",
    );
    let ownership = add(registry, GaugeVec::new(ownership, &["asset"]))?;
    for asset in status.assets().iter() {
        ownership
            .with_label_values(&[asset.name()])
            .set(f64::from(owned.contains(asset.name())));
    }
    Ok(())
}
