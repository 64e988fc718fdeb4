//! Backtests on published prices, read in place. Data: Bundesnetzagentur | SMARD.de.

use super::*;

/// 100 MW and 200 MWh, by the hour.
const BATTERY: &str = r#"
[assets.store]
period = "1h"
horizon = "36h"
timezone = "Europe/Berlin"
capacity = 200
buy_efficiency = 0.94
sell_efficiency = 0.94
end_value = 0
vendors.spot = { market = "A", buy = { max_rate = 100 }, sell = { max_rate = 100 } }
"#;

/// With a warranty, exchange lots, wear, self-discharge and a taper.
const REAL_BATTERY: &str = r#"
[assets.store]
period = "15m"
horizon = "36h"
timezone = "Europe/Berlin"
capacity = 113
buy_efficiency = 0.94
sell_efficiency = 0.94
self_discharge = 0.00002
degradation_cost = 2
end_value = 0
daily_limit = { cycles = 1.3 }
ratchets.interpolate = true
ratchets.within_period = true
ratchets.table = [{ stock = 96, injection = 47 }, { stock = 113, injection = 15 }]
vendors.spot.market = "A"
vendors.spot.buy = { max_rate = 50, lot_rate = 0.1 }
vendors.spot.sell = { max_rate = 50, lot_rate = 0.1 }
"#;

/// The summary of a backtest on the day-ahead prices of DE-LU in 2024.
fn backtest_2024(config: &str, range: &str) -> Value {
    let prices = fs::read_to_string("../shared/data/prices/de_lu_day_ahead_2024.csv")
        .expect("the shared prices");
    let folder = Folder::with(&[("c.toml", config), ("p.csv", &prices)]);
    let command = format!("backtest --config c.toml --prices p.csv --json {range}");
    folder.run(&command).json()["assets"]["store"].take()
}

/// The flags for one month, counted from 1.
fn month(month: usize) -> String {
    const DAYS: [u32; 12] = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let last = DAYS[month - 1];
    format!("--from 2024-{month:02}-01 --to 2024-{month:02}-{last}")
}

#[track_caller]
fn assert_captures(least: f64, summary: &Value) {
    let share = summary["share_captured"].as_f64().expect("a number");
    assert!((least..=1.0 + 1e-9).contains(&share), "{summary}");
}

#[test]
#[ignore = "needs ../shared"]
fn a_36_hour_horizon_earns_nearly_all_of_2024() {
    let summary = backtest_2024(BATTERY, "");
    let hindsight = summary["hindsight_profit"].as_f64().expect("a number");
    assert_eq!(summary["periods"], 8784);
    assert_eq!(format!("{hindsight:.2}"), "8019787.21");
    assert_captures(0.995, &summary);
}

#[test]
#[ignore = "needs ../shared"]
fn one_cycle_a_day_earns_nearly_all_of_every_month() {
    let config = format!("{BATTERY}daily_limit = {{ cycles = 1 }}\n");
    for number in 1..=12 {
        // On 16 September the best plan makes a purchase that only pays back over the next week.
        let least = if number == 9 { 0.993 } else { 0.995 };
        assert_captures(least, &backtest_2024(&config, &month(number)));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_automatic_end_value_does_not_hoard_under_a_cycle_limit() {
    let automatic = BATTERY.replace("end_value = 0", "contract_end = '2024-09-01'");
    let config = format!("{automatic}daily_limit = {{ cycles = 1 }}\n");
    assert_captures(0.999, &backtest_2024(&config, &month(8)));
}

#[test]
#[ignore = "needs ../shared"]
fn a_real_battery_earns_nearly_all_of_a_month_with_many_negative_prices() {
    assert_captures(0.995, &backtest_2024(REAL_BATTERY, &month(5)));
}
