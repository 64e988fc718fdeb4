//! Times the choice of a day's reserves. `scripts/compare_reserves.py` gives it the days, as JSON
//! on standard input, and sets the times beside HiGHS's.

use std::error::Error;
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use cahn_solver::problem::{Condition, Constraint, Offer, Period, Problem, Relation, Side, Stock};
use cahn_solver::solver::Options;
use cahn_solver::solver::reserves::{Block, Capability, Claim, Reserves};
use serde::Deserialize;
use serde_json::json;

const RATE: f64 = 10.0;
const CAPACITY: f64 = 20.0;
const EFFICIENCY: f64 = 0.94;
const HOURS_IN_BLOCK: usize = 4;
const RUNS: usize = 5;
/// What an engine gives one solve, by default.
const BUDGET: Duration = Duration::from_millis(2500);

/// FCR, aFRR up and aFRR down.
const PRODUCTS: [Product; 3] = [
    Product {
        up: 1.0,
        down: 1.0,
        sustain: 0.25,
        max_steps: 8,
    },
    Product {
        up: 1.0,
        down: 0.0,
        sustain: 1.0,
        max_steps: 10,
    },
    Product {
        up: 0.0,
        down: 1.0,
        sustain: 1.0,
        max_steps: 10,
    },
];

struct Product {
    up: f64,
    down: f64,
    sustain: f64,
    max_steps: u32,
}

#[derive(Deserialize)]
struct Day {
    /// By hour.
    energy: Vec<f64>,
    /// By block and product.
    reserves: Vec<[f64; 3]>,
}

fn problem(day: &Day) -> Problem {
    let mut problem = Problem::new(CAPACITY / 2.0, Vec::new());
    for (hour, &price) in day.energy.iter().enumerate() {
        let mut offers = [Side::Sell, Side::Buy].map(|side| Offer::new(side, "spot", RATE, price));
        for offer in &mut offers {
            offer.efficiency = EFFICIENCY;
        }
        problem
            .periods
            .push(Period::new(Stock::between(0.0, CAPACITY), offers.into()));
        let idle = [0, 1].map(|offer| Condition::new(hour, offer, Relation::Equals(0.0)));
        problem.constraints.push(Constraint::any_of(idle));
    }
    problem
}

fn reserves(day: &Day) -> Reserves {
    let mut blocks = Vec::new();
    for (number, prices) in day.reserves.iter().enumerate() {
        let hours = number * HOURS_IN_BLOCK..(number + 1) * HOURS_IN_BLOCK;
        for (product, price) in PRODUCTS.iter().zip(prices) {
            let mut claim = Claim::default();
            claim.fall_rate = product.up / EFFICIENCY;
            claim.rise_rate = product.down * EFFICIENCY;
            claim.stock = claim.fall_rate * product.sustain;
            claim.headroom = claim.rise_rate * product.sustain;
            let pay = price * HOURS_IN_BLOCK as f64;
            blocks.push(Block::new(hours.clone(), product.max_steps, pay, claim));
        }
    }
    let hour = Capability::new(1.0, RATE / EFFICIENCY, RATE * EFFICIENCY, 0.0..=CAPACITY);
    Reserves::new(vec![hour; day.energy.len()], blocks)
}

#[expect(clippy::disallowed_methods, reason = "a benchmark reads the clock")]
fn main() -> Result<(), Box<dyn Error>> {
    if io::stdin().is_terminal() {
        println!("run this through scripts/compare_reserves.py");
        return Ok(());
    }
    let days: Vec<Day> = serde_json::from_reader(io::stdin())?;
    let mut options = Options::default();
    options.budget.time = BUDGET;
    for day in &days {
        let problem = problem(day);
        let reserves = reserves(day);
        let mut times = Vec::new();
        let mut choice = None;
        for _ in 0..RUNS {
            let start = Instant::now();
            choice = reserves.choose(&problem, &options)?;
            times.push(start.elapsed());
        }
        times.sort();
        let choice = choice.ok_or("the day has no plan")?;
        let seconds = times[RUNS / 2].as_secs_f64();
        println!(
            "{}",
            json!({"payoff": choice.payoff, "bound": choice.bound, "seconds": seconds})
        );
    }
    Ok(())
}
