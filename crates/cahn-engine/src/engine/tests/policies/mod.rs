//! Markets with a model, rolled over generated prices.

mod ahead;
mod search;

use std::convert::Infallible;

use cahn_time::{PricePoint, Series};

use super::*;
use crate::backtest::{Backtest, Output, Run};
use crate::engine::{BidStep, SolvedPolicy, Status};
use crate::price_model::PriceModel;
use crate::price_model::tests::{V1, edited, fixture};
use crate::replay::{History, Message, Recorded, Script};

const HOURS: usize = 40;
const SEEN: &str = "price_known = 'at_start'";
const CURVES: &str = "clearing = 'curve'\ncurve_steps = 4";
const BATTERY: &str = "capacity = 3\ninitial_stock = 1\nhorizon = '12h'\nbuy_efficiency = 0.9";

fn config(settings: &str, model: PriceModel) -> MarketsConfig {
    let mut config: MarketsConfig =
        toml::from_str(&format!("[M]\nmodel = ''\n{settings}")).unwrap();
    let Ok(()) = config.load_models(|_, _| Ok::<_, Infallible>(model.clone()));
    config
}

/// A daily wave as the forecast, and prices that stray from it and sometimes spike.
fn history(seed: u64, hours: usize) -> History {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut series = Series::default();
    for index in 0..hours {
        let at = |price| PricePoint {
            start: hour(index as f64),
            end: hour(index as f64 + 1.0),
            price,
        };
        let forecast = (40.0 + 15.0 * (index as f64 / 3.8).sin()).round();
        let spike = if rng.f64() < 0.2 { 90.0 } else { 0.0 };
        series.forecasts.push((None, at(forecast)));
        series
            .prices
            .push(at(forecast + f64::from(rng.i8(-30..15)) + spike));
    }
    History::single(series)
}

fn prices_of(history: &mut History) -> &mut Vec<PricePoint> {
    &mut history.shared.as_mut().unwrap().prices
}

fn backtest(settings: &str, config: &MarketsConfig, history: &History) -> (Run, Vec<Decision>) {
    let asset = Arc::new(configure_in(settings, config).unwrap());
    crate::engine::check_bidding(&asset, config).unwrap();
    let mut decisions = Vec::new();
    let Ok(run) = Backtest::new(config, history).run(&asset, |output| {
        if let Output::Decision(decision) = output {
            decisions.push(decision.clone());
        }
        Ok::<(), Infallible>(())
    });
    (run, decisions)
}

/// Ways of bidding, each as an asset's settings and its market's.
const WAYS: [(&str, &str); 7] = [
    ("gate = '0s'", SEEN),
    ("", ""),
    ("gate = '0s'\ndaily_limit = { cycles = 1 }", CURVES),
    ("daily_limit = { cycles = 1 }", CURVES),
    ("gate = '150m'\nperiod = '2h'\ndiscount_rate = 0.1", CURVES),
    ("period = '30m'\nself_discharge = 0.01", SEEN),
    ("", "clearing = 'curve'\nretrade = true"),
];

#[test]
fn an_engine_restored_at_any_gate_decides_as_the_backtest_does() {
    let history = history(1, HOURS);
    for (settings, market) in WAYS {
        let settings = format!("{BATTERY}\n{settings}");
        let config = config(market, fixture());
        let (_, decisions) = backtest(&settings, &config, &history);
        assert!(decisions.iter().all(|it| it.policy.is_some()), "{settings}");
        let solves = decisions
            .iter()
            .filter(|it| it.policy.as_ref().unwrap().age == 0);
        assert!(solves.count() <= 8, "{settings}");

        let mut desk = Desk::starting(START, &settings, &format!("[M]\n{market}"));
        desk.markets = Markets::new(&config, ["M"]);
        let assets = [Arc::clone(&desk.asset)];
        let mut rng = fastrand::Rng::with_seed(2);
        let mut expected = decisions.iter();
        for message in Script::new(&assets, &config, &history) {
            match message {
                MarketMessage::Clock(clock) => {
                    if rng.u8(0..4) == 0 {
                        desk.restart();
                    }
                    desk.engine
                        .handle(Event::Clock(Clock::Replay(clock)))
                        .unwrap();
                    let decision = desk.engine.poll_decision(&desk.markets);
                    assert_eq!(decision.as_ref(), expected.next(), "{settings}");
                }
                MarketMessage::Update(update) => desk.markets.apply(update).unwrap(),
            }
        }
        assert_eq!(expected.next(), None, "{settings}");
    }
}

#[test]
fn a_price_that_is_not_yet_known_changes_no_decision() {
    let shape = || edited("/baseline", json!("daily_shape")).unwrap();
    for (index, (settings, market)) in WAYS.into_iter().enumerate() {
        let settings = format!("{BATTERY}\n{settings}");
        let config = config(market, if index % 2 == 0 { shape() } else { fixture() });
        let mut history = history(3, 60);
        let (_, before) = backtest(&settings, &config, &history);
        let prices = prices_of(&mut history);
        prices[50..].iter_mut().for_each(|it| it.price += 500.0);
        prices.drain(53..55);
        let (_, after) = backtest(&settings, &config, &history);

        let known_from = hour(if market == SEEN { 50.0 } else { 51.0 });
        let gate = configure(&settings).unwrap().gate();
        let earlier = before.partition_point(|it| it.start - gate < known_from);
        assert!(before[earlier - 1].policy.is_some(), "{settings}");
        assert_eq!(before[..earlier], after[..earlier], "{settings}");
        assert_ne!(before[earlier], after[earlier], "{settings}");
    }
}

#[test]
fn curves_clear_at_the_realised_price_and_keep_every_limit() {
    let extras = [
        "",
        "vendors.spot.sell.lot_rate = 0.5",
        "vendors.spot.buy.min_rate = 0.6",
    ];
    let plain: MarketsConfig = toml::from_str(&format!("[M]\n{CURVES}")).unwrap();
    for (seed, gate) in [(4, "0s"), (5, "1m"), (6, "90m")] {
        for config in [&config(CURVES, fixture()), &plain] {
            let extra = extras[seed as usize % 3];
            let settings = format!("{BATTERY}\ngate = '{gate}'\ndaily_limit.cycles = 1\n{extra}");
            let (run, decisions) = backtest(&settings, config, &history(seed, 48));
            let mut stock = 1.0;
            for (record, decision) in run.periods.iter().zip(&decisions) {
                let steps = &decision.bid_curve.as_ref().unwrap().steps;
                assert!(steps.len() <= 4 && steps.is_sorted_by(|a, b| a.net_sale < b.net_sale));
                let price = record.price.unwrap();
                let sale = BidStep::net_sale_at(steps, price);
                stock -= if sale > 0.0 { sale } else { 0.9 * sale };
                assert_near(
                    &[record.sold - record.bought, record.profit, record.stock],
                    &[sale, sale * price, stock],
                );
                assert!((-1e-9..3.0 + 1e-9).contains(&stock), "{settings}: {stock}");
            }
            for day in run.periods.chunks(24) {
                let sold: f64 = day.iter().map(|record| record.sold).sum();
                assert!(sold > 0.0 && sold <= 3.0 + 1e-9, "{settings}: {sold}");
            }
        }
    }
}

#[test]
fn a_curve_that_is_held_back_says_so_and_expects_what_it_offers() {
    let settings = format!("{BATTERY}\ngate = '1m'");
    let (_, decisions) = backtest(&settings, &config(CURVES, fixture()), &history(5, 48));
    let mut held_back = 0;
    for decision in &decisions {
        let expected = decision.policy.as_ref().unwrap().ranges[0].stock;
        let is_near = |stock: f64| (stock - decision.closing_stock).abs() < 1e-6;
        assert!(expected.into_iter().all(is_near), "{decision:?}");
        held_back += usize::from(decision.binding == ["open_curve".into()]);
    }
    assert!(0 < held_back && held_back < decisions.len(), "{held_back}");
}

fn with_notices(mut history: History, notices: &[Value]) -> History {
    for (line, notice) in notices.iter().enumerate() {
        let mut notice = notice.clone();
        notice["asset"] = "store".into();
        notice["id"] = line.to_string().into();
        let message = Message::decode(notice.to_string().as_bytes()).unwrap();
        history.messages.push(Recorded { line, message });
    }
    history
}

/// A position at 50 for each hour whose net sale is not 0.
fn positions(net_sales: &[f64]) -> Vec<Value> {
    let hours = (0..).zip(net_sales).filter(|&(_, &sale)| sale != 0.0);
    let position = |(at, sale): (i32, &f64)| {
        let side = if *sale > 0.0 { "sell" } else { "buy" };
        json!({
            "type": "position", "start": hour(at.into()), "side": side, "vendor": "spot",
            "quantity": sale.abs(), "price": 50,
        })
    };
    hours.map(position).collect()
}

#[test]
fn a_policy_keeps_to_outages_and_positions() {
    let notices = [
        json!({"type": "outage", "start": hour(8.0), "end": hour(14.0)}),
        json!({
            "type": "position", "start": hour(14.0), "end": hour(16.0), "side": "sell",
            "vendor": "spot", "quantity": 2, "price": 1,
        }),
    ];
    let history = with_notices(history(7, 24), &notices);
    for market in [SEEN, CURVES] {
        let settings = format!("{BATTERY}\ngate = '0s'");
        let (run, decisions) = backtest(&settings, &config(market, fixture()), &history);
        assert!(
            decisions
                .iter()
                .all(|it| it.policy.is_some() && it.status == Status::Feasible)
        );
        assert!(
            run.periods[8..14]
                .iter()
                .all(|it| it.sold + it.bought == 0.0)
        );
        assert!(
            run.periods[14..16]
                .iter()
                .all(|it| it.sold == 1.0 && it.profit == 1.0)
        );
    }
}

#[test]
fn an_obligation_that_cannot_be_met_is_planned_for_and_the_policy_then_resumes() {
    let position = json!({
        "type": "position", "start": hour(0.0), "end": hour(2.0), "side": "sell",
        "vendor": "spot", "quantity": 2, "price": 1,
    });
    let history = with_notices(history(7, 6), &[position]);
    let (_, decisions) = backtest(BATTERY, &config("", fixture()), &history);
    assert!(warning(&decisions[0], WarningCode::NoPolicy).is_some());
    assert!(warning(&decisions[0], WarningCode::PositionShort).is_some());
    assert!(decisions[2..].iter().all(|it| it.policy.is_some()));
}

#[test]
fn nothing_is_traded_on_a_price_that_was_due_and_is_lost() {
    let mut history = history(8, 12);
    prices_of(&mut history).remove(5);
    let settings = format!("{BATTERY}\ngate = '0s'");
    let (run, decisions) = backtest(&settings, &config(SEEN, fixture()), &history);
    assert_eq!(decisions[5].status, Status::Held);
    assert!(warning(&decisions[5], WarningCode::LatePrice).is_some());
    assert_eq!(run.summary().unsettled_periods, 0);
}

#[test]
fn a_period_with_bids_and_asks_is_planned_at_those() {
    let mut desk = Desk::new("initial_stock = 1");
    desk.markets = Markets::new(&config("", fixture()), ["M"]);
    let forecast = json!({
        "type": "forecast", "issued_at": hour(-1.0), "start": START, "step": "1h",
        "prices": [40, 40, 40],
    });
    let book = json!({"type": "price", "start": START, "end": hour(1.0), "bid": 5, "ask": 900});
    desk.publish(forecast).unwrap();
    desk.publish(book).unwrap();
    let decision = desk.decide();
    assert_eq!(decision.closing_stock, 1.0);
    assert!(warning(&decision, WarningCode::NoPolicy).is_some());
}

#[test]
fn a_published_decision_is_enough_to_solve_its_policy_again() {
    let vendor = "vendors.b = { market = 'M', sell = { max_rate = 0.5, fee = 9, floor = 45 } }";
    let settings = format!("{BATTERY}\ndaily_limit.cycles = 1\n{vendor}");
    let config = config("", fixture());
    let (run, decisions) = backtest(&settings, &config, &history(9, 16));
    let markets = Markets::new(&config, ["M"]);
    for decision in decisions {
        let decision = wire::decode_decision(&wire::encode_decision(&decision)).unwrap();
        let report = decision.policy.unwrap();
        let inputs = decision.inputs.unwrap();
        let solved = SolvedPolicy::again(&run.asset, &markets, &report, &inputs).unwrap();
        assert_near(&[solved.closing_stock()], &[decision.closing_stock]);
        assert_eq!(solved.horizon_payoff(), decision.horizon_payoff);
    }
}

#[test]
fn a_reserve_stays_deliverable_under_a_policy_and_under_curves() {
    let settings = format!(
        "{BATTERY}\nreserves.up = {{ market = 'R', direction = 'up', block = '4h', \
         sustain = '2h', step = 0.5 }}"
    );
    for bidding in [SEEN, CURVES] {
        let mut history = history(3, HOURS);
        let mut reserve = Series::default();
        for point in prices_of(&mut history).iter() {
            let point = PricePoint {
                price: 14.0,
                ..*point
            };
            reserve.prices.push(point);
        }
        history.own.insert("R".into(), reserve);
        let (run, decisions) = backtest(&settings, &config(bidding, fixture()), &history);

        assert!(decisions.iter().all(|it| it.policy.is_some()));
        assert!(run.summary().reserve_profit["up"] > 0.0);
        for block in run.periods.chunks(4) {
            let rate = block[0].reserves[0].rate;
            for record in block {
                assert_eq!(record.reserves[0].rate, rate);
                assert!(record.sold + rate <= 1.0 + 1e-9, "{record:?}");
                assert!(record.stock >= 2.0 * rate - 1e-9, "{record:?}");
            }
        }
    }
}
