//! The `vendors.NAME` tables.

use serde::Deserialize;

use super::numbers::{Amount, Efficiency, Positive, Share, Signed};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct VendorConfig {
    pub market: Option<String>,
    pub buy: Option<SideConfig>,
    pub sell: Option<SideConfig>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SideConfig {
    pub max_rate: Amount,
    #[serde(default)]
    pub min_rate: Amount,
    #[serde(default)]
    pub fee: Signed,
    #[serde(default)]
    pub fixed_cost: Amount,
    #[serde(default)]
    pub start_cost: Amount,
    pub efficiency: Option<Efficiency>,
    #[serde(default)]
    pub fuel: Share,
    pub lot: Option<Positive>,
    pub lot_rate: Option<Positive>,
    pub price: Option<Signed>,
    pub floor: Option<Signed>,
    pub cap: Option<Signed>,
    pub strike: Option<Signed>,
}
