//! The data behind the status page, as JSON.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use cahn_engine::{
    Award, Decision, MarketsConfig, NetPosition, Notice, OpenOrder, Order, Outline, Units,
};
use cahn_text::quoted;
use cahn_time::Time;
use serde::Serialize;
use serde_json::json;
use serde_json::value::RawValue;

use crate::daemon::settings::ClockMode;
use crate::daemon::snapshot::Snapshot;
use crate::daemon::status::Status;

#[derive(Serialize)]
struct Overview<'a> {
    version: &'static str,
    clock: ClockMode,
    /// The version of the time zone rules, and where they come from.
    tzdb: String,
    ready: bool,
    /// What it waits for, if it is not ready.
    reason: Option<String>,
    /// What is wrong, though it goes on deciding.
    warnings: Vec<String>,
    assets: Vec<Summary<'a>>,
}

#[derive(Serialize)]
struct Summary<'a> {
    name: &'a str,
    owned: bool,
    /// Only its owner knows these.
    #[serde(flatten)]
    figures: Option<Figures>,
}

#[derive(Serialize)]
struct Figures {
    now: Option<Time>,
    next_gate: Option<Time>,
    stock: f64,
    min_stock: f64,
    max_stock: f64,
    expected_profit: f64,
    realised_profit: f64,
    paused: bool,
    /// Of the last decision.
    status: Option<&'static str>,
}

#[derive(Serialize)]
struct AssetDetail<'a> {
    #[serde(flatten)]
    summary: Summary<'a>,
    last: Option<&'a RawValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    recent_orders: Option<&'a [Arc<Order>]>,
    next: Option<&'a Decision>,
    /// Only its owner knows these.
    #[serde(flatten)]
    standing: Option<Standing<'a>>,
}

/// What an asset's decisions are to be read against: its labels, and what it is bound to.
#[derive(Serialize)]
struct Standing<'a> {
    units: Units,
    #[serde(flatten)]
    outline: Outline,
    /// Its bid curve is what a market is offered.
    offers_curve: bool,
    trades_ahead: bool,
    notices: Vec<Notice>,
    positions: Vec<NetPosition>,
    /// How much of the positions can be neither delivered nor traded back.
    undeliverable: f64,
    open_orders: &'a [OpenOrder],
    awards: Vec<Award>,
}

impl<'a> Standing<'a> {
    fn new(snapshot: &'a Snapshot, markets: &MarketsConfig) -> Self {
        let Snapshot { asset, state, .. } = snapshot;
        Self {
            units: Units::of(asset, markets),
            outline: asset.outline(),
            offers_curve: asset.markets().iter().any(|it| markets.clears_curves(it)),
            trades_ahead: asset.trades_ahead(),
            notices: state.notices(),
            positions: state.positions(asset),
            undeliverable: state.undeliverable(),
            open_orders: state.open_orders(),
            awards: state.awards(),
        }
    }
}

impl<'a> Summary<'a> {
    fn new(name: &'a str, snapshot: Option<&Snapshot>) -> Self {
        Self {
            name,
            owned: snapshot.is_some(),
            figures: snapshot.map(Figures::of),
        }
    }
}

impl Figures {
    fn of(snapshot: &Snapshot) -> Self {
        Self {
            now: snapshot.now(),
            next_gate: snapshot.next_gate,
            stock: snapshot.state.stock(),
            min_stock: snapshot.min_stock(),
            max_stock: snapshot.max_stock(),
            expected_profit: snapshot.state.expected_profit(),
            realised_profit: snapshot.state.realised_profit(),
            paused: snapshot.state.is_paused(),
            status: snapshot.last.as_ref().map(|last| last.status.as_str()),
        }
    }
}

/// `/api/status`: the instance, and every configured asset in brief.
pub(super) fn overview(status: &Status) -> Response {
    let snapshots = status.snapshots();
    let owned: HashMap<&str, &Snapshot> = snapshots
        .iter()
        .map(|snapshot| (snapshot.asset.name(), snapshot.as_ref()))
        .collect();
    let assets = status.assets();
    let summaries = assets
        .iter()
        .map(|asset| Summary::new(asset.name(), owned.get(asset.name()).copied()));
    let reason = status.readiness().err();
    let overview = Overview {
        version: env!("CARGO_PKG_VERSION"),
        clock: status.clock(),
        tzdb: cahn_time::zone_database().to_string(),
        ready: reason.is_none(),
        reason,
        warnings: status.warnings(),
        assets: summaries.collect(),
    };
    Json(overview).into_response()
}

/// `/api/assets/NAME`: one asset, with its last decision and what it would decide next.
pub(super) fn asset(status: &Status, name: &str) -> Response {
    if !status.assets().iter().any(|asset| asset.name() == name) {
        let error = format!("there is no asset {}; /api/status lists them", quoted(name));
        return (StatusCode::NOT_FOUND, Json(json!({ "error": error }))).into_response();
    }
    let snapshot = status.snapshot(name);
    let snapshot = snapshot.as_deref();
    let last = snapshot.and_then(|snapshot| snapshot.last.as_deref());
    let next = snapshot.and_then(Snapshot::preview);
    let detail = AssetDetail {
        summary: Summary::new(name, snapshot),
        recent_orders: snapshot.map(|snapshot| snapshot.recent_orders.as_slice()),
        last: last.and_then(|last| serde_json::from_slice(&last.json).ok()),
        next: next.as_deref(),
        standing: snapshot.map(|snapshot| Standing::new(snapshot, &status.markets())),
    };
    Json(detail).into_response()
}
