//! An earlier release's deployment, taken over by this one. `scripts/kafka-test --upgrade` runs it.

use std::process::Command;

use serde_json::json;

use crate::support::decisions::{assert_unbroken, total_payoff};
use crate::support::process::{Instance, output_of};
use crate::support::site::{Site, batteries};
use crate::support::{broker, wait_until};

#[test]
#[ignore = "needs Apache Kafka and the program of an earlier release"]
fn an_earlier_releases_state_and_topics_serve_as_they_are() {
    let site = Site::new(&broker::shared(), "replay", &batteries(1));
    let earlier = |name: &str| {
        let mut command = Command::new(std::env::var_os("TEST_EARLIER_PROGRAM").unwrap());
        command.args([name, "--config"]).arg(site.path("cahn.toml"));
        command
    };
    output_of(&mut earlier("topics"));
    let assets = site.topic("assets");
    assets.send(&json!({
        "type": "position", "asset": "b0", "id": "p", "start": "2025-03-01T15:00:00Z",
        "vendor": "spot", "side": "sell", "quantity": 13, "price": 1,
    }));
    assets.send(&json!({"type": "pause", "asset": "b0", "at": "2025-03-01T20:00:00Z"}));
    output_of(earlier("feed").arg("--prices").arg(site.price_file(50)));
    let daemon = Instance::spawn(&mut earlier("run")).ready();
    let mut reader = site.topic("decisions").reader();
    reader.until("the first decisions", |read| read.len() == 50);
    daemon.terminate();
    // From here on, only the saved state knows of the position and the pause.
    assets.expire();

    let verified = output_of(&mut site.command("topics"));
    assert!(!verified.contains("created"), "{verified}");
    site.feed(&site.price_file(100));
    let daemon = site.run().ready();
    let decisions = reader.until("the rest", |read| read.len() == 100);
    assert_unbroken(decisions);
    assert!(decisions[60]["sell"]["spot"].as_f64().unwrap() >= 13.0);
    assert_eq!(decisions[79]["status"], "optimal");
    assert_eq!(decisions[80]["status"], "paused");
    wait_until("the profit of both releases", || {
        (daemon.metric("cahn_asset_expected_profit") - total_payoff(decisions)).abs() < 0.01
    });
}
