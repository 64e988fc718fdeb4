//! Probes, metrics, the token and the logs.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::site;
use crate::support::decisions::parse_lines;
use crate::support::process::Instance;
use crate::support::site::MAIN_JOB;
use crate::support::{repository, wait_for, wait_until};
use crate::trading::TRADER;

const MARKUP: &str = r#"<b>"Ø"</b>"#;

fn playing_demo(tables: &str) -> Instance {
    let site = site(tables);
    let demo = Instance::spawn(&mut site.command("demo")).ready();
    demo.wait_for_log("optimal");
    demo
}

#[test]
fn with_no_broker_it_is_alive_but_not_ready_logs_json_and_stops_on_sigterm() {
    let site = site(MAIN_JOB);
    let daemon = Instance::spawn(site.command("run").args(["--log-format", "json"]));
    let names_the_broker =
        |(status, reason): (u16, String)| status == 503 && reason.contains(&site.brokers);
    wait_until("the reason", || {
        daemon.get("/readyz").is_some_and(names_the_broker)
    });
    assert_eq!(daemon.get("/healthz").unwrap().0, 200);
    assert_eq!(parse_lines(&daemon.log())[0]["message"], "started");
    daemon.terminate();
}

#[test]
fn the_token_guards_all_but_the_probes() {
    let demo = playing_demo(&format!("[http]\ntoken = 'sesame'\n{MAIN_JOB}"));
    for path in ["/metrics", "/api/status", "/api/assets/battery"] {
        let status = |token: &str| {
            demo.get_with(path, &format!("Authorization: Bearer {token}\r\n"))
                .unwrap()
                .0
        };
        assert_eq!(
            (demo.get(path).unwrap().0, status("other"), status("sesame")),
            (401, 401, 200),
            "{path}"
        );
    }
    assert_eq!(demo.get("/").unwrap().0, 401);
    assert_eq!(demo.get("/healthz").unwrap().0, 200);
}

#[test]
fn the_manual_lists_exactly_the_metrics_that_are_served() {
    let template = |name| fs::read_to_string(repository().join("config").join(name)).unwrap();
    let (solar, reserves) = (template("solar.toml"), template("fcr-afrr.toml"));
    let assets = [MAIN_JOB, TRADER, &solar, &reserves];
    let texts = assets.map(|tables| playing_demo(tables).get("/metrics").unwrap().1);
    let manual = fs::read_to_string(repository().join("docs/metrics.md")).unwrap();
    let listed: BTreeSet<_> = manual
        .lines()
        .filter_map(|row| row.strip_prefix("| `cahn_")?.split('`').next())
        .collect();
    let served = texts
        .iter()
        .flat_map(|text| text.lines())
        .filter_map(|line| line.strip_prefix("# TYPE cahn_")?.split(' ').next())
        .collect();
    assert_eq!(listed, served);
}

#[test]
fn a_name_that_holds_markup_stays_text_in_the_json_and_the_metrics() {
    let demo = playing_demo(&MAIN_JOB.replace("battery", &format!("'{MARKUP}'")));
    let json = |path: &str| serde_json::from_str::<Value>(&demo.get(path).unwrap().1).unwrap();
    assert_eq!(json("/api/status")["assets"][0]["name"], MARKUP);
    let path = "/api/assets/%3Cb%3E%22%C3%98%22%3C%2Fb%3E";
    let asset = wait_for("a preview", || {
        Some(json(path)).filter(|asset| asset["next"].is_object())
    });
    assert_eq!(
        (&asset["last"]["asset"], &asset["last"]["end"]),
        (&MARKUP.into(), &asset["next"]["start"])
    );
    assert_eq!(demo.get("/api/assets/other").unwrap().0, 404);
    assert_eq!(
        demo.metric(r#"cahn_asset_owned{asset="<b>\"Ø\"</b>"}"#),
        1.0
    );
}
