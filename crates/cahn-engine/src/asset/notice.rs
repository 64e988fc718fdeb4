//! What the desk has said about the time ahead.

use cahn_solver::problem::Side;
use cahn_time::Interval;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::bounds::StockRange;

/// Something that holds over an interval.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Notice {
    /// A later notice with the same id replaces this one.
    pub id: String,
    /// When it holds. A target's is empty: it starts and ends when the target is due.
    #[serde(flatten)]
    pub interval: Interval,
    /// What it asks.
    #[serde(flatten)]
    pub kind: NoticeKind,
}

/// What a notice asks of the asset. Rates are per hour or per day, as the asset's are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum NoticeKind {
    /// A trade that is already done, to be delivered evenly over the interval.
    Position {
        /// The counterparty.
        vendor: String,
        /// Whether the store bought or sold.
        side: Side,
        /// The volume over the whole interval.
        quantity: f64,
        /// The price per unit.
        price: f64,
    },
    /// Lower physical limits. An outage is a derating to 0.
    Derating {
        /// The one vendor whose rates are meant.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        vendor: Option<String>,
        /// The most rate of selling.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        max_sell_rate: Option<f64>,
        /// The most rate of buying.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        max_buy_rate: Option<f64>,
        /// The most stock.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        capacity: Option<f64>,
    },
    /// Stock, room and rates that are set aside. Reserves add up.
    Reserve {
        /// Stock kept above the least.
        stock: f64,
        /// Room kept below the most.
        headroom: f64,
        /// Taken off the rate of selling.
        sell_rate: f64,
        /// Taken off the rate of buying.
        buy_rate: f64,
    },
    /// A stock to reach.
    Target {
        /// The stock.
        stock: f64,
        /// How the stock is to compare with it.
        relation: TargetRelation,
    },
    /// Natural inflow, in place of the configured rate.
    Inflow {
        /// The rate.
        rate: f64,
    },
    /// Nothing is traded but positions.
    Pause,
}

/// How the stock is to compare with a target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TargetRelation {
    /// That much or more.
    #[default]
    AtLeast,
    /// That much or less.
    AtMost,
    /// Exactly that much.
    Equals,
}

impl Notice {
    /// A pause over `interval`.
    pub fn pause(interval: Interval) -> Self {
        Self {
            id: "pause".into(),
            interval,
            kind: NoticeKind::Pause,
        }
    }
}

impl TargetRelation {
    /// The least and the most stock that meet a target.
    pub(super) fn bounds(self, stock: f64) -> StockRange {
        match self {
            Self::AtLeast => StockRange::at_least(stock),
            Self::AtMost => StockRange::at_most(stock),
            Self::Equals => StockRange::exactly(stock),
        }
    }
}
