//! Fetching an access token by the client credentials grant of RFC 6749.

use std::io::Read;

use base64::Engine as _;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use cahn_text::printable;
use cahn_time::Time;
use chrono::TimeDelta;
use serde::Deserialize;
use serde_json::Value;

use crate::daemon::clock;
use crate::daemon::fault::Fault;
use crate::daemon::kafka::secret::Secret;

const TIMEOUT_SECONDS: u64 = 5;
const MAX_ANSWER_BYTES: u64 = 1 << 20;
const MAX_HEADER_BYTES: usize = 64 << 10;
/// For a token that does not say how long it lasts.
const ASSUMED_LIFETIME: TimeDelta = TimeDelta::minutes(5);
/// A token that lasts longer is renewed as if it did not.
const LONGEST_LIFETIME: TimeDelta = TimeDelta::days(1);

/// Who asks for tokens, and where.
#[derive(Clone, Debug)]
pub(crate) struct OidcClient {
    pub(super) endpoint: Secret,
    pub(super) id: Secret,
    pub(super) secret: Secret,
    pub(super) scope: Option<String>,
    /// Sent to the brokers along with the token.
    pub(super) extensions: Vec<(String, String)>,
}

#[derive(Debug)]
pub(super) struct AccessToken {
    pub(super) value: Secret,
    pub(super) issued_at: Time,
    pub(super) expires_at: Time,
}

/// A token server's answer, whether it grants or refuses.
#[derive(Default, Deserialize)]
struct Answer {
    access_token: Option<String>,
    /// Seconds. Some servers write the number as text.
    expires_in: Option<Value>,
    error: Option<String>,
}

impl OidcClient {
    /// Asks for a new token. A refusal is fatal, and a server that is away is not.
    pub(super) fn fetch(&self) -> Result<AccessToken, Fault> {
        let issued_at = clock::now();
        let response = self.request().send_lazy().map_err(|error| match error {
            minreq::Error::IoError(error) => unreachable_server(&error),
            other => unreachable_server(&other),
        })?;
        let status = response.status_code;
        let mut body = Vec::new();
        let read = Read::take(response, MAX_ANSWER_BYTES).read_to_end(&mut body);
        read.map_err(|error| unreachable_server(&error))?;
        read_answer(status, &body, issued_at)
    }

    fn request(&self) -> minreq::Request {
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.append_pair("grant_type", "client_credentials");
        if let Some(scope) = &self.scope {
            form.append_pair("scope", scope);
        }
        // As librdkafka sends them, so that credentials that work in other clients work here.
        let credentials = STANDARD.encode(format!("{}:{}", self.id.expose(), self.secret.expose()));
        minreq::post(self.endpoint.expose())
            .with_header("Authorization", format!("Basic {credentials}"))
            .with_header("Accept", "application/json")
            .with_header("Content-Type", "application/x-www-form-urlencoded")
            .with_body(form.finish())
            // A redirect would carry the secret to another server.
            .with_follow_redirects(false)
            .with_max_headers_size(MAX_HEADER_BYTES)
            .with_max_status_line_length(MAX_HEADER_BYTES)
            .with_timeout(TIMEOUT_SECONDS)
    }
}

fn unreachable_server(error: &dyn std::error::Error) -> Fault {
    let reason = printable(&error.to_string(), 300);
    if reason.contains("certificate") {
        return Fault::Fatal(format!(
            "the TLS handshake with the OIDC token server failed: {reason}; add its authority to \
             the system's, or name its file in the variable SSL_CERT_FILE"
        ));
    }
    Fault::Transient(format!("cannot reach the OIDC token server: {reason}"))
}

fn read_answer(status: u16, body: &[u8], issued_at: Time) -> Result<AccessToken, Fault> {
    let answer: Answer = serde_json::from_slice(body).unwrap_or_default();
    match (status, answer.access_token) {
        (200, Some(token)) if is_bearer_token(&token) => {
            let stated = answer.expires_in.as_ref().and_then(seconds);
            let claimed = expiry_claim(&token).map(|expiry| expiry - issued_at);
            let lifetime = stated.into_iter().chain(claimed).min();
            let lifetime = lifetime.unwrap_or(ASSUMED_LIFETIME).min(LONGEST_LIFETIME);
            if lifetime <= TimeDelta::zero() {
                let reason =
                    "the OIDC token server gave a token that has expired; check the clocks";
                return Err(Fault::Transient(reason.into()));
            }
            Ok(AccessToken {
                value: Secret::new(token),
                issued_at,
                expires_at: issued_at + lifetime,
            })
        }
        (408 | 429 | 500.., _) => Err(Fault::Transient(format!(
            "the OIDC token server answered with status {status}"
        ))),
        (400 | 401 | 403, _) => {
            // Only the error's code is shown: its description may repeat the credentials.
            let code = printable(answer.error.as_deref().unwrap_or("no reason given"), 60);
            Err(Fault::Fatal(format!(
                "the OIDC token server refused the login with status {status} ({code}); check \
                 sasl.oauthbearer.client.id, sasl.oauthbearer.client.secret and \
                 sasl.oauthbearer.scope"
            )))
        }
        _ => Err(Fault::Fatal(format!(
            "the OIDC token server answered with status {status} and no access token; check \
             sasl.oauthbearer.token.endpoint.url"
        ))),
    }
}

/// Whether it has the form that RFC 6750 gives a bearer token.
fn is_bearer_token(token: &str) -> bool {
    let body = token.trim_end_matches('=');
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-._~+/".contains(c);
    !body.is_empty() && body.chars().all(is_allowed)
}

fn seconds(value: &Value) -> Option<TimeDelta> {
    let number = value.as_f64().or_else(|| value.as_str()?.parse().ok())?;
    TimeDelta::try_seconds(number as i64)
}

/// When a token says that it expires, if it is a JWT. The brokers check its signature.
fn expiry_claim(token: &str) -> Option<Time> {
    let payload = token.split('.').nth(1)?.trim_end_matches('=');
    let claims: Value = serde_json::from_slice(&URL_SAFE_NO_PAD.decode(payload).ok()?).ok()?;
    Time::from_timestamp(claims["exp"].as_f64()? as i64, 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lifetime(status: u16, body: &str) -> Result<i64, Fault> {
        let token = read_answer(status, body.as_bytes(), Time::UNIX_EPOCH)?;
        Ok(token.expires_at.timestamp())
    }

    #[test]
    fn a_token_lasts_until_the_earliest_expiry_that_is_stated() {
        let jwt = format!("e30.{}.c2ln", URL_SAFE_NO_PAD.encode(r#"{"exp":90}"#));
        let cases = [
            (
                format!(r#"{{"access_token":"{jwt}","expires_in":600}}"#),
                90,
            ),
            (
                format!(r#"{{"access_token":"{jwt}","expires_in":"60"}}"#),
                60,
            ),
            (r#"{"access_token":"opaque"}"#.into(), 300),
            (r#"{"access_token":"a","expires_in":1e15}"#.into(), 86_400),
        ];
        for (body, expected) in cases {
            assert_eq!(lifetime(200, &body), Ok(expected), "{body}");
        }
    }

    #[test]
    fn a_refusal_is_fatal_and_an_outage_is_not() {
        let refusal = r#"{"error":"invalid_client","error_description":"hush is wrong"}"#;
        let Err(Fault::Fatal(message)) = lifetime(401, refusal) else {
            panic!("a refusal must be fatal");
        };
        assert!(message.contains("invalid_client") && !message.contains("hush"));
        assert!(matches!(lifetime(200, "<html>"), Err(Fault::Fatal(_))));
        assert!(matches!(lifetime(503, ""), Err(Fault::Transient(_))));
    }
}
