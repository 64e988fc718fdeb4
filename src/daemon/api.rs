//! The data behind the status page, as JSON.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use cahn_engine::Decision;
use cahn_text::quoted;
use cahn_time::Time;
use serde::Serialize;
use serde_json::json;
use serde_json::value::RawValue;

use super::http::off_the_runtime;
use super::{ClockMode, Snapshot, Status};

#[derive(Serialize)]
struct Overview<'a> {
    version: &'static str,
    clock: ClockMode,
    ready: bool,
    /// What it waits for, if it is not ready.
    reason: Option<String>,
    assets: Vec<Summary<'a>>,
}

#[derive(Serialize)]
struct Summary<'a> {
    name: &'a str,
    owned: bool,
    /// Only its owner knows these.
    #[serde(flatten)]
    position: Option<Position>,
}

#[derive(Serialize)]
struct Position {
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
struct Detail<'a> {
    #[serde(flatten)]
    summary: Summary<'a>,
    last: Option<&'a RawValue>,
    next: Option<&'a Decision>,
}

impl<'a> Summary<'a> {
    fn new(name: &'a str, snapshot: Option<&Snapshot>) -> Self {
        let position = snapshot.map(|snapshot| Position {
            now: snapshot.now(),
            next_gate: snapshot.next_gate,
            stock: snapshot.state.stock(),
            min_stock: snapshot.stock_bounds().0,
            max_stock: snapshot.stock_bounds().1,
            expected_profit: snapshot.state.expected_profit(),
            realised_profit: snapshot.state.realised_profit(),
            paused: snapshot.state.is_paused(),
            status: snapshot.last.as_ref().map(|last| last.status.as_str()),
        });
        Self {
            name,
            owned: position.is_some(),
            position,
        }
    }
}

/// `/api/status`: the instance, and every configured asset in brief.
pub(super) async fn overview(State(status): State<Arc<Status>>) -> Response {
    off_the_runtime(move || {
        let (assets, snapshots, reason) = (
            status.assets(),
            status.snapshots(),
            status.readiness().err(),
        );
        let owned: HashMap<_, _> = snapshots
            .iter()
            .map(|snapshot| (snapshot.asset.name(), &**snapshot))
            .collect();
        let assets = assets
            .iter()
            .map(|asset| Summary::new(asset.name(), owned.get(asset.name()).copied()))
            .collect();
        let (version, clock) = (env!("CARGO_PKG_VERSION"), status.clock());
        Json(Overview {
            version,
            clock,
            ready: reason.is_none(),
            reason,
            assets,
        })
        .into_response()
    })
    .await
}

/// `/api/assets/NAME`: one asset, with its last decision and what it would decide next.
pub(super) async fn asset(State(status): State<Arc<Status>>, Path(name): Path<String>) -> Response {
    off_the_runtime(move || {
        if !status.assets().iter().any(|asset| asset.name() == name) {
            let error = format!(
                "there is no asset {}; /api/status lists them",
                quoted(&name)
            );
            return (StatusCode::NOT_FOUND, Json(json!({ "error": error }))).into_response();
        }
        let snapshot = status.snapshot(&name);
        let snapshot = snapshot.as_deref();
        let last = snapshot
            .and_then(|snapshot| serde_json::from_slice(&snapshot.last.as_ref()?.json).ok());
        let next = snapshot.and_then(Snapshot::preview);
        Json(Detail {
            summary: Summary::new(&name, snapshot),
            last,
            next: next.as_deref(),
        })
        .into_response()
    })
    .await
}
