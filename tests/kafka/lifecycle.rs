//! Stopping, starting and reloading.

use std::time::Duration;

use chrono::{DurationRound, TimeDelta};
use serde_json::json;

use crate::support::decisions::{assert_unbroken, is_missed, start};
use crate::support::site::{Site, price, quick_batteries, quick_battery, wave};
use crate::support::{broker, now, pause, sized, timed};

#[test]
#[ignore = "needs Apache Kafka"]
fn periods_that_pass_while_it_is_down_are_published_as_missed() {
    let site = Site::live(&quick_batteries(1), 1);
    let mut decisions = site.topic("decisions").reader();
    let daemon = site.run().ready();
    decisions.until("two decisions", |read| read.len() >= 2);
    daemon.terminate();
    let before = decisions.all().len();
    pause(7000);

    let restarted_at = now();
    let _daemon = site.run();
    let read = decisions.until("a new trade", |read| {
        read[before..].iter().any(|decision| !is_missed(decision))
    });
    assert_unbroken(read);
    let passed: Vec<_> = read[before..]
        .iter()
        .filter(|decision| start(decision) <= restarted_at)
        .collect();
    assert!(passed.len() >= 2);
    for decision in passed {
        assert!(is_missed(decision), "{decision}");
        assert_eq!(
            (&decision["buy"], &decision["sell"]),
            (&json!({}), &json!({}))
        );
    }
}

#[test]
#[ignore = "needs Apache Kafka"]
fn sighup_reloads_the_assets_and_a_bad_file_keeps_the_old_ones() {
    let site = Site::live(&quick_battery("old"), 2);
    let mut decisions = site.topic("decisions").reader();
    let daemon = site.run().ready();
    decisions.first("a decision", |decision| decision["asset"] == "old");

    site.configure(&quick_battery("old").replace("capacity", "capacty"));
    daemon.signal("HUP");
    daemon.wait_for_log("did you mean `capacity`?");
    assert_eq!(daemon.metric("cahn_config_last_reload_successful"), 0.0);
    let later = now() + TimeDelta::seconds(2);
    decisions.first("a later trade", |decision| {
        start(decision) > later && !is_missed(decision)
    });

    site.configure(&(quick_battery("old") + &quick_battery("new")));
    daemon.signal("HUP");
    let first = start(&decisions.first("the new asset", |decision| decision["asset"] == "new"));
    decisions.first("the old asset", |decision| {
        decision["asset"] == "old" && start(decision) > first
    });
    assert_eq!(daemon.metric("cahn_config_last_reload_successful"), 1.0);
    assert_unbroken(decisions.all());
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_restart_behind_a_million_prices_is_ready_in_fifteen_seconds() {
    let site = Site::new(&broker::shared(), "wall", &quick_batteries(1)).with_topics(8);
    let first_life = site.run().ready();
    let market = site.topic("market").writer();
    let step = TimeDelta::seconds(2);
    let first = now().duration_trunc(step).unwrap();
    // Corrections to periods yet to come, so that none can be skipped as past. Only the last ones are a wave.
    // The short run must also suit a build that is not optimised.
    let count = sized(100_000, 1_000_000);
    for index in 0..count {
        let value = if index < count - 1000 {
            (index / 1000) as f64
        } else {
            wave(index)
        };
        market.send(price(first + step * (index % 1000) as i32, step, value).to_string());
    }
    drop(market);
    first_life.terminate();

    let mut daemon = site.run();
    let took = timed(|| daemon.wait_until_ready());
    println!("ready after {:.1} s", took.as_secs_f64());
    assert!(took < Duration::from_secs(15));
    let ready_at = now();
    let has_traded =
        |decision: &serde_json::Value| start(decision) > ready_at && decision["buy"] != json!({});
    site.topic("decisions")
        .reader()
        .first("a trade on the last prices", has_traded);
}
