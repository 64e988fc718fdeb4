//! A store that shares a meter with generation and load.
//!
//! The asset's trades then part in two. Its vendors trade what passes the meter, and move no
//! stock. Two more trades, `sell.store` and `buy.store`, are the store's own flow, and all the
//! physical limits and rules are about those. In each period a [`Meter`] links the two kinds.

mod flows;
mod merit_order;
mod meter;

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};

pub use self::flows::{SiteFlows, SiteProfiles};
use self::merit_order::MeritOrder;
pub(crate) use self::meter::Meter;
use super::bounds::{BySide, SIDES};
use super::config::{AssetConfig, unlimited_unless};
use super::error::{AssetError, check_name, clash};
use super::horizon::{Horizon, Limits};
use super::situation::Situation;
use super::trade::{Role, Trade};
use crate::market::{Profile, Quote};

/// The grid connection that a store shares, and what else is behind it.
#[derive(Debug)]
pub struct Site {
    /// The most rates of export and of import.
    limits: BySide<f64>,
    generation: Option<Arc<str>>,
    load: Option<Arc<str>>,
    /// The indices of the store's own trades.
    pub(super) store: BySide<usize>,
    /// What passes the meter untraded is then an imbalance.
    trades_ahead: bool,
}

/// What became of a decided period, by its latest profiles.
pub(crate) struct Restated {
    pub flows: SiteFlows,
    /// For each of the asset's trades.
    pub quantities: Vec<f64>,
}

impl Site {
    /// The site of `config`, if it has one. `trades` are the asset's, with their rules applied.
    pub(super) fn new(
        config: &AssetConfig,
        trades: &[Trade],
        trades_ahead: bool,
    ) -> Result<Option<Self>, AssetError> {
        let Some(site) = &config.site else {
            return Ok(None);
        };
        if config.buy_and_sell_at_once {
            return Err(clash("site", "a `site`", "`buy_and_sell_at_once`"));
        }
        let mut store = BySide::default();
        for (index, trade) in trades.iter().enumerate() {
            if trade.role == Role::Store {
                store[trade.side] = index;
            }
            if trade.batches.is_some() {
                return Err(clash("rules", "a `site`", "`batches`"));
            }
        }
        if site.generation.is_some() && site.generation == site.load {
            let fault = "`generation` and `load` name the same profile; give each its own";
            return Err(AssetError::new("site.load", fault));
        }
        Ok(Some(Self {
            limits: BySide {
                sell: unlimited_unless(site.export_limit),
                buy: unlimited_unless(site.import_limit),
            },
            generation: profile_name("site.generation", site.generation.as_deref())?,
            load: profile_name("site.load", site.load.as_deref())?,
            store,
            trades_ahead,
        }))
    }

    /// The most rate at which the meter may export. It is infinite if there is no limit.
    pub fn export_limit(&self) -> f64 {
        self.limits.sell
    }

    /// The most rate at which the meter may import. It is infinite if there is no limit.
    pub fn import_limit(&self) -> f64 {
        self.limits.buy
    }

    /// The name of the profile of its generation.
    pub fn generation(&self) -> Option<&str> {
        self.generation.as_deref()
    }

    /// The name of the profile of its load.
    pub fn load(&self) -> Option<&str> {
        self.load.as_deref()
    }

    /// Its profiles over the periods between `edges`. `find` gives a profile by its name.
    pub(crate) fn profiles<'a>(
        &self,
        edges: &[Time],
        find: impl Fn(&str) -> Option<&'a Profile>,
    ) -> SiteProfiles {
        let mut profiles = SiteProfiles::default();
        if let Some(name) = self.generation() {
            profiles.generation = mean_rates(find(name), edges);
        }
        if let Some(name) = self.load() {
            profiles.load = mean_rates(find(name), edges);
        }
        profiles
    }

    /// Whether `profiles` have the shape that [`Self::profiles`] gives them for so many periods.
    pub(super) fn fits(&self, profiles: &SiteProfiles, periods: usize) -> bool {
        profiles.generation.len() == self.generation.as_ref().map_or(0, |_| periods)
            && profiles.load.len() == self.load.as_ref().map_or(0, |_| periods)
    }

    /// The name of a profile that has no rate in `period`.
    pub(crate) fn missing_profile(&self, profiles: &SiteProfiles, period: usize) -> Option<&str> {
        if profiles.generation.get(period) == Some(&None) {
            self.generation()
        } else if profiles.load.get(period) == Some(&None) {
            self.load()
        } else {
            None
        }
    }

    /// Takes the store's own quotes away in each period in which its flow cannot be valued: one
    /// that lacks a profile, or every price on one side of the meter. From then on, such a period
    /// is like one with no price to an asset with no site.
    pub(crate) fn withhold_unknown(&self, trades: &[Trade], situation: &mut Situation) {
        for period in 0..situation.periods {
            let mut sides = SIDES.into_iter();
            let lacks_prices = sides.any(|side| lacks_every_price(trades, situation, side, period));
            if lacks_prices || self.missing_profile(&situation.profiles, period).is_some() {
                for side in SIDES {
                    situation.prices[self.store[side]].quotes[period] = Quote::Missing;
                }
            }
        }
    }

    /// Whether the store's flow in `period` can be valued.
    pub(crate) fn is_known(&self, situation: &Situation, period: usize) -> bool {
        situation.prices[self.store.sell].quotes[period] != Quote::Missing
    }

    /// The most rate of the store on `side` that the connection could ever allow. With a plant
    /// that could supply or absorb more, there is no telling.
    pub(super) fn limit_on_store(&self, side: Side) -> f64 {
        let beside_store = match side {
            Side::Sell => &self.load,
            Side::Buy => &self.generation,
        };
        if beside_store.is_some() {
            f64::INFINITY
        } else {
            self.limits[side]
        }
    }

    /// The most that the meter may pass on `side` in a period, once its reserves have their room.
    /// It is negative if they need more room than the connection has.
    pub(crate) fn room(&self, limits: &Limits, side: Side) -> f64 {
        (self.limits[side] - limits.reserved_rates[side]) * limits.length
    }

    /// The meter in one period of `horizon`.
    pub(super) fn meter(
        &self,
        trades: &[Trade],
        horizon: &Horizon,
        situation: &Situation,
        period: usize,
    ) -> Meter {
        let limits = &horizon.limits[period];
        let mut orders = BySide {
            sell: MeritOrder::new(Side::Sell),
            buy: MeritOrder::new(Side::Buy),
        };
        for (index, trade) in trades.iter().enumerate() {
            if trade.role != Role::Meter {
                continue;
            }
            let quote = match &situation.prices[index].quotes[period] {
                // The plant runs and the load draws whether or not there is a price.
                Quote::Missing if !self.is_known(situation, period) => &Quote::Price(0.0),
                quote => quote,
            };
            let most = horizon.own_rate(trade, period, index) * limits.length;
            let committed = horizon.committed_in(period, index);
            orders[trade.side].add(index, trade, most, committed, quote);
            if self.trades_ahead {
                let connection = self.limits[trade.side] * limits.length;
                orders[trade.side].allow_imbalance(index, most.min(connection));
            }
        }
        let mut room = BySide::default();
        for side in SIDES {
            orders[side].finish(self.limits[side] * limits.length);
            room[side] = self.room(limits, side);
        }
        let plant = situation.profiles.plant(period, limits.length);
        Meter::new(plant, orders, room)
    }

    /// What became of `decided`, in the one period of `horizon` and `situation`.
    pub(crate) fn restate(
        &self,
        trades: &[Trade],
        horizon: &Horizon,
        situation: &Situation,
        decided: &SiteFlows,
    ) -> Restated {
        let meter = self.meter(trades, horizon, situation, 0);
        let flows = meter.flows_after(decided);
        let mut quantities = vec![0.0; trades.len()];
        quantities[self.store.sell] = flows.store_flow.max(0.0);
        quantities[self.store.buy] = (-flows.store_flow).max(0.0);
        meter.share_out(&flows, &mut quantities);
        Restated { flows, quantities }
    }

    /// What the plant would earn in each period with no store, curtailed at best. It is 0 in a
    /// period that lacks a price or a profile.
    pub(crate) fn cash_alone(
        &self,
        trades: &[Trade],
        horizon: &Horizon,
        situation: &Situation,
    ) -> Vec<f64> {
        let mut cash = vec![0.0; situation.periods];
        for period in (0..situation.periods).filter(|&it| self.is_known(situation, it)) {
            cash[period] = self.meter(trades, horizon, situation, period).cash(0.0);
        }
        cash
    }
}

/// Whether one side of the meter has vendors, and none of them has a price for `period`.
fn lacks_every_price(trades: &[Trade], situation: &Situation, side: Side, period: usize) -> bool {
    let all = trades.iter().zip(&situation.prices);
    let vendors = all.filter(|(trade, _)| trade.role == Role::Meter && trade.side == side);
    let mut quotes = vendors.map(|(_, prices)| &prices.quotes[period]).peekable();
    quotes.peek().is_some() && quotes.all(|quote| *quote == Quote::Missing)
}

fn profile_name(key: &str, name: Option<&str>) -> Result<Option<Arc<str>>, AssetError> {
    if let Some(name) = name {
        check_name(key, name)?;
    }
    Ok(name.map(Arc::from))
}

fn mean_rates(profile: Option<&Profile>, edges: &[Time]) -> Vec<Option<f64>> {
    let periods = (0..edges.len() - 1).map(|index| Interval::between(edges, index));
    periods.map(|period| profile?.mean(period)).collect()
}
