//! Spreads the desk's positions over a horizon's periods.

use std::collections::BTreeMap;

use cahn_time::Interval;

use super::{Committed, Horizon};
use crate::asset::Asset;
use crate::asset::bounds::BySide;
use crate::tolerance;

impl Horizon {
    /// Adds a position of `quantity` in all, which is delivered evenly over `interval`.
    pub(super) fn add_position(
        &mut self,
        interval: Interval,
        trade: usize,
        quantity: f64,
        price: f64,
    ) {
        if quantity <= 0.0 {
            return;
        }
        for period in self.overlapping(interval) {
            let share = interval.share_within(self.period(period));
            let committed = self.committed.entry((period, trade)).or_default();
            committed.add(quantity * share, price);
        }
    }

    /// A sale and a buy-back for one period cancel out. Only the rest flows, and the difference in
    /// price is earned.
    pub(super) fn net_positions(&mut self, asset: &Asset) {
        let mut totals: BTreeMap<usize, BySide<f64>> = BTreeMap::new();
        for (&(period, trade), committed) in &self.committed {
            totals.entry(period).or_default()[asset.trades[trade].side] += committed.quantity;
        }
        self.committed.retain(|&(period, trade), committed| {
            let trade = &asset.trades[trade];
            let total = totals[&period];
            // Each position on a side gives up the same share of itself.
            let share = total.sell.min(total.buy) / total[trade.side];
            if share > 0.0 {
                let cash = trade.sign() * share * committed.quantity * committed.price;
                *self.netted_cash.entry(period).or_default() += cash;
                committed.quantity *= 1.0 - share;
            }
            share < 1.0 - tolerance::QUANTITY
        });
    }
}

impl Committed {
    /// Adds to the total, and keeps the price the mean by quantity.
    fn add(&mut self, quantity: f64, price: f64) {
        self.quantity += quantity;
        if self.quantity > 0.0 {
            self.price += (price - self.price) * (quantity / self.quantity);
        }
    }
}
