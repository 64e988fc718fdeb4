//! An `[assets.NAME.reserves.PRODUCT]` table.

use cahn_time::Length;
use serde::Deserialize;

use super::numbers::{Amount, Positive, Share};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::asset) struct ReserveConfig {
    pub market: String,
    pub direction: Direction,
    pub block: Length,
    pub sustain: Length,
    pub step: Option<Positive>,
    pub max_rate: Option<Amount>,
    #[serde(default)]
    pub activation: ActivationConfig,
}

/// Which way the store stands ready to move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(in crate::asset) enum Direction {
    /// To sell.
    Up,
    /// To buy.
    Down,
    Both,
}

/// The share of the rate held that is expected to be called on, in each direction.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(in crate::asset) struct ActivationConfig {
    pub up: Share,
    pub down: Share,
    /// Where the energy is priced.
    pub market: Option<String>,
}
