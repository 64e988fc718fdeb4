//! Time consistency: with the prices known to the end, deciding one period at a time, through a restart before
//! each, earns the one-shot optimum and breaks no rule.

use fastrand::Rng;

use super::restated::{CAPACITY, Case, MAX_RATE, Move, Setting};
use super::*;
use crate::engine::Status;

fn configuration(case: &Case) -> String {
    let (keys, rules): (Vec<_>, Vec<_>) = case
        .settings
        .iter()
        .map(|setting| setting.toml())
        .partition(Result::is_ok);
    let mut lines = vec![
        format!(
            "capacity = {CAPACITY}\ninitial_stock = {}\n{}",
            case.initial_stock,
            rates(MAX_RATE as f64)
        ),
        format!(
            "vendors.otc.sell = {{ min_rate = 1, max_rate = 1, price = {} }}",
            case.otc_price
        ),
        format!(
            "rules = [{}]",
            rules
                .into_iter()
                .filter_map(Result::err)
                .collect::<Vec<_>>()
                .join(", ")
        ),
        "vendors.spot.sell.min_rate = 1".into(),
    ];
    if case.settings.iter().any(|setting| setting.needs_lots()) {
        lines.push("vendors.spot.sell.lot = 1\nvendors.spot.buy.lot_rate = 1".into());
    }
    lines
        .into_iter()
        .chain(keys.into_iter().flatten())
        .collect::<Vec<_>>()
        .join("\n")
}

/// Returns whether the case had a plan, and every decision was called optimal.
fn check(case: &Case) -> bool {
    let settings = configuration(case);
    let (Ok(_), Some(optimum)) = (
        configure(&settings),
        case.best(&mut Vec::new(), case.initial_stock),
    ) else {
        return false;
    };
    let decisions = Desk::new(&settings).prices(&case.prices).roll();
    let (mut moves, mut stock, mut total) = (Vec::<Move>::new(), case.initial_stock, 0.0);
    for (period, decision) in decisions.iter().enumerate() {
        let trades = &decision.trades;
        let quantities = [
            trades.sell.get("spot"),
            trades.sell.get("otc"),
            trades.buy.get("spot"),
        ]
        .map(|it| it.copied().unwrap_or(0.0));
        if quantities.iter().any(|quantity| quantity.fract() != 0.0) {
            // Only a cap can make a fraction best, and the brute force knows no fractions.
            let most = case.settings.iter().find_map(|it| {
                if let Setting::DailyLimit(most) = it {
                    Some(*most)
                } else {
                    None
                }
            });
            let throughput: f64 = decisions
                .iter()
                .map(|it| it.trades.sold() + it.trades.bought())
                .sum();
            assert!(
                most.is_some_and(|most| throughput <= most as f64 + 1e-9),
                "{quantities:?} in {case:?}"
            );
            assert!(
                decisions[0].horizon_payoff >= optimum - 0.005 * optimum.abs() - 1e-6,
                "{case:?}"
            );
            return false;
        }
        moves.push(quantities.map(|quantity| quantity as usize));
        let (closing, payoff) = case
            .step(&moves, stock)
            .unwrap_or_else(|| panic!("{moves:?} is not allowed in {case:?}"));
        assert_near(
            &[decision.closing_stock, decision.payoff],
            &[closing, payoff],
        );
        (stock, total) = (closing, total + case.discount(period) * payoff);
    }
    let first = &decisions[0];
    assert!(
        first.bound.unwrap_or(first.horizon_payoff) >= optimum - 1e-6,
        "{optimum} is above the bound in {case:?}"
    );
    let is_proven = decisions
        .iter()
        .all(|decision| decision.status == Status::Optimal);
    assert!(
        decisions
            .iter()
            .all(|it| matches!(it.status, Status::Optimal | Status::Feasible)),
        "{case:?}"
    );
    let is_optimum = |payoff: f64| (payoff - optimum).abs() < 1e-6;
    assert!(
        !is_proven || is_optimum(total) && is_optimum(first.horizon_payoff),
        "{moves:?} earns {total}, not {optimum}, in {case:?}"
    );
    is_proven
}

#[test]
fn every_setting_alone_and_with_others_rolls_to_the_brute_force_optimum() {
    let mut random = Rng::with_seed(2026);
    for kind in 0..Setting::KINDS {
        let mut proven = 0;
        for round in 0..24 {
            let mut kinds: Vec<usize> = (0..round % 4)
                .map(|_| random.usize(..Setting::KINDS))
                .chain([kind])
                .collect();
            kinds.sort_unstable();
            kinds.dedup();
            let case = Case {
                settings: kinds
                    .into_iter()
                    .map(|kind| Setting::random(kind, &mut random))
                    .collect(),
                initial_stock: f64::from(random.u8(..=5)),
                prices: (0..5).map(|_| 70.0 * random.f64() - 15.0).collect(),
                otc_price: 30.0 * random.f64(),
            };
            proven += usize::from(check(&case));
        }
        assert!(
            proven >= 10,
            "only {proven} cases of kind {kind} were proven optimal"
        );
    }
}
