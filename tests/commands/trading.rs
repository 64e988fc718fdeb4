//! Trading ahead through the command line.

use serde_json::{Value, json};

use super::{Folder, STORE, hours};

const BOOK: &str = "markets.A = { trading = 'continuous', closes = '5m' }";
const ON_BOOKS: &str = "backtest --config c.toml --books b.csv --json";

/// The sale at 10 is taken, so the buyer who comes for it later finds it gone and rests.
const ORDERS: &str = ",initial,side,start,transaction,validity,price,quantity
0,1,SELL,2025-01-01T00:00:00Z,2024-12-31T15:00:00.000Z,,10,1
1,2,BUY,2025-01-01T01:00:00Z,2024-12-31T15:01:00.000Z,2024-12-31T15:02:00.000Z,50,0.5
2,3,BUY,2025-01-01T00:00:00Z,2024-12-31T15:03:00.000Z,,12,1
3,4,BUY,2025-01-01T01:00:00Z,2024-12-31T15:04:00.000Z,,90,1
";

fn profit(summary: &Value) -> f64 {
    let profit = &summary["assets"]["store"]["profit"];
    profit.as_f64().expect("a number")
}

#[test]
fn a_position_is_bought_back_and_sold_an_hour_later() {
    let hour = |hour: u32| format!("2025-01-01T{hour:02}:00:00Z");
    let quote = |at, bid, ask| {
        json!({"type": "price", "market": "A", "start": hour(at), "end": hour(at + 1),
               "bid": bid, "ask": ask})
    };
    let messages = [
        json!({"type": "position", "asset": "store", "id": "P", "start": hour(0),
               "vendor": "spot", "side": "sell", "quantity": 1, "price": 60}),
        quote(0, 18, 22),
        quote(1, 88, 92),
        json!({"type": "clock", "at": hour(2), "from": hour(0), "until": hour(2)}),
    ];
    let folder = Folder::with(&[
        (
            "c.toml",
            &format!("markets.A.retrade = true{STORE}initial_stock = 1"),
        ),
        ("m.jsonl", &messages.map(|it| it.to_string()).join("\n")),
    ]);
    let run = folder.run("backtest --config c.toml --messages m.jsonl --json");
    assert_eq!(profit(&run.json()), 126.0);
}

#[test]
fn an_order_history_is_matched_together_with_the_assets_own_orders() {
    let folder = Folder::with(&[("c.toml", &format!("{BOOK}{STORE}")), ("b.csv", ORDERS)]);
    let run = folder.run(&format!("{ON_BOOKS} --orders o.jsonl --decisions d.jsonl"));
    assert_eq!(profit(&run.json()), 0.5 * 40.0);

    let explain = "explain --config c.toml --orders o.jsonl";
    let order = folder.run(&format!("{explain} store/2024-12-31T15:01:00Z/1"));
    let told = order.text();
    assert!(
        told.contains("buy 0.5 in A") && told.contains("add 20.00"),
        "{told}"
    );
    let told = folder.run(&format!("{explain} --decisions d.jsonl")).text();
    assert!(told.contains("store/2024-12-31T15:01:00Z/2"), "{told}");
    folder
        .run(&format!("{explain} --decisions d.jsonl --problem o.jsonl"))
        .is_bad_input("would be overwritten");
}

#[test]
fn no_output_replaces_a_file_in_a_folder_of_books() {
    let folder = Folder::with(&[("c.toml", &format!("{BOOK}{STORE}")), ("b.csv", ORDERS)]);
    folder
        .run("backtest --config c.toml --books . --periods b.csv")
        .is_bad_input("would be overwritten");
    assert_eq!(folder.read("b.csv"), ORDERS);
}

#[test]
fn generated_books_are_labelled_and_their_index_is_not_seen_early() {
    let folder = Folder::with(&[
        ("c.toml", &format!("{BOOK}{STORE}")),
        ("p.csv", &hours(&[10.0, 90.0, -5.0, 60.0])),
    ]);
    let generate = "books --prices p.csv --orders 100";
    folder.write("b.csv", &folder.run(generate).text());
    assert_eq!(folder.run(generate).text(), folder.read("b.csv"));

    let run = folder.run(ON_BOOKS);
    assert!(run.messages.contains("the books are generated"));
    let earned = profit(&run.json());
    assert!(earned > 100.0, "{earned}");
    let with_index = folder.run(&format!("{ON_BOOKS} --prices p.csv"));
    assert_eq!(profit(&with_index.json()), earned);
}

#[test]
fn a_market_reads_the_column_with_its_name_beside_one_of_day_ahead_prices() {
    let prices = "Exported prices\ntime,DAY_AHEAD,REAL_TIME\n2025-01-01T00:00:00Z,10,5\n2025-01-01T01:00:00Z,20,95\n";
    let config = STORE.replace("\"A\"", "\"REAL_TIME\"");
    let folder = Folder::with(&[("c.toml", &config), ("p.csv", prices)]);
    for (flags, expected) in [
        ("--prices REAL_TIME=p.csv", 90.0),
        ("--prices p.csv", 90.0),
        ("--prices p.csv --select DAY_AHEAD", 10.0),
    ] {
        let run = folder.run(&format!("backtest --config c.toml {flags} --json"));
        assert_eq!(profit(&run.json()), expected, "{flags}");
    }
}

#[test]
fn a_pipe_serves_a_market_that_must_look_twice() {
    let folder = Folder::with(&[("c.toml", STORE)]);
    let prices = "time,price,A\n2025-01-01T00:00:00Z,10,5\n2025-01-01T01:00:00Z,20,95\n";
    let run = folder.run_with_input("backtest --config c.toml --prices - --json", prices);
    assert_eq!(profit(&run.json()), 90.0);
}

#[test]
fn books_need_a_continuous_market() {
    let folder = Folder::with(&[("c.toml", STORE), ("b.csv", ORDERS)]);
    folder.run(ON_BOOKS).is_bad_input("\"continuous\"");
}

/// Day 1 is bid for with no forecast, day 2 on day 1's prices, and day 3 on day 2's.
#[test]
fn an_auction_knows_the_prices_of_those_before_it_and_not_its_own() {
    let mut prices = [50.0; 72];
    prices[20] = 0.0;
    prices[24 + 20] = 40.0;
    prices[24 + 14] = 0.0;
    prices[48 + 2] = 0.0;
    prices[48 + 14] = 45.0;
    let config = format!("markets.A = {{ trading = 'auction', closes_at = '12:00' }}{STORE}")
        + "degradation_cost = 1";
    let folder = Folder::with(&[("c.toml", &config), ("p.csv", &hours(&prices))]);
    let run = folder.run("backtest --config c.toml --prices p.csv --forecast yesterday --json");
    assert_eq!(profit(&run.json()), (10.0 - 2.0) + (5.0 - 2.0) - 2.0);
}
