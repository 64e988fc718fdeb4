//! The limits of each period ahead, once the calendar and the desk's notices are laid over the
//! configuration.

mod calendar;
mod inflows;
mod notices;
mod positions;
mod reserves;

use std::collections::BTreeMap;
use std::ops::Range;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};

use super::Asset;
use super::bounds::{BySide, StockRange};
use super::notice::Notice;
use super::store::Store;
use super::trade::{Trade, on_side};

/// A run of periods, and what holds in each.
#[derive(Clone, Debug, Default)]
pub struct Horizon {
    /// One more than there are periods.
    pub edges: Vec<Time>,
    /// For each period.
    pub limits: Vec<Limits>,
    /// Positions, by period and trade.
    pub committed: BTreeMap<(usize, usize), Committed>,
    /// Stocks that are wanted, beside the bounds.
    pub goals: Vec<Goal>,
    /// By period, the cash of positions that cancel out.
    pub netted_cash: BTreeMap<usize, f64>,
    /// By how much a period's reserved rate on one side exceeds what there is.
    pub short_rates: Vec<(usize, Side, f64)>,
    /// Deratings of one vendor, by period and trade.
    trade_rates: BTreeMap<(usize, usize), f64>,
    /// By period, what reserves hold of the stock.
    margins: BTreeMap<usize, reserves::Margins>,
}

/// What holds in one period.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// What a rate is multiplied by to give a quantity.
    pub length: f64,
    /// The least closing stock.
    pub min_stock: f64,
    /// The most closing stock.
    pub max_stock: f64,
    /// What arrives by itself.
    pub inflow: f64,
    /// What leaves unpaid.
    pub demand: f64,
    /// The most that may be let go.
    pub max_spill: f64,
    /// For all vendors together.
    pub(super) max_rates: BySide<f64>,
    /// What reserves have taken off `max_rates`. A site's meter must leave as much room.
    pub(super) reserved_rates: BySide<f64>,
    /// The index of the season whose ratchet holds, where it is not the store's own.
    pub(super) ratchet_season: BySide<Option<u16>>,
    /// Nothing is traded but positions.
    pub(super) is_paused: bool,
}

/// A trade's positions in one period.
#[derive(Clone, Copy, Debug, Default)]
pub struct Committed {
    /// Their total.
    pub quantity: f64,
    /// Their mean price.
    pub price: f64,
}

/// Bounds that a period's closing stock is to meet if it can.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The period, from 0.
    pub period: usize,
    /// The least stock.
    pub min: f64,
    /// The most stock.
    pub max: f64,
    /// What it is for.
    pub kind: GoalKind,
}

/// What a [`Goal`] is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GoalKind {
    /// Reserved stock or headroom.
    Reserve,
    /// A target, a calendar's deadline, or the contract's final stock.
    Target,
    /// Keeping within reach of what lies past the horizon.
    Beyond,
}

impl Horizon {
    /// The periods between `edges`.
    pub fn new(asset: &Asset, edges: Vec<Time>, notices: &[Notice]) -> Self {
        debug_assert!(edges.is_sorted() && !edges.is_empty());
        let periods = (0..edges.len() - 1).map(|index| Interval::between(&edges, index));
        let lengths = periods.map(|period| asset.schedule.length(period));
        let limits = lengths.map(|length| Limits::usual(&asset.store, length));
        let mut horizon = Self {
            limits: limits.collect(),
            edges,
            ..Self::default()
        };
        horizon.apply_calendar(asset);
        for notice in notices {
            horizon.apply_notice(asset, notice);
        }
        horizon.apply_inflows(notices);
        if !asset.buys_and_sells_at_once {
            horizon.net_positions(asset);
        }
        for limits in &mut horizon.limits {
            limits.settle(&asset.store);
        }
        // Reserves come off whatever the other limits leave, so they go last.
        horizon.set_aside_reserves(asset, notices);
        horizon
    }

    /// The time of one period.
    pub fn period(&self, index: usize) -> Interval {
        Interval::between(&self.edges, index)
    }

    /// One trade's positions in one period.
    pub fn committed_in(&self, period: usize, trade: usize) -> Committed {
        self.committed
            .get(&(period, trade))
            .copied()
            .unwrap_or_default()
    }

    /// The most quantity of one trade in one period.
    pub fn most(&self, asset: &Asset, period: usize, trade: usize) -> f64 {
        let limits = &self.limits[period];
        let own_rate = self.own_rate(&asset.trades[trade], period, trade);
        if !asset.trades[trade].moves_stock() {
            return own_rate * limits.length;
        }
        let rate = own_rate.min(limits.max_rates[asset.trades[trade].side]);
        let most = rate * limits.length;
        if limits.is_paused {
            most.min(self.committed_in(period, trade).quantity)
        } else {
            most
        }
    }

    /// The most rate of all the trades on one side together.
    pub(super) fn side_rate(&self, asset: &Asset, period: usize, side: Side) -> f64 {
        let trades = on_side(&asset.trades, side);
        let own_rates = trades.map(|trade| self.own_rate(&asset.trades[trade], period, trade));
        let shared_rate = self.limits[period].max_rates[side];
        own_rates.sum::<f64>().min(shared_rate)
    }

    /// The most rate of `trade`, the asset's `index`th, after deratings of its vendor.
    pub(super) fn own_rate(&self, trade: &Trade, period: usize, index: usize) -> f64 {
        match self.trade_rates.get(&(period, index)) {
            Some(derated) => derated.min(trade.max_rate),
            None => trade.max_rate,
        }
    }

    /// The periods that `interval` covers any part of. A limit on part of a period holds for all
    /// of it, because delivery is even.
    pub(super) fn overlapping(&self, interval: Interval) -> Range<usize> {
        let starts = &self.edges[..self.limits.len()];
        let ends = &self.edges[1..];
        let first = ends.partition_point(|&end| end <= interval.start);
        first..starts.partition_point(|&start| start < interval.end)
    }

    /// Sets a target on the period in which `due` falls, or which ends then, if there is one.
    fn add_target(&mut self, due: Time, stock: StockRange) {
        let edges_before = self.edges.partition_point(|&edge| edge < due);
        if (1..=self.limits.len()).contains(&edges_before) {
            self.goals.push(Goal {
                period: edges_before - 1,
                min: stock.min,
                max: stock.max,
                kind: GoalKind::Target,
            });
        }
    }
}

impl Limits {
    /// What the configuration alone says of a period of `length`.
    fn usual(store: &Store, length: f64) -> Self {
        Self {
            length,
            min_stock: store.min_stock,
            max_stock: store.capacity,
            inflow: store.inflow_rate * length,
            demand: store.demand_rate * length,
            max_spill: 0.0,
            max_rates: store.max_rates,
            reserved_rates: BySide::default(),
            ratchet_season: BySide::default(),
            is_paused: false,
        }
    }

    /// The bounds on the closing stock.
    pub(super) fn stock(&self) -> StockRange {
        StockRange {
            min: self.min_stock,
            max: self.max_stock,
        }
    }

    fn narrow_rates(&mut self, max_rates: BySide<f64>) {
        self.max_rates = self.max_rates.min(max_rates);
    }

    fn narrow_stock(&mut self, stock: StockRange) {
        self.min_stock = self.min_stock.max(stock.min);
        self.max_stock = self.max_stock.min(stock.max);
    }

    /// Works out what depends on the other limits, once they are all known.
    fn settle(&mut self, store: &Store) {
        // A derated capacity is physical, so it wins over a least stock.
        self.min_stock = self.min_stock.min(self.max_stock);
        self.max_spill = match store.max_spill_rate {
            Some(rate) => rate * self.length,
            None => self.inflow,
        };
    }
}
