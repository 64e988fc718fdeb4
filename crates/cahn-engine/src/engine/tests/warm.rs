//! Whatever a preview keeps, the next answer is that of an engine that kept nothing.

use super::*;

const ASSETS: [&str; 4] = [
    "buy_efficiency = 0.9\nend_value = 'auto'",
    "vendors.spot.sell = { min_rate = 0.5, start_cost = 4 }\nrules = [{ kind = 'min_run', trade = 'sell', periods = 3 }]",
    "self_discharge = 0.01\nrules = [{ kind = 'tiers', trade = 'buy.spot', tiers = [{ up_to_rate = 0.3 }, { fee = -2 }] }]",
    "vendors.spot.sell.lot = 0.25\nmissing_prices = 'carry'",
];

#[test]
fn a_kept_solve_gives_the_cold_answer_after_any_news() {
    let (mut random, mut kept) = (fastrand::Rng::with_seed(3), 0);
    for settings in ASSETS {
        let prices: Vec<f64> = (0..40).map(|_| 100.0 * random.f64()).collect();
        let mut desk =
            Desk::new(&format!("capacity = 3\nhorizon = '12h'\n{settings}")).prices(&prices);
        for _ in 0..150 {
            let start = desk.next_start();
            let [from, to] = [0, 1].map(|edge| start + TimeDelta::hours(edge));
            let later = TimeDelta::hours(random.i64(1..9));
            match random.u8(..20) {
                0 => drop(desk.engine.poll_decision(&desk.markets)),
                1 => desk.publish(json!({"type": "price", "start": from + later, "end": to + later, "price": 100.0 * random.f64()})).unwrap(),
                2 => desk.tell(json!({"type": "outage", "id": "O", "start": from + later, "end": to + later})),
                3..12 => desk.publish(json!({"type": "price", "start": from, "end": to, "price": 100.0 * random.f64()})).unwrap(),
                _ => desk.tell(json!({"type": "stock", "at": start, "stock": 3.4 * random.f64() - 0.2})),
            }
            desk.set_clock(desk.next_start(), None);
            let mut cold = Engine::new(Arc::clone(&desk.asset), Some(desk.engine.state().clone()));
            cold.clock = desk.engine.clock;
            kept += usize::from(desk.engine.warm.is_some());
            let (warm, cold) = (
                desk.engine.preview(&desk.markets).unwrap(),
                cold.preview(&desk.markets).unwrap(),
            );
            let figures = |it: &Decision| {
                let planned = it.plan.iter().map(|period| period.stock);
                planned
                    .chain([
                        it.payoff,
                        it.horizon_payoff,
                        it.trades.sold(),
                        it.trades.bought(),
                    ])
                    .collect::<Vec<_>>()
            };
            assert_near(&figures(&warm), &figures(&cold));
            assert_eq!(
                (warm.status, warm.pending, warm.inputs),
                (cold.status, cold.pending, cold.inputs)
            );
        }
    }
    assert!(kept > 250, "only {kept} solves were kept");
}
