//! A seeded desk whose messages come late, twice or never, with partial fills, outages and downtime.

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
    fn send(&mut self, period: usize, message: Value) {
        let copies = [0, 2, 1, 1, 1, 1, 1, 1][self.random.usize(..8)];
        for _ in 0..copies {
            let delay = if self.random.u8(..5) == 0 {
                self.random.usize(1..30)
            } else {
                0
            };
            self.post
                .entry(period + delay)
                .or_default()
                .push(message.clone());
        }
    }

    fn before(&mut self, period: usize) {
        let (at, random) = (
            |ahead: usize| hour((period + ahead) as f64),
            &mut self.random.fork(),
        );
        let mut price = || f64::from(random.i32(-2_000..12_000)) / 100.0;
        self.send(
            period,
            json!({"type": "price", "start": at(2), "end": at(3), "price": price()}),
        );
        if period.is_multiple_of(6) {
            let scenarios = [1, 3]
                .map(|weight| json!({"weight": weight, "prices": std::array::from_fn::<f64, 12, _>(|_| price())}));
            self.send(
                period,
                json!({"type": "forecast", "issued_at": at(0), "start": at(0), "step": "1h", "scenarios": scenarios}),
            );
        }
        if random.u8(..15) == 0 {
            let ahead = random.usize(..4);
            self.send(period, json!({"type": "outage", "id": format!("O{period}"), "start": at(ahead), "end": at(ahead + random.usize(1..6))}));
        }
        self.stock += if random.u8(..60) == 0 {
            6.0 * random.f64() - 3.0
        } else {
            0.0
        };
        self.send(
            period,
            json!({"type": "stock", "at": at(0), "stock": self.stock}),
        );
    }

    fn execute(&mut self, period: usize, decision: &Decision) {
        let (sold, bought) = (decision.trades.sold(), decision.trades.bought());
        let share = [0.0, 0.5, 1.0, 1.0, 1.0, 1.0][self.random.usize(..6)];
        self.stock += share * (0.9 * bought - sold);
        for part in (0..2).filter(|_| sold + bought > 0.0) {
            let (id, side) = (
                format!("F{period}.{part}"),
                if sold > 0.0 { "sell" } else { "buy" },
            );
            let quantity = share * (sold + bought) / 2.0;
            let fill = json!({"type": "fill", "id": id, "start": decision.start, "vendor": "spot", "side": side, "quantity": quantity, "price": 50});
            self.send(period + 1, fill);
        }
    }
}

fn simulate(seed: u64, periods: usize) {
    let mut desk = Desk::starting(
        START,
        ASSET,
        "M = { max_age = '9h', error_half_life = '2h' }",
    );
    let mut world = World {
        random: Rng::with_seed(seed),
        post: BTreeMap::new(),
        stock: 6.0,
    };
    let (mut auditor, mut largest_state) = (Auditor::default(), 0);
    for period in 0..periods {
        world.before(period);
        let mut messages = world.post.remove(&period).unwrap_or_default();
        world.random.shuffle(&mut messages);
        let is_late = world.random.u8(..100) == 0;
        let now = hour(period as f64) + TimeDelta::seconds(if is_late { 1 } else { -30 });
        let clock = Event::Clock(Clock::Wall(now));
        desk.engine.handle(clock.clone()).unwrap();
        desk.markets.advance(now);
        for message in messages {
            auditor.hear(&message);
            let is_outage = message["type"] == "outage";
            let result = if message["type"] == "price" || message["type"] == "forecast" {
                desk.publish(message)
            } else {
                desk.send(message)
            };
            assert!(
                result.as_ref().is_ok()
                    || is_outage && result.as_ref().is_err_and(|it| it.kind() == "too_late"),
                "{result:?}"
            );
        }

        let saved = wire::encode_state(desk.engine.state());
        let mut restored = Engine::new(
            Arc::clone(&desk.asset),
            Some(wire::decode_state(&saved).unwrap()),
        );
        // The details cost most of the time, and decide nothing.
        let detail = if period % 50 == 0 {
            Detail::Full
        } else {
            Detail::Brief
        };
        (restored.detail, desk.engine.detail) = (detail, detail);
        restored.handle(clock).unwrap();
        let decision = desk.engine.poll_decision(&desk.markets).unwrap();
        assert_eq!(
            restored.poll_decision(&desk.markets).as_ref(),
            Some(&decision)
        );
        assert_eq!(restored.state(), desk.engine.state());
        assert_eq!(desk.engine.poll_decision(&desk.markets), None);
        auditor.check(&decision);
        world.execute(period, &decision);
        largest_state = saved.len().max(largest_state);
    }
    assert!(
        largest_state < 40_000,
        "the saved state grew to {largest_state} bytes"
    );
    let has_met = |status| auditor.statuses.contains_key(&status);
    assert!(
        [Status::Optimal, Status::Degraded, Status::Missed].map(has_met) == [true; 3]
            && auditor.dropped > 0,
        "{:?}",
        auditor.statuses
    );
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
