//! Finds the limit on one side's change in stock in each period.

use cahn_solver::problem::{Ratchet, Side};

use crate::asset::Asset;
use crate::asset::horizon::Horizon;

/// One side's limits over a horizon. Most periods are like the one before, and share its table.
pub(super) struct SideRatchets<'a> {
    asset: &'a Asset,
    horizon: &'a Horizon,
    side: Side,
    made_for: Option<Circumstances>,
    last: Option<Ratchet>,
}

/// All that a period's table depends on.
#[derive(Clone, Copy, PartialEq)]
struct Circumstances {
    season: Option<u16>,
    length: f64,
    ceiling: f64,
}

impl<'a> SideRatchets<'a> {
    pub(super) fn new(asset: &'a Asset, horizon: &'a Horizon, side: Side) -> Self {
        Self {
            asset,
            horizon,
            side,
            made_for: None,
            last: None,
        }
    }

    /// Whether the store or any of its seasons has a table for this side.
    pub(super) fn has_table(&self) -> bool {
        let mut seasons = self.asset.calendar.seasons.iter();
        self.asset.store.ratchets[self.side].is_some()
            || seasons.any(|season| season.ratchets[self.side].is_some())
    }

    /// The limit in `period`, which is at most `ceiling`. `None` if there is no limit.
    pub(super) fn get(&mut self, period: usize, mut ceiling: f64) -> Option<&Ratchet> {
        let limits = &self.horizon.limits[period];
        let season = limits.ratchet_season[self.side];
        let table = match season {
            Some(index) => &self.asset.calendar.seasons[usize::from(index)].ratchets[self.side],
            None => &self.asset.store.ratchets[self.side],
        };
        if table.as_ref().is_some_and(|table| table.is_within_period()) {
            // Trades that are slower than the table reach its later rows later.
            ceiling = ceiling.min(self.fastest_change(period));
        }
        let circumstances = Circumstances {
            season,
            length: limits.length,
            ceiling,
        };
        if self.made_for != Some(circumstances) {
            self.made_for = Some(circumstances);
            self.last = match table {
                Some(table) => Some(table.limit(limits.length, ceiling)),
                None => ceiling.is_finite().then(|| Ratchet::constant(ceiling)),
            };
        }
        self.last.as_ref()
    }

    /// The most that this side's trades could move the stock in `period`, by their rates alone.
    fn fastest_change(&self, period: usize) -> f64 {
        let length = self.horizon.limits[period].length;
        let most = self.horizon.side_rate(self.asset, period, self.side) * length;
        let trades = self.asset.store_trades(self.side);
        let changes = trades.map(|trade| trade.stock_change(most, length).abs());
        changes.fold(0.0, f64::max)
    }
}
