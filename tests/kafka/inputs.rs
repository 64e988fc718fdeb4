//! Whatever a desk sends: to any partition, malformed, or in a flood.

use std::collections::BTreeSet;
use std::fmt::Write;

use chrono::TimeDelta;
use serde_json::{Value, json};

use crate::support::decisions::{assert_unbroken, is_missed, start};
use crate::support::site::{Site, batteries, price, quick_batteries, quick_battery};
use crate::support::{now, sized, wait_until};

fn reading(asset: &str, at: impl serde::Serialize, stock: f64) -> String {
    json!({"type": "stock", "asset": asset, "at": at, "stock": stock}).to_string()
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_message_counts_whatever_its_key_and_partition() {
    let site = Site::replay(&batteries(4), 4);
    let instances = [site.run().ready(), site.run().ready()];
    site.topic("assets").grow_to(4);
    instances
        .iter()
        .for_each(|instance| instance.wait_for_log("reloaded"));
    let assets = site.topic("assets").writer();
    for (partition, key) in (0..).zip([None, Some(""), Some("b0"), Some("other")]) {
        let message = reading(
            &format!("b{partition}"),
            "2025-02-28T23:00:00Z",
            f64::from(11 + partition),
        );
        assets.send_to(partition, key, Some(message.as_bytes()));
    }
    drop(assets);
    site.feed(&site.price_file(4));
    let mut decisions = site.topic("decisions").reader();
    for index in 0..4 {
        let first = decisions.first("a decision", |decision| {
            decision["asset"] == format!("b{index}")
        });
        assert_eq!(first["opening_stock"], f64::from(11 + index));
    }
}

#[test]
#[ignore = "needs Apache Kafka"]
fn each_bad_message_is_rejected_once_and_blocks_nothing() {
    let site = Site::live(&quick_batteries(2), 2);
    let instances = [site.run().ready(), site.run().ready()];
    let hour = TimeDelta::hours(1);
    let bad: [(&str, Vec<u8>); 12] = [
        ("market", "not JSON".into()),
        ("market", vec![0xff, 0xfe, 0]),
        ("market", Vec::new()),
        ("market", r#"{"type": "prize"}"#.into()),
        ("market", price(now(), hour, 1e300).to_string().into()),
        (
            "market",
            price(now() + hour * 24 * 365 * 5000, hour, 50.0)
                .to_string()
                .into(),
        ),
        (
            "market",
            format!(r#"{{"type": "price", "market": {}"#, "[".repeat(100_000)).into(),
        ),
        (
            "market",
            format!(
                r#"{{"type": "price", "market": "{}"}}"#,
                "x".repeat(12 << 20)
            )
            .into(),
        ),
        (
            "market",
            json!({"type": "clock", "at": now()}).to_string().into(),
        ),
        ("assets", reading("b9", now(), 1.0).into()),
        ("assets", reading("b0", "yesterday", 1.0).into()),
        (
            "assets",
            reading("b0", now() + hour * 24 * 365 * 20, 1.0).into(),
        ),
    ];
    bad.iter()
        .for_each(|(topic, bytes)| site.topic(topic).writer().send(bytes));
    let mut rejected = site.topic("rejected").reader();
    rejected.until("the rejections", |read| read.len() >= bad.len());
    let counted = || {
        instances
            .iter()
            .map(|instance| instance.metric("cahn_rejected_messages_total"))
            .sum::<f64>()
    };
    wait_until("them to be counted", || counted() == bad.len() as f64);

    instances
        .into_iter()
        .for_each(|instance| instance.terminate());
    let _restarted = site.run().ready();
    let later = now() + TimeDelta::seconds(2);
    let mut decisions = site.topic("decisions").reader();
    decisions.first("a later trade", |decision| {
        start(decision) > later && decision["status"] == "optimal"
    });
    assert_unbroken(decisions.all());
    let rejected = rejected.all();
    let origins: BTreeSet<_> = rejected
        .iter()
        .map(|one| (one["topic"].as_str(), one["offset"].as_i64()))
        .collect();
    assert_eq!((rejected.len(), origins.len()), (bad.len(), bad.len()));
    let unknown = rejected
        .iter()
        .find(|one| one["kind"] == "unknown_name")
        .unwrap();
    assert!(
        unknown["reason"].as_str().unwrap().contains("`b9`"),
        "{unknown}"
    );
    assert_eq!(
        (&unknown["topic"], &unknown["offset"]),
        (&json!(site.topic("assets").name), &json!(0))
    );
}

/// All-or-nothing blocks of awkward sizes: a subset-sum problem, which takes every solve to its budget.
fn hard_asset(name: &str) -> String {
    let mut tables = format!(
        "[assets.{name}]\nperiod = '2s'\nhorizon = '400s'\ngate = '1500ms'\ncapacity = 5000\n"
    );
    let mut random = fastrand::Rng::with_seed(1);
    for vendor in 0..12 {
        let mut block = || {
            format!(
                "{{ min_rate = {0}, max_rate = {0} }}",
                10_000.0 + 90_000.0 * random.f64()
            )
        };
        writeln!(
            tables,
            "vendors.v{vendor} = {{ market = 'DK2', buy = {}, sell = {} }}",
            block(),
            block()
        )
        .unwrap();
    }
    tables
}

#[test]
#[ignore = "needs Apache Kafka"]
fn floods_and_hard_problems_cost_no_other_asset_a_period() {
    // In one partition, the assets share a thread, a reader and a transactional id.
    let tables = [
        quick_battery("calm"),
        quick_battery("noisy"),
        hard_asset("hard0"),
        hard_asset("hard1"),
    ]
    .concat();
    let site = Site::live(&tables, 1);
    let daemon = site.run().ready();
    let market = site.topic("market").writer();
    let assets = site.topic("assets").writer();
    let from = now() + TimeDelta::seconds(2);
    let until = from + TimeDelta::seconds(sized(8, 40));
    let mut sent = 0;
    while now() < until && sent < 5_000_000 {
        market.send(
            price(
                until + TimeDelta::hours(1),
                TimeDelta::hours(1),
                f64::from(sent % 100),
            )
            .to_string(),
        );
        assets.send(reading("noisy", now(), f64::from(sent % 10)));
        if sent % 10 == 0 {
            market.send("not JSON");
        }
        sent += 1;
    }
    drop((market, assets));

    let mut decisions = site.topic("decisions").reader();
    decisions.first("the end of the flood", |decision| {
        decision["asset"] == "calm" && start(decision) > until
    });
    let of = |asset: &'static str| {
        move |decision: &&Value| decision["asset"] == asset && start(decision) > from
    };
    let read = decisions.all();
    println!("{} messages in the flood", 2 * sent + sent / 10);
    let solves = |bucket: &str| {
        daemon.metric(&format!(
            "cahn_solve_duration_seconds_bucket{{le=\"{bucket}\"}}"
        ))
    };
    let has_overrun = read.iter().filter(of("hard0")).any(is_missed);
    assert!(
        has_overrun || solves("+Inf") - solves("0.25") >= 4.0,
        "the hard problem is not hard"
    );
    assert_eq!(
        read.iter()
            .filter(of("calm"))
            .find(|decision| is_missed(decision)),
        None
    );
}
