//! The metrics that are counted as things happen. Those that describe the present are read at each
//! scrape, in `http`.
//!
//! Label values come from the configuration or a fixed set, never from a message.

use std::sync::Arc;
use std::time::Duration;

use cahn_engine::{Asset, Decision, Order, OrderReason, Rejection, Status, WarningCode};
use cahn_time::Time;
use prometheus::core::Collector;
use prometheus::proto::MetricFamily;
use prometheus::{
    Gauge, GaugeVec, Histogram, HistogramOpts, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry,
};

use super::clock::Stopwatch;
use super::fault::Fault;
use super::kafka::Topic;
use super::settings::ClockMode;

type Result<T, E = prometheus::Error> = std::result::Result<T, E>;

const BUCKETS_IN_SECONDS: [f64; 17] = [
    0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5,
    5.0, 10.0, 30.0,
];

/// The warnings that are counted, with their names. Each tells of one mishap with an order.
const ORDER_WARNINGS: [(WarningCode, &str); 4] = [
    (WarningCode::AuctionMissed, "auction_missed"),
    (WarningCode::LateFill, "late_fill"),
    (WarningCode::OrderExpired, "order_expired"),
    (WarningCode::PositionRepaired, "position_repaired"),
];

/// A registry, with a short way to add each kind of metric.
#[derive(Default)]
pub(super) struct Catalogue(Registry);

impl Catalogue {
    pub(super) fn gauges(&self, name: &str, help: &str, labels: &[&str]) -> Result<GaugeVec> {
        self.add(GaugeVec::new(Opts::new(name, help), labels)?)
    }

    pub(super) fn gauge(&self, name: &str, help: &str) -> Result<Gauge> {
        self.add(Gauge::new(name, help)?)
    }

    fn whole_gauges(&self, name: &str, help: &str, labels: &[&str]) -> Result<IntGaugeVec> {
        self.add(IntGaugeVec::new(Opts::new(name, help), labels)?)
    }

    fn counters(&self, name: &str, help: &str, labels: &[&str]) -> Result<IntCounterVec> {
        self.add(IntCounterVec::new(Opts::new(name, help), labels)?)
    }

    fn durations(&self, name: &str, help: &str) -> Result<Histogram> {
        let options = HistogramOpts::new(name, help).buckets(BUCKETS_IN_SECONDS.into());
        self.add(Histogram::with_opts(options)?)
    }

    fn add<M: Collector + Clone + 'static>(&self, metric: M) -> Result<M> {
        self.0.register(Box::new(metric.clone()))?;
        Ok(metric)
    }

    pub(super) fn gather(&self) -> Vec<MetricFamily> {
        self.0.gather()
    }
}

pub(super) struct Metrics {
    catalogue: Catalogue,
    decisions: IntCounterVec,
    solve_seconds: Histogram,
    gate_to_commit_seconds: Histogram,
    orders: IntCounterVec,
    order_warnings: IntCounterVec,
    order_to_commit_seconds: Histogram,
    transactions: IntCounterVec,
    transaction_seconds: Histogram,
    market_updated: GaugeVec,
    rejections: IntCounterVec,
    consumer_lag: IntGaugeVec,
    reload_succeeded: IntGauge,
}

/// What is counted of one asset's turn once it is committed.
#[derive(Debug, Default)]
pub(super) struct Tally {
    pub(super) decided: Vec<Decided>,
    pub(super) orders: Vec<Arc<Order>>,
    /// Under the wall clock, since a turn for orders was handed out.
    pub(super) ordering_since: Option<Stopwatch>,
    order_warnings: Vec<&'static str>,
}

/// What is counted of a decision once it is committed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Decided {
    pub(super) start: Time,
    pub(super) status: Status,
    /// Under the wall clock.
    gate: Option<Time>,
    solve_time: Duration,
}

impl Tally {
    pub(super) fn add_decision(
        &mut self,
        decision: &Decision,
        gate: Option<Time>,
        solve_time: Duration,
    ) {
        self.decided.push(Decided {
            start: decision.start,
            status: decision.status,
            gate,
            solve_time,
        });
        for warning in &decision.warnings {
            let counted = ORDER_WARNINGS
                .iter()
                .find(|(code, _)| *code == warning.code);
            self.order_warnings.extend(counted.map(|&(_, name)| name));
        }
    }
}

impl Metrics {
    pub(super) fn new(clock: ClockMode) -> Result<Self> {
        let catalogue = Catalogue::default();
        let build = catalogue.whole_gauges(
            "cahn_build_info",
            "Always 1; the labels give the release, the clock and the time zone rules.",
            &["version", "clock", "tzdb"],
        )?;
        let tzdb = cahn_time::zone_database().version();
        let labels = [env!("CARGO_PKG_VERSION"), clock.as_str(), tzdb];
        build.with_label_values(&labels).set(1);
        let metrics = Self {
            decisions: catalogue.counters(
                "cahn_decisions_total",
                "Decisions committed.",
                &["asset", "status"],
            )?,
            solve_seconds: catalogue.durations(
                "cahn_solve_duration_seconds",
                "Time taken to make one decision.",
            )?,
            gate_to_commit_seconds: catalogue.durations(
                "cahn_gate_to_commit_seconds",
                "Time from a gate to its decision's commit.",
            )?,
            orders: catalogue.counters(
                "cahn_orders_total",
                "Orders committed.",
                &["asset", "reason"],
            )?,
            order_warnings: catalogue.counters(
                "cahn_order_warnings_total",
                "Warnings about orders that committed decisions have carried.",
                &["asset", "code"],
            )?,
            order_to_commit_seconds: catalogue.durations(
                "cahn_order_to_commit_seconds",
                "Time from seeing a reason to order until the orders' commit.",
            )?,
            transactions: catalogue.counters(
                "cahn_transactions_total",
                "Kafka transactions attempted.",
                &["outcome"],
            )?,
            transaction_seconds: catalogue.durations(
                "cahn_transaction_duration_seconds",
                "Time taken by a committed transaction.",
            )?,
            rejections: catalogue.counters(
                "cahn_rejected_messages_total",
                "Messages rejected.",
                &["topic", "kind"],
            )?,
            market_updated: catalogue.gauges(
                "cahn_market_last_update_timestamp_seconds",
                "When a market's newest update was sent.",
                &["market"],
            )?,
            consumer_lag: catalogue.whole_gauges(
                "cahn_consumer_lag_messages",
                "Messages that an input's slowest reader has yet to take in.",
                &["topic"],
            )?,
            reload_succeeded: catalogue.add(IntGauge::new(
                "cahn_config_last_reload_successful",
                "Whether the file was valid when last read.",
            )?)?,
            catalogue,
        };
        metrics.set_reload_succeeded(true);
        metrics.start_at_zero();
        Ok(metrics)
    }

    /// A counter that first appears at 1 shows no increase, so a query would miss its first event.
    fn start_at_zero(&self) {
        for outcome in ["committed", "failed"] {
            self.transactions.with_label_values(&[outcome]);
        }
        for topic in Topic::INPUTS {
            self.set_lag(topic, 0);
            for kind in Rejection::KINDS {
                self.rejections.with_label_values(&[topic.role(), kind]);
            }
        }
    }

    /// As [`Self::start_at_zero`], for an asset that this instance has taken on.
    pub(super) fn start_asset_at_zero(&self, asset: &Asset) {
        for status in Status::ALL {
            self.decisions
                .with_label_values(&[asset.name(), status.as_str()]);
        }
        if !asset.sends_orders() {
            return;
        }
        for reason in OrderReason::ALL {
            self.orders
                .with_label_values(&[asset.name(), reason.as_str()]);
        }
        for (_, code) in ORDER_WARNINGS {
            self.order_warnings.with_label_values(&[asset.name(), code]);
        }
    }

    pub(super) fn gather(&self) -> Vec<MetricFamily> {
        self.catalogue.gather()
    }

    /// Runs a transaction, counting and timing it.
    pub(super) fn transact(&self, commit: impl FnOnce() -> Result<(), Fault>) -> Result<(), Fault> {
        let watch = Stopwatch::start();
        if let Err(fault) = commit() {
            self.transactions.with_label_values(&["failed"]).inc();
            return Err(fault);
        }
        self.transactions.with_label_values(&["committed"]).inc();
        let seconds = watch.elapsed().as_secs_f64();
        self.transaction_seconds.observe(seconds);
        Ok(())
    }

    pub(super) fn count_turn(&self, asset: &str, tally: &Tally, committed_at: Time) {
        for decided in &tally.decided {
            self.count_decision(asset, decided, committed_at);
        }
        for &code in &tally.order_warnings {
            self.order_warnings.with_label_values(&[asset, code]).inc();
        }
        for order in &tally.orders {
            let labels = [asset, order.reason.as_str()];
            self.orders.with_label_values(&labels).inc();
        }
        if let Some(watch) = tally.ordering_since
            && !tally.orders.is_empty()
        {
            let seconds = watch.elapsed().as_secs_f64();
            self.order_to_commit_seconds.observe(seconds);
        }
    }

    fn count_decision(&self, asset: &str, decided: &Decided, committed_at: Time) {
        let labels = [asset, decided.status.as_str()];
        self.decisions.with_label_values(&labels).inc();
        if decided.status == Status::Missed {
            return;
        }
        self.solve_seconds.observe(decided.solve_time.as_secs_f64());
        if let Some(gate) = decided.gate {
            let delay = (committed_at - gate).as_seconds_f64();
            self.gate_to_commit_seconds.observe(delay.max(0.0));
        }
    }

    pub(super) fn count_rejection(&self, topic: Topic, rejection: &Rejection) {
        let labels = [topic.role(), rejection.kind()];
        self.rejections.with_label_values(&labels).inc();
    }

    /// The gauge for when `market` was last updated.
    pub(super) fn market_updated(&self, market: &str) -> Gauge {
        self.market_updated.with_label_values(&[market])
    }

    pub(super) fn set_lag(&self, topic: Topic, messages: i64) {
        let gauge = self.consumer_lag.with_label_values(&[topic.role()]);
        gauge.set(messages);
    }

    pub(super) fn set_reload_succeeded(&self, succeeded: bool) {
        self.reload_succeeded.set(succeeded.into());
    }
}
