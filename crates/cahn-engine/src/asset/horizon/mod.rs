//! The limits of each period ahead, once the calendar and the desk's notices are laid over the configuration.

mod notices;

use std::collections::BTreeMap;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};

use super::{Asset, Notice};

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
    /// For all vendors together, by side.
    pub(super) max_rates: [f64; 2],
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
        let store = &asset.store;
        let usual = |edges: &[Time]| {
            let length = asset.schedule.length(Interval::between(edges, 0));
            let (inflow, demand) = (store.inflow_rate * length, store.demand_rate * length);
            let (min_stock, max_stock) = (store.min_stock, store.capacity);
            Limits {
                length,
                min_stock,
                max_stock,
                inflow,
                demand,
                max_spill: 0.0,
                max_rates: store.max_rates,
                is_paused: false,
            }
        };
        let limits = edges.windows(2).map(usual).collect();
        let mut horizon = Self {
            edges,
            limits,
            ..Self::default()
        };
        horizon.follow_calendar(asset);
        notices
            .iter()
            .for_each(|notice| horizon.follow(asset, notice));
        horizon.follow_inflows(notices);
        if !asset.buys_and_sells_at_once {
            horizon.net_positions(asset);
        }
        for limits in &mut horizon.limits {
            limits.min_stock = limits.min_stock.min(limits.max_stock);
            limits.max_spill = store
                .max_spill_rate
                .map_or(limits.inflow, |rate| rate * limits.length);
        }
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
        let rate = self
            .trade_rate(asset, period, trade)
            .min(limits.max_rates[asset.trades[trade].side as usize]);
        let most = rate * limits.length;
        if limits.is_paused {
            most.min(self.committed_in(period, trade).quantity)
        } else {
            most
        }
    }

    /// The most rate of all the trades on one side together.
    pub(super) fn side_rate(&self, asset: &Asset, period: usize, side: Side) -> f64 {
        let trades = (0..asset.trades.len()).filter(|&trade| asset.trades[trade].side == side);
        trades
            .map(|trade| self.trade_rate(asset, period, trade))
            .sum::<f64>()
            .min(self.limits[period].max_rates[side as usize])
    }

    fn trade_rate(&self, asset: &Asset, period: usize, trade: usize) -> f64 {
        let usual = asset.trades[trade].max_rate;
        self.trade_rates
            .get(&(period, trade))
            .map_or(usual, |rate| rate.min(usual))
    }

    fn follow_calendar(&mut self, asset: &Asset) {
        let (calendar, schedule) = (&asset.calendar, &asset.schedule);
        if let Some((end, stock)) = calendar.contract_end.zip(calendar.final_stock) {
            self.aim_for(end, (stock, stock));
        }
        if calendar.is_empty() {
            return;
        }
        for (limits, &start) in self.limits.iter_mut().zip(&self.edges) {
            let day = schedule.day(start);
            for season in calendar
                .seasons
                .iter()
                .filter(|season| season.contains(day))
            {
                limits.narrow(season.max_rates, season.stock);
                limits.inflow = season
                    .inflow_rate
                    .map_or(limits.inflow, |rate| rate * limits.length);
                limits.demand = season
                    .demand_rate
                    .map_or(limits.demand, |rate| rate * limits.length);
            }
        }
        let last_day = schedule.day(self.edges[self.limits.len()]);
        for day in schedule
            .day(self.edges[0])
            .iter_days()
            .take_while(|&day| day <= last_day)
        {
            for deadline in calendar
                .deadlines
                .iter()
                .filter(|deadline| deadline.day.is(day))
            {
                self.aim_for(schedule.day_begins(day), deadline.stock);
            }
        }
    }

    /// Sets a target on the period in which `due` falls, or which ends then.
    fn aim_for(&mut self, due: Time, (min, max): (f64, f64)) {
        let period = self
            .edges
            .partition_point(|&edge| edge < due)
            .checked_sub(1);
        self.goals.extend(
            period
                .filter(|&period| period < self.limits.len())
                .map(|period| Goal {
                    period,
                    min,
                    max,
                    kind: GoalKind::Target,
                }),
        );
    }
}

impl Limits {
    fn narrow(&mut self, max_rates: [f64; 2], (min_stock, max_stock): (f64, f64)) {
        self.max_rates = [0, 1].map(|side| self.max_rates[side].min(max_rates[side]));
        (self.min_stock, self.max_stock) =
            (self.min_stock.max(min_stock), self.max_stock.min(max_stock));
    }
}
