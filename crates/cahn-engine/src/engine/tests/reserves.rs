//! Reserves that are sold at the gate of each block. Every price is made up.

use super::*;
use crate::engine::Status;

/// A full 2 MWh store that may stand ready to sell 1 MW, for two hours at a time.
const UP: &str = "capacity = 2\ninitial_stock = 2\n\
                  reserves.up = { market = 'R', direction = 'up', block = '2h', sustain = '1h' }\n";
const BESIDE_SUN: &str = "max_buy_rate = 1\nmax_sell_rate = 1\nvendors.spot.sell.max_rate = 9\n\
                          site = { export_limit = 2, generation = 'PV' }\n";

fn desk(settings: &str, energy: &[f64], reserve: &[f64]) -> Desk {
    let mut desk = Desk::new(settings).prices(energy);
    for (index, price) in reserve.iter().enumerate() {
        let start = hour(index as f64);
        let end = hour(index as f64 + 1.0);
        let message =
            json!({"type": "price", "market": "R", "start": start, "end": end, "price": price});
        desk.publish(message).unwrap();
    }
    desk
}

fn held(decisions: &[Decision]) -> Vec<f64> {
    decisions.iter().map(|it| it.reserves["up"]).collect()
}

fn award(id: &str, at: f64, quantity: f64, price: f64) -> Value {
    json!({"type": "fill", "id": id, "vendor": "up", "side": "sell", "start": hour(at),
           "quantity": quantity, "price": price})
}

#[test]
fn a_block_is_sold_where_it_pays_more_than_the_energy_that_it_gives_up() {
    let decisions = desk(UP, &[10.0, 10.0, 90.0, 80.0], &[20.0; 4]).roll();
    assert_eq!(held(&decisions), [1.0, 1.0, 0.0, 0.0]);
    assert_near(&net_sales(&decisions), &[0.0, 0.0, 1.0, 1.0]);
    assert_near(
        &[earned(&decisions), decisions[0].horizon_payoff],
        &[210.0; 2],
    );
    assert!(decisions.iter().all(|it| it.status == Status::Optimal));
}

#[test]
fn a_block_that_has_begun_outlasts_a_spike_and_a_pause() {
    let mut desk = desk(UP, &[10.0; 4], &[20.0; 4]);
    assert_eq!(desk.decide().reserves["up"], 1.0);
    let spike = json!({"type": "price", "start": hour(1.0), "end": hour(2.0), "price": 5000});
    desk.publish(spike).unwrap();
    let preview = desk.engine.preview(&desk.markets).unwrap();
    assert_eq!((preview.reserves["up"], preview.trades.sold()), (1.0, 0.0));

    desk.tell(json!({"type": "pause"}));
    assert_eq!(held(&desk.roll()), [1.0, 0.0, 0.0]);
}

#[test]
fn an_award_binds_at_its_own_price_and_is_counted_once() {
    let mut desk = desk(UP, &[90.0; 4], &[0.0; 4]);
    desk.tell(award("a", 2.0, 1.0, 7.0));
    desk.tell(award("a", 2.0, 1.0, 7.0));
    let decisions = desk.roll();
    assert_eq!(held(&decisions), [0.0, 0.0, 1.0, 1.0]);
    assert_near(&[earned(&decisions)], &[90.0 + 14.0]);
}

#[test]
fn an_award_that_cannot_be_is_refused() {
    let mut desk = desk(UP, &[10.0; 4], &[20.0; 4]);
    desk.decide();
    let kind = |result: Result<(), Rejection>| result.unwrap_err().kind();
    assert_eq!(kind(desk.send(award("a", 0.0, 0.0, 0.0))), "too_late");
    assert_eq!(kind(desk.send(award("b", 3.0, 1.0, 5.0))), "out_of_range");
    desk.tell(award("c", 0.0, 1.0, 20.0));
    assert_eq!(kind(desk.send(award("c", 2.0, 1.0, 20.0))), "conflict");
}

#[test]
fn expected_activation_moves_the_stock_and_earns_the_energy_price() {
    let settings = UP.replace("'1h' }", "'1h', activation.up = 0.25 }");
    let decisions = desk(&settings, &[40.0; 2], &[50.0; 2]).roll();
    assert_near(&stocks(&decisions), &[1.75, 1.5]);
    assert_near(&[earned(&decisions)], &[2.0 * (50.0 + 10.0)]);
}

#[test]
fn real_activation_is_traded_back_before_the_next_award() {
    let mut desk = desk(UP, &[10.0, 30.0, 10.0, 10.0], &[0.0; 4]);
    desk.tell(award("a", 2.0, 1.0, 7.0));
    desk.decide();
    desk.tell(json!({"type": "stock", "at": hour(1.0), "stock": 0.2}));
    let decision = desk.decide();
    assert_near(&[decision.closing_stock], &[1.0]);
    assert_eq!(decision.status, Status::Optimal);
}

#[test]
fn room_at_the_meter_is_bought_with_curtailment_only_if_that_pays() {
    for (reserve_price, rate, curtailed, profit) in
        [(40.0, 0.0, 0.0, 200.0), (60.0, 1.0, 1.0, 220.0)]
    {
        let mut desk = desk(
            &format!("{UP}{BESIDE_SUN}"),
            &[50.0; 2],
            &[reserve_price; 2],
        );
        let sun = json!({"type": "profile", "name": "PV", "issued_at": START, "start": START,
                         "step": "1h", "rates": [2, 2]});
        desk.publish(sun).unwrap();
        let decisions = desk.roll();
        assert_eq!(held(&decisions), [rate; 2]);
        assert_eq!(decisions[1].site.unwrap().curtailment, Some(curtailed));
        assert_near(
            &[earned(&decisions), decisions[0].horizon_payoff],
            &[profit; 2],
        );
        assert_eq!(decisions[0].status, Status::Optimal);
    }
}

#[test]
fn settings_that_cannot_go_with_reserves_are_refused_by_name() {
    let cases = [
        (UP.replace("'2h'", "'90m'"), "reserves.up.block"),
        (UP.replace("reserves.up", "reserves.spot"), "reserves.spot"),
        (UP.replace("'1h' }", "'1h', step = 2 }"), "reserves.up.step"),
        (
            UP.replace("'1h' }", "'1h', activation.down = 0.1 }"),
            "activation.down",
        ),
        (
            format!("{UP}buy_and_sell_at_once = true"),
            "buy_and_sell_at_once",
        ),
    ];
    for (settings, named) in cases {
        let error = configure(&settings).unwrap_err();
        assert!(error.contains(named), "{error}");
    }
}
