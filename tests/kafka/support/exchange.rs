//! A mock exchange under the wall clock, which shares no code with the daemon. It quotes generated
//! books, and answers orders.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use chrono::{DateTime, DurationRound, TimeDelta, Utc};
use serde_json::{Value, json};

use super::client::{Reader, Writer};
use super::site::{Site, wave};
use super::{now, pause};

/// The length of a product.
pub const PERIOD: TimeDelta = TimeDelta::seconds(2);
/// Orders that rest on each side of a book.
const DEPTH: usize = 10;

/// A battery that moves up to 2 MWh of its 10 in a period, and trades only on the books of `ID`.
pub fn book_trader(name: &str, periods: i32) -> String {
    format!(
        "[assets.{name}]\nperiod = '2s'\nhorizon = '{}s'\ngate = '1s'\ncapacity = 10\n\
         end_value = 0\nvendors.id = {{ market = 'ID', buy.max_rate = 3600, sell.max_rate = 3600 }}\n",
        2 * periods
    )
}

pub const BOOK_MARKET: &str =
    "[markets.ID]\ntrading = 'continuous'\ncloses = '3s'\norder_timeout = '700ms'\nmin_gain = 1\n";

pub fn time(message: &Value, field: &str) -> DateTime<Utc> {
    message[field].as_str().unwrap().parse().unwrap()
}

pub fn quantity(message: &Value) -> f64 {
    message["quantity"].as_f64().unwrap()
}

/// A fill of `share` of an order, at its limit.
pub fn fill(order: &Value, part: usize, share: f64) -> Value {
    json!({
        "type": "fill", "asset": order["asset"], "order": order["id"],
        "id": format!("{}#{part}", order["id"].as_str().unwrap()),
        "vendor": order["vendor"], "side": order["side"], "start": order["start"],
        "quantity": share * quantity(order), "price": order["limit_price"],
    })
}

#[derive(Clone, Copy)]
pub struct Behaviour {
    /// How many periods ahead have a book.
    pub books: i32,
    pub updates_a_second: f64,
    /// The share of orders that are not simply filled at once.
    pub mishaps: f64,
}

/// What an exchange did.
#[derive(Default)]
pub struct Journal {
    pub updates: usize,
    /// Without repeats, in the order sent, each with a time just before it was.
    pub fills: Vec<(DateTime<Utc>, Value)>,
}

/// Runs in the background until it is closed.
pub struct Exchange {
    is_closing: Arc<AtomicBool>,
    thread: JoinHandle<Journal>,
}

struct Floor {
    behaviour: Behaviour,
    random: fastrand::Rng,
    market: Writer,
    assets: Writer,
    orders: Reader,
    orders_answered: usize,
    /// Each with the time at which to send it.
    planned: Vec<(DateTime<Utc>, Value)>,
    journal: Journal,
}

impl Exchange {
    pub fn open(site: &Site, behaviour: Behaviour) -> Self {
        let floor = Floor {
            behaviour,
            random: fastrand::Rng::with_seed(15),
            market: site.topic("market").writer(),
            assets: site.topic("assets").writer(),
            orders: site.topic("orders").reader(),
            orders_answered: 0,
            planned: Vec::new(),
            journal: Journal::default(),
        };
        let is_closing = Arc::<AtomicBool>::default();
        let flag = Arc::clone(&is_closing);
        let thread = thread::spawn(move || floor.run(&flag));
        Self { is_closing, thread }
    }

    /// Stops quoting and taking orders, and returns once Kafka has every fill.
    pub fn close(self) -> Journal {
        self.is_closing.store(true, Ordering::Relaxed);
        self.thread.join().unwrap()
    }
}

impl Floor {
    fn run(mut self, is_closing: &AtomicBool) -> Journal {
        let opened = Instant::now();
        while !is_closing.load(Ordering::Relaxed) {
            self.quote(opened);
            self.take_orders();
            self.send_fills(now());
            pause(2);
        }
        self.send_fills(DateTime::<Utc>::MAX_UTC);
        self.journal
    }

    /// Replaces resting orders at random, until as many have been sent as the rate calls for.
    fn quote(&mut self, opened: Instant) {
        let seconds = opened.elapsed().as_secs_f64();
        let due = (seconds * self.behaviour.updates_a_second) as usize;
        let first = now().duration_round_up(PERIOD).unwrap();
        for _ in self.journal.updates..due {
            let start = first + PERIOD * self.random.i32(1..=self.behaviour.books);
            let step = (start.timestamp() / PERIOD.num_seconds()) as usize;
            // Each book drifts at a pace of its own, so that the best plan keeps changing.
            let middle = wave(step % 1000) + 12.0 * (seconds / 3.0 + step as f64).sin();
            let (side, sign) = [("bid", -1.0), ("ask", 1.0)][self.random.usize(..2)];
            let level = self.random.usize(..DEPTH);
            let price = middle + sign * (6.0 + level as f64 + self.random.f64());
            let end = start + PERIOD;
            // Written by hand, since a tree of values would be slower than the daemon.
            self.market.send(format!(
                r#"{{"type":"book_order","market":"ID","id":"{side}{level}","start":"{start:?}","end":"{end:?}","side":"{side}","price":{price:.2},"quantity":1}}"#
            ));
        }
        self.journal.updates = due;
        self.market.poll();
    }

    fn take_orders(&mut self) {
        let orders = self.orders.so_far()[self.orders_answered..].to_vec();
        self.orders_answered += orders.len();
        for order in &orders {
            if self.random.f64() < self.behaviour.mishaps {
                self.mishandle(order);
            } else {
                self.planned.push((now(), fill(order, 1, 1.0)));
            }
        }
    }

    fn mishandle(&mut self, order: &Value) {
        let after = |milliseconds| now() + TimeDelta::milliseconds(milliseconds);
        let finally = |mut fill: Value| {
            fill["final"] = true.into();
            fill
        };
        let plan = match self.random.u8(..7) {
            // In two parts.
            0 | 1 => vec![
                (now(), fill(order, 1, 0.25)),
                (after(100), fill(order, 2, 0.75)),
            ],
            // In part, with or without a word about the rest.
            2 => vec![(now(), finally(fill(order, 1, 0.5)))],
            3 => vec![(now(), fill(order, 1, 0.5))],
            // Not at all, with or without a word.
            4 => vec![(now(), fill(order, 1, 0.0))],
            5 => Vec::new(),
            // After it has expired, and perhaps after its period.
            _ => vec![(after(self.random.i64(800..6000)), fill(order, 1, 1.0))],
        };
        self.planned.extend(plan);
    }

    fn send_fills(&mut self, until: DateTime<Utc>) {
        for (_, fill) in self.planned.extract_if(.., |(due, _)| *due <= until) {
            let sent_at = now();
            self.assets.send(fill.to_string());
            if self.random.f64() < self.behaviour.mishaps {
                self.assets.send(fill.to_string());
            }
            self.journal.fills.push((sent_at, fill));
        }
        self.assets.poll();
    }
}
