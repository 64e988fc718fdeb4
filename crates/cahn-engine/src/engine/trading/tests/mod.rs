//! Trading ahead, driven by the same TOML and JSON that users write. Every price is made up.

mod auctions;
mod books;
mod gates;
mod reserves;
mod simulation;
mod site;

use std::convert::Infallible;
use std::sync::Arc;

use serde_json::{Value, json};

use super::Order;
use crate::asset::Asset;
use crate::backtest::{Backtest, Output, Summary};
use crate::engine::tests::{assert_near, configure_in, hour, warning};
use crate::engine::{Clock, Decision, Engine, Event, ReplayClock, Status, WarningCode};
use crate::market::{Markets, MarketsConfig};
use crate::rejection::Rejection;
use crate::replay::{History, Message, Recorded};
use crate::wire::{self, MarketMessage};

/// A second vendor, `rt`, in the market `RT`.
const REAL_TIME: &str = "vendors.rt = { market = 'RT', buy.max_rate = 1, sell.max_rate = 1 }\n";

fn setup(settings: &str, markets: &str) -> (Arc<Asset>, MarketsConfig) {
    let markets = toml::from_str(markets).unwrap();
    let asset = configure_in(settings, &markets).unwrap_or_else(|error| panic!("{error}"));
    (Arc::new(asset), markets)
}

fn price(market: &str, at: f64, price: f64) -> Value {
    json!({"type": "price", "market": market, "start": hour(at), "end": hour(at + 1.0),
           "price": price})
}

fn quote(at: f64, bid: f64, ask: f64) -> Value {
    json!({"type": "price", "market": "M", "start": hour(at), "end": hour(at + 1.0),
           "bid": bid, "ask": ask})
}

fn resting(id: &str, at: f64, side: &str, price: f64, quantity: f64) -> Value {
    json!({"type": "book_order", "market": "M", "id": id, "start": hour(at), "end": hour(at + 1.0),
           "side": side, "price": price, "quantity": quantity})
}

fn position(at: f64, side: &str, quantity: f64, price: f64) -> Value {
    json!({"type": "position", "asset": "store", "id": format!("{side}{at}"), "start": hour(at),
           "vendor": "spot", "side": side, "quantity": quantity, "price": price})
}

fn outage(from: f64, to: f64) -> Value {
    json!({"type": "outage", "asset": "store", "start": hour(from), "end": hour(to)})
}

/// A clock message of a replay from hour 0.
fn clock(at: f64, until: f64) -> Value {
    json!({"type": "clock", "at": hour(at), "from": hour(0.0), "until": hour(until)})
}

fn fill(id: &str, order: &Order, quantity: f64) -> Value {
    json!({"type": "fill", "asset": "store", "id": id, "order": order.id, "start": order.start,
           "vendor": order.vendor, "side": order.side, "quantity": quantity,
           "price": order.limit_price})
}

/// Each order's start in hours, and its signed quantity of sale.
fn net_sales(orders: &[Order]) -> Vec<(f64, f64)> {
    let sales = orders.iter().map(|order| {
        let start = (order.start - hour(0.0)).as_seconds_f64() / 3_600.0;
        (start, crate::asset::sign(order.side) * order.quantity)
    });
    sales.collect()
}

struct Played {
    summary: Summary,
    decisions: Vec<Decision>,
    orders: Vec<Order>,
}

fn backtest(settings: &str, markets: &str, messages: &[Value]) -> Played {
    let (asset, markets) = setup(settings, markets);
    let recorded = messages.iter().enumerate().map(|(line, it)| Recorded {
        line,
        message: Message::decode(it.to_string().as_bytes()).unwrap(),
    });
    let history = History {
        messages: recorded.collect(),
        ..History::default()
    };
    let mut decisions = Vec::new();
    let mut orders = Vec::new();
    let Ok(run) = Backtest::new(&markets, &history).run(&asset, |output| {
        match output {
            Output::Decision(decision) => decisions.push(decision.clone()),
            Output::Order(order) => orders.push(order.clone()),
        }
        Ok::<(), Infallible>(())
    });
    assert!(
        !run.doubts().concat().contains("rejected"),
        "{:?}",
        run.doubts()
    );
    Played {
        summary: run.summary(),
        decisions,
        orders,
    }
}

/// One asset with no exchange, so that a test says what is filled.
struct Floor {
    asset: Arc<Asset>,
    markets: Markets,
    engine: Engine,
    until: f64,
    /// Whether it is restored from its saved state before every clock event.
    restarts: bool,
    decisions: Vec<Decision>,
}

impl Floor {
    fn new(settings: &str, markets: &str, until: f64) -> Self {
        let (asset, markets) = setup(settings, markets);
        Self {
            markets: Markets::new(&markets, asset.markets()).with_profiles(asset.profiles()),
            engine: Engine::new(Arc::clone(&asset), None),
            asset,
            until,
            restarts: true,
            decisions: Vec::new(),
        }
    }

    fn try_send(&mut self, message: &Value) -> Result<(), Rejection> {
        match Message::decode(message.to_string().as_bytes())? {
            Message::Market(MarketMessage::Update(update)) => self.markets.apply(update),
            Message::Market(_) => panic!("use `tick`"),
            Message::Asset(_, event) => self.engine.handle(Event::Asset(event)),
        }
    }

    fn send(&mut self, messages: &[Value]) {
        for message in messages {
            self.try_send(message).unwrap();
        }
    }

    /// Moves time, decides what is due, and gives the orders.
    fn tick(&mut self, at: f64) -> Vec<Order> {
        if self.restarts {
            let saved = wire::decode_state(&wire::encode_state(self.engine.state())).unwrap();
            assert_eq!(&saved, self.engine.state());
            self.engine = Engine::new(Arc::clone(&self.asset), Some(saved));
        }
        let clock = Clock::Replay(ReplayClock {
            at: hour(at),
            from: Some(hour(0.0)),
            until: Some(hour(self.until)),
        });
        self.engine.handle(Event::Clock(clock)).unwrap();
        let mut orders = self.engine.poll_orders(&self.markets);
        while let Some(decision) = self.engine.poll_decision(&self.markets) {
            self.decisions.push(decision);
        }
        orders.extend(self.engine.poll_orders(&self.markets));
        orders
    }

    fn has_warned(&self, code: WarningCode) -> bool {
        self.decisions.iter().any(|it| warning(it, code).is_some())
    }
}
