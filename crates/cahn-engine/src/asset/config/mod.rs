//! An `[assets.NAME]` table, as it is written. docs/configuration.md explains each key.
//!
//! These types only read. Each value is checked against its own range here, so that a fault is
//! reported at its line, and against the other settings by whatever is built from it.

mod calendar;
mod numbers;
mod reserves;
mod rules;
mod site;
mod stock;
mod terms;
mod vendors;

use std::collections::BTreeMap;

use cahn_time::Length;
use serde::Deserialize;

pub(super) use self::calendar::{CalendarEntry, Date, full_date};
pub(super) use self::numbers::{Amount, Efficiency, Positive, Share, Signed, unlimited_unless};
pub(super) use self::reserves::{Direction, ReserveConfig};
pub(super) use self::rules::{
    BatchesConfig, ConditionConfig, PowerLadderConfig, PowerSettingsConfig, RuleConfig, Setting,
    TierConfig,
};
pub(super) use self::site::{SiteConfig, StoreFlowConfig};
pub(super) use self::stock::{
    DailyLimitConfig, EndValueConfig, HoldingCostConfig, RatchetRow, RatchetsConfig,
};
pub(super) use self::terms::{FormConfig, TermConfig};
pub(super) use self::vendors::{SideConfig, VendorConfig};
use super::bounds::BySide;

/// An asset's settings, each in range but not yet checked against the others.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AssetConfig {
    pub(super) period: Length,
    pub(super) horizon: Length,
    pub(super) gate: Option<Length>,
    pub(super) solve_budget: Option<Length>,
    pub(super) timezone: Option<String>,
    pub(super) day_start: Option<String>,
    #[serde(default)]
    pub(super) rates_per: RateUnit,
    #[serde(default)]
    pub(super) missing_prices: MissingPrices,

    pub(super) capacity: Positive,
    #[serde(default)]
    pub(super) min_stock: Amount,
    pub(super) initial_stock: Option<Signed>,
    pub(super) buy_efficiency: Option<Efficiency>,
    pub(super) sell_efficiency: Option<Efficiency>,
    #[serde(default)]
    pub(super) end_value: EndValueConfig,
    #[serde(default)]
    pub(super) buy_and_sell_at_once: bool,
    pub(super) max_buy_rate: Option<Amount>,
    pub(super) max_sell_rate: Option<Amount>,
    pub(super) ratchets: Option<RatchetsConfig>,
    #[serde(default)]
    pub(super) daily_limit: DailyLimitConfig,

    #[serde(default)]
    pub(super) self_discharge: Share,
    #[serde(default)]
    pub(super) inflow_rate: Amount,
    #[serde(default)]
    pub(super) demand_rate: Amount,
    pub(super) max_spill_rate: Option<Amount>,
    #[serde(default)]
    pub(super) degradation_cost: Amount,
    #[serde(default)]
    pub(super) holding_cost: HoldingCostConfig,
    #[serde(default)]
    pub(super) discount_rate: Share,

    #[serde(default)]
    pub(super) calendar: Vec<CalendarEntry>,
    pub(super) contract_end: Option<String>,
    pub(super) final_stock: Option<Amount>,

    pub(super) site: Option<SiteConfig>,

    pub(super) vendors: BTreeMap<String, VendorConfig>,
    #[serde(default)]
    pub(super) rules: Vec<RuleConfig>,
    #[serde(default)]
    pub(super) terms: Vec<TermConfig>,
    #[serde(default)]
    pub(super) reserves: BTreeMap<String, ReserveConfig>,
}

impl AssetConfig {
    /// The most rate of all vendors together.
    pub(super) fn max_rates(&self) -> BySide<f64> {
        BySide {
            sell: unlimited_unless(self.max_sell_rate),
            buy: unlimited_unless(self.max_buy_rate),
        }
    }

    /// The change in stock that would fill an empty store in one usual period, as a rate.
    pub(super) fn rate_that_fills_store(&self) -> f64 {
        self.capacity.0 * self.rates_per.seconds() / self.period.0.as_seconds_f64()
    }

    /// The efficiency of a vendor that gives none of its own.
    pub(super) fn efficiencies(&self) -> BySide<f64> {
        BySide {
            sell: self.sell_efficiency.map_or(1.0, |share| share.0),
            buy: self.buy_efficiency.map_or(1.0, |share| share.0),
        }
    }
}

/// The time that rates are given for.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum RateUnit {
    #[default]
    Hour,
    Day,
}

impl RateUnit {
    pub(super) fn seconds(self) -> f64 {
        match self {
            Self::Hour => 3_600.0,
            Self::Day => 86_400.0,
        }
    }
}

/// What an asset does about periods with no usable price.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MissingPrices {
    /// Plan no trade in them.
    #[default]
    Skip,
    /// Give them the last price before.
    Carry,
    /// Trade nothing until the whole horizon has prices.
    Hold,
}
