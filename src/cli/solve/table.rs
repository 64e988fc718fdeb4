//! The answer as a table for people.

use std::io::{self, BufWriter, Write};
use std::time::Duration;

use cahn_offline::solve::Size;
use cahn_solver::problem::{Offer, Period, Problem, Side, Step};
use cahn_solver::solver::{Evidence, Solution, Status};

use crate::cli::table::{Table, amount, money};

pub(super) fn print(problem: &Problem, solution: &Solution, elapsed: Duration) -> io::Result<()> {
    let headings = [
        ">period", ">state", "buy", "sell", ">spill", ">stock", ">payoff",
    ];
    let mut table = Table::new(&headings);
    let steps = problem.periods.iter().zip(solution.plan.steps());
    for (index, (period, step)) in steps.enumerate() {
        let state = solution.policy.as_ref().map(|policy| policy.states[index]);
        table.row(row(index, state, period, step));
    }
    let size = Size::new(problem, solution.effort);

    let mut out = BufWriter::new(io::stdout().lock());
    if let Some(policy) = &solution.policy {
        let mut first = Table::new(&headings);
        for (state, action) in policy.first_moves.iter().enumerate() {
            first.row(row(0, Some(state), &problem.periods[0], action.step()));
        }
        writeln!(out, "The first move in each state:\n{first}")?;
        writeln!(
            out,
            "The policy when each state is the likeliest after the one before:"
        )?;
    }
    writeln!(out, "{table}")?;
    writeln!(out, "{}", verdict(solution))?;
    writeln!(
        out,
        "solved by {} in {elapsed:.2?}: {size}",
        solution.algorithm
    )?;
    out.flush()
}

fn row(index: usize, state: Option<usize>, period: &Period, step: Step<'_>) -> [String; 7] {
    let period = &period.at_prices(&period.prices(state.unwrap_or(0)));
    let spill = if step.spill > 0.0 {
        amount(step.spill)
    } else {
        String::new()
    };
    [
        index.to_string(),
        state.map(|state| state.to_string()).unwrap_or_default(),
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
    let (measure, rival) = match solution.policy.as_ref().map(|policy| policy.evidence) {
        None => ("payoff", "plan"),
        Some(Evidence::Guaranteed) if solution.status != Status::Optimal => {
            ("expected payoff at least", "policy")
        }
        Some(Evidence::Sampled) => ("expected payoff, by a sample, at least", "policy"),
        Some(_) => ("expected payoff", "policy"),
    };
    let payoff = money(solution.payoff);
    if solution.status == Status::Optimal {
        return format!("optimal: {measure} {payoff}");
    }
    let bound = money(solution.bound);
    format!("feasible: {measure} {payoff}, and no {rival} earns more than {bound}")
}
