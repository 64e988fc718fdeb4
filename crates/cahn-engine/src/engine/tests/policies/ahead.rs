//! Curves at the gate of an asset that holds positions from trading ahead.

use super::*;
use crate::engine::check_bidding;

const HELD: [f64; 12] = [1., -1., 0., 0.5, 1., 0., -1., -1., 1., 1., 0., -0.5];

#[test]
fn a_curve_trades_the_difference_from_the_position() {
    let market = format!("{CURVES}\nretrade = true");
    let plain: MarketsConfig = toml::from_str(&format!("[M]\n{market}")).unwrap();
    for config in [&config(&market, fixture()), &plain] {
        for gate in ["0s", "1m"] {
            let history = with_notices(history(11, 12), &positions(&HELD));
            let settings = format!("{BATTERY}\ngate = '{gate}'");
            let (run, decisions) = backtest(&settings, config, &history);
            let mut stock = 1.0;
            let mut has_traded_back = false;
            for ((record, decision), held) in run.periods.iter().zip(&decisions).zip(HELD) {
                assert_eq!(decision.policy.is_some(), config.model("M").is_some());
                let steps = &decision.bid_curve.as_ref().unwrap().steps;
                let expected = BidStep::net_sale_at(steps, decision.price.unwrap());
                let trades = &decision.trades;
                let to_trade = &decision.to_trade;
                assert_near(
                    &[
                        trades.sold() - trades.bought(),
                        to_trade.sold() - to_trade.bought(),
                    ],
                    &[held + expected, expected],
                );

                let price = record.price.unwrap();
                let traded = BidStep::net_sale_at(steps, price);
                let sale = held + traded;
                stock -= if sale > 0.0 { sale } else { 0.9 * sale };
                assert_near(
                    &[record.sold - record.bought, record.profit, record.stock],
                    &[sale, 50.0 * held + price * traded, stock],
                );
                assert!(sale.abs() <= 1.0 + 1e-9 && (-1e-9..3.0 + 1e-9).contains(&stock));
                has_traded_back |= held * traded < 0.0;
            }
            assert!(has_traded_back);
        }
    }
}

#[test]
fn what_a_policy_cannot_follow_is_refused_by_name() {
    let second = "vendors.b = { market = 'N', buy.max_rate = 1 }";
    let site = "max_buy_rate = 1\nmax_sell_rate = 1\nsite.generation = 'PV'";
    let auction = "trading = 'auction'\ncloses_at = '12:00'\ntimezone = 'UTC'";
    let faults = [
        ("", auction, "decides only at the gate"),
        (second, "retrade = true", "at the gate with `b`"),
        (&format!("{site}\n{second}"), "", "second trade on one side"),
        (site, CURVES, "has a `site`"),
        ("horizon = '2501h'", "", "past the limit of 2500"),
    ];
    for (settings, market, wanted) in faults {
        let config = config(market, fixture());
        let asset = configure_in(settings, &config).unwrap();
        let error = check_bidding(&asset, &config).unwrap_err();
        assert!(error.to_string().contains(wanted), "{error}");
    }
}
