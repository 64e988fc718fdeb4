//! The `site` table.

use serde::Deserialize;

use super::numbers::{Amount, Positive};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SiteConfig {
    pub export_limit: Option<Amount>,
    pub import_limit: Option<Amount>,
    pub generation: Option<String>,
    pub load: Option<String>,
    #[serde(default)]
    pub store: StoreFlowsConfig,
}

/// What a vendor's `buy` and `sell` would say of the machine, were there no meter between them.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StoreFlowsConfig {
    #[serde(default)]
    pub buy: StoreFlowConfig,
    #[serde(default)]
    pub sell: StoreFlowConfig,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StoreFlowConfig {
    #[serde(default)]
    pub min_rate: Amount,
    #[serde(default)]
    pub fixed_cost: Amount,
    #[serde(default)]
    pub start_cost: Amount,
    pub lot_rate: Option<Positive>,
}
