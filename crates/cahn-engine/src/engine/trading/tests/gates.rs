//! Re-trading a position at the gate.

use super::*;
use crate::engine::{SolvedModel, horizon_payoff};

const RETRADE: &str = "M.retrade = true";

/// A full battery has sold hour 0 at 60, and could sell hour 1 at 88 instead.
fn example() -> Vec<Value> {
    vec![
        position(0.0, "sell", 1.0, 60.0),
        quote(0.0, 18.0, 22.0),
        quote(1.0, 88.0, 92.0),
        clock(2.0, 2.0),
    ]
}

#[test]
fn a_position_is_bought_back_when_that_pays() {
    let played = backtest("initial_stock = 1", RETRADE, &example());
    assert_eq!(played.summary.profit, 60.0 - 22.0 + 88.0);
    assert_eq!(played.summary.hindsight_profit, Some(126.0));
    let first = &played.decisions[0];
    assert!(first.trades.is_empty() && first.status == Status::Optimal);
    assert_eq!((first.position, first.to_trade.bought()), (Some(1.0), 1.0));
    assert_eq!((first.payoff, first.horizon_payoff), (38.0, 126.0));
    assert_eq!(
        backtest("initial_stock = 1", "", &example()).summary.profit,
        60.0
    );
}

#[test]
fn only_the_net_bears_losses_and_wear_and_every_trade_pays_its_fee() {
    let settings = "capacity = 2\ninitial_stock = 1.2\nbuy_efficiency = 0.9\n\
        sell_efficiency = 0.9\n\
                    degradation_cost = 3\nvendors.spot.buy.fee = 1\nvendors.spot.sell.fee = 2";
    let played = backtest(settings, RETRADE, &example());
    // 1.08 can be sold: 1 in hour 1, and the rest in hour 0.
    let bought_back = 0.92;
    let expected = (60.0 - 2.0) - bought_back * (22.0 + 1.0) + (88.0 - 2.0) - 1.08 * 3.0;
    assert_near(
        &[played.summary.profit, played.summary.sold],
        &[expected, 1.08],
    );
    assert_eq!(played.summary.bought, 0.0);
}

#[test]
fn an_outage_leads_to_the_cheapest_buy_back_and_the_rest_is_an_imbalance() {
    let asks = json!([{"price": 80, "quantity": 0.25}, {"price": 70, "quantity": 0.5}]);
    let book = json!({"type": "price", "market": "M", "start": hour(0.0), "end": hour(1.0),
                      "asks": asks, "bids": []});
    let messages = [
        position(0.0, "sell", 1.0, 60.0),
        outage(0.0, 1.0),
        book,
        clock(0.0, 1.0),
    ];
    let played = backtest("initial_stock = 1", RETRADE, &messages);
    let decision = &played.decisions[0];
    assert_eq!(decision.to_trade.bought(), 0.75);
    assert_eq!(warning(decision, WarningCode::PositionShort), Some(0.25));
    assert_eq!(played.summary.profit, 60.0 - 35.0 - 20.0 - 0.25 * 70.0);
}

#[test]
fn a_position_is_bought_back_only_where_that_is_allowed() {
    let mut messages = example();
    messages.splice(0..0, [price("RT", 0.0, 1.0), price("RT", 1.0, 1.0)]);
    let played = backtest(
        &format!("initial_stock = 1\n{REAL_TIME}"),
        RETRADE,
        &messages,
    );
    assert_eq!(played.summary.profit, 126.0);
}

#[test]
fn the_store_follows_a_fill_of_a_trade_at_the_gate() {
    let mut messages = example();
    let partial = json!({"type": "fill", "asset": "store", "id": "F", "start": hour(0.0),
                         "vendor": "spot", "side": "buy", "quantity": 0.25, "price": 20});
    messages.splice(3..3, [clock(0.0, 2.0), partial.clone(), partial]);
    let played = backtest("initial_stock = 1", RETRADE, &messages);
    assert_eq!(played.summary.profit, 60.0 - 0.25 * 20.0 + 0.25 * 88.0);
}

#[test]
fn a_decision_is_solved_again_from_its_inputs() {
    let (asset, _) = setup("initial_stock = 1", RETRADE);
    let decision = &backtest("initial_stock = 1", RETRADE, &example()).decisions[0];
    let published = wire::decode_decision(&wire::encode_decision(decision)).unwrap();
    let inputs = published.inputs.unwrap();
    assert!(inputs.fits(&asset));
    let solved = SolvedModel::new(&asset, &inputs).unwrap();
    assert_eq!(horizon_payoff(&asset, &inputs, &solved).0, 126.0);
}

#[test]
fn settings_that_cannot_work_are_refused_by_name() {
    let refusal = |settings: &str, markets: &str| match toml::from_str(markets) {
        Ok(markets) => configure_in(settings, &markets).unwrap_err(),
        Err(error) => toml::de::Error::to_string(&error),
    };
    let auction = "M = { trading = 'auction', closes_at = '12:00', product = '90m' }";
    let lossy = format!("{REAL_TIME}vendors.spot.buy.efficiency = 0.9");
    let weighed =
        format!("{REAL_TIME}terms = [{{ max_of = [{{ buy = {{ rt = 1, spot = 2 }} }}] }}]");
    for (settings, markets, expected) in [
        ("", "M.trading = 'auction'", "needs `closes_at`"),
        ("", "M.closes_at = '12:00'", "`closes_at` needs `trading`"),
        (
            "",
            "M = { trading = 'continuous', min_gain = -1 }",
            "`min_gain` -1",
        ),
        ("", auction, "no whole number of periods"),
        (
            "buy_and_sell_at_once = true",
            RETRADE,
            "`buy_and_sell_at_once` cannot go",
        ),
        (
            "vendors.spot.sell.floor = 3",
            "M.trading = 'continuous'",
            "`floor`",
        ),
        (&lossy, RETRADE, "the same `efficiency`"),
        (&weighed, RETRADE, "cannot weigh one by 1 and another by 2"),
    ] {
        let refusal = refusal(settings, markets);
        assert!(refusal.contains(expected), "{refusal}");
    }
}
