//! A desk's terms and rules, and the [`Problem`](cahn_solver::problem::Problem) that they make.
//!
//! An [`Asset`] is a checked configuration. With a [`Situation`] (the stock, the recent trades, the
//! desk's notices and the expected prices) it gives a [`Model`]. Nothing else goes in, so a
//! decision can be replayed.
//!
//! The modules form three layers, and each uses only those before it:
//!
//! 1. `config` reads the settings.
//! 2. `schedule`, `store`, `calendar`, `trade`, `rules` and `terms` check and compile them, once.
//! 3. At each gate, `horizon` lays the calendar and the notices over the periods ahead, and `model`
//!    writes those limits and the prices as the solver's problem.

mod auctioned;
mod awards;
mod bounds;
mod calendar;
mod config;
mod conflicts;
mod earlier_plan;
mod earnings;
mod error;
mod frictions;
mod horizon;
mod lookahead;
mod model;
mod notice;
mod outline;
mod product;
mod ratchets;
mod rules;
mod schedule;
mod sessions;
mod site;
mod situation;
mod store;
mod table;
mod terms;
#[cfg(test)]
mod tests;
mod trade;
mod trading_inputs;
mod venues;

use std::sync::Arc;
use std::time::Duration;

use cahn_solver::problem::Side;
use cahn_solver::solver::Budget;
use cahn_time::{Length, Time};
use chrono::TimeDelta;

pub(crate) use self::auctioned::{Auctioned, Commodity};
pub use self::awards::{Award, ReserveMarket};
pub(crate) use self::bounds::{BySide, SIDES, opposite, sign};
use self::calendar::Calendar;
pub use self::config::{AssetConfig, MissingPrices};
pub use self::earlier_plan::EarlierPlan;
pub use self::earnings::Execution;
pub use self::error::AssetError;
use self::error::check_name;
use self::frictions::Frictions;
pub use self::horizon::{Committed, Goal, GoalKind, Horizon};
pub use self::model::{Delivery, Duty, Frame, Held, Model, Obligations, PayTerms};
pub(crate) use self::model::{SharedMeter, UniformFrame, without_residue};
pub use self::notice::{Notice, NoticeKind, TargetRelation};
pub use self::outline::{Outline, ProductOutline, SiteOutline};
pub use self::product::Product;
use self::rules::Rules;
pub use self::rules::{Literal, Pattern, Test};
pub use self::schedule::Schedule;
pub use self::sessions::AuctionSession;
pub(crate) use self::site::Meter;
pub use self::site::{Site, SiteFlows, SiteProfiles};
pub use self::situation::{Prices, Situation, Volumes};
use self::store::Store;
use self::terms::TermSpec;
pub use self::trade::{Pricing, Trade};
pub use self::trading_inputs::TradingInputs;
pub use self::venues::{Venue, Venues};
use crate::market::MarketsConfig;
use crate::units;

/// A year of five-minute periods, with room to spare.
pub const MAX_HORIZON: usize = 120_000;
const MAX_PERIODS_IN_GATE: i32 = 1_000;
const LONGEST_DEFAULT_GATE: TimeDelta = TimeDelta::minutes(1);
const LONGEST_DEFAULT_SOLVE: Duration = Duration::from_secs(5);
const SOLVE_MEMORY: usize = 256 << 20;
/// A store that takes more periods than this to fill has a capacity that stands for "no limit".
const PERIODS_OF_UNLIMITED_STORE: f64 = 1e4;

/// A store and what it may trade.
#[derive(Debug)]
pub struct Asset {
    name: Arc<str>,
    schedule: Schedule,
    horizon: usize,
    gate: TimeDelta,
    budget: Budget,
    missing_prices: MissingPrices,
    buys_and_sells_at_once: bool,
    store: Store,
    calendar: Calendar,
    site: Option<Site>,
    /// Sales first, as in a period.
    trades: Vec<Trade>,
    rules: Rules,
    terms: Vec<TermSpec>,
    frictions: Frictions,
    /// The reserves that it may sell, by name.
    products: Vec<Product>,
    /// If it trades ahead, its real vendors. Its trades are then those of their net.
    venues: Option<Venues>,
}

impl Asset {
    /// As [`Self::in_markets`], where every market is traded at each period's gate.
    pub fn new(name: &str, config: AssetConfig) -> Result<Self, AssetError> {
        Self::in_markets(name, config, &MarketsConfig::default())
    }

    /// Checks a configuration, and compiles its rules. `markets` say how each market is traded.
    pub fn in_markets(
        name: &str,
        mut config: AssetConfig,
        markets: &MarketsConfig,
    ) -> Result<Self, AssetError> {
        check_name("", name)?;
        let frictions = Frictions::of(&config);
        product::refer_to_vendors(&mut config)?;
        let venues = Venues::fold(&mut config, markets)?;
        let schedule = Schedule::new(&config)?;
        let gate = gate(config.gate, config.period)?;
        let store = Store::new(&config)?;
        let mut trades = Trade::all(&config)?;
        let asset = Self {
            name: name.into(),
            horizon: horizon_periods(config.horizon, config.period)?,
            budget: Budget::new(solve_time(config.solve_budget, gate)?, SOLVE_MEMORY),
            missing_prices: config.missing_prices,
            buys_and_sells_at_once: config.buy_and_sell_at_once,
            calendar: Calendar::new(&config, &schedule)?,
            rules: Rules::compile(&config, &mut trades)?,
            site: Site::new(&config, &trades, venues.is_some())?,
            terms: TermSpec::all(&config, &trades)?,
            products: Product::all(&config, &schedule, &trades, markets)?,
            venues,
            frictions,
            schedule,
            gate,
            store,
            trades,
        };
        conflicts::check(&asset)?;
        if let Some(fault) = units::find_conflict(&asset, |market| markets.price_unit(market)) {
            return Err(AssetError::new("vendors", fault));
        }
        Ok(asset)
    }

    /// Its name in the configuration.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The markets whose prices it needs, each once.
    pub fn markets(&self) -> Vec<&str> {
        self.market_names().into_iter().map(Arc::as_ref).collect()
    }

    /// The meter that it shares with generation or load, if it does.
    pub fn site(&self) -> Option<&Site> {
        self.site.as_ref()
    }

    /// The profiles that its site needs.
    pub fn profiles(&self) -> impl Iterator<Item = &str> {
        let site = self.site();
        let generation = site.and_then(Site::generation);
        generation.into_iter().chain(site.and_then(Site::load))
    }

    /// How long before its start a period is decided.
    pub fn gate(&self) -> TimeDelta {
        self.gate
    }

    /// Where its periods and days begin.
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// How many periods each solve looks at.
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// The most stock.
    pub fn capacity(&self) -> f64 {
        self.store.capacity
    }

    /// The least stock.
    pub fn min_stock(&self) -> f64 {
        self.store.min_stock
    }

    /// The stock while there is no saved state.
    pub fn initial_stock(&self) -> f64 {
        self.store.initial_stock
    }

    /// What it may trade, sales first.
    pub fn trades(&self) -> &[Trade] {
        &self.trades
    }

    /// The index of a vendor's trade on one side.
    pub fn trade(&self, side: Side, vendor: &str) -> Option<usize> {
        let vendor = match &self.venues {
            Some(venues) if venues.find(vendor).is_some() => &venues.net_vendor,
            _ => vendor,
        };
        self.trades
            .iter()
            .position(|trade| trade.side == side && *trade.vendor == *vendor)
    }

    /// The store's most rate on one side, for all vendors together.
    pub fn max_rate(&self, side: Side) -> f64 {
        let own_rates: f64 = self.store_trades(side).map(|trade| trade.max_rate).sum();
        own_rates.min(self.store.max_rates[side])
    }

    /// Settings that are allowed, but that are more likely to be a mistake than meant.
    pub fn warnings(&self) -> Vec<String> {
        conflicts::warnings(self)
    }

    /// The reserves that it may sell.
    pub fn products(&self) -> &[Product] {
        &self.products
    }

    pub(crate) fn product(&self, name: &str) -> Option<&Product> {
        self.products.iter().find(|product| product.name() == name)
    }

    /// What one full cycle sells.
    pub fn cycle(&self) -> f64 {
        self.store.cycle
    }

    /// As [`Self::trade`], for a message, which can only name a vendor.
    pub(crate) fn vendor_trade(&self, side: Side, vendor: &str) -> Option<usize> {
        let index = self.trade(side, vendor)?;
        self.trades[index].is_with_vendor().then_some(index)
    }

    /// The trades that move stock on one side.
    fn store_trades(&self, side: Side) -> impl Iterator<Item = &Trade> + Clone {
        trade::on_side(&self.trades, side).map(|index| &self.trades[index])
    }

    pub(crate) fn market_names(&self) -> Vec<&Arc<str>> {
        let mut names: Vec<_> = self
            .trades
            .iter()
            .filter_map(Trade::market)
            .chain(self.term_markets().flatten())
            .chain(self.products.iter().flat_map(Product::markets))
            .chain(self.venue_markets())
            .collect();
        names.sort();
        names.dedup();
        names
    }

    /// The market that decisions give a price and a bid curve for.
    pub(crate) fn first_market(&self) -> Option<&Arc<str>> {
        self.trades.iter().find_map(Trade::followed_market)
    }

    /// For each convex term, the market whose price it depends on.
    pub(crate) fn term_markets(&self) -> impl Iterator<Item = Option<&Arc<str>>> {
        self.terms.iter().map(|term| term.market.as_ref())
    }

    /// The periods that are decided and have not begun, when the next is due.
    pub(crate) fn periods_in_gate(&self) -> usize {
        (self.gate.num_seconds() / self.schedule.period().num_seconds()) as usize
    }

    /// The size of the stocks in play, which rounding is relative to.
    pub(crate) fn scale(&self) -> f64 {
        let rates = self.trades.iter().map(|trade| trade.max_rate);
        let fastest = rates.fold(self.store.inflow_rate, f64::max);
        let within_reach = PERIODS_OF_UNLIMITED_STORE * fastest * self.schedule.usual_length();
        self.store.capacity.min(self.store.min_stock + within_reach)
    }

    pub(crate) fn frictions(&self) -> Frictions {
        self.frictions
    }

    pub(crate) fn budget(&self) -> Budget {
        self.budget
    }

    /// Whether what it trades in one period can oblige or forbid a trade in a later one.
    pub(crate) fn has_rules_across_periods(&self) -> bool {
        self.lookback() > 0 && self.hard_rules().next().is_some()
    }

    pub(crate) fn buys_and_sells_at_once(&self) -> bool {
        self.buys_and_sells_at_once
    }

    pub(crate) fn missing_prices(&self) -> MissingPrices {
        self.missing_prices
    }

    pub(crate) fn contract_end(&self) -> Option<Time> {
        self.calendar.contract_end
    }

    /// The names of the rules that no plan may break. A name may come more than once.
    pub fn hard_rules(&self) -> impl Iterator<Item = &str> {
        self.patterns()
            .iter()
            .filter(|pattern| !pattern.is_structural && pattern.penalty.is_none())
            .map(|pattern| &*pattern.rule)
    }

    pub(crate) fn patterns(&self) -> &[Pattern] {
        &self.rules.patterns
    }

    /// How many past periods its rules look at.
    pub(crate) fn lookback(&self) -> usize {
        self.rules.lookback
    }

    pub(crate) fn has_daily_limit(&self) -> bool {
        !self.store.daily_limits.is_empty()
    }

    /// The side counted, or both, and the most in a local day.
    pub(crate) fn daily_limits(&self) -> impl Iterator<Item = (Option<Side>, f64)> {
        let limits = self.store.daily_limits.iter();
        limits.map(|limit| (limit.side, limit.most))
    }

    /// The share of the stock that is lost in a period of `length` rate units.
    pub(crate) fn loss(&self, length: f64) -> f64 {
        self.store.loss(length)
    }
}

fn gate(configured: Option<Length>, period: Length) -> Result<TimeDelta, AssetError> {
    let Some(gate) = configured else {
        return Ok((period.0 / 2).min(LONGEST_DEFAULT_GATE));
    };
    if gate.0 <= period.0 * MAX_PERIODS_IN_GATE {
        return Ok(gate.0);
    }
    let fault =
        format!("`gate` {gate} is over {MAX_PERIODS_IN_GATE} times `period` {period}; shorten it");
    Err(AssetError::new("gate", fault))
}

fn horizon_periods(horizon: Length, period: Length) -> Result<usize, AssetError> {
    let count = (horizon.0.as_seconds_f64() / period.0.as_seconds_f64()).ceil() as usize;
    let fault = if horizon.0 < period.0 {
        format!("`horizon` {horizon} is shorter than `period` {period}; lengthen it")
    } else if count > MAX_HORIZON {
        format!(
            "`horizon` {horizon} is {count} times `period` {period}, past the limit of \
             {MAX_HORIZON}; shorten it"
        )
    } else {
        return Ok(count);
    };
    Err(AssetError::new("horizon", fault))
}

/// How long a solve may take. It must end before the period starts, except with a gate of 0, which
/// is for replays.
fn solve_time(configured: Option<Length>, gate: TimeDelta) -> Result<Duration, AssetError> {
    let lead = gate.to_std().ok().filter(|lead| !lead.is_zero());
    let lead = lead.unwrap_or(Duration::MAX);
    let Some(budget) = configured else {
        return Ok(LONGEST_DEFAULT_SOLVE.min(lead / 2));
    };
    let time = budget.0.to_std().unwrap_or_default();
    if !time.is_zero() && time < lead {
        return Ok(time);
    }
    let gate = Length(gate);
    let fault =
        format!("`solve_budget` {budget} must lie between 0 and `gate` {gate}; change either");
    Err(AssetError::new("solve_budget", fault))
}
