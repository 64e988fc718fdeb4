//! One access token for all of the process's clients, renewed in the background before it expires.

use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use cahn_librdkafka::{BearerToken, set_token};
use rdkafka::ClientContext;
use rdkafka::client::Client;
use tracing::warn;

use super::oidc::{AccessToken, OidcClient};
use crate::daemon::clock;
use crate::daemon::fault::Fault;
use crate::daemon::worker::lock;

/// The wait after a renewal has failed.
const RETRY_INTERVAL: Duration = Duration::from_secs(2);

/// The source of tokens.
#[derive(Debug)]
pub(crate) struct Tokens {
    client: OidcClient,
    cache: Mutex<Cache>,
}

#[derive(Debug, Default)]
struct Cache {
    token: Option<Arc<AccessToken>>,
    is_renewing: bool,
    /// Why the last renewal failed, if it did.
    failure: Option<Fault>,
}

/// Keeps one client supplied with the latest token. It does nothing for a login without tokens.
#[derive(Debug)]
pub(crate) struct Login {
    tokens: Option<Arc<Tokens>>,
    installed: Mutex<Option<Arc<AccessToken>>>,
}

impl Tokens {
    pub(crate) fn new(client: OidcClient) -> Arc<Self> {
        Arc::new(Self {
            client,
            cache: Mutex::default(),
        })
    }

    /// Fetches the first token, unless there is one.
    pub(crate) fn fetch_first(&self) -> Result<(), Fault> {
        if lock(&self.cache).token.is_none() {
            let token = self.client.fetch()?;
            lock(&self.cache).token = Some(Arc::new(token));
        }
        Ok(())
    }

    /// Why there is no valid token, if the last one has expired.
    pub(crate) fn failure(&self) -> Option<Fault> {
        let cache = lock(&self.cache);
        let has_expired = cache.token.as_ref()?.expires_at <= clock::now();
        cache.failure.clone().filter(|_| has_expired)
    }

    /// The latest token. It never waits, so no decision waits for the token server.
    fn latest(self: &Arc<Self>) -> Option<Arc<AccessToken>> {
        let mut cache = lock(&self.cache);
        let token = cache.token.clone()?;
        // Half of a token's life is left to ride out a token server that is away.
        let renew_at = token.issued_at + (token.expires_at - token.issued_at) / 2;
        if !cache.is_renewing && clock::now() >= renew_at {
            let tokens = Arc::clone(self);
            let thread = thread::Builder::new().name("oidc".into());
            cache.is_renewing = thread.spawn(move || tokens.renew()).is_ok();
        }
        Some(token)
    }

    fn renew(&self) {
        match self.client.fetch() {
            Ok(token) => {
                let mut cache = lock(&self.cache);
                cache.token = Some(Arc::new(token));
                cache.failure = None;
            }
            Err(fault) => {
                let earlier = lock(&self.cache).failure.replace(fault.clone());
                if earlier.as_ref() != Some(&fault) {
                    warn!("cannot renew the token for Kafka: {fault}; trying again");
                }
                thread::sleep(RETRY_INTERVAL);
            }
        }
        lock(&self.cache).is_renewing = false;
    }
}

impl Login {
    pub(crate) fn new(tokens: Option<Arc<Tokens>>) -> Self {
        Self {
            tokens,
            installed: Mutex::default(),
        }
    }

    /// Gives `client` the latest token, unless it has that already. Call it before each use.
    pub(crate) fn refresh<C: ClientContext>(&self, client: &Client<C>) {
        let Some(tokens) = &self.tokens else { return };
        let Some(token) = tokens.latest() else { return };
        let earlier = lock(&self.installed).replace(Arc::clone(&token));
        if earlier.is_some_and(|earlier| Arc::ptr_eq(&earlier, &token)) {
            return;
        }
        let bearer = BearerToken {
            value: token.value.expose(),
            expires_at_ms: token.expires_at.timestamp_millis(),
            principal: "cahn",
            extensions: &tokens.client.extensions,
        };
        if let Err(error) = set_token(client, bearer) {
            warn!("cannot use the token for Kafka: {error}");
        }
    }
}
