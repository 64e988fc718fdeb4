//! Prometheus metrics. Label values come from the configuration or a fixed set, never from a message.

mod figures;
mod scrape;

use std::collections::HashMap;
use std::time::Duration;

use cahn_engine::{Decision, Markets, Rejection, Status, Update};
use cahn_time::Time;
pub(super) use figures::Figures;
use prometheus::core::Collector;
use prometheus::{
    Gauge, GaugeVec, Histogram, HistogramOpts, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry,
};
pub(super) use scrape::render;

use super::clock::Stopwatch;
use super::{ClockMode, Fault, Fleet, Topic};

const SECONDS: [f64; 17] = [
    0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5,
    5.0, 10.0, 30.0,
];

/// What is counted as it happens. What describes the present is read at each [`scrape`].
pub(super) struct Metrics {
    registry: Registry,
    decisions: IntCounterVec,
    solve_seconds: Histogram,
    gate_to_commit_seconds: Histogram,
    transactions: IntCounterVec,
    transaction_seconds: Histogram,
    market_updated: GaugeVec,
    pub(super) rejections: IntCounterVec,
    pub(super) consumer_lag: IntGaugeVec,
    pub(super) reload_succeeded: IntGauge,
}

impl Metrics {
    pub(super) fn new(clock: ClockMode) -> prometheus::Result<Self> {
        let registry = Registry::new();
        let counter = |name, help, labels: &[&str]| {
            add(&registry, IntCounterVec::new(Opts::new(name, help), labels))
        };
        let seconds = |name, help| {
            add(
                &registry,
                Histogram::with_opts(HistogramOpts::new(name, help).buckets(SECONDS.into())),
            )
        };
        let build = Opts::new(
            "cahn_build_info",
            "Always 1; the labels give the release and the clock.",
        )
        .const_label("version", env!("CARGO_PKG_VERSION"))
        .const_label(
            "clock",
            if clock == ClockMode::Wall {
                "wall"
            } else {
                "replay"
            },
        );
        add(&registry, IntGauge::with_opts(build))?.set(1);
        let updated = Opts::new(
            "cahn_market_last_update_timestamp_seconds",
            "When a market's newest update was sent.",
        );
        let lag = Opts::new(
            "cahn_consumer_lag_messages",
            "Messages that an input's slowest reader has yet to take in.",
        );
        let reload = IntGauge::new(
            "cahn_config_last_reload_successful",
            "Whether the file was valid when last read.",
        );
        let metrics = Self {
            decisions: counter(
                "cahn_decisions_total",
                "Decisions committed.",
                &["asset", "status"],
            )?,
            solve_seconds: seconds(
                "cahn_solve_duration_seconds",
                "Time taken to make one decision.",
            )?,
            gate_to_commit_seconds: seconds(
                "cahn_gate_to_commit_seconds",
                "Time from a gate to its decision's commit.",
            )?,
            transactions: counter(
                "cahn_transactions_total",
                "Kafka transactions attempted.",
                &["outcome"],
            )?,
            transaction_seconds: seconds(
                "cahn_transaction_duration_seconds",
                "Time taken by a committed transaction.",
            )?,
            rejections: counter(
                "cahn_rejected_messages_total",
                "Messages rejected.",
                &["topic", "kind"],
            )?,
            market_updated: add(&registry, GaugeVec::new(updated, &["market"]))?,
            consumer_lag: add(&registry, IntGaugeVec::new(lag, &["topic"]))?,
            reload_succeeded: add(&registry, reload)?,
            registry,
        };
        metrics.start_at_zero();
        Ok(metrics)
    }

    /// A counter that first appears at 1 shows no increase, so an alert would miss the first event.
    fn start_at_zero(&self) {
        self.reload_succeeded.set(1);
        for outcome in ["committed", "failed"] {
            self.transactions.with_label_values(&[outcome]);
        }
        for topic in [Topic::Market, Topic::Assets] {
            self.consumer_lag.with_label_values(&[topic.role()]);
            for kind in Rejection::KINDS {
                self.rejections.with_label_values(&[topic.role(), kind]);
            }
        }
    }

    pub(super) fn start_asset_at_zero(&self, asset: &str) {
        for status in Status::ALL {
            self.decisions.with_label_values(&[asset, status.as_str()]);
        }
    }

    /// Runs a transaction, counting and timing it.
    pub(super) fn transact(&self, commit: impl FnOnce() -> Result<(), Fault>) -> Result<(), Fault> {
        let watch = Stopwatch::start();
        let outcome = commit();
        self.transactions
            .with_label_values(&[if outcome.is_ok() {
                "committed"
            } else {
                "failed"
            }])
            .inc();
        outcome.inspect(|()| {
            self.transaction_seconds
                .observe(watch.elapsed().as_secs_f64())
        })
    }

    pub(super) fn count(&self, asset: &str, decision: &Published, committed_at: Time) {
        self.decisions
            .with_label_values(&[asset, decision.status.as_str()])
            .inc();
        if decision.status != Status::Missed {
            self.solve_seconds
                .observe(decision.solve_time.as_secs_f64());
            if let Some(gate) = decision.gate {
                self.gate_to_commit_seconds
                    .observe((committed_at - gate).as_seconds_f64().max(0.0));
            }
        }
    }
}

fn add<M: Collector + Clone + 'static>(
    registry: &Registry,
    metric: prometheus::Result<M>,
) -> prometheus::Result<M> {
    let metric = metric?;
    registry.register(Box::new(metric.clone()))?;
    Ok(metric)
}

/// What is counted of a decision once it is committed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Published {
    pub(super) start: Time,
    pub(super) status: Status,
    /// Under the wall clock.
    gate: Option<Time>,
    solve_time: Duration,
}

impl Published {
    pub(super) fn of(decision: &Decision, gate: Option<Time>, solve_time: Duration) -> Self {
        Self {
            start: decision.start,
            status: decision.status,
            gate,
            solve_time,
        }
    }
}

/// Applies updates, and keeps each market's freshness.
pub(super) struct MarketTally(HashMap<String, Gauge>);

impl MarketTally {
    pub(super) fn new(metrics: &Metrics, fleet: &Fleet) -> Self {
        let gauge = |name: &str| {
            (
                name.to_owned(),
                metrics.market_updated.with_label_values(&[name]),
            )
        };
        Self(fleet.market_names().into_iter().map(gauge).collect())
    }

    /// Takes the message's own timestamp, so that reading an old log again does not look fresh.
    pub(super) fn apply(&self, markets: &mut Markets, update: Update, timestamp_ms: Option<i64>) {
        let gauge = self.0.get(update.market());
        if let (Ok(()), Some(gauge), Some(sent)) = (markets.apply(update), gauge, timestamp_ms) {
            gauge.set(gauge.get().max(sent as f64 / 1e3));
        }
    }
}
