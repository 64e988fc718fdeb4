//! Trading ahead in the demo, whose exchange is a backtest's.

use std::ffi::OsStr;
use std::fs;

use chrono::{DateTime, TimeDelta, Utc};
use serde_json::{Value, json};

use crate::site;
use crate::support::decisions::parse_lines;
use crate::support::process::{Instance, error_of, output_of};
use crate::support::site::{Site, wave};
use crate::support::wait_until;

pub const TRADER: &str = "
[markets]
DA = { trading = 'auction', closes_at = '12:00' }
ID = { trading = 'continuous', closes = '5m' }
[assets.trader]
period = '1h'
horizon = '24h'
capacity = 2
end_value = 0
vendors.da = { market = 'DA', buy.max_rate = 1, sell.max_rate = 1 }
vendors.id = { market = 'ID', buy.max_rate = 1, sell.max_rate = 1 }
";

fn hour(hours: f64) -> DateTime<Utc> {
    let midnight: DateTime<Utc> = "2025-03-02T00:00:00Z".parse().unwrap();
    midnight + TimeDelta::minutes((60.0 * hours) as i64)
}

fn clock(at: f64) -> Value {
    json!({"type": "clock", "at": hour(at), "from": hour(0.0), "until": hour(12.0)})
}

/// For the twelve hours that are played.
fn prices(market: &str) -> Vec<Value> {
    let price = |step: usize| {
        json!({
            "type": "price", "market": market, "price": wave(step),
            "start": hour(step as f64), "end": hour(step as f64 + 1.0),
        })
    };
    (0..12).map(price).collect()
}

fn lines(messages: &[Value]) -> String {
    messages.iter().map(|it| format!("{it}\n")).collect()
}

/// An auction that no clock message falls in time for, and then books that keep changing.
fn recording() -> String {
    let mut messages = prices("DA");
    messages.extend([clock(-13.0), clock(-11.0), clock(-10.0)]);
    let mut random = fastrand::Rng::with_seed(1);
    for step in 0..60 {
        let start = f64::from(random.u8(..12));
        let side = ["bid", "ask"][step % 2];
        messages.push(json!({
            "type": "book_order", "market": "ID", "id": "only", "side": side, "quantity": 0.5,
            "start": hour(start), "end": hour(start + 1.0), "price": random.u8(20..140),
        }));
        messages.push(clock(step as f64 / 4.0 - 4.125));
        if step == 20 || step == 28 {
            let switch = if step == 20 { "pause" } else { "resume" };
            messages.push(json!({"type": switch, "asset": "trader"}));
        }
    }
    messages.push(clock(12.0));
    lines(&messages)
}

/// The demo and a backtest send the same orders and deliver the same. Returns the orders.
fn assert_trades_as_the_backtest_does(site: &Site, input: [&OsStr; 2]) -> Vec<Value> {
    let mut backtest = site.command("backtest");
    backtest
        .args(input)
        .arg("--orders")
        .arg(site.path("orders"));
    output_of(backtest.arg("--decisions").arg(site.path("decisions")));
    let read = |name| parse_lines(&fs::read_to_string(site.path(name)).unwrap());

    let mut demo = site.command("demo");
    demo.args(input)
        .args(["--json", "--with-orders", "--listen", "127.0.0.1:0"]);
    let published = parse_lines(&output_of(&mut demo)).into_iter();
    let (orders, decisions): (Vec<_>, Vec<_>) = published.partition(|it| it["reason"].is_string());
    assert_eq!(orders, read("orders"));
    let delivery =
        |it: &Value| ["id", "buy", "sell", "position", "reserves"].map(|field| it[field].clone());
    let deliveries = |decisions: &[Value]| decisions.iter().map(delivery).collect::<Vec<_>>();
    assert_eq!(deliveries(&decisions), deliveries(&read("decisions")));
    orders
}

#[test]
fn a_recording_is_traded_as_the_backtest_does() {
    let site = site(TRADER);
    let file = site.write("messages.jsonl", recording());
    let orders = assert_trades_as_the_backtest_does(&site, ["--messages".as_ref(), file.as_ref()]);
    for reason in ["auction", "gain"] {
        assert!(
            orders.iter().any(|order| order["reason"] == reason),
            "{reason}"
        );
    }

    let mut demo = site.command("demo");
    demo.args(["--pace", "0s", "--listen", "127.0.0.1:0", "--messages"]);
    let screen = output_of(demo.arg(file));
    assert!(screen.contains("orders to DA (auction): buy "), "{screen}");
}

#[test]
fn a_price_files_auctions_are_traded_as_the_backtest_does() {
    let site = site(TRADER);
    let file = site.price_file(2 * 96);
    let orders = assert_trades_as_the_backtest_does(&site, ["--prices".as_ref(), file.as_ref()]);
    assert!(!orders.is_empty());
}

#[test]
fn a_reserves_auctions_are_bid_in_as_the_backtest_does() {
    let site = site(
        "[markets]\nFCR = { trading = 'auction', closes_at = '08:00' }\n\
         [assets.battery]\nperiod = '1h'\nhorizon = '24h'\ncapacity = 4\ninitial_stock = 2\n\
         vendors.spot = { market = 'M', buy.max_rate = 2, sell.max_rate = 2 }\n\
         [assets.battery.reserves.fcr]\nmarket = 'FCR'\ndirection = 'both'\nblock = '4h'\n\
         sustain = '15m'\nstep = 1\nmax_rate = 2\n",
    );
    let mut messages = [prices("M"), prices("FCR")].concat();
    messages.extend([-17.0, -16.125, -15.0, 12.0].map(clock));
    let file = site.write("messages.jsonl", lines(&messages));
    let orders = assert_trades_as_the_backtest_does(&site, ["--messages".as_ref(), file.as_ref()]);
    assert!(!orders.is_empty() && orders.iter().all(|order| order["reason"] == "reserve"));
}

#[test]
fn with_no_prices_it_trades_on_books_that_are_labelled_as_generated() {
    let site = site(TRADER);
    let demo = Instance::spawn(site.command("demo").args(["--pace", "0s"])).ready();
    demo.wait_for_log("to ID (gain)");
    assert!(demo.log().contains("books of ID are"), "{}", demo.log());
    wait_until("a position", || {
        let asset = demo.json("/api/assets/trader");
        asset["positions"][0].is_object() && asset["recent_orders"][0].is_object()
    });
    assert_eq!(demo.metric("cahn_rejected_messages_total"), 0.0);
}

#[test]
fn a_faulty_recording_is_refused_before_anything_is_published() {
    let site = site(TRADER);
    let cases = [
        (
            recording() + "{\"type\": \"fill\"}\n",
            "messages.jsonl, line 139",
        ),
        (String::new(), "is empty"),
    ];
    for (text, expected) in cases {
        let file = site.write("messages.jsonl", text);
        for command in ["demo", "feed"] {
            let message = error_of(site.command(command).arg("--messages").arg(&file), 2);
            assert!(message.contains(expected), "{message}");
        }
    }
}
