//! `cahn solve`: one problem file in, a plan out.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use cahn_solver::problem::{MAX_FILE_BYTES, Period, Problem, Side, Step};
use cahn_solver::solver::{self, Algorithm, Budget, Effort, Options, Outcome, Solution, Status};
use clap::ValueEnum;
use serde::Serialize;
use serde_json::json;

use super::table::{Table, amount, money};
use super::{Failure, print_json, read_input};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The problem file, or - for standard input
    file: PathBuf,
    /// The solver. `auto` picks the fastest that is exact for the problem
    #[arg(long, value_enum, default_value_t = Solver::Auto, ignore_case = true)]
    solver: Solver,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// The time allowed. Past it, the plan is `feasible` and comes with a bound
    #[arg(long, default_value = "60s", value_parser = humantime::parse_duration, value_name = "DURATION")]
    time_limit: Duration,
    /// The memory allowed for the solver's tables, in MiB
    #[arg(long, default_value_t = 768, value_parser = clap::value_parser!(u32).range(1..), value_name = "MIB")]
    memory_limit: u32,
}

#[derive(Clone, Copy, ValueEnum)]
enum Solver {
    Auto,
    Envelope,
    Network,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let problem = Problem::from_json(read_input(&args.file, MAX_FILE_BYTES)?)?;
    let algorithm = match args.solver {
        Solver::Auto => None,
        Solver::Envelope => Some(Algorithm::Envelope),
        Solver::Network => Some(Algorithm::Network),
    };
    let mut options = Options::default();
    options.algorithm = algorithm;
    options.budget = Budget::new(args.time_limit, (args.memory_limit as usize) << 20);
    #[expect(
        clippy::disallowed_methods,
        reason = "the command reports how long the solve took"
    )]
    let started = Instant::now();
    let outcome = solver::solve(&problem, &options)?;
    let elapsed = started.elapsed();

    match outcome {
        Outcome::Solved(solution) if args.json => {
            print_json(&Answer::new(&problem, &solution, elapsed))
        }
        Outcome::Solved(solution) => Ok(print_table(&problem, &solution, elapsed)?),
        Outcome::Infeasible(why) => {
            if args.json {
                print_json(&json!({
                    "status": "infeasible", "payoff": null, "bound": null, "solver": why.algorithm,
                    "solve_seconds": elapsed.as_secs_f64(), "periods": [], "period": why.period, "conflict": why.conflict,
                }))?;
            }
            Err(Failure::Infeasible(why.to_string()))
        }
    }
}

#[derive(Serialize)]
struct Answer<'a> {
    status: Status,
    payoff: f64,
    bound: f64,
    solver: Algorithm,
    solve_seconds: f64,
    size: Size,
    periods: Vec<PeriodAnswer<'a>>,
}

#[derive(Serialize)]
struct PeriodAnswer<'a> {
    buy: BTreeMap<&'a str, f64>,
    sell: BTreeMap<&'a str, f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    spill: Option<f64>,
    stock: f64,
}

/// What drives the cost of a solve.
#[derive(Serialize)]
pub(super) struct Size {
    periods: usize,
    vendors: usize,
    thickness: usize,
    #[serde(flatten)]
    effort: Effort,
}

impl Size {
    pub(super) fn new(problem: &Problem, effort: Effort) -> Self {
        Self {
            periods: problem.periods.len(),
            vendors: problem.most_vendors(),
            thickness: problem.thickness(),
            effort,
        }
    }
}

impl std::fmt::Display for Size {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            periods,
            vendors,
            thickness,
            effort:
                Effort {
                    pending_states,
                    pieces,
                    levels,
                    ..
                },
        } = self;
        let (unit, count) = if *levels > 0 {
            ("stock levels", levels)
        } else {
            ("pieces", pieces)
        };
        write!(
            formatter,
            "periods {periods}, vendors {vendors}, thickness {thickness}, pending states {pending_states}, {unit} {count}"
        )
    }
}

impl<'a> Answer<'a> {
    fn new(problem: &'a Problem, solution: &Solution, elapsed: Duration) -> Self {
        let period = |(period, step): (&'a Period, Step<'_>)| {
            let traded = |side| {
                period
                    .trades(side, step.quantities)
                    .map(|(offer, q)| (&*offer.vendor, q))
                    .collect()
            };
            let spill = Some(step.spill).filter(|&spill| spill > 0.0);
            PeriodAnswer {
                buy: traded(Side::Buy),
                sell: traded(Side::Sell),
                spill,
                stock: step.stock,
            }
        };
        Self {
            status: solution.status,
            payoff: solution.payoff,
            bound: solution.bound,
            solver: solution.algorithm,
            solve_seconds: elapsed.as_secs_f64(),
            size: Size::new(problem, solution.effort),
            periods: problem
                .periods
                .iter()
                .zip(solution.plan.steps())
                .map(period)
                .collect(),
        }
    }
}

fn print_table(problem: &Problem, solution: &Solution, elapsed: Duration) -> io::Result<()> {
    let mut table = Table::new(&[">period", "buy", "sell", ">spill", ">stock", ">payoff"]);
    for (index, (period, step)) in problem
        .periods
        .iter()
        .zip(solution.plan.steps())
        .enumerate()
    {
        let traded = |side| {
            let trades = period.trades(side, step.quantities);
            let trades = trades.map(|(offer, q)| {
                format!("{} {} at {}", offer.vendor, amount(q), amount(offer.price))
            });
            trades.collect::<Vec<_>>().join(", ")
        };
        let spill = if step.spill > 0.0 {
            amount(step.spill)
        } else {
            String::new()
        };
        let payoff = money(period.payoff(step.quantities, step.stock));
        table.row([
            index.to_string(),
            traded(Side::Buy),
            traded(Side::Sell),
            spill,
            amount(step.stock),
            payoff,
        ]);
    }
    let mut out = BufWriter::new(io::stdout().lock());
    writeln!(out, "{table}")?;
    let payoff = money(solution.payoff);
    match solution.status {
        Status::Optimal => writeln!(out, "optimal: payoff {payoff}")?,
        _ => writeln!(
            out,
            "feasible: payoff {payoff}, and no plan earns more than {}",
            money(solution.bound)
        )?,
    }
    writeln!(
        out,
        "solved by {} in {elapsed:.2?}: {}",
        solution.algorithm,
        Size::new(problem, solution.effort)
    )?;
    out.flush()
}
