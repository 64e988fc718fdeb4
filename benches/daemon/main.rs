//! The daemon on Apache Kafka, timed from outside: `cargo bench --bench daemon [-- fleet|real|latency|market|books]`.
//!
//! One broker, the daemon and the measuring consumer share this machine. Prices are generated.
#![allow(clippy::unwrap_used, reason = "a benchmark panics on failure")]

mod real_batteries;
#[path = "../../tests/kafka/support/mod.rs"]
mod support;

use std::time::Duration;

use chrono::{DateTime, DurationRound, TimeDelta, Utc};
use support::client::Reader;
use support::decisions::is_missed;
use support::exchange::{BOOK_MARKET, Behaviour, Exchange, book_trader};
use support::process::{Instance, output_of};
use support::site::{MAIN_JOB, Site, batteries, price, wave};
use support::{PATIENCE, broker, now, pause, setting, timed};

const HORIZON_PERIODS: i32 = 96;

fn main() {
    let filters: Vec<_> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    let parts: [(&str, fn()); 6] = [
        ("books", books),
        ("market", market_rate),
        ("fleet-1000", || fleet(1000, TimeDelta::seconds(6), 10)),
        ("fleet-10000", || fleet(10_000, TimeDelta::seconds(30), 4)),
        ("real", real_batteries::compare),
        ("latency", latency),
    ];
    for (name, part) in parts {
        if filters.is_empty() || filters.iter().any(|filter| name.starts_with(filter)) {
            part();
        }
    }
}

/// Batteries of different sizes that store one to four hours, with each quarter-hour shrunk to `period`.
struct Fleet {
    size: usize,
    period: TimeDelta,
    gate: TimeDelta,
    daemon: Instance,
    decisions: Reader,
    next_start: DateTime<Utc>,
}

impl Fleet {
    fn start(size: usize, period: TimeDelta) -> Self {
        let seconds = period.num_seconds();
        let gate = period * 4 / 5;
        let battery = |index: usize| {
            let megawatts = 1.0 + (index * 37 % 1999) as f64 / 10.0;
            let capacity = megawatts * (1.0 + (index % 13) as f64 / 4.0);
            let rate = megawatts * 900.0 / seconds as f64;
            format!(
                "[assets.b{index}]\nperiod = '{seconds}s'\nhorizon = '{}s'\ngate = '{}ms'\ncapacity = {capacity:.2}\n\
                 buy_efficiency = 0.94\nsell_efficiency = 0.94\n\
                 vendors.spot = {{ market = 'DK2', buy.max_rate = {rate:.1}, sell.max_rate = {rate:.1} }}\n",
                seconds * i64::from(HORIZON_PERIODS),
                gate.num_milliseconds(),
            )
        };
        let site = Site::new(
            &broker::shared(),
            "wall",
            &(0..size).map(battery).collect::<String>(),
        )
        .with_topics(8);
        let market = site.topic("market").writer();
        let first = now().duration_trunc(period).unwrap();
        (0..1000).for_each(|step| {
            market.send(price(first + period * step, period, wave(step as usize)).to_string())
        });
        drop(market);
        let decisions = site.topic("decisions").reader();
        let daemon = site.run().ready();
        // A gate that passed during the start is not a measure of a running daemon.
        let next_start = (now() + gate).duration_round_up(period).unwrap() + period;
        Self {
            size,
            period,
            gate,
            daemon,
            decisions,
            next_start,
        }
    }

    /// The time from the next gate until a `read_committed` consumer holds all of its decisions.
    fn next_gate(&mut self) -> Duration {
        use rdkafka::Message;
        let start = self.next_start;
        self.next_start += self.period;
        let wanted = format!("\"start\":\"{start:?}\"");
        let mut seen = 0;
        while seen < self.size {
            let message = self.decisions.consumer.poll(PATIENCE).unwrap().unwrap();
            let head = String::from_utf8_lossy(&message.payload().unwrap()[..200]);
            if head.contains(&wanted) {
                assert!(head.contains(r#""status":"optimal""#), "{head}");
                seen += 1;
            }
        }
        (now() - (start - self.gate)).to_std().unwrap()
    }

    /// Ascending.
    fn measure(&mut self, gates: usize) -> Vec<Duration> {
        let mut times: Vec<_> = (0..gates).map(|_| self.next_gate()).collect();
        times.sort();
        times
    }
}

fn fleet(size: usize, period: TimeDelta, gates: usize) {
    let mut fleet = Fleet::start(size, period);
    let times = fleet.measure(gates);
    println!(
        "{size} batteries, gate to last decision read, over {gates} gates: median {:.2?}, worst {:.2?}; peak {:.0} MB",
        times[gates / 2],
        times[gates - 1],
        fleet.daemon.peak_megabytes().unwrap_or(f64::NAN),
    );
}

/// A new JVM interprets its first few hundred transactions, which a desk's broker has long since compiled.
fn warm_up_the_broker() {
    let site = Site::replay(&batteries(8), 8);
    let _daemon = site.run().ready();
    output_of(site.command("feed").args(["--synthetic", "--pace", "15ms"]));
}

fn latency() {
    const GATES: usize = 200;
    warm_up_the_broker();
    let mut fleet = Fleet::start(1, TimeDelta::seconds(1));
    let times = fleet.measure(GATES);
    let histogram = |part: &str| {
        fleet
            .daemon
            .metric(&format!("cahn_gate_to_commit_seconds_{part}"))
    };
    println!(
        "1 battery, gate to decision read, over {GATES} gates: median {:.1?}, 99th percentile {:.1?}, worst {:.1?}; \
         committed within 25 ms: {} of {}",
        times[GATES / 2],
        times[GATES * 99 / 100 - 1],
        times[GATES - 1],
        histogram("bucket{le=\"0.025\"}"),
        histogram("count"),
    );
}

/// The daemon's time runs from its launch to its readiness, so it includes joining and restoring.
fn market_rate() {
    const MESSAGES: usize = 3_000_000;
    let site = Site::new(&broker::shared(), "wall", MAIN_JOB).with_topics(8);
    // A new broker's first group and first transaction take seconds.
    site.run().ready().terminate();
    let market = site.topic("market").writer();
    let step = TimeDelta::minutes(15);
    let first = now().duration_round_up(step).unwrap();
    for index in 0..MESSAGES {
        market.send(price(first + step * (index % 192) as i32, step, wave(index)).to_string());
    }
    drop(market);
    pause(2000);

    let bare_loop = || {
        let reader = site.topic("market").reader();
        (0..MESSAGES).for_each(|_| drop(reader.consumer.poll(PATIENCE).unwrap().unwrap()));
    };
    bare_loop();
    let bare = MESSAGES as f64 / timed(bare_loop).as_secs_f64();
    let daemon = MESSAGES as f64 / timed(|| drop(site.run().ready())).as_secs_f64();
    println!(
        "{MESSAGES} prices: the daemon takes in {daemon:.0} a second, {:.0}% of a bare rdkafka loop's {bare:.0}",
        100.0 * daemon / bare
    );
}

/// One battery on 96 books whose orders are replaced at a steady rate, with every order filled.
/// `BENCH_RATE` sets the updates a second, and `BENCH_SECONDS` the length of the run.
fn books() {
    let rate = setting("BENCH_RATE").unwrap_or(20_000);
    let seconds = setting("BENCH_SECONDS").unwrap_or(60);
    let tables = book_trader("trader", HORIZON_PERIODS) + BOOK_MARKET;
    let site = Site::new(&broker::shared(), "wall", &tables).with_topics(1);
    let daemon = site.run().ready();
    let behaviour = Behaviour {
        books: HORIZON_PERIODS,
        updates_a_second: rate as f64,
        mishaps: 0.0,
    };
    let cpu_before = daemon.cpu_seconds();
    let exchange = Exchange::open(&site, behaviour);
    // A lag is the unread messages at one moment, so over the rate it is how old the books are.
    let mut lags = Vec::new();
    let took = timed(|| {
        for _ in 0..2 * seconds {
            pause(500);
            lags.push(daemon.metric("cahn_consumer_lag_messages{topic=\"market\"}"));
        }
    });
    let updates = exchange.close().updates as f64;
    let cpu = daemon.cpu_seconds() - cpu_before;
    lags.sort_by(f64::total_cmp);

    let decisions = site.topic("decisions").reader().all().to_vec();
    let within = |histogram: &str, limit: &str| {
        let part = |part: &str| daemon.metric(&format!("cahn_{histogram}_seconds_{part}"));
        let in_time = part(&format!("bucket{{le=\"{limit}\"}}"));
        format!("{in_time} of {} within {limit} s", part("count"))
    };
    println!(
        "{:.0} book updates a second for {took:.0?}: {:.0} unread at the median and {:.0} at \
         worst, on {:.0}% of a core; {} orders, whose sets were committed {}; gates {}, and {} \
         missed",
        updates / took.as_secs_f64(),
        lags[lags.len() / 2],
        lags[lags.len() - 1],
        100.0 * cpu / took.as_secs_f64(),
        daemon.metric("cahn_orders_total"),
        within("order_to_commit", "0.05"),
        within("gate_to_commit", "0.05"),
        decisions.iter().filter(|it| is_missed(it)).count(),
    );
}
