//! Trading ahead from behind a meter. Positions are then the meter's, and not the store's.

use super::*;

const SOLAR: &str = "max_buy_rate = 1\nmax_sell_rate = 1\nsite.generation = 'PV'\n\
    vendors.spot.buy.max_rate = 10\nvendors.spot.sell.max_rate = 10\n";
const DAY_AHEAD: &str = "M = { trading = 'auction', closes_at = '12:00' }";
const BOOK: &str = "M = { trading = 'continuous', closes = '5m' }";

fn profile(issued: f64, step: &str, rates: &[f64]) -> Value {
    json!({"type": "profile", "name": "PV", "issued_at": hour(issued), "start": hour(0.0),
           "step": step, "rates": rates})
}

/// Two hours at 10 and 50, bid for on the forecast of `sun`.
fn day_ahead(sun: Value) -> Vec<Value> {
    let prices = [price("M", 0.0, 10.0), price("M", 1.0, 50.0)];
    [&prices[..], &[sun, clock(-12.1, 2.0), clock(-6.0, 2.0)]].concat()
}

#[test]
fn the_plant_and_the_store_are_sold_together() {
    let mut messages = day_ahead(profile(-20.0, "1h", &[5.0, 0.0]));
    messages.push(clock(2.0, 2.0));
    let played = backtest(
        &format!("{SOLAR}site.export_limit = 3"),
        DAY_AHEAD,
        &messages,
    );
    assert_eq!(net_sales(&played.orders), [(0.0, 3.0), (1.0, 1.0)]);
    assert_eq!(played.summary.profit, 80.0);
    assert_eq!(played.summary.hindsight_profit, Some(80.0));
    let site = played.summary.site.unwrap();
    assert_eq!((site.plant_alone_profit, site.curtailment), (30.0, 1.0));
}

#[test]
fn an_hourly_product_counts_on_the_sun_of_its_poorest_quarter() {
    let rates = [1.0, 2.0, 3.0, 4.0, 0.0, 0.0, 0.0, 0.0];
    let mut messages = day_ahead(profile(-20.0, "15m", &rates));
    messages.push(clock(2.0, 2.0));
    let played = backtest(&format!("{SOLAR}period = '15m'"), DAY_AHEAD, &messages);
    assert_eq!(net_sales(&played.orders), [(1.0, 1.0)]);
    assert_eq!(played.summary.statuses[&Status::Optimal], 8);
}

#[test]
fn what_is_metered_beside_the_position_is_an_imbalance() {
    let mut messages = day_ahead(profile(-20.0, "1h", &[3.0, 0.0]));
    messages.extend([clock(2.0, 2.0), profile(2.0, "1h", &[2.5, 0.0])]);
    let played = backtest(SOLAR, DAY_AHEAD, &messages);
    assert_eq!(played.summary.profit, 2.0 * 10.0 + 50.0 - 0.5 * 10.0);
    assert_eq!(played.summary.trading.unwrap().imbalance, -5.0);
}

#[test]
fn a_load_that_was_not_bought_is_drawn_all_the_same_and_reported() {
    let mut messages = day_ahead(profile(-20.0, "1h", &[2.0, 1.0]));
    messages.extend([profile(-1.0, "1h", &[2.0, 4.0]), clock(2.0, 2.0)]);
    let played = backtest(&SOLAR.replace("generation", "load"), DAY_AHEAD, &messages);
    assert_eq!(net_sales(&played.orders), [(0.0, -3.0)]);
    assert_eq!(played.summary.profit, -30.0 - 3.0 * 50.0);
    let short = warning(&played.decisions[0], WarningCode::PositionShort);
    assert_eq!(short, Some(3.0));
}

#[test]
fn a_new_profile_is_traded_on_the_books_and_a_missing_one_is_not() {
    let mut floor = Floor::new(SOLAR, BOOK, 1.0);
    floor.restarts = false;
    floor.send(&[quote(0.0, 40.0, 60.0)]);
    assert!(floor.tick(-6.0).is_empty());
    floor.send(&[profile(-5.0, "1h", &[4.0])]);
    let sale = floor.tick(-5.0);
    assert_eq!(net_sales(&sale), [(0.0, 4.0)]);
    floor.send(&[fill("1", &sale[0], 4.0)]);
    assert!(floor.tick(-4.0).is_empty());

    floor.send(&[profile(-3.0, "1h", &[2.5])]);
    let repair = floor.tick(-3.0);
    assert_eq!(net_sales(&repair), [(0.0, -1.5)]);
    assert_eq!(repair[0].reason, crate::OrderReason::Repair);
}
