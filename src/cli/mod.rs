//! The `cahn` program: arguments, configuration loading and printing. Not a library interface.

mod backtest;
mod check;
mod common;
mod config;
mod creator;
mod explain;
mod fit;
mod progress;
mod service;
mod show_prices;
mod solve;
mod study;
mod table;
mod templates;
mod value;

use std::process::ExitCode;

use cahn_offline::{Failure, books, note, print_json, read_input};
use clap::{Parser, Subcommand};

/// Exact trading decisions for batteries, gas storage and pumped hydro
#[derive(Parser)]
#[command(name = "cahn", version, long_version = long_version(), after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXIT_CODES: &str =
    "Exit codes: 0 done, 1 runtime failure, 2 bad input, 3 infeasible, 4 past a stated limit.";

/// What `--version` prints. `-V` prints the first line alone.
fn long_version() -> &'static str {
    let version = env!("CARGO_PKG_VERSION");
    format!("{version}\ntime zone rules {}", cahn_time::zone_database()).leak()
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Service(service::Command),
    /// Validate a configuration, without a broker, and show what drives the cost of its solves
    Check(check::Args),
    /// Roll the engine over historical prices, and compare it with hindsight
    Backtest(Box<backtest::Args>),
    /// Backtest every combination of some settings, such as capacity and power
    Study(Box<study::Args>),
    /// Learn from history how a market's prices move around their forecast
    Fit(Box<fit::Args>),
    /// Say why a decision was taken, and write the problem that reproduces it
    Explain(explain::Args),
    /// Value a lease or a swing contract against a forward curve, with monthly hedges
    Value(Box<value::Args>),
    /// Solve one problem file
    Solve(solve::Args),
    /// Read a price file, and print it as CSV: start,end,price
    Prices(show_prices::Args),
    /// Make up an order history around an index price, and print it as CSV for `backtest --books`
    Books(books::Args),
    #[command(flatten)]
    Templates(templates::Command),
}

/// Runs the command line.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Service(command) => service::run(command),
        Command::Check(args) => check::run(&args),
        Command::Backtest(args) => backtest::run(&args),
        Command::Fit(args) => fit::run(&args),
        Command::Study(args) => study::run(&args),
        Command::Explain(args) => explain::run(&args),
        Command::Templates(command) => templates::run(command),
        Command::Value(args) => value::run(&args),
        Command::Solve(args) => solve::run(&args),
        Command::Prices(args) => show_prices::run(&args),
        Command::Books(args) => books::run(&args),
    };
    result.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
