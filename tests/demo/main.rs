//! The program with no Kafka running: `cahn demo`, the HTTP endpoints, and stopping.
#![allow(clippy::unwrap_used, reason = "a test's helpers panic on failure")]

mod endpoints;
#[path = "../kafka/support/mod.rs"]
mod support;
mod trading;

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use support::decisions::{assert_same, assert_unbroken, parse_lines, total_payoff};
use support::process::{Instance, cahn, error_of, output_of};
use support::site::{MAIN_JOB, MAIN_JOB_PAYOFF, Site, batteries};

/// Its broker's address is one where nothing listens.
fn site(tables: &str) -> Site {
    Site::new(
        &format!("127.0.0.1:{}", support::free_port()),
        "wall",
        tables,
    )
}

fn demo(site: &Site, prices: &Path) -> Command {
    let mut command = site.command("demo");
    command
        .arg("--prices")
        .arg(prices)
        .env("CAHN_HTTP__LISTEN", "127.0.0.1:0");
    command
}

fn decisions(site: &Site, prices: &Path) -> Vec<Value> {
    parse_lines(&output_of(demo(site, prices).arg("--json")))
}

#[test]
#[ignore = "needs real prices"]
fn real_prices_earn_the_known_optimum() {
    let site = site(MAIN_JOB);
    let decisions = decisions(&site, &site.main_job_prices());
    assert_eq!(decisions.len(), 192);
    assert_unbroken(&decisions);
    assert!(
        (total_payoff(&decisions) - MAIN_JOB_PAYOFF).abs() < 0.005,
        "{}",
        total_payoff(&decisions)
    );
}

#[test]
fn it_decides_as_the_backtest_does() {
    let site = site(&batteries(3));
    let (prices, file) = (site.price_file(200), site.path("decisions.jsonl"));
    output_of(
        site.command("backtest")
            .arg("--prices")
            .arg(&prices)
            .arg("--decisions")
            .arg(&file),
    );
    assert_same(
        &decisions(&site, &prices),
        &parse_lines(&fs::read_to_string(file).unwrap()),
    );
}

#[test]
fn no_decision_is_lost_when_they_outgrow_the_embedded_broker() {
    let site = site(&batteries(10));
    let output = output_of(demo(&site, &site.price_file(600)).arg("--json"));
    assert!(output.len() > 5 << 20, "only {} bytes", output.len());
    let decisions = parse_lines(&output);
    assert_eq!(decisions.len(), 6000);
    assert_unbroken(&decisions);
}

#[test]
fn the_screen_shows_each_period_and_the_profit() {
    let site = site(&MAIN_JOB.replace("0.94", "1"));
    let prices = site.write(
        "prices.csv",
        "time,price\n2025-01-01T00:00:00Z,10\n2025-01-01T00:15:00Z,90\n",
    );
    let screen = output_of(&mut demo(&site, &prices));
    let row = |time: &str| {
        screen
            .lines()
            .find(|line| line.contains(time))
            .unwrap_or_else(|| panic!("{screen}"))
    };
    assert!(
        row("00:00").contains("buy 25") && row("00:00").contains("-250.00"),
        "{screen}"
    );
    assert!(
        row("00:15").contains("sell 25") && row("00:15").contains("2,000.00"),
        "{screen}"
    );
}

#[test]
fn with_no_arguments_it_plays_a_market_labelled_as_synthetic() {
    let demo = Instance::spawn(cahn().arg("demo")).ready();
    support::wait_until("some decisions", || {
        demo.metric("cahn_decisions_total") >= 3.0
    });
    assert!(demo.log().contains("synthetic"));
    demo.terminate();
}

#[test]
fn a_mistyped_key_is_bad_input() {
    let site = site(&MAIN_JOB.replace("horizon", "horizen"));
    for command in ["demo", "run", "topics"] {
        let message = error_of(&mut site.command(command), 2);
        assert!(
            message.contains("line 8") && message.contains("did you mean `horizon`?"),
            "{message}"
        );
    }
}
