//! What was decided and done in one period.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};
use chrono::serde::ts_seconds;
use serde::{Deserialize, Serialize};

use super::fills::Fills;
use crate::asset::{Asset, Committed, Execution, Situation};
use crate::engine::Fill;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::engine) struct Entry {
    #[serde(with = "ts_seconds")]
    start: Time,
    #[serde(with = "ts_seconds")]
    end: Time,
    /// The closing stock.
    pub stock: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub deals: Vec<Deal>,
    /// Inflow, less demand and spill.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub natural: f64,
    /// The cash of positions that cancelled out.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub netted: f64,
    /// The value of the convex terms.
    #[serde(default, skip_serializing_if = "is_zero")]
    terms: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub profit: f64,
    /// Its prices are expected, not yet realised.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_estimate: bool,
}

/// One trade in one period.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::engine) struct Deal {
    pub side: Side,
    pub(super) vendor: Arc<str>,
    /// The quantity delivered on positions, and its mean price.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    committed: Option<(f64, f64)>,
    /// The quantity decided beyond that. It is taken as done until a fill says otherwise.
    ordered: f64,
    /// The mean market price of `ordered`, if it is known.
    price: Option<f64>,
    #[serde(default, skip_serializing_if = "Fills::is_empty")]
    pub(super) fills: Fills,
    /// Kept, so that it outlasts a change to the vendor's settings.
    change: f64,
}

impl Entry {
    pub(in crate::engine) fn new(period: Interval, stock: f64, natural: f64) -> Self {
        let Interval { start, end } = period;
        Self {
            start,
            end,
            stock,
            deals: Vec::new(),
            natural,
            netted: 0.0,
            terms: 0.0,
            profit: 0.0,
            is_estimate: false,
        }
    }

    pub(in crate::engine) fn period(&self) -> Interval {
        Interval {
            start: self.start,
            end: self.end,
        }
    }

    /// Records that `quantity` of a trade is decided, of which the positions come first.
    pub(in crate::engine) fn order(
        &mut self,
        asset: &Asset,
        trade: usize,
        quantity: f64,
        committed: Committed,
    ) {
        if quantity > 0.0 {
            let delivered = committed.quantity.min(quantity);
            self.amend(asset, trade, |deal| {
                deal.committed = (delivered > 0.0).then_some((delivered, committed.price));
                deal.ordered = if quantity - delivered > 1e-12 * quantity {
                    quantity - delivered
                } else {
                    0.0
                };
            });
        }
    }

    pub(super) fn add_fill(&mut self, asset: &Asset, trade: usize, fill: &Fill) {
        self.amend(asset, trade, |deal| deal.fills.add(fill));
    }

    /// The quantity of each of the asset's trades.
    pub(in crate::engine) fn quantities(&self, asset: &Asset) -> Vec<f64> {
        let mut quantities = vec![0.0; asset.trades().len()];
        for deal in &self.deals {
            asset
                .trade(deal.side, &deal.vendor)
                .into_iter()
                .for_each(|trade| quantities[trade] = deal.quantity());
        }
        quantities
    }

    /// The rate of each of the asset's trades.
    pub(in crate::engine) fn rates(&self, asset: &Asset) -> Vec<f64> {
        let length = asset.schedule().length(self.period());
        self.quantities(asset)
            .into_iter()
            .map(|quantity| quantity / length)
            .collect()
    }

    /// The change in stock, apart from self-discharge.
    pub(in crate::engine) fn change(&self) -> f64 {
        self.deals
            .iter()
            .fold(self.natural, |sum, deal| sum + deal.change)
    }

    /// Takes its prices from the first period of `situation`. Returns whether all that it needs were there.
    pub(in crate::engine) fn price(&mut self, asset: &Asset, situation: &Situation) -> bool {
        let mut is_priced = situation
            .distributions
            .iter()
            .all(|by_period| !by_period[0].is_empty());
        if is_priced || self.terms == 0.0 {
            let quantities = &self.quantities(asset);
            let done = Execution {
                period: self.period(),
                quantities,
                before: None,
                closing_stock: self.stock,
            };
            self.terms = asset.terms_value(&done, &situation.distributions, 0);
        }
        for deal in self.deals.iter_mut().filter(|deal| deal.is_open()) {
            let trade = asset.trade(deal.side, &deal.vendor);
            let price =
                trade.and_then(|trade| situation.prices[trade].quotes[0].mean(0.0, deal.ordered));
            is_priced &= price.is_some();
            deal.price = price.or(deal.price);
        }
        is_priced
    }

    /// Sets its profit from its deals, given the entry before it.
    pub(in crate::engine) fn count_profit(&mut self, asset: &Asset, before: Option<&Self>) {
        let (quantities, before) = (
            &self.quantities(asset),
            before.map(|before| before.quantities(asset)),
        );
        let done = Execution {
            period: self.period(),
            quantities,
            before: before.as_deref(),
            closing_stock: self.stock,
        };
        self.profit = self
            .deals
            .iter()
            .fold(self.terms + self.netted, |sum, deal| sum + deal.cash())
            - asset.costs(&done);
    }

    /// Whether its profit rests on realised prices and fills alone.
    pub(super) fn is_settled(&self) -> bool {
        !self.is_estimate || self.terms == 0.0 && !self.deals.iter().any(Deal::is_open)
    }

    fn amend(&mut self, asset: &Asset, trade: usize, change: impl FnOnce(&mut Deal)) {
        let (trade, length) = (
            &asset.trades()[trade],
            asset.schedule().length(self.period()),
        );
        let (side, vendor) = (trade.side, Arc::clone(&trade.vendor));
        let deal = match self
            .deals
            .iter()
            .position(|deal| deal.side == side && deal.vendor == vendor)
        {
            Some(index) => &mut self.deals[index],
            None => self.deals.push_mut(Deal {
                side,
                vendor,
                committed: None,
                ordered: 0.0,
                price: None,
                fills: Fills::default(),
                change: 0.0,
            }),
        };
        change(deal);
        deal.change = trade.stock_change(deal.quantity(), length);
    }
}

impl Deal {
    pub(in crate::engine) fn quantity(&self) -> f64 {
        let done = if self.fills.is_empty() {
            self.ordered
        } else {
            self.fills.quantity
        };
        self.committed.map_or(done, |(quantity, _)| quantity + done)
    }

    /// Whether some of it goes at the market's price.
    fn is_open(&self) -> bool {
        self.fills.is_empty() && self.ordered > 0.0
    }

    fn cash(&self) -> f64 {
        let open = self
            .price
            .filter(|_| self.is_open())
            .map(|price| (self.ordered, price));
        let value = self
            .committed
            .into_iter()
            .chain(open)
            .fold(self.fills.value, |sum, (quantity, price)| {
                sum + quantity * price
            });
        if self.side == Side::Sell {
            value
        } else {
            -value
        }
    }
}

fn is_zero(number: &f64) -> bool {
    *number == 0.0
}
