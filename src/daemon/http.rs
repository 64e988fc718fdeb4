//! The HTTP server: two probes for anyone, and everything else behind the token, if there is one.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use subtle::ConstantTimeEq;

use super::{Secret, Status, api};

/// Loopback, since the pages and the metrics show trading positions.
pub(crate) const DEFAULT_LISTEN: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 9464);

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
        .route("/api/status", get(api::overview))
        .route("/api/assets/{*name}", get(api::asset))
        .layer(middleware::from_fn_with_state(token, guard))
        .route("/healthz", get("ok\n"))
        .route("/readyz", get(readiness))
        .with_state(status)
}

async fn readiness(State(status): State<Arc<Status>>) -> (StatusCode, String) {
    match status.readiness() {
        Ok(()) => (StatusCode::OK, "ready\n".into()),
        Err(reason) => (
            StatusCode::SERVICE_UNAVAILABLE,
            format!("not ready: {reason}\n"),
        ),
    }
}

async fn metrics(State(status): State<Arc<Status>>) -> Response {
    off_the_runtime(move || match status.render_metrics() {
        Ok(text) => (
            [(
                header::CONTENT_TYPE,
                "text/plain; version=0.0.4; charset=utf-8",
            )],
            text,
        )
            .into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, format!("{error}\n")).into_response(),
    })
    .await
}

/// A preview, or anything about a large fleet, takes long enough to hold up the tasks that hand out solves.
pub(super) async fn off_the_runtime(
    respond: impl FnOnce() -> Response + Send + 'static,
) -> Response {
    tokio::task::spawn_blocking(respond)
        .await
        .unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}

async fn guard(State(token): State<Option<Secret>>, request: Request, next: Next) -> Response {
    if token.is_none_or(|token| is_authorised(request.headers(), &token)) {
        return next.run(request).await;
    }
    // The challenge makes a browser ask for the token, and send it with every later request.
    let challenge = [(
        header::WWW_AUTHENTICATE,
        r#"Basic realm="Cahn", charset="UTF-8""#,
    )];
    let advice = "send `Authorization: Bearer TOKEN`, or give the token as the password under any user name\n";
    (StatusCode::UNAUTHORIZED, challenge, advice).into_response()
}

fn is_authorised(headers: &HeaderMap, token: &Secret) -> bool {
    let offered = || {
        let (scheme, value) = str::from_utf8(headers.get(header::AUTHORIZATION)?.as_bytes())
            .ok()?
            .split_once(' ')?;
        match scheme.to_ascii_lowercase().as_str() {
            "bearer" => Some(value.trim().as_bytes().to_vec()),
            "basic" => BASE64
                .decode(value.trim())
                .ok()?
                .splitn(2, |&byte| byte == b':')
                .nth(1)
                .map(<[u8]>::to_vec),
            _ => None,
        }
    };
    offered().is_some_and(|offered| offered.ct_eq(token.expose().as_bytes()).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_token_is_accepted_as_a_bearer_or_as_a_password() {
        let basic = |credentials: &str| format!("Basic {}", BASE64.encode(credentials));
        let cases = [
            ("Bearer se:cret".into(), true),
            ("bearer se:cret".into(), true),
            (basic("anyone:se:cret"), true),
            (basic(":se:cret"), true),
            (basic("se:cret"), false),
            ("Bearer se:cre".into(), false),
            ("Bearer ".into(), false),
            ("Basic !".into(), false),
            ("se:cret".into(), false),
        ];
        let token = Secret::new("se:cret");
        for (value, expected) in cases {
            let headers = HeaderMap::from_iter([(header::AUTHORIZATION, value.parse().unwrap())]);
            assert_eq!(is_authorised(&headers, &token), expected, "{value}");
        }
        assert!(!is_authorised(&HeaderMap::new(), &token));
    }
}
