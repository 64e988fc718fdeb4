//! Backtests on published prices, read in place. Data: Bundesnetzagentur | SMARD.de.

use super::*;

#[test]
#[ignore = "needs ../shared"]
fn a_36_hour_horizon_earns_nearly_all_of_2024() {
    let config = STORE
        .replace("max_rate = 1", "max_rate = 100")
        .replace("24h", "36h");
    let config = config.replace(
        "capacity = 1",
        "capacity = 200\nbuy_efficiency = 0.94\nsell_efficiency = 0.94",
    );
    let prices = fs::read_to_string("../shared/data/prices/de_lu_day_ahead_2024.csv")
        .expect("the shared prices");
    let answer = Folder::with(&[("c.toml", &config), ("p.csv", &prices)])
        .run("backtest --config c.toml --prices p.csv --json")
        .json();
    let figure = |name: &str| answer["assets"]["store"][name].as_f64().expect("a number");
    assert_eq!(
        (
            figure("periods"),
            format!("{:.2}", figure("hindsight_profit"))
        ),
        (8784.0, "8019787.21".into())
    );
    assert!(
        (0.995..=1.0 + 1e-9).contains(&figure("share_captured")),
        "{answer}"
    );
}
