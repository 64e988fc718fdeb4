//! Settings that depend on the stock or the season, and how far a solve looks.

use super::*;
use crate::engine::Status;

const TAPER: &str = "capacity = 10\nratchets.within_period = true\n\
    ratchets.table = [{ stock = 0, injection = 6, withdrawal = 2 }, \
    { stock = 5, injection = 2, withdrawal = 6 }]\n";

#[test]
fn a_taper_binds_as_the_stock_moves() {
    let settings = format!("{TAPER}initial_stock = 4\n{}", rates(10.0));
    let charging = Desk::new(&settings).prices(&[-10.0]).roll();
    assert_near(&net_sales(&charging), &[-8.0 / 3.0]);

    let settings = format!("{TAPER}initial_stock = 6\n{}", rates(10.0));
    let discharging = Desk::new(&settings).prices(&[10.0]).roll();
    assert_near(&net_sales(&discharging), &[8.0 / 3.0]);
}

#[test]
fn a_slower_trade_reaches_the_taper_later() {
    let settings = format!("{TAPER}initial_stock = 4\n{}", rates(3.0));
    let decisions = Desk::new(&settings).prices(&[-10.0]).roll();
    assert_near(&net_sales(&decisions), &[-7.0 / 3.0]);
}

#[test]
fn a_target_past_the_horizon_allows_for_a_taper() {
    let settings = format!("{TAPER}horizon = '1h'\n{}", rates(10.0));
    let mut desk = Desk::new(&settings).prices(&[30.0, 20.0, 10.0]);
    desk.tell(json!({"type": "target", "at": hour(3.0), "stock": 9}));
    let decisions = desk.roll();
    assert_near(&stocks(&decisions), &[5.0, 7.0, 9.0]);
}

#[test]
fn sitting_near_full_has_a_cost() {
    let settings = format!(
        "capacity = 10\nholding_cost = [[8, 0], [10, 10]]\n{}",
        rates(10.0)
    );
    let decisions = Desk::new(&settings)
        .prices(&[10.0, 11.0, 12.0, 50.0])
        .roll();
    assert_near(&stocks(&decisions), &[8.0, 8.0, 10.0, 0.0]);
    assert_near(
        &[earned(&decisions), decisions[0].horizon_payoff],
        &[386.0; 2],
    );
}

#[test]
fn a_holding_cost_curve_adds_to_an_end_value_curve() {
    let settings = format!(
        "capacity = 10\nperiod = '2h'\nholding_cost = [[8, 0], [10, 10]]\n\
         end_value = [[0, 0], [10, 180]]\n{}",
        rates(10.0)
    );
    let decisions = Desk::new(&settings).prices(&[10.0]).roll();
    assert_near(&stocks(&decisions), &[8.0]);
    assert_near(&[decisions[0].horizon_payoff], &[64.0]);
}

#[test]
fn a_season_has_ratchets_of_its_own() {
    let settings = format!(
        "period = '1d'\nhorizon = '5d'\nrates_per = 'day'\ncapacity = 200\ninitial_stock = 40\n\
         ratchets.table = [{{ stock = 0, injection = 30, withdrawal = 7 }}, \
         {{ stock = 50, injection = 10 }}]\n\
         calendar = [{{ from = '10-01', to = '03-31', ratchets.table = \
         [{{ stock = 0, injection = 10 }}, {{ stock = 50, injection = 30 }}] }}]\n{}",
        rates(100.0)
    );
    let start = "2025-09-30T00:00:00Z".parse().unwrap();
    let mut desk = Desk::starting(start, &settings, "").prices(&[-1.0, -1.0, 9.0]);
    assert_near(&net_sales(&desk.roll()), &[-30.0, -30.0, 7.0]);
}

fn ladder(limit: &str) -> String {
    format!(
        "capacity = 100\n{}rules = [{{ kind = 'power_ladder', vendor = 'spot', {limit}, \
         rates = [-2, -1.5, -1, -0.5, 0.5, 1, 1.5, 2] }}]",
        rates(2.0)
    )
}

#[test]
fn a_ladder_runs_from_buying_through_idle_to_selling() {
    for limit in ["max_step = 2", "max_change = 1"] {
        let decisions = Desk::new(&ladder(limit)).prices(&[10.0, 100.0]).roll();
        assert_near(&net_sales(&decisions), &[-0.5, 0.5]);
        assert_near(&[earned(&decisions)], &[45.0]);
    }
}

/// The most that can be earned in half units, by trying every move of up to two rungs.
fn best_on_ladder(prices: &[f64], rung: i32, stock: i32) -> f64 {
    let Some((price, later)) = prices.split_first() else {
        return 0.0;
    };
    let rungs = (rung - 2).max(-4)..=(rung + 2).min(4).min(stock);
    rungs
        .map(|next| 0.5 * f64::from(next) * price + best_on_ladder(later, next, stock - next))
        .fold(f64::NEG_INFINITY, f64::max)
}

#[test]
fn a_rolled_ladder_earns_what_a_full_search_does() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..12 {
        let prices: Vec<f64> = (0..6).map(|_| f64::from(random.i32(-30..100))).collect();
        let decisions = Desk::new(&ladder("max_step = 2")).prices(&prices).roll();
        assert_near(&[earned(&decisions)], &[best_on_ladder(&prices, 0, 0)]);
    }
}

#[test]
fn a_daily_limit_runs_the_horizon_on_to_the_end_of_its_day() {
    let settings = "horizon = '2h'\ninitial_stock = 1\ndaily_limit.cycles = 1";
    let mut prices = [20.0; 30];
    prices[20] = 90.0;
    let first = Desk::new(settings).prices(&prices).decide();
    assert_eq!(first.plan.len(), 24);
    assert_near(&[first.horizon_payoff], &[90.0]);
}

#[test]
fn the_rest_of_a_limited_day_needs_no_prices() {
    for policy in ["skip", "carry", "hold"] {
        let settings =
            format!("horizon = '2h'\ndaily_limit.cycles = 1\nmissing_prices = '{policy}'");
        let mut desk = Desk::new(&settings).prices(&[10.0, 20.0, 30.0]);
        desk.until = None;
        let first = desk.decide();
        assert_eq!((first.status, first.plan.len()), (Status::Optimal, 3));
        assert_eq!(first.warnings, []);
    }
}

#[test]
fn a_period_with_no_price_is_the_last_resort() {
    let position = json!({
        "type": "position", "id": "p", "vendor": "spot", "side": "sell",
        "start": hour(2.0), "end": hour(4.0), "quantity": 2, "price": 9,
    });
    let cases = [
        (
            "",
            Some(json!({"type": "target", "at": hour(4.0), "stock": 2})),
        ),
        (
            "contract_end = '2025-01-06T04:00:00Z'\nfinal_stock = 2",
            None,
        ),
        ("calendar = [{ by = '01-07', min_stock = 2 }]", None),
        ("demand_rate = 0.25", None),
        ("", Some(position)),
    ];
    for (settings, notice) in cases {
        let mut desk = Desk::new(&format!("capacity = 2\n{settings}")).prices(&[5.0, 5.0]);
        desk.until = None;
        if let Some(notice) = notice {
            desk.tell(notice);
        }
        let decisions = [desk.decide(), desk.decide()];
        assert_near(&net_sales(&decisions), &[-1.0, -1.0]);
        assert_eq!(decisions[0].status, Status::Optimal);
    }
}

#[test]
fn a_trade_with_no_price_waits_as_long_as_it_can() {
    let mut desk = Desk::new("capacity = 2");
    let price = json!({"type": "price", "start": hour(1.0), "end": hour(2.0), "price": 5});
    desk.publish(price).unwrap();
    desk.tell(json!({"type": "target", "at": hour(4.0), "stock": 2}));
    let first = desk.decide();
    assert_near(&[first.closing_stock, first.horizon_payoff], &[0.0, -5.0]);
}

#[test]
fn vendors_whose_rates_add_up_are_warned_of() {
    let second = "vendors.otc = { market = 'M', sell.max_rate = 1 }\n";
    let warnings = configure(second).unwrap().warnings();
    assert!(matches!(&warnings[..], [only] if only.contains("set `max_sell_rate`")));
    let shared = configure(&format!("{second}max_sell_rate = 1")).unwrap();
    assert_eq!(shared.warnings(), [""; 0]);
}
