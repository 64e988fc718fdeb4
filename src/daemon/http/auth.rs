//! The token that guards everything but the probes.

use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use subtle::ConstantTimeEq;

use crate::daemon::kafka::Secret;

/// It makes a browser ask for the token, and send it with every later request.
const CHALLENGE: &str = r#"Basic realm="Cahn", charset="UTF-8""#;
const ADVICE: &str =
    "send `Authorization: Bearer TOKEN`, or give the token as the password under any user name\n";

pub(super) async fn guard(
    State(token): State<Option<Secret>>,
    request: Request,
    next: Next,
) -> Response {
    if token.is_none_or(|token| is_authorised(request.headers(), &token)) {
        return next.run(request).await;
    }
    let headers = [(header::WWW_AUTHENTICATE, CHALLENGE)];
    (StatusCode::UNAUTHORIZED, headers, ADVICE).into_response()
}

fn is_authorised(headers: &HeaderMap, token: &Secret) -> bool {
    // Compared in constant time, so that the time of a refusal tells nothing about the token.
    offered_token(headers).is_some_and(|offered| offered.ct_eq(token.expose().as_bytes()).into())
}

fn offered_token(headers: &HeaderMap) -> Option<Vec<u8>> {
    let header = str::from_utf8(headers.get(header::AUTHORIZATION)?.as_bytes()).ok()?;
    let (scheme, value) = header.split_once(' ')?;
    match scheme.to_ascii_lowercase().as_str() {
        "bearer" => Some(value.trim().as_bytes().to_vec()),
        "basic" => {
            let credentials = BASE64.decode(value.trim()).ok()?;
            let colon = credentials.iter().position(|&byte| byte == b':')?;
            Some(credentials[colon + 1..].to_vec())
        }
        _ => None,
    }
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
