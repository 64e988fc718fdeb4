//! One vendor on one side: its price, its limits and its costs.

use std::sync::Arc;

use cahn_solver::problem::Side;

use super::config::{AssetConfig, SideConfig, VendorConfig};
use super::error::{clash, in_order};
use super::{AssetError, check_name};
use crate::market::Contract;

const MAX_VENDORS: usize = 50;
/// A quantity this close to a boundary, as a share of it, counts as on it.
pub(super) const ROUNDING: f64 = 1e-9;

/// Something that an asset may trade. Rates are per hour or per day, as the asset's are.
#[derive(Clone, Debug)]
pub struct Trade {
    /// As rules name it: `sell.spot`.
    pub name: Arc<str>,
    /// Whether the store buys or sells.
    pub side: Side,
    /// The counterparty.
    pub vendor: Arc<str>,
    /// Where its price comes from.
    pub pricing: Pricing,
    /// The most rate.
    pub max_rate: f64,
    /// The least rate, if anything is traded.
    pub min_rate: f64,
    /// The fee and the degradation, per unit.
    pub(super) unit_cost: f64,
    pub(super) fixed_cost: f64,
    pub(super) start_cost: f64,
    /// Net of fuel.
    pub(super) efficiency: f64,
    /// What is left of a unit after fuel.
    pub(super) after_fuel: f64,
    pub(super) lot: Option<Lot>,
    /// Empty, or reaching to any quantity.
    pub(super) tiers: Vec<Tier>,
    pub(super) batches: Option<Batches>,
}

/// Where a trade's price comes from.
#[derive(Clone, Debug)]
pub enum Pricing {
    /// A market, through a contract.
    Market(Arc<str>, Contract),
    /// The configuration.
    Fixed(f64),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Lot {
    Quantity(f64),
    Rate(f64),
}

/// The part of a trade between two rates.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tier {
    pub from_rate: f64,
    pub to_rate: f64,
    pub fee: f64,
    pub fixed_cost: f64,
    pub efficiency: f64,
    /// The payoff gains this times the square of the quantity in the tier.
    pub curvature: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Batches {
    pub size: f64,
    pub max_count: u32,
    pub cost: f64,
    pub are_full: bool,
}

impl Trade {
    /// Every trade of an asset, sales first.
    pub(super) fn all(config: &AssetConfig) -> Result<Vec<Self>, AssetError> {
        if !(1..=MAX_VENDORS).contains(&config.vendors.len()) {
            let count = config.vendors.len();
            return Err(AssetError::new(
                "vendors",
                format_args!("there are {count} vendors; give 1 to {MAX_VENDORS}"),
            ));
        }
        let mut trades = Vec::new();
        for (name, vendor) in &config.vendors {
            let key = format!("vendors.{name}");
            check_name(&key, name)?;
            if vendor.sell.is_none() && vendor.buy.is_none() {
                return Err(AssetError::new(
                    key,
                    "it has neither `buy` nor `sell`; add one, as in sell = { max_rate = 100 }",
                ));
            }
            for (side, terms) in [(Side::Sell, &vendor.sell), (Side::Buy, &vendor.buy)] {
                let Some(terms) = terms else { continue };
                let trade = Self::new(config, (name, vendor), side, terms);
                trades.push(trade.map_err(|error| error.within(format_args!("{key}.{side}")))?);
            }
        }
        trades.sort_by_key(|trade| trade.side);
        Ok(trades)
    }

    fn new(
        asset: &AssetConfig,
        (name, vendor): (&str, &VendorConfig),
        side: Side,
        config: &SideConfig,
    ) -> Result<Self, AssetError> {
        in_order(
            ("min_rate", config.min_rate.0),
            ("max_rate", config.max_rate.0),
        )?;
        let lot = match (config.lot, config.lot_rate) {
            (Some(_), Some(_)) => return Err(clash("lot", "`lot`", "`lot_rate`")),
            (Some(lot), None) => Some(Lot::Quantity(lot.0)),
            (None, Some(rate)) => Some(Lot::Rate(rate.0)),
            (None, None) => None,
        };
        let efficiency = config.efficiency.or(if side == Side::Buy {
            asset.buy_efficiency
        } else {
            asset.sell_efficiency
        });
        let after_fuel = 1.0 / (1.0 + config.fuel.0);
        Ok(Self {
            name: format!("{side}.{name}").into(),
            side,
            vendor: name.into(),
            pricing: pricing(vendor, config)?,
            max_rate: config.max_rate.0,
            min_rate: config.min_rate.0,
            unit_cost: config.fee.0 + asset.degradation_cost.0,
            fixed_cost: config.fixed_cost.0,
            start_cost: config.start_cost.0,
            efficiency: efficiency.map_or(1.0, |efficiency| efficiency.0) * after_fuel,
            after_fuel,
            lot,
            tiers: Vec::new(),
            batches: None,
        })
    }

    /// The market that prices it, if one does.
    pub fn market(&self) -> Option<&Arc<str>> {
        match &self.pricing {
            Pricing::Market(market, _) => Some(market),
            Pricing::Fixed(_) => None,
        }
    }

    /// The market that its price moves with one for one, as it does with no floor, cap or strike.
    pub fn followed_market(&self) -> Option<&Arc<str>> {
        match &self.pricing {
            Pricing::Market(market, contract) if *contract == Contract::default() => Some(market),
            _ => None,
        }
    }

    /// 1 for a sale and −1 for a purchase: the sign of the cash.
    pub fn sign(&self) -> f64 {
        if self.side == Side::Sell { 1.0 } else { -1.0 }
    }

    /// The signed change in stock from trading `quantity` in a period of `length`.
    pub fn stock_change(&self, quantity: f64, length: f64) -> f64 {
        let change = |quantity: f64, efficiency| {
            if self.side == Side::Buy {
                quantity * efficiency
            } else {
                -quantity / efficiency
            }
        };
        if self.tiers.is_empty() {
            return change(quantity, self.efficiency);
        }
        self.tiers
            .iter()
            .map(|tier| change(tier.part(0.0, quantity, length), tier.efficiency))
            .sum()
    }

    /// The least quantity that counts as running in a period of `length`.
    pub fn least(&self, length: f64) -> f64 {
        (self.min_rate * length).max(self.lot(length))
    }

    /// What trading `quantity` costs beside its price, apart from a start.
    pub(super) fn costs(&self, quantity: f64, length: f64) -> f64 {
        if quantity == 0.0 {
            return 0.0;
        }
        let tier = |tier: &Tier| match tier.part(0.0, quantity, length) {
            0.0 => 0.0,
            part => tier.fixed_cost + tier.fee * part - tier.curvature * part * part,
        };
        let batches = self
            .batches
            .map_or(0.0, |batches| batches.cost * batches.needed(quantity));
        self.fixed_cost
            + self.unit_cost * quantity
            + self.tiers.iter().map(tier).sum::<f64>()
            + batches
    }

    /// The size of a lot in a period of `length`, or 0.
    pub(super) fn lot(&self, length: f64) -> f64 {
        match self.lot {
            Some(Lot::Quantity(quantity)) => quantity,
            Some(Lot::Rate(rate)) => rate * length,
            None => 0.0,
        }
    }
}

impl Tier {
    /// How much of the quantities from `from` to `to` lies in this tier.
    pub(super) fn part(&self, from: f64, to: f64, length: f64) -> f64 {
        let part = to.min(self.to_rate * length) - from.max(self.from_rate * length);
        if part > ROUNDING * to { part } else { 0.0 }
    }
}

impl Batches {
    /// How many it takes to carry `quantity`.
    pub(super) fn needed(&self, quantity: f64) -> f64 {
        (quantity / self.size * (1.0 - ROUNDING)).ceil()
    }
}

fn pricing(vendor: &VendorConfig, config: &SideConfig) -> Result<Pricing, AssetError> {
    let [strike, floor, cap] =
        [config.strike, config.floor, config.cap].map(|price| price.map(|price| price.0));
    if let (Some(floor), Some(cap)) = (floor, cap) {
        in_order(("floor", floor), ("cap", cap))?;
    }
    let contract = Contract { strike, floor, cap };
    match (config.price, &vendor.market) {
        (Some(_), _) if contract != Contract::default() => Err(clash(
            "price",
            "a fixed `price`",
            "`floor`, `cap` or `strike`",
        )),
        (Some(price), _) => Ok(Pricing::Fixed(price.0)),
        (None, Some(market)) => {
            check_name("", market).map(|()| Pricing::Market(market.as_str().into(), contract))
        }
        (None, None) => Err(AssetError::new(
            "",
            "it has no price; give the vendor a `market`, or this side a `price`",
        )),
    }
}
