//! The `[markets.NAME]` tables of the configuration.

use std::collections::BTreeMap;
use std::sync::Arc;

use cahn_text::quoted;
use cahn_time::Length;
use serde::Deserialize;

/// The most forecast sources for one market.
pub(super) const MAX_SOURCES: usize = 32;

/// Settings by market. A market with no table has the defaults.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(transparent)]
pub struct MarketsConfig(BTreeMap<String, Checked>);

impl MarketsConfig {
    /// The markets that have a table.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub(super) fn of(&self, name: &str) -> Arc<Settings> {
        self.0
            .get(name)
            .map(|checked| Arc::clone(&checked.0))
            .unwrap_or_default()
    }
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    pub min_price: Option<f64>,
    pub max_price: Option<f64>,
    /// Forecasts and quotes issued longer than this before a gate are stale.
    pub max_age: Option<Length>,
    pub error_half_life: Option<Length>,
    /// The weight of each forecast source. With none listed, any source is taken, with weight 1.
    #[serde(default)]
    pub sources: BTreeMap<String, f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Settings")]
struct Checked(Arc<Settings>);

impl TryFrom<Settings> for Checked {
    type Error = String;

    fn try_from(settings: Settings) -> Result<Self, String> {
        let low = settings.min_price.unwrap_or(f64::NEG_INFINITY);
        let high = settings.max_price.unwrap_or(f64::INFINITY);
        if low.is_nan() || high.is_nan() || low > high {
            return Err(format!(
                "`min_price` {low} and `max_price` {high} allow no price; put the lower one first"
            ));
        }
        if settings
            .error_half_life
            .is_some_and(|span| span.0.num_milliseconds() == 0)
        {
            return Err(
                "`error_half_life` is 0; give a length such as \"2h\", or leave it out".into(),
            );
        }
        if settings.sources.len() > MAX_SOURCES {
            return Err(format!(
                "{} `sources` are past the limit of {MAX_SOURCES}; list fewer",
                settings.sources.len()
            ));
        }
        match settings
            .sources
            .iter()
            .find(|(_, weight)| !(0.0..=1e9).contains(*weight))
        {
            Some((name, weight)) => Err(format!(
                "source {} has weight {weight}; use 0 to 1e9",
                quoted(name)
            )),
            None => Ok(Self(Arc::new(settings))),
        }
    }
}
