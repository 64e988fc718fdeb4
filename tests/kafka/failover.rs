//! Instances and brokers coming and going, on the wall clock.

use chrono::TimeDelta;

use crate::support::broker::Node;
use crate::support::client::Reader;
use crate::support::decisions::{assert_unbroken, by_asset, is_missed, start};
use crate::support::process::Instance;
use crate::support::site::{Site, quick_batteries};
use crate::support::{now, pause, sized, wait_until};

const ASSETS: usize = 12;

/// Makes `change`, and waits until every asset has traded a period whose gate came after it.
fn recover(decisions: &mut Reader, assets: usize, change: &str, make: impl FnOnce()) -> TimeDelta {
    make();
    let changed_at = now();
    let is_new = |decision: &&serde_json::Value| {
        start(decision) > changed_at + TimeDelta::milliseconds(1500)
    };
    decisions.until(change, |read| {
        let traded = |run: &&Vec<_>| {
            run.iter()
                .copied()
                .filter(is_new)
                .any(|decision| !is_missed(decision))
        };
        by_asset(read).values().filter(traded).count() == assets
    });
    let took = now() - changed_at;
    println!(
        "{change}: every asset traded again after {:.1} s",
        took.as_seconds_f64()
    );
    took
}

fn fail_over(decisions: &mut Reader, change: &str, make: impl FnOnce()) {
    let took = recover(decisions, ASSETS, change, make);
    assert!(
        took < TimeDelta::seconds(15),
        "{change}: failover took {took}"
    );
}

fn wait_until_shared(instances: &[Instance]) {
    wait_until("every instance to own some assets", || {
        let owned: Vec<_> = instances
            .iter()
            .map(|instance| instance.metric("cahn_owned_assets"))
            .collect();
        owned.iter().all(|&count| count > 0.0) && owned.iter().sum::<f64>() == ASSETS as f64
    });
}

#[test]
#[ignore = "needs Apache Kafka"]
fn three_instances_and_three_brokers_come_and_go() {
    let mut nodes = Node::cluster();
    let brokers = nodes.each_ref().map(Node::address).join(",");
    let site = Site::new(&brokers, "wall", &quick_batteries(ASSETS))
        .with_topics(3)
        .with_live_prices();
    let decisions = &mut site.topic("decisions").reader();
    let mut instances = vec![site.run().ready()];
    recover(decisions, ASSETS, "the first instance starts", || ());

    for node in &mut nodes[..sized(1, 3)] {
        fail_over(decisions, "instances join", || {
            instances.resize_with(3, || site.run())
        });
        wait_until_shared(&instances);
        fail_over(decisions, "an instance is killed", || {
            drop(instances.remove(0))
        });
        fail_over(decisions, "an instance joins", || {
            instances.push(site.run())
        });
        wait_until_shared(&instances);
        // Kafka takes 9 s to notice a dead broker, and longer if it must first elect a controller.
        assert!(
            recover(decisions, ASSETS, "a broker is killed", || node.kill())
                < TimeDelta::seconds(30)
        );
        fail_over(decisions, "an instance leaves", || {
            instances.remove(0).terminate()
        });
        if sized(false, true) {
            fail_over(decisions, "the broker returns", || node.start());
            // Killing the next before this one has caught up would leave too few replicas to write.
            pause(15_000);
        }
    }
    instances.into_iter().for_each(Instance::terminate);
    assert_unbroken(decisions.all());
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_spare_takes_over_from_a_frozen_instance_which_then_stands_by() {
    let site = Site::live(&quick_batteries(2), 1);
    let decisions = &mut site.topic("decisions").reader();
    let mut frozen = site.run().ready();
    let spare = site.run().ready();
    recover(decisions, 2, "the spare stands by", || ());
    assert_eq!(
        (
            frozen.metric("cahn_owned_assets"),
            spare.metric("cahn_owned_assets")
        ),
        (2.0, 0.0)
    );

    let took = recover(decisions, 2, "the owner is frozen", || {
        frozen.signal("STOP")
    });
    assert!(took < TimeDelta::seconds(15), "failover took {took}");
    recover(decisions, 2, "it is thawed", || frozen.signal("CONT"));
    frozen.wait_until_ready();
    let before = frozen.metric("cahn_decisions_total");
    recover(decisions, 2, "it stands by", || ());
    assert_eq!(
        (
            frozen.metric("cahn_owned_assets"),
            frozen.metric("cahn_decisions_total")
        ),
        (0.0, before)
    );
    assert_unbroken(decisions.all());
}

#[test]
#[ignore = "needs Apache Kafka"]
fn an_outage_at_the_start_or_later_is_ridden_out_and_shown() {
    let mut node = Node::new().started();
    let site = Site::new(&node.address(), "wall", &quick_batteries(2))
        .with_topics(2)
        .with_live_prices();
    let decisions = &mut site.topic("decisions").reader();
    let wait_until_shown = |daemon: &Instance| {
        let is_shown = |(status, reason): (u16, String)| {
            status == 503 && reason.contains("cannot reach Kafka")
        };
        wait_until("the outage to show", || {
            daemon.get("/readyz").is_some_and(is_shown)
        });
        assert_eq!(
            (
                daemon.get("/healthz").unwrap().0,
                daemon.metric("cahn_kafka_up")
            ),
            (200, 0.0)
        );
    };

    node.kill();
    let mut daemon = site.run();
    for _ in 0..2 {
        wait_until_shown(&daemon);
        recover(decisions, 2, "the broker returns", || node.start());
        daemon.wait_until_ready();
        assert_unbroken(decisions.all());
        node.kill();
    }
    assert!(decisions.so_far().iter().any(is_missed));
    wait_until_shown(&daemon);
    daemon.terminate();
}
