//! Plans a day for a battery with a cycle limit, and prints the plan.
//!
//! Run it with `cargo run --example solve --no-default-features`.

use cahn::problem::{Cap, Condition, Constraint, Offer, Period, Problem, Relation, Side, Stock};
use cahn::solver::{Options, Outcome, Solution, SolveError, solve};

const CAPACITY_MWH: f64 = 20.0;
const POWER_MW: f64 = 10.0;
const EFFICIENCY: f64 = 0.94;
const MOST_SOLD_MWH: f64 = 25.0;

/// Made-up hourly prices, with a morning peak, a solar dip and an evening peak.
const PRICES: [f64; 24] = [
    62.0, 55.0, 51.0, 49.0, 53.0, 68.0, 96.0, 121.0, 104.0, 71.0, 38.0, 9.0, -4.0, -12.0, 6.0,
    34.0, 77.0, 118.0, 164.0, 149.0, 112.0, 93.0, 81.0, 70.0,
];

/// Plans and conditions refer to an offer by its position in its period.
const BUY: usize = 0;
const SELL: usize = 1;

fn main() -> Result<(), SolveError> {
    let mut problem = Problem::new(0.0, PRICES.map(hour).into());
    let day = 0..PRICES.len();
    problem.constraints = day.clone().map(one_side_at_a_time).collect();
    problem.caps = vec![Cap::new(day, Some(Side::Sell), MOST_SOLD_MWH)];

    // Having no plan is an answer. An error means a malformed problem, or a spent budget.
    match solve(&problem, &Options::default())? {
        Outcome::Solved(solution) => print(&solution),
        Outcome::Infeasible(why) => println!("{why}"),
    }
    Ok(())
}

fn hour(price: f64) -> Period {
    let mut offers = vec![
        Offer::new(Side::Buy, "spot", POWER_MW, price),
        Offer::new(Side::Sell, "spot", POWER_MW, price),
    ];
    for offer in &mut offers {
        offer.efficiency = EFFICIENCY;
    }
    Period::new(Stock::between(0.0, CAPACITY_MWH), offers)
}

/// Without this, a negative price would pay the battery to buy and sell at once.
fn one_side_at_a_time(hour: usize) -> Constraint {
    Constraint::any_of([
        Condition::new(hour, BUY, Relation::Equals(0.0)),
        Condition::new(hour, SELL, Relation::Equals(0.0)),
    ])
}

fn print(solution: &Solution) {
    println!("hour   price     buy    sell   stock");
    for (hour, step) in solution.plan.steps().enumerate() {
        println!(
            "{hour:4} {:7.2} {:7.2} {:7.2} {:7.2}",
            PRICES[hour], step.quantities[BUY], step.quantities[SELL], step.stock
        );
    }
    println!("{:?}: it earns {:.2}", solution.status, solution.payoff);
}
