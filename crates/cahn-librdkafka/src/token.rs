//! Giving a client the token with which it logs in under SASL/OAUTHBEARER.

use std::ffi::c_char;

use rdkafka::client::Client;
use rdkafka::{ClientContext, bindings};

use crate::native::{Error, ErrorBuffer, c_string, check};

/// What a client presents to the brokers. It has no `Debug`, since the token is a secret.
#[derive(Clone, Copy)]
pub struct BearerToken<'a> {
    /// The token itself.
    pub value: &'a str,
    /// When it expires, in milliseconds since 1970.
    pub expires_at_ms: i64,
    /// The client's name for itself. Brokers take theirs from the token.
    pub principal: &'a str,
    /// The names and values of the SASL extensions of RFC 7628.
    pub extensions: &'a [(String, String)],
}

/// Makes `client` use `token` for its next logins.
pub fn set_token<C: ClientContext>(
    client: &Client<C>,
    token: BearerToken<'_>,
) -> Result<(), Error> {
    let value = c_string(token.value)?;
    let principal = c_string(token.principal)?;
    // librdkafka takes the extensions as one list of alternating names and values.
    let mut extensions = Vec::new();
    for (name, value) in token.extensions {
        extensions.push(c_string(name)?);
        extensions.push(c_string(value)?);
    }
    let mut pointers: Vec<*const c_char> = extensions.iter().map(|text| text.as_ptr()).collect();
    let mut reason = ErrorBuffer::new();
    // SAFETY: The client and the strings outlive the call, which copies what it keeps. Both lengths
    // are those of the buffers that they go with.
    let code = unsafe {
        bindings::rd_kafka_oauthbearer_set_token(
            client.native_ptr(),
            value.as_ptr(),
            token.expires_at_ms,
            principal.as_ptr(),
            pointers.as_mut_ptr(),
            pointers.len(),
            reason.as_mut_ptr(),
            ErrorBuffer::SIZE,
        )
    };
    check(code, || reason.text())
}

#[cfg(test)]
mod tests {
    use rdkafka::ClientConfig;
    use rdkafka::producer::{BaseProducer, Producer};

    use super::*;

    #[test]
    fn a_token_is_taken_with_its_extensions_or_refused_with_a_reason() {
        let producer: BaseProducer = ClientConfig::new()
            .set("security.protocol", "sasl_plaintext")
            .set("sasl.mechanism", "OAUTHBEARER")
            .create()
            .unwrap();
        let set = |value, extension: &str| {
            let token = BearerToken {
                value,
                expires_at_ms: i64::MAX / 2000,
                principal: "desk",
                extensions: &[(extension.into(), "value".into())],
            };
            set_token(producer.client(), token).map_err(|error| error.reason)
        };
        assert_eq!(set("a.b.c", "logicalCluster"), Ok(()));
        assert!(set("a.b.c", "auth").unwrap_err().contains("auth"));
        assert!(set("a\0", "logicalCluster").unwrap_err().contains("NUL"));
    }
}
