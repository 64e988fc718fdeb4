//! A problem file is refused or solved, and no solver's plan fails the checker.
#![no_main]

use std::time::Duration;

use cahn_solver::problem::Problem;
use cahn_solver::solver::{Options, SolveError, solve};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(problem) = Problem::from_json(bytes) else {
        return;
    };
    let mut options = Options::default();
    (options.budget.time, options.budget.memory_bytes) = (Duration::from_millis(20), 64 << 20);
    if let Err(error @ SolveError::FailedCheck(_)) = solve(&problem, &options) {
        panic!("{error}");
    }
});
