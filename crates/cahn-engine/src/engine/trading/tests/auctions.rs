//! Daily auctions. The day that is traded starts at hour 0.

use super::*;

const DAY_AHEAD: &str = "M = { trading = 'auction', closes_at = '12:00' }\n";
/// Five minutes before the auction closes.
const BID_TIME: f64 = -12.0 - 5.0 / 60.0;

fn forecast(market: &str, step: &str, prices: &[f64]) -> Value {
    json!({"type": "forecast", "market": market, "issued_at": hour(-20.0), "start": hour(0.0),
           "step": step, "prices": prices})
}

#[test]
fn orders_follow_the_forecast_and_clear_at_the_realised_price() {
    let messages = [
        forecast("M", "1h", &[10.0, 50.0, 20.0]),
        clock(-13.0, 3.0),
        clock(BID_TIME, 3.0),
        price("M", 0.0, 15.0),
        price("M", 1.0, 45.0),
        price("M", 2.0, 500.0),
        clock(3.0, 3.0),
    ];
    let played = backtest("", DAY_AHEAD, &messages);
    assert_eq!(net_sales(&played.orders), [(0.0, -1.0), (1.0, 1.0)]);
    assert_eq!(played.summary.profit, 30.0);
    assert!(
        played
            .decisions
            .iter()
            .all(|it| it.status == Status::Optimal)
    );
    assert!(played.decisions.iter().all(|it| it.warnings.is_empty()));
}

#[test]
fn a_closed_auction_is_not_traded_and_its_lack_of_prices_degrades_nothing() {
    let messages = [
        price("M", 0.0, 1.0),
        price("RT", 0.0, 10.0),
        price("RT", 1.0, 50.0),
        clock(-11.0, 2.0),
        clock(2.0, 2.0),
    ];
    let played = backtest(REAL_TIME, DAY_AHEAD, &messages);
    assert!(played.orders.is_empty());
    assert_eq!(played.summary.profit, 40.0);
    assert_eq!(played.summary.statuses[&Status::Optimal], 2);
}

#[test]
fn an_auction_is_bid_in_once_and_one_that_is_slept_through_is_reported() {
    let prices = [forecast("M", "1h", &[10.0, 50.0])];
    let mut floor = Floor::new("", DAY_AHEAD, 2.0);
    floor.send(&prices);
    assert!(floor.tick(-13.0).is_empty());
    assert_eq!(
        floor.engine.next_wakeup(),
        Some(hour(-12.0) - chrono::TimeDelta::minutes(10))
    );
    assert_eq!(floor.tick(BID_TIME).len(), 2);
    assert!(floor.tick(-12.01).is_empty());
    floor.tick(2.0);
    assert!(floor.has_warned(WarningCode::OrderExpired));
    assert!(floor.decisions.iter().all(|it| it.trades.is_empty()));

    let mut floor = Floor::new("", DAY_AHEAD, 2.0);
    floor.send(&prices);
    floor.tick(-13.0);
    assert!(floor.tick(-11.0).is_empty());
    floor.tick(2.0);
    assert!(floor.has_warned(WarningCode::AuctionMissed));
}

#[test]
fn an_hourly_auction_is_followed_by_one_of_quarter_hours() {
    let quarters = [10.0, 10.0, 10.0, 90.0, 50.0, 50.0, 50.0, 5.0];
    let mut messages = vec![price("M", 0.0, 10.0), price("M", 1.0, 50.0)];
    for (index, price) in quarters.into_iter().enumerate() {
        let start = index as f64 / 4.0;
        messages.push(
            json!({"type": "price", "market": "RT", "start": hour(start),
                             "end": hour(start + 0.25), "price": price}),
        );
    }
    messages.extend([clock(-13.0, 2.0), clock(2.0, 2.0)]);
    let markets = format!("{DAY_AHEAD}RT = {{ trading = 'auction', closes_at = '15:00' }}");
    let played = backtest(&format!("period = '15m'\n{REAL_TIME}"), &markets, &messages);
    assert_eq!(played.orders[0].end, hour(1.0));
    let by_market = played.summary.trading.unwrap().profit_by_market;
    // The second turns the purchase at 90 into a sale, and so has two quarters fewer to sell.
    assert_near(
        &[by_market["M"], by_market["RT"]],
        &[40.0, 45.0 - 1.25 - 12.5],
    );
}

#[test]
fn a_rule_counted_in_periods_holds_exactly_for_hourly_products() {
    let hours = [
        price("M", 0.0, 90.0),
        price("M", 1.0, 10.0),
        price("M", 2.0, 0.0),
    ];
    let messages = [&hours[..], &[clock(-13.0, 3.0), clock(3.0, 3.0)]].concat();
    for (periods, expected) in [(4, 90.0), (5, 50.0)] {
        let settings = format!(
            "period = '15m'\ninitial_stock = 1\nvendors.spot.sell.min_rate = 0.5\n\
             rules = [{{ kind = 'min_run', trade = 'sell.spot', periods = {periods} }}]"
        );
        let played = backtest(&settings, DAY_AHEAD, &messages);
        assert_near(&[played.summary.profit], &[expected]);
        assert_eq!(played.summary.statuses[&Status::Optimal], 12);
    }
}

#[test]
fn a_result_that_names_no_order_is_not_counted_beside_it() {
    let mut floor = Floor::new(REAL_TIME, &format!("{DAY_AHEAD}RT.retrade = true"), 2.0);
    floor.send(&[forecast("M", "1h", &[10.0, 50.0])]);
    for (index, order) in floor.tick(BID_TIME).iter().enumerate() {
        let mut result = fill(&index.to_string(), order, 1.0);
        result["order"].take();
        floor.send(&[result]);
    }
    assert!(floor.engine.state().open_orders().is_empty());
    let positions = floor.engine.state().positions(&floor.asset);
    assert!(positions.iter().map(|it| it.net_sale).eq([-1.0, 1.0]));
}

#[test]
fn a_day_with_a_clock_change_has_its_own_length() {
    let markets = "M = { trading = 'auction', closes_at = '12:00', timezone = 'Europe/Berlin' }";
    let (asset, _) = setup("", markets);
    let auction = asset.auctions().next().unwrap();
    let morning = "2025-10-25T06:00:00Z".parse().unwrap();
    let session = asset.schedule().session_after(auction, morning);
    assert_eq!(cahn_time::stamp(session.closes_at), "2025-10-25T10:00:00Z");
    assert_eq!(session.delivery.seconds(), 25.0 * 3_600.0);
}

const CURVES: &str = "M = { trading = 'auction', closes_at = '12:00', clearing = 'curve', \
    tick = 0.5, max_shortfall = 1 }\nRT.retrade = true";

/// Hour 1 is dear in one scenario, and cheaper than hour 0 in the other.
fn two_scenarios() -> Value {
    json!({"type": "forecast", "market": "M", "issued_at": hour(-20.0), "start": hour(0.0),
           "step": "1h", "scenarios": [{"weight": 0.5, "prices": [20.0, 90.0]},
                                       {"weight": 0.5, "prices": [40.0, 10.0]}]})
}

fn curves_cleared_at(markets: &str, prices: [f64; 2]) -> Played {
    let mut messages = vec![two_scenarios(), clock(BID_TIME, 2.0)];
    for (at, cleared) in [0.0, 1.0].into_iter().zip(prices) {
        messages.extend([price("M", at, cleared), price("RT", at, cleared)]);
    }
    messages.push(clock(2.0, 2.0));
    backtest(REAL_TIME, markets, &messages)
}

#[test]
fn a_curve_trades_only_at_the_prices_at_which_that_pays() {
    let dear = curves_cleared_at(CURVES, [20.0, 90.0]);
    assert_eq!(net_sales(&dear.orders), [(0.0, -1.0), (1.0, 1.0)]);
    let limits: Vec<f64> = dear.orders.iter().map(|it| it.limit_price).collect();
    assert_eq!(limits, [29.5, 50.0]);
    assert_eq!(dear.summary.trading.unwrap().profit_by_market["M"], 70.0);
    assert_eq!(curves_cleared_at(CURVES, [40.0, 10.0]).summary.profit, 0.0);
}

#[test]
fn curves_that_clear_on_one_side_only_are_repaired_in_the_next_market() {
    let played = curves_cleared_at(CURVES, [40.0, 90.0]);
    let by_market = played.summary.trading.unwrap().profit_by_market;
    assert_eq!((by_market["M"], by_market["RT"]), (90.0, -40.0));
    assert_eq!(played.summary.statuses[&Status::Optimal], 2);

    let alone = toml::from_str(CURVES).unwrap();
    let refusal = configure_in("", &alone).unwrap_err();
    assert!(
        refusal.contains("a later market that re-trades"),
        "{refusal}"
    );
}
