//! The store itself: its bounds, its flows, and what holding stock is worth.

use cahn_solver::problem::{Curve, Side};

use super::AssetError;
use super::config::{AssetConfig, EndValue};
use super::error::{clash, in_order};
use super::numbers::unlimited_unless;
use super::ratchets::{Ratchets, table};

#[derive(Debug)]
pub(super) struct Store {
    pub capacity: f64,
    pub min_stock: f64,
    pub initial_stock: f64,
    /// What one full cycle sells.
    pub cycle: f64,
    /// For all vendors together, by side.
    pub max_rates: [f64; 2],
    pub ratchets: Ratchets,
    /// The side counted, or both, and the most in a local day.
    pub daily_limits: Vec<(Option<Side>, f64)>,
    pub inflow_rate: f64,
    pub demand_rate: f64,
    /// `None` lets the inflow pass by, and no more.
    pub max_spill_rate: Option<f64>,
    pub holding_cost: f64,
    pub discount_rate: f64,
    pub end_value: Worth,
    self_discharge: f64,
}

/// What stock is worth at the horizon's end.
#[derive(Debug)]
pub(super) enum Worth {
    Auto,
    PerUnit(f64),
    Curve(Curve),
}

impl Store {
    pub(super) fn new(config: &AssetConfig) -> Result<Self, AssetError> {
        let (capacity, min_stock) = (config.capacity.0, config.min_stock.0);
        in_order(("min_stock", min_stock), ("capacity", capacity))?;
        if config.ratchets.is_some() && config.buy_and_sell_at_once {
            return Err(clash("ratchets", "`ratchets`", "`buy_and_sell_at_once`"));
        }
        let cycle = (capacity - min_stock)
            * config
                .sell_efficiency
                .map_or(1.0, |efficiency| efficiency.0);
        let daily = &config.daily_limit;
        let daily_limits = [
            (
                Some(Side::Sell),
                unlimited_unless(daily.sold)
                    .min(daily.cycles.map_or(f64::INFINITY, |n| n.0 * cycle)),
            ),
            (Some(Side::Buy), unlimited_unless(daily.bought)),
            (None, unlimited_unless(daily.throughput)),
        ];
        let daily_limits: Vec<_> = daily_limits
            .into_iter()
            .filter(|(_, most)| most.is_finite())
            .collect();
        if !daily_limits.is_empty() && config.period.0.num_hours() > 24 {
            return Err(clash(
                "daily_limit",
                "`daily_limit`",
                "a `period` longer than a day",
            ));
        }
        Ok(Self {
            capacity,
            min_stock,
            initial_stock: config.initial_stock.map_or(min_stock, |stock| stock.0),
            cycle,
            max_rates: [config.max_sell_rate, config.max_buy_rate].map(unlimited_unless),
            ratchets: config
                .ratchets
                .as_ref()
                .map_or(Ok(Ratchets::default()), Ratchets::new)?,
            daily_limits,
            inflow_rate: config.inflow_rate.0,
            demand_rate: config.demand_rate.0,
            max_spill_rate: config.max_spill_rate.map(|rate| rate.0),
            holding_cost: config.holding_cost.0,
            discount_rate: config.discount_rate.0,
            end_value: match &config.end_value {
                EndValue::Auto => Worth::Auto,
                EndValue::PerUnit(value) => Worth::PerUnit(*value),
                EndValue::Curve(points) => Worth::Curve(table(
                    "end_value",
                    points.iter().map(|(stock, value)| (stock.0, value.0)),
                )?),
            },
            self_discharge: config.self_discharge.0,
        })
    }

    pub(super) fn loss(&self, length: f64) -> f64 {
        /// The solver needs some stock to be left.
        const MOST: f64 = 0.999;
        if self.self_discharge == 0.0 {
            0.0
        } else {
            (1.0 - (1.0 - self.self_discharge).powf(length)).min(MOST)
        }
    }
}
