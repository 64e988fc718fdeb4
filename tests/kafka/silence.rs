//! What Kafka does to the inputs without any error: open transactions, and retention.

use chrono::{DurationRound, TimeDelta};
use serde_json::{Value, json};

use crate::support::decisions::{assert_unbroken, is_missed, start};
use crate::support::process::{Instance, output_of};
use crate::support::site::{Site, batteries, price, quick_batteries, wave};
use crate::support::{broker, now, pause, wait_until};

const GAS_LEASE: &str = "[assets.lease]\nperiod = '1d'\nhorizon = '365d'\ncapacity = 100\n\
                         vendors.hub = { market = 'TTF', buy.max_rate = 1, sell.max_rate = 1 }\n";

fn blockages(decision: &Value) -> Vec<&str> {
    let warnings = decision["warnings"].as_array().into_iter().flatten();
    let blocked = warnings.filter(|warning| warning["code"] == "input_blocked");
    blocked
        .map(|warning| warning["message"].as_str().unwrap())
        .collect()
}

#[test]
#[ignore = "needs Apache Kafka"]
fn an_open_transaction_on_an_input_shows_everywhere_until_it_ends() {
    let site = Site::live(&quick_batteries(1), 1);
    let mut decisions = site.topic("decisions").reader();
    let daemon = site.run().ready();
    decisions.first("a trade", |decision| decision["status"] == "optimal");

    let open =
        ["market", "assets"].map(|role| site.topic(role).send_in_open_transaction(&json!({})));
    site.topic("assets")
        .send(&json!({"type": "pause", "asset": "b0"}));
    let warned = decisions.first("both warnings", |decision| {
        blockages(decision).len() == 2 && !is_missed(decision)
    });
    assert_eq!(warned["status"], "degraded");
    assert!(blockages(&warned)[1].contains(&format!("partition 0 of {}.assets", site.prefix)));
    assert!(daemon.metric("cahn_input_blocked_seconds{topic=\"market\"}") >= 2.0);
    assert_eq!(
        daemon.metric("cahn_consumer_lag_messages{topic=\"assets\"}"),
        2.0
    );
    assert!(
        daemon
            .get("/readyz")
            .unwrap()
            .1
            .contains("an input is blocked")
    );
    assert_eq!(
        daemon.json("/api/status")["warnings"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
    daemon.wait_for_log("an input is blocked");

    // An instance that starts behind the transaction warns from its very first decision.
    daemon.terminate();
    let before = decisions.all().len();
    let daemon = site.run().ready();
    let read = decisions.until("a decision after the restart", |read| read.len() > before);
    assert_eq!(blockages(&read[before]).len(), 2);

    open.into_iter().for_each(|transaction| transaction.abort());
    decisions.first("the pause", |decision| {
        decision["status"] == "paused" && blockages(decision).is_empty()
    });
    assert_eq!(daemon.metric("cahn_input_blocked_seconds"), 0.0);
    assert_unbroken(decisions.all());
}

#[test]
#[ignore = "needs Apache Kafka"]
fn prices_are_kept_for_ever_and_a_short_retention_is_warned_of() {
    let site = Site::new(&broker::shared(), "wall", GAS_LEASE).with_topics(1);
    assert_eq!(site.topic("market").setting("retention.ms"), "-1");

    // Seven days are enough for a battery, and no longer are once a reload adds the lease.
    let site = Site::new(&broker::shared(), "wall", &quick_batteries(1));
    site.topic("market").create(1, "delete");
    let site = site.with_topics(1);
    let daemon = site.run().ready();
    assert_eq!(daemon.metric("cahn_market_retention_too_short"), 0.0);
    site.configure(&(quick_batteries(1) + GAS_LEASE));
    daemon.signal("HUP");
    daemon.wait_for_log("asset `lease` may need a price for 369 days");
    wait_until("the gauge", || {
        daemon.metric("cahn_market_retention_too_short") == 1.0
    });
    let verified = site.command("topics").output().unwrap();
    assert!(String::from_utf8_lossy(&verified.stderr).contains("set retention.ms=-1"));

    let site = Site::new(&broker::shared(), "wall", &quick_batteries(1));
    output_of(site.command("topics").args(["--market-retention", "10d"]));
    assert_eq!(site.topic("market").setting("retention.ms"), "864000000");
}

#[test]
#[ignore = "needs Apache Kafka"]
fn old_prices_that_are_deleted_while_a_start_or_reload_reads_them_are_no_gap() {
    // One small batch at a time, so that the deletion can overtake the reading.
    let slow_reading = "properties.queued.min.messages = 1\n\
                        properties.fetch.queue.backoff.ms = 100\n\
                        properties.max.partition.fetch.bytes = 1000\n";
    let tables = slow_reading.to_owned() + &quick_batteries(1);
    let site = Site::new(&broker::shared(), "wall", &tables).with_topics(1);
    send_old_prices(&site);
    let mut daemon = site.run();
    wait_until("the reading to begin", || {
        daemon.metric("cahn_market_last_update_timestamp_seconds") > 0.0
    });
    site.topic("market").expire();
    daemon.wait_until_ready();
    assert!(
        deletions_met(&daemon) > 0,
        "the reading was never overtaken"
    );

    let before = deletions_met(&daemon);
    send_old_prices(&site);
    wait_until("the running reader to catch up", || {
        pause(1000);
        daemon.metric("cahn_consumer_lag_messages") == 0.0
    });
    daemon.signal("HUP");
    pause(2000);
    site.topic("market").expire();
    daemon.wait_for_log("reloaded");
    assert!(
        deletions_met(&daemon) > before,
        "the reload was never overtaken"
    );

    let site = site.with_live_prices();
    let later = now();
    site.topic("decisions")
        .reader()
        .first("a trade", |decision| {
            start(decision) > later && decision["status"] == "optimal"
        });
}

fn deletions_met(daemon: &Instance) -> usize {
    daemon
        .log()
        .matches("deleted before it could be read")
        .count()
}

/// In eighty batches, each of which takes the slow reader a fetch.
fn send_old_prices(site: &Site) {
    let step = TimeDelta::seconds(2);
    let first = now().duration_trunc(step).unwrap() - TimeDelta::hours(1);
    let market = site.topic("market").writer();
    for batch in 0..80 {
        for index in 0..20 {
            market.send(price(first + step * index, step, wave(batch)).to_string());
        }
        market.flush();
    }
}

#[test]
#[ignore = "needs Apache Kafka"]
fn the_group_shows_outside_monitors_no_lag_on_the_state_topic() {
    let site = Site::replay(&batteries(1), 1);
    let _daemon = site.run().ready();
    site.feed(&site.price_file(20));
    site.topic("decisions")
        .reader()
        .until("the decisions", |read| read.len() == 20);
    let state = site.topic("state");
    let reader = state.reader();
    wait_until("the group's offset to reach the end", || {
        pause(500);
        state.offset_of(&site.prefix) == Some(reader.ends()[0])
    });
}

#[test]
#[ignore = "needs Apache Kafka"]
fn json_behind_the_schema_registrys_header_is_read() {
    let site = Site::new(&broker::shared(), "replay", &batteries(1)).with_topics(1);
    let reading =
        json!({"type": "stock", "asset": "b0", "at": "2025-02-28T23:00:00Z", "stock": 42});
    // A zero byte, and a schema id that happens to hold a `{`.
    let framed = [b"\0\0\0\0{", reading.to_string().as_bytes()].concat();
    site.topic("assets").writer().send(framed);
    site.feed(&site.price_file(4));
    let _daemon = site.run().ready();
    let first = site
        .topic("decisions")
        .reader()
        .first("a decision", |_| true);
    assert_eq!(first["opening_stock"], 42.0);
}
