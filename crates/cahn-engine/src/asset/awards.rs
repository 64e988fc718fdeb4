//! What a situation knows of each reserve product: its prices, and the blocks already sold.

use std::collections::BTreeMap;
use std::sync::Arc;

use cahn_time::{Interval, Time, stamp};
use chrono::TimeDelta;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::product::Product;
use super::{Asset, Notice, Situation};

/// Past any horizon, and yet a time that can be written and reckoned with.
const CLOSED_FOR: TimeDelta = TimeDelta::days(36_500);

/// A reserve that is sold for one block, and binds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Award {
    /// The product's name.
    pub product: Arc<str>,
    /// The block.
    #[serde(flatten)]
    pub block: Interval,
    /// The rate to stand ready at.
    pub rate: f64,
    /// What a fill gave as its price. Without one it is paid the market's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price: Option<f64>,
}

/// One product's market over a horizon.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ReserveMarket {
    /// The product's name.
    pub product: Arc<str>,
    /// The expected price in each period, where there is one.
    pub prices: Vec<Option<f64>>,
    /// The same for activated energy. Empty if none is expected.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub energy_prices: Vec<Option<f64>>,
    /// Blocks that start before this can no longer be sold.
    pub open_from: Time,
    /// The blocks that are sold.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub awards: Vec<Award>,
}

impl Award {
    /// What it holds of the store. A product that the asset no longer has holds nothing.
    pub(crate) fn notice(&self, asset: &Asset) -> Option<Notice> {
        let product = asset.product(&self.product).filter(|_| self.rate > 0.0)?;
        Some(Notice {
            id: format!("{}/{}", self.product, stamp(self.block.start)),
            interval: self.block,
            kind: product.notice(self.rate),
        })
    }
}

impl Situation {
    /// The rate that is sold of each product at `time`, where it is above 0.
    pub(crate) fn reserves_held_at(&self, time: Time) -> BTreeMap<Arc<str>, f64> {
        let mut rates = BTreeMap::new();
        for award in self.reserves.iter().flat_map(|market| &market.awards) {
            if award.rate > 0.0 && (award.block.start..award.block.end).contains(&time) {
                *rates.entry(Arc::clone(&award.product)).or_default() += award.rate;
            }
        }
        rates
    }

    /// Leaves no block open.
    pub(crate) fn close_reserves(&mut self) {
        for market in &mut self.reserves {
            market.open_from = self.start + CLOSED_FOR;
        }
    }

    /// Takes a block as sold.
    pub(crate) fn add_award(&mut self, asset: &Asset, award: Award) {
        self.notices.extend(award.notice(asset));
        let mut markets = self.reserves.iter_mut();
        if let Some(market) = markets.find(|market| market.product == award.product) {
            market.awards.push(award);
        }
    }
}

impl ReserveMarket {
    /// Whether its tables have the shape that `product` gives them over so many periods.
    pub(super) fn fits(&self, product: &Product, periods: usize) -> bool {
        let energy_periods = if product.energy_market.is_some() {
            periods
        } else {
            0
        };
        *self.product == *product.name()
            && self.prices.len() == periods
            && self.energy_prices.len() == energy_periods
    }

    pub(super) fn truncate(&mut self, periods: usize) {
        self.prices.truncate(periods);
        self.energy_prices.truncate(periods);
    }

    /// The price of activated energy in a period. Where none is expected, it does not matter.
    pub(crate) fn energy_price(&self, period: usize) -> Option<f64> {
        self.energy_prices.get(period).copied().unwrap_or(Some(0.0))
    }
}
