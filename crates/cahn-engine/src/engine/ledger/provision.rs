//! A reserve that was held in one period, and what it earns.

use std::sync::Arc;

use cahn_time::Interval;
use serde::{Deserialize, Serialize};

use crate::asset::{Award, Held, Product, Situation, Volumes};

/// Its amounts are kept, so that they outlast a change to the product's settings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Provision {
    pub product: Arc<str>,
    pub rate: f64,
    /// The rate times the period's length, as far as it is paid at the market's price.
    unfilled: f64,
    /// What fills pay for the rest.
    #[serde(default, skip_serializing_if = "super::entry::is_zero")]
    filled_cash: f64,
    price: Option<f64>,
    /// What is expected to be called on.
    #[serde(default, skip_serializing_if = "Volumes::is_zero")]
    pub activated: Volumes,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    energy_price: Option<f64>,
    /// The wear of that.
    #[serde(default, skip_serializing_if = "super::entry::is_zero")]
    pub costs: f64,
}

impl Provision {
    /// What is `held` of a product through a period of this `length`, still without prices.
    pub(crate) fn new(product: &Product, held: Held, length: f64) -> Self {
        Self {
            product: product.shared_name(),
            rate: held.rate,
            unfilled: (held.rate - held.filled_rate) * length,
            filled_cash: held.filled_value * length,
            price: None,
            activated: product.activated(held.rate * length),
            energy_price: None,
            costs: product.costs(held.rate * length),
        }
    }

    /// What it held of the store, through `period`.
    pub(super) fn as_award(&self, period: Interval) -> Award {
        Award {
            product: Arc::clone(&self.product),
            block: period,
            rate: self.rate,
            price: None,
        }
    }

    /// Whether any of its cash follows a market's price.
    pub(super) fn is_open(&self) -> bool {
        self.unfilled > 0.0 || !self.activated.is_zero()
    }

    /// Returns whether `situation` has the prices that it needs. Where not, it keeps its own.
    pub(super) fn take_prices(&mut self, situation: &Situation, period: usize) -> bool {
        let mut markets = situation.reserves.iter();
        let Some(market) = markets.find(|market| market.product == self.product) else {
            return false;
        };
        let mut is_priced = true;
        if self.unfilled > 0.0 {
            is_priced &= market.prices[period].is_some();
            self.price = market.prices[period].or(self.price);
        }
        if !self.activated.is_zero() {
            is_priced &= market.energy_price(period).is_some();
            self.energy_price = market.energy_price(period).or(self.energy_price);
        }
        is_priced
    }

    /// What it brings in, before costs.
    pub(crate) fn cash(&self) -> f64 {
        let net_sale = self.activated.sold - self.activated.bought;
        self.filled_cash
            + self.unfilled * self.price.unwrap_or(0.0)
            + net_sale * self.energy_price.unwrap_or(0.0)
    }
}
