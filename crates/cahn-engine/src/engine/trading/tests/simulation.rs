//! Seeded books against an exchange that fills partly, late and not at all.

use std::collections::{BTreeMap, BTreeSet};

use super::*;

const BOOK: &str = "M = { trading = 'continuous', closes = '5m', order_timeout = '2m' }";
const HOURS: usize = 6;
const ASSETS: [&str; 4] = [
    "capacity = 2\nbuy_efficiency = 0.9\nsell_efficiency = 0.9\ndegradation_cost = 1",
    "capacity = 2\nend_value = 30\nvendors.spot.buy.fee = 2\ndaily_limit.sold = 2.5",
    "capacity = 2\nend_value = 'auto'\nself_discharge = 0.01",
    "capacity = 2\nvendors.spot.sell.min_rate = 0.3\n\
     rules = [{ kind = 'min_run', trade = 'sell', periods = 2 }]",
];

/// An order that never crosses its book, at prices that may be negative.
fn book_change(random: &mut fastrand::Rng, middles: &[f64]) -> Value {
    let at = random.usize(..HOURS);
    let (side, sign) = if random.bool() {
        ("bid", -1.0)
    } else {
        ("ask", 1.0)
    };
    let price = middles[at] + sign * f64::from(random.u8(1..40));
    let quantity = f64::from(random.u8(..8)) / 10.0;
    resting(
        &format!("{side}{}", random.u8(..4)),
        at as f64,
        side,
        price,
        quantity,
    )
}

fn middles(random: &mut fastrand::Rng) -> Vec<f64> {
    (0..HOURS).map(|_| f64::from(random.i8(-40..100))).collect()
}

/// An engine that is restarted at every step has no watch, and so solves every time.
#[test]
fn skipping_solves_changes_no_order() {
    let mut total = 0;
    for seed in 0..16 {
        let mut random = fastrand::Rng::with_seed(seed);
        let settings = ASSETS[seed as usize % ASSETS.len()];
        let book = BOOK.replace('}', [" }", ", min_gain = 6 }"][seed as usize / 8]);
        let mut cold = Floor::new(settings, &book, HOURS as f64);
        let mut warm = Floor::new(settings, &book, HOURS as f64);
        warm.restarts = false;
        let middles = middles(&mut random);
        for step in 0..120 {
            let change = [book_change(&mut random, &middles)];
            cold.send(&change);
            warm.send(&change);
            let at = -2.0 + f64::from(step) / 30.0;
            let orders = cold.tick(at);
            assert_eq!(orders, warm.tick(at), "seed {seed}, step {step}");
            let fills: Vec<_> = orders
                .iter()
                .map(|it| fill(&it.id, it, it.quantity))
                .collect();
            cold.send(&fills);
            warm.send(&fills);
            total += orders.len();
        }
        assert!(!cold.has_warned(WarningCode::PositionShort), "seed {seed}");
    }
    assert!(total > 150, "only {total} orders were compared");
}

#[test]
fn whatever_is_filled_is_delivered_or_reported() {
    let mut repairs = 0;
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut floor = Floor::new(ASSETS[seed as usize % ASSETS.len()], BOOK, HOURS as f64);
        let middles = middles(&mut random);
        let mut ids = BTreeSet::new();
        let mut in_the_post: Vec<(Order, f64)> = Vec::new();
        // By period: sold less bought, over the fills that came before it was decided.
        let mut filled: BTreeMap<_, f64> = BTreeMap::new();
        for step in 0..200 {
            floor.send(&[book_change(&mut random, &middles)]);
            for order in floor.tick(-2.0 + f64::from(step) / 25.0) {
                assert!(ids.insert(order.id.clone()));
                repairs += usize::from(order.reason == crate::OrderReason::Repair);
                let share = [1.0, 1.0, 0.5, 0.0][random.usize(..4)];
                in_the_post.extend((random.u8(..8) > 0).then_some((order, share)));
            }
            let arriving: Vec<_> = in_the_post.extract_if(.., |_| random.bool()).collect();
            for (order, share) in arriving {
                let message = fill(&order.id, &order, share * order.quantity);
                floor.send(&[message.clone(), message]);
                if floor.engine.state().next_start() <= Some(order.start) {
                    let sale = crate::asset::sign(order.side) * share * order.quantity;
                    *filled.entry(order.start).or_default() += sale;
                }
            }
        }
        assert_eq!(floor.decisions.len(), HOURS);
        for decision in &floor.decisions {
            let held = filled.get(&decision.start).copied().unwrap_or(0.0);
            let delivered = decision.trades.sold() - decision.trades.bought();
            assert_near(&[decision.position.unwrap()], &[held]);
            assert!((-1e-9..=2.0 + 1e-9).contains(&decision.closing_stock));
            let is_reported = warning(decision, WarningCode::PositionShort).is_some();
            assert!(
                is_reported || (delivered - held).abs() < 1e-7,
                "seed {seed}"
            );
        }
    }
    assert!(repairs > 10, "only {repairs} repairs were seen");
}
