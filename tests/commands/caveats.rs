//! What a backtest says flatters it.

use super::*;

const MODEL: &str = include_str!("../../crates/cahn-engine/src/price_model/fixtures/v1.json");
/// Losses, wear, and tiers with a fee.
const FRICTIONS: &str = "buy_efficiency = 0.9\ndegradation_cost = 1\n\
    rules = [{ kind = 'tiers', trade = 'sell.spot', tiers = [{ up_to_rate = 0.5 }, { fee = 2 }] }]\n";

fn codes(config: &str, prices: &str, flags: &str) -> Vec<String> {
    let folder = Folder::with(&[("c.toml", config), ("p.csv", prices), ("m.json", MODEL)]);
    let command = format!("backtest --config c.toml --prices p.csv --json {flags}");
    let answer = folder.run(&command).json();
    let caveats = answer["assets"]["store"]["caveats"]
        .as_array()
        .expect("a list");
    let codes = caveats
        .iter()
        .map(|it| it["code"].as_str().expect("a code").to_owned());
    codes.collect()
}

/// Hours on one day, each with a price and a forecast.
fn forecast_hours(day: &str, rows: &[(f64, f64)]) -> String {
    let mut file = String::from("time,price,forecast\n");
    for (hour, (price, forecast)) in rows.iter().enumerate() {
        file += &format!("{day}T{hour:02}:00:00Z,{price},{forecast}\n");
    }
    file
}

#[test]
fn each_goes_once_its_cause_does() {
    let prices = hours(&[10.0, 50.0]);
    assert_eq!(
        codes(STORE, &prices, ""),
        [
            "perfect_foresight",
            "no_losses",
            "no_fees",
            "no_wear",
            "unlimited_depth",
            "short_run"
        ]
    );
    let real = format!("{STORE}{FRICTIONS}");
    assert_eq!(codes(&real, &prices, "--forecast yesterday"), ["short_run"]);
    let full = format!("{real}initial_stock = 1");
    assert_eq!(
        codes(&full, &prices, ""),
        ["perfect_foresight", "opening_stock_sold", "short_run"]
    );
}

#[test]
fn a_forecast_that_copies_the_prices_is_foresight() {
    let config = format!("{STORE}{FRICTIONS}");
    let first = |rows| codes(&config, &forecast_hours("2025-01-01", rows), "").remove(0);
    assert_eq!(first(&[(10.0, 10.0), (50.0, 50.0)]), "perfect_foresight");
    assert_eq!(first(&[(10.0, 12.0), (50.0, 50.0)]), "undated_forecast");
}

#[test]
fn a_model_fitted_on_the_same_dates_and_a_price_known_early_are_named() {
    let config =
        format!("[markets.A]\nmodel = 'm.json'\nprice_known = 'at_start'\n{STORE}gate = '0s'");
    let on = |day| {
        codes(
            &config,
            &forecast_hours(day, &[(10.0, 12.0), (50.0, 45.0)]),
            "",
        )
    };
    assert_eq!(
        on("2024-02-01")[1..3],
        ["price_known_at_start", "model_in_sample"]
    );
    assert_eq!(
        on("2024-03-01")[1..3],
        ["price_known_at_start", "no_losses"]
    );
}

#[test]
fn a_profit_that_rests_on_one_spike_is_named() {
    let mut prices: Vec<f64> = (0..24 * 25).map(|hour| f64::from(10 + hour % 24)).collect();
    let has_few_days =
        |prices: &[f64]| codes(STORE, &hours(prices), "").contains(&"few_days".into());
    assert!(!has_few_days(&prices));
    prices[100] = 5_000.0;
    assert!(has_few_days(&prices));
}

#[test]
fn standard_error_has_each_once_with_the_assets_it_concerns() {
    let config = format!("{STORE}{}{FRICTIONS}", STORE.replace("store", "other"));
    let folder = Folder::with(&[("c.toml", &config), ("p.csv", &hours(&[10.0, 50.0]))]);
    let messages = folder
        .run("backtest --config c.toml --prices p.csv")
        .messages;
    assert_eq!(
        messages.matches("- each decision knew the prices").count(),
        1,
        "{messages}"
    );
    assert!(
        messages.contains("- store: the store has no losses"),
        "{messages}"
    );
}
