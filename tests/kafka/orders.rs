//! Orders under the wall clock: exactly once, on time, and only while Cahn can hear their fills.

use std::collections::BTreeSet;
use std::time::Duration;

use chrono::{DateTime, DurationRound, TimeDelta, Utc};
use rdkafka::consumer::BaseConsumer;
use serde_json::{Value, json};

use crate::support::decisions::{assert_unbroken, start};
use crate::support::exchange::{
    BOOK_MARKET, Behaviour, Exchange, Journal, book_trader, fill, quantity, time,
};
use crate::support::process::{Instance, output_of};
use crate::support::site::{Site, quick_batteries};
use crate::support::{broker, now, pause, sized, wait_until};

const ROUNDING: f64 = 1e-6;

/// An hourly battery of 1 MW and 1 MWh, whose gates are too rare to wake it within a test.
fn hourly_trader(market: &str) -> String {
    format!(
        "[markets.M]\n{market}\n[assets.trader]\nperiod = '1h'\nhorizon = '72h'\ncapacity = 1\n\
         end_value = 0\nvendors.v = {{ market = 'M', buy.max_rate = 1, sell.max_rate = 1 }}\n"
    )
}

fn live_site(tables: &str) -> Site {
    // With a fixed member id, a restart need not wait for the group to give up on the dead process.
    let tables = format!("properties.group.instance.id = 'only'\n{tables}");
    Site::new(&broker::shared(), "wall", &tables).with_topics(2)
}

/// Offers to buy in one hour and to sell in the next, `hours` from now, at a gain of 40.
fn quote_a_pair(site: &Site, hours: i64) {
    let hour = TimeDelta::hours(1);
    let first = now().duration_trunc(hour).unwrap() + TimeDelta::hours(hours);
    for (start, side, price) in [(first, "ask", 10), (first + hour, "bid", 50)] {
        site.topic("market").send(&json!({
            "type": "book_order", "market": "M", "id": side, "start": start, "end": start + hour,
            "side": side, "price": price, "quantity": 1,
        }));
    }
}

#[test]
#[ignore = "needs Apache Kafka and Python"]
fn the_example_execution_client_fills_what_is_ordered() {
    let site = live_site(&hourly_trader("trading = 'continuous'"));
    let _daemon = site.run().ready();
    quote_a_pair(&site, 3);
    output_of(crate::clients::python("execute.py", &site).arg("2"));
    // Until the first pair is filled, no other is ordered.
    quote_a_pair(&site, 6);
    let mut orders = site.topic("orders").reader();
    orders.until("the second pair", |read| read.len() == 4);
    assert!(site.topic("rejected").reader().all().is_empty());
}

#[test]
#[ignore = "needs Apache Kafka"]
fn only_a_configuration_that_sends_orders_needs_their_topic() {
    let site = Site::new(&broker::shared(), "wall", &quick_batteries(1));
    let created = output_of(site.command("topics").args(["--partitions", "2"]));
    assert_eq!(created.lines().count(), 5, "{created}");
    let daemon = site.run().ready();

    site.configure(&(quick_batteries(1) + &hourly_trader("trading = 'continuous'")));
    let message = site.run().failure();
    assert!(
        message.contains(".orders") && message.contains("cahn topics"),
        "{message}"
    );
    daemon.signal("HUP");
    daemon.wait_for_log("cannot reload");

    let created = output_of(&mut site.command("topics"));
    let line = format!("created  {}.orders (2 partitions)", site.prefix);
    assert!(created.contains(&line), "{created}");
    daemon.signal("HUP");
    quote_a_pair(&site, 3);
    let mut orders = site.topic("orders").reader();
    orders.until("the pair", |read| read.len() == 2);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn an_auction_is_bid_in_once_when_its_time_comes() {
    let lead = TimeDelta::minutes(1);
    let bids_at = (now() + TimeDelta::seconds(8))
        .duration_trunc(TimeDelta::seconds(1))
        .unwrap();
    let closes_at = (bids_at + lead).format("%H:%M:%S");
    let market = format!("trading = 'auction'\ncloses_at = '{closes_at}'\nbids_before = '1m'");
    let site = live_site(&hourly_trader(&market));
    site.topic("market").send(&json!({
        "type": "forecast", "market": "M", "issued_at": now(), "step": "1h",
        "start": now().duration_trunc(TimeDelta::days(1)).unwrap(), "prices": ([10, 50].repeat(48)),
    }));
    let daemon = site.run().ready();
    let mut orders = site.topic("orders").reader();
    let first = orders.first("a bid", |_| true);
    assert!(
        (bids_at..bids_at + lead).contains(&time(&first, "at")),
        "{first}"
    );
    let bids = orders.all().to_vec();
    assert!(bids.len() >= 20 && bids.iter().all(|bid| bid["reason"] == "auction"));

    drop(daemon);
    let daemon = site.run().ready();
    assert_eq!(daemon.metric("cahn_asset_open_orders"), bids.len() as f64);
    let assets = site.topic("assets").writer();
    for bid in &bids {
        assets.send(fill(bid, 1, 1.0).to_string());
    }
    wait_until("the result", || {
        daemon.metric("cahn_asset_open_orders") == 0.0
    });
    let traded = daemon.metric("cahn_asset_sold_ahead") + daemon.metric("cahn_asset_bought_ahead");
    assert_eq!(traded, bids.iter().map(quantity).sum::<f64>());
    assert_eq!(orders.all(), bids);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_book_with_no_issue_time_ages_from_when_it_was_sent() {
    let site = live_site(&hourly_trader("trading = 'continuous'\nmax_age = '4s'"));
    quote_a_pair(&site, 3);
    pause(4000);
    let _daemon = site.run().ready();
    pause(1000);
    let mut orders = site.topic("orders").reader();
    assert!(orders.all().is_empty());
    quote_a_pair(&site, 3);
    orders.until("the pair", |read| read.len() == 2);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn nothing_is_ordered_or_given_up_while_fills_are_hidden_or_the_desk_has_paused() {
    let site = live_site(&hourly_trader(
        "trading = 'continuous'\norder_timeout = '6s'",
    ));
    let assets = site.topic("assets");
    let mut orders = site.topic("orders").reader();
    let daemon = site.run().ready();
    let open = assets.send_in_open_transaction(&json!({}));
    quote_a_pair(&site, 3);
    // Should the transaction be noticed first, the pair is ordered only once it has ended.
    daemon.wait_for_log("an input is blocked");
    open.abort();
    let pair = orders.until("the pair", |read| read.len() == 2).to_vec();

    let open = assets.send_in_open_transaction(&json!({}));
    for order in &pair {
        assets.send(&fill(order, 1, 1.0));
    }
    assets.send(&json!({"type": "pause", "asset": "trader"}));
    quote_a_pair(&site, 6);
    let expired = time(&pair[0], "expires_at") + TimeDelta::seconds(1);
    wait_until("the orders' time to run out", || now() > expired);
    assert_eq!(daemon.metric("cahn_asset_open_orders"), 2.0);

    open.abort();
    wait_until("the pause", || daemon.metric("cahn_asset_paused") == 1.0);
    pause(1500);
    assert_eq!(daemon.metric("cahn_asset_sold_ahead"), 1.0);
    assert_eq!(orders.all().len(), 2);

    assets.send(&json!({"type": "resume", "asset": "trader"}));
    orders.until("the second pair", |read| read.len() == 4);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn kills_repeat_no_order_and_hide_no_undeliverable_position() {
    let site = live_site(&(book_trader("trader", 30) + BOOK_MARKET));
    let behaviour = Behaviour {
        books: 10,
        updates_a_second: 200.0,
        mishaps: 0.4,
    };
    let exchange = Exchange::open(&site, behaviour);
    let kills = kill_again_and_again(&site, sized(4, 100));
    let daemons = fail_over(&site);
    let journal = exchange.close();
    assert_positions_are_the_fills(&site, &journal);
    drop(daemons);

    let orders = site.topic("orders").reader().all().to_vec();
    let decisions = &site.topic("decisions").reader().all().to_vec();
    assert_each_is_sent_once(&orders, &journal);
    let short = assert_shortfalls_are_reported(decisions, &journal);
    assert!(site.topic("rejected").reader().all().is_empty());

    let mut written = site.topic("orders").reader_at("read_uncommitted");
    let aborted = written.all().len() - orders.len();
    let repairs = orders.iter().filter(|it| it["reason"] == "repair").count();
    println!(
        "{kills} kills: {} orders committed and {aborted} aborted, {repairs} of them repairs; \
         {} fills; {short} of {} decisions reported a shortfall",
        orders.len(),
        journal.fills.len(),
        decisions.len()
    );
    assert!(aborted > 0 && repairs > 0);
}

/// Kills at least `least` instances, and goes on until one has died with orders in an open
/// transaction. Returns how many it killed.
fn kill_again_and_again(site: &Site, least: usize) -> usize {
    let written = site.topic("orders").reader_at("read_uncommitted");
    let transactions = site.topic("orders").transactions();
    let mut random = fastrand::Rng::with_seed(5);
    let mut has_met_a_transaction = false;
    for kills in 1..=least + 100 {
        let mut daemon = site.run();
        if kills < least && random.u8(..5) == 0 {
            // While it joins, fences or restores.
            pause(random.u64(..700));
        } else {
            daemon.wait_until_ready();
            pause(random.u64(..2000));
            // The moment of most danger: an order is written, and its commit may or may not be.
            if kills >= least || random.bool() {
                wait_for_the_next_message(&written.consumer);
            }
        }
        drop(daemon);
        has_met_a_transaction |= !transactions.stuck(&BTreeSet::new(), 300).is_empty();
        if kills >= least && has_met_a_transaction {
            return kills;
        }
    }
    panic!("no kill fell within a transaction");
}

/// Freezes the asset's owner just as it orders, and thaws it once a spare has taken over.
fn fail_over(site: &Site) -> [Instance; 2] {
    let written = site.topic("orders").reader_at("read_uncommitted");
    let owner = site.run().ready();
    wait_for_the_next_message(&written.consumer);
    owner.signal("STOP");
    let mut command = site.command("run");
    let spare = Instance::spawn(command.env("CAHN_KAFKA__PROPERTIES__GROUP_INSTANCE_ID", "spare"));
    spare.wait_for_log("ordered");
    owner.signal("CONT");
    pause(3000);
    [owner, spare]
}

fn wait_for_the_next_message(consumer: &BaseConsumer) {
    while consumer.poll(Duration::from_millis(1)).is_some() {}
    let _ = consumer.poll(Duration::from_secs(5));
}

/// Orders are numbered without a gap, and none goes out while an earlier one is in flight. An order
/// that was sent again under a new id would break the second.
fn assert_each_is_sent_once(orders: &[Value], journal: &Journal) {
    let mut in_flight_until = DateTime::<Utc>::MIN_UTC;
    let mut number = 0;
    for set in orders.chunk_by(|a, b| a["at"] == b["at"]) {
        assert!(
            time(&set[0], "at") >= in_flight_until,
            "{} is early",
            set[0]
        );
        for order in set {
            number += 1;
            let id = order["id"].as_str().unwrap();
            assert!(
                id.ends_with(&format!("/{number}")),
                "{id} is not number {number}"
            );
            in_flight_until = in_flight_until.max(closed_at(order, journal));
        }
    }
}

/// The earliest that the daemon could know that no more of `order` will be filled.
fn closed_at(order: &Value, journal: &Journal) -> DateTime<Utc> {
    let expires_at = time(order, "expires_at");
    let mut left = quantity(order);
    for (sent_at, fill) in &journal.fills {
        if fill["order"] != order["id"] {
            continue;
        }
        left -= quantity(fill);
        if left < ROUNDING || quantity(fill) == 0.0 || fill["final"] == true {
            return expires_at.min(*sent_at);
        }
    }
    expires_at
}

/// The net sale for the period at `start` before any fill, and then after each.
fn positions_over_time(journal: &Journal, start: DateTime<Utc>) -> Vec<f64> {
    let mut positions = vec![0.0];
    for (_, fill) in journal
        .fills
        .iter()
        .filter(|(_, it)| time(it, "start") == start)
    {
        let sign = if fill["side"] == "sell" { 1.0 } else { -1.0 };
        positions.push(positions.last().unwrap() + sign * quantity(fill));
    }
    positions
}

/// In the periods that are decided after the last fill, none is lost or counted twice.
fn assert_positions_are_the_fills(site: &Site, journal: &Journal) {
    // The assets topic keeps its order, so every fill has been taken in once this has.
    site.topic("assets")
        .send(&json!({"type": "pause", "asset": "trader"}));
    let mut decisions = site.topic("decisions").reader();
    let paused = decisions.first("a paused period", |decision| decision["status"] == "paused");
    let periods = journal.fills.iter().map(|(_, fill)| start(fill));
    let periods: BTreeSet<_> = periods.filter(|&it| it >= start(&paused)).collect();
    assert!(periods.len() > 1);
    for period in periods {
        let decision = decisions.first("a position", |decision| start(decision) == period);
        let position = decision["position"].as_f64().unwrap();
        let expected = positions_over_time(journal, period).pop().unwrap();
        assert!(
            (position - expected).abs() < ROUNDING,
            "not {expected}: {decision}"
        );
    }
}

/// Each decision is one that the battery can carry out, and any difference from what the exchange
/// has filled is warned of. Returns how many could not deliver their position.
fn assert_shortfalls_are_reported(decisions: &[Value], journal: &Journal) -> usize {
    let number = |value: &Value| value.as_f64().unwrap_or_default();
    let mut short = 0;
    for (index, decision) in decisions.iter().enumerate() {
        let delivered = number(&decision["sell"]["id"]) - number(&decision["buy"]["id"]);
        let stock = number(&decision["closing_stock"]);
        assert!(delivered.abs() < 2.0 + ROUNDING, "{decision}");
        assert!((-ROUNDING..10.0 + ROUNDING).contains(&stock), "{decision}");
        let drawn = number(&decision["opening_stock"]) - stock;
        assert!((drawn - delivered).abs() < ROUNDING, "{decision}");

        let position = number(&decision["position"]);
        let is_position = |other: &f64| (other - position).abs() < ROUNDING;
        let positions = positions_over_time(journal, start(decision));
        assert!(
            positions.iter().any(is_position),
            "{positions:?}: {decision}"
        );
        if !is_position(positions.last().unwrap()) {
            let mut later = decisions[index..].iter();
            assert!(later.any(|it| warns_of(it, "late_fill")), "{decision}");
        }
        if !is_position(&delivered) {
            assert!(warns_of(decision, "position_short"), "{decision}");
            short += 1;
        }
    }
    assert_unbroken(decisions);
    short
}

fn warns_of(decision: &Value, code: &str) -> bool {
    let mut warnings = decision["warnings"].as_array().into_iter().flatten();
    warnings.any(|warning| warning["code"] == code)
}
