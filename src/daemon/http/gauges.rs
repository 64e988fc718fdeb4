//! The traders' gauges: each owned asset's state, and its last decision.

use std::borrow::Borrow;
use std::sync::Arc;

use cahn_engine::SiteFlows;
use prometheus::Result;

use crate::daemon::clock::unix_seconds;
use crate::daemon::metrics::Catalogue;
use crate::daemon::snapshot::{Exposure, LastDecision, Snapshot};

/// A gauge with the label `asset`, whose value is read from a `T`.
struct AssetGauge<T> {
    name: &'static str,
    help: &'static str,
    /// An asset with no value has no series.
    read: fn(&T) -> Option<f64>,
}

const OF_THE_STATE: &[AssetGauge<Snapshot>] = &[
    AssetGauge {
        name: "cahn_asset_stock",
        help: "Stock expected at the start of the next period to decide.",
        read: |owned| Some(owned.state.stock()),
    },
    AssetGauge {
        name: "cahn_asset_stock_min",
        help: "The least stock allowed.",
        read: |owned| Some(owned.min_stock()),
    },
    AssetGauge {
        name: "cahn_asset_stock_max",
        help: "The most stock allowed.",
        read: |owned| Some(owned.max_stock()),
    },
    AssetGauge {
        name: "cahn_asset_expected_profit",
        help: "The sum of all decisions' payoffs.",
        read: |owned| Some(owned.state.expected_profit()),
    },
    AssetGauge {
        name: "cahn_asset_realised_profit",
        help: "Cash of the settled periods, less costs.",
        read: |owned| Some(owned.state.realised_profit()),
    },
    AssetGauge {
        name: "cahn_asset_paused",
        help: "Whether the desk has paused the asset.",
        read: |owned| Some(owned.state.is_paused().into()),
    },
    AssetGauge {
        name: "cahn_asset_period_seconds",
        help: "A period's length.",
        read: |owned| Some(owned.asset.schedule().period().as_seconds_f64()),
    },
    AssetGauge {
        name: "cahn_asset_next_gate_timestamp_seconds",
        help: "When the next decision is due.",
        read: |owned| owned.next_gate.map(unix_seconds),
    },
];

const OF_THE_DECISION: &[AssetGauge<LastDecision>] = &[
    AssetGauge {
        name: "cahn_decision_start_timestamp_seconds",
        help: "The last decided period's start.",
        read: |last| Some(unix_seconds(last.start)),
    },
    AssetGauge {
        name: "cahn_decision_bought",
        help: "The quantity bought in it.",
        read: |last| Some(last.bought),
    },
    AssetGauge {
        name: "cahn_decision_sold",
        help: "The quantity sold in it.",
        read: |last| Some(last.sold),
    },
    AssetGauge {
        name: "cahn_decision_price",
        help: "Its expected price in the asset's first market.",
        read: |last| last.price,
    },
    AssetGauge {
        name: "cahn_decision_payoff",
        help: "Its expected payoff.",
        read: |last| Some(last.payoff),
    },
    AssetGauge {
        name: "cahn_decision_horizon_payoff",
        help: "The expected payoff of its whole plan.",
        read: |last| Some(last.horizon_payoff),
    },
    AssetGauge {
        name: "cahn_decision_marginal_value",
        help: "What one more unit of its opening stock would earn.",
        read: |last| last.marginal_value,
    },
    AssetGauge {
        name: "cahn_decision_optimality_gap_ratio",
        help: "How far its plan may fall short of the best.",
        read: |last| Some(last.gap),
    },
    AssetGauge {
        name: "cahn_decision_pending_constraints",
        help: "Constraints that it leaves open.",
        read: |last| Some(last.pending as f64),
    },
    AssetGauge {
        name: "cahn_decision_warnings",
        help: "Warnings that it carries.",
        read: |last| Some(last.warnings as f64),
    },
    AssetGauge {
        name: "cahn_decision_position",
        help: "Sold less bought for its period, before it was decided.",
        read: |last| last.position,
    },
    AssetGauge {
        name: "cahn_decision_reserve_shortfall",
        help: "The most by which it warns that a reserve cannot be held.",
        read: |last| last.reserve_shortfall,
    },
];

const OF_THE_EXPOSURE: &[AssetGauge<Exposure>] = &[
    AssetGauge {
        name: "cahn_asset_open_orders",
        help: "Orders that are not yet filled, withdrawn or expired.",
        read: |exposure| Some(exposure.open_orders as f64),
    },
    AssetGauge {
        name: "cahn_asset_open_order_quantity",
        help: "The quantity that they have still to fill.",
        read: |exposure| Some(exposure.unfilled),
    },
    AssetGauge {
        name: "cahn_asset_bought_ahead",
        help: "The net purchases of the periods that are not yet decided.",
        read: |exposure| Some(exposure.bought_ahead),
    },
    AssetGauge {
        name: "cahn_asset_sold_ahead",
        help: "The net sales of the periods that are not yet decided.",
        read: |exposure| Some(exposure.sold_ahead),
    },
    AssetGauge {
        name: "cahn_asset_undeliverable",
        help: "How much of the positions can neither be delivered nor traded back.",
        read: |exposure| Some(exposure.undeliverable),
    },
];

const OF_THE_SITE: &[AssetGauge<SiteFlows>] = &[
    AssetGauge {
        name: "cahn_site_meter_flow",
        help: "What the meter exports in the last decided period; an import is negative.",
        read: |site| site.meter_flow,
    },
    AssetGauge {
        name: "cahn_site_store_flow",
        help: "What the store discharges in it; a charge is negative.",
        read: |site| Some(site.store_flow),
    },
    AssetGauge {
        name: "cahn_site_generation",
        help: "What the plant could generate in it.",
        read: |site| site.generation,
    },
    AssetGauge {
        name: "cahn_site_curtailment",
        help: "The generation that is not used.",
        read: |site| site.curtailment,
    },
    AssetGauge {
        name: "cahn_site_load",
        help: "What the site needs in it.",
        read: |site| site.load,
    },
    AssetGauge {
        name: "cahn_site_unserved_load",
        help: "The load that cannot be served.",
        read: |site| Some(site.unserved_load),
    },
];

pub(super) fn describe_assets(catalogue: &Catalogue, snapshots: &[Arc<Snapshot>]) -> Result<()> {
    let mut states = Vec::new();
    let mut exposures = Vec::new();
    let mut decisions = Vec::new();
    let mut sites = Vec::new();
    for snapshot in snapshots {
        let asset = snapshot.asset.name();
        states.push((asset, snapshot.as_ref()));
        exposures.extend(snapshot.exposure().map(|exposure| (asset, exposure)));
        if let Some(last) = snapshot.last.as_deref() {
            decisions.push((asset, last));
            sites.extend(last.site.map(|site| (asset, site)));
        }
    }
    describe(catalogue, OF_THE_STATE, &states)?;
    describe(catalogue, OF_THE_EXPOSURE, &exposures)?;
    describe(catalogue, OF_THE_DECISION, &decisions)?;
    describe(catalogue, OF_THE_SITE, &sites)?;
    describe_reserves(catalogue, &decisions)
}

fn describe_reserves(catalogue: &Catalogue, decisions: &[(&str, &LastDecision)]) -> Result<()> {
    let rates = catalogue.gauges(
        "cahn_decision_reserve_rate",
        "The rate of each reserve that is held in the last decided period.",
        &["asset", "reserve"],
    )?;
    for &(asset, last) in decisions {
        for (reserve, &rate) in &last.reserves {
            rates.with_label_values(&[asset, reserve]).set(rate);
        }
    }
    Ok(())
}

fn describe<T>(
    catalogue: &Catalogue,
    gauges: &[AssetGauge<T>],
    assets: &[(&str, impl Borrow<T>)],
) -> Result<()> {
    for gauge in gauges {
        let family = catalogue.gauges(gauge.name, gauge.help, &["asset"])?;
        for (asset, subject) in assets {
            if let Some(value) = (gauge.read)(subject.borrow()) {
                family.with_label_values(&[asset]).set(value);
            }
        }
    }
    Ok(())
}
