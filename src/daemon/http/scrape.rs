//! `/metrics`. The gauges that describe the present are made anew for each scrape, so an asset's
//! series leave an instance when the asset does.

use std::collections::HashSet;
use std::sync::Arc;

use prometheus::{Result, TextEncoder};

use super::gauges;
use crate::daemon::kafka::Topic;
use crate::daemon::metrics::Catalogue;
use crate::daemon::snapshot::Snapshot;
use crate::daemon::status::Status;

/// Every metric, in Prometheus's text format.
pub(super) fn render(status: &Status) -> Result<String> {
    let snapshots = status.snapshots();
    let present = Catalogue::default();
    describe_instance(&present, status, &snapshots)?;
    describe_ownership(&present, status, &snapshots)?;
    describe_blockages(&present, status)?;
    gauges::describe_assets(&present, &snapshots)?;
    let mut families = status.metrics.gather();
    families.extend(present.gather());
    TextEncoder::new().encode_to_string(&families)
}

fn describe_instance(
    catalogue: &Catalogue,
    status: &Status,
    snapshots: &[Arc<Snapshot>],
) -> Result<()> {
    let gauges = [
        (
            "cahn_ready",
            "Whether /readyz answers 200.",
            f64::from(status.readiness().is_ok()),
        ),
        (
            "cahn_kafka_up",
            "Whether the brokers answered the last check.",
            f64::from(status.is_kafka_reachable()),
        ),
        (
            "cahn_market_retention_too_short",
            "Whether the market topic may delete prices that are still needed.",
            f64::from(status.retention_warning().is_some()),
        ),
        (
            "cahn_owned_partitions",
            "Partitions of the state topic that this instance owns.",
            status.shards().len() as f64,
        ),
        (
            "cahn_owned_assets",
            "Assets that this instance decides for.",
            snapshots.len() as f64,
        ),
    ];
    for (name, help, value) in gauges {
        catalogue.gauge(name, help)?.set(value);
    }
    Ok(())
}

fn describe_ownership(
    catalogue: &Catalogue,
    status: &Status,
    snapshots: &[Arc<Snapshot>],
) -> Result<()> {
    let gauges = catalogue.gauges(
        "cahn_asset_owned",
        "For each configured asset, whether this instance decides for it.",
        &["asset"],
    )?;
    let owned: HashSet<_> = snapshots.iter().map(|owned| owned.asset.name()).collect();
    for asset in status.assets().iter() {
        let gauge = gauges.with_label_values(&[asset.name()]);
        gauge.set(owned.contains(asset.name()).into());
    }
    Ok(())
}

fn describe_blockages(catalogue: &Catalogue, status: &Status) -> Result<()> {
    let gauges = catalogue.gauges(
        "cahn_input_blocked_seconds",
        "For how long an open transaction has held back an input; 0 if none does.",
        &["topic"],
    )?;
    for topic in Topic::INPUTS {
        gauges.with_label_values(&[topic.role()]).set(0.0);
    }
    for blockage in status.blockages().iter() {
        let gauge = gauges.with_label_values(&[blockage.topic.role()]);
        gauge.set(blockage.age.as_secs_f64());
    }
    Ok(())
}
