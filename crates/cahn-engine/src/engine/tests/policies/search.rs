//! Policies against a search of every path, which shares no code with them.

use super::*;

/// A period's cash from its price and the store's net sale, unless that sale is not allowed.
type Cash<'a> = &'a dyn Fn(usize, f64, i32) -> Option<f64>;

/// The fixture's chain restated from its file, and a lossless store of 3 that moves 1 an hour.
struct Search<'a> {
    file: Value,
    forecasts: Vec<f64>,
    cash: Cash<'a>,
}

impl Search<'_> {
    fn number(&self, pointer: &str) -> f64 {
        self.file.pointer(pointer).unwrap().as_f64().unwrap()
    }

    fn best(&self, period: usize, state: usize, stock: i32, price: f64) -> f64 {
        let mut best = f64::MIN;
        for sale in (-1..=1).filter(|sale| (0..=3).contains(&(stock - sale))) {
            if let Some(cash) = (self.cash)(period, price, sale) {
                best = best.max(cash + self.after(period, state, stock - sale));
            }
        }
        best
    }

    fn after(&self, period: usize, state: usize, stock: i32) -> f64 {
        let Some(forecast) = self.forecasts.get(period + 1) else {
            return 0.0;
        };
        let mut expected = 0.0;
        for next in 0..6 {
            let level = next / 2;
            let trend = next % 2;
            let row = state % 2 * 3 + level;
            let chance = self.number(&format!("/states/{state}/next_level/{level}"))
                * self.number(&format!("/trend_moves/{row}/next_trend/{trend}"));
            let error = self.number(&format!("/states/{next}/error"));
            if chance > 0.0 {
                let price = forecast + error * (forecast.abs() + 20.0);
                expected += chance * self.best(period + 1, next, stock, price);
            }
        }
        expected
    }
}

/// Four hours whose prices are so low that some states' are negative.
fn low_history(seed: u64) -> History {
    let mut history = history(seed, 4);
    let series = history.shared.as_mut().unwrap();
    let forecasts = series.forecasts.iter_mut().map(|(_, point)| point);
    for point in forecasts.chain(&mut series.prices) {
        point.price -= 45.0;
    }
    history
}

/// Checks that every decision expects the most that can be, and makes a move that earns it.
fn check_against_search(settings: &str, market: &str, history: &History, cash: Cash<'_>) {
    let series = history.series("M").unwrap();
    let search = Search {
        file: serde_json::from_str(V1).unwrap(),
        forecasts: series.forecasts.iter().map(|it| it.1.price).collect(),
        cash,
    };
    let settings = format!("capacity = 3\ninitial_stock = 1\ngate = '0s'\n{settings}");
    let config = config(&format!("{SEEN}\n{market}"), fixture());
    let (run, decisions) = backtest(&settings, &config, history);
    assert_eq!(decisions.len(), 4);
    for (period, decision) in decisions.iter().enumerate() {
        let policy = decision.policy.as_ref();
        let policy = policy.unwrap_or_else(|| panic!("{:?}", decision.warnings));
        let price = series.prices[period].price;
        let forecast = search.forecasts[period];
        let error = (price - forecast) / (forecast.abs() + 20.0);
        let level = usize::from(error >= -0.2) + usize::from(error >= 0.4);
        assert_eq!((policy.age, policy.state / 2), (period, level));

        let stock = decision.opening_stock.round() as i32;
        let left = decision.closing_stock.round() as i32;
        let best = search.best(period, policy.state, stock, price);
        let earned = cash(period, price, stock - left).unwrap();
        let expected = earned + search.after(period, policy.state, left);
        assert_near(&[decision.horizon_payoff, expected], &[best, best]);
        assert_near(&[decision.payoff, run.periods[period].profit], &[earned; 2]);
    }
}

#[test]
fn a_decision_expects_what_a_search_of_every_path_does() {
    for seed in 0..4 {
        let cash = |_, price, sale| Some(price * f64::from(sale));
        check_against_search("", "", &history(seed, 4), &cash);
    }
}

#[test]
fn so_it_does_in_whole_lots_with_a_fixed_cost() {
    let settings = "vendors.spot.sell = { lot = 1, fixed_cost = 7 }\nvendors.spot.buy.lot = 1";
    for seed in 0..3 {
        let cash =
            |_, price, sale| Some(price * f64::from(sale) - if sale > 0 { 7.0 } else { 0.0 });
        check_against_search(settings, "", &history(seed, 4), &cash);
    }
}

#[test]
fn so_it_does_behind_a_meter_that_curtails_at_negative_prices() {
    const SUN: [i32; 4] = [1, 3, 2, 0];
    let settings = "max_buy_rate = 1\nmax_sell_rate = 1\n\
        site = { generation = 'PV', export_limit = 2, import_limit = 1 }\n\
        vendors.spot.buy = { max_rate = 9, fee = 2 }\n\
        vendors.spot.sell = { max_rate = 9, fee = 1 }";
    let cash = |period: usize, price: f64, sale: i32| {
        let flows = (sale..=sale + SUN[period]).filter(|flow| (-1..=2).contains(flow));
        let cash_of = |flow: i32| f64::from(flow) * (price + if flow > 0 { -1.0 } else { 2.0 });
        flows.map(cash_of).reduce(f64::max)
    };
    for seed in 0..4 {
        let mut history = low_history(seed);
        let mut sun = Series::default();
        for (point, rate) in prices_of(&mut history).iter().zip(SUN) {
            let price = f64::from(rate);
            sun.prices.push(PricePoint { price, ..*point });
        }
        history.profiles.insert("PV".into(), sun);
        check_against_search(settings, "", &history, &cash);
    }
}

#[test]
fn so_it_does_with_positions_that_can_be_traded_back() {
    const HELD: [f64; 4] = [1.0, -1.0, 1.0, 0.0];
    let settings = "vendors.spot.buy.fee = 2\nvendors.spot.sell.fee = 2";
    let cash = |period: usize, price: f64, sale: i32| {
        let held = HELD[period];
        let traded = f64::from(sale) - HELD[period];
        Some(50.0 * held + price * traded - 2.0 * (held.abs() + traded.abs()))
    };
    for seed in 0..4 {
        let history = with_notices(history(seed, 4), &positions(&HELD));
        check_against_search(settings, "retrade = true", &history, &cash);
    }
}
