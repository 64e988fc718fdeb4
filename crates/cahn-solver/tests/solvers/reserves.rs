//! Reserves, against trying every combination of steps on a plain restatement of what they ask.

use std::time::Duration;

use cahn_solver::problem::{Cap, Condition, Constraint, Problem, Relation, Side};
use cahn_solver::solver::reserves::{Block, Capability, Choice, Claim, Reserves};
use cahn_solver::solver::{Options, Outcome, Status};

use crate::random::Random;
use crate::support::{attempt, battery, daily_prices, is_near, seeds};

const RATE: f64 = 4.0;

/// Lets no period of a problem both sell and buy.
fn forbid_both_sides(problem: &mut Problem) {
    for (index, period) in problem.periods.iter().enumerate() {
        let on = |side| (0..period.offers.len()).filter(move |&it| period.offers[it].side == side);
        for pair in on(Side::Sell).flat_map(|sale| on(Side::Buy).map(move |buy| [sale, buy])) {
            let idle = pair.map(|offer| Condition::new(index, offer, Relation::Equals(0.0)));
            problem.constraints.push(Constraint::any_of(idle));
        }
    }
}

/// One product for each of `lengths`, in blocks of so many periods.
fn products(
    random: &mut Random,
    problem: &Problem,
    lengths: &[usize],
    activation: f64,
) -> Reserves {
    let periods = problem.periods.len();
    let mut blocks = Vec::new();
    for &length in lengths {
        let direction = random.whole(0, 2);
        let sustain = random.whole(1, 4) / 4.0;
        let mut claim = Claim::default();
        if direction != 0.0 {
            claim.fall_rate = 1.0;
            claim.stock = sustain;
            claim.sold_rate = activation;
        }
        if direction != 1.0 {
            claim.rise_rate = 1.0;
            claim.headroom = sustain;
            claim.bought_rate = activation / 2.0;
        }
        claim.outflow_rate = claim.sold_rate - claim.bought_rate;
        for start in (0..periods).step_by(length) {
            let pay = random.whole(0, 4 * length as i32);
            blocks.push(Block::new(
                start..periods.min(start + length),
                2,
                pay,
                claim,
            ));
        }
    }
    let stocks = problem
        .periods
        .iter()
        .map(|period| period.stock.min..=period.stock.max);
    Reserves::new(
        stocks
            .map(|it| Capability::new(1.0, RATE, RATE, it))
            .collect(),
        blocks,
    )
}

/// The least and the most that some steps can earn. Rates are kept by caps, where the solver cuts
/// offers and adds ratchets, so the problem must have no efficiencies.
fn restated(problem: &Problem, reserves: &Reserves, steps: &[u32]) -> Option<(f64, f64)> {
    let mut left = problem.clone();
    for (index, capability) in reserves.capabilities.iter().enumerate() {
        let total = |part: fn(&Claim) -> f64| -> f64 {
            let sold = reserves.blocks.iter().zip(steps);
            sold.filter(|(block, _)| block.periods.contains(&index))
                .map(|(block, &steps)| part(&block.claim) * f64::from(steps))
                .sum()
        };
        let mut low = 0.0;
        let mut high = f64::INFINITY;
        let up = total(|it| it.fall_rate);
        let down = total(|it| it.rise_rate);
        if up > 0.0 {
            low = capability.min_stock + total(|it| it.stock);
            left.caps
                .push(Cap::new(index..index + 1, Some(Side::Sell), RATE - up));
        }
        if down > 0.0 {
            high = capability.max_stock - total(|it| it.headroom);
            left.caps
                .push(Cap::new(index..index + 1, Some(Side::Buy), RATE - down));
        }
        if index == 0 && !(low..=high).contains(&problem.initial_stock) {
            return None;
        }
        for period in &mut left.periods[index.saturating_sub(1)..=index] {
            period.stock.min = period.stock.min.max(low);
            period.stock.max = period.stock.max.min(high);
        }
        left.periods[index].stock.demand += total(|it| it.sold_rate);
        left.periods[index].stock.inflow += total(|it| it.bought_rate);
        for cap in left.caps[..problem.caps.len()].iter_mut() {
            if cap.periods.contains(&index) && cap.side == Some(Side::Sell) {
                cap.max -= total(|it| it.sold_rate);
            } else if cap.periods.contains(&index) {
                cap.max -= total(|it| it.bought_rate);
            }
        }
    }
    // Steps that ask too much leave a problem that is invalid.
    let Ok(Outcome::Solved(solution)) = attempt(&left, None) else {
        return None;
    };
    let pays = reserves.blocks.iter().zip(steps);
    let pay: f64 = pays
        .map(|(block, &steps)| block.pay * f64::from(steps))
        .sum();
    Some((pay + solution.payoff, pay + solution.bound))
}

/// The best payoff that some combination of steps is known to reach.
fn best_of_all(problem: &Problem, reserves: &Reserves) -> Option<f64> {
    let blocks = reserves.blocks.len() as u32;
    let payoffs = (0..3_u32.pow(blocks)).filter_map(|number| {
        let steps: Vec<u32> = (0..blocks)
            .map(|block| number / 3_u32.pow(block) % 3)
            .collect();
        Some(restated(problem, reserves, &steps)?.0)
    });
    payoffs.reduce(f64::max)
}

/// Checks seeded problems, and returns how many sold some reserve and how many were proven.
fn check(
    lengths: &[usize],
    activation: f64,
    vary: impl Fn(&mut Random, &mut Problem),
) -> (u64, u64) {
    let mut sold = 0;
    let mut proven = 0;
    for seed in 0..seeds(60) {
        let mut random = Random::new(seed);
        let mut problem = random.problem();
        for period in &mut problem.periods {
            period.terms.clear();
        }
        vary(&mut random, &mut problem);
        forbid_both_sides(&mut problem);
        let reserves = products(&mut random, &problem, lengths, activation);

        let choice = reserves.choose(&problem, &Options::default()).unwrap();
        let best = best_of_all(&problem, &reserves);
        assert_eq!(choice.is_some(), best.is_some(), "seed {seed}");
        let (Some(choice), Some(best)) = (choice, best) else {
            continue;
        };
        let (_, most) = restated(&problem, &reserves, &choice.steps).unwrap();
        let name = format!("seed {seed}: {choice:?} for {best}");
        assert!(
            choice.payoff <= most + 1e-6 && best <= choice.bound + 1e-6,
            "{name}"
        );
        assert!(choice.payoff >= best - 0.005 * best.abs() - 1e-6, "{name}");
        sold += u64::from(choice.steps.iter().any(|&steps| steps > 0));
        proven += u64::from(choice.status == Status::Optimal);
    }
    (sold, proven)
}

#[track_caller]
fn assert_mostly_proven((sold, proven): (u64, u64)) {
    assert!(
        sold >= seeds(60) / 5 && proven >= sold,
        "{sold} sold, {proven} proven"
    );
}

#[test]
fn one_product_is_exact_under_any_constraints() {
    assert_mostly_proven(check(&[2], 0.0, Random::add_losses));
}

#[test]
fn one_product_is_exact_under_ratchets() {
    assert_mostly_proven(check(&[2], 0.0, Random::add_ratchets));
}

#[test]
fn products_in_blocks_of_different_lengths_are_chosen_together() {
    assert_mostly_proven(check(&[6, 3, 6], 0.0, |_, _| {}));
}

#[test]
fn activation_moves_the_stock_and_counts_against_caps() {
    assert_mostly_proven(check(&[3], 0.25, Random::add_losses));
    assert_mostly_proven(check(&[3, 6], 0.25, Random::add_caps));
}

/// Two days of a 10 MW battery, with three products in steps of `step`.
fn three_products(seed: u64, step: f64, time: Duration) -> Choice {
    let mut problem = battery(10.0, 20.0, daily_prices(48, seed));
    problem.initial_stock = 10.0;
    let mut random = Random::new(seed);
    let mut blocks = Vec::new();
    for (up, down, sustain) in [(step, step, 0.25), (step, 0.0, 1.0), (0.0, step, 1.0)] {
        let mut claim = Claim::default();
        claim.fall_rate = up;
        claim.stock = up * sustain;
        claim.rise_rate = down;
        claim.headroom = down * sustain;
        for start in (0..48).step_by(4) {
            let pay = random.whole(5, 40) * (up + down);
            blocks.push(Block::new(
                start..start + 4,
                (10.0 / step) as u32,
                pay,
                claim,
            ));
        }
    }
    let reserves = Reserves::new(
        vec![Capability::new(1.0, 10.0, 10.0, 0.0..=20.0); 48],
        blocks,
    );
    let mut options = Options::default();
    options.budget.time = time;
    reserves.choose(&problem, &options).unwrap().unwrap()
}

#[test]
fn too_many_bundles_leave_a_near_plan_and_a_true_bound() {
    for seed in 0..4 {
        let exact = three_products(seed, 1.0, Duration::from_secs(60));
        let hurried = three_products(seed, 1.0, Duration::from_secs(1));
        assert_eq!(exact.status, Status::Optimal, "{exact:?}");
        assert_eq!(hurried.status, Status::Feasible);
        assert!(
            hurried.payoff >= 0.995 * exact.payoff,
            "{hurried:?} for {exact:?}"
        );
        assert!(hurried.bound >= exact.payoff, "{hurried:?} for {exact:?}");

        let fine = three_products(seed, 0.01, Duration::from_secs(1));
        assert!(
            fine.bound >= exact.payoff && fine.payoff >= 0.999 * fine.bound,
            "{fine:?}"
        );
        assert!(
            is_near(fine.bound / hurried.bound, 1.0),
            "both have the same relaxation"
        );
    }
}

#[test]
fn blocks_that_cross_are_refused() {
    let problem = battery(1.0, 1.0, [1.0, 2.0, 3.0]);
    let blocks = [0..2, 1..3].map(|periods| Block::new(periods, 1, 1.0, Claim::default()));
    let reserves = Reserves::new(
        vec![Capability::new(1.0, 1.0, 1.0, 0.0..=1.0); 3],
        blocks.into(),
    );
    let error = reserves.choose(&problem, &Options::default()).unwrap_err();
    assert!(
        error.to_string().contains("0..2 and 1..3 overlap"),
        "{error}"
    );
}
