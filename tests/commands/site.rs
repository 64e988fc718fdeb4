//! A store behind a shared meter, through the program.

use super::*;

/// The store, with 1 MW of power, beside a plant and behind a connection of 2 MW.
const SITE: &str = "max_buy_rate = 1\nmax_sell_rate = 1\n\
    site = { generation = 'PV', export_limit = 2, import_limit = 0 }\n";
const BACKTEST: &str = "backtest --config c.toml --prices p.csv --profile PV=sun.csv";

fn folder(prices: &[f64], sun: &str) -> Folder {
    let config = STORE.replace("max_rate = 1", "max_rate = 9") + SITE;
    Folder::with(&[
        ("c.toml", &config),
        ("p.csv", &hours(prices)),
        ("sun.csv", sun),
    ])
}

#[test]
fn a_backtest_says_what_the_store_adds_to_the_plant() {
    let folder = folder(&[10.0, 90.0], &hours(&[4.0, 0.5]));
    let answer = folder
        .run(&format!(
            "{BACKTEST} --json --periods out.csv --report r.html"
        ))
        .json();
    let summary = &answer["assets"]["store"];
    assert_eq!(summary["profit"], 155.0);
    assert_eq!(summary["hindsight_profit"], 155.0);
    assert_eq!(summary["cycles"], 1.0);
    assert_eq!(summary["site"]["plant_alone_profit"], 65.0);
    assert_eq!(summary["site"]["store_profit"], 90.0);
    assert_eq!(summary["site"]["curtailment"], 1.0);
    assert!(folder.read("r.html").contains("Discharged 1.00"));

    let periods = folder.read("out.csv");
    let rows: Vec<_> = periods.lines().collect();
    assert!(rows[0].ends_with(",store_flow,meter_flow,generation,curtailment,load"));
    assert!(rows[1].ends_with(",-1,2,4,1,0"), "{periods}");
}

#[test]
fn a_forecast_is_decided_on_and_what_was_metered_is_settled() {
    let sun = "time,value,forecast\n2025-01-01T00:00:00Z,0.5,4\n2025-01-01T01:00:00Z,0,0\n\
        2025-01-01T02:00:00Z,1,0\n";
    let answer = folder(&[10.0, 20.0, 90.0], sun)
        .run(&format!("{BACKTEST} --json"))
        .json();
    let summary = &answer["assets"]["store"];
    // All of the first hour's sun goes into the store, and out again with the last hour's.
    assert_eq!(summary["site"]["charged"], 0.5);
    assert_eq!(summary["profit"], 135.0);
}

#[test]
fn explain_tells_the_flows_and_solves_the_decision_again() {
    let folder = folder(&[10.0, 90.0], &hours(&[4.0, 0.5]));
    folder
        .run(&format!("{BACKTEST} --decisions d.jsonl"))
        .text();
    let explain = "explain store/2025-01-01T00:00:00Z --config c.toml --decisions d.jsonl";
    let story = folder
        .run(&format!("{explain} --problem problem.json"))
        .text();
    let flows = "the store charges 1, the plant curtails 1 of 4, the meter exports 2";
    assert!(
        story.contains(flows) && story.contains("export_limit"),
        "{story}"
    );
    assert_eq!(
        folder.run("solve problem.json --json").json()["payoff"],
        90.0
    );
}

#[test]
fn a_profile_that_is_not_given_or_not_wanted_is_named() {
    let folder = folder(&[10.0, 90.0], &hours(&[4.0, 0.5]));
    let backtest = "backtest --config c.toml --prices p.csv";
    folder
        .run(backtest)
        .is_bad_input("the profile `PV` has no rates");
    folder
        .run(&format!("{backtest} --profile pv=sun.csv"))
        .is_bad_input("use one of `PV`");
    folder
        .run(&format!("{backtest} --profile sun.csv"))
        .is_bad_input("as in PV=solar.csv");
}

/// Data: Bundesnetzagentur | SMARD.de.
#[test]
#[ignore = "needs ../shared"]
fn june_2024_beside_30_mw_of_sun_earns_the_published_optima() {
    let shared = |name: &str| fs::read_to_string(format!("../shared/{name}")).expect("the file");
    let cases: Value = serde_json::from_str(&shared("cases/published_money.json")).unwrap();
    let published = &cases["germany_june_2024"]["with_solar"];
    let prices = shared("data/prices/de_lu_day_ahead_2024.csv");
    let sun = shared("data/markets/de_solar_30mw_2024.csv");
    for (import_limit, name) in [(5, "profit"), (0, "with_import_limit_0")] {
        let config = include_str!("../../config/solar.toml")
            .replace("\"15m\"", "\"1h\"")
            .replace("\"36h\"", "\"48h\"\nend_value = 0")
            .replace(
                "import_limit = 5",
                &format!("import_limit = {import_limit}"),
            );
        let folder = Folder::with(&[("c.toml", &config), ("p.csv", &prices), ("sun.csv", &sun)]);
        let range = "--from 2024-06-01 --to 2024-06-30";
        let answer = folder.run(&format!("{BACKTEST} {range} --json")).json();
        let summary = &answer["assets"]["solar"];
        for (found, expected) in [
            (&summary["profit"], &published[name]),
            (&summary["hindsight_profit"], &published[name]),
            (
                &summary["site"]["plant_alone_profit"],
                &published["solar_alone"],
            ),
        ] {
            let difference = found.as_f64().unwrap() - expected.as_f64().unwrap();
            assert!(difference.abs() < 0.01, "{found} is not {expected}");
        }
    }
}
