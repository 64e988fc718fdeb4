use cahn_solver::problem::Side;
use cahn_time::Interval;
use chrono::TimeDelta;
use serde_json::{Value, json};

use super::*;
use crate::wire::{MarketMessage, decode_market};

fn minute(minutes: i64) -> Time {
    Time::from_timestamp_nanos(1_736_121_600_000_000_000) + TimeDelta::minutes(minutes)
}

fn price(from: i64, to: i64, price: f64) -> Value {
    json!({
        "type": "price", "market": "M", "start": minute(from), "end": minute(to), "price": price,
    })
}

fn forecast(issued: i64, from: i64, step: i64, prices: &[f64]) -> Value {
    let step = format!("{step}m");
    json!({
        "type": "forecast", "market": "M", "issued_at": minute(issued),
        "start": minute(from), "step": step, "prices": prices,
    })
}

fn with(mut message: Value, key: &str, value: Value) -> Value {
    message[key] = value;
    message
}

fn apply(markets: &mut Markets, message: &Value) -> Result<(), Rejection> {
    let MarketMessage::Update(update) = decode_market(message.to_string().as_bytes())? else {
        panic!()
    };
    markets.apply(update)
}

fn markets(settings: &str, messages: &[Value]) -> Markets {
    let mut markets = Markets::new(&toml::from_str(&format!("[M]\n{settings}")).unwrap(), ["M"]);
    messages
        .iter()
        .for_each(|message| apply(&mut markets, message).unwrap());
    markets
}

/// What a sale gets in each of the first hours.
fn quotes(markets: &Markets, hours: i64, contract: Contract) -> Vec<Quote> {
    let edges: Vec<_> = (0..=hours).map(|hour| minute(60 * hour)).collect();
    let window = Interval {
        start: minute(0),
        end: minute(60 * hours),
    };
    markets
        .get("M")
        .unwrap()
        .outlook(window, minute(0))
        .quotes(&edges, Side::Sell, &contract)
}

fn hourly(settings: &str, messages: &[Value], hours: i64) -> Vec<Option<f64>> {
    quotes(&markets(settings, messages), hours, Contract::default())
        .iter()
        .map(Quote::best)
        .collect()
}

#[test]
fn a_price_beats_a_forecast_and_a_later_issue_an_earlier_in_any_order() {
    let mut messages = vec![
        forecast(-90, 0, 60, &[1.0, 2.0, 3.0, 4.0]),
        forecast(-60, 90, 15, &[10.0, 20.0, 30.0]),
        forecast(-30, 120, 30, &[100.0]),
        with(price(0, 60, 7.0), "issued_at", json!(minute(-9))),
        with(price(30, 60, 9.0), "issued_at", json!(minute(-8))),
    ];
    messages.extend(messages.clone());
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        random.shuffle(&mut messages);
        assert_eq!(
            hourly("", &messages, 5),
            [Some(8.0), Some(8.5), Some(51.5), Some(4.0), None]
        );
    }
}

#[test]
fn a_corrected_price_replaces_the_old() {
    assert_eq!(
        hourly("", &[price(0, 180, 5.0), price(60, 120, 6.0)], 3),
        [Some(5.0), Some(6.0), Some(5.0)]
    );
}

#[test]
fn a_period_with_any_part_unpriced_has_no_price() {
    assert_eq!(
        hourly("", &[price(0, 15, 5.0), price(30, 120, 5.0)], 2),
        [None, Some(5.0)]
    );
}

#[test]
fn sources_are_weighted_among_those_that_have_a_fresh_forecast() {
    let source = |name: &str, issued, prices: &[f64]| {
        with(forecast(issued, 0, 60, prices), "source", name.into())
    };
    let messages = [
        source("a", -10, &[10.0]),
        source("b", -10, &[50.0, 50.0]),
        source("c", -999, &[1e3; 3]),
    ];
    let settings = "sources = { a = 3, b = 1, c = 1 }\nmax_age = '1h'";
    assert_eq!(
        hourly(settings, &messages, 3),
        [Some(20.0), Some(50.0), None]
    );
    assert_eq!(
        apply(&mut markets(settings, &[]), &source("d", 0, &[1.0]))
            .unwrap_err()
            .kind(),
        "unknown_name"
    );
}

#[test]
fn each_quantile_gets_the_probability_nearest_to_it() {
    let quantiles = [(0.75, 100), (0.25, 0), (0.5, 40)]
        .map(|(level, price)| json!({"level": level, "prices": [price]}));
    let message = with(
        with(forecast(0, 0, 60, &[]), "prices", Value::Null),
        "quantiles",
        json!(quantiles),
    );
    let markets = markets("", &[message]);
    assert_eq!(
        quotes(&markets, 1, Contract::default()),
        [Quote::Price(47.5)]
    );
    assert_eq!(
        quotes(
            &markets,
            1,
            Contract {
                floor: Some(40.0),
                ..Contract::default()
            }
        ),
        [Quote::Price(62.5)]
    );
}

#[test]
fn the_last_forecast_error_fades_by_its_half_life() {
    let messages = [forecast(-90, -60, 60, &[50.0; 4]), price(-60, 0, 66.0)];
    assert_eq!(
        hourly("error_half_life = '1h'", &messages, 3),
        [Some(58.0), Some(54.0), Some(52.0)]
    );
    assert_eq!(hourly("", &messages, 3), [Some(50.0); 3]);
}

#[test]
fn books_of_any_length_are_spread_over_the_period() {
    let book = |from, to, bids: &[(f64, f64)]| {
        with(
            price(from, to, 99.0),
            "bids",
            bids.iter()
                .map(|(price, quantity)| json!({"price": price, "quantity": quantity}))
                .collect(),
        )
    };
    let messages = [
        book(0, 30, &[(60.0, 1.0), (40.0, 9.0)]),
        book(30, 60, &[(50.0, 3.0)]),
        book(60, 180, &[(30.0, 8.0)]),
    ];
    let depth = |levels: &[(f64, f64)]| {
        Quote::Depth(
            levels
                .iter()
                .map(|&(price, size)| Level {
                    price,
                    quantity: Some(size),
                })
                .collect(),
        )
    };
    assert_eq!(
        quotes(&markets("", &messages), 2, Contract::default()),
        [depth(&[(55.0, 2.0), (45.0, 4.0)]), depth(&[(30.0, 4.0)])]
    );
}

#[test]
fn an_implausible_price_is_rejected_whole() {
    let mut markets = markets("min_price = -500\nmax_price = 4000", &[price(0, 60, 5.0)]);
    for message in [price(0, 60, 4001.0), forecast(0, 60, 60, &[1.0, -501.0])] {
        assert_eq!(
            apply(&mut markets, &message).unwrap_err().kind(),
            "implausible"
        );
    }
    assert_eq!(
        quotes(&markets, 2, Contract::default()),
        [Quote::Price(5.0), Quote::Missing]
    );
}

#[test]
fn memory_stays_bounded_as_time_passes() {
    let mut markets = markets("", &[]);
    for now in 0..30_000 {
        markets.advance(minute(now));
        markets
            .apply(Update::price(
                "M",
                Interval {
                    start: minute(now + 99),
                    end: minute(now + 100),
                },
                1.0,
            ))
            .unwrap();
        assert!(markets.get("M").unwrap().realised.size() < 5_000);
    }
}
