//! Killed and frozen instances, against an uninterrupted replay of the same messages.

use std::collections::BTreeSet;
use std::fs;

use chrono::{DateTime, TimeDelta, Utc};
use serde_json::Value;

use crate::support::client::{Transactions, Writer};
use crate::support::decisions::{assert_same, assert_unbroken, parse_lines};
use crate::support::process::{Instance, output_of};
use crate::support::site::{Site, batteries, wave};
use crate::support::{pause, repository, sized, wait_until};

const MOST_TICKS_A_LIFE: usize = 40;

/// A replay or a backtest that nothing disturbed.
struct Reference {
    market: Vec<Value>,
    decisions: Vec<Value>,
}

impl Reference {
    fn new(assets: usize, periods: usize) -> Self {
        let site = Site::replay(&batteries(assets), 1);
        site.feed(&site.price_file(periods));
        let _daemon = site.run();
        let mut reader = site.topic("decisions").reader();
        let decisions = reader
            .until("the reference", |read| read.len() == assets * periods)
            .to_vec();
        assert_unbroken(&decisions);
        assert!(
            decisions
                .iter()
                .any(|decision| decision["pending"][0] != Value::Null),
            "nothing is ever pending"
        );
        Self {
            market: site.topic("market").reader().all().to_vec(),
            decisions,
        }
    }

    /// The backtest of `tables` over generated hours, whose prices stray from their forecast, and
    /// whose profile `PV` follows the sun.
    fn of_a_backtest(tables: &str, hours: usize) -> Self {
        let site = Site::replay(tables, 1);
        let mut random = fastrand::Rng::with_seed(14);
        let mut prices = "time,price,forecast\n".to_owned();
        let mut rates = "time,value,forecast\n".to_owned();
        let first: DateTime<Utc> = "2025-03-01T00:00:00Z".parse().unwrap();
        for hour in 0..hours {
            let time = first + TimeDelta::hours(hour as i64);
            let spike = if random.u8(..5) == 0 { 90.0 } else { 0.0 };
            let price = wave(hour) + f64::from(random.i8(-30..15)) + spike;
            prices += &format!("{time:?},{price:.2},{}\n", wave(hour));
            let sun = 6_usize.saturating_sub((hour % 24).abs_diff(12));
            rates += &format!("{time:?},{:.2},{sun}\n", sun as f64 * random.f64());
        }
        let prices = format!("--prices={}", site.write("prices.csv", prices).display());
        let profile = format!("--profile=PV={}", site.write("sun.csv", rates).display());
        output_of(site.command("feed").args([&prices, &profile]));
        let decisions = site.path("decisions.jsonl");
        let mut backtest = site.command("backtest");
        output_of(
            backtest
                .args([&prices, &profile, "--decisions"])
                .arg(&decisions),
        );
        Self {
            market: site.topic("market").reader().all().to_vec(),
            decisions: parse_lines(&fs::read_to_string(decisions).unwrap()),
        }
    }

    /// The market's messages, cut after each clock message.
    fn ticks(&self) -> impl Iterator<Item = &[Value]> {
        self.market
            .split_inclusive(|message| message["type"] == "clock")
    }

    fn assert_matches(&self, site: &Site) {
        let mut reader = site.topic("decisions").reader();
        reader.until("every decision", |read| read.len() >= self.decisions.len());
        assert_same(reader.all(), &self.decisions);
    }
}

/// Sends ticks a little apart, so that one transaction follows another.
fn trickle<'a>(market: &Writer, ticks: impl Iterator<Item = &'a [Value]>) {
    for tick in ticks {
        tick.iter()
            .for_each(|message| market.send(message.to_string()));
        pause(4);
    }
}

/// Feeds `daemon` and freezes it, again and again, until that catches it within a transaction.
fn freeze_within_a_transaction<'a>(
    daemon: &Instance,
    market: &Writer,
    ticks: &mut impl Iterator<Item = &'a [Value]>,
    transactions: &Transactions,
) {
    wait_until("a freeze within a transaction", || {
        daemon.signal("CONT");
        trickle(market, ticks.take(fastrand::usize(3..12)));
        daemon.signal("STOP");
        pause(150);
        !transactions.stuck(&BTreeSet::new(), 1000).is_empty()
    });
}

#[test]
#[ignore = "needs Apache Kafka"]
fn killing_a_replay_at_random_moments_changes_no_decision() {
    let kills = sized(12, 100);
    let reference = Reference::new(4, periods_for(kills));
    assert_kills_change_nothing(&batteries(4), &reference, kills);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn killing_a_replay_changes_no_decision_of_a_policy_a_curve_or_a_site() {
    let model = repository().join("crates/cahn-engine/src/price_model/fixtures/v1.json");
    let mut tables = format!(
        "[markets]\nseen = {{ model = {model:?}, price_known = 'at_start' }}\n\
         curve = {{ model = {model:?}, clearing = 'curve' }}\n"
    );
    for name in ["seen", "curve", "solar"] {
        tables += &format!(
            "[assets.{name}]\nperiod = '1h'\nhorizon = '12h'\ncapacity = 3\nbuy_efficiency = 0.9\n\
             max_buy_rate = 1\nmax_sell_rate = 1\n\
             vendors.v = {{ market = '{name}', buy.max_rate = 4, sell.max_rate = 4 }}\n"
        );
    }
    tables += "site = { export_limit = 4, import_limit = 1, generation = 'PV' }\n";
    let kills = sized(6, 100);
    let reference = Reference::of_a_backtest(&tables, periods_for(kills));
    for field in ["policy", "cleared", "site"] {
        let mut decisions = reference.decisions.iter();
        assert!(decisions.any(|it| !it[field].is_null()), "no {field}");
    }
    assert_kills_change_nothing(&tables, &reference, kills);
}

/// Enough for each life, and for aiming the first kill.
fn periods_for(kills: usize) -> usize {
    (kills + 20) * MOST_TICKS_A_LIFE
}

fn assert_kills_change_nothing(tables: &str, reference: &Reference, kills: usize) {
    // With a fixed member id, a restart need not wait for the group to give up on the dead process.
    let site = Site::replay(
        &format!("properties.group.instance.id = 'only'\n{tables}"),
        3,
    );
    let market = site.topic("market").writer();
    let mut ticks = reference.ticks();
    let mut random = fastrand::Rng::with_seed(6);
    // Chance alone might never put a kill within a transaction, so the first one is aimed.
    let daemon = site.run().ready();
    let transactions = site.topic("decisions").transactions();
    freeze_within_a_transaction(&daemon, &market, &mut ticks, &transactions);
    drop(daemon);
    for _ in 1..kills {
        let mut daemon = site.run();
        if random.u8(..4) == 0 {
            // While it joins, fences or restores.
            pause(random.u64(..700));
        } else {
            daemon.wait_until_ready();
        }
        trickle(
            &market,
            ticks.by_ref().take(random.usize(1..MOST_TICKS_A_LIFE)),
        );
        drop(daemon);
    }
    let before_the_last_life = site.topic("decisions").reader().all().len();
    let _daemon = site.run().ready();
    ticks
        .flatten()
        .for_each(|message| market.send(message.to_string()));
    reference.assert_matches(&site);

    let aborted = site
        .topic("decisions")
        .reader_at("read_uncommitted")
        .all()
        .len()
        - reference.decisions.len();
    println!(
        "{kills} kills: {before_the_last_life} decisions committed between them, {aborted} aborted by them"
    );
    assert!(before_the_last_life > 0, "every kill came before any work");
    assert!(aborted > 0, "no kill fell within a transaction");
}

#[test]
#[ignore = "needs Apache Kafka"]
fn an_instance_frozen_within_a_transaction_publishes_nothing_once_replaced() {
    let reference = Reference::new(4, 1500);
    // Brokers must not be the ones to end the open transaction: the successor's fencing is under test.
    let site = Site::replay(
        &format!(
            "properties.transaction.timeout.ms = 300000\n{}",
            batteries(4)
        ),
        1,
    );
    let market = site.topic("market").writer();
    let mut ticks = reference.ticks();
    let decisions = site.topic("decisions");
    let mut committed = decisions.reader();

    let mut frozen = site.run().ready();
    freeze_within_a_transaction(&frozen, &market, &mut ticks, &decisions.transactions());
    let by_the_frozen = committed.all().len();

    let successor = site.run().ready();
    trickle(&market, ticks.by_ref().take(20));
    committed.until("the successor's decisions", |read| {
        read.len() > by_the_frozen
    });
    frozen.signal("CONT");
    trickle(&market, ticks.by_ref().take(100));
    wait_until("the thawed instance to notice", || {
        frozen.metric("cahn_owned_assets") == 0.0
    });
    frozen.wait_until_ready();
    ticks
        .flatten()
        .for_each(|message| market.send(message.to_string()));

    reference.assert_matches(&site);
    let rest = (reference.decisions.len() - by_the_frozen) as f64;
    wait_until("the successor to count all the rest", || {
        successor.metric("cahn_decisions_total") == rest
    });
    assert_eq!(frozen.metric("cahn_decisions_total"), by_the_frozen as f64);
}
