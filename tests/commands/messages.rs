//! `backtest --messages` and `--periods`.

use serde_json::{Value, json};

use super::{Folder, STORE, hours};

const BESIDE_PRICES: &str = "backtest --config c.toml --prices p.csv --messages m.jsonl --json";

fn hour(hour: u32) -> String {
    format!("2025-01-01T{hour:02}:00:00Z")
}

fn lines(messages: &[Value]) -> String {
    messages.iter().map(|it| format!("{it}\n")).collect()
}

fn sale_and_outage() -> [Value; 2] {
    [
        json!({"type": "position", "asset": "store", "id": "P", "start": hour(0),
               "vendor": "spot", "side": "sell", "quantity": 1, "price": 60}),
        json!({"type": "outage", "asset": "store", "id": "fire", "start": hour(0), "end": hour(1)}),
    ]
}

fn folder(prices: &[f64], messages: &[Value]) -> Folder {
    Folder::with(&[
        ("c.toml", STORE),
        ("p.csv", &hours(prices)),
        ("m.jsonl", &lines(messages)),
    ])
}

#[test]
fn an_undelivered_sale_is_bought_back_at_the_realised_price() {
    let folder = folder(&[500.0, 10.0], &sale_and_outage());
    let run = folder.run(&format!(
        "{BESIDE_PRICES} --decisions d.jsonl --periods p.out"
    ));
    let summary = &run.json()["assets"]["store"];
    assert_eq!(summary["profit"], -440.0);
    assert_eq!(summary["hindsight_profit"], -440.0);
    let periods = folder.read("p.out");
    assert_eq!(
        periods.lines().nth(1),
        Some("store,2025-01-01T00:00:00Z,2025-01-01T01:00:00Z,0,0,0,-440,0,500,degraded")
    );

    let explain = "explain --config c.toml --decisions d.jsonl store/2025-01-01T00:00:00Z";
    let story = folder.run(&format!("{explain} --problem x.json")).text();
    assert!(story.contains("payoff -440.00"), "{story}");
    assert!(story.contains("outage `fire` from"), "{story}");
}

#[test]
fn clock_messages_move_time_and_a_late_fill_corrects_its_period() {
    let price = |at: u32, price: f64| {
        json!({"type": "price", "market": "A", "start": hour(at), "end": hour(at + 1),
               "price": price})
    };
    let clock = |at: u32| json!({"type": "clock", "at": hour(at), "until": hour(2)});
    let fill = json!({"type": "fill", "asset": "store", "id": "F", "start": hour(0),
                      "vendor": "spot", "side": "buy", "quantity": 0.5, "price": 12});
    let folder = folder(
        &[],
        &[price(0, 10.0), price(1, 50.0), clock(0), fill, clock(1)],
    );
    let run = folder.run("backtest --config c.toml --messages m.jsonl --json");
    assert_eq!(run.json()["assets"]["store"]["profit"], 0.5 * (50.0 - 12.0));
}

#[test]
fn a_misspelt_field_shows_and_an_unrelated_one_does_not() {
    let reserve = json!({"type": "reserve", "asset": "store", "start": hour(1), "end": hour(2),
                         "stock": 0, "max_sell_rate": 1, "trader": "x", "sent_at": "y"});
    let folder = folder(&[10.0, 50.0], &[reserve]);
    let run = folder.run(&format!("{BESIDE_PRICES} --decisions d.jsonl"));
    let warning = "taken without its `max_sell_rate` (did you mean `sell_rate`?)";
    assert!(
        run.messages
            .contains(&format!("line 1: a `reserve` message was {warning}\n"))
    );
    assert!(folder.read("d.jsonl").contains(warning));
}

#[test]
fn a_faulty_file_is_told_its_line() {
    let clock = json!({"type": "clock", "at": hour(0)});
    folder(&[1.0, 2.0], &[clock])
        .run(BESIDE_PRICES)
        .is_bad_input("line 1: beside --prices");
    let [sale, _] = sale_and_outage();
    folder(&[1.0, 2.0], &[sale.clone(), json!({"type": "outages"})])
        .run(BESIDE_PRICES)
        .is_bad_input("line 2: type: `outages`");
    folder(&[], &[sale])
        .run("backtest --config c.toml --messages m.jsonl")
        .is_bad_input("has no `clock` message");
}
