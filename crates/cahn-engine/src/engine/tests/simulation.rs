//! A seeded desk whose messages come late, twice or never, with partial fills, outages and
//! downtime.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::auditor::{ASSET, Auditor};
use super::*;
use crate::engine::Status;

struct World {
    random: Rng,
    /// Messages on their way, by the period before whose gate they arrive.
    post: BTreeMap<usize, Vec<Value>>,
    stock: f64,
}

impl World {
    /// Posts a message once, twice or never, and each copy on time or up to 29 periods late.
    fn send(&mut self, period: usize, message: Value) {
        let copies = [0, 2, 1, 1, 1, 1, 1, 1][self.random.usize(..8)];
        for _ in 0..copies {
            let delay = if self.random.u8(..5) == 0 {
                self.random.usize(1..30)
            } else {
                0
            };
            let arrivals = self.post.entry(period + delay).or_default();
            arrivals.push(message.clone());
        }
    }

    /// Sends what the markets and the plant have to say before a period's gate.
    fn before(&mut self, period: usize) {
        let at = |ahead: usize| hour((period + ahead) as f64);
        let random = &mut self.random.fork();
        let realised =
            json!({"type": "price", "start": at(2), "end": at(3), "price": price(random)});
        self.send(period, realised);
        if period.is_multiple_of(6) {
            self.send(period, forecast(at(0), random));
        }
        if random.u8(..15) == 0 {
            let from = random.usize(..4);
            let to = from + random.usize(1..6);
            let id = format!("O{period}");
            let outage = json!({"type": "outage", "id": id, "start": at(from), "end": at(to)});
            self.send(period, outage);
        }
        if random.u8(..60) == 0 {
            self.stock += 6.0 * random.f64() - 3.0;
        }
        let reading = json!({"type": "stock", "at": at(0), "stock": self.stock});
        self.send(period, reading);
    }

    /// Does all, half or none of a decision's trade, and reports that in two fills.
    fn execute(&mut self, period: usize, decision: &Decision) {
        let sold = decision.trades.sold();
        let bought = decision.trades.bought();
        let share = [0.0, 0.5, 1.0, 1.0, 1.0, 1.0][self.random.usize(..6)];
        self.stock += share * (0.9 * bought - sold);
        if sold + bought == 0.0 {
            return;
        }
        for part in 0..2 {
            let fill = json!({
                "type": "fill", "id": format!("F{period}.{part}"), "start": decision.start,
                "vendor": "spot", "side": if sold > 0.0 { "sell" } else { "buy" },
                "quantity": share * (sold + bought) / 2.0, "price": 50,
            });
            self.send(period + 1, fill);
        }
    }

    /// The messages that arrive before a period's gate, in any order.
    fn arrivals(&mut self, period: usize) -> Vec<Value> {
        let mut messages = self.post.remove(&period).unwrap_or_default();
        self.random.shuffle(&mut messages);
        messages
    }

    /// When the engine gets to a period. Now and then it has been down until just too late.
    fn time_of_gate(&mut self, period: usize) -> Time {
        let is_late = self.random.u8(..100) == 0;
        hour(period as f64) + TimeDelta::seconds(if is_late { 1 } else { -30 })
    }
}

fn price(random: &mut Rng) -> f64 {
    f64::from(random.i32(-2_000..12_000)) / 100.0
}

/// Two scenarios for twelve hours.
fn forecast(start: Time, random: &mut Rng) -> Value {
    let scenarios = [1, 3].map(|weight| {
        let prices: Vec<f64> = (0..12).map(|_| price(random)).collect();
        json!({"weight": weight, "prices": prices})
    });
    json!({
        "type": "forecast", "issued_at": start, "start": start, "step": "1h",
        "scenarios": scenarios,
    })
}

/// Only an outage that is already over may be refused.
fn deliver(desk: &mut Desk, message: Value) {
    let is_outage = message["type"] == "outage";
    let result = if message["type"] == "price" || message["type"] == "forecast" {
        desk.publish(message)
    } else {
        desk.send(message)
    };
    if let Err(rejection) = result {
        assert!(is_outage && rejection.kind() == "too_late", "{rejection}");
    }
}

/// Decides one period, and checks that an engine restored from `saved` does exactly the same.
fn decide_twice(desk: &mut Desk, saved: &[u8], clock: Clock, detail: Detail) -> Decision {
    let state = wire::decode_state(saved).unwrap();
    let mut restored = Engine::new(Arc::clone(&desk.asset), Some(state)).with_detail(detail);
    restored.handle(Event::Clock(clock)).unwrap();
    desk.engine.detail = detail;

    let decision = desk.engine.poll_decision(&desk.markets).unwrap();
    let again = restored.poll_decision(&desk.markets).unwrap();
    assert_eq!(again, decision);
    assert_eq!(restored.state(), desk.engine.state());
    assert_eq!(desk.engine.poll_decision(&desk.markets), None);
    decision
}

fn simulate(seed: u64, periods: usize) {
    let market = "M = { max_age = '9h', error_half_life = '2h' }";
    let mut desk = Desk::starting(START, ASSET, market);
    let mut world = World {
        random: Rng::with_seed(seed),
        post: BTreeMap::new(),
        stock: 6.0,
    };
    let mut auditor = Auditor::new();
    for period in 0..periods {
        world.before(period);
        let messages = world.arrivals(period);
        let now = world.time_of_gate(period);
        desk.engine.handle(Event::Clock(Clock::Wall(now))).unwrap();
        desk.markets.advance(now);
        for message in messages {
            auditor.hear(&message);
            deliver(&mut desk, message);
        }

        let saved = wire::encode_state(desk.engine.state());
        assert!(saved.len() < 40_000, "the state has {} bytes", saved.len());
        // The details cost most of the time, and decide nothing.
        let detail = if period % 50 == 0 {
            Detail::Full
        } else {
            Detail::Brief
        };
        let decision = decide_twice(&mut desk, &saved, Clock::Wall(now), detail);
        auditor.check(&decision);
        world.execute(period, &decision);
    }

    for status in [Status::Optimal, Status::Degraded, Status::Missed] {
        assert!(auditor.statuses.contains_key(&status), "never {status:?}");
    }
    assert!(auditor.dropped > 0, "no run was cut short");
}

#[test]
fn a_troubled_month_breaks_no_limit() {
    simulate(1, 750);
}

#[test]
#[ignore = "long"]
fn a_hundred_thousand_troubled_periods_break_no_limit() {
    simulate(2, 100_000);
}
