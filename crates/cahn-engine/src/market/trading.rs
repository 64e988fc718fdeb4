//! When and how a market is traded: at each gate, in a daily auction, or continuously.

use cahn_text::quoted;
use cahn_time::{Length, Zone};
use chrono::{NaiveTime, TimeDelta};
use serde::Deserialize;

use super::config::Settings;

const DEFAULT_BIDS_BEFORE: TimeDelta = TimeDelta::minutes(10);
/// Long enough for a day-ahead auction's fallback procedures.
const DEFAULT_AUCTION_TIMEOUT: TimeDelta = TimeDelta::hours(6);
const DEFAULT_CONTINUOUS_TIMEOUT: TimeDelta = TimeDelta::minutes(5);
const DEFAULT_TICK: f64 = 0.01;
const DEFAULT_MAX_SHORTFALL: f64 = 0.25;
/// The limit of an order to be filled at any price, in a market with no price band.
const ANY_PRICE: f64 = 100_000.0;
const MAX_DAYS_BEFORE: u8 = 7;
const LONGEST_LENGTH: TimeDelta = TimeDelta::days(1);
const LARGEST_AMOUNT: f64 = 1e12;

/// The value of a market's `trading` key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum TradingKind {
    #[default]
    Gate,
    Auction,
    Continuous,
}

/// How a market is traded.
#[derive(Clone, Debug, Default)]
pub struct Trading {
    /// When.
    pub timing: Timing,
    /// Whether a position may be bought or sold back here.
    pub retrades: bool,
}

/// When a market is traded.
#[derive(Clone, Debug, Default)]
pub enum Timing {
    /// The next period only, at its gate.
    #[default]
    Gate,
    /// All of a local day's periods, once.
    Auction(Auction),
    /// Any period that is still open, whenever the book makes it pay.
    Continuous(Continuous),
}

/// The timetable and the limits of a daily auction.
#[derive(Clone, Debug)]
pub struct Auction {
    /// The time of day at which it closes.
    pub closes_at: NaiveTime,
    /// The zone of its days. Without one, they are the asset's.
    pub zone: Option<Zone>,
    /// From the day on which it closes to the day that it is for.
    pub days_before: u8,
    /// It leaves out periods that start less than this after its close.
    pub closes: TimeDelta,
    /// Orders go out this long before it closes.
    pub bids_before: TimeDelta,
    /// An order with no result this long after the close counts as not filled.
    pub order_timeout: TimeDelta,
    /// How long each traded product lasts. Without it, as long as the market's prices do.
    pub product: Option<TimeDelta>,
    /// The limit of a sale at any price.
    pub lowest_price: f64,
    /// The limit of a purchase at any price.
    pub highest_price: f64,
    /// Limit prices are multiples of this, if the market says so.
    pub tick: Option<f64>,
    /// Given if its orders depend on the price.
    pub curves: Option<CurveLimits>,
}

/// What an auction's price-dependent orders must keep to.
#[derive(Clone, Copy, Debug)]
pub struct CurveLimits {
    /// Limit prices are multiples of this.
    pub tick: f64,
    /// The most orders for one product.
    pub max_steps: usize,
    /// How far, as a share of the capacity, any scenario's result may take the stock out of bounds.
    pub max_shortfall: f64,
}

/// The limits of trading on an order book.
#[derive(Clone, Debug)]
pub struct Continuous {
    /// A period closes this long before it starts.
    pub closes: TimeDelta,
    /// A set of orders must gain more than this.
    pub min_gain: f64,
    /// Each unit traded must gain this too, beyond its fee.
    pub risk_spread: f64,
    /// The most quantity ordered in one product at a time.
    pub max_order_size: f64,
    /// The most orders in any 60 seconds.
    pub max_orders_per_minute: usize,
    /// An order that is not filled within this time is withdrawn.
    pub order_timeout: TimeDelta,
}

impl Trading {
    /// Whether the market is anything but a plain one, traded at each gate with no way back.
    pub fn is_ahead(&self) -> bool {
        self.retrades || !self.is_at_gate()
    }

    /// Whether each period is traded at its own gate.
    pub fn is_at_gate(&self) -> bool {
        matches!(self.timing, Timing::Gate)
    }

    pub(super) fn new(settings: &Settings) -> Result<Self, String> {
        check_keys_apply(settings)?;
        let timing = match settings.trading {
            TradingKind::Gate => Timing::Gate,
            TradingKind::Auction => Timing::Auction(Auction::new(settings)?),
            TradingKind::Continuous => Timing::Continuous(Continuous::new(settings)?),
        };
        let is_later_stage = settings.trading != TradingKind::Gate;
        let retrades = settings.retrade.unwrap_or(is_later_stage);
        Ok(Self { timing, retrades })
    }
}

impl Auction {
    fn new(settings: &Settings) -> Result<Self, String> {
        let Some(closes_at) = &settings.closes_at else {
            return Err("an auction needs `closes_at`, as in \"12:00\"; add it".into());
        };
        let days_before = settings.days_before.unwrap_or(1);
        if days_before > MAX_DAYS_BEFORE {
            return Err(format!(
                "`days_before` {days_before} is out of range; use 0 to {MAX_DAYS_BEFORE}"
            ));
        }
        let zone = settings.timezone.as_deref().map(Zone::named).transpose();
        let band = settings.price_band();
        Ok(Self {
            closes_at: time_of_day(closes_at)?,
            zone: zone.map_err(|error| format!("`timezone`: {error}"))?,
            days_before,
            closes: lead("closes", settings.closes)?,
            bids_before: length("bids_before", settings.bids_before)?
                .unwrap_or(DEFAULT_BIDS_BEFORE),
            order_timeout: length("order_timeout", settings.order_timeout)?
                .unwrap_or(DEFAULT_AUCTION_TIMEOUT),
            product: length("product", settings.product)?,
            lowest_price: finite_or(*band.start(), -ANY_PRICE),
            highest_price: finite_or(*band.end(), ANY_PRICE),
            tick: positive("tick", settings.tick)?,
            curves: CurveLimits::new(settings)?,
        })
    }
}

impl CurveLimits {
    fn new(settings: &Settings) -> Result<Option<Self>, String> {
        let tick = positive("tick", settings.tick)?.unwrap_or(DEFAULT_TICK);
        let max_shortfall = amount("max_shortfall", settings.max_shortfall)?;
        Ok(settings.curve_steps().map(|max_steps| Self {
            tick,
            max_steps,
            max_shortfall: max_shortfall.unwrap_or(DEFAULT_MAX_SHORTFALL),
        }))
    }
}

impl Continuous {
    fn new(settings: &Settings) -> Result<Self, String> {
        if let Some(count @ ..2) = settings.max_orders_per_minute {
            return Err(format!(
                "`max_orders_per_minute` {count} allows no pair of orders; use 2 or more"
            ));
        }
        Ok(Self {
            closes: lead("closes", settings.closes)?,
            min_gain: amount("min_gain", settings.min_gain)?.unwrap_or(0.0),
            risk_spread: amount("risk_spread", settings.risk_spread)?.unwrap_or(0.0),
            max_order_size: positive("max_order_size", settings.max_order_size)?
                .unwrap_or(f64::INFINITY),
            max_orders_per_minute: settings.max_orders_per_minute.unwrap_or(usize::MAX),
            order_timeout: length("order_timeout", settings.order_timeout)?
                .unwrap_or(DEFAULT_CONTINUOUS_TIMEOUT),
        })
    }
}

/// A key of another kind of trading would do nothing in silence.
fn check_keys_apply(settings: &Settings) -> Result<(), String> {
    let of_auctions = [
        ("closes_at", settings.closes_at.is_some()),
        ("days_before", settings.days_before.is_some()),
        ("bids_before", settings.bids_before.is_some()),
        ("product", settings.product.is_some()),
        ("max_shortfall", settings.max_shortfall.is_some()),
    ];
    let of_books = [
        ("min_gain", settings.min_gain.is_some()),
        ("risk_spread", settings.risk_spread.is_some()),
        ("max_order_size", settings.max_order_size.is_some()),
        (
            "max_orders_per_minute",
            settings.max_orders_per_minute.is_some(),
        ),
    ];
    let of_both = [
        ("closes", settings.closes.is_some()),
        ("order_timeout", settings.order_timeout.is_some()),
        ("tick", settings.tick.is_some()),
    ];
    if settings.trading != TradingKind::Auction {
        refuse_any(&of_auctions, "\"auction\"")?;
    }
    if settings.trading != TradingKind::Continuous {
        refuse_any(&of_books, "\"continuous\"")?;
    }
    if settings.trading == TradingKind::Gate {
        refuse_any(&of_both, "\"auction\" or \"continuous\"")?;
    }
    Ok(())
}

fn refuse_any(keys: &[(&str, bool)], kind: &str) -> Result<(), String> {
    match keys.iter().find(|(_, is_given)| *is_given) {
        Some((key, _)) => Err(format!(
            "`{key}` needs `trading` = {kind}; set that, or remove it"
        )),
        None => Ok(()),
    }
}

fn time_of_day(text: &str) -> Result<NaiveTime, String> {
    NaiveTime::parse_from_str(text, "%H:%M")
        .or_else(|_| NaiveTime::parse_from_str(text, "%H:%M:%S"))
        .map_err(|_| {
            let text = quoted(text);
            format!("`closes_at` {text} is no time of day; write it as in \"12:00\"")
        })
}

/// A length that may be 0, as it is by default.
fn lead(key: &str, value: Option<Length>) -> Result<TimeDelta, String> {
    let above_zero = value.filter(|value| !value.0.is_zero());
    Ok(length(key, above_zero)?.unwrap_or_default())
}

fn length(key: &str, value: Option<Length>) -> Result<Option<TimeDelta>, String> {
    match value {
        Some(value) if value.0 <= TimeDelta::zero() || value.0 > LONGEST_LENGTH => Err(format!(
            "`{key}` {value} is out of range; use a length above 0, up to a day"
        )),
        _ => Ok(value.map(|value| value.0)),
    }
}

fn amount(key: &str, value: Option<f64>) -> Result<Option<f64>, String> {
    match value {
        Some(value) if !(0.0..=LARGEST_AMOUNT).contains(&value) => Err(format!(
            "`{key}` {value} is out of range; use 0 to {LARGEST_AMOUNT:e}"
        )),
        _ => Ok(value),
    }
}

fn positive(key: &str, value: Option<f64>) -> Result<Option<f64>, String> {
    if value == Some(0.0) {
        return Err(format!(
            "`{key}` is 0; use a number above 0, or leave it out"
        ));
    }
    amount(key, value)
}

fn finite_or(value: f64, otherwise: f64) -> f64 {
    if value.is_finite() { value } else { otherwise }
}
