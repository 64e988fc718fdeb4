//! `cahn value`, and `cahn solve` with market states.

use super::*;

/// Holds 12, and moves 1 in each gas day.
const LEASE: &str = r#"
[markets.TTF]
volatility = 0.7
mean_reversion = 4

[assets."a<b>"]
period = "1d"
horizon = "30d"
rates_per = "day"
capacity = 12
end_value = 0
vendors.hub = { market = "TTF", buy = { max_rate = 1 }, sell = { max_rate = 1 } }
"#;
const CURVE: &str = "month,price\n2027-04,20\n2027-05,23\n";
const VALUE: &str = "value --config c.toml --prices curve.csv --on 2027-03-31";

fn folder(config: &str) -> Folder {
    Folder::with(&[("c.toml", config), ("curve.csv", CURVE)])
}

#[test]
fn the_table_the_json_and_the_report_agree() {
    let folder = folder(LEASE);
    let json = folder.run(&format!("{VALUE} --json")).json();
    let lease = &json["assets"]["a<b>"];
    assert_eq!(lease["intrinsic"], 36.0);
    assert_eq!(lease["hedges"][1]["month"], "2027-05");
    assert!(lease["hedges"][0]["net_sale"].as_f64().unwrap() < -5.0);
    let total = lease["total"].as_f64().unwrap();
    assert!(total > 36.0);

    let table = folder.run(&format!("{VALUE} --report r.html")).text();
    let report = folder.read("r.html");
    let total = format!("{total:.2}");
    assert!(table.contains(&total) && report.contains(&total), "{table}");
    assert!(report.contains("a&lt;b&gt;") && !report.contains("a<b>"));
}

#[test]
fn what_cannot_be_valued_is_refused_with_its_remedy() {
    let refusal = |config: &str, arguments: &str| folder(config).run(arguments);
    refusal(LEASE, &VALUE.replace("2027", "2028")).is_bad_input("give an earlier date");
    refusal(LEASE, &VALUE.replace("2027-03-31", "31.3.27")).is_bad_input("as in 2027-03-31");
    let retraded = LEASE.replace("volatility", "retrade = true\nvolatility");
    refusal(&retraded, VALUE).is_bad_input("remove `trading` and `retrade`");

    let overwrite = refusal(LEASE, &format!("{VALUE} --report curve.csv"));
    assert_eq!(overwrite.code, Some(2), "{}", overwrite.messages);
    let unreachable = format!("{LEASE}contract_end = '2027-04-05'\nfinal_stock = 12");
    assert_eq!(refusal(&unreachable, VALUE).code, Some(3));
}

#[test]
fn plain_months_follow_the_gas_day_and_stated_times_that_do_not_are_warned_of() {
    let folder = folder(&format!(
        "{LEASE}timezone = 'Europe/Amsterdam'\nday_start = '06:00'"
    ));
    let backtest = "backtest --json --config c.toml --prices curve.csv";
    let run = folder.run(backtest).json();
    assert_eq!(run["assets"]["a<b>"]["periods"], 61);
    let value = folder.run(&format!("{VALUE} --json")).json();
    assert_eq!(value["assets"]["a<b>"]["end"], "2027-06-01T04:00:00Z");

    let by_midnight = "start,end,price\n2027-04-01T00:00:00Z,2027-05-01T00:00:00Z,20\n";
    folder.write("curve.csv", by_midnight);
    for command in [backtest, VALUE] {
        let messages = folder.run(command).messages;
        assert!(messages.contains("that day is left out"), "{messages}");
    }
}

#[test]
fn the_guide_prints_the_values_that_it_shows() {
    let guide = include_str!("../../docs/gas-lease.md");
    let block = |kind: &str| {
        guide
            .split(kind)
            .nth(1)
            .unwrap()
            .split("```")
            .next()
            .unwrap()
    };
    let folder = Folder::with(&[
        ("c.toml", block("```toml\n")),
        ("curve.csv", block("```csv\n")),
    ]);
    let values = block("```text\n").split("\n\n").next().unwrap();
    let printed = folder.run(VALUE).text();
    assert!(printed.starts_with(values), "{printed}");
}

#[test]
fn the_manuals_problem_with_states_earns_what_it_says() {
    let manual = include_str!("../../docs/model.md");
    let mut blocks = manual.split("```json\n").skip(1);
    let block = blocks.find(|block| block.contains("\"transitions\""));
    let problem = block.unwrap().split("```").next().unwrap();
    let folder = Folder::with(&[("p.json", problem)]);
    let answer = folder.run("solve --json p.json").json();
    assert_eq!(answer["status"], "optimal");
    assert_eq!([&answer["payoff"], &answer["bound"]], [45.0, 45.0]);
    assert_eq!(answer["first_moves"][1]["sell"]["spot"], 1.0);
    let table = folder.run("solve p.json").text();
    assert!(table.contains("expected payoff 45.00"), "{table}");
}
