//! The store itself: its bounds, its flows, and what holding stock is worth.

use cahn_solver::problem::{Curve, Side};

use super::bounds::BySide;
use super::config::{
    Amount, AssetConfig, DailyLimitConfig, EndValueConfig, HoldingCostConfig, Signed,
    unlimited_unless,
};
use super::error::{AssetError, clash, in_order};
use super::ratchets::{self, Ratchets};
use super::table::stock_table;

/// The greatest share of the stock that one period may lose. The solver divides by what is left.
const MOST_LOSS: f64 = 0.999;

/// The physical store, apart from what it trades.
#[derive(Debug)]
pub(super) struct Store {
    pub capacity: f64,
    pub min_stock: f64,
    pub initial_stock: f64,
    /// What one full cycle sells.
    pub cycle: f64,
    /// For all vendors together.
    pub max_rates: BySide<f64>,
    pub ratchets: Ratchets,
    pub daily_limits: Vec<DailyLimit>,
    pub inflow_rate: f64,
    pub demand_rate: f64,
    /// `None` lets the inflow pass by, and no more.
    pub max_spill_rate: Option<f64>,
    /// Per unit of closing stock and unit of time.
    pub holding_cost: f64,
    /// In place of `holding_cost`: the total for a unit of time, by closing stock.
    pub holding_curve: Option<Curve>,
    pub discount_rate: f64,
    pub end_value: EndValue,
    self_discharge: f64,
}

/// The most that may be traded in a local day.
#[derive(Clone, Copy, Debug)]
pub(super) struct DailyLimit {
    /// The side counted, or `None` for both.
    pub side: Option<Side>,
    pub most: f64,
}

/// What stock is worth at the horizon's end.
#[derive(Debug)]
pub(super) enum EndValue {
    /// A value per unit, which is worked out from the horizon's prices.
    Auto,
    PerUnit(f64),
    /// The total value, by stock.
    Curve(Curve),
}

impl Store {
    pub(super) fn new(config: &AssetConfig) -> Result<Self, AssetError> {
        let capacity = config.capacity.0;
        let min_stock = config.min_stock.0;
        in_order(("min_stock", min_stock), ("capacity", capacity))?;
        let cycle = (capacity - min_stock) * config.efficiencies().sell;
        let daily_limits = DailyLimit::all(&config.daily_limit, cycle);
        if !daily_limits.is_empty() && config.period.0.num_hours() > 24 {
            let long_period = "a `period` longer than a day";
            return Err(clash("daily_limit", "`daily_limit`", long_period));
        }
        let (holding_cost, holding_curve) = match &config.holding_cost {
            HoldingCostConfig::PerUnit(cost) => (*cost, None),
            HoldingCostConfig::Curve(points) => (0.0, Some(curve("holding_cost", points)?)),
        };
        Ok(Self {
            capacity,
            min_stock,
            initial_stock: config.initial_stock.map_or(min_stock, |stock| stock.0),
            cycle,
            max_rates: config.max_rates(),
            ratchets: ratchets::compile(config.ratchets.as_ref(), config)?,
            daily_limits,
            inflow_rate: config.inflow_rate.0,
            demand_rate: config.demand_rate.0,
            max_spill_rate: config.max_spill_rate.map(|rate| rate.0),
            holding_cost,
            holding_curve,
            discount_rate: config.discount_rate.0,
            end_value: EndValue::new(&config.end_value)?,
            self_discharge: config.self_discharge.0,
        })
    }

    /// What it costs to close a period of `length` rate units at `stock`.
    pub(super) fn cost_of_holding(&self, stock: f64, length: f64) -> f64 {
        match &self.holding_curve {
            Some(curve) => curve.at(stock) * length,
            None => self.holding_cost * length * stock,
        }
    }

    /// The share of the stock that is lost in a period of `length` rate units.
    pub(super) fn loss(&self, length: f64) -> f64 {
        if self.self_discharge == 0.0 {
            return 0.0;
        }
        let kept = (1.0 - self.self_discharge).powf(length);
        (1.0 - kept).min(MOST_LOSS)
    }
}

impl DailyLimit {
    /// The limits that are set. One on cycles is one on sales, at `cycle` for each.
    fn all(config: &DailyLimitConfig, cycle: f64) -> Vec<Self> {
        let by_cycles = config.cycles.map_or(f64::INFINITY, |count| count.0 * cycle);
        let mut limits = vec![
            Self {
                side: Some(Side::Sell),
                most: unlimited_unless(config.sold).min(by_cycles),
            },
            Self {
                side: Some(Side::Buy),
                most: unlimited_unless(config.bought),
            },
            Self {
                side: None,
                most: unlimited_unless(config.throughput),
            },
        ];
        limits.retain(|limit| limit.most.is_finite());
        limits
    }

    /// Whether trades on `side` use it up.
    pub(super) fn counts(self, side: Side) -> bool {
        self.side.is_none_or(|counted| counted == side)
    }
}

impl EndValue {
    fn new(config: &EndValueConfig) -> Result<Self, AssetError> {
        Ok(match config {
            EndValueConfig::Auto => Self::Auto,
            EndValueConfig::PerUnit(value) => Self::PerUnit(*value),
            EndValueConfig::Curve(points) => Self::Curve(curve("end_value", points)?),
        })
    }
}

fn curve(key: &str, points: &[(Amount, Signed)]) -> Result<Curve, AssetError> {
    stock_table(key, points.iter().map(|(stock, value)| (stock.0, value.0)))
}
