//! The answer as a table for people.

use std::io::{self, BufWriter, Write};
use std::time::Duration;

use cahn_solver::problem::{Offer, Period, Problem, Side, Step};
use cahn_solver::solver::{Solution, Status};

use super::size::Size;
use crate::cli::table::{Table, amount, money};

pub(super) fn print(problem: &Problem, solution: &Solution, elapsed: Duration) -> io::Result<()> {
    let mut table = Table::new(&[">period", "buy", "sell", ">spill", ">stock", ">payoff"]);
    let steps = problem.periods.iter().zip(solution.plan.steps());
    for (index, (period, step)) in steps.enumerate() {
        table.row(row(index, period, step));
    }
    let size = Size::new(problem, solution.effort);

    let mut out = BufWriter::new(io::stdout().lock());
    writeln!(out, "{table}")?;
    writeln!(out, "{}", verdict(solution))?;
    writeln!(
        out,
        "solved by {} in {elapsed:.2?}: {size}",
        solution.algorithm
    )?;
    out.flush()
}

fn row(index: usize, period: &Period, step: Step<'_>) -> [String; 6] {
    let spill = if step.spill > 0.0 {
        amount(step.spill)
    } else {
        String::new()
    };
    [
        index.to_string(),
        trades(period, Side::Buy, step),
        trades(period, Side::Sell, step),
        spill,
        amount(step.stock),
        money(period.payoff(step.quantities, step.stock)),
    ]
}

fn trades(period: &Period, side: Side, step: Step<'_>) -> String {
    let trades: Vec<String> = period
        .trades(side, step.quantities)
        .map(|(offer, quantity)| trade(offer, quantity))
        .collect();
    trades.join(", ")
}

fn trade(offer: &Offer, quantity: f64) -> String {
    format!(
        "{} {} at {}",
        offer.vendor,
        amount(quantity),
        amount(offer.price)
    )
}

fn verdict(solution: &Solution) -> String {
    let payoff = money(solution.payoff);
    if solution.status == Status::Optimal {
        return format!("optimal: payoff {payoff}");
    }
    let bound = money(solution.bound);
    format!("feasible: payoff {payoff}, and no plan earns more than {bound}")
}
