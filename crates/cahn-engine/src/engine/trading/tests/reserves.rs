//! Reserves that are sold in an auction, alone and beside energy that is traded ahead.

use super::*;
use crate::engine::OrderReason;

/// An empty 1 MWh store that may stand ready to buy 1 MW, for twelve hours at a time.
const DOWN: &str =
    "reserves.down = { market = 'R', direction = 'down', block = '12h', sustain = '1h' }\n";
const RESERVE_AUCTION: &str = "[R]\ntrading = 'auction'\ncloses_at = '08:00'\n";
const ENERGY_AUCTION: &str = "[M]\ntrading = 'auction'\ncloses_at = '12:00'\n";

/// Two days at 50, but for a chance to earn 60 on the second morning. The reserve pays `pay`.
fn two_days(pay: f64) -> Vec<Value> {
    let mut prices = Vec::new();
    for at in 0..48 {
        let energy = match at {
            27 => 20.0,
            30 => 80.0,
            _ => 50.0,
        };
        prices.push(price("M", f64::from(at), energy));
        prices.push(price("R", f64::from(at), pay));
    }
    prices
}

fn limits(orders: &[Order]) -> Vec<f64> {
    orders.iter().map(|order| order.limit_price).collect()
}

fn held(decisions: &[Decision], at: usize) -> f64 {
    decisions[at].reserves["down"]
}

#[test]
fn each_block_asks_the_energy_profit_that_it_gives_up() {
    let mut floor = Floor::new(DOWN, RESERVE_AUCTION, 48.0);
    floor.send(&two_days(8.0));
    assert!(floor.tick(7.0).is_empty());
    let orders = floor.tick(7.9);
    assert_eq!(net_sales(&orders), [(24.0, 1.0), (36.0, 1.0)]);
    assert_near(&limits(&orders), &[60.0 / 12.0, 0.0]);
    assert_near(&[orders[0].gain], &[24.0 * 8.0 - 60.0]);
    assert!(
        orders
            .iter()
            .all(|it| it.reason == OrderReason::Reserve && &*it.vendor == "down")
    );
    assert!(floor.tick(7.95).is_empty());
}

#[test]
fn what_is_awarded_binds_and_the_rest_is_freed() {
    for (awarded, profit) in [(1.0, 12.0 * 5.0), (0.0, 60.0)] {
        let mut floor = Floor::new(DOWN, RESERVE_AUCTION, 48.0);
        floor.send(&two_days(8.0));
        let orders = floor.tick(7.9);
        floor.send(&[fill("a", &orders[0], awarded)]);
        floor.tick(48.0);

        let decisions = &floor.decisions;
        assert_eq!(
            [0, 27, 40].map(|at| held(decisions, at)),
            [0.0, awarded, 0.0]
        );
        assert_eq!(decisions[27].trades.bought(), 1.0 - awarded);
        assert_near(&[decisions.iter().map(|it| it.payoff).sum()], &[profit]);
        // The second block had no answer.
        assert!(floor.has_warned(WarningCode::OrderExpired));
    }
}

#[test]
fn an_auction_with_no_prices_is_reported_and_degrades_nothing() {
    let mut floor = Floor::new(DOWN, RESERVE_AUCTION, 48.0);
    let mut prices = two_days(8.0);
    prices.retain(|price| price["market"] == "M");
    floor.send(&prices);
    for at in [7.9, 9.0, 10.0] {
        assert!(floor.tick(at).is_empty());
    }
    assert!(floor.has_warned(WarningCode::AuctionMissed));
    assert!(
        floor
            .decisions
            .iter()
            .all(|it| it.status == Status::Optimal)
    );
}

#[test]
fn the_energy_auction_is_bid_around_the_awards() {
    let markets = format!("{RESERVE_AUCTION}{ENERGY_AUCTION}");
    for (pay, energy, reserve) in [(8.0, 0.0, 24.0 * 8.0), (3.0, 60.0, 12.0 * 3.0)] {
        let mut messages = two_days(pay);
        messages.extend((0..=48).map(|at| clock(f64::from(at) - 0.1, 48.0)));
        let played = backtest(DOWN, &markets, &messages);
        let summary = &played.summary;
        assert_near(
            &[summary.reserve_profit["down"], summary.profit],
            &[reserve, energy + reserve],
        );
        assert!(
            played
                .decisions
                .iter()
                .all(|it| it.status == Status::Optimal)
        );
    }
}

#[test]
fn a_reserve_cannot_be_traded_on_a_book() {
    let markets = toml::from_str("[R]\ntrading = 'continuous'").unwrap();
    let error = configure_in(DOWN, &markets).unwrap_err();
    assert!(
        error.contains("reserves.down.market") && error.contains("continuous"),
        "{error}"
    );
}
