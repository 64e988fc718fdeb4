//! The HTTP server: two probes for anyone, and everything else behind the token, if there is one.

mod api;
mod auth;
mod gauges;
mod scrape;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Router, middleware};

use super::kafka::Secret;
use super::status::Status;

/// Loopback, since the pages and the metrics show trading positions.
pub(crate) const DEFAULT_LISTEN: SocketAddr =
    SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 9464);

const PROMETHEUS_TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";

/// The `[http]` table.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct HttpSettings {
    /// `None`: [`DEFAULT_LISTEN`], or a free port on loopback if that one is taken.
    pub(crate) listen: Option<SocketAddr>,
    pub(crate) token: Option<Secret>,
}

/// The daemon's own routes, and `pages` beside them. The token guards all but the probes.
pub(crate) fn router(
    status: Arc<Status>,
    token: Option<Secret>,
    pages: Router<Arc<Status>>,
) -> Router {
    pages
        .route("/metrics", get(metrics))
        .route("/api/status", get(overview))
        .route("/api/assets/{*name}", get(asset))
        // A layer covers only the routes that were added before it.
        .layer(middleware::from_fn_with_state(token, auth::guard))
        .route("/healthz", get("ok\n"))
        .route("/readyz", get(readiness))
        .with_state(status)
}

async fn readiness(State(status): State<Arc<Status>>) -> (StatusCode, String) {
    let (code, mut text) = match status.readiness() {
        Ok(()) => (StatusCode::OK, "ready\n".to_owned()),
        Err(reason) => (
            StatusCode::SERVICE_UNAVAILABLE,
            format!("not ready: {reason}\n"),
        ),
    };
    // Every instance shares a blocked input, so taking this one out of service would mend nothing.
    for blockage in status.blockages().iter() {
        text += &format!("warning: an input is blocked: {blockage}\n");
    }
    (code, text)
}

async fn metrics(State(status): State<Arc<Status>>) -> Response {
    off_the_runtime(move || match scrape::render(&status) {
        Ok(text) => ([(header::CONTENT_TYPE, PROMETHEUS_TEXT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, format!("{error}\n")).into_response(),
    })
    .await
}

async fn overview(State(status): State<Arc<Status>>) -> Response {
    off_the_runtime(move || api::overview(&status)).await
}

async fn asset(State(status): State<Arc<Status>>, Path(name): Path<String>) -> Response {
    off_the_runtime(move || api::asset(&status, &name)).await
}

/// A preview, or anything about a large fleet, would hold up the tasks that hand out solves.
async fn off_the_runtime(respond: impl FnOnce() -> Response + Send + 'static) -> Response {
    tokio::task::spawn_blocking(respond)
        .await
        .unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}
