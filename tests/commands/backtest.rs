use serde_json::json;

use super::*;

#[test]
fn it_reports_each_asset_on_its_own_market() {
    let config = format!(
        "{STORE}{}",
        STORE.replace("store", "other").replace("\"A\"", "\"B\"")
    );
    let folder = Folder::with(&[
        ("c.toml", &config),
        ("a.csv", &hours(&[10.0, 50.0])),
        ("b.csv", &hours(&[1.0, 3.0])),
    ]);
    let output = folder.run(
        "backtest --config c.toml --prices A=a.csv --prices B=b.csv --json --decisions out.jsonl",
    );
    assert!(
        output.messages.contains("A: there is no forecast"),
        "{}",
        output.messages
    );
    let assets = &output.json()["assets"];
    assert_eq!(
        [
            &assets["store"]["profit"],
            &assets["store"]["hindsight_profit"],
            &assets["other"]["profit"]
        ],
        [40.0, 40.0, 2.0]
    );
    assert_eq!(assets["store"]["statuses"], json!({"optimal": 2}));
    assert_eq!(folder.read("out.jsonl").lines().count(), 4);

    let table = folder
        .run("backtest --config c.toml --prices a.csv --asset other")
        .text();
    assert!(
        table.contains("other   40.00      40.00   100.00%") && !table.contains("store"),
        "{table}"
    );
    folder
        .run("backtest --config c.toml --prices A=a.csv")
        .is_bad_input("the market `B` has no prices");
}

#[test]
fn forecasts_come_from_a_column_a_file_or_yesterday() {
    let column = "time,price,forecast\n2025-01-01T00:00:00Z,30,10\n2025-01-01T01:00:00Z,20,50\n";
    let issued = "issued_at,time,forecast\n2024-12-31T12:00:00Z,2025-01-01T00:00:00Z,10\n2024-12-31T12:00:00Z,2025-01-01T01:00:00Z,5\n\
        2025-01-01T00:30:00Z,2025-01-01T00:00:00Z,10\n2025-01-01T00:30:00Z,2025-01-01T01:00:00Z,99\n";
    let days: Vec<f64> = (0..72)
        .map(|hour| if hour % 24 == 18 { 90.0 } else { 10.0 })
        .collect();
    let folder = Folder::with(&[
        ("c.toml", STORE),
        ("column.csv", column),
        ("issued.csv", issued),
        ("days.csv", &hours(&days)),
    ]);
    let profit = |flags: &str| {
        folder
            .run(&format!("backtest --config c.toml --json {flags}"))
            .json()["assets"]["store"]["profit"]
            .clone()
    };
    assert_eq!(profit("--prices column.csv"), -10.0);
    assert_eq!(profit("--prices column.csv --forecast perfect"), 0.0);
    assert_eq!(profit("--prices column.csv --forecast issued.csv"), 0.0);
    assert_eq!(profit("--prices days.csv --forecast yesterday"), 160.0);
    assert_eq!(
        profit("--prices days.csv --forecast yesterday --from 2025-01-02 --to 2025-01-02"),
        80.0
    );
}

#[test]
fn it_refuses_an_empty_range_and_overwrites_no_input() {
    let prices = hours(&[10.0, 50.0]);
    let folder = Folder::with(&[("c.toml", STORE), ("a.csv", &prices)]);
    folder
        .run("backtest --config c.toml --prices a.csv --from 2026-01-01")
        .is_bad_input("no price lies between");
    folder
        .run("backtest --config c.toml --prices A=a.csv --decisions ./a.csv")
        .is_bad_input("would be overwritten");
    assert_eq!(folder.read("a.csv"), prices);
}

#[test]
fn the_files_of_one_market_are_joined_where_they_agree() {
    let folder = Folder::with(&[
        ("c.toml", STORE),
        ("early.csv", &hours(&[10.0, 20.0])),
        (
            "late.csv",
            "time,price\n2025-01-01T01:00Z,20\n2025-01-01T02:00Z,50\n",
        ),
        ("other.csv", &hours(&[10.0, 99.0])),
    ]);
    let summary = folder
        .run("backtest --config c.toml --prices late.csv --prices early.csv --json")
        .json();
    assert_eq!(summary["assets"]["store"]["profit"], 40.0);
    folder
        .run("backtest --config c.toml --prices early.csv --prices other.csv")
        .is_bad_input("20 in early.csv and 99 in other.csv");
}

#[test]
fn wrong_offsets_can_be_ignored_in_prices_and_forecasts() {
    let file = "time,price\n2025-01-01T00:00+01:00,10\n2025-01-01T01:00+02:00,50\n";
    let folder = Folder::with(&[("c.toml", STORE), ("a.csv", file)]);
    let command = "backtest --config c.toml --prices a.csv --forecast a.csv --json";
    folder.run(command).is_bad_input("--ignore-offsets");
    let summary = folder
        .run(&format!(
            "{command} --ignore-offsets --timezone Europe/Berlin"
        ))
        .json();
    assert_eq!(summary["assets"]["store"]["profit"], 40.0);
}

#[test]
fn no_output_replaces_a_model() {
    let model = include_str!("../../crates/cahn-engine/src/price_model/fixtures/v1.json");
    let prices = "time,price,forecast\n2025-01-01T00:00Z,30,10\n2025-01-01T01:00Z,20,50\n";
    let config = format!("markets.A.model = 'm.json'{STORE}");
    let folder = Folder::with(&[("c.toml", &config), ("m.json", model), ("p.csv", prices)]);
    let backtest = "backtest --config c.toml --prices p.csv --decisions";
    folder.run(&format!("{backtest} d.jsonl")).text();
    for command in [
        backtest,
        "explain --config c.toml --decisions d.jsonl --problem",
    ] {
        folder
            .run(&format!("{command} m.json"))
            .is_bad_input("would be overwritten");
    }
    assert_eq!(folder.read("m.json"), model);
}
