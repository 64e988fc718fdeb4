//! The status page. It holds no data: its script asks the daemon's JSON routes.

use axum::Router;
use axum::body::Bytes;
use axum::http::header;
use axum::response::Html;
use axum::routing::get;
use minijinja::{Error, context};

use super::Page;

const PAGE: Page = Page {
    template: include_str!("page.html"),
    style: include_str!("style.css"),
    scripts: &[
        include_str!("fleet.js"),
        include_str!("plan.js"),
        include_str!("asset.js"),
        include_str!("main.js"),
    ],
    connects_to: "'self'",
};

/// The page at `/`, with `label` in its header to say what kind of run this is.
pub fn status_routes<S: Clone + Send + Sync + 'static>(
    label: Option<&str>,
) -> Result<Router<S>, Error> {
    let document = PAGE.render(context! { label })?;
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
