//! The vendors of an asset that trades ahead.
//!
//! Such an asset may buy and sell one period many times over, and only the net flows through the
//! store. So its vendors are folded into one *net vendor*, which bears every physical limit, loss
//! and rule. The real ones are kept as *venues*: places to trade, with a price and a fee.

mod net;

use std::collections::BTreeMap;
use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::Length;
use chrono::{NaiveTime, TimeDelta};

use self::net::{net_side, shared_rates, terms_of};
use super::Asset;
use super::bounds::{BySide, SIDES, sign};
use super::config::{AssetConfig, VendorConfig};
use super::error::{AssetError, clash};
use super::situation::Situation;
use super::trade::{Pricing, Trade};
use crate::market::{Auction, MarketsConfig, Quote, Timing, Trading};

/// The net vendor's name, unless there is only one vendor to take it from.
const NET_VENDOR: &str = "net";
const TRADING_AHEAD: &str = "a market that is traded ahead or re-traded";

/// Where an asset that trades ahead can do so.
#[derive(Debug)]
pub struct Venues {
    /// The vendor that the asset's trades are with.
    pub net_vendor: Arc<str>,
    /// In the order in which they trade a period: auctions, books, and then gates.
    pub list: Vec<Venue>,
}

/// One vendor of an asset that trades ahead.
#[derive(Debug)]
pub struct Venue {
    /// Its name in the configuration.
    pub vendor: Arc<str>,
    /// The market that prices it, if one does.
    pub market: Option<Arc<str>>,
    /// How it is traded.
    pub trading: Trading,
    /// The sides that it has.
    pub(crate) sides: BySide<Option<VenueSide>>,
}

/// The terms of buying from a venue, or of selling to it.
#[derive(Clone, Debug)]
pub struct VenueSide {
    /// Where its price comes from.
    pub pricing: Pricing,
    /// Paid on every unit traded.
    pub fee: f64,
    /// The most rate of the net position held with this venue. It is infinite if the store's
    /// own rate is no higher.
    pub max_net_rate: f64,
}

/// When a venue trades a period, from the first to the last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    /// It closes this long after the day of delivery begins, which is mostly a negative time.
    Auction(TimeDelta),
    Book,
    Gate,
}

impl Asset {
    /// Whether it holds positions that it may trade again.
    pub fn trades_ahead(&self) -> bool {
        self.venues.is_some()
    }

    /// Whether it trades in an auction or on an order book, and so has orders to publish.
    pub fn sends_orders(&self) -> bool {
        self.all_venues().any(|venue| !venue.trading.is_at_gate())
            || self.auctioned().next().is_some()
    }

    /// The markets whose order books it trades on, as they change.
    pub fn continuous_markets(&self) -> impl Iterator<Item = &str> {
        self.all_venues()
            .filter(|venue| matches!(venue.trading.timing, Timing::Continuous(_)))
            .map(|venue| &**venue.label())
    }

    /// When each of its vendors is traded with, in words and in order, if it trades ahead.
    pub fn timetable(&self) -> Vec<String> {
        self.all_venues().map(Venue::describe).collect()
    }

    /// Its real vendors, if it trades ahead.
    pub(crate) fn venues(&self) -> Option<&Venues> {
        self.venues.as_ref()
    }

    pub(crate) fn all_venues(&self) -> impl Iterator<Item = &Venue> {
        self.venues.iter().flat_map(|venues| &venues.list)
    }

    /// The auctions in which it trades energy.
    pub(crate) fn auctions(&self) -> impl Iterator<Item = &Auction> {
        self.all_venues().filter_map(Venue::auction)
    }

    /// Whether a gate can trade in `market`, so that its prices must be there.
    pub(crate) fn trades_at_gate_in(&self, market: &str) -> bool {
        let mut venues = self.all_venues();
        !venues.any(|it| **it.label() == *market && !it.trading.is_at_gate())
            && self.auctioned().all(|it| **it.market != *market)
    }

    /// The markets of the venues that are traded at the gate.
    pub(crate) fn gate_markets(&self) -> impl Iterator<Item = &Arc<str>> {
        self.gate_venues().flat_map(|venue| &venue.market)
    }

    pub(crate) fn gate_venues(&self) -> impl Iterator<Item = &Venue> {
        self.all_venues().filter(|it| it.trading.is_at_gate())
    }

    /// The index of the trade that stands for the net of all venues on one side.
    pub(crate) fn net_trade(&self, side: Side) -> Option<usize> {
        self.trade(side, &self.venues.as_ref()?.net_vendor)
    }

    /// The change in stock from what the store gives out, or takes in if that is negative, in a
    /// period of `length`.
    pub(crate) fn stock_change_of(&self, outflow: f64, length: f64) -> f64 {
        let side = if outflow < 0.0 { Side::Buy } else { Side::Sell };
        let trade = self.store_trades(side).next();
        trade.map_or(0.0, |trade| trade.stock_change(outflow.abs(), length))
    }

    /// Prices the net of `situation` as if each period were traded once, in the first market that
    /// has a price for it. It does nothing for an asset that does not trade ahead.
    pub fn price_net_in_first_market(&self, situation: &mut Situation) {
        let Some(inputs) = &situation.trading else {
            return;
        };
        for side in SIDES {
            let Some(trade) = self.net_trade(side) else {
                continue;
            };
            for (period, quote) in situation.prices[trade].quotes.iter_mut().enumerate() {
                let price = self.all_venues().enumerate().find_map(|(index, venue)| {
                    let best = inputs.quote(index, side, period).best()?;
                    Some(best - sign(side) * venue.fee(side))
                });
                *quote = price.map_or(Quote::Missing, Quote::Price);
            }
        }
        if let Some(site) = self.site() {
            site.withhold_unknown(&self.trades, situation);
        }
    }

    /// Whether every unit of flow on a side earns alike, whatever the period and the other units.
    pub(crate) fn pays_by_the_unit(&self) -> bool {
        let is_linear = self.trades.iter().all(|trade| {
            let has_lump_costs = trade.fixed_cost > 0.0 || trade.start_cost > 0.0;
            !has_lump_costs && trade.tiers.is_empty() && trade.batches.is_none()
        });
        is_linear && self.trades.len() == SIDES.len() && self.store.discount_rate == 0.0
    }

    pub(super) fn venue_markets(&self) -> impl Iterator<Item = &Arc<str>> {
        self.all_venues().flat_map(|venue| &venue.market)
    }
}

impl Venues {
    /// If any vendor's market is traded ahead, folds the vendors of `config` into one.
    pub(super) fn fold(
        config: &mut AssetConfig,
        markets: &MarketsConfig,
    ) -> Result<Option<Self>, AssetError> {
        let mut names = config.vendors.values().flat_map(|vendor| &vendor.market);
        if !names.any(|name| markets.trading(name).is_ahead()) {
            return Ok(None);
        }
        if config.buy_and_sell_at_once {
            let key = "buy_and_sell_at_once";
            return Err(clash(key, "`buy_and_sell_at_once`", TRADING_AHEAD));
        }
        let trades = Trade::all(config)?;
        let net = VendorConfig {
            market: None,
            sell: net_side(config, Side::Sell)?,
            buy: net_side(config, Side::Buy)?,
        };
        let mut list = Vec::new();
        for (name, vendor) in &config.vendors {
            let venue = Venue::new(name, vendor, config, &net, &trades, markets);
            venue
                .check(config)
                .map_err(|it| it.within(format_args!("vendors.{name}")))?;
            list.push(venue);
        }
        list.sort_by_key(Venue::turn);
        let net_vendor = match &list[..] {
            [only] => Arc::clone(&only.vendor),
            _ => NET_VENDOR.into(),
        };
        let venues = Self { net_vendor, list };
        venues.check_curves_can_be_repaired()?;
        venues.rename_in_rules(&mut config.rules);
        venues.rename_in_terms(&mut config.terms)?;
        config.vendors = BTreeMap::from([(venues.net_vendor.to_string(), net)]);
        Ok(Some(venues))
    }

    /// The index of the venue with this name.
    pub fn find(&self, vendor: &str) -> Option<usize> {
        self.list.iter().position(|venue| *venue.vendor == *vendor)
    }

    /// Each product's curve clears by itself, so together they may not be deliverable.
    fn check_curves_can_be_repaired(&self) -> Result<(), AssetError> {
        for (index, venue) in self.list.iter().enumerate() {
            let mut later = self.list[index + 1..].iter();
            if venue.bids_curves() && !later.any(|it| it.trading.retrades && !it.bids_curves()) {
                let fault = "an auction's curves may clear at more than the store can deliver; \
                             add a vendor in a later market that re-trades, or bid quantities";
                return Err(AssetError::new(format!("vendors.{}", venue.vendor), fault));
            }
        }
        Ok(())
    }
}

impl Venue {
    fn new(
        name: &str,
        vendor: &VendorConfig,
        asset: &AssetConfig,
        net: &VendorConfig,
        trades: &[Trade],
        markets: &MarketsConfig,
    ) -> Self {
        let mut sides = BySide::<Option<VenueSide>>::default();
        for trade in trades.iter().filter(|trade| *trade.vendor == *name) {
            let side = trade.side;
            let net_rate = terms_of(net, side).map_or(0.0, |net| net.max_rate.0);
            let is_narrower = trade.max_rate < net_rate.min(shared_rates(asset)[side]);
            sides[side] = Some(VenueSide {
                pricing: trade.pricing.clone(),
                fee: terms_of(vendor, side).map_or(0.0, |terms| terms.fee.0),
                max_net_rate: if is_narrower {
                    trade.max_rate
                } else {
                    f64::INFINITY
                },
            });
        }
        let market = vendor.market.as_deref();
        Self {
            vendor: name.into(),
            market: market.map(Arc::from),
            trading: market.map(|it| markets.trading(it)).unwrap_or_default(),
            sides,
        }
    }

    /// The name that its profit is shown under.
    pub fn label(&self) -> &Arc<str> {
        self.market.as_ref().unwrap_or(&self.vendor)
    }

    /// The fee on one side.
    pub fn fee(&self, side: Side) -> f64 {
        self.sides[side].as_ref().map_or(0.0, |terms| terms.fee)
    }

    /// Its auction, if that is how it is traded.
    pub fn auction(&self) -> Option<&Auction> {
        match &self.trading.timing {
            Timing::Auction(auction) => Some(auction),
            _ => None,
        }
    }

    fn describe(&self) -> String {
        let when = match &self.trading.timing {
            Timing::Auction(auction) => {
                let day = match auction.days_before {
                    0 => "on the same day".into(),
                    1 => "on the day before".into(),
                    days => format!("{days} days before"),
                };
                let time = auction.closes_at.format("%H:%M");
                format!("in an auction that closes at {time} {day}")
            }
            Timing::Continuous(book) if book.closes.is_zero() => "on its books".into(),
            Timing::Continuous(book) => {
                format!("on its books, until {} before", Length(book.closes))
            }
            Timing::Gate => "at each gate".into(),
        };
        let market = self.market.as_deref().unwrap_or("a fixed price");
        let back = if self.trading.retrades {
            "may"
        } else {
            "may not"
        };
        format!(
            "{}: at {market}, {when}; positions {back} be traded back",
            self.vendor
        )
    }

    fn bids_curves(&self) -> bool {
        self.auction().is_some_and(|it| it.curves.is_some())
    }

    fn turn(&self) -> Turn {
        match &self.trading.timing {
            Timing::Auction(auction) => {
                let time_of_day = auction.closes_at - NaiveTime::MIN;
                Turn::Auction(time_of_day - TimeDelta::days(auction.days_before.into()))
            }
            Timing::Continuous(_) => Turn::Book,
            Timing::Gate => Turn::Gate,
        }
    }

    /// Refuses terms that an auction or a book cannot have.
    fn check(&self, asset: &AssetConfig) -> Result<(), AssetError> {
        if self.trading.is_at_gate() {
            return Ok(());
        }
        for side in SIDES {
            let pricing = self.sides[side].as_ref().map(|terms| &terms.pricing);
            if pricing.is_some_and(|pricing| !pricing.follows_its_market()) {
                let options = "`price`, `floor`, `cap` or `strike`";
                return Err(clash(
                    &side.to_string(),
                    options,
                    "an auction or an order book",
                ));
            }
        }
        if let Some(auction) = self.auction()
            && let Some(product) = auction.product
            && product.num_milliseconds() % asset.period.0.num_milliseconds().max(1) != 0
        {
            let fault = format!(
                "its market's `product` is no whole number of periods of {}; change either",
                asset.period
            );
            return Err(AssetError::new("market", fault));
        }
        Ok(())
    }
}
