//! Reserves, through the program. Data of the ignored tests: Bundesnetzagentur | SMARD.de, and
//! regelleistung.net.

use super::*;

const UP: &str = "initial_stock = 1\n\
    reserves.up = { market = 'R', direction = 'up', block = '2h', sustain = '1h' }\n";
const BACKTEST: &str = "backtest --config c.toml --prices p.csv --prices R=r.csv";

/// Standing ready for the first block earns 40, and selling in the second 90.
fn folder() -> Folder {
    Folder::with(&[
        ("c.toml", &format!("{STORE}{UP}")),
        ("p.csv", &hours(&[10.0, 10.0, 90.0, 80.0])),
        ("r.csv", &hours(&[20.0; 4])),
    ])
}

#[test]
fn a_backtest_splits_its_profit_by_reserve() {
    let folder = folder();
    let answer = folder
        .run(&format!("{BACKTEST} --json --periods out.csv"))
        .json();
    let summary = &answer["assets"]["store"];
    assert_eq!(summary["profit"], 130.0);
    assert_eq!(summary["hindsight_profit"], 130.0);
    assert_eq!(summary["reserve_profit"]["up"], 40.0);

    let periods = folder.read("out.csv");
    let rows: Vec<_> = periods.lines().collect();
    assert!(
        rows[0].ends_with(",reserve_up,reserve_up_cash"),
        "{periods}"
    );
    assert!(
        rows[1].ends_with(",1,20") && rows[3].ends_with(",0,0"),
        "{periods}"
    );

    let table = folder.run(BACKTEST).text();
    assert!(table.contains("energy 90.00, up 40.00"), "{table}");
}

#[test]
fn a_reserve_that_is_paid_the_energy_price_is_warned_of() {
    let run = folder().run("backtest --config c.toml --prices p.csv");
    assert!(run.messages.contains("--prices R=FILE"), "{}", run.messages);
}

#[test]
fn explain_tells_what_is_held_and_solves_the_decision_again() {
    let folder = folder();
    folder
        .run(&format!("{BACKTEST} --decisions d.jsonl"))
        .text();
    for (hour, reason) in [
        (0, "up is sold now"),
        (1, "stands until"),
        (2, "up is not sold"),
    ] {
        let id = format!("store/2025-01-01T0{hour}:00:00Z");
        let run = folder.run(&format!("explain {id} --config c.toml --decisions d.jsonl"));
        assert!(run.messages.contains("gives the same"), "{}", run.messages);
        assert!(run.results.contains(reason), "{}", run.results);
    }
}

/// The summary of June 2024 for the German template, empty and with only the first so many of its
/// products.
fn german_june(products: usize) -> Value {
    let template = fs::read_to_string("config/fcr-afrr.toml").expect("the template");
    let tables: Vec<&str> = template.split("[assets.battery.reserves.").collect();
    let config = tables[..=products]
        .join("[assets.battery.reserves.")
        .replace("initial_stock = 10", "end_value = 0");
    let shared = |name| fs::read_to_string(format!("../shared/data/{name}")).expect("shared data");
    let folder = Folder::with(&[
        ("c.toml", &config),
        ("p.csv", &shared("prices/de_lu_day_ahead_2024.csv")),
        ("r.csv", &shared("markets/de_reserves_2024.csv")),
    ]);
    let mut command = "backtest --config c.toml --prices DE_LU=p.csv --json".to_owned();
    for market in &["FCR", "AFRR_UP", "AFRR_DOWN"][..products] {
        command += &format!(" --prices {market}=r.csv");
    }
    let answer = folder
        .run(&format!("{command} --from 2024-06-01 --to 2024-06-30"))
        .json();
    answer["assets"]["battery"].clone()
}

#[test]
#[ignore = "needs ../shared"]
fn a_german_june_earns_what_a_milp_finds() {
    // The last is the best that HiGHS found in 100 s, and its bound.
    let known = [
        (0, 82_635.91, 82_635.91),
        (1, 190_680.33, 190_680.33),
        (3, 287_636.96, 288_543.65),
    ];
    for (products, least, most) in known {
        let summary = german_june(products);
        let figure = |name: &str| summary[name].as_f64().expect("a number");
        let hindsight = figure("hindsight_profit");
        assert!(
            (least - 0.005..=most + 0.005).contains(&hindsight),
            "{summary}"
        );
        assert!(figure("profit") >= 0.99 * hindsight, "{summary}");
    }
}
