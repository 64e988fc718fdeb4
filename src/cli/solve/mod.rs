//! `cahn solve`: one problem file in, a plan out.

mod table;

use std::path::PathBuf;

use cahn_offline::solve::{SolveArgs, answer};
use cahn_solver::problem::{MAX_FILE_BYTES, Problem};
use cahn_solver::solver::Outcome;

use super::{Failure, print_json, read_input};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The problem file, or - for standard input
    file: PathBuf,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solve: SolveArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let problem = Problem::from_json(read_input(&args.file, MAX_FILE_BYTES)?)?;
    let solved = args.solve.run(&problem)?;
    if args.json {
        print_json(&answer(&problem, &solved))?;
    }
    match solved.result {
        Outcome::Solved(_) if args.json => Ok(()),
        Outcome::Solved(solution) => Ok(table::print(&problem, &solution, solved.median)?),
        Outcome::Infeasible(why) => Err(Failure::Infeasible(why.to_string())),
    }
}
