//! What must stop the daemon, and never reset it in silence.

use std::time::Duration;

use rdkafka::ClientConfig;
use rdkafka::consumer::{BaseConsumer, Consumer};
use serde_json::{Value, json};

use crate::support::decisions::assert_unbroken;
use crate::support::process::{Instance, error_of, output_of};
use crate::support::site::{Site, batteries};
use crate::support::{broker, wait_until};

#[track_caller]
fn assert_says(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

/// A replay that has made twenty decisions, and stopped.
fn used_site() -> Site {
    let site = Site::replay(&batteries(1), 1);
    site.feed(&site.price_file(20));
    let daemon = site.run();
    site.topic("decisions")
        .reader()
        .until("the decisions", |read| read.len() == 20);
    daemon.terminate();
    site
}

#[test]
#[ignore = "needs Apache Kafka"]
fn topics_are_created_once_and_needed_before_running() {
    let site = Site::new(&broker::shared(), "wall", &batteries(1));
    assert_says(
        &site.run().failure(),
        &["there is no topic", "run `cahn topics`"],
    );
    for outcome in ["created", "verified"] {
        assert_eq!(
            output_of(&mut site.command("topics"))
                .matches(outcome)
                .count(),
            5
        );
    }
    assert_says(
        &error_of(site.command("topics").args(["--partitions", "3"]), 1),
        &["already have 8 partitions"],
    );
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_state_topic_without_compaction_is_refused() {
    let site = Site::new(&broker::shared(), "wall", &batteries(1));
    site.topic("state").create(1, "delete");
    for message in [
        error_of(&mut site.command("topics"), 1),
        site.run().failure(),
    ] {
        assert_says(
            &message,
            &[
                ".state has cleanup.policy=delete",
                "set cleanup.policy=compact",
            ],
        );
    }
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_changed_partition_count_stops_it_running_or_starting() {
    let site = used_site();
    let daemon = site.run().ready();
    site.topic("state").grow_to(4);
    site.topic("decisions").grow_to(4);
    assert_says(&daemon.failure(), &["partition count"]);
    assert_says(
        &site.run().failure(),
        &["partition count has changed from 1 to 4"],
    );
    assert_eq!(site.topic("decisions").reader().all().len(), 20);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn saved_state_of_a_newer_version_stops_it() {
    let site = used_site();
    let saved = site
        .topic("state")
        .reader()
        .all()
        .iter()
        .rfind(|record| record["state"].is_object())
        .cloned()
        .unwrap();
    for version in ["/version", "/state/version"] {
        let mut newer: Value = saved.clone();
        *newer.pointer_mut(version).unwrap() = json!(99);
        site.topic("state")
            .writer()
            .send_to(0, Some("b0"), Some(newer.to_string().as_bytes()));
        assert_says(&site.run().failure(), &["`b0`", "99"]);
    }
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_gap_in_an_input_stops_it_until_accepted() {
    let site = used_site();
    site.topic("assets")
        .send(&json!({"type": "stock", "asset": "b0", "at": "2025-03-01T05:00:00Z", "stock": 7}));
    site.topic("assets").expire();
    assert_says(
        &site.run().failure(),
        &["there is a gap in", ".assets", "--accept-gap"],
    );

    let accepting = Instance::spawn(site.command("run").arg("--accept-gap")).ready();
    wait_until("the new positions to be saved", || {
        accepting.metric("cahn_transactions_total") >= 2.0
    });
    accepting.terminate();
    let _daemon = site.run().ready();
    site.feed(&site.price_file(30));
    assert_unbroken(
        site.topic("decisions")
            .reader()
            .until("the rest", |read| read.len() >= 30),
    );
}

#[test]
#[ignore = "needs Apache Kafka"]
fn deleted_state_is_not_taken_for_a_fresh_start() {
    let site = used_site();
    site.topic("state").delete();
    wait_until("the topic to be made anew", || {
        site.command("topics").output().unwrap().status.success()
    });
    assert_says(
        &site.run().failure(),
        &["`b0` has published decisions but no saved state"],
    );
}

#[test]
#[ignore = "needs Apache Kafka"]
fn of_two_instances_with_one_name_the_first_stops() {
    let tables = format!("properties.group.instance.id = 'twin'\n{}", batteries(1));
    let site = Site::replay(&tables, 1);
    let first = site.run().ready();
    let mut second = site.run().ready();
    assert!(first.failure().contains("has shut this instance out"));
    second.assert_running();
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_late_request_of_a_dead_process_does_not_stop_its_successor() {
    let tables = format!("properties.group.instance.id = 'heir'\n{}", batteries(1));
    let site = Site::replay(&tables, 1);
    let mut successor = site.run().ready();

    // To the coordinator, a join that the network has held up looks just like this.
    let straggler: BaseConsumer = ClientConfig::new()
        .set("bootstrap.servers", &site.brokers)
        .set("group.id", &site.prefix)
        .set("group.instance.id", "heir")
        .set("partition.assignment.strategy", "cooperative-sticky")
        .create()
        .unwrap();
    let state = format!("{}.state", site.prefix);
    straggler.subscribe(&[&state]).unwrap();
    wait_until("the successor to join again", || {
        straggler.poll(Duration::from_millis(20));
        successor.assert_running();
        successor.log().contains("joining again")
    });

    site.feed(&site.price_file(20));
    let mut decisions = site.topic("decisions").reader();
    assert_unbroken(decisions.until("twenty decisions", |all| all.len() == 20));
    successor.assert_running();
}
