//! The `[[rules]]` tables.

use std::fmt;

use serde::Deserialize;

use super::numbers::{Amount, Efficiency, Positive, Signed};

/// The most characters of a rule's own name that are shown.
const LONGEST_NAME: usize = 80;

#[derive(Debug, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum RuleConfig {
    Tiers {
        trade: String,
        tiers: Vec<TierConfig>,
    },
    PowerSettings(PowerSettingsConfig),
    PowerLadder(PowerLadderConfig),
    Batches(BatchesConfig),
    MinRun {
        trade: String,
        periods: usize,
    },
    MinIdle {
        trade: String,
        periods: usize,
    },
    Rest {
        trade: String,
        every: usize,
    },
    Pause {
        periods: usize,
    },
    Exclusive {
        trades: Vec<String>,
    },
    AnyOf {
        name: Option<String>,
        conditions: Vec<ConditionConfig>,
    },
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PowerSettingsConfig {
    pub trade: String,
    pub rates: Vec<Setting>,
    pub max_step: Option<usize>,
    #[serde(default)]
    pub ramp_from_idle: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PowerLadderConfig {
    pub vendor: String,
    /// Net rates of sale, so that a purchase is negative.
    pub rates: Vec<Signed>,
    pub max_step: Option<usize>,
    pub max_change: Option<Positive>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BatchesConfig {
    pub trade: String,
    pub size: Positive,
    pub max_count: u32,
    #[serde(default)]
    pub cost: Amount,
    #[serde(default)]
    pub full: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ConditionConfig {
    #[serde(default)]
    pub offset: i32,
    pub trade: String,
    pub equals: Option<Amount>,
    pub at_most: Option<Amount>,
    pub at_least: Option<Amount>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TierConfig {
    pub up_to_rate: Option<Positive>,
    #[serde(default)]
    pub fee: Signed,
    #[serde(default)]
    pub fixed_cost: Amount,
    pub efficiency: Option<Efficiency>,
    #[serde(default)]
    pub curvature: Amount,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(
    untagged,
    expecting = "expected a rate above 0, or a range such as [30, 40]"
)]
pub(crate) enum Setting {
    Rate(Positive),
    Range(Positive, Positive),
}

/// A rule's name in decisions and reports.
impl fmt::Display for RuleConfig {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tiers { trade, .. } => write!(formatter, "tiers {trade}"),
            Self::PowerSettings(rule) => write!(formatter, "power_settings {}", rule.trade),
            Self::PowerLadder(rule) => write!(formatter, "power_ladder {}", rule.vendor),
            Self::Batches(rule) => write!(formatter, "batches {}", rule.trade),
            Self::MinRun { trade, .. } => write!(formatter, "min_run {trade}"),
            Self::MinIdle { trade, .. } => write!(formatter, "min_idle {trade}"),
            Self::Rest { trade, .. } => write!(formatter, "rest {trade}"),
            Self::Pause { .. } => formatter.write_str("pause"),
            Self::Exclusive { trades } => write!(formatter, "exclusive {}", trades.join(", ")),
            Self::AnyOf { name, .. } => {
                let name = name.as_deref().unwrap_or("any_of");
                formatter.write_str(&cahn_text::printable(name, LONGEST_NAME))
            }
        }
    }
}
