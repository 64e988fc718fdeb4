//! The engine on virtual time, driven by the same TOML and JSON that users write.

mod assets;
mod auditor;
mod curves;
mod details;
mod edges;
mod faults;
mod limited;
mod messages;
mod notices;
mod policies;
mod prices;
mod reserves;
mod restated;
mod rolling;
mod simulation;
mod site;
mod site_search;
mod stacked;
mod storage;

use std::sync::Arc;

use cahn_time::Time;
use chrono::TimeDelta;
use serde_json::{Value, json};

use super::{Clock, Decision, Detail, Engine, Event, ReplayClock, WarningCode};
use crate::asset::Asset;
use crate::market::{Markets, MarketsConfig};
use crate::rejection::Rejection;
use crate::wire::{self, MarketMessage};

/// A Monday, at midnight UTC.
const START: Time = Time::from_timestamp_nanos(1_736_121_600_000_000_000);

/// 1 MW, 1 MWh, hourly and lossless.
const DEFAULTS: &str = r#"
period = "1h"
horizon = "24h"
capacity = 1
end_value = 0
vendors.spot = { market = "M", buy = { max_rate = 1 }, sell = { max_rate = 1 } }
"#;

/// The default asset with `settings` laid over it.
pub(crate) fn configure(settings: &str) -> Result<Asset, String> {
    configure_in(settings, &MarketsConfig::default())
}

/// As [`configure`], in markets that may be traded ahead.
pub(crate) fn configure_in(settings: &str, markets: &MarketsConfig) -> Result<Asset, String> {
    fn merge(base: &mut toml::Table, over: toml::Table) {
        for (key, value) in over {
            match (base.get_mut(&key), value) {
                (Some(toml::Value::Table(base)), toml::Value::Table(over)) => merge(base, over),
                (_, value) => drop(base.insert(key, value)),
            }
        }
    }
    let mut table: toml::Table = DEFAULTS.parse().unwrap();
    merge(
        &mut table,
        settings
            .parse()
            .unwrap_or_else(|error| panic!("{error}\n{settings}")),
    );
    let config = table
        .try_into()
        .map_err(|error: toml::de::Error| error.message().to_owned())?;
    Asset::in_markets("store", config, markets).map_err(|error| format!("{}: {error}", error.key()))
}

/// Settings for both sides of the default vendor.
fn rates(max_rate: f64) -> String {
    format!("vendors.spot.buy.max_rate = {max_rate}\nvendors.spot.sell.max_rate = {max_rate}\n")
}

pub(crate) fn hour(hours: f64) -> Time {
    START + TimeDelta::seconds((hours * 3_600.0) as i64)
}

#[track_caller]
pub(super) fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-7 * b.abs().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{found:?} is not {expected:?}"
    );
}

fn net_sales(decisions: &[Decision]) -> Vec<f64> {
    decisions
        .iter()
        .map(|decision| decision.trades.sold() - decision.trades.bought())
        .collect()
}

fn stocks(decisions: &[Decision]) -> Vec<f64> {
    decisions
        .iter()
        .map(|decision| decision.closing_stock)
        .collect()
}

fn earned(decisions: &[Decision]) -> f64 {
    decisions.iter().map(|decision| decision.payoff).sum()
}

/// The shortfall of a decision's first warning with this code, or 0 if it gives none.
pub(super) fn warning(decision: &Decision, code: WarningCode) -> Option<f64> {
    decision
        .warnings
        .iter()
        .find(|warning| warning.code == code)
        .map(|warning| warning.shortfall.unwrap_or(0.0))
}

/// One asset in a replay, restored from its saved state before every decision.
struct Desk {
    asset: Arc<Asset>,
    markets: Markets,
    engine: Engine,
    until: Option<Time>,
    detail: Detail,
}

impl Desk {
    fn new(settings: &str) -> Self {
        Self::starting(START, settings, "")
    }

    fn starting(start: Time, settings: &str, markets: &str) -> Self {
        let config: MarketsConfig = toml::from_str(markets).unwrap();
        let asset = configure_in(settings, &config);
        let asset = Arc::new(asset.unwrap_or_else(|error| panic!("{error}\n{settings}")));
        let markets = Markets::new(&config, asset.markets()).with_profiles(asset.profiles());
        let mut desk = Self {
            engine: Engine::new(Arc::clone(&asset), None),
            asset,
            markets,
            until: None,
            detail: Detail::Full,
        };
        desk.set_clock(start - TimeDelta::days(9), Some(start));
        desk
    }

    /// Publishes one price for each of the next periods, and ends the replay with them.
    fn prices(mut self, prices: &[f64]) -> Self {
        let edges: Vec<_> = self
            .asset
            .schedule()
            .edges(self.next_start())
            .take(prices.len() + 1)
            .collect();
        for (price, edges) in prices.iter().zip(edges.windows(2)) {
            self.publish(
                json!({"type": "price", "start": edges[0], "end": edges[1], "price": price}),
            )
            .unwrap();
        }
        self.until = edges.last().copied();
        self
    }

    /// Publishes a message for the market `M`, unless it names another.
    fn publish(&mut self, mut message: Value) -> Result<(), Rejection> {
        if message["type"] != "profile" && message["market"].is_null() {
            message["market"] = "M".into();
        }
        let MarketMessage::Update(update) = wire::decode_market(message.to_string().as_bytes())?
        else {
            panic!()
        };
        self.markets.apply(update)
    }

    fn send(&mut self, mut message: Value) -> Result<(), Rejection> {
        message["asset"] = "store".into();
        self.engine.handle(Event::Asset(
            wire::decode_asset(message.to_string().as_bytes())?.1,
        ))
    }

    fn tell(&mut self, message: Value) {
        self.send(message).unwrap();
    }

    fn next_start(&self) -> Time {
        self.engine.state().next_start().unwrap()
    }

    fn set_clock(&mut self, at: Time, from: Option<Time>) {
        self.engine
            .handle(Event::Clock(Clock::Replay(ReplayClock {
                at,
                from,
                until: self.until,
            })))
            .unwrap();
    }

    fn restart(&mut self) {
        let saved = wire::decode_state(&wire::encode_state(self.engine.state())).unwrap();
        assert_eq!(&saved, self.engine.state());
        self.engine = Engine::new(Arc::clone(&self.asset), Some(saved)).with_detail(self.detail);
    }

    fn poll(&mut self) -> Option<Decision> {
        self.restart();
        self.set_clock(self.engine.next_gate().unwrap(), None);
        self.engine.poll_decision(&self.markets)
    }

    fn decide(&mut self) -> Decision {
        self.poll().unwrap()
    }

    /// Decides so many periods.
    fn pass(&mut self, periods: usize) {
        for _ in 0..periods {
            self.decide();
        }
    }

    /// Decides every period that has a price.
    fn roll(&mut self) -> Vec<Decision> {
        assert!(self.until.is_some());
        self.detail = Detail::Brief;
        std::iter::from_fn(|| self.poll()).collect()
    }
}
