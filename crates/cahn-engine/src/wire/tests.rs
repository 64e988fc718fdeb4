use std::sync::Arc;

use cahn_time::Time;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::*;
use crate::engine::tests::configure;
use crate::engine::{Clock, Engine, Event, ReplayClock};
use crate::market::{Markets, MarketsConfig};

/// The manual's examples, one a line: every type of message, for the asset `battery` and the market
/// `DK2`.
fn examples() -> Vec<Value> {
    let lines = include_str!("../../../../docs/messages.md")
        .lines()
        .filter(|line| line.starts_with(r#"{"type""#));
    lines
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// Gives `messages` to an asset that has decided 10:00, and decides two more periods.
fn play(messages: &[Vec<u8>]) -> (Vec<Result<(), Rejection>>, Engine) {
    let settings = "period = '15m'\nhorizon = '2h'\ncapacity = 200\ninitial_stock = 100\n\
        vendors.spot.market = 'DK2'\n\
        vendors.spot.buy.max_rate = 100\nvendors.spot.sell.max_rate = 100\n\
        rules = [{ kind = 'min_run', trade = 'sell', periods = 2 }]";
    let mut engine = Engine::new(Arc::new(configure(settings).unwrap()), None);
    let mut markets = Markets::new(&MarketsConfig::default(), ["DK2"]);
    let decide = |engine: &mut Engine, markets: &Markets, at: &str| {
        engine
            .handle(Event::Clock(Clock::Replay(ReplayClock {
                at: at.parse().unwrap(),
                from: None,
                until: None,
            })))
            .unwrap();
        let decision = engine.poll_decision(markets).unwrap();
        assert_eq!(
            decode_decision(&encode_decision(&decision)).unwrap(),
            decision
        );
        assert_eq!(
            &decode_state(&encode_state(engine.state())).unwrap(),
            engine.state()
        );
    };
    decide(&mut engine, &markets, "2025-10-03T09:59:00Z");
    let take = |bytes: &Vec<u8>| match decode_market(bytes) {
        Ok(MarketMessage::Update(update)) => markets.apply(update),
        Ok(MarketMessage::Clock(_)) => Ok(()),
        Err(_) => engine.handle(Event::Asset(decode_asset(bytes)?.1)),
    };
    let results = messages.iter().map(take).collect();
    decide(&mut engine, &markets, "2025-10-03T10:14:00Z");
    decide(&mut engine, &markets, "2025-10-03T10:29:00Z");
    (results, engine)
}

fn bytes(messages: &[Value]) -> Vec<Vec<u8>> {
    messages
        .iter()
        .map(|message| message.to_string().into_bytes())
        .collect()
}

#[test]
fn every_example_in_the_manual_is_taken() {
    let (results, _) = play(&bytes(&examples()));
    assert!(
        results.len() >= 14 && results.iter().all(Result::is_ok),
        "{results:?}"
    );
}

#[test]
fn a_bad_message_is_told_its_field_and_its_kind() {
    let price = |key: &str, value: Value| {
        let mut message = json!({"type": "price", "market": "M", "start": "2025-10-03T10:00:00Z",
            "end": "2025-10-03T11:00:00Z", "price": 1});
        message[key] = value;
        message.to_string()
    };
    let cases = [
        (
            "price,1".into(),
            "malformed",
            "`price,1` is not a JSON object",
        ),
        (
            price("type", "prices".into()),
            "malformed",
            "did you mean `price`?",
        ),
        (
            price("price", "81.29".into()),
            "malformed",
            "price: invalid type: string \"81.29\"",
        ),
        (
            price("price", 1e300.into()),
            "out_of_range",
            "price: 1e300 is out of range",
        ),
        (
            price("price", Value::Null),
            "malformed",
            "there is no price",
        ),
        (
            price("start", "2025-10-03T10:00:00".into()),
            "malformed",
            "start: `2025-10-03T10:00:00` is not an RFC 3339 time with its offset",
        ),
        (
            price("end", "9999-01-01T00:00:00Z".into()),
            "out_of_range",
            "end: 9999-01-01T00:00:00Z is out of range",
        ),
        (
            price("end", "2025-10-03T12:00:00+02:00".into()),
            "out_of_range",
            "is not after `start`",
        ),
        (
            price("market", "a\nb".into()),
            "malformed",
            "market: `a\\nb` is no name",
        ),
        (
            price("note", "x".repeat(9 << 20).into()),
            "too_large",
            "past the limit of 8388608",
        ),
        (
            price("note", "?".into()).replace("\"?\"", &("[".repeat(99) + &"]".repeat(99))),
            "too_large",
            "nested past the limit",
        ),
    ];
    for (message, kind, expected) in cases {
        let rejection = decode_market(message.as_bytes()).unwrap_err();
        assert!(
            rejection.kind() == kind && rejection.to_string().contains(expected),
            "{rejection:?}"
        );
    }
    assert!(decode_market(price("note", json!({"unknown": "[".repeat(99)})).as_bytes()).is_ok());
}

#[test]
fn what_a_replay_writes_reads_back() {
    let mut compared = 0;
    for example in examples() {
        if let Ok(message) = decode_market(example.to_string().as_bytes()) {
            assert_eq!(decode_market(&encode_market(&message)).unwrap(), message);
            compared += 1;
        }
    }
    assert!(compared >= market::TYPES.len(), "only {compared} were read");
}

#[test]
fn the_committed_schemas_are_those_of_the_types() {
    let committed = [
        include_str!("../../../../docs/schemas/market.json"),
        include_str!("../../../../docs/schemas/assets.json"),
        include_str!("../../../../docs/schemas/decisions.json"),
        include_str!("../../../../docs/schemas/orders.json"),
    ];
    for ((topic, schema), committed) in SCHEMAS.into_iter().zip(committed) {
        let committed: Value = serde_json::from_str(committed).unwrap();
        assert!(
            schema().to_value() == committed,
            "run `cahn schema {topic} > docs/schemas/{topic}.json`"
        );
    }
}

/// A fixture is never rewritten. A new version adds its own, and a migration for the others.
#[test]
fn state_of_version_1_opens_whole() {
    let fixture = include_bytes!("fixtures/state-v1.json");
    let state = decode_state(fixture).unwrap();
    assert_eq!(
        state.next_start(),
        "2025-10-03T10:45:00Z".parse::<Time>().ok()
    );
    let json = |bytes: &[u8]| serde_json::from_slice::<Value>(bytes).unwrap();
    assert_eq!(json(&encode_state(&state)), json(fixture));

    // It was saved after the manual's fill, and must still know that for a repeat.
    let mut engine = Engine::new(Arc::new(configure("").unwrap()), Some(state.clone()));
    let fill = examples()
        .into_iter()
        .find(|example| example["type"] == "fill")
        .unwrap();
    engine
        .handle(Event::Asset(
            decode_asset(fill.to_string().as_bytes()).unwrap().1,
        ))
        .unwrap();
    assert_eq!(engine.state(), &state);
}

/// The first is that of a site with orders open, positions and awards. The second has a policy's
/// inputs, and curves that have yet to clear.
#[test]
fn state_of_the_second_release_opens_whole() {
    let trading: &[u8] = include_bytes!("fixtures/state-v2.json");
    let json = |bytes: &[u8]| serde_json::from_slice::<Value>(bytes).unwrap();
    for fixture in [trading, include_bytes!("fixtures/policy-state-v1.json")] {
        let state = decode_state(fixture).unwrap();
        assert_eq!(json(&encode_state(&state)), json(fixture));
    }
    let state = decode_state(trading).unwrap();
    assert_eq!((state.open_orders().len(), state.awards().len()), (10, 4));
}

#[test]
fn state_of_a_newer_version_is_refused() {
    let message = decode_state(br#"{"version": 3, "asset": "anything"}"#)
        .unwrap_err()
        .to_string();
    assert!(message.contains("version 3, which is newer"), "{message}");
}

#[test]
fn a_decision_too_large_for_kafka_loses_only_its_details() {
    let asset = Arc::new(configure("period = '5m'\nhorizon = '60d'").unwrap());
    let mut markets = Markets::new(&MarketsConfig::default(), ["M"]);
    let start = crate::replay::SYNTHETIC_START;
    let year = cahn_time::Interval {
        start,
        end: start + chrono::TimeDelta::days(365),
    };
    markets
        .apply(crate::market::Update::price("M", year, 81.29))
        .unwrap();
    let mut engine = Engine::new(asset, None);
    engine
        .handle(Event::Clock(Clock::Replay(ReplayClock {
            at: start,
            from: None,
            until: None,
        })))
        .unwrap();
    let decision = engine.poll_decision(&markets).unwrap();
    let bytes = encode_decision(&decision);
    let published = decode_decision(&bytes).unwrap();
    assert!(bytes.len() < MAX_DECISION_BYTES && published.inputs.is_none());
    assert_eq!(
        (published.trades, published.warnings[0].code),
        (decision.trades, WarningCode::DetailsOmitted)
    );
}

fn odd_value() -> impl Strategy<Value = Value> {
    let numbers = [
        0.0, -0.0, -1.0, 1e-300, 1e-9, 0.3, 199.99, 1e9, -1e9, 1e12, -1e12, 1e308,
    ];
    let times = [
        "1971-01-01T00:00:00Z",
        "2025-10-03T10:15:00.001Z",
        "2025-10-03T10:29:60Z",
        "2028-01-01T00:00:00Z",
        "2099-12-31T23:59:59Z",
    ];
    let texts = [&times[..], &["1ms", "19y", "0s", "buy", "spot"]].concat();
    let others = vec![
        Value::Null,
        json!([]),
        json!({}),
        json!([1e9, -1e9]),
        json!(true),
    ];
    prop_oneof![
        4 => prop::sample::select(numbers.to_vec()).prop_map(Value::from),
        4 => prop::sample::select(texts).prop_map(Value::from),
        1 => any::<String>().prop_map(Value::from),
        1 => prop::sample::select(others),
    ]
}

/// Overwrites the `index`th value within `value`, counting round.
fn overwrite(value: &mut Value, index: usize, odd: Value) {
    let mut children: Vec<&mut Value> = match value {
        Value::Object(fields) if !fields.is_empty() => fields.values_mut().collect(),
        Value::Array(items) if !items.is_empty() && !index.is_multiple_of(7) => {
            items.iter_mut().collect()
        }
        _ => return *value = odd,
    };
    let count = children.len();
    overwrite(children.swap_remove(index % count), index / count, odd);
}

/// Which message to change, which of its values, and to what.
fn edits() -> impl Strategy<Value = Vec<(usize, usize, Value)>> {
    prop::collection::vec((any::<usize>(), any::<usize>(), odd_value()), 1..12)
}

fn noise() -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(any::<u8>(), 0..6)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn odd_values_are_refused_or_decided_on(edits in edits()) {
        let mut messages = examples();
        let count = messages.len();
        for (message, field, odd) in edits {
            overwrite(&mut messages[message % count], field, odd);
        }
        let (_, engine) = play(&bytes(&messages));
        prop_assert!(engine.state().stock().is_finite());
        prop_assert!(engine.state().realised_profit().is_finite());
    }

    #[test]
    fn damaged_bytes_are_refused_in_one_line(
        message: usize,
        at: usize,
        noise in noise(),
        is_cut: bool,
    ) {
        let mut all = bytes(&examples());
        all.push(include_bytes!("fixtures/state-v1.json").into());
        let mut bytes = all.swap_remove(message % all.len());
        let at = at % bytes.len();
        bytes.splice(at..if is_cut { bytes.len() } else { at + 1 }, noise);
        let rejections = [
            decode_market(&bytes).err(),
            decode_asset(&bytes).err(),
            decode_state(&bytes).err(),
            decode_decision(&bytes).err(),
        ];
        prop_assert!(rejections.iter().flatten().count() >= 3);
        for text in rejections.iter().flatten().map(Rejection::to_string) {
            prop_assert!(text.len() < 600 && !text.contains(char::is_control));
        }
    }
}
