//! Watches the brokers and the topics, for readiness, lag, and changes that must stop the daemon.

use std::sync::mpsc;
use std::time::Duration;

use tracing::{info, warn};

use super::Fault;
use super::kafka::topics::Layout;
use super::kafka::{Edge, Topic};
use super::supervisor::Services;
use super::worker::Stop;

const INTERVAL: Duration = Duration::from_millis(500);
/// A broker that has just come back can briefly describe the topics wrongly.
const CHECKS_BEFORE_BELIEVING_A_CHANGE: u32 = 3;

/// Sends the new layout on `grown` when an input topic gains partitions.
pub(super) fn run(
    services: &Services,
    mut known: Layout,
    grown: &mpsc::Sender<Layout>,
    stop: &Stop,
) -> Result<(), Fault> {
    let (mut doubts, mut is_reachable) = (0, true);
    loop {
        stop.sleep(INTERVAL)?;
        let checked = check(services, known);
        let cause = services.probe.connection_error();
        match checked {
            Ok(layout) => {
                if !is_reachable {
                    info!("Kafka is reachable again");
                }
                (doubts, is_reachable) = (0, true);
                services.status.set_kafka(Ok(()));
                if layout != known {
                    known = layout;
                    grown.send(layout).map_err(|_| Fault::Stopped)?;
                }
            }
            Err(Fault::Transient(reason)) => {
                let reason = format!(
                    "cannot reach Kafka: {}",
                    cause.map_or(reason, |(_, cause)| cause)
                );
                if is_reachable {
                    warn!("{reason}; waiting for it");
                }
                is_reachable = false;
                services.status.set_kafka(Err(reason));
            }
            Err(Fault::Fatal(_)) if doubts + 1 < CHECKS_BEFORE_BELIEVING_A_CHANGE => doubts += 1,
            Err(fault) => return Err(fault),
        }
    }
}

fn check(services: &Services, known: Layout) -> Result<Layout, Fault> {
    let layout = Layout::read(&services.probe, services.settings.clock)?;
    if layout.shards != known.shards {
        return Err(Fault::changed_partition_count(known.shards, layout.shards));
    }
    for (topic, partitions) in [
        (Topic::Market, layout.market),
        (Topic::Assets, layout.assets),
    ] {
        let ends = services.probe.offsets(topic, 0..partitions, Edge::Stable)?;
        let lag = services.status.lag(topic, &ends);
        services
            .status
            .metrics
            .consumer_lag
            .with_label_values(&[topic.role()])
            .set(lag);
    }
    Ok(layout)
}
