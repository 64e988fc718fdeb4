//! The traders' gauges: each owned asset's state, and its last decision.

use std::sync::Arc;

use cahn_engine::Decision;
use cahn_time::Time;
use prometheus::{GaugeVec, Opts, Registry, Result};

use super::add;
use crate::daemon::Snapshot;

/// What the gauges show of a decision.
#[derive(Clone, Copy, Debug)]
pub(in crate::daemon) struct Figures {
    start: Time,
    bought: f64,
    sold: f64,
    price: Option<f64>,
    payoff: f64,
    horizon_payoff: f64,
    marginal_value: Option<f64>,
    gap: f64,
    pending: usize,
    warnings: usize,
    pub(in crate::daemon) stock_bounds: (f64, f64),
}

impl Figures {
    pub(in crate::daemon) fn of(decision: &Decision) -> Self {
        let Decision {
            start,
            price,
            payoff,
            horizon_payoff,
            marginal_value,
            ..
        } = *decision;
        let gap = |bound: f64| {
            (bound - horizon_payoff) / bound.abs().max(horizon_payoff.abs()).max(f64::EPSILON)
        };
        Self {
            start,
            bought: decision.trades.bought(),
            sold: decision.trades.sold(),
            price,
            payoff,
            horizon_payoff,
            marginal_value,
            gap: decision.bound.map_or(0.0, gap),
            pending: decision.pending.len(),
            warnings: decision.warnings.len(),
            stock_bounds: (decision.min_stock, decision.max_stock),
        }
    }
}

/// A gauge's name, its help, and how to read it. An asset with no value has no series.
type Gauge<T> = (&'static str, &'static str, fn(&T) -> Option<f64>);

const OF_THE_STATE: [Gauge<Snapshot>; 8] = [
    (
        "cahn_asset_stock",
        "Stock expected at the start of the next period to decide.",
        |it| Some(it.state.stock()),
    ),
    ("cahn_asset_stock_min", "The least stock allowed.", |it| {
        Some(it.stock_bounds().0)
    }),
    ("cahn_asset_stock_max", "The most stock allowed.", |it| {
        Some(it.stock_bounds().1)
    }),
    (
        "cahn_asset_expected_profit",
        "The sum of all decisions' payoffs.",
        |it| Some(it.state.expected_profit()),
    ),
    (
        "cahn_asset_realised_profit",
        "Cash of the settled periods, less costs.",
        |it| Some(it.state.realised_profit()),
    ),
    (
        "cahn_asset_paused",
        "Whether the desk has paused the asset.",
        |it| Some(it.state.is_paused().into()),
    ),
    ("cahn_asset_period_seconds", "A period's length.", |it| {
        Some(it.asset.schedule().period().as_seconds_f64())
    }),
    (
        "cahn_asset_next_gate_timestamp_seconds",
        "When the next decision is due.",
        |it| it.next_gate.map(seconds),
    ),
];

const OF_THE_DECISION: [Gauge<Figures>; 10] = [
    (
        "cahn_decision_start_timestamp_seconds",
        "The last decided period's start.",
        |it| Some(seconds(it.start)),
    ),
    ("cahn_decision_bought", "The quantity bought in it.", |it| {
        Some(it.bought)
    }),
    ("cahn_decision_sold", "The quantity sold in it.", |it| {
        Some(it.sold)
    }),
    (
        "cahn_decision_price",
        "Its expected price in the asset's first market.",
        |it| it.price,
    ),
    ("cahn_decision_payoff", "Its expected payoff.", |it| {
        Some(it.payoff)
    }),
    (
        "cahn_decision_horizon_payoff",
        "The expected payoff of its whole plan.",
        |it| Some(it.horizon_payoff),
    ),
    (
        "cahn_decision_marginal_value",
        "What one more unit of its opening stock would earn.",
        |it| it.marginal_value,
    ),
    (
        "cahn_decision_optimality_gap_ratio",
        "How far its plan may fall short of the best.",
        |it| Some(it.gap),
    ),
    (
        "cahn_decision_pending_constraints",
        "Constraints that it leaves open.",
        |it| Some(it.pending as f64),
    ),
    (
        "cahn_decision_warnings",
        "Warnings that it carries.",
        |it| Some(it.warnings as f64),
    ),
];

pub(super) fn of_assets(registry: &Registry, snapshots: &[Arc<Snapshot>]) -> Result<()> {
    register(registry, &OF_THE_STATE, snapshots, |snapshot| {
        Some(snapshot)
    })?;
    register(registry, &OF_THE_DECISION, snapshots, |snapshot| {
        Some(&snapshot.last.as_ref()?.figures)
    })
}

fn register<T>(
    registry: &Registry,
    gauges: &[Gauge<T>],
    snapshots: &[Arc<Snapshot>],
    part: fn(&Snapshot) -> Option<&T>,
) -> Result<()> {
    for &(name, help, read) in gauges {
        let family = add(registry, GaugeVec::new(Opts::new(name, help), &["asset"]))?;
        for snapshot in snapshots {
            if let Some(value) = part(snapshot).and_then(read) {
                family
                    .with_label_values(&[snapshot.asset.name()])
                    .set(value);
            }
        }
    }
    Ok(())
}

fn seconds(time: Time) -> f64 {
    time.timestamp_millis() as f64 / 1e3
}
