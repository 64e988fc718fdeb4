//! Continuous trading, and the life of its orders.

use super::*;
use crate::engine::trading::holdings::MAX_HOLDINGS;

const BOOK: &str = "M = { trading = 'continuous', closes = '5m' }";

fn with_settings(settings: &str) -> String {
    format!("M = {{ trading = 'continuous', closes = '5m', {settings} }}")
}

/// Buying in hour 0 and selling in hour 1 gains 40.
fn pair() -> Vec<Value> {
    vec![
        resting("a", 0.0, "ask", 10.0, 1.0),
        resting("b", 1.0, "bid", 50.0, 1.0),
    ]
}

/// A floor that has just ordered the pair.
fn ordered() -> (Floor, Vec<Order>) {
    let mut floor = Floor::new("", BOOK, 3.0);
    floor.send(&pair());
    let orders = floor.tick(-5.0);
    assert_eq!(net_sales(&orders), [(0.0, -1.0), (1.0, 1.0)]);
    (floor, orders)
}

#[test]
fn the_position_is_rolled_as_the_books_change_and_depth_is_used_up() {
    let mut messages = pair();
    messages.extend([clock(-5.0, 3.0), clock(-4.9, 3.0)]);
    messages.extend([
        resting("c", 1.0, "ask", 55.0, 0.5),
        resting("d", 2.0, "bid", 90.0, 9.0),
    ]);
    messages.extend([clock(-4.0, 3.0), clock(-3.0, 3.0), clock(3.0, 3.0)]);
    let played = backtest("", BOOK, &messages);
    assert_eq!(
        net_sales(&played.orders),
        [(0.0, -1.0), (1.0, 1.0), (1.0, -0.5), (2.0, 0.5)]
    );
    assert_eq!(played.summary.profit, 40.0 + 0.5 * 35.0);
    assert_eq!(played.summary.statuses[&Status::Optimal], 3);
}

#[test]
fn limits_on_gain_risk_and_size_hold() {
    let messages = [&pair()[..], &[clock(-5.0, 2.0), clock(2.0, 2.0)]].concat();
    for (settings, profit) in [
        ("min_gain = 40", 40.0),
        ("min_gain = 41", 0.0),
        ("risk_spread = 19", 40.0),
        ("risk_spread = 21", 0.0),
        ("max_order_size = 0.25", 10.0),
    ] {
        let played = backtest("", &with_settings(settings), &messages);
        assert_eq!(played.summary.profit, profit, "{settings}");
    }
}

#[test]
fn the_best_orders_go_first_under_a_limit_on_their_rate() {
    let mut floor = Floor::new("", &with_settings("max_orders_per_minute = 2"), 4.0);
    floor.send(&pair());
    floor.send(&[
        resting("c", 2.0, "ask", 5.0, 1.0),
        resting("d", 3.0, "bid", 90.0, 1.0),
    ]);
    let first = floor.tick(-5.0);
    assert_eq!(net_sales(&first), [(2.0, -1.0), (3.0, 1.0)]);
    floor.send(&[fill("1", &first[0], 1.0), fill("2", &first[1], 1.0)]);
    assert!(floor.tick(-4.99).is_empty());
    assert_eq!(net_sales(&floor.tick(-4.98)), [(0.0, -1.0), (1.0, 1.0)]);
}

#[test]
fn a_book_that_is_closed_stale_or_crossed_is_not_traded_on() {
    let mut late = Floor::new("", BOOK, 2.0);
    late.send(&pair());
    assert!(late.tick(-4.0 / 60.0).is_empty());

    let mut stale = Floor::new("", &with_settings("max_age = '10m'"), 2.0);
    for mut order in pair() {
        order["issued_at"] = json!(hour(-6.0));
        stale.send(&[order]);
    }
    assert!(stale.tick(-5.0).is_empty());
    stale.tick(0.0);
    assert!(stale.has_warned(WarningCode::StalePrices));

    let mut crossed = Floor::new("", BOOK, 2.0);
    crossed.send(&pair());
    crossed.send(&[resting("x", 1.0, "ask", 49.0, 1.0)]);
    assert!(crossed.tick(-5.0).is_empty());
    crossed.send(&[resting("x", 1.0, "ask", 49.0, 0.0)]);
    assert_eq!(crossed.tick(-4.0).len(), 2);
}

#[test]
fn a_pause_stops_new_orders() {
    let mut floor = Floor::new("", BOOK, 2.0);
    floor.send(&pair());
    floor.send(&[json!({"type": "pause", "asset": "store"})]);
    assert!(floor.tick(-5.0).is_empty());
    floor.send(&[json!({"type": "resume", "asset": "store"})]);
    assert_eq!(floor.tick(-4.0).len(), 2);
}

#[test]
fn orders_with_no_answer_are_never_sent_again_and_a_late_fill_still_counts() {
    let (mut floor, orders) = ordered();
    assert!(floor.tick(-4.99).is_empty() && floor.engine.state().open_orders().len() == 2);
    assert!(floor.tick(-4.0).is_empty() && floor.engine.state().open_orders().is_empty());
    let fills = [fill("1", &orders[0], 1.0), fill("2", &orders[1], 1.0)];
    floor.send(&[&fills[..], &fills].concat());
    assert!(floor.tick(3.0).is_empty());
    assert!(floor.has_warned(WarningCode::OrderExpired));
    assert_eq!(floor.engine.state().realised_profit(), 40.0);
}

#[test]
fn a_pair_that_fills_on_one_side_is_repaired_and_reported() {
    let (mut floor, orders) = ordered();
    let fills = [
        fill("1", &orders[1], 1.0),
        fill("2", &orders[0], 0.25),
        fill("3", &orders[0], 0.0),
    ];
    floor.send(&fills);
    floor.send(&[
        resting("a", 0.0, "ask", 10.0, 0.0),
        resting("c", 1.0, "ask", 70.0, 5.0),
    ]);
    let repair = floor.tick(-4.99);
    assert_eq!(net_sales(&repair), [(1.0, -0.75)]);
    assert_eq!(repair[0].reason, crate::OrderReason::Repair);
    floor.send(&[fill("4", &repair[0], 0.75)]);
    floor.tick(3.0);
    assert!(floor.has_warned(WarningCode::PositionRepaired));
    assert!(!floor.has_warned(WarningCode::PositionShort));
}

#[test]
fn a_position_that_cannot_be_repaired_is_reported() {
    let (mut floor, orders) = ordered();
    floor.send(&[
        fill("1", &orders[1], 1.0),
        resting("a", 0.0, "ask", 10.0, 0.0),
    ]);
    assert!(floor.tick(-4.0).is_empty());
    assert_eq!(floor.engine.state().undeliverable(), 1.0);
    floor.tick(0.0);
    assert_eq!(
        warning(&floor.decisions[0], WarningCode::PositionShort),
        Some(1.0)
    );
}

#[test]
fn a_fill_after_the_gate_is_an_imbalance_and_one_at_odds_with_its_order_is_refused() {
    let (mut floor, orders) = ordered();
    let mut reversed = fill("0", &orders[0], 1.0);
    reversed["side"] = "sell".into();
    assert_eq!(floor.try_send(&reversed).unwrap_err().kind(), "conflict");
    floor.tick(0.0);
    floor.send(&[fill("1", &orders[0], 1.0), price("M", 0.0, 4.0)]);
    floor.tick(3.0);
    assert!(floor.has_warned(WarningCode::LateFill));
    assert_eq!(floor.engine.state().realised_profit(), -10.0 + 4.0);
}

#[test]
fn an_hourly_book_is_traded_over_quarter_hours() {
    let messages = [&pair()[..], &[clock(-5.0, 2.0), clock(2.0, 2.0)]].concat();
    let played = backtest("period = '15m'", BOOK, &messages);
    assert_eq!((played.orders.len(), played.summary.profit), (2, 40.0));
    assert!(
        played.decisions[..4]
            .iter()
            .all(|it| it.trades.bought() == 0.25)
    );
}

#[test]
fn fills_are_still_delivered_once_the_market_is_no_longer_traded_ahead() {
    let (mut floor, orders) = ordered();
    floor.send(&[fill("1", &orders[0], 1.0), fill("2", &orders[1], 1.0)]);
    floor.asset = setup("", "").0;
    floor.tick(3.0);
    assert_eq!(floor.engine.state().realised_profit(), 40.0);
}

#[test]
fn a_fill_of_a_shorter_product_is_not_taken_for_an_open_order() {
    let mut floor = Floor::new("period = '15m'", BOOK, 2.0);
    floor.send(&pair());
    let orders = floor.tick(-5.0);
    let mut by_hand = fill("1", &orders[0], 0.25);
    by_hand["order"].take();
    by_hand["end"] = json!(hour(0.25));
    floor.send(&[by_hand]);

    let state = floor.engine.state();
    assert!(state.open_orders().iter().all(|open| open.filled == 0.0));
    let positions = state.positions(&floor.asset);
    assert!(positions.iter().map(|it| it.net_sale).eq([-0.25]));
}

#[test]
fn at_the_limit_on_holdings_only_an_order_opens_a_new_product() {
    let by_hand = |id: &str, at: usize| {
        json!({"type": "fill", "asset": "store", "id": id, "order": "the exchange's own id",
               "start": hour(10.0 + at as f64), "vendor": "spot", "side": "buy",
               "quantity": 0.001, "price": 5})
    };
    let (mut floor, orders) = ordered();
    for at in 0..MAX_HOLDINGS {
        floor.send(&[by_hand(&at.to_string(), at)]);
    }
    let refusal = floor.try_send(&by_hand("new", MAX_HOLDINGS)).unwrap_err();
    assert_eq!(refusal.kind(), "too_large");
    floor.send(&[by_hand("held", 0), fill("ordered", &orders[0], 1.0)]);
}
