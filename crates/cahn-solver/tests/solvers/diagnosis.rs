//! An infeasible problem names the first period that cannot be met, and what conflicts.

use cahn_solver::problem::{Cap, Condition, Constraint, Problem, Ratchet, Relation, Side};
use cahn_solver::solver::{Algorithm, Infeasibility, Outcome};

use crate::brute_force;
use crate::random::Random;
use crate::support::{BOTH, BUY, SELL, attempt, battery};

fn explain(problem: &Problem, algorithm: impl Into<Option<Algorithm>>) -> Infeasibility {
    match attempt(problem, algorithm) {
        Ok(Outcome::Infeasible(infeasibility)) => infeasibility,
        other => panic!("expected no plan, found {other:?}"),
    }
}

fn must(period: usize, offer: usize, relation: Relation) -> Constraint {
    Constraint::any_of([Condition::new(period, offer, relation)])
}

#[test]
fn a_bound_out_of_reach() {
    let mut problem = battery(10.0, 100.0, [1.0; 8]);
    problem.periods[3].stock.min = 50.0;
    insta::assert_snapshot!(explain(&problem, None), @"
    no plan gets through period 3; these cannot all be met:
      - period 3: the closing stock is at least 50
      - period 0: the opening stock is 0
      - periods 0 to 3: purchases add at most 40 to the stock, sales take at most 40
    ");
}

#[test]
fn constraints_that_contradict_each_other_deep_in_a_long_problem() {
    let mut problem = battery(10.0, 100.0, [1.0; 5_000]);
    problem.constraints.extend([
        must(4_000, BUY, Relation::AtLeast(2.0)),
        must(4_000, SELL, Relation::Equals(5.0)),
    ]);
    insta::assert_snapshot!(explain(&problem, None), @"
    no plan gets through period 4000; these cannot all be met:
      - constraint 4000: buy.spot = 0 in period 4000, or sell.spot = 0 in period 4000
      - constraint 5000: buy.spot ≥ 2 in period 4000
      - constraint 5001: sell.spot = 5 in period 4000
    ");
}

#[test]
fn a_cap_against_a_final_stock() {
    let mut problem = battery(10.0, 100.0, [1.0; 8]);
    problem.periods[2].stock.max = 5.0;
    problem.periods[7].stock.min = 30.0;
    problem.caps.push(Cap::new(3..8, Some(Side::Buy), 20.0));
    insta::assert_snapshot!(explain(&problem, None), @"
    no plan gets through period 7; these cannot all be met:
      - period 7: the closing stock is at least 30
      - cap 0: at most 20 is bought in periods 3 to 7
      - period 3: the opening stock is 0 to 5
      - periods 3 to 7: purchases add at most 50 to the stock, sales take at most 50
    ");
}

#[test]
fn a_minimum_size_against_a_ratchet() {
    let mut problem = battery(10.0, 100.0, [1.0]);
    let period = &mut problem.periods[0];
    period.offers[BUY].min = 8.0;
    period.stock.demand = 3.0;
    period.stock.max_rise = Some(Ratchet::constant(6.0));
    insta::assert_snapshot!(explain(&problem, None), @"
    no plan gets through period 0; these cannot all be met:
      - period 0: buy.spot is 0 or 8 to 10
      - period 0: ratchets let the stock rise by at most 6
      - constraint 0: buy.spot = 0 in period 0, or sell.spot = 0 in period 0
      - period 0: the opening stock is 0
      - period 0: purchases add at most 10 to the stock, sales take at most 10, demand takes 3
    ");
}

#[test]
fn the_period_named_is_the_first_that_no_plan_gets_through() {
    let mut explained = 0;
    for problem in (0..300).map(|seed| Random::new(seed).problem()) {
        let Some(first) = (0..problem.periods.len())
            .find(|&last| brute_force::optimum(&up_to(&problem, last)).is_none())
        else {
            continue;
        };
        for algorithm in BOTH {
            let infeasibility = explain(&problem, algorithm);
            assert_eq!(
                infeasibility.period,
                first,
                "{}",
                problem.to_json().unwrap()
            );
            assert!(!infeasibility.conflict.is_empty());
        }
        explained += 1;
    }
    assert!(explained > 20);
}

fn up_to(problem: &Problem, last: usize) -> Problem {
    let mut start = problem.clone();
    start.periods.truncate(last + 1);
    start.constraints.retain(|constraint| {
        constraint
            .any_of
            .iter()
            .all(|condition| condition.period <= last)
    });
    start
}
