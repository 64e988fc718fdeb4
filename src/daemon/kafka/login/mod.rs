//! Logging in to the brokers: which SASL mechanisms work, and the tokens of OAUTHBEARER.
//!
//! librdkafka would need libcurl to fetch tokens, and Cyrus SASL for Kerberos. It is built with
//! neither, so Cahn reads librdkafka's OIDC properties itself, and refuses by name what is left.

mod oidc;
mod properties;
mod tokens;

pub(super) use properties::{
    LoginError, OIDC_PROPERTIES, Properties, check_supported, is_read_by_cahn, oidc_client,
};
pub(super) use tokens::{Login, Tokens};
