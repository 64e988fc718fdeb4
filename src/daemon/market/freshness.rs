//! When each market was last updated.

use std::collections::HashMap;

use cahn_engine::{Markets, Update};
use prometheus::Gauge;

use crate::daemon::metrics::Metrics;
use crate::daemon::settings::Fleet;

/// Applies updates, and keeps the gauge of each market's newest.
pub(crate) struct Freshness(HashMap<String, Gauge>);

impl Freshness {
    pub(crate) fn new(metrics: &Metrics, fleet: &Fleet) -> Self {
        let names = fleet.market_names().into_iter();
        let gauges = names.map(|name| (name.to_owned(), metrics.market_updated(name)));
        Self(gauges.collect())
    }

    /// Takes the message's own timestamp, so that reading an old log again does not look fresh.
    pub(super) fn apply(&self, markets: &mut Markets, update: Update, sent_ms: Option<i64>) {
        let gauge = self.0.get(update.market());
        // The validator reports what is refused here.
        if markets.apply(update).is_ok()
            && let Some(gauge) = gauge
            && let Some(sent_ms) = sent_ms
        {
            gauge.set(gauge.get().max(sent_ms as f64 / 1e3));
        }
    }
}
