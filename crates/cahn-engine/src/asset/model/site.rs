//! The site's part of a model: each period's meter, and the store's offers that follow from it.

use cahn_solver::problem::Side;

use crate::asset::bounds::BySide;
use crate::asset::site::{Meter, Site, SiteFlows};
use crate::asset::trade::Trade;
use crate::tolerance;

/// What it takes to read a site's flows off a plan.
#[derive(Debug)]
pub(super) struct Meters {
    /// The indices of the store's own trades.
    pub store: BySide<usize>,
    pub by_period: Vec<Meter>,
    /// By period, what its cash counts as.
    pub discounts: Vec<f64>,
    /// What the site would earn, discounted, if the store stood idle. The problem's offers count
    /// only what the store adds to that.
    pub idle_payoff: f64,
}

impl Meters {
    pub(super) fn new(site: &Site, periods: usize) -> Self {
        Self {
            store: site.store,
            by_period: Vec::with_capacity(periods),
            discounts: Vec::with_capacity(periods),
            idle_payoff: 0.0,
        }
    }

    /// Adds the next period's meter.
    pub(super) fn push(&mut self, meter: Meter, discount: f64) {
        self.idle_payoff += discount * meter.cash(0.0);
        self.by_period.push(meter);
        self.discounts.push(discount);
    }

    /// A period's flows, from the `totals` of its trades. Only the store's are read.
    pub(super) fn flows(&self, period: usize, totals: &[f64]) -> SiteFlows {
        let store_flow = totals[self.store.sell] - totals[self.store.buy];
        self.by_period[period].flows(store_flow)
    }

    /// Fills in the vendors' `totals` from the store's.
    pub(super) fn add_vendors(&self, period: usize, totals: &mut [f64]) {
        let flows = self.flows(period, totals);
        self.by_period[period].share_out(&flows, totals);
    }

    /// The least that the store must trade on `side` in `period`.
    pub(super) fn needs(&self, period: usize, side: Side) -> f64 {
        self.by_period[period].needs_from_store(side)
    }
}

/// The least that `trade` can run at in a period of `length` and give `needed`.
pub(super) fn least_that_gives(trade: &Trade, needed: f64, length: f64) -> f64 {
    if needed == 0.0 {
        return 0.0;
    }
    let quantity = needed.max(trade.least(length));
    let lot = trade.lot(length);
    if lot == 0.0 {
        return quantity;
    }
    lot * (quantity / lot * (1.0 - tolerance::QUANTITY)).ceil()
}
