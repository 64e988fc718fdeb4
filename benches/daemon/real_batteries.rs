//! A fleet of batteries as people own them, beside a fleet of plain ones.
//!
//! A daily limit needs real days, so both fleets run under the replay clock. They take turns, gate
//! by gate through one day, so that whatever slows the machine slows both.

use std::time::Duration;

use cahn_engine::replay::synthetic_between;
use chrono::{DateTime, TimeDelta, Utc};
use serde_json::json;

use crate::support::client::{Reader, Writer};
use crate::support::process::Instance;
use crate::support::site::{Site, price};
use crate::support::{PATIENCE, timed};

const SIZE: usize = 1000;
const PERIOD: TimeDelta = TimeDelta::minutes(15);
const GATE: TimeDelta = TimeDelta::minutes(1);
const FIRST_START: &str = "2025-06-02T21:00:00Z";
/// The first gates also pay for the daemon's start and the broker's.
const WARM_UP_GATES: usize = 4;
const GATES: usize = 96;
const PRICED_PERIODS: i32 = 4 * 96;

pub fn compare() {
    let mut plain = Fleet::start(Kind::Plain);
    let mut real = Fleet::start(Kind::Real);
    for _ in 0..WARM_UP_GATES {
        plain.next_gate();
        real.next_gate();
    }
    let (mut plain_times, mut real_times): (Vec<_>, Vec<_>) = (0..GATES)
        .map(|_| (plain.next_gate(), real.next_gate()))
        .unzip();
    plain_times.sort();
    real_times.sort();
    for (name, times) in [("plain", &plain_times), ("real", &real_times)] {
        println!(
            "{SIZE} {name} batteries, clock message to last decision read, over {GATES} gates: \
             median {:.2?}, worst {:.2?}",
            times[GATES / 2],
            times[GATES - 1],
        );
    }
    let ratio = real_times[GATES / 2].div_duration_f64(plain_times[GATES / 2]);
    println!("The real ones take {ratio:.2} times as long.");
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Plain,
    /// With a cycle limit, lots, wear, self-discharge and a taper.
    Real,
}

/// One battery of 25 to 75 MW that stores about two and a quarter hours. No two are alike.
fn battery(index: usize, kind: Kind) -> String {
    let rate = 25.0 + (index * 37 % 501) as f64 / 10.0;
    let capacity = rate * (2.0 + (index % 13) as f64 / 24.0);
    let mut tables = format!(
        "[assets.b{index}]
         period = '15m'
         horizon = '36h'
         timezone = 'Europe/Berlin'
         capacity = {capacity:.2}
         buy_efficiency = 0.94
         sell_efficiency = 0.94
         vendors.spot.market = 'DK2'
         vendors.spot.buy.max_rate = {rate:.1}
         vendors.spot.sell.max_rate = {rate:.1}\n"
    );
    if kind == Kind::Real {
        tables += &format!(
            "vendors.spot.buy.lot_rate = 0.1
             vendors.spot.sell.lot_rate = 0.1
             daily_limit.cycles = 1.3
             degradation_cost = 2
             self_discharge = 0.00002
             ratchets.interpolate = true
             ratchets.within_period = true
             ratchets.table = [
                 {{ stock = {:.2}, injection = {:.2} }},
                 {{ stock = {capacity:.2}, injection = {:.2} }},
             ]\n",
            0.85 * capacity,
            0.94 * rate,
            0.3 * rate,
        );
    }
    tables
}

struct Fleet {
    market: Writer,
    decisions: Reader,
    next_start: DateTime<Utc>,
    _daemon: Instance,
    _site: Site,
}

impl Fleet {
    fn start(kind: Kind) -> Self {
        let tables: String = (0..SIZE).map(|index| battery(index, kind)).collect();
        let site = Site::replay(&tables, 8);
        let first: DateTime<Utc> = FIRST_START.parse().unwrap();
        let edges: Vec<_> = (0..=PRICED_PERIODS).map(|n| first + PERIOD * n).collect();
        let market = site.topic("market").writer();
        for point in synthetic_between(1, &edges).prices {
            market.send(price(point.start, PERIOD, point.price).to_string());
        }
        Self {
            market,
            decisions: site.topic("decisions").reader(),
            next_start: first,
            _daemon: site.run().ready(),
            _site: site,
        }
    }

    /// The time from opening the next gate until a `read_committed` consumer holds its decisions.
    fn next_gate(&mut self) -> Duration {
        let start = self.next_start;
        self.next_start += PERIOD;
        let clock = json!({"type": "clock", "at": start - GATE}).to_string();
        let wanted = format!("\"start\":\"{start:?}\"");
        timed(|| {
            self.market.send(clock);
            for _ in 0..SIZE {
                let head = self.next_head();
                let has_plan = ["optimal", "feasible"].iter().any(|it| head.contains(it));
                assert!(head.contains(&wanted) && has_plan, "{head}");
            }
        })
    }

    /// The start of the next decision, which holds its period and its status.
    fn next_head(&self) -> String {
        use rdkafka::Message;
        let message = self.decisions.consumer.poll(PATIENCE).unwrap().unwrap();
        String::from_utf8_lossy(&message.payload().unwrap()[..200]).into_owned()
    }
}
