use cahn_time::{PricePoint, Series};
use chrono::{NaiveDate, NaiveTime, TimeDelta};

use super::{Valuation, ValueError, Valuer};
use crate::asset::Asset;
use crate::market::MarketsConfig;
use crate::replay::History;

const ON: NaiveDate = NaiveDate::from_ymd_opt(2027, 3, 31).unwrap();
const GAS: &str = "volatility = 0.7\nmean_reversion = 4";
const DAILY: &str = "period = '1d'\nhorizon = '1d'\nrates_per = 'day'";
const SWING: &str = "capacity = 10\ninitial_stock = 10\nend_value = 0
    vendors.hub = { market = 'G', sell = { max_rate = 1, fee = 20 } }";
const STORE: &str = "capacity = 12
    vendors.hub = { market = 'G', buy = { max_rate = 1 }, sell = { max_rate = 1 } }";

/// Values a daily asset on a curve that starts the day after [`ON`].
fn value(
    market: &str,
    asset: &str,
    forwards: impl IntoIterator<Item = f64>,
) -> Result<Valuation, ValueError> {
    let markets: MarketsConfig = toml::from_str(&format!("[G]\n{market}")).unwrap();
    let config = toml::from_str(&format!("{DAILY}\n{asset}")).unwrap();
    let mut series = Series::default();
    for (day, price) in (1..).zip(forwards) {
        let start = ON.and_time(NaiveTime::MIN).and_utc() + TimeDelta::days(day);
        let end = start + TimeDelta::days(1);
        series.prices.push(PricePoint { start, end, price });
    }
    Valuer::new(&markets, &History::single(series), ON).value(&Asset::new("a", config).unwrap())
}

#[track_caller]
fn assert_within(share: f64, found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= share * expected.abs(),
        "{found} is not {expected}"
    );
}

/// April at `april`, then May at `may`.
fn two_months(april: f64, may: f64) -> impl Iterator<Item = f64> {
    [april; 30].into_iter().chain([may; 31])
}

#[test]
fn a_swing_is_worth_what_quantlib_finds() {
    let swing = value(GAS, SWING, [20.0; 31]).unwrap();
    assert_eq!(swing.intrinsic, 0.0);
    assert_within(5e-4, swing.total, 13.9732);
}

#[test]
fn a_store_is_worth_what_quantlib_converges_to() {
    // The price is exp(x), with dx = (3 − x) dt + 0.5 dW from x = 3, and the rate is a continuous
    // 0.1. QuantLib's year has 366 days, so each rate is restated for one of 365.
    let year: f64 = 365.0 / 366.0;
    let variance = |day: i32| 0.125 * (1.0 - (-2.0 * f64::from(day) / 366.0).exp());
    let forwards = (1..=366).map(|day| (3.0 + variance(day) / 2.0).exp());
    let market = format!(
        "volatility = {}\nmean_reversion = {year}",
        0.5 * year.sqrt()
    );
    let rate = (0.1 * year).exp_m1();
    let lease = format!("discount_rate = {rate}\n{}", STORE.replace("12", "50"));
    let lease = value(&market, &lease, forwards).unwrap();
    assert_within(1e-4, lease.total, 69.754);
}

#[test]
fn one_strike_is_worth_blacks_formula_and_hedged_by_its_delta() {
    let call = "capacity = 1000\ninitial_stock = 1000\nend_value = 0
        vendors.hub = { market = 'G', sell = { max_rate = 1, strike = 20 } }
        calendar = [{ from = '04-01', to = '05-30', max_sell_rate = 0 }]";
    let call = value("volatility = 0.5", call, two_months(20.0, 20.0)).unwrap();
    // At the money it is F × (2 N(s ÷ 2) − 1), with a delta of N(s ÷ 2), for s = 0.5 √(61 ÷ 365).
    assert_within(2e-3, call.total, 1.628_07);
    assert_within(0.03, call.hedges[1].net_sale, 0.540_70);
}

#[test]
fn with_no_volatility_the_hedge_is_the_plan() {
    let lease = value(
        "",
        &format!("end_value = 0\n{STORE}"),
        two_months(20.0, 23.0),
    )
    .unwrap();
    assert_eq!([lease.intrinsic, lease.total, lease.bound], [36.0; 3]);
    let hedges: Vec<_> = lease
        .hedges
        .iter()
        .map(|it| (&*it.month, it.net_sale))
        .collect();
    assert_eq!(hedges, [("2027-04", -12.0), ("2027-05", 12.0)]);
}

#[test]
fn a_hedge_is_the_slope_of_the_total_value() {
    let total = |april, may| value(GAS, STORE, two_months(april, may)).unwrap().total;
    let lease = value(GAS, STORE, two_months(20.0, 20.3)).unwrap();
    let slopes = [
        (total(20.02, 20.3) - total(19.98, 20.3)) / 0.04,
        (total(20.0, 20.32) - total(20.0, 20.28)) / 0.04,
    ];
    for (hedge, slope) in lease.hedges.iter().zip(slopes) {
        assert_within(0.02, hedge.net_sale, slope);
    }
}

#[test]
fn ratchets_and_fixed_costs_are_valued_between_close_bounds() {
    let plain = format!("end_value = 0\n{STORE}");
    let ratcheted = plain.replace(
        "buy = { max_rate = 1",
        "buy = { max_rate = 1, fixed_cost = 0.1",
    ) + "\nratchets.table = [{ stock = 0, injection = 0.9 }, { stock = 5, injection = 0.37 }]";
    let plain = value(GAS, &plain, two_months(20.0, 21.0)).unwrap();
    let ratcheted = value(GAS, &ratcheted, two_months(20.0, 21.0)).unwrap();
    assert!(ratcheted.intrinsic < ratcheted.total && ratcheted.bound < plain.total);
    assert_within(0.01, ratcheted.total, ratcheted.bound);
}

#[test]
fn what_the_model_cannot_describe_is_refused_by_name() {
    let refusal = |market, forwards: &[f64]| {
        value(market, STORE, forwards.iter().copied())
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(GAS, &[20.0, -1.0]).contains("is -1 at 2027-04-02"));
    assert!(refusal("volatility = 9", &[20.0; 60]).contains("so 70% is 0.7"));
    assert!(refusal(GAS, &[]).contains("no whole period"));
    for (market, fault) in [
        ("volatility = 70", "70% is 0.7"),
        ("mean_reversion = 4", "add one"),
    ] {
        let error = toml::from_str::<MarketsConfig>(&format!("[G]\n{market}")).unwrap_err();
        assert!(error.to_string().contains(fault));
    }
}
