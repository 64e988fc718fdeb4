//! From what the markets say to what is decided.

use super::*;
use crate::engine::Status;

fn price(from: f64, to: f64, price: f64) -> Value {
    json!({"type": "price", "start": hour(from), "end": hour(to), "price": price})
}

fn scenarios(prices: [f64; 2]) -> Value {
    let scenarios = prices.map(|price| json!({"weight": 1, "prices": [price]}));
    json!({"type": "forecast", "issued_at": hour(-9.0), "start": hour(0.0), "step": "1h",
        "scenarios": scenarios})
}

#[test]
fn hourly_prices_reach_quarter_hours_on_time() {
    let mut desk = Desk::new("period = '15m'");
    desk.publish(price(0.0, 1.0, 10.0)).unwrap();
    desk.publish(price(1.0, 2.0, 50.0)).unwrap();
    desk.until = Some(hour(2.0));
    let decisions = desk.roll();
    assert_near(
        &net_sales(&decisions),
        &[-0.25, -0.25, -0.25, -0.25, 0.25, 0.25, 0.25, 0.25],
    );
    assert_near(&[earned(&decisions)], &[40.0]);
}

#[test]
fn a_contract_is_worth_its_expected_payoff() {
    for (contract, expected) in [
        ("floor = 40", 70.0),
        ("cap = 40", 20.0),
        ("strike = 40", 30.0),
        ("fee = 0", 50.0),
    ] {
        let mut desk = Desk::new(&format!("initial_stock = 1\nvendors.spot.sell.{contract}"));
        desk.publish(scenarios([0.0, 100.0])).unwrap();
        assert_near(&[desk.decide().payoff], &[expected]);
    }
}

#[test]
fn a_convex_term_is_worth_its_expectation() {
    let option = "max_of = [{}, { sell = { spot = -50 }, times_price = { sell = { spot = 1 } } }]";
    let square = "square = { times_price = { sell = { spot = 0.1 } } }";
    for (term, expected) in [(option, 50.0 + 25.0), (square, 50.0 + 50.0)] {
        let mut desk = Desk::new(&format!(
            "initial_stock = 1\nterms = [{{ market = 'M', {term} }}]"
        ));
        desk.publish(scenarios([0.0, 100.0])).unwrap();
        let decision = desk.decide();
        assert_near(&[decision.payoff, decision.horizon_payoff], &[expected; 2]);
    }
}

#[test]
fn a_ladder_is_walked_only_as_deep_as_pays() {
    let mut desk = Desk::new(&format!(
        "capacity = 9\ninitial_stock = 9\nend_value = 45\n{}",
        rates(8.0)
    ));
    let bids = json!([
        {"price": 40, "quantity": 5}, {"price": 60, "quantity": 2}, {"price": 50, "quantity": 3},
    ]);
    desk.publish(
        json!({"type": "price", "start": hour(0.0), "end": hour(1.0), "bids": bids, "ask": 61}),
    )
    .unwrap();
    let decision = desk.decide();
    assert_near(&[decision.trades.sold(), decision.payoff], &[5.0, 270.0]);
}

#[test]
fn a_spread_costs_money_and_a_crossed_one_is_refused() {
    let mut desk = Desk::new("");
    let quote = |bid, ask| {
        json!({
            "type": "price", "start": hour(0.0), "end": hour(4.0),
            "bid": bid, "ask": ask
        })
    };
    desk.publish(quote(49, 51)).unwrap();
    assert_eq!(
        desk.publish(quote(60, 50)).unwrap_err().kind(),
        "implausible"
    );
    desk.until = Some(hour(4.0));
    assert_near(&net_sales(&desk.roll()), &[0.0; 4]);
}

#[test]
fn each_vendor_trades_in_its_own_market_under_a_shared_limit() {
    let second = "vendors.otc = { market = 'N', sell = { max_rate = 2 } }";
    for efficiency in ["", "vendors.spot.sell.efficiency = 0.99"] {
        let settings =
            format!("capacity = 9\ninitial_stock = 9\nmax_sell_rate = 2.5\n{second}\n{efficiency}");
        let mut desk = Desk::new(&settings).prices(&[30.0]);
        desk.publish(json!({
            "type": "price", "market": "N", "start": hour(0.0), "end": hour(1.0),
            "price": 40
        }))
        .unwrap();
        assert_near(
            &desk.decide().trades.sell.into_values().collect::<Vec<_>>(),
            &[2.0, 0.5],
        );
    }
}

#[test]
fn a_missing_price_is_never_read_as_zero() {
    let roll = |policy: &str| {
        let mut desk = Desk::new(&format!("missing_prices = '{policy}'\nhorizon = '4h'"));
        [(0.0, 30.0), (2.0, 50.0), (3.0, 20.0)]
            .into_iter()
            .for_each(|(at, it)| desk.publish(price(at, at + 1.0, it)).unwrap());
        desk.until = Some(hour(4.0));
        let decisions = desk.roll();
        assert!(
            decisions[0]
                .warnings
                .iter()
                .any(|it| it.message.contains(&format!("policy `{policy}`"))),
            "{policy}"
        );
        (earned(&decisions), decisions[0].status, decisions[1].status)
    };
    assert_eq!(roll("skip"), (20.0, Status::Optimal, Status::Held));
    assert_eq!(roll("carry"), (20.0, Status::Optimal, Status::Degraded));
    assert_eq!(roll("hold"), (0.0, Status::Held, Status::Held));
}

#[test]
fn with_no_price_the_asset_holds_but_honours_its_obligations() {
    let rule = "vendors.spot.sell.min_rate = 0.5\n\
        rules = [{ kind = 'min_run', trade = 'sell', periods = 2 }]";
    let mut desk = Desk::new(&format!(
        "capacity = 3\ninitial_stock = 3\nend_value = 5\n{rule}"
    ));
    desk.publish(price(0.0, 1.0, 100.0)).unwrap();
    let decisions = [desk.decide(), desk.decide(), desk.decide()];
    assert_near(&net_sales(&decisions), &[1.0, 0.5, 0.0]);
    assert_eq!(
        decisions.each_ref().map(|it| it.status),
        [Status::Optimal, Status::Degraded, Status::Held]
    );
    assert!(warning(&decisions[0], WarningCode::ShortHorizon).is_some());
    assert!(warning(&decisions[1], WarningCode::UnpricedTrade).is_some());
    assert_near(
        &[decisions[1].payoff, decisions[1].horizon_payoff],
        &[0.0, 7.5],
    );
}

#[test]
fn a_stale_forecast_is_left_out() {
    let mut desk = Desk::starting(START, "initial_stock = 1", "M.max_age = '6h'");
    desk.publish(scenarios([10.0, 20.0])).unwrap();
    let decision = desk.decide();
    assert_eq!(
        (
            decision.status,
            warning(&decision, WarningCode::StalePrices)
        ),
        (Status::Held, Some(0.0))
    );
}

#[test]
fn the_automatic_end_value_neither_dumps_nor_hoards() {
    let roll = |prices: &[f64]| {
        stocks(
            &Desk::new(
                "end_value = 'auto'\ninitial_stock = 1\nhorizon = '4h'\nsell_efficiency = 0.9",
            )
            .prices(prices)
            .roll(),
        )
    };
    assert_near(&roll(&[50.0; 6]), &[1.0; 6]);
    assert_near(
        &roll(&[50.0, 50.0, 90.0, 10.0, 50.0, 50.0]),
        &[1.0, 1.0, 0.0, 1.0, 1.0, 1.0],
    );
}

#[test]
fn the_automatic_end_value_stands_still_while_the_end_does() {
    assert_eq!(
        earned(
            &Desk::new("end_value = 'auto'")
                .prices(&[10.0, 10.0, 10.0, 60.0, 70.0, 80.0])
                .roll()
        ),
        70.0
    );
}

#[test]
fn an_empty_book_is_no_forecast_error() {
    let mut desk = Desk::starting(START, "", "M.error_half_life = '2h'");
    desk.publish(
        json!({"type": "forecast", "issued_at": hour(-2.0), "start": hour(-1.0), "step": "9h",
            "prices": [100]}),
    )
    .unwrap();
    desk.publish(
        json!({"type": "price", "start": hour(-1.0), "end": hour(0.0), "bids": [], "asks": []}),
    )
    .unwrap();
    assert_eq!(desk.decide().price, Some(100.0));
}

#[test]
fn a_gap_is_not_traded_through_to_save_a_start() {
    let mut desk =
        Desk::new("period = '5m'\ninitial_stock = 1\nvendors.spot.sell.start_cost = 100");
    [0.0, 0.5]
        .into_iter()
        .for_each(|at| desk.publish(price(at, at + 0.25, 900.0)).unwrap());
    desk.until = Some(hour(0.75));
    assert!(
        desk.roll()[3..6]
            .iter()
            .all(|decision| decision.trades.is_empty())
    );
}
