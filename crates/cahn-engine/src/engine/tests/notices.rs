//! Positions, limits and pauses.

use super::messages::{sale, selling};
use super::*;
use crate::engine::Status;

#[test]
fn a_position_is_provided_for_and_paid_at_its_own_price() {
    for kind in ["position", "fill"] {
        let mut desk = Desk::new("").prices(&[30.0, 20.0, 5.0]);
        desk.tell(sale(kind, "P", 2.0, 0.5, 70.0));
        let decisions = desk.roll();
        assert_near(&net_sales(&decisions), &[0.0, -0.5, 0.5]);
        assert_eq!(
            (decisions[2].committed.sold(), decisions[2].payoff),
            (0.5, 35.0)
        );
        desk.tell(sale(kind, "P", 2.0, 0.5, 70.0));
        assert_eq!(desk.engine.state().stock(), 0.0);
    }
}

#[test]
fn a_position_over_several_periods_is_delivered_evenly_even_when_paused() {
    let mut desk = selling("");
    let mut position = sale("position", "P", 0.0, 1.0, 70.0);
    position["end"] = json!(hour(4.0));
    desk.tell(position);
    let first = desk.decide();
    assert_eq!(
        (first.trades.sold(), first.committed.sold(), first.payoff),
        (1.0, 0.25, 17.5 + 37.5)
    );
    desk.tell(json!({"type": "pause"}));
    let paused = desk.decide();
    assert_eq!(
        (paused.status, paused.trades.sold(), paused.closing_stock),
        (Status::Paused, 0.25, 8.75)
    );
}

#[test]
fn deratings_and_reserves_hold_over_their_intervals_until_cancelled() {
    let mut desk = selling("");
    let derating = json!({"type": "derating", "id": "D", "start": hour(1.0), "end": hour(8.0),
        "max_sell_rate": 0.5});
    desk.tell(derating);
    desk.tell(json!({"type": "reserve", "start": hour(2.0), "end": hour(3.0), "sell_rate": 0.25}));
    desk.tell(json!({"type": "reserve", "start": hour(7.0), "end": hour(8.0), "stock": 4}));
    assert_near(
        &net_sales(&[(); 3].map(|()| desk.decide())),
        &[1.0, 0.5, 0.25],
    );
    desk.tell(json!({"type": "cancel", "id": "D"}));
    desk.tell(json!({"type": "cancel", "id": "D"}));
    assert_near(&stocks(&desk.roll())[4..], &[4.0]);
}

#[test]
fn reserved_headroom_is_there_before_its_interval_opens() {
    let mut desk = Desk::new("initial_stock = 1\nend_value = 99").prices(&[1.0, 2.0, 3.0, 4.0]);
    desk.tell(json!({"type": "reserve", "start": hour(2.0), "end": hour(3.0), "headroom": 0.25}));
    let stocks = stocks(&desk.roll());
    assert!(
        stocks[1] <= 0.75 && stocks[2] <= 0.75 && stocks[3] == 1.0,
        "{stocks:?}"
    );
}

#[test]
fn the_later_of_a_pause_and_a_resume_wins_in_any_order() {
    let mut desk = selling("");
    desk.tell(json!({"type": "resume", "at": hour(3.0)}));
    desk.tell(json!({"type": "pause", "at": hour(0.5)}));
    assert_near(
        &net_sales(&[(); 4].map(|()| desk.decide())),
        &[1.0, 0.0, 0.0, 1.0],
    );
    desk.tell(json!({"type": "pause", "at": hour(0.5)}));
    assert_eq!(desk.decide().status, Status::Optimal);
}

#[test]
fn a_cancelled_notice_can_be_sent_again() {
    let mut desk = selling("");
    let outage = json!({"type": "outage", "id": "O", "start": hour(0.0), "end": hour(1.0)});
    for message in [outage.clone(), json!({"type": "cancel", "id": "O"}), outage] {
        desk.tell(message);
    }
    assert!(desk.decide().trades.is_empty());
}

#[test]
fn limits_with_no_id_add_up() {
    let mut desk = selling("");
    for (side, rate) in [("sell", 0.25), ("buy", 0.5), ("sell", 0.5), ("sell", 0.25)] {
        desk.tell(
            json!({"type": "reserve", "start": hour(0.0), "end": hour(1.0),
            format!("{side}_rate"): rate}),
        );
    }
    desk.tell(json!({"type": "reserve", "start": hour(1.0), "end": hour(2.0), "sell_rate": 5}));
    let decision = desk.decide();
    assert_eq!(
        (
            decision.trades.sold(),
            warning(&decision, WarningCode::ReserveShort)
        ),
        (0.25, Some(4.0))
    );
}

#[test]
fn inflows_finer_than_a_period_add_up_and_the_latest_counts() {
    let mut desk = Desk::new("capacity = 99\ninflow_rate = 4\nend_value = 1");
    for (id, from, to, rate) in [
        ("a", 0.0, 0.25, 8),
        ("b", 0.25, 0.75, 12),
        ("c", 0.5, 0.75, 20),
    ] {
        desk.tell(
            json!({"type": "inflow", "id": id, "start": hour(from), "end": hour(to), "rate": rate}),
        );
    }
    assert_eq!(desk.decide().closing_stock, (8.0 + 12.0 + 20.0 + 4.0) / 4.0);
}

#[test]
fn a_buy_back_cancels_a_sale() {
    let mut desk = Desk::new("initial_stock = 1\nend_value = 50").prices(&[50.0]);
    let mut buy_back = sale("position", "B", 0.0, 0.75, 30.0);
    buy_back["side"] = "buy".into();
    for message in [sale("position", "S", 0.0, 1.0, 70.0), buy_back] {
        desk.tell(message);
    }
    let decision = desk.decide();
    assert_eq!(
        (decision.trades.sold(), decision.payoff, decision.status),
        (0.25, 70.0 - 22.5, Status::Optimal)
    );
}

#[test]
fn a_fill_or_a_position_that_would_be_lost_is_refused() {
    let mut desk = selling("vendors.otc = { market = 'M', sell.max_rate = 1 }");
    desk.tell(sale("position", "P", 0.0, 1.0, 70.0));
    desk.decide();
    desk.tell(sale("fill", "F", 0.0, 0.5, 70.0));
    let mut other_vendor = sale("fill", "F", 0.0, 0.5, 70.0);
    let mut partly_late = sale("position", "L", 0.0, 1.0, 70.0);
    other_vendor["vendor"] = "otc".into();
    partly_late["end"] = json!(hour(4.0));
    let kinds = [sale("fill", "P", 0.0, 0.2, 70.0), other_vendor, partly_late]
        .map(|it| desk.send(it).unwrap_err().kind());
    assert_eq!(kinds, ["conflict", "conflict", "too_late"]);
}

#[test]
fn a_fill_over_several_periods_is_delivered_evenly_or_else_warned_of() {
    let mut desk = selling("");
    let mut ahead = sale("fill", "A", 0.0, 1.5, 70.0);
    ahead["end"] = json!(hour(3.0));
    for message in [ahead.clone(), ahead, json!({"type": "pause"})] {
        desk.tell(message);
    }
    let decisions = [(); 4].map(|()| desk.decide());
    assert_near(&net_sales(&decisions), &[0.5, 0.5, 0.5, 0.0]);

    let mut late = sale("fill", "L", 3.0, 0.5, 70.0);
    late["end"] = json!(hour(5.0));
    desk.tell(late);
    assert!(warning(&desk.decide(), WarningCode::IgnoredField).is_some());
}

#[test]
fn a_paused_asset_delivers_positions_only_within_its_limits() {
    let mut desk =
        selling("daily_limit.sold = 0.75\nratchets.table = [{ stock = 0, withdrawal = 0.5 }]");
    let mut position = sale("position", "P", 0.0, 3.0, 70.0);
    position["end"] = json!(hour(3.0));
    for message in [position, json!({"type": "pause"})] {
        desk.tell(message);
    }
    let decisions = [(); 3].map(|()| desk.decide());
    assert_near(&net_sales(&decisions), &[0.5, 0.25, 0.0]);
    assert!(
        decisions
            .iter()
            .all(|it| it.status == Status::Paused
                && warning(it, WarningCode::PositionShort).is_some())
    );
}

#[test]
fn the_plan_allows_for_a_pause_that_is_still_to_come() {
    let mut desk = Desk::new("").prices(&[10.0, 100.0, 5.0, 8.0]);
    desk.tell(json!({"type": "pause", "at": hour(0.5)}));
    desk.tell(json!({"type": "resume", "at": hour(1.5)}));
    assert_near(&net_sales(&desk.roll()), &[0.0, 0.0, -1.0, 1.0]);
}

#[test]
fn a_repeat_of_a_pause_does_not_undo_a_later_resume() {
    let mut desk = selling("");
    let pause = json!({"type": "pause", "at": hour(0.0)});
    for message in [pause.clone(), json!({"type": "resume"}), pause] {
        desk.tell(message);
    }
    assert_eq!(desk.decide().status, Status::Optimal);
}
