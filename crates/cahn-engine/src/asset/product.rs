//! A reserve product: standing ready to sell or to buy, at one rate for a whole block.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_solver::solver::reserves::Claim;
use cahn_text::quoted;
use cahn_time::{Interval, Length, Time};
use chrono::TimeDelta;

use super::auctioned::{Auctioned, Commodity};
use super::bounds::{BySide, SIDES};
use super::config::{AssetConfig, Direction, ReserveConfig};
use super::error::{AssetError, check_count, check_name, clash};
use super::notice::NoticeKind;
use super::schedule::Schedule;
use super::situation::Volumes;
use super::trade::{Trade, on_side};
use crate::market::{Auction, Clearing, MarketsConfig, Timing};
use crate::tolerance;

/// AEMO has ten frequency services.
const MAX_PRODUCTS: usize = 12;
const MAX_STEPS: f64 = 1e6;
/// A rate is written as a whole multiple of one over this.
const RATE_RESOLUTION: f64 = 1e9;

/// A reserve that an asset may sell. Rates are per hour or per day, as the asset's are.
#[derive(Debug)]
pub struct Product {
    name: Arc<str>,
    market: Arc<str>,
    /// Without one, each block is sold at the gate of its first period.
    auction: Option<Auction>,
    /// Where its blocks begin.
    pub(crate) blocks: Schedule,
    /// The rate is a whole multiple of this.
    pub(crate) step: f64,
    pub(crate) max_steps: u32,
    /// Where activated energy is priced, if any is expected.
    pub(crate) energy_market: Option<Arc<str>>,
    /// 1 on a side that it stands ready on, and otherwise 0.
    ready: BySide<f64>,
    /// The expected share of the rate that is called on.
    activation: BySide<f64>,
    /// The stock that a unit sold or bought moves.
    stock_per_unit: BySide<f64>,
    /// In the unit of the asset's rates.
    sustain: f64,
    degradation_cost: f64,
}

impl Product {
    /// Every product of an asset, by name.
    pub(super) fn all(
        config: &AssetConfig,
        schedule: &Schedule,
        trades: &[Trade],
        markets: &MarketsConfig,
    ) -> Result<Vec<Self>, AssetError> {
        if config.reserves.is_empty() {
            return Ok(Vec::new());
        }
        check_count("reserves", "products", config.reserves.len(), MAX_PRODUCTS)?;
        check_other_settings(config, trades)?;
        let mut products = Vec::new();
        for (name, reserve) in &config.reserves {
            let product = Self::new(name, reserve, config, schedule, trades, markets);
            products.push(product.map_err(|error| error.within(format_args!("reserves.{name}")))?);
        }
        check_blocks_nest(&products)?;
        Ok(products)
    }

    fn new(
        name: &str,
        reserve: &ReserveConfig,
        config: &AssetConfig,
        schedule: &Schedule,
        trades: &[Trade],
        markets: &MarketsConfig,
    ) -> Result<Self, AssetError> {
        check_name("", name)?;
        check_name("market", &reserve.market)?;
        let ready = BySide {
            sell: f64::from(reserve.direction != Direction::Down),
            buy: f64::from(reserve.direction != Direction::Up),
        };
        let step = reserve.step.map_or(1.0, |step| step.0);
        let activation = activation(reserve, ready)?;
        let is_activated = activation.sell + activation.buy > 0.0;
        Ok(Self {
            name: name.into(),
            market: reserve.market.as_str().into(),
            auction: auction(reserve, markets)?,
            blocks: blocks(reserve.block, config, schedule)?,
            step,
            max_steps: max_steps(reserve, step, ready, config, trades)?,
            energy_market: is_activated.then(|| energy_market(reserve)).transpose()?,
            ready,
            activation,
            stock_per_unit: stock_per_unit(trades),
            sustain: reserve.sustain.0.as_seconds_f64() / config.rates_per.seconds(),
            degradation_cost: config.degradation_cost.0,
        })
    }

    /// Its name in the configuration, which its fills and orders give as their `vendor`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The market whose price it is paid, for each unit of rate and each hour or day.
    pub fn market(&self) -> &str {
        &self.market
    }

    /// The most that it may hold.
    pub fn max_rate(&self) -> f64 {
        self.rate(self.max_steps)
    }

    pub(super) fn is_ready_to(&self, side: Side) -> bool {
        self.ready[side] > 0.0
    }

    pub(crate) fn shared_name(&self) -> Arc<str> {
        Arc::clone(&self.name)
    }

    pub(crate) fn auction(&self) -> Option<&Auction> {
        self.auction.as_ref()
    }

    pub(super) fn auctioned(&self) -> Option<Auctioned<'_>> {
        Some(Auctioned {
            vendor: &self.name,
            market: &self.market,
            auction: self.auction()?,
            commodity: Commodity::Reserve(self),
        })
    }

    pub(super) fn markets(&self) -> impl Iterator<Item = &Arc<str>> {
        std::iter::once(&self.market).chain(&self.energy_market)
    }

    /// The rate of so many steps, as a person would write it: 3 steps of 0.1 are 0.3.
    pub(crate) fn rate(&self, steps: u32) -> f64 {
        (f64::from(steps) * self.step * RATE_RESOLUTION).round() / RATE_RESOLUTION
    }

    /// The block that starts at `time`, if one does.
    pub(crate) fn block_at(&self, time: Time) -> Option<Interval> {
        (self.blocks.edge_from(time) == time).then(|| self.blocks.period_from(time))
    }

    /// The stock that a unit sold or bought moves.
    pub(super) fn stock_per_unit(&self) -> BySide<f64> {
        self.stock_per_unit
    }

    /// What holding `rate` takes from the store.
    pub(crate) fn claim(&self, rate: f64) -> Claim {
        let activated = self.activated(rate);
        let mut claim = Claim::default();
        claim.fall_rate = rate * self.ready.sell * self.stock_per_unit.sell;
        claim.rise_rate = rate * self.ready.buy * self.stock_per_unit.buy;
        claim.stock = claim.fall_rate * self.sustain;
        claim.headroom = claim.rise_rate * self.sustain;
        claim.sold_rate = activated.sold;
        claim.bought_rate = activated.bought;
        claim.outflow_rate =
            activated.sold * self.stock_per_unit.sell - activated.bought * self.stock_per_unit.buy;
        claim
    }

    /// The same, as a desk would give notice of it.
    pub(crate) fn notice(&self, rate: f64) -> NoticeKind {
        let claim = self.claim(rate);
        NoticeKind::Reserve {
            stock: claim.stock,
            headroom: claim.headroom,
            sell_rate: rate * self.ready.sell,
            buy_rate: rate * self.ready.buy,
        }
    }

    /// What is expected to be called on, of `held`: a rate, or a rate times a length.
    pub(crate) fn activated(&self, held: f64) -> Volumes {
        Volumes {
            sold: held * self.activation.sell,
            bought: held * self.activation.buy,
        }
    }

    /// The wear of the activation that is expected of `held`.
    pub(crate) fn costs(&self, held: f64) -> f64 {
        self.degradation_cost * self.activated(held).on(None)
    }

    /// What `held`, a rate times a length, earns after costs.
    pub(super) fn earnings(&self, held: f64, price: f64, energy_price: f64) -> f64 {
        let activated = self.activated(held);
        held * price + (activated.sold - activated.bought) * energy_price - self.costs(held)
    }
}

/// Reserves limit a period's net change in stock. Refuses settings under which that change does
/// not tell the rates traded, and payoffs that the search for reserves cannot take.
fn check_other_settings(config: &AssetConfig, trades: &[Trade]) -> Result<(), AssetError> {
    if config.buy_and_sell_at_once {
        return Err(clash(
            "buy_and_sell_at_once",
            "`buy_and_sell_at_once`",
            "`reserves`",
        ));
    }
    let has_curvature = trades
        .iter()
        .flat_map(|trade| &trade.tiers)
        .any(|tier| tier.curvature != 0.0);
    if !config.terms.is_empty() || has_curvature {
        return Err(clash(
            "reserves",
            "`reserves`",
            "convex `terms` or a tier's `curvature`",
        ));
    }
    check_efficiencies(trades)
}

/// A claim is worked out in stock, so a unit traded must move the same stock with every vendor.
fn check_efficiencies(trades: &[Trade]) -> Result<(), AssetError> {
    let usual = stock_per_unit(trades);
    for trade in trades.iter().filter(|trade| trade.moves_stock()) {
        let tiers = trade.tiers.iter().map(|tier| tier.efficiency);
        let mut efficiencies = tiers.chain([trade.efficiency]);
        if efficiencies.any(|efficiency| per_unit(trade.side, efficiency) != usual[trade.side]) {
            let fault = format!(
                "`reserves` need one efficiency for each side, but {} has its own; \
                 give its vendors and tiers the same `efficiency` and `fuel`",
                quoted(&trade.name)
            );
            return Err(AssetError::new("reserves", fault));
        }
    }
    Ok(())
}

/// Refuses a product that has the name of a vendor, and names the market that prices activation
/// by default. It must see the vendors before they are folded into their net.
pub(super) fn refer_to_vendors(config: &mut AssetConfig) -> Result<(), AssetError> {
    let first_market = config.vendors.values().find_map(|it| it.market.clone());
    for (name, reserve) in &mut config.reserves {
        if config.vendors.contains_key(name) {
            let fault = "a vendor has this name too, so a fill could mean either; rename one";
            return Err(AssetError::new(format_args!("reserves.{name}"), fault));
        }
        if reserve.activation.market.is_none() {
            reserve.activation.market.clone_from(&first_market);
        }
    }
    Ok(())
}

/// The auction of a product's market, if it is traded in one.
fn auction(
    reserve: &ReserveConfig,
    markets: &MarketsConfig,
) -> Result<Option<Auction>, AssetError> {
    let bidding = markets.bidding(&reserve.market);
    let refused = match markets.trading(&reserve.market).timing {
        _ if bidding.model.is_some() || markets.lacks_model(&reserve.market) => "a `model`",
        _ if bidding.clearing == Clearing::Curve => "`clearing` = \"curve\"",
        Timing::Continuous(_) => "`trading` = \"continuous\"",
        Timing::Auction(auction) if auction.product.is_some() => "a `product`",
        Timing::Auction(_) if reserve.block.0 > TimeDelta::days(1) => {
            let fault = "an auction trades one day at a time; use a block of at most \"1d\"";
            return Err(AssetError::new("block", fault));
        }
        Timing::Auction(auction) => return Ok(Some(auction)),
        Timing::Gate => return Ok(None),
    };
    let fault = format!(
        "{} has {refused}, which a reserve's market cannot have; remove it",
        quoted(&reserve.market)
    );
    Err(AssetError::new("market", fault))
}

fn stock_per_unit(trades: &[Trade]) -> BySide<f64> {
    let mut stock = BySide {
        sell: 1.0,
        buy: 1.0,
    };
    for side in SIDES {
        if let Some(first) = on_side(trades, side).next() {
            stock[side] = per_unit(side, trades[first].efficiency);
        }
    }
    stock
}

fn per_unit(side: Side, efficiency: f64) -> f64 {
    match side {
        Side::Sell => efficiency.recip(),
        Side::Buy => efficiency,
    }
}

fn activation(reserve: &ReserveConfig, ready: BySide<f64>) -> Result<BySide<f64>, AssetError> {
    let shares = BySide {
        sell: reserve.activation.up.0,
        buy: reserve.activation.down.0,
    };
    for (side, direction) in [(Side::Sell, "up"), (Side::Buy, "down")] {
        if shares[side] > 0.0 && ready[side] == 0.0 {
            let fault = format!(
                "it is {}, but the product has no {direction} direction; \
                 remove it, or change `direction`",
                shares[side]
            );
            return Err(AssetError::new(
                format_args!("activation.{direction}"),
                fault,
            ));
        }
    }
    Ok(shares)
}

fn energy_market(reserve: &ReserveConfig) -> Result<Arc<str>, AssetError> {
    let Some(market) = &reserve.activation.market else {
        let fault = "no vendor has a market to price it in; name one as `activation.market`";
        return Err(AssetError::new("activation", fault));
    };
    check_name("activation.market", market)?;
    Ok(market.as_str().into())
}

/// A block is whole periods, and a day is whole blocks or a block whole days.
fn blocks(
    block: Length,
    config: &AssetConfig,
    schedule: &Schedule,
) -> Result<Schedule, AssetError> {
    let period = config.period;
    let fault = match schedule.in_blocks_of(block) {
        Some(_) if block.0 > config.horizon.0 => {
            format!(
                "`block` {block} is longer than `horizon` {}, so none could be planned; \
                 lengthen the horizon",
                config.horizon
            )
        }
        Some(blocks) => return Ok(blocks),
        None => format!(
            "{block} is no block for periods of {period}; use whole periods that divide a day, \
             as in \"4h\", or up to 31 whole days"
        ),
    };
    Err(AssetError::new("block", fault))
}

/// The steps that fit within the product's own limit and the store's rates.
fn max_steps(
    reserve: &ReserveConfig,
    step: f64,
    ready: BySide<f64>,
    config: &AssetConfig,
    trades: &[Trade],
) -> Result<u32, AssetError> {
    let mut most = reserve.max_rate.map_or(f64::INFINITY, |rate| rate.0);
    for side in SIDES.into_iter().filter(|&side| ready[side] > 0.0) {
        let rate: f64 = on_side(trades, side)
            .map(|trade| trades[trade].max_rate)
            .sum();
        if rate == 0.0 {
            let fault =
                format!("the asset cannot {side}; give a vendor a `{side}` table, or change it");
            return Err(AssetError::new("direction", fault));
        }
        most = most.min(rate).min(config.max_rates()[side]);
    }
    let steps = (most / step * (1.0 + tolerance::QUANTITY)).floor();
    let fault = if steps > MAX_STEPS {
        format!(
            "{step} makes {steps} steps up to a rate of {most}, past the limit of {MAX_STEPS}; \
             raise it"
        )
    } else if steps == 0.0 && most > 0.0 {
        format!(
            "a step of {step} is above the most rate, {most}, so nothing could be sold; lower \
             `step`"
        )
    } else {
        return Ok(steps as u32);
    };
    Err(AssetError::new("step", fault))
}

/// The solver chooses a short block within a long one, so no two may straddle each other.
fn check_blocks_nest(products: &[Product]) -> Result<(), AssetError> {
    for short in products {
        let length = short.blocks.period();
        let straddled = products.iter().find(|long| {
            long.blocks.period() > length
                && long.blocks.period().num_seconds() % length.num_seconds() != 0
        });
        if let Some(long) = straddled {
            let fault = format!(
                "{} does not divide the {} blocks of {}; let each product's block divide the \
                 longer ones",
                Length(length),
                Length(long.blocks.period()),
                quoted(&long.name)
            );
            return Err(AssetError::new(
                format_args!("reserves.{}.block", short.name),
                fault,
            ));
        }
    }
    Ok(())
}
