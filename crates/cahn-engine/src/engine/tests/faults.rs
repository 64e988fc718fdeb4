//! The world not going to plan.

use super::*;
use crate::engine::Status;

const MIN_RUN: &str = r#"
vendors.spot.sell.min_rate = 1
rules = [{ kind = "min_run", trade = "sell.spot", periods = 2 }]
"#;

#[test]
fn stock_below_its_band_returns_at_full_rate() {
    let decisions = Desk::new(&format!(
        "capacity = 80\nmin_stock = 30\ninitial_stock = 5\n{}",
        rates(10.0)
    ))
    .prices(&[20.0; 5])
    .roll();
    assert_near(&stocks(&decisions), &[15.0, 25.0, 30.0, 30.0, 30.0]);
    let flags: Vec<_> = decisions
        .iter()
        .map(|it| (it.status, warning(it, WarningCode::StockOutOfBounds)))
        .collect();
    assert_eq!(
        flags[..4],
        [
            (Status::Degraded, Some(25.0)),
            (Status::Degraded, Some(15.0)),
            (Status::Degraded, Some(5.0)),
            (Status::Optimal, None)
        ]
    );
}

#[test]
fn stock_above_capacity_or_below_zero_is_not_clamped() {
    assert_near(
        &stocks(&Desk::new("initial_stock = 3.5").prices(&[-9.0; 4]).roll()),
        &[2.5, 1.5, 1.0, 1.0],
    );
    assert_near(
        &stocks(&Desk::new("initial_stock = -1.5").prices(&[9.0; 3]).roll()),
        &[-0.5, 0.0, 0.0],
    );
}

#[test]
fn a_plan_from_below_zero_holds_and_values_only_the_true_stock() {
    for end_value in ["20", "[[0, 0], [1, 20]]"] {
        let settings = format!(
            "initial_stock = -1\nhorizon = '2h'\nholding_cost = 2\nend_value = {end_value}"
        );
        let decisions = Desk::new(&settings).prices(&[9.0; 2]).roll();
        // It buys twice, and ends with one unit, held for an hour.
        assert_near(&[decisions[0].horizon_payoff], &[-18.0 - 2.0 + 20.0]);
    }
}

#[test]
fn a_target_out_of_reach_gets_the_best_effort_and_its_shortfall() {
    let mut desk = Desk::new("capacity = 10").prices(&[10.0; 2]);
    desk.tell(json!({"type": "target", "at": hour(2.0), "stock": 8}));
    let decisions = desk.roll();
    assert_near(&net_sales(&decisions), &[-1.0, -1.0]);
    assert!(
        decisions
            .iter()
            .all(|it| warning(it, WarningCode::TargetShort) == Some(6.0)
                && it.status == Status::Degraded)
    );
}

#[test]
fn a_target_past_the_horizon_is_kept_within_reach() {
    let mut desk = Desk::new("capacity = 10\nhorizon = '2h'").prices(&[10.0; 9]);
    desk.tell(json!({"type": "target", "at": hour(8.0), "stock": 6}));
    let decisions = desk.roll();
    assert_near(&stocks(&decisions)[7..8], &[6.0]);
    assert!(decisions.iter().all(|it| it.status == Status::Optimal));
}

#[test]
fn negative_prices_never_buy_and_sell_at_once() {
    let decisions = Desk::new("initial_stock = 1\nbuy_efficiency = 0.9")
        .prices(&[-100.0; 2])
        .roll();
    assert_near(&net_sales(&decisions), &[0.9, -1.0]);
    assert_near(&[earned(&decisions)], &[10.0]);
    assert!(
        decisions
            .iter()
            .all(|it| it.trades.buy.is_empty() || it.trades.sell.is_empty())
    );

    let settings = "initial_stock = 1\nbuy_efficiency = 0.9\nbuy_and_sell_at_once = true";
    assert_near(
        &[earned(&Desk::new(settings).prices(&[-100.0; 2]).roll())],
        &[20.0],
    );
}

#[test]
fn a_day_with_a_clock_change_has_92_or_100_quarter_hours() {
    for (midnight, expected) in [("2025-03-29T23:00:00Z", 92), ("2025-10-25T22:00:00Z", 100)] {
        let mut desk = Desk::starting(
            midnight.parse().unwrap(),
            "period = '15m'\nhorizon = '1h'\ntimezone = 'Europe/Berlin'",
            "",
        );
        let days: Vec<_> = (0..101).map(|_| desk.decide().start).collect();
        let day = |&start: &Time| desk.asset.schedule().day(start);
        assert_eq!(
            days.iter()
                .filter(|start| day(start) == day(&days[0]))
                .count(),
            expected
        );
    }
}

#[test]
fn a_gas_day_of_23_or_25_hours_scales_its_rates() {
    let settings = format!(
        "period = '1d'\nhorizon = '3d'\ntimezone = 'Europe/Berlin'\nday_start = '06:00'\n\
         rates_per = 'day'\n\
         capacity = 1000\nend_value = 50\n{}",
        rates(24.0)
    );
    for (start, second_day) in [
        ("2025-03-28T05:00:00Z", 23.0),
        ("2025-10-24T04:00:00Z", 25.0),
    ] {
        let decisions = Desk::starting(start.parse().unwrap(), &settings, "")
            .prices(&[10.0; 3])
            .roll();
        assert_near(&net_sales(&decisions), &[-24.0, -second_day, -24.0]);
        assert!(decisions.iter().all(|it| {
            it.end
                .with_timezone(&"Europe/Berlin".parse::<cahn_time::Zone>().unwrap())
                .format("%R")
                .to_string()
                == "06:00"
        }));
    }
}

#[test]
fn an_outage_drops_the_rule_that_it_makes_impossible() {
    let mut desk = Desk::new(&format!("capacity = 3\ninitial_stock = 3\n{MIN_RUN}"))
        .prices(&[100.0, -10.0, -1.0]);
    assert_eq!(
        desk.decide().pending[0].text,
        "sell at least 1 to spot at 2025-01-06T01:00:00Z"
    );
    desk.tell(json!({"type": "outage", "start": hour(1.5), "end": hour(1.75), "side": "sell"}));
    let during = desk.decide();
    assert_eq!(
        (during.trades.sold(), during.status),
        (0.0, Status::Degraded)
    );
    assert!(warning(&during, WarningCode::ObligationDropped).is_some());
}

#[test]
fn obligations_give_way_in_the_documented_order() {
    // One unit is left for a rule, a position, a reserve and a target, which each want it for
    // themselves.
    let mut desk = Desk::new(&format!("capacity = 3\ninitial_stock = 2\n{MIN_RUN}"))
        .prices(&[100.0, 1.0, 1.0, 1.0]);
    desk.tell(json!({"type": "outage", "start": hour(0.0), "end": hour(4.0), "side": "buy"}));
    assert_eq!(desk.decide().trades.sold(), 1.0);
    desk.tell(json!({"type": "target", "at": hour(4.0), "stock": 1}));
    desk.tell(json!({"type": "reserve", "start": hour(3.0), "end": hour(4.0), "stock": 1}));
    desk.tell(json!({
        "type": "position", "id": "P", "start": hour(3.0), "vendor": "spot",
        "side": "sell", "quantity": 1, "price": 5
    }));
    let codes = |decision: &Decision| {
        decision
            .warnings
            .iter()
            .map(|warning| warning.code)
            .collect::<Vec<_>>()
    };
    let saved = desk.engine.state().clone();

    let rule_wins = desk.decide();
    assert_eq!(rule_wins.trades.sold(), 1.0);
    for code in [
        WarningCode::PositionShort,
        WarningCode::ReserveShort,
        WarningCode::TargetShort,
    ] {
        assert!(codes(&rule_wins).contains(&code));
    }

    desk.engine = Engine::new(Arc::clone(&desk.asset), Some(saved));
    desk.tell(json!({"type": "outage", "id": "trip", "start": hour(1.0), "end": hour(2.0)}));
    let position_wins = desk.roll();
    assert_near(&net_sales(&position_wins), &[0.0, 0.0, 1.0]);
    assert!(!codes(&position_wins[0]).contains(&WarningCode::PositionShort));
    assert!(codes(&position_wins[0]).contains(&WarningCode::ReserveShort));
}

#[test]
fn demand_that_cannot_be_served_is_reported() {
    let decision = Desk::new("demand_rate = 1.5").prices(&[10.0; 2]).decide();
    assert_near(
        &[
            decision.trades.bought(),
            warning(&decision, WarningCode::DemandUnmet).unwrap(),
        ],
        &[1.0, 0.5],
    );
}

#[test]
fn a_solve_past_its_budget_still_gives_a_decision() {
    let mut desk =
        Desk::new("solve_budget = '100us'\nhorizon = '100d'").prices(&[10.0, 50.0].repeat(1_200));
    let decision = desk.decide();
    assert!(
        warning(&decision, WarningCode::OverBudget).is_some(),
        "{:?}",
        decision.warnings
    );
    assert!(matches!(decision.status, Status::Degraded | Status::Held));
}

#[test]
fn periods_that_began_unseen_are_missed_and_move_the_rules_on() {
    let mut desk = Desk::new(&format!("capacity = 3\ninitial_stock = 3\n{MIN_RUN}"))
        .prices(&[100.0, -10.0, 5.0, 5.0, 0.0]);
    desk.decide();
    desk.engine
        .handle(Event::Clock(Clock::Wall(hour(2.999))))
        .unwrap();
    let decisions: Vec<_> =
        std::iter::from_fn(|| desk.engine.poll_decision(&desk.markets)).collect();
    assert_eq!(
        decisions.iter().map(|it| it.status).collect::<Vec<_>>(),
        [Status::Missed, Status::Missed, Status::Optimal]
    );
    assert_near(&net_sales(&decisions), &[0.0, 0.0, 1.0]);
    assert!(
        warning(&decisions[0], WarningCode::ObligationDropped).is_some()
            && decisions[0].pending.is_empty()
    );
}

#[test]
fn a_changed_setting_takes_effect_with_the_saved_state_kept() {
    let mut desk = Desk::new("capacity = 3\ninitial_stock = 3").prices(&[100.0, -10.0, -10.0]);
    desk.decide();
    desk.asset = Arc::new(
        configure(&format!(
            "capacity = 3\ninitial_stock = 0\nperiod = '2h'\n{MIN_RUN}"
        ))
        .unwrap(),
    );
    let next = desk.decide();
    assert_eq!(
        (next.start, next.end, next.opening_stock, next.trades.sold()),
        (hour(1.0), hour(2.0), 2.0, 1.0)
    );
}

#[test]
fn as_much_demand_is_served_as_the_rules_allow() {
    let settings = "capacity = 10\ninitial_stock = 1\ndemand_rate = 1\nbuy_efficiency = 0.8\n\
        vendors.spot.buy.max_rate = 1.5\n\
        rules = [{ kind = 'rest', trade = 'buy', every = 3 }]";
    let decisions = Desk::new(settings).prices(&[10.0; 12]).roll();
    let served = |it: &Decision| it.opening_stock + 0.8 * it.trades.bought() - it.closing_stock;
    assert_near(&[decisions.iter().map(served).sum()], &[1.0 + 8.0 * 1.2]);
}

#[test]
fn a_run_that_uses_up_the_daily_limit_is_not_cut_short_by_rounding() {
    let mut random = fastrand::Rng::with_seed(10);
    for _ in 0..60 {
        let settings = format!(
            "capacity = 9\ninitial_stock = 9\ndaily_limit.sold = {:.1}\n\
             vendors.spot.sell.min_rate = 0.{}\n\
             rules = [{{ kind = 'min_run', trade = 'sell', periods = 3 }}]",
            1.3 + random.f64(),
            random.u8(1..4)
        );
        let decisions = Desk::new(&settings)
            .prices(&[90.0, 80.0, -5.0, -9.0])
            .roll();
        assert!(
            decisions.iter().all(|it| it.status != Status::Degraded),
            "{settings}"
        );
    }
}

#[test]
fn a_ratchet_past_the_horizon_asks_no_more_than_it_must() {
    let settings = "period = '1d'\nhorizon = '3d'\nrates_per = 'day'\ncapacity = 10\n\
        vendors.spot.buy.max_rate = 2\n\
        ratchets.table = [{ stock = 0, injection = 2 }, { stock = 10, injection = 0 }]\n\
        calendar = [{ by = '2025-01-26', min_stock = 10 }]";
    let decisions = Desk::new(settings)
        .prices(&[[90.0; 8].as_slice(), &[10.0; 12]].concat())
        .roll();
    assert_near(&[earned(&decisions)], &[-100.0]);
}
