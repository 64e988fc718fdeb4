//! Solving one problem: its limits, its timing, and its answer as JSON.

mod json;
mod size;

use std::time::{Duration, Instant};

use cahn_solver::problem::Problem;
use cahn_solver::solver::{self, Algorithm, Budget, Options, Outcome, SolveError};
use clap::{ValueEnum, value_parser};
pub use json::answer;
pub use size::Size;

use crate::Failure;

/// The most solves that `--repeat` takes. The time of each is kept, for the median.
const MAX_REPEATS: i64 = 1_000_000;

/// How to solve a problem.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct SolveArgs {
    /// The solver. `auto` picks the fastest that is exact for the problem
    #[arg(long, value_enum, default_value_t = Solver::Auto, ignore_case = true)]
    solver: Solver,
    /// The time allowed. Past it, the plan is `feasible` and comes with a bound
    #[arg(long, default_value = "60s", value_name = "DURATION")]
    #[arg(value_parser = humantime::parse_duration)]
    time_limit: Duration,
    /// The memory allowed for the solver's tables, in MiB
    #[arg(long, default_value_t = 768, value_name = "MIB")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    memory_limit: u32,
    /// Solve from scratch this many times, each within the limits, and report the median time
    #[arg(long, default_value_t = 1, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(1..=MAX_REPEATS))]
    repeat: u32,
}

#[derive(Clone, Copy, ValueEnum)]
enum Solver {
    Auto,
    Envelope,
    Network,
}

impl SolveArgs {
    /// Solves the problem, as many times as was asked for.
    pub fn run(&self, problem: &Problem) -> Result<Timed<Outcome>, Failure> {
        let options = self.options();
        Ok(timed(self.repeat, || solver::solve(problem, &options))?)
    }

    fn options(&self) -> Options {
        let mut options = Options::default();
        options.algorithm = match self.solver {
            Solver::Auto => None,
            Solver::Envelope => Some(Algorithm::Envelope),
            Solver::Network => Some(Algorithm::Network),
        };
        options.budget = Budget::new(self.time_limit, (self.memory_limit as usize) << 20);
        options
    }
}

/// The result of the last of several runs, and the median time of them all.
pub struct Timed<T> {
    /// Of the last run.
    pub result: T,
    /// Of all the runs.
    pub median: Duration,
}

/// Runs `solve` at least once and `repeat` times in all. No run sees anything of an earlier one.
fn timed<T>(
    repeat: u32,
    mut solve: impl FnMut() -> Result<T, SolveError>,
) -> Result<Timed<T>, SolveError> {
    let mut times = Vec::new();
    loop {
        #[expect(
            clippy::disallowed_methods,
            reason = "the command reports how long the solve took"
        )]
        let started = Instant::now();
        let result = solve()?;
        times.push(started.elapsed());
        if times.len() >= repeat as usize {
            let median = median(&mut times);
            return Ok(Timed { result, median });
        }
    }
}

fn median(times: &mut [Duration]) -> Duration {
    times.sort_unstable();
    (times[(times.len() - 1) / 2] + times[times.len() / 2]) / 2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_repeat_is_a_solve_of_its_own() {
        let mut solves = 0;
        let count_one = || {
            solves += 1;
            Ok(solves)
        };
        assert_eq!(timed(5, count_one).unwrap().result, 5);
    }

    #[test]
    fn the_median_ignores_one_slow_solve() {
        let odd = &mut [900, 3, 1].map(Duration::from_millis);
        assert_eq!(median(odd), Duration::from_millis(3));
        let even = &mut [900, 3, 1, 5].map(Duration::from_millis);
        assert_eq!(median(even), Duration::from_millis(4));
    }
}
