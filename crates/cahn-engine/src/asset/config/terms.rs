//! The `[[terms]]` tables.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::numbers::Signed;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TermConfig {
    pub market: Option<String>,
    pub max_of: Option<Vec<FormConfig>>,
    pub square: Option<FormConfig>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FormConfig {
    #[serde(default)]
    pub constant: Signed,
    #[serde(default)]
    pub stock: Signed,
    #[serde(default)]
    pub buy: BTreeMap<String, Signed>,
    #[serde(default)]
    pub sell: BTreeMap<String, Signed>,
    /// A second form, which is multiplied by the price and added.
    pub times_price: Option<Box<FormConfig>>,
}
