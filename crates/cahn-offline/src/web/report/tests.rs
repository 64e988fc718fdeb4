use std::convert::Infallible;
use std::sync::Arc;

use cahn_engine::backtest::Backtest;
use cahn_engine::replay::{History, SYNTHETIC_START, synthetic_between};
use cahn_engine::{Asset, Detail, MarketsConfig};
use chrono::TimeDelta;
use serde_json::Value;

use super::*;

/// Three days of hours, of which the first is the last of March in UTC.
fn history() -> History {
    let edges: Vec<_> = (-24..=48)
        .map(|hour| SYNTHETIC_START + TimeDelta::hours(hour))
        .collect();
    History::single(synthetic_between(1, &edges))
}

/// 1 MW, 1 MWh, hourly and lossless, unless `settings` say otherwise.
fn asset(settings: &str) -> Asset {
    let defaults = "period = '1h'\nhorizon = '24h'\ncapacity = 1\nend_value = 0\n\
        vendors.spot = { market = 'M', buy.max_rate = 1, sell.max_rate = 1 }";
    let mut table: toml::Table = defaults.parse().unwrap();
    table.extend(settings.parse::<toml::Table>().unwrap());
    Asset::new("store", table.try_into().unwrap()).unwrap()
}

fn run(settings: &str, history: &History) -> Run {
    let markets = MarketsConfig::default();
    let backtest = Backtest::new(&markets, history).with_detail(Detail::Brief);
    let Ok(run) = backtest.run(&Arc::new(asset(settings)), |_| Ok::<(), Infallible>(()));
    run
}

fn column(run: &Run, name: &str) -> Vec<Option<f64>> {
    let charted: Value =
        serde_json::from_str(&Charted::new(run, &[], &[]).to_script_text()).unwrap();
    let values = &charted["columns"][name]["values"];
    let scale = charted["columns"][name]["scale"].as_f64().unwrap();
    values
        .as_array()
        .unwrap()
        .iter()
        .map(|value| Some(value.as_f64()? / scale))
        .collect()
}

#[test]
fn months_follow_the_assets_own_days_and_add_up() {
    let run = run(
        "timezone = 'Europe/Berlin'\nday_start = '06:00'\nbuy_efficiency = 0.9",
        &history(),
    );
    let months = months::of(&run);
    let summary = run.summary();
    assert_eq!(
        months
            .iter()
            .map(|month| month.name.as_str())
            .collect::<Vec<_>>(),
        ["Mar 2025", "Apr 2025"]
    );
    // April begins at 04:00 UTC.
    let march = run.periods[..28]
        .iter()
        .map(|record| record.price.unwrap())
        .sum::<f64>()
        / 28.0;
    assert!((months[0].mean_price.unwrap() - march).abs() < 1e-9);
    assert!((months[0].profit + months[1].profit - summary.profit).abs() < 1e-9);
    let hindsight = months
        .iter()
        .filter_map(|month| month.hindsight)
        .sum::<f64>();
    assert!(hindsight > 0.0 && (hindsight - summary.hindsight_profit.unwrap()).abs() < 1e-9);
}

#[test]
fn charted_values_keep_their_gaps_and_their_total() {
    let mut history = history();
    history.shared.as_mut().unwrap().prices.remove(5);
    let mut run = run("", &history);
    let prices: Vec<_> = run.periods.iter().map(|record| record.price).collect();
    assert_eq!((column(&run, "price"), prices[5]), (prices.clone(), None));

    // Each of these, rounded alone, would be 0.
    run.periods
        .iter_mut()
        .for_each(|record| record.profit = 0.004);
    run.periods[0].profit = 1e9;
    let charted: f64 = column(&run, "profit").into_iter().flatten().sum();
    assert!((charted - run.summary().profit).abs() <= 0.005, "{charted}");
}

#[test]
fn lanes_hold_stretches_and_rules_that_never_bound() {
    let rule = "rules = [{ kind = 'min_run', trade = 'sell.spot', periods = 2 }]";
    let mut run = run(rule, &history());
    for (index, record) in run.periods.iter_mut().enumerate() {
        record.binding = if [1, 2, 7].contains(&index) {
            vec!["max_rate".into(); 2]
        } else {
            Vec::new()
        };
    }
    run.periods[3].status = cahn_engine::Status::Held;
    let lanes: Vec<_> = lanes::of(&run)
        .into_iter()
        .map(|it| (it.name, it.periods, it.stretches))
        .collect();
    let expected = [
        ("max_rate", 3, vec![(1, 3), (7, 8)]),
        ("min_run sell.spot", 0, vec![]),
        ("held", 1, vec![(3, 4)]),
    ];
    assert_eq!(lanes, expected);
}

#[test]
fn assets_past_the_limit_keep_their_tables_and_say_why() {
    let history = history();
    let runs = ["", "", "period = '1d'\nhorizon = '2d'"].map(|settings| run(settings, &history));
    let report = Report::charting(100, &runs);
    let html = report.html().unwrap();
    assert_eq!(
        (
            report.uncharted(),
            html.matches("no room for this asset's charts").count()
        ),
        (1, 1)
    );
    assert_eq!(
        (
            html.matches("application/json").count(),
            html.matches("By month").count()
        ),
        (2, 3)
    );
}

#[test]
fn a_rules_name_stays_text() {
    let history = history();
    let mut runs = [run("", &history)];
    runs[0].periods[0].binding = vec!["</script><img>".into()];
    let html = Report::new(&runs).html().unwrap();
    assert!(
        !html.contains("<img>") && html.contains("&lt;img&gt;") && html.contains(r"\u003cimg>")
    );
}
