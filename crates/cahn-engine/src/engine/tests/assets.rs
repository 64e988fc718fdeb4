//! Worked examples of what real assets need. `rolling` checks the same settings against a brute
//! force.

use super::*;
use crate::engine::Status;

#[test]
fn a_minimum_run_holds_across_solves() {
    let rule = "vendors.spot.sell.min_rate = 1\n\
        rules = [{ kind = 'min_run', trade = 'sell.spot', periods = 2 }]";
    let no_purchases = "vendors.spot.buy.max_rate = 0\ncapacity = 3\ninitial_stock = 3";
    assert_eq!(
        earned(
            &Desk::new(&format!("{no_purchases}\n{rule}"))
                .prices(&[100.0, -10.0, 0.0])
                .roll()
        ),
        90.0
    );
}

#[test]
fn a_minimum_run_with_no_minimum_rate_keeps_a_thousandth_running() {
    let settings = "capacity = 3\ninitial_stock = 3\n\
        rules = [{ kind = 'min_run', trade = 'sell.spot', periods = 2 }]";
    assert_near(
        &net_sales(&Desk::new(settings).prices(&[100.0, -10.0]).roll()),
        &[1.0, 0.001],
    );
}

#[test]
fn a_constraint_past_the_horizon_stays_open() {
    let rule = "vendors.spot.sell.min_rate = 1\n\
        rules = [{ kind = 'min_run', trade = 'sell', periods = 3 }]";
    let decisions = Desk::new(&format!(
        "horizon = '1h'\ncapacity = 9\ninitial_stock = 9\n{rule}"
    ))
    .prices(&[1.0, -5.0, -5.0, -5.0])
    .roll();
    assert_near(&net_sales(&decisions), &[1.0, 1.0, 1.0, -1.0]);
    assert_eq!(
        decisions
            .iter()
            .map(|it| it.pending.len())
            .collect::<Vec<_>>(),
        [2, 1, 0, 0]
    );
    assert!(decisions[1].binding.contains(&"min_run sell".into()));
}

#[test]
fn a_daily_limit_holds_when_rolled() {
    let prices = [10.0, 50.0, 10.0, 60.0];
    assert_eq!(earned(&Desk::new("").prices(&prices).roll()), 90.0);
    assert_near(
        &[earned(
            &Desk::new("daily_limit.sold = 1").prices(&prices).roll(),
        )],
        &[50.0],
    );
}

#[test]
fn a_daily_limit_counts_by_local_day_past_the_periods_kept() {
    let settings = "period = '5m'\nhorizon = '10m'\ntimezone = 'Asia/Tokyo'\ncapacity = 9\n\
        initial_stock = 9\ndaily_limit.sold = 0.5";
    let prices: Vec<f64> = (0..200).map(|period| f64::from(500 - period)).collect();
    let sold = net_sales(&Desk::new(settings).prices(&prices).roll());
    // Tokyo's day ends at 15:00 UTC.
    assert_near(
        &[sold[..180].iter().sum(), sold[180..].iter().sum()],
        &[0.5, 0.5],
    );
}

#[test]
fn a_ratchet_goes_by_the_opening_stock() {
    let settings = format!(
        "period = '1d'\nhorizon = '2d'\nrates_per = 'day'\ncapacity = 1e6\ninitial_stock = 437000\n\
         end_value = 30\n\
         ratchets.table = [{{ stock = 438000, injection = 5500 }}, \
         {{ stock = 0, injection = 6700 }}]\n{}",
        rates(1e4)
    );
    let decisions = Desk::new(&settings).prices(&[20.0; 2]).roll();
    assert_eq!(net_sales(&decisions), [-6700.0, -5500.0]);
    assert_eq!(decisions[0].binding, ["ratchet".into()]);
}

#[test]
fn a_lot_is_chosen_against_the_value_function() {
    // Rounding 0.9 down would sell 0.8, and leave too little for a lot at 49.
    let settings = "capacity = 2\ninitial_stock = 1.6\n\
        vendors.spot = { sell = { max_rate = 0.9, lot_rate = 0.4 }, buy.max_rate = 0 }";
    assert_eq!(
        net_sales(&Desk::new(settings).prices(&[50.0, 49.0, 10.0]).roll()),
        [0.8, 0.8, 0.0]
    );
}

#[test]
fn seasons_deadlines_and_the_contract_end_hold_past_a_short_horizon() {
    let settings = "period = '1d'\nhorizon = '2d'\nrates_per = 'day'\ncapacity = 9\n\
        contract_end = '2025-01-16'\nfinal_stock = 1\n\
        end_value = 'auto'\n\
        calendar = [{ from = '12-20', to = '01-07', max_buy_rate = 0 }, \
        { by = '2025-01-12', min_stock = 4 }]";
    let decisions = Desk::new(settings).prices(&[10.0; 11]).roll();
    let stocks = stocks(&decisions);
    assert_near(&stocks[..6], &[0.0, 0.0, 1.0, 2.0, 3.0, 4.0]);
    assert_near(&stocks[9..], &[1.0, 1.0]);
    assert!(
        decisions[..10]
            .iter()
            .all(|it| it.status == Status::Optimal)
    );
    assert_eq!(
        (
            decisions[10].status,
            warning(&decisions[10], WarningCode::ContractEnded)
        ),
        (Status::Held, Some(0.0))
    );
}

#[test]
fn an_end_value_curve_fills_the_store_as_far_as_it_pays() {
    let settings = format!(
        "capacity = 9\nend_value = [[0, 0], [3, 90], [9, 150]]\n{}",
        rates(9.0)
    );
    let decision = Desk::new(&settings).prices(&[20.0]).decide();
    assert_near(
        &[decision.closing_stock, decision.horizon_payoff],
        &[3.0, 30.0],
    );
}

#[test]
fn a_full_reservoir_spills_its_inflow_at_negative_prices() {
    let mut desk = Desk::new("initial_stock = 1\ninflow_rate = 0.5\nvendors.spot.buy.max_rate = 0")
        .prices(&[-5.0, -5.0]);
    desk.tell(json!({"type": "inflow", "start": hour(1.0), "end": hour(1.5), "rate": 1.5}));
    let decisions = desk.roll();
    assert_eq!(
        decisions
            .iter()
            .map(|it| (it.spill, it.closing_stock))
            .collect::<Vec<_>>(),
        [(Some(0.5), 1.0), (Some(1.0), 1.0)]
    );
}

#[test]
fn a_piecewise_convex_payoff_is_solved_exactly() {
    // 10 a unit less 6, plus the square of what goes past 1: nothing gains 0, 1 gains -2, and all 4
    // gain 1.
    let tiers = "rules = [{ kind = 'tiers', trade = 'sell.spot', \
        tiers = [{ up_to_rate = 1 }, { curvature = 1 }] }]";
    let decision = Desk::new(&format!(
        "capacity = 4\ninitial_stock = 4\nend_value = 12\n{}{tiers}",
        rates(4.0)
    ))
    .prices(&[10.0])
    .decide();
    assert_near(
        &[
            decision.trades.sold(),
            decision.payoff,
            decision.horizon_payoff,
        ],
        &[4.0, 49.0, 49.0],
    );
}

#[test]
#[ignore = "needs ../shared"]
fn the_published_assets_reach_their_optima() {
    let file: Value = serde_json::from_slice(
        &std::fs::read("../../../shared/cases/published_assets.json").unwrap(),
    )
    .unwrap();
    for case in file["cases"].as_array().unwrap() {
        let inputs = &case["inputs"];
        let numbers = |key: &str| serde_json::from_value::<Vec<f64>>(inputs[key].clone()).unwrap();
        let bids = numbers("sell_price");
        let asks = numbers("buy_price");
        let hours = inputs["period_hours"].as_f64().unwrap();
        let end = hour(hours * bids.len() as f64);
        let mut settings = format!(
            "period = '{hours}h'\nhorizon = '999d'\ncapacity = {}\ninitial_stock = {}\n\
             contract_end = '{}'\nfinal_stock = {}\n",
            inputs["capacity"],
            inputs["initial_stock"],
            end.to_rfc3339(),
            inputs["final_stock"]
        );
        settings += &match inputs.get("ratchets") {
            None => format!(
                "daily_limit.sold = {}\n{}",
                inputs["max_total_sold"],
                rates(inputs["max_buy"].as_f64().unwrap())
            ),
            Some(columns) => {
                let row = |row: usize| {
                    let [stock, rise, fall] =
                        ["stock", "max_buy", "max_sell"].map(|key| &columns[key][row]);
                    format!("{{ stock = {stock}, injection = {rise}, withdrawal = {fall} }}")
                };
                let table = (0..columns["stock"].as_array().unwrap().len())
                    .map(row)
                    .collect::<Vec<_>>()
                    .join(", ");
                format!(
                    "rates_per = 'day'\nratchets = {{ interpolate = true, table = [{table}] }}\n{}",
                    rates(1e3)
                )
            }
        };
        let mut desk = Desk::new(&settings);
        for (period, (bid, ask)) in bids.iter().zip(&asks).enumerate() {
            let start = hour(hours * period as f64);
            let end = hour(hours * (period + 1) as f64);
            desk.publish(
                json!({"type": "price", "start": start, "end": end, "bid": bid, "ask": ask}),
            )
            .unwrap();
        }
        desk.until = Some(end);
        let found = earned(&desk.roll());
        let optimum = case["optimum"].as_f64().unwrap();
        assert!(
            (found - optimum).abs() < 0.01,
            "{}: {found} is not {optimum}",
            case["name"]
        );
    }
}
