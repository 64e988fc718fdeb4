//! A configuration's engines, fed by hand: the daemon's replay with no broker.

use std::collections::BTreeMap;
use std::sync::Arc;

use cahn_engine::replay::{Message, Script};
use cahn_engine::wire::{self, MarketMessage};
use cahn_engine::{
    Asset, Clock, Decision, Engine, Event, Markets, MarketsConfig, Order, ReplayClock,
};
use cahn_text::quoted;
use cahn_time::{Time, stamp};

use crate::backtest::BacktestArgs;
use crate::config::{Change, Config, ParsedConfig};
use crate::{Failure, warn};

/// Takes the messages of both input topics one by one. Time moves only with `clock` messages.
pub struct Driver {
    markets: Markets,
    traders: Vec<Trader>,
    now: Option<Time>,
}

struct Trader {
    asset: Arc<Asset>,
    engine: Engine,
    /// The start of the period that it decided last.
    decided: Option<Time>,
}

/// What the daemon would publish in answer to one message.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Published {
    /// By asset, and then in the order of their periods.
    pub decisions: Vec<Decision>,
    /// By asset, and then in the order in which they were sent.
    pub orders: Vec<Order>,
}

impl Driver {
    /// Starts each asset from its entry in `states`, or else from its configuration.
    pub fn new(config: &Config, states: &BTreeMap<String, String>) -> Result<Self, Failure> {
        let mut driver = Self::of_assets(&config.markets, &config.assets);
        for (name, saved) in states {
            let state = wire::decode_state(saved.as_bytes()).map_err(|rejection| {
                Failure::BadInput(format!("the state of {}: {rejection}", quoted(name)))
            })?;
            let trader = driver.trader(name)?;
            trader.engine = Engine::new(Arc::clone(&trader.asset), Some(state));
        }
        Ok(driver)
    }

    fn of_assets(config: &MarketsConfig, assets: &[Arc<Asset>]) -> Self {
        let markets = Markets::new(config, assets.iter().flat_map(|asset| asset.markets()));
        let traders = assets.iter().map(|asset| Trader {
            asset: Arc::clone(asset),
            engine: Engine::new(Arc::clone(asset), None),
            decided: None,
        });
        Self {
            markets: markets.with_profiles(assets.iter().flat_map(|asset| asset.profiles())),
            traders: traders.collect(),
            now: None,
        }
    }

    /// Takes one message as it would stand on Kafka. A refused one changes nothing.
    pub fn handle(&mut self, bytes: &[u8]) -> Result<Published, Failure> {
        let message = Message::decode(bytes).map_err(Failure::bad_input)?;
        if let Some(doubt) = message.doubt() {
            warn(doubt);
        }
        self.take(message)
    }

    /// Each asset's state, as the daemon would save it.
    pub fn states(&self) -> BTreeMap<String, String> {
        let states = self.traders.iter().map(|trader| {
            let saved = wire::encode_state(trader.engine.state());
            let saved = String::from_utf8_lossy(&saved).into_owned();
            (trader.asset.name().to_owned(), saved)
        });
        states.collect()
    }

    fn take(&mut self, message: Message) -> Result<Published, Failure> {
        let result = match message {
            Message::Market(MarketMessage::Clock(clock)) => return self.set_clock(clock),
            Message::Market(MarketMessage::Update(update)) => self.markets.apply(update),
            Message::Asset(name, event) => self.trader(&name)?.engine.handle(Event::Asset(event)),
            _ => {
                return Err(Failure::bad_input(
                    "only the daemon takes this kind of message",
                ));
            }
        };
        result.map_err(Failure::bad_input)?;
        Ok(Published::default())
    }

    fn set_clock(&mut self, clock: ReplayClock) -> Result<Published, Failure> {
        if let Some(now) = self.now.filter(|&now| clock.at < now) {
            return Err(Failure::BadInput(format!(
                "at: {} is before the last clock message, {}; send them in order",
                stamp(clock.at),
                stamp(now)
            )));
        }
        self.now = Some(clock.at);
        let mut published = Published::default();
        for trader in &mut self.traders {
            trader.act(clock, &self.markets, &mut published)?;
        }
        // Old prices are kept until every asset has passed them. `None` is the least.
        if let Some(Some(start)) = self.traders.iter().map(|trader| trader.decided).min() {
            self.markets.advance(start);
        }
        Ok(published)
    }

    fn trader(&mut self, name: &str) -> Result<&mut Trader, Failure> {
        let mut traders = self.traders.iter_mut();
        traders.find(|it| it.asset.name() == name).ok_or_else(|| {
            let name = quoted(name);
            Failure::BadInput(format!(
                "the configuration has no asset {name}; check the name"
            ))
        })
    }
}

impl Trader {
    /// Does all that is due by `clock`.
    fn act(
        &mut self,
        clock: ReplayClock,
        markets: &Markets,
        published: &mut Published,
    ) -> Result<(), Failure> {
        let event = Event::Clock(Clock::Replay(clock));
        self.engine.handle(event).map_err(Failure::bad_input)?;
        published.orders.extend(self.engine.poll_orders(markets));
        while let Some(decision) = self.engine.poll_decision(markets) {
            self.decided = Some(decision.start);
            published.decisions.push(decision);
            // Orders wait while a gate is overdue, so this may have been the last in their way.
            published.orders.extend(self.engine.poll_orders(markets));
        }
        Ok(())
    }
}

/// The decision on the first period of a history, for a store that then holds `stock`.
pub fn decide(
    parsed: &ParsedConfig<'_>,
    args: &BacktestArgs,
    stock: Option<f64>,
) -> Result<Decision, Failure> {
    let config = &parsed.config;
    let [asset] = &config.chosen(&args.asset)?[..] else {
        return Err(Failure::bad_input(
            "the configuration has several assets; name the one to decide for",
        ));
    };
    let change = stock.map(|stock| Change {
        name: "initial_stock".into(),
        value: stock.into(),
    });
    let job = args.load_for(config, vec![parsed.variant(asset, change.as_slice())?])?;

    let recorded = job.history.messages.iter().map(|it| it.message.clone());
    let scripted = Script::new(&job.assets, &config.markets, &job.history).map(Message::Market);
    let mut driver = Driver::of_assets(&config.markets, &job.assets);
    for message in recorded.chain(scripted) {
        if matches!(&message, Message::Asset(name, _) if name != asset.name()) {
            continue;
        }
        match driver.take(message) {
            Ok(published) => {
                if let Some(decision) = published.decisions.into_iter().next() {
                    return Ok(decision);
                }
            }
            Err(failure) => warn(format_args!("a message was rejected: {failure}")),
        }
    }
    Err(Failure::bad_input(
        "these inputs reach the gate of no period; give more prices",
    ))
}
