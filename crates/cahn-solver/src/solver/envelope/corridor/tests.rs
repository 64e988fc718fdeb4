//! The corridor against the whole functions, which other tests hold to brute force.

use fastrand::Rng;

use super::super::{Openings, solve_whole};
use super::*;
use crate::problem::{Condition, Constraint, Curve, Offer, Relation, Side, Stock};
use crate::solver::Budget;

const CASES: u64 = 400;

/// One of `values`, at random.
fn one_of<const N: usize>(rng: &mut Rng, values: [f64; N]) -> f64 {
    values[rng.usize(..N)]
}

fn random_offer(rng: &mut Rng, side: Side, number: usize) -> Offer {
    let max = one_of(rng, [4.0, 7.5, 10.0, 23.0]);
    Offer {
        min: max * one_of(rng, [0.0, 0.2, 0.5, 0.5, 1.0]),
        fixed_cost: one_of(rng, [0.0, 3.0, 20.0, 60.0]),
        efficiency: one_of(rng, [1.0, 0.94, 0.8]),
        ..Offer::new(side, format!("vendor{number}"), max, 4.0 * rng.f64())
    }
}

fn random_stock(rng: &mut Rng) -> Stock {
    let inflow = one_of(rng, [0.0, 0.0, 0.0, 1.5]);
    Stock {
        holding_cost: one_of(rng, [0.0, 0.0, 0.05, -0.02]),
        loss: one_of(rng, [0.0, 0.0, 0.0, 0.01]),
        inflow,
        demand: one_of(rng, [0.0, 0.0, 0.0, 0.7]),
        max_spill: inflow * one_of(rng, [0.0, 1.0, 3.0]),
        ..Stock::between(one_of(rng, [0.0, 5.0]), one_of(rng, [30.0, 56.5, 120.0]))
    }
}

/// Forbids or charges for some pair of trades, in one period or a few apart, all through the horizon.
fn add_rule(rng: &mut Rng, problem: &mut Problem) {
    let offers = problem.periods[0].offers.len();
    let (first, second) = (rng.usize(..offers), rng.usize(..offers));
    let apart = rng.usize(usize::from(first == second)..3);
    let relation = [Relation::Equals(0.0), Relation::AtLeast(2.0)][rng.usize(..4) / 3];
    let penalty = rng.bool().then_some(25.0);
    for period in 0..problem.periods.len() - apart {
        let any_of = vec![
            Condition::new(period, first, relation),
            Condition::new(period + apart, second, Relation::Equals(0.0)),
        ];
        problem.constraints.push(Constraint { any_of, penalty });
    }
}

/// A store that trades in awkward sizes, at prices that swing and at times fall below 0.
fn random_problem(rng: &mut Rng) -> Problem {
    let mut offers = Vec::new();
    for side in [Side::Buy, Side::Sell] {
        for number in 0..rng.usize(1..3) {
            offers.push(random_offer(rng, side, number));
        }
    }
    let usual = Period::new(random_stock(rng), offers);
    let mut periods = vec![usual; rng.usize(3..40)];
    for (index, period) in periods.iter_mut().enumerate() {
        let price = 40.0 + 35.0 * (index as f64 / 3.0).sin() + 30.0 * (rng.f64() - 0.5);
        for offer in &mut period.offers {
            offer.price += price + rng.f64();
        }
        match rng.usize(..40) {
            0 => period.offers[0] = Offer::new(Side::Buy, "out", 0.0, price),
            1 => period.stock.min = 20.0,
            2 => period.stock.max = 20.0,
            // With a loss, an exact target would be subset sum.
            3 if period.stock.loss == 0.0 => period.stock = Stock::between(17.0, 17.0),
            _ => {}
        }
    }
    if let Some(last) = periods.last_mut()
        && rng.bool()
    {
        last.stock.value = Some(Curve::new(vec![(0.0, 0.0), (15.0, 900.0), (120.0, 4000.0)]));
    }
    let mut problem = Problem::new(one_of(rng, [5.0, 13.7, 30.0]), periods);
    for _ in 0..rng.usize(..3) {
        add_rule(rng, &mut problem);
    }
    problem
}

fn meter() -> Meter {
    Meter::start(Budget::default())
}

fn layout(problem: &Problem) -> Layout {
    Layout::new(problem, problem.scale(), Openings::Any, &mut meter()).expect("a small problem")
}

/// The optimum by the whole functions. `None` if there is no plan.
fn optimum(problem: &Problem) -> Option<f64> {
    let solved = solve_whole(problem, layout(problem), &mut meter()).expect("a small problem");
    solved.map(|(candidate, _)| problem.check(&candidate.plan).expect("a checked plan"))
}

#[track_caller]
fn assert_same_payoff(found: f64, optimum: Option<f64>, seed: u64) {
    let optimum = optimum.unwrap_or_else(|| panic!("seed {seed}: {found}, but there is no plan"));
    let is_close = (found - optimum).abs() <= 1e-8 * optimum.abs() + 1e-5;
    assert!(is_close, "seed {seed}: {found}, not {optimum}");
}

#[test]
fn a_corridor_proves_the_optimum_of_most_problems() {
    let (mut suited, mut proven) = (0, 0);
    for seed in 0..CASES {
        let problem = random_problem(&mut Rng::with_seed(seed));
        let layout = layout(&problem);
        let optimum = optimum(&problem);
        suited += usize::from(optimum.is_some() && suits(&problem, &layout));
        if let Some((candidate, _)) = Corridor::solve(&problem, &layout, &mut meter()) {
            let payoff = problem.check(&candidate.plan).expect("a checked plan");
            assert_same_payoff(payoff, optimum, seed);
            assert_same_payoff(candidate.bound, optimum, seed);
            proven += 1;
        }
    }
    assert!(100 * proven >= 80 * suited, "{proven} of {suited}");
    assert!(2 * suited > CASES as usize, "{suited}");
}

/// Wrong shadow prices and a shallow corridor make walks step on floors all the time.
#[test]
fn bad_guesses_never_prove_a_worse_plan() {
    let (mut proven, mut sunk) = (0, 0);
    for seed in 0..CASES {
        let rng = &mut Rng::with_seed(seed);
        let problem = random_problem(rng);
        let layout = layout(&problem);
        let mut carried = 0.0;
        let guess = |period: &Period| {
            let starts_stretch = rng.usize(..4) == 0;
            let opening = if starts_stretch {
                100.0 * rng.f64() - 10.0
            } else {
                carried
            };
            let per_unit = opening / (1.0 - period.stock.loss);
            carried = per_unit + period.stock.holding_cost;
            ShadowPrice {
                per_unit,
                starts_stretch,
            }
        };
        let shadow_prices = problem.periods.iter().map(guess).collect();
        if let Some((candidate, corridor)) =
            Corridor::search(&problem, &layout, shadow_prices, 1.0, &mut meter())
        {
            assert_same_payoff(candidate.bound, optimum(&problem), seed);
            proven += 1;
            sunk += u64::from(corridor.tables.excess() > 0.0);
        }
    }
    assert!(2 * proven > CASES, "{proven}");
    assert!(sunk > 0, "no stretch was kept after a later one had sunk");
}

#[test]
fn a_corridor_answers_for_other_stocks_and_prices_as_a_new_solve_does() {
    let mut answered = 0;
    for seed in 0..CASES / 2 {
        let rng = &mut Rng::with_seed(seed);
        let problem = random_problem(rng);
        let layout = layout(&problem);
        let Some((_, mut corridor)) = Corridor::solve(&problem, &layout, &mut meter()) else {
            continue;
        };
        for _ in 0..5 {
            let mut other = problem.clone();
            other.initial_stock = one_of(rng, [problem.initial_stock, 6.0, 21.3]);
            let shift = one_of(rng, [-1e4, -20.0, 0.0, 5.0, 1e4]);
            for offer in &mut other.periods[0].offers {
                offer.price += shift;
            }
            let (start, made) = (Start::of(&other), &mut Move::default());
            let Some(payoff) = corridor.respond(&problem, &layout, start, made, &mut meter())
            else {
                break;
            };
            assert_same_payoff(payoff, optimum(&other), seed);
            answered += 1;
        }
    }
    assert!(answered > CASES, "{answered}");
}

/// Four days of a battery with a least size and a fixed cost.
fn battery(stock: &Stock) -> Problem {
    let rng = &mut Rng::with_seed(1);
    let quarter_hours = (0..384).map(|index| {
        let price = 80.0 + 40.0 * (f64::from(index) / 8.0).sin() + 10.0 * rng.f64();
        let offers = [Side::Buy, Side::Sell].map(|side| Offer {
            min: 10.0,
            fixed_cost: 60.0,
            efficiency: 0.94,
            ..Offer::new(side, "spot", 25.0, price)
        });
        Period::new(stock.clone(), offers.into())
    });
    Problem::new(73.4, quarter_hours.collect())
}

#[test]
fn a_corridor_takes_a_fraction_of_the_work_of_whole_functions() {
    let leaking = Stock {
        loss: 1e-4,
        ..Stock::between(0.0, 200.0)
    };
    for stock in [Stock::between(10.0, 200.0), leaking] {
        let problem = battery(&stock);
        let (mut narrow, mut whole) = (meter(), meter());
        assert!(Corridor::solve(&problem, &layout(&problem), &mut narrow).is_some());
        assert!(solve_whole(&problem, layout(&problem), &mut whole).is_ok());
        let (narrow, whole) = (narrow.spent(), whole.spent());
        assert!(2 * narrow < whole, "{narrow} and {whole}");
    }
}

/// Only the relaxation can move the stock by less than the least size.
#[test]
fn a_corridor_gives_up_soon_where_there_is_no_plan() {
    let mut problem = battery(&Stock::between(10.0, 200.0));
    problem.periods[300].stock = Stock::between(100.0, 100.0);
    problem.periods[301].stock = Stock::between(100.1, 100.1);
    problem.periods[301].offers.truncate(1);
    let (layout, mut meter) = (layout(&problem), meter());
    assert!(Corridor::solve(&problem, &layout, &mut meter).is_none());
    assert!(meter.spent() < 2 * most_work(&problem, &layout));
    assert_eq!(optimum(&problem), None);
}
