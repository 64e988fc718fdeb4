//! Plans on the very edge of what ratchets, losses and deadlines leave within reach.

use cahn_solver::problem::{Curve, Plan, Problem, Ratchet, Stock};
use cahn_solver::solver::{Budget, Outcome, Session, Solution, Status};
use fastrand::Rng;

use crate::support::{BUY, SELL, assert_solves_to, attempt, battery, is_near, seeds};

/// A store that opens at `opening`, and must close its last period at `closing`.
fn lease(stock: &Stock, rates: [f64; 2], opening: f64, closing: f64, prices: &[f64]) -> Problem {
    let mut problem = battery(0.0, 0.0, prices.iter().copied());
    problem.initial_stock = opening;
    for period in &mut problem.periods {
        period.stock = stock.clone();
        period.offers[BUY].max = rates[BUY];
        period.offers[SELL].max = rates[SELL];
    }
    let last = &mut problem.periods.last_mut().unwrap().stock;
    last.min = closing;
    last.max = closing;
    problem
}

fn assert_earns(name: &str, problem: &Problem, optimum: f64) {
    assert_solves_to(name, problem, Some(optimum));
}

#[test]
fn a_store_keeps_just_what_its_interpolated_ratchet_can_still_sell() {
    let mut stock = Stock::between(0.0, 100.0);
    stock.max_fall = Some(Ratchet::Linear(Curve::new([(0.0, 10.0), (100.0, 40.0)])));
    let problem = lease(&stock, [1.0, 50.0], 80.0, 40.0, &[10.0, 20.0]);
    let kept = 50.0 / 0.7;
    assert_earns(
        "withdrawal",
        &problem,
        10.0 * (80.0 - kept) + 20.0 * (kept - 40.0),
    );
}

#[test]
fn a_store_sells_just_what_its_interpolated_ratchet_can_buy_back() {
    let mut stock = Stock::between(0.0, 40.0);
    stock.max_rise = Some(Ratchet::Linear(Curve::new([(0.0, 0.0), (20.0, 2.0)])));
    let problem = lease(&stock, [6.0, 7.0], 20.0, 20.0, &[30.0, 10.0]);
    assert_earns("injection", &problem, 20.0 * (20.0 - 20.0 / 1.1));
}

#[test]
fn a_store_that_loses_stock_meets_its_deadline_at_the_full_step() {
    let mut stock = Stock::between(0.0, 200.0);
    stock.loss = 0.05;
    stock.max_rise = Some(Ratchet::Steps(Curve::new([(0.0, 20.0)])));
    let problem = lease(&stock, [20.0, 1.0], 20.0, 50.0, &[20.0, 10.0]);
    assert_earns("step", &problem, -20.0 * (30.0 / 0.95 - 19.0) - 200.0);
}

/// A number up to `most`: a round one, or one with every digit in use.
fn amount(random: &mut Rng, most: f64) -> f64 {
    let share = if random.bool() {
        f64::from(random.u8(1..=20)) / 20.0
    } else {
        0.02 + 0.98 * random.f64()
    };
    share * most
}

/// Steps, any interpolated table, a concave one, one with a cliff in it, or none.
fn ratchet(random: &mut Rng, capacity: f64, rate: f64) -> Option<Ratchet> {
    let mut stocks: Vec<f64> = (0..random.usize(1..4))
        .map(|_| amount(random, capacity))
        .collect();
    stocks.push(0.0);
    stocks.sort_by(f64::total_cmp);
    stocks.dedup();
    let mut points: Vec<_> = stocks
        .iter()
        .map(|&stock| (stock, amount(random, rate)))
        .collect();
    match random.u8(..6) {
        0 => return None,
        1 | 2 => return Some(Ratchet::Steps(Curve::new(points))),
        3 => {}
        4 => {
            let peak = (0.9 * points[1].0, rate);
            points = vec![points[0], peak, (capacity, amount(random, rate))];
        }
        _ => {
            let foot = points[1].0 - 1e-4 * capacity;
            points.insert(1, (foot, points[0].1));
        }
    }
    Some(Ratchet::Linear(Curve::new(points)))
}

/// A store with random ratchets, losses and flows, and no deadline.
fn store(random: &mut Rng) -> Problem {
    let capacity = [1.0, 40.0, 113.0, 1e6][random.usize(..4)];
    let periods = random.usize(2..14);
    let rate = capacity * [0.05, 0.15, 0.4][random.usize(..3)];
    let lowest_price = if random.u8(..4) == 0 { -30 } else { 5 };
    let prices: Vec<f64> = (0..periods)
        .map(|_| f64::from(random.i32(lowest_price..90)))
        .collect();

    let mut stock = Stock::between(0.0, capacity);
    stock.loss = [0.0, 0.0, 1e-5, 0.01, 0.05][random.usize(..5)];
    stock.holding_cost = [0.0, 0.0, 0.3][random.usize(..3)];
    stock.inflow = [0.0, 0.0, 0.0, rate / 70.0][random.usize(..4)];
    stock.max_rise = ratchet(random, capacity, rate);
    stock.max_fall = ratchet(random, capacity, rate);
    let efficiency = [1.0, 0.94, 0.985][random.usize(..3)];
    let fixed_cost = [0.0, 0.0, 0.0, rate][random.usize(..4)];

    let mut problem = battery(amount(random, 2.0 * rate), capacity, prices);
    problem.initial_stock = amount(random, capacity);
    for period in &mut problem.periods {
        period.stock = stock.clone();
        for offer in &mut period.offers {
            offer.efficiency = efficiency;
            offer.fixed_cost = fixed_cost;
        }
    }
    problem
}

/// A plan that idles for a while, and then trades on one side as fast as it can.
fn dash(problem: &Problem, random: &mut Rng) -> Plan {
    let side = if random.bool() { BUY } else { SELL };
    let start = if random.bool() {
        0
    } else {
        random.usize(..problem.periods.len())
    };
    let mut plan = Plan::default();
    let mut opening = problem.initial_stock;
    for (index, period) in problem.periods.iter().enumerate() {
        let stock = &period.stock;
        let offer = &period.offers[side];
        let kept = opening * (1.0 - stock.loss);
        let (ratchet, room) = if side == BUY {
            (&stock.max_rise, stock.max - stock.inflow - kept)
        } else {
            (&stock.max_fall, kept)
        };
        let limit = ratchet.as_ref().map_or(room, |it| it.at(opening).min(room));
        let mut quantities = [0.0; 2];
        if index >= start {
            quantities[side] = (limit / offer.stock_change(1.0).abs()).clamp(0.0, offer.max);
        }
        opening = (kept + offer.stock_change(quantities[side]) + stock.inflow).max(0.0);
        plan.push(&quantities, 0.0, opening);
    }
    plan
}

/// Whether a solution is optimal. A cliff multiplies the rounding in a bound, so under one it need
/// only be very near its bound.
fn is_settled(solution: &Solution, problem: &Problem) -> bool {
    let stock = &problem.periods[0].stock;
    let ratchets = [&stock.max_rise, &stock.max_fall].into_iter().flatten();
    let has_cliff = ratchets
        .flat_map(|ratchet| ratchet.points().array_windows())
        .any(|[left, right]| (right.1 - left.1).abs() > 100.0 * (right.0 - left.0));
    solution.status == Status::Optimal
        || (has_cliff && agree(solution.payoff, solution.bound, problem))
}

#[track_caller]
fn optimum(problem: &Problem, name: &str) -> Solution {
    match Session::solve(problem.clone(), Budget::default()) {
        Ok(Some(session)) if is_settled(session.solution(), problem) => session.solution().clone(),
        other => {
            let found = other.map(|session| session.map(|it| it.solution().clone()));
            panic!("{name}: {found:?}\n{}", problem.to_json().unwrap())
        }
    }
}

/// What solving again in every period, from the stock that the last solve left, earns in all.
fn rolled(mut problem: Problem, name: &str) -> f64 {
    let mut earned = 0.0;
    while !problem.periods.is_empty() {
        let solution = optimum(&problem, name);
        let step = solution.plan.get(0).unwrap();
        earned += problem
            .periods
            .remove(0)
            .payoff(step.quantities, step.stock);
        problem.initial_stock = step.stock;
        // Each period has one constraint, and all are alike.
        problem.constraints.pop();
    }
    earned
}

/// Whether two payoffs agree, given that a millionth of the store is not worth telling apart.
fn agree(found: f64, expected: f64, problem: &Problem) -> bool {
    is_near(found, expected) || (found - expected).abs() < 1e-5 * problem.scale()
}

#[test]
fn a_deadline_that_can_only_just_be_met_is_met_in_one_solve_and_rolled() {
    let mut tried = 0;
    for seed in 0..seeds(1_500) {
        let random = &mut Rng::with_seed(seed);
        let mut problem = store(random);
        let witness = dash(&problem, random);
        let closing = witness.steps().last().unwrap().stock;
        let last = &mut problem.periods.last_mut().unwrap().stock;
        last.min = closing;
        last.max = closing;
        // An inflow may have overfilled the store while it idled.
        let Ok(least) = problem.check(&witness) else {
            continue;
        };
        let name = format!("seed {seed}");
        let best = optimum(&problem, &name).payoff;
        assert!(
            best > least || agree(best, least, &problem),
            "{name}: {best} < {least}"
        );
        let earned = rolled(problem.clone(), &name);
        assert!(
            agree(earned, best, &problem),
            "{name}: rolled {earned}, not {best}"
        );
        tried += 1;
    }
    assert!(tried > seeds(1_500) / 2);
}

#[test]
fn a_deadline_just_out_of_reach_is_infeasible() {
    let mut stock = Stock::between(0.0, 100.0);
    stock.max_fall = Some(Ratchet::Linear(Curve::new([(0.0, 10.0), (100.0, 40.0)])));
    // At the full rate, 80 falls to 46 and then to 22.2.
    let problem = lease(&stock, [1.0, 50.0], 80.0, 22.2 - 1e-6, &[10.0, 20.0]);
    assert!(matches!(
        attempt(&problem, None),
        Ok(Outcome::Infeasible(_))
    ));
}

#[test]
fn thousands_of_periods_at_the_full_rate_end_on_the_deadline() {
    let prices: Vec<f64> = (0..9_000).map(|period| 1e4 - f64::from(period)).collect();
    let problem = lease(
        &Stock::between(0.0, 2_000.0),
        [1.0 / 3.0, 0.0],
        0.0,
        2_000.0,
        &prices,
    );
    let cost: f64 = prices[3_000..].iter().sum();
    assert_earns("long", &problem, -cost / 3.0);
}

#[test]
fn the_linear_step_agrees_with_the_general_one_under_tapers() {
    for seed in 0..seeds(2_000) {
        let problem = store(&mut Rng::with_seed(seed));
        // The linear step takes no period with a value curve, even one that is worth nothing.
        let mut general = problem.clone();
        for period in &mut general.periods {
            period.stock.value = Some(Curve::new([(0.0, 0.0)]));
        }
        let expected = match attempt(&general, None).unwrap() {
            Outcome::Solved(solution) => Some(solution.payoff),
            Outcome::Infeasible(_) => None,
        };
        assert_solves_to(&format!("seed {seed}"), &problem, expected);
    }
}
