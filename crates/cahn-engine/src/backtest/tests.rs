use std::convert::Infallible;

use cahn_time::{PricePoint, Series};
use chrono::TimeDelta;

use super::*;
use crate::engine::tests::configure;
use crate::engine::{Clock, Decision, Engine, Event, Status};
use crate::market::Markets;
use crate::replay::{Message, Recorded, SYNTHETIC_START, Script, reach, synthetic_between};
use crate::wire::MarketMessage;

const BATTERY: &str = "capacity = 3\nbuy_efficiency = 0.9\nvendors.spot.sell.fee = 1";

fn hours(seed: u64, count: i64) -> Series {
    synthetic_between(
        seed,
        &(0..=count)
            .map(|hour| SYNTHETIC_START + TimeDelta::hours(hour))
            .collect::<Vec<_>>(),
    )
}

fn run(settings: &str, markets: &str, history: &History) -> (Run, Vec<Decision>) {
    let asset = Arc::new(configure(settings).unwrap());
    let markets = toml::from_str(markets).unwrap();
    let mut decisions = Vec::new();
    let keep = |output: Output<'_>| {
        if let Output::Decision(decision) = output {
            decisions.push(decision.clone());
        }
        Ok::<(), Infallible>(())
    };
    let Ok(run) = Backtest::new(&markets, history).run(&asset, keep);
    (run, decisions)
}

#[test]
fn a_horizon_that_reaches_the_end_captures_all_of_hindsight() {
    let (run, decisions) = run(
        &format!("{BATTERY}\nhorizon = '3d'"),
        "",
        &History::single(hours(1, 72)),
    );
    let summary = run.summary();
    assert_eq!(
        (summary.periods, summary.statuses[&Status::Optimal]),
        (72, 72)
    );
    assert!(
        summary.profit > 100.0 && (summary.share_captured.unwrap() - 1.0).abs() < 1e-9,
        "{summary:?}"
    );
    assert!((summary.profit - decisions.iter().map(|it| it.payoff).sum::<f64>()).abs() < 1e-9);
    assert!(
        (summary.fees - summary.sold).abs() < 1e-9
            && (summary.cycles - summary.sold / 3.0).abs() < 1e-9
    );
}

#[test]
fn trades_follow_the_forecast_and_settle_at_the_realised_price() {
    let mut series = hours(1, 2);
    series.forecasts = series
        .prices
        .iter()
        .zip([10.0, 50.0])
        .map(|(&point, price)| (None, PricePoint { price, ..point }))
        .collect();
    series.prices[0].price = 30.0;
    series.prices[1].price = 20.0;
    let summary = run("", "", &History::single(series)).0.summary();
    assert_eq!(
        (
            summary.profit,
            summary.hindsight_profit,
            summary.share_captured
        ),
        (-10.0, Some(0.0), None)
    );
}

#[test]
fn prices_not_yet_known_change_no_decision() {
    let asset = configure(BATTERY).unwrap();
    let issued = |point: PricePoint| point.start - TimeDelta::hours(12);
    let histories = |series: Series| {
        let with = |issued_at: &dyn Fn(PricePoint) -> Option<Time>| {
            let forecasts = hours(2, 96)
                .prices
                .into_iter()
                .map(|point| (issued_at(point), point))
                .collect();
            History::single(Series {
                forecasts,
                ..series.clone()
            })
        };
        [
            with(&|_| None),
            with(&|point| Some(issued(point))),
            History {
                repeats_for: Some(reach(&asset)),
                ..with(&|_| None)
            },
        ]
    };
    let mut changed = hours(1, 96);
    changed.prices[50..]
        .iter_mut()
        .for_each(|point| point.price = 500.0 - 3.0 * point.price);
    for (before, after) in histories(hours(1, 96)).iter().zip(&histories(changed)) {
        let [before, after] =
            [before, after].map(|history| run(BATTERY, "M.error_half_life = '3h'", history).1);
        // Hour 50 ends after the gate of hour 51.
        assert_eq!(before[..=51], after[..=51]);
        assert_ne!(before[52], after[52]);
    }
}

#[test]
fn yesterday_is_the_forecast_once_there_is_one() {
    let series = hours(1, 60);
    let asset = configure("horizon = '30h'").unwrap();
    let history = History {
        repeats_for: Some(reach(&asset)),
        ..History::single(series.clone())
    };
    let (_, decisions) = run("horizon = '30h'", "", &history);
    assert!(
        decisions[..24]
            .iter()
            .all(|decision| decision.status == Status::Held)
    );
    let expected =
        |hour: usize| Some(series.prices[if hour < 53 { hour - 24 } else { hour - 48 }].price);
    assert!(
        decisions[30]
            .plan
            .iter()
            .map(|period| period.price)
            .eq((30..60).map(expected))
    );
}

#[test]
fn a_gap_is_decided_but_not_traded_and_a_range_cuts_both_ends() {
    let mut series = hours(1, 96);
    series.prices.drain(40..50);
    let from = Some(SYNTHETIC_START + TimeDelta::hours(30));
    let until = Some(SYNTHETIC_START + TimeDelta::hours(60));
    let history = History {
        from,
        until,
        repeats_for: Some(TimeDelta::days(1)),
        ..History::single(series)
    };
    let (run, decisions) = run(BATTERY, "", &history);
    assert_eq!(
        (
            Some(decisions[0].start),
            Some(decisions[29].end),
            decisions.len()
        ),
        (from, until, 30)
    );
    assert!(
        decisions[10..20]
            .iter()
            .all(|decision| decision.status == Status::Held && decision.trades.is_empty())
    );
    assert_eq!(run.summary().unsettled_periods, 0);
}

/// The decisions of an engine that is made anew from its saved state after each.
fn decide_with_restarts(asset: &Arc<Asset>, history: &History) -> Vec<Decision> {
    let config = MarketsConfig::default();
    let mut markets = Markets::new(&config, asset.markets());
    let mut state = None;
    let mut decisions = Vec::new();
    for message in Script::new(std::slice::from_ref(asset), &config, history) {
        match message {
            MarketMessage::Update(update) => markets.apply(update).unwrap(),
            MarketMessage::Clock(clock) => {
                let mut engine = Engine::new(Arc::clone(asset), state.take());
                engine.handle(Event::Clock(Clock::Replay(clock))).unwrap();
                decisions.extend(engine.poll_decision(&markets));
                state = Some(engine.state().clone());
            }
        }
    }
    decisions
}

#[track_caller]
fn assert_decides_as_with_restarts(horizon: &str, settings: &str, history: &History, count: usize) {
    let settings = format!("{BATTERY}\nhorizon = '{horizon}'\n{settings}");
    let (run, decisions) = run(&settings, "", history);
    assert_eq!(decisions.len(), count);
    assert_eq!(decisions, decide_with_restarts(&run.asset, history));
}

#[test]
fn reusing_the_last_model_changes_no_decision() {
    let mut prices = hours(3, 60);
    prices.prices.remove(30);
    let history = History::single(prices);
    for settings in [
        "",
        "end_value = [[0, 0], [2, 150], [3, 170]]\nholding_cost = 0.5",
        "daily_limit = { cycles = 1 }\nvendors.spot.buy.min_rate = 0.5",
        "ratchets.table = [{ stock = 0, injection = 0.9 }, { stock = 2, injection = 0.4 }]",
    ] {
        assert_decides_as_with_restarts("8h", settings, &history, 60);
    }
}

#[test]
fn reusing_the_last_tables_changes_no_decision_even_among_tied_and_negative_prices() {
    let mut prices = hours(4, 120);
    for point in &mut prices.prices {
        point.price = 15.0 * (point.price / 15.0).round() - 60.0;
    }
    assert!(prices.prices.iter().any(|point| point.price < 0.0));
    let history = History::single(prices);
    for settings in [
        "end_value = 'auto'",
        "self_discharge = 0.01\nholding_cost = 0.5",
        "ratchets.interpolate = true\n\
         ratchets.table = [{ stock = 2, injection = 0.9 }, { stock = 3, injection = 0.4 }]",
    ] {
        assert_decides_as_with_restarts("36h", settings, &history, 120);
    }
}

#[test]
fn a_refused_notice_does_not_bind_hindsight() {
    let prices = hours(1, 24);
    let derating = serde_json::json!({
        "type": "derating", "asset": "store", "id": "d", "vendor": "nobody", "capacity": 0,
        "start": prices.prices[0].start, "end": prices.prices[23].end,
    });
    let message = Message::decode(derating.to_string().as_bytes()).unwrap();
    let history = History {
        messages: vec![Recorded { line: 1, message }],
        ..History::single(prices)
    };
    let (run, _) = run(BATTERY, "", &history);
    assert_eq!((run.refusals.count, run.notices.len()), (1, 0));
    assert!((run.summary().share_captured.unwrap() - 1.0).abs() < 1e-9);
}
