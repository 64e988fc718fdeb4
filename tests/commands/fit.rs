//! From a price history to a model, and from that to curves that clear.

use chrono::{DateTime, TimeDelta};

use super::*;

const BIDDING: &str = "[markets.A]\nmodel = 'm.json'\nclearing = 'curve'\n";

/// Generated hourly prices that stray from a daily wave, with or without that as their forecast.
fn history(hours: std::ops::Range<i64>, has_forecast: bool) -> String {
    let mut file = String::from(if has_forecast {
        "time,price,forecast\n"
    } else {
        "time,price\n"
    });
    for hour in hours {
        let time = DateTime::UNIX_EPOCH + TimeDelta::days(20_089) + TimeDelta::hours(hour);
        let forecast = 40 + (hour % 24 - 12).abs();
        let spike = if hour * hour % 37 < 3 { 120 } else { 0 };
        file += &format!(
            "{},{}",
            time.to_rfc3339(),
            forecast + hour * 7 % 23 - 11 + spike
        );
        file += &if has_forecast {
            format!(",{forecast}\n")
        } else {
            "\n".into()
        };
    }
    file
}

#[test]
fn a_fitted_model_bids_curves_that_explain_solves_again() {
    for has_forecast in [true, false] {
        let folder = Folder::with(&[
            ("c.toml", &format!("{STORE}{BIDDING}")),
            ("early.csv", &history(0..600, has_forecast)),
            ("late.csv", &history(590..1_200, has_forecast)),
            ("next.csv", &history(1_200..1_260, has_forecast)),
        ]);
        folder
            .run("check --config c.toml")
            .is_bad_input("there is no file");
        let said = folder
            .run("fit --prices late.csv --prices early.csv --timezone UTC --output m.json")
            .text();
        assert!(said.contains("← chosen"), "{said}");
        assert_eq!(said.contains("daily shape"), !has_forecast);
        let report = folder.run("check --config c.toml").text();
        assert!(report.contains("a trial policy over"), "{report}");

        let answer = folder
            .run("backtest --config c.toml --prices next.csv --decisions d.jsonl --json")
            .json();
        let share = answer["assets"]["store"]["share_captured"]
            .as_f64()
            .unwrap();
        assert!(0.0 < share && share < 1.0, "{answer}");
        let explained = folder.run("explain --config c.toml --decisions d.jsonl");
        assert!(
            explained.messages.contains("gives the same"),
            "{}",
            explained.messages
        );
        assert!(
            explained.results.contains("Curve offered"),
            "{}",
            explained.results
        );
    }
}

#[test]
fn a_refused_fit_leaves_the_earlier_model_in_place() {
    let folder = Folder::with(&[
        ("m.json", "earlier"),
        ("short.csv", &history(0..100, true)),
        ("other.csv", &hours(&[1.0, 2.0, 3.0])),
    ]);
    let fit = |flags: &str| folder.run(&format!("fit --timezone UTC --output m.json {flags}"));
    fit("--prices short.csv").is_bad_input("only 100 steps of 1h");
    fit("--prices short.csv --from 2026-01-01").is_bad_input("no price lies in the range");
    fit("--prices short.csv --prices other.csv").is_bad_input("other.csv");
    assert_eq!(folder.read("m.json"), "earlier");
}

/// Data: AEMO, read in place.
#[test]
#[ignore = "needs ../shared"]
fn curves_by_a_policy_capture_most_of_south_australias_spikes() {
    let read = |name: &str| {
        let path = format!("../shared/data/markets/aemo_sa1_{name}_2021-01.csv");
        fs::read_to_string(path).expect("the shared prices")
    };
    let store = STORE
        .replace("\"1h\"", "\"5m\"")
        .replace("capacity = 1", "capacity = 2\nbuy_efficiency = 0.88");
    let folder = Folder::with(&[
        ("c.toml", &format!("{store}{BIDDING}")),
        ("p.csv", &read("5min")),
        ("f.csv", &read("predispatch")),
    ]);
    let files = "--prices p.csv --forecast f.csv";
    let fit = format!("fit {files} --to 2021-01-15 --timezone UTC+10 --output m.json");
    folder.run(&fit).text();
    assert!(folder.read("m.json").contains("Etc/GMT-10"));
    let backtest = format!("backtest --config c.toml {files} --from 2021-01-16 --json");
    let answer = folder.run(&backtest).json();
    let share = answer["assets"]["store"]["share_captured"].as_f64();
    assert!(share > Some(0.7) && share < Some(1.0), "{answer}");
}
