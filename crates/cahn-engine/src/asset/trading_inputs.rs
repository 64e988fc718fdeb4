//! What a situation says of an asset that trades ahead, beside the prices of its net.

use cahn_solver::problem::Side;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::situation::Prices;
use crate::market::Quote;

/// The vendors' own prices and the positions, from which the prices of the net were worked out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct TradingInputs {
    /// For each vendor in the order in which they trade, its sales and then its purchases.
    pub prices: Vec<Prices>,
    /// Sold less bought in each period, before this decision.
    #[serde(default)]
    pub positions: Vec<f64>,
    /// Each period's cash that no plan changes: that of its positions, less the cost of undoing
    /// all of them that can be undone.
    #[serde(default)]
    pub cash: Vec<f64>,
}

impl TradingInputs {
    /// One venue's quote on one side.
    pub fn quote(&self, venue: usize, side: Side, period: usize) -> &Quote {
        &self.prices[column(venue, side)].quotes[period]
    }

    pub(crate) fn quotes_mut(&mut self, venue: usize, side: Side) -> &mut [Quote] {
        &mut self.prices[column(venue, side)].quotes
    }

    /// The middle of the best prices in the last market to trade a period that has any.
    pub fn price(&self, period: usize) -> Option<f64> {
        self.prices.chunks(2).rev().find_map(|sides| {
            let best = sides.iter().filter_map(|side| side.quotes[period].best());
            best.reduce(f64::midpoint)
        })
    }

    /// What it costs or fetches to settle `quantity` that was not traded: the price on that side
    /// in the last market to have one.
    pub fn imbalance_price(&self, side: Side, period: usize, quantity: f64) -> Option<f64> {
        let mut venues = (0..self.prices.len() / 2).rev();
        let on_side = venues.find_map(|it| self.quote(it, side, period).mean(0.0, quantity));
        on_side.or_else(|| self.price(period))
    }

    pub(super) fn fits(&self, venues: usize, periods: usize) -> bool {
        self.prices.len() == 2 * venues
            && self.prices.iter().all(|side| side.quotes.len() == periods)
            && self.positions.len() == periods
            && self.cash.len() == periods
    }

    pub(super) fn truncate(&mut self, periods: usize) {
        for side in &mut self.prices {
            side.quotes.truncate(periods);
        }
        self.positions.truncate(periods);
        self.cash.truncate(periods);
    }
}

fn column(venue: usize, side: Side) -> usize {
    2 * venue + usize::from(side == Side::Buy)
}
