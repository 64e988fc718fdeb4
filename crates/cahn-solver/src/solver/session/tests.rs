//! Whatever a session answers from its tables, a cold solve answers too.

use fastrand::Rng;

use super::Session;
use crate::problem::{
    Cap, Condition, Constraint, Curve, Offer, Period, Problem, Ratchet, Relation, Side, Stock,
};
use crate::solver::{Budget, Options, Outcome, Solution, SolveError, Status, solve};

const CAPACITY: f64 = 20.0;
const SEEDS: u64 = 300;

/// The position of each period's purchase, and of its sale.
const BUY: usize = 0;
const SELL: usize = 1;

/// `value` one time in four, and otherwise 0.
fn sometimes(random: &mut Rng, value: f64) -> f64 {
    if random.u8(..4) == 0 { value } else { 0.0 }
}

fn idle(period: usize, offer: usize) -> Condition {
    Condition::new(period, offer, Relation::Equals(0.0))
}

fn one_side_in(period: usize) -> Constraint {
    Constraint::any_of([idle(period, BUY), idle(period, SELL)])
}

fn random_stock(random: &mut Rng) -> Stock {
    let mut stock = Stock::between(sometimes(random, 2.0), CAPACITY);
    stock.loss = sometimes(random, 0.01);
    stock.holding_cost = sometimes(random, 0.3);
    stock.demand = sometimes(random, 0.4);
    stock.inflow = sometimes(random, 1.1);
    stock.max_spill = sometimes(random, 3.0);
    if sometimes(random, 1.0) > 0.0 {
        stock.max_rise = Some(Ratchet::Linear(Curve::new([(12.0, 5.0), (20.0, 1.5)])));
    }
    stock
}

/// A purchase and a sale on the same terms.
fn random_offers(random: &mut Rng) -> Vec<Offer> {
    let mut purchase = Offer::new(Side::Buy, "spot", 5.0, 0.0);
    purchase.min = sometimes(random, 2.0);
    purchase.fixed_cost = sometimes(random, 15.0);
    purchase.efficiency = 0.94 + sometimes(random, 0.06);
    let sale = Offer {
        side: Side::Sell,
        ..purchase.clone()
    };
    vec![purchase, sale]
}

/// A day of a store that never buys and sells at once, with a random few of the model's additions.
fn asset(random: &mut Rng) -> Problem {
    let usual = Period::new(random_stock(random), random_offers(random));
    let has_min_run = sometimes(random, 1.0) > 0.0;
    let start_cost = sometimes(random, 20.0);

    let prices = (0..24).map(|_| f64::from(random.i32(-2_000..9_000)) / 100.0);
    let periods = prices.map(|price| usual.at_prices(&[price; 2]));
    let mut problem = Problem::new(7.5, periods.collect());
    let constraints = &mut problem.constraints;
    constraints.extend((0..24).map(one_side_in));
    let sells = |period| Condition::new(period, SELL, Relation::AtLeast(2.0));
    for period in 1..23 {
        if has_min_run {
            let runs_on = [idle(period, SELL), sells(period - 1), sells(period + 1)];
            constraints.push(Constraint::any_of(runs_on));
        }
        if start_cost > 0.0 {
            let does_not_start = [idle(period, SELL), sells(period - 1)];
            constraints.push(Constraint::any_of(does_not_start).with_penalty(start_cost));
        }
    }
    problem
}

fn open(problem: &Problem) -> Option<Session> {
    Session::solve(problem.clone(), Budget::default()).unwrap()
}

fn cold(problem: &Problem, initial_stock: f64, price_shift: f64) -> Option<Solution> {
    let mut problem = Problem {
        initial_stock,
        ..problem.clone()
    };
    problem.periods[0]
        .offers
        .iter_mut()
        .for_each(|offer| offer.price += price_shift);
    match solve(&problem, &Options::default()).unwrap() {
        Outcome::Solved(solution) => {
            Some(solution).inspect(|solution| assert_eq!(solution.status, Status::Optimal))
        }
        Outcome::Infeasible(_) => None,
    }
}

/// Every fifth has a cap, and so no tables to answer from.
fn sessions() -> impl Iterator<Item = (u64, Problem, Session)> {
    (0..SEEDS / 2).filter_map(|seed| {
        let random = &mut Rng::with_seed(seed);
        let mut problem = asset(random);
        problem.initial_stock = [0.0, 3.3, 12.1, CAPACITY][random.usize(..4)];
        let is_linear = problem.constraints.len() == 24 && problem.periods[0].offers[0].min == 0.0;
        if seed % 5 == 0 && is_linear && problem.periods[0].offers[0].fixed_cost == 0.0 {
            problem.caps.push(Cap::new(0..24, Some(Side::Sell), 25.0));
        }
        open(&problem).map(|session| (seed, problem, session))
    })
}

#[test]
fn the_marginal_value_is_what_a_little_more_stock_earns() {
    for (seed, problem, mut session) in sessions() {
        let step = if problem.initial_stock < CAPACITY {
            1e-3
        } else {
            -1e-3
        };
        let payoff = |steps: f64| {
            cold(&problem, problem.initial_stock + steps * step, 0.0)
                .unwrap()
                .payoff
        };
        let found = session.marginal_value(CAPACITY).unwrap();
        let expected = (payoff(2.0) - payoff(1.0)) / step;
        assert!(
            (found - expected).abs() < 0.01,
            "seed {seed}: {found}, not {expected}"
        );
    }
}

#[test]
fn the_bid_curve_is_the_cold_decision_at_every_price() {
    let mut compared = 0;
    for (seed, problem, mut session) in sessions() {
        let bids = session.bids(|_| true).unwrap();
        assert!(
            bids.is_exact && bids.steps.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1),
            "seed {seed}: {bids:?}"
        );
        let beside_steps = bids
            .steps
            .iter()
            .flat_map(|&(shift, _)| [shift - 0.01, shift + 0.01]);
        for shift in beside_steps.chain([-500.017, -20.017, 0.017, 20.017, 500.017]) {
            let bid = bids
                .steps
                .iter()
                .rfind(|step| step.0 <= shift)
                .map_or(bids.lowest, |step| step.1);
            let plan = cold(&problem, problem.initial_stock, shift).unwrap().plan;
            let sold = plan.quantity(0, SELL) - plan.quantity(0, BUY);
            assert!(
                (bid - sold).abs() < 1e-6,
                "seed {seed}, shift {shift}: {sold}, but {bids:?}"
            );
            compared += 1;
        }
    }
    assert!(compared > 3 * SEEDS);
}

/// A period for each price, like the first of `pattern`, and with the constraints of that.
fn horizon(pattern: &Problem, prices: &[f64], end_value: f64, initial_stock: f64) -> Problem {
    let periods = prices
        .iter()
        .map(|&price| pattern.periods[0].at_prices(&[price; 2]));
    let mut problem = Problem::new(initial_stock, periods.collect());
    problem.constraints.clone_from(&pattern.constraints);
    problem.periods[prices.len() - 1].stock.holding_cost -= end_value;
    problem
}

/// Moves a session on to the initial stock, the prices and the last store of `next`.
fn solve_next(session: Session, next: &Problem) -> Result<Option<Session>, SolveError> {
    let price = |period: usize, offer: usize| next.periods[period].offers[offer].price;
    let last = next.periods[next.periods.len() - 1].stock.clone();
    session.solve_next(next.initial_stock, price, last, Budget::default())
}

#[test]
fn a_rolled_session_is_the_cold_one_to_the_last_digit() {
    let mut cheaper = 0;
    for seed in 0..SEEDS / 2 {
        let random = &mut Rng::with_seed(seed);
        let pattern = asset(random);
        // Few distinct prices make for many ties.
        let mut prices: Vec<f64> = (0..64)
            .map(|_| 7.3 * f64::from(random.i32(-2..9)))
            .collect();
        let Some(mut session) = open(&horizon(&pattern, &prices[..24], 0.0, 7.5)) else {
            continue;
        };
        for start in 1..40 {
            let mut stock = session.solution().plan.get(0).unwrap().stock;
            // Now and then a forecast is revised, or a reading moves the stock.
            match random.u8(..12) {
                0 => prices[start + random.usize(..24)] += 1.0,
                1 => stock = 2.0 + 18.0 * random.f64(),
                _ => {}
            }
            let end_value = f64::from(random.i32(20..23));
            let problem = horizon(&pattern, &prices[start..start + 24], end_value, stock);
            let mut cold = open(&problem).unwrap();
            let rolled = solve_next(session, &problem);
            session = rolled.unwrap().unwrap();

            let place = format!("seed {seed}, period {start}");
            assert_eq!(session.solution().plan, cold.solution().plan, "{place}");
            assert_eq!(session.solution().bound, cold.solution().bound, "{place}");
            cheaper += usize::from(session.cost() < cold.cost() * 3 / 4);
            assert_eq!(session.bids(|_| true), cold.bids(|_| true), "{place}");
            let marginal_value = session.marginal_value(CAPACITY);
            assert_eq!(marginal_value, cold.marginal_value(CAPACITY), "{place}");
        }
    }
    assert!(cheaper > 200, "only {cheaper} solves reused much");
}

#[test]
fn a_session_does_not_roll_into_another_store_or_a_faulty_problem() {
    let offers = [Side::Buy, Side::Sell].map(|side| Offer::new(side, "spot", 5.0, 0.0));
    let period = Period::new(Stock::between(0.0, CAPACITY), offers.into());
    let mut pattern = Problem::new(0.0, vec![period]);
    pattern.constraints.extend((0..24).map(one_side_in));
    let prices: Vec<f64> = (0..26).map(|hour| f64::from(hour * 7 % 12)).collect();
    let problem_at = |start: usize| horizon(&pattern, &prices[start..start + 24], 0.0, 10.0);

    let changes: [fn(&mut Problem); 6] = [
        |problem| problem.periods[23].stock.min = 15.0,
        |problem| problem.periods[23].stock.holding_cost = f64::NAN,
        |problem| problem.periods[0].offers[1].price = 1e20,
        |problem| problem.periods[23].offers[0].price = f64::NAN,
        |problem| problem.initial_stock = -1.0,
        |problem| problem.initial_stock = 24.0,
    ];
    for (number, change) in changes.into_iter().enumerate() {
        let second = solve_next(open(&problem_at(0)).unwrap(), &problem_at(1));
        let mut problem = problem_at(2);
        change(&mut problem);
        let plan = |session: Option<Session>| session.map(|it| it.solution().plan.clone());
        let cold = Session::solve(problem.clone(), Budget::default()).map(plan);
        let rolled = solve_next(second.unwrap().unwrap(), &problem);
        assert_eq!(rolled.map(plan), cold, "change {number}");
    }
}

/// Each plan buys 4 in two of three hours, and the relaxation has more plans. So no corridor is deep enough
/// to tell that a little more stock has none.
#[test]
fn a_session_answers_on_after_a_question_that_has_no_plan() {
    let hours = [30.0, 10.0, 20.0].map(|price| {
        let mut offer = Offer::new(Side::Buy, "spot", 4.0, price);
        offer.min = 4.0;
        Period::new(Stock::between(0.0, CAPACITY), vec![offer])
    });
    let mut problem = Problem::new(1.0, hours.into());
    problem.periods[2].stock = Stock::between(9.0, 9.0);
    let mut session = open(&problem).unwrap();
    assert_eq!(session.solution().payoff, -120.0);

    assert_eq!(session.marginal_value(CAPACITY), None);
    // The first hour's purchase takes the place of the third's once it is as cheap.
    let bids = session.bids(|_| true).unwrap();
    assert_eq!(
        (bids.lowest, bids.steps.len(), bids.is_exact),
        (-4.0, 1, true)
    );
    assert_eq!((bids.steps[0].0.round(), bids.steps[0].1), (-10.0, 0.0));
}
