//! The plan, the marginal value, the bid curve and the sources that a decision carries.

use super::*;
use crate::engine::SolvedModel;
use crate::market::Origin;

const BATTERY: &str = "capacity = 3\ninitial_stock = 1.5\nbuy_efficiency = 0.9\n\
    vendors.spot.sell = { min_rate = 0.4, fixed_cost = 3 }";

#[test]
fn the_bid_curve_gives_what_would_be_decided_at_each_price() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..20 {
        let mut prices: Vec<f64> = (0..8).map(|_| 100.0 * random.f64() - 20.0).collect();
        let curve = Desk::new(BATTERY)
            .prices(&prices)
            .decide()
            .bid_curve
            .unwrap();
        assert!(curve.is_exact && curve.steps.len() > 1);
        for _ in 0..10 {
            prices[0] = 160.0 * random.f64() - 50.0;
            let step = curve
                .steps
                .iter()
                .rfind(|step| step.from_price <= Some(prices[0]))
                .unwrap();
            assert_near(
                &net_sales(&[Desk::new(BATTERY).prices(&prices).decide()]),
                &[step.net_sale],
            );
        }
    }
}

#[test]
fn the_marginal_value_is_what_more_stock_would_earn() {
    let decision = Desk::new("capacity = 3\ninitial_stock = 1.5\nvendors.spot.buy.max_rate = 0")
        .prices(&[10.0, 70.0, 40.0])
        .decide();
    assert_near(&[decision.marginal_value.unwrap()], &[40.0]);
    assert_near(
        &decision
            .plan
            .iter()
            .map(|period| period.net_sale)
            .collect::<Vec<_>>(),
        &[0.0, 1.0, 0.5],
    );
}

#[test]
fn a_published_decision_names_its_sources_and_can_be_solved_again() {
    let mut desk = Desk::new(BATTERY).prices(&[10.0, 70.0]);
    desk.until = None;
    desk.publish(json!({
        "type": "forecast", "source": "met", "issued_at": hour(-1.0),
        "start": hour(0.0), "step": "1h", "prices": [1, 2, 30, 90]
    }))
    .unwrap();
    desk.tell(json!({"type": "target", "at": hour(4.0), "stock": 2}));
    let decided = desk.decide();
    let decision = wire::decode_decision(&wire::encode_decision(&decided)).unwrap();
    assert_eq!(decision, decided);
    let sources: Vec<_> = decision
        .sources
        .iter()
        .map(|it| {
            (
                it.origin,
                it.source.as_deref(),
                it.issued_at,
                it.interval.end,
            )
        })
        .collect();
    assert_eq!(
        sources,
        [
            (Origin::Price, None, None, hour(2.0)),
            (Origin::Forecast, Some("met"), Some(hour(-1.0)), hour(4.0))
        ]
    );
    assert_eq!(
        SolvedModel::new(&desk.asset, &decision.inputs.unwrap())
            .unwrap()
            .solution()
            .payoff,
        decision.horizon_payoff
    );
}
