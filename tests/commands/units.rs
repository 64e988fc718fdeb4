//! Currencies and units, from the configuration and from price files.

use super::*;

const BACKTEST: &str = "backtest --config c.toml --prices p.csv";
const IN_EUROS: &str = "[markets.A]\ncurrency = 'EUR'\nunit = 'MWh'\n";
const SECOND_VENDOR: &str = "vendors.other = { market = 'B', sell = { max_rate = 1 } }\n";

/// Two hours that earn 40, under a `heading`.
fn folder(config: &str, heading: &str) -> Folder {
    let prices = hours(&[10.0, 50.0]).replace("price", heading);
    Folder::with(&[("c.toml", config), ("p.csv", &prices)])
}

fn summary(folder: &Folder) -> Value {
    folder.run(&format!("{BACKTEST} --json")).json()["assets"]["store"].take()
}

fn assert_near(found: &Value, expected: f64) {
    let difference = found.as_f64().expect("a number") - expected;
    assert!(
        difference.abs() < 1e-6 * expected,
        "{found} is not {expected}"
    );
}

#[test]
fn a_markets_units_label_the_table_the_json_and_explain() {
    let folder = folder(&format!("{IN_EUROS}{STORE}"), "price");
    let summary = summary(&folder);
    assert_eq!([&summary["currency"], &summary["unit"]], ["EUR", "MWh"]);

    let table = folder
        .run(&format!("{BACKTEST} --decisions d.jsonl"))
        .text();
    assert!(
        table.contains("40.00 EUR") && table.contains("175,200.00"),
        "{table}"
    );
    let story = folder
        .run("explain --config c.toml --decisions d.jsonl")
        .text();
    assert!(
        story.contains("stock 1 to 0 MWh; payoff 50.00 EUR"),
        "{story}"
    );
    assert!(
        story.contains("the expected price is 50.00 EUR/MWh"),
        "{story}"
    );
}

#[test]
fn profit_per_mw_and_year_follows_the_power_and_its_unit() {
    let twice = STORE
        .replace("capacity = 1", "capacity = 4")
        .replace("max_rate = 1", "max_rate = 2");
    let of_megawatts = summary(&folder(&twice, "price"));
    assert_near(&of_megawatts["profit_per_mw_year"], 80.0 / 2.0 * 4_380.0);
    assert_near(
        &of_megawatts["profit_per_capacity_year"],
        80.0 / 4.0 * 4_380.0,
    );
    assert!(of_megawatts["currency"].is_null());

    let in_unit = |unit: &str| {
        summary(&folder(
            &format!("[markets.A]\nunit = '{unit}'\n{STORE}"),
            "price",
        ))
    };
    assert_near(
        &in_unit("kWh")["profit_per_mw_year"],
        40.0 * 1_000.0 * 4_380.0,
    );
    assert!(in_unit("MMBtu")["profit_per_mw_year"].is_null());
}

#[test]
fn a_price_file_names_what_the_configuration_does_not() {
    let from_file = summary(&folder(STORE, "Preis [€/MWh]"));
    assert_eq!([&from_file["currency"], &from_file["unit"]], ["EUR", "MWh"]);

    let dollars = format!("[markets.A]\ncurrency = 'AUD'\n{STORE}");
    let output = folder(&dollars, "Spot Price ($/MWh)").run(&format!("{BACKTEST} --json"));
    assert!(
        !output.messages.contains("converted"),
        "{}",
        output.messages
    );
    let merged = &output.json()["assets"]["store"];
    assert_eq!([&merged["currency"], &merged["unit"]], ["AUD", "MWh"]);
}

#[test]
fn a_file_that_contradicts_the_configuration_or_another_file_is_warned_of() {
    let output = folder(&format!("{IN_EUROS}{STORE}"), "price (ct/kWh)").run(BACKTEST);
    let warning = "configured in EUR/MWh, but its file states ct/kWh";
    assert!(output.messages.contains(warning), "{}", output.messages);

    let folder = folder(&format!("{STORE}{SECOND_VENDOR}"), "price (EUR/MWh)");
    folder.write(
        "b.csv",
        &hours(&[70.0, 370.0]).replace("price", "SpotPriceDKK"),
    );
    let output = folder.run(&format!("{BACKTEST} --prices B=b.csv --json"));
    let warning = "`A` is in EUR/MWh and `B` in DKK";
    assert!(output.messages.contains(warning), "{}", output.messages);
    assert!(output.json()["assets"]["store"]["currency"].is_null());
}

#[test]
fn markets_of_one_asset_must_agree() {
    let check = |other: &str| {
        let config = format!("{IN_EUROS}[markets.B]\n{other}\n{STORE}{SECOND_VENDOR}");
        folder(&config, "price").run("check --config c.toml")
    };
    check("currency = 'DKK'").is_bad_input("`A` is in EUR/MWh and `B` in DKK");
    check("unit = 'kWh'").is_bad_input("nothing is converted");
    check("unit = 'EUR/MWh'").is_bad_input("give the two parts apart");
    check("currency = ''").is_bad_input("use a name of 1 to 16 characters");
    assert!(
        check("currency = '€'\nunit = 'mwh'")
            .text()
            .contains("is valid")
    );
}
