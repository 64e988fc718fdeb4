//! Readings and fills, and the messages that are refused.

use super::*;

fn reading(at: f64, stock: f64) -> Value {
    json!({"type": "stock", "at": hour(at), "stock": stock})
}

pub(super) fn sale(kind: &str, id: &str, start: f64, quantity: f64, price: f64) -> Value {
    json!({"type": kind, "id": id, "start": hour(start), "vendor": "spot", "side": "sell",
        "quantity": quantity, "price": price})
}

/// A full store of 10 that sells 1 an hour.
pub(super) fn selling(settings: &str) -> Desk {
    Desk::new(&format!("capacity = 10\ninitial_stock = 10\n{settings}")).prices(&[50.0; 8])
}

#[test]
fn a_reading_is_projected_through_what_is_still_to_flow() {
    let mut desk = selling("");
    desk.pass(3);
    desk.tell(reading(1.25, 8.0));
    assert_eq!(desk.engine.state().stock(), 8.0 - 0.75 - 1.0);
    for harmless in [reading(1.0, 3.0), reading(1.25, 8.0), reading(-500.0, 0.0)] {
        desk.tell(harmless);
    }
    assert_eq!(desk.decide().opening_stock, 6.25);
}

#[test]
fn a_reading_waits_for_its_time_in_a_replay_and_is_refused_from_the_future_when_live() {
    let mut desk = selling("");
    desk.tell(reading(1.5, 9.5));
    assert_eq!(
        [(); 3].map(|()| desk.decide().opening_stock),
        [10.0, 9.0, 9.0]
    );
    desk.engine
        .handle(Event::Clock(Clock::Wall(hour(2.5))))
        .unwrap();
    assert_eq!(
        desk.send(reading(3.5, 1.0)).unwrap_err().kind(),
        "out_of_range"
    );
}

#[test]
fn a_reading_counts_under_a_gate_of_many_periods() {
    let mut desk = Desk::starting(START, "gate = '120h'\nhorizon = '1h'", "");
    desk.pass(300);
    desk.tell(reading(179.0, 0.5));
    assert_eq!(desk.engine.state().stock(), 0.5);
}

#[test]
fn fills_replace_the_decision_once_each() {
    let mut desk = selling("vendors.spot.sell.fee = 2");
    desk.pass(2);
    for fill in [
        sale("fill", "A", 0.0, 0.25, 42.0),
        sale("fill", "B", 0.0, 0.5, 62.0),
        sale("fill", "A", 0.0, 0.25, 42.0),
    ] {
        desk.tell(fill);
    }
    assert_eq!(
        desk.send(sale("fill", "A", 0.0, 1.0, 42.0))
            .unwrap_err()
            .kind(),
        "conflict"
    );
    let state = desk.engine.state();
    assert_eq!(
        (
            state.stock(),
            state.expected_profit(),
            state.realised_profit()
        ),
        (8.25, 96.0, 10.0 + 30.0 + 48.0)
    );
}

#[test]
fn a_fill_does_not_move_a_stock_that_was_measured_since() {
    let mut desk = selling("");
    desk.pass(2);
    desk.tell(reading(1.5, 9.0));
    desk.tell(sale("fill", "A", 0.0, 0.0, 0.0));
    assert_eq!(desk.engine.state().stock(), 8.5);
    desk.tell(sale("fill", "B", 1.0, 0.5, 50.0));
    assert_eq!(desk.engine.state().stock(), 8.75);
}

#[test]
fn pending_constraints_follow_the_fills() {
    let rule = "vendors.spot.sell.min_rate = 1\n\
        rules = [{ kind = 'min_run', trade = 'sell.spot', periods = 2 }]";
    let second_sale =
        |first_price: f64, filled: f64| {
            let mut desk = Desk::new(&format!("capacity = 3\ninitial_stock = 3\n{rule}"))
                .prices(&[first_price, -10.0, -1.0]);
            desk.decide();
            desk.tell(sale("fill", "A", 0.0, filled, first_price));
            desk.decide().trades.sold()
        };
    assert_eq!(
        [
            second_sale(100.0, 0.4),
            second_sale(100.0, 0.0),
            second_sale(-50.0, 1.0)
        ],
        [1.0, 0.0, 1.0]
    );
}

#[test]
fn realised_profit_waits_for_the_realised_price() {
    let mut desk = Desk::new("initial_stock = 1");
    let forecast = json!({"type": "forecast", "issued_at": hour(-1.0), "start": hour(0.0),
        "step": "1h", "prices": [80, 1]});
    desk.publish(forecast).unwrap();
    desk.decide();
    assert_eq!(
        (
            desk.engine.state().expected_profit(),
            desk.engine.state().realised_profit()
        ),
        (80.0, 0.0)
    );
    desk.publish(json!({"type": "price", "start": hour(0.0), "end": hour(1.0), "price": 65}))
        .unwrap();
    desk.decide();
    assert_eq!(
        (
            desk.engine.state().expected_profit(),
            desk.engine.state().realised_profit()
        ),
        (80.0, 65.0)
    );
}

#[test]
fn the_state_fits_in_a_kafka_message_when_every_limit_is_reached() {
    let mut desk = selling("");
    desk.decide();
    let long = |count: usize| format!("{count}{}", "\"".repeat(190));
    let positions = (0..).take_while(|&count| {
        desk.send(sale("position", &long(count), 5.5, 1.0 / 3.0, 1.0 / 7.0))
            .is_ok()
    });
    assert!(positions.count() > 800);
    let mut state = serde_json::to_value(desk.engine.state()).unwrap();
    state["ledger"]["entries"][0]["deals"][0]["fills"] =
        json!({"quantity": 1, "value": 1, "marks": vec![u64::MAX; 14_999]});
    desk.engine = Engine::new(
        Arc::clone(&desk.asset),
        Some(serde_json::from_value(state).unwrap()),
    );
    desk.tell(sale("fill", "last", 0.0, 0.0, 0.0));
    assert_eq!(
        desk.send(sale("fill", "one more", 0.0, 0.0, 0.0))
            .unwrap_err()
            .kind(),
        "too_large"
    );
    assert!(wire::encode_state(desk.engine.state()).len() < 900_000);
}

#[test]
fn a_message_that_cannot_count_is_refused_and_changes_nothing() {
    let mut desk = Desk::new("horizon = '1h'");
    desk.pass(200);
    let before = desk.engine.state().clone();
    let mut unknown_vendor = sale("fill", "A", 199.0, 1.0, 1.0);
    unknown_vendor["vendor"] = "otc".into();
    for (message, kind) in [
        (unknown_vendor, "unknown_name"),
        (sale("fill", "A", 3.0, 1.0, 1.0), "too_late"),
        (sale("position", "P", 199.0, 1.0, 1.0), "too_late"),
        (reading(3.0, 1.0), "too_late"),
        (json!({"type": "cancel", "id": "nothing"}), "unknown_name"),
    ] {
        assert_eq!(desk.send(message).unwrap_err().kind(), kind);
    }
    assert_eq!(desk.engine.state(), &before);
}
