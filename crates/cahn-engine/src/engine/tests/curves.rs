//! Curves as offers, live: what the ledger makes of prices and fills that come after a decision.

use super::*;
use crate::engine::{BidStep, Status, check_bidding};

const CURVES: &str = "[M]\nclearing = 'curve'";

/// A full store, with a forecast of 50 for the first hours and 30 after.
fn desk(settings: &str) -> Desk {
    let mut desk = Desk::starting(START, &format!("initial_stock = 1\n{settings}"), CURVES);
    let forecast = json!({
        "type": "forecast", "issued_at": hour(-1.0), "start": START, "step": "1h",
        "prices": [20, 50, 50, 30, 30, 30],
    });
    desk.publish(forecast).unwrap();
    desk
}

fn realise(desk: &mut Desk, at: f64, price: f64) {
    let message =
        json!({"type": "price", "start": hour(at), "end": hour(at + 1.0), "price": price});
    desk.publish(message).unwrap();
}

fn steps(decision: &Decision) -> &[BidStep] {
    &decision.bid_curve.as_ref().unwrap().steps
}

#[test]
fn the_realised_price_clears_the_curve_and_stock_and_profit_follow() {
    for (price, sold) in [(49.0, 0.0), (50.0, 1.0), (400.0, 1.0)] {
        let mut desk = desk("");
        let first = desk.decide();
        assert_eq!(steps(&first)[1].from_price, Some(50.0));
        assert_eq!((first.trades.sold(), first.closing_stock), (0.0, 1.0));

        realise(&mut desk, 0.0, price);
        let preview = desk.engine.preview(&desk.markets).unwrap();
        let second = desk.decide();
        assert_eq!(preview, second);
        assert_eq!(second.opening_stock, 1.0 - sold);
        assert_eq!(
            (second.cleared[0].price, second.cleared[0].net_sale),
            (price, sold)
        );
        assert_eq!(desk.engine.state().realised_profit(), sold * price);
    }
}

#[test]
fn a_fill_overrules_the_curve_whether_it_comes_before_the_price_or_after() {
    for is_fill_first in [true, false] {
        let mut desk = desk("capacity = 2");
        desk.decide();
        let fill = json!({
            "type": "fill", "id": "f", "start": START, "side": "buy", "vendor": "spot",
            "quantity": 0.25, "price": 8,
        });
        if is_fill_first {
            desk.tell(fill.clone());
        }
        realise(&mut desk, 0.0, 400.0);
        let second = desk.decide();
        assert_eq!(second.opening_stock, if is_fill_first { 1.25 } else { 0.0 });
        desk.tell(fill);
        let change = second.closing_stock - second.opening_stock;
        assert_near(&[desk.engine.state().stock()], &[1.25 + change]);
        assert_near(&[desk.engine.state().realised_profit()], &[-2.0]);
    }
}

#[test]
fn stock_that_an_open_curve_may_sell_is_not_offered_again() {
    let mut desk = desk("");
    assert_eq!(steps(&desk.decide()).last().unwrap().net_sale, 1.0);
    assert_eq!(steps(&desk.decide()), BidStep::flat(0.0));
    realise(&mut desk, 0.0, 20.0);
    assert_eq!(steps(&desk.decide()).last().unwrap().net_sale, 1.0);
}

#[test]
fn a_curve_whose_price_is_lost_trades_nothing_until_it_comes() {
    let mut desk = desk("capacity = 5");
    assert_eq!(desk.decide().closing_stock, 2.0);
    desk.decide();
    realise(&mut desk, 1.0, 1.0);
    assert_eq!(desk.decide().opening_stock, 2.0);
    let before = desk.engine.state().stock();
    realise(&mut desk, 0.0, 1.0);
    assert_eq!(desk.decide().opening_stock, before + 1.0);
}

const MIN_RUN: &str = "
vendors.spot.sell = { min_rate = 0.5, max_rate = 0.5 }
rules = [{ kind = 'min_run', trade = 'sell.spot', periods = 2 }]";

#[test]
fn a_run_that_the_price_starts_must_go_on() {
    let mut desk = desk(&format!("gate = '0s'\n{MIN_RUN}"));
    assert!(desk.decide().pending.is_empty());
    realise(&mut desk, 0.0, 400.0);
    let second = desk.decide();
    assert_eq!(steps(&second), BidStep::flat(0.5));
    assert_eq!(second.status, Status::Optimal);
}

#[test]
fn under_such_a_rule_a_price_that_comes_too_late_leaves_one_quantity() {
    let first = desk(MIN_RUN).decide();
    assert_eq!(steps(&first).len(), 1);
    assert!(warning(&first, WarningCode::LatePrice).is_some());
}

#[test]
fn what_a_curve_cannot_say_is_refused_by_name() {
    let markets = toml::from_str(CURVES).unwrap();
    let faults = [
        (
            "vendors.b = { market = 'M', sell = { max_rate = 1 } }",
            "second trade",
        ),
        (
            "vendors.b = { market = 'N', buy = { max_rate = 1 } }",
            "`buy.b`",
        ),
        ("vendors.spot.sell.floor = 5", "`sell.spot`"),
        ("buy_and_sell_at_once = true", "`buy_and_sell_at_once`"),
    ];
    for (settings, wanted) in faults {
        let error = check_bidding(&configure(settings).unwrap(), &markets).unwrap_err();
        assert!(error.to_string().contains(wanted), "{error}");
        assert_eq!((&*error.market, error.key), ("M", "clearing"));
    }
}
