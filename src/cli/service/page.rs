//! The route of the status page.

use axum::Router;
use axum::body::Bytes;
use axum::http::header;
use axum::response::Html;
use axum::routing::get;
use cahn_offline::{Failure, web};

/// The page at `/`, with `label` in its header to say what kind of run this is.
pub(super) fn routes<S: Clone + Send + Sync + 'static>(
    label: Option<&str>,
) -> Result<Router<S>, Failure> {
    let document = web::status_page(label).map_err(Failure::runtime)?;
    let headers = [
        // Only a header can forbid framing.
        (
            header::CONTENT_SECURITY_POLICY,
            format!("{}; frame-ancestors 'none'", document.policy),
        ),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff".into()),
        (header::CACHE_CONTROL, "no-cache".into()),
    ];
    Ok(Router::new().route("/", get((headers, Html(Bytes::from(document.html))))))
}
