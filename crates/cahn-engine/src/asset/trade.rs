//! One vendor on one side: its price, its limits and its costs.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_text::{nearest, quoted};

use super::bounds;
use super::config::{AssetConfig, SideConfig, StoreFlowConfig, VendorConfig};
use super::error::{AssetError, check_count, check_name, clash, in_order};
use crate::market::Contract;
use crate::tolerance;

const MAX_VENDORS: usize = 50;
/// What stands in place of a vendor in the names of a store's own trades behind a meter.
const STORE: &str = "store";

/// Something that an asset may trade. Rates are per hour or per day, as the asset's are.
#[derive(Clone, Debug)]
pub struct Trade {
    /// As rules name it: `sell.spot`.
    pub name: Arc<str>,
    /// Whether the store buys or sells.
    pub side: Side,
    /// The counterparty.
    pub vendor: Arc<str>,
    pub(super) role: Role,
    /// Where its price comes from.
    pub pricing: Pricing,
    /// The most rate.
    pub max_rate: f64,
    /// The least rate, if anything is traded.
    pub min_rate: f64,
    /// The fee and the degradation, per unit.
    pub(crate) unit_cost: f64,
    /// Paid in each period in which it runs.
    pub(super) fixed_cost: f64,
    /// Paid in each period in which it runs and did not in the one before.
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

/// Which end of the way between the store and a vendor a trade stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// Both: with no site, what the vendor trades is what the store moves.
    Direct,
    /// The store's own flow, behind a site's meter.
    Store,
    /// What a vendor trades at a site's meter.
    Meter,
}

/// Where a trade's price comes from.
#[derive(Clone, Debug, PartialEq)]
pub enum Pricing {
    /// A market, through a contract.
    Market(Arc<str>, Contract),
    /// The configuration.
    Fixed(f64),
}

/// What a trade must be a whole multiple of.
#[derive(Clone, Copy, Debug)]
pub(super) enum Lot {
    /// The same quantity in a period of any length.
    Quantity(f64),
    /// A rate, so that a longer period has larger lots.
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

/// Loads of one size, such as cargoes, each of which costs the same whether or not it is full.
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
        check_count("vendors", "vendors", config.vendors.len(), MAX_VENDORS)?;
        let mut trades = Vec::new();
        for (name, vendor) in &config.vendors {
            let key = format!("vendors.{name}");
            check_name(&key, name)?;
            if vendor.sell.is_none() && vendor.buy.is_none() {
                let fault =
                    "it has neither `buy` nor `sell`; add one, as in sell = { max_rate = 100 }";
                return Err(AssetError::new(key, fault));
            }
            for (side, terms) in [(Side::Sell, &vendor.sell), (Side::Buy, &vendor.buy)] {
                let Some(terms) = terms else { continue };
                let trade = Self::new(config, name, vendor, side, terms)
                    .map_err(|error| error.within(format_args!("{key}.{side}")))?;
                trades.push(trade);
            }
        }
        if let Some(site) = &config.site {
            if config.vendors.contains_key(STORE) {
                let fault = "at a `site`, that is the name of the store's own flow; use another";
                return Err(AssetError::new(format_args!("vendors.{STORE}"), fault));
            }
            trades.push(Self::of_store(config, Side::Sell, &site.store.sell));
            trades.push(Self::of_store(config, Side::Buy, &site.store.buy));
        }
        trades.sort_by_key(|trade| trade.side);
        Ok(trades)
    }

    fn new(
        asset: &AssetConfig,
        name: &str,
        vendor: &VendorConfig,
        side: Side,
        config: &SideConfig,
    ) -> Result<Self, AssetError> {
        in_order(
            ("min_rate", config.min_rate.0),
            ("max_rate", config.max_rate.0),
        )?;
        let role = match asset.site {
            Some(_) => Role::Meter,
            None => Role::Direct,
        };
        if role == Role::Meter {
            check_fits_a_meter(config)?;
        }
        let degradation = match role {
            Role::Meter => 0.0,
            _ => asset.degradation_cost.0,
        };
        let lot = match (config.lot, config.lot_rate) {
            (Some(_), Some(_)) => return Err(clash("lot", "`lot`", "`lot_rate`")),
            (Some(lot), None) => Some(Lot::Quantity(lot.0)),
            (None, Some(rate)) => Some(Lot::Rate(rate.0)),
            (None, None) => None,
        };
        let efficiency = match config.efficiency {
            Some(own) => own.0,
            None => asset.efficiencies()[side],
        };
        let after_fuel = 1.0 / (1.0 + config.fuel.0);
        Ok(Self {
            name: format!("{side}.{name}").into(),
            side,
            vendor: name.into(),
            role,
            pricing: pricing(vendor, config)?,
            max_rate: config.max_rate.0,
            min_rate: config.min_rate.0,
            unit_cost: config.fee.0 + degradation,
            fixed_cost: config.fixed_cost.0,
            start_cost: config.start_cost.0,
            efficiency: efficiency * after_fuel,
            after_fuel,
            lot,
            tiers: Vec::new(),
            batches: None,
        })
    }

    /// The store's own flow on one side, behind a meter.
    fn of_store(asset: &AssetConfig, side: Side, config: &StoreFlowConfig) -> Self {
        let efficiency = asset.efficiencies()[side];
        let mut max_rate = asset.max_rates()[side];
        if max_rate.is_infinite() {
            // The solver needs a limit. Twice what fills the store in a period is as good as none.
            max_rate = (2.0 * asset.rate_that_fills_store() + asset.demand_rate.0) / efficiency;
        }
        Self {
            name: format!("{side}.{STORE}").into(),
            side,
            vendor: STORE.into(),
            role: Role::Store,
            // It has no cash of its own. The meter gives its offers their prices.
            pricing: Pricing::Fixed(0.0),
            max_rate,
            min_rate: config.min_rate.0,
            unit_cost: asset.degradation_cost.0,
            fixed_cost: config.fixed_cost.0,
            start_cost: config.start_cost.0,
            efficiency,
            after_fuel: 1.0,
            lot: config.lot_rate.map(|rate| Lot::Rate(rate.0)),
            tiers: Vec::new(),
            batches: None,
        }
    }

    /// Whether it flows through the store. At a site, a vendor's trade does not.
    pub fn moves_stock(&self) -> bool {
        self.role != Role::Meter
    }

    /// Whether a vendor is its counterparty. At a site, the store's own flow has none.
    pub fn is_with_vendor(&self) -> bool {
        self.role != Role::Store
    }

    /// The key of the table that configures it.
    pub(super) fn key(&self) -> String {
        match self.role {
            Role::Store => format!("site.{STORE}.{}", self.side),
            _ => format!("vendors.{}.{}", self.vendor, self.side),
        }
    }

    /// The market that prices it, if one does.
    pub fn market(&self) -> Option<&Arc<str>> {
        match &self.pricing {
            Pricing::Market(market, _) => Some(market),
            Pricing::Fixed(_) => None,
        }
    }

    /// The market that its price follows one for one, as it does with no floor, cap or strike.
    pub fn followed_market(&self) -> Option<&Arc<str>> {
        match &self.pricing {
            Pricing::Market(market, contract) if *contract == Contract::default() => Some(market),
            _ => None,
        }
    }

    /// 1 for a sale and −1 for a purchase: the sign of the cash.
    pub fn sign(&self) -> f64 {
        bounds::sign(self.side)
    }

    /// The signed change in stock from trading `quantity` in a period of `length`.
    pub fn stock_change(&self, quantity: f64, length: f64) -> f64 {
        if !self.moves_stock() {
            return 0.0;
        }
        if self.tiers.is_empty() {
            return self.stock_change_at(quantity, self.efficiency);
        }
        self.tiers
            .iter()
            .map(|tier| self.stock_change_at(tier.part(0.0, quantity, length), tier.efficiency))
            .sum()
    }

    fn stock_change_at(&self, quantity: f64, efficiency: f64) -> f64 {
        match self.side {
            Side::Sell => -quantity / efficiency,
            Side::Buy => quantity * efficiency,
        }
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
        let tiers = self.tiers.iter();
        let tier_costs: f64 = tiers.map(|tier| tier.costs(quantity, length)).sum();
        let batch_costs = self
            .batches
            .map_or(0.0, |batches| batches.cost * batches.needed(quantity));
        self.fixed_cost + self.unit_cost * quantity + tier_costs + batch_costs
    }

    /// The size of a lot in a period of `length`, or 0.
    pub(crate) fn lot(&self, length: f64) -> f64 {
        match self.lot {
            Some(Lot::Quantity(quantity)) => quantity,
            Some(Lot::Rate(rate)) => rate * length,
            None => 0.0,
        }
    }
}

impl Pricing {
    /// Whether it is a market's price, with no floor, cap or strike.
    pub(crate) fn follows_its_market(&self) -> bool {
        matches!(self, Self::Market(_, contract) if *contract == Contract::default())
    }
}

impl Tier {
    /// How much of the quantities from `from` to `to` lies in this tier.
    pub(super) fn part(&self, from: f64, to: f64, length: f64) -> f64 {
        let part = to.min(self.to_rate * length) - from.max(self.from_rate * length);
        if part > tolerance::QUANTITY * to {
            part
        } else {
            0.0
        }
    }

    /// What this tier adds to the costs of a trade of `quantity`.
    fn costs(&self, quantity: f64, length: f64) -> f64 {
        let part = self.part(0.0, quantity, length);
        if part == 0.0 {
            return 0.0;
        }
        self.fixed_cost + self.fee * part - self.curvature * part * part
    }
}

impl Batches {
    /// How many it takes to carry `quantity`.
    pub(super) fn needed(&self, quantity: f64) -> f64 {
        (quantity / self.size * (1.0 - tolerance::QUANTITY)).ceil()
    }
}

/// The index of the trade called `name`, as in `sell.spot`, for a rule or a term to speak of.
pub(super) fn find_trade(trades: &[Trade], name: &str) -> Result<usize, AssetError> {
    if let Some(index) = trades.iter().position(|trade| *trade.name == *name) {
        if trades[index].moves_stock() {
            return Ok(index);
        }
        return Err(AssetError::of_table(format!(
            "at a `site`, rules and terms are about the store's own flow, and {} is the meter's; \
             write `{}.{STORE}`",
            quoted(name),
            trades[index].side
        )));
    }
    let names = trades.iter().filter(|trade| trade.moves_stock());
    let names = names.map(|trade| &*trade.name);
    let first = names.clone().next();
    let example = nearest(name, names).or(first).unwrap_or_default();
    Err(AssetError::of_table(format!(
        "{} is not one of the asset's trades; did you mean {}?",
        quoted(name),
        quoted(example)
    )))
}

/// The indices of the trades that move stock on one side.
pub(super) fn on_side(trades: &[Trade], side: Side) -> impl Iterator<Item = usize> + Clone {
    (0..trades.len())
        .filter(move |&index| trades[index].side == side && trades[index].moves_stock())
}

/// Refuses what a vendor cannot have at a meter, whose flow the plant moves by any amount.
fn check_fits_a_meter(config: &SideConfig) -> Result<(), AssetError> {
    let for_store = "for the store's own flow, set it in `site.store`";
    let for_losses = "set the asset's `buy_efficiency` and `sell_efficiency`";
    let settings = [
        ("min_rate", config.min_rate.0 > 0.0, for_store),
        ("fixed_cost", config.fixed_cost.0 > 0.0, for_store),
        ("start_cost", config.start_cost.0 > 0.0, for_store),
        ("lot_rate", config.lot_rate.is_some(), for_store),
        (
            "lot",
            config.lot.is_some(),
            "for the store's own flow, set `lot_rate` in `site.store`",
        ),
        ("efficiency", config.efficiency.is_some(), for_losses),
        ("fuel", config.fuel.0 > 0.0, for_losses),
    ];
    match settings.into_iter().find(|&(_, is_set, _)| is_set) {
        Some((key, _, remedy)) => {
            let fault = format!("a vendor's `{key}` cannot go with a `site`; {remedy}");
            Err(AssetError::new(key, fault))
        }
        None => Ok(()),
    }
}

fn pricing(vendor: &VendorConfig, config: &SideConfig) -> Result<Pricing, AssetError> {
    let contract = Contract {
        strike: config.strike.map(|price| price.0),
        floor: config.floor.map(|price| price.0),
        cap: config.cap.map(|price| price.0),
    };
    if let Some((floor, cap)) = contract.floor.zip(contract.cap) {
        in_order(("floor", floor), ("cap", cap))?;
    }
    if let Some(price) = config.price {
        if contract != Contract::default() {
            let options = "`floor`, `cap` or `strike`";
            return Err(clash("price", "a fixed `price`", options));
        }
        return Ok(Pricing::Fixed(price.0));
    }
    let Some(market) = &vendor.market else {
        let fault = "it has no price; give the vendor a `market`, or this side a `price`";
        return Err(AssetError::of_table(fault));
    };
    check_name("", market)?;
    Ok(Pricing::Market(market.as_str().into(), contract))
}
