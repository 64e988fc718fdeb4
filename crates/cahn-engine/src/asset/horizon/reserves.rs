//! Sets aside the rates, stock and room that reserves hold.

use std::collections::BTreeMap;

use cahn_solver::problem::Side;

use super::{Goal, GoalKind, Horizon};
use crate::asset::Asset;
use crate::asset::bounds::StockRange;
use crate::asset::notice::{Notice, NoticeKind};
use crate::tolerance;

/// How far the stock must stay from its bounds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Margins {
    /// Above the least stock.
    stock: f64,
    /// Below the most.
    headroom: f64,
}

impl Margins {
    fn add(&mut self, other: Self) {
        self.stock += other.stock;
        self.headroom += other.headroom;
    }
}

impl Horizon {
    pub(super) fn set_aside_reserves(&mut self, asset: &Asset, notices: &[Notice]) {
        let mut by_period: BTreeMap<usize, Margins> = BTreeMap::new();
        for notice in notices {
            let NoticeKind::Reserve {
                stock,
                headroom,
                sell_rate,
                buy_rate,
            } = notice.kind
            else {
                continue;
            };
            for period in self.overlapping(notice.interval) {
                self.set_aside_rate(asset, period, Side::Sell, sell_rate);
                self.set_aside_rate(asset, period, Side::Buy, buy_rate);
                let margins = by_period.entry(period).or_default();
                margins.add(Margins { stock, headroom });
            }
        }
        for (&period, &margins) in &by_period {
            self.keep_margins(period, margins);
        }
        // The stock must be there throughout a period, so also as the one before closes.
        for (&period, &margins) in by_period.range(1..) {
            self.keep_margins(period - 1, margins);
        }
        self.margins = by_period;
    }

    /// The stocks in a period that no reserve has a claim on yet.
    pub(in crate::asset) fn unreserved_stock(&self, period: usize) -> StockRange {
        let margins = self.margins.get(&period).copied().unwrap_or_default();
        let limits = &self.limits[period];
        StockRange {
            min: limits.min_stock + margins.stock,
            max: (limits.max_stock - margins.headroom).max(0.0),
        }
    }

    fn set_aside_rate(&mut self, asset: &Asset, period: usize, side: Side, rate: f64) {
        let left = self.side_rate(asset, period, side) - rate;
        self.limits[period].max_rates[side] = left.max(0.0);
        self.limits[period].reserved_rates[side] += rate;
        if left < -tolerance::QUANTITY * rate {
            self.short_rates.push((period, side, -left));
        }
    }

    /// Asks that `period` close at least `margins` inside its bounds.
    fn keep_margins(&mut self, period: usize, margins: Margins) {
        if margins == Margins::default() {
            return;
        }
        let limits = &self.limits[period];
        self.goals.push(Goal {
            period,
            min: limits.min_stock + margins.stock,
            max: (limits.max_stock - margins.headroom).max(0.0),
            kind: GoalKind::Reserve,
        });
    }
}
