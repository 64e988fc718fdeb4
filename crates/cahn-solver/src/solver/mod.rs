//! The two solvers, and the choice between them. Every plan passes the checker before it is returned.

mod bids;
mod budget;
mod caps;
mod decimal;
mod diagnosis;
mod envelope;
mod network;
mod outcome;
mod policy;
pub mod reserves;
mod session;

pub use bids::Bids;
pub use budget::Budget;
use budget::Meter;
use envelope::{Openings, Values};
pub use outcome::{Algorithm, Effort, Infeasibility, Outcome, Solution, SolveError, Status};
use outcome::{Attempt, Candidate, is_proven};
pub use policy::{Action, Evidence, Policy, PolicyOptions, PolicySummary, Situation};
pub use session::Session;

use crate::problem::{Checker, Problem};

/// How to solve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The solver to use. `None` picks the fastest that is exact for the problem.
    pub algorithm: Option<Algorithm>,
    /// What the solve may spend.
    pub budget: Budget,
}

/// Finds the best plan for a problem, or proves that there is none.
///
/// With market states it finds the best [`Policy`], and sums that up: see [`Solution::policy`].
///
/// # Errors
///
/// Fails if the problem is invalid, if the solver asked for cannot take it, or if the budget runs
/// out before there is any plan. With a plan in hand, the status is [`Status::Feasible`] instead.
pub fn solve(problem: &Problem, options: &Options) -> Result<Outcome, SolveError> {
    if problem.has_states() {
        return policy::solve(problem, options);
    }
    let mut meter = Meter::start(options.budget);
    let algorithm = choose(problem, options.algorithm)?;
    if let Some(solved) = run(problem, algorithm, Openings::Given, &[], &mut meter)? {
        return Ok(Outcome::Solved(solved.solution));
    }
    let mut is_feasible = |part: &Problem| {
        attempt(part, algorithm, &[], &mut meter)
            .ok()
            .map(|found| found.is_some())
    };
    Ok(Outcome::Infeasible(diagnosis::explain(
        problem,
        algorithm,
        &mut is_feasible,
    )))
}

/// Validates the problem, and settles on a solver that can take it.
pub(crate) fn choose(
    problem: &Problem,
    wanted: Option<Algorithm>,
) -> Result<Algorithm, SolveError> {
    problem.validate()?;
    if problem.has_states() {
        let fault = "the problem has market states; solve it as a `Policy`";
        return Err(SolveError::Unsupported(fault.into()));
    }
    match (wanted, envelope::refusal(problem)) {
        (Some(Algorithm::Envelope), Some(reason)) => Err(SolveError::Unsupported(reason)),
        (Some(algorithm), _) => Ok(algorithm),
        (None, None) => Ok(Algorithm::Envelope),
        (None, Some(_)) => Ok(Algorithm::Network),
    }
}

/// A checked solution, and what its solve leaves for questions about it.
struct Solved {
    solution: Solution,
    /// The value functions, where one set of them covers the problem.
    values: Option<Values>,
    /// As [`Candidate::multipliers`].
    multipliers: Vec<f64>,
}

/// Solves and checks. `guess` holds the first caps' multipliers in a similar problem.
fn run(
    problem: &Problem,
    algorithm: Algorithm,
    openings: Openings,
    guess: &[f64],
    meter: &mut Meter,
) -> Result<Option<Solved>, SolveError> {
    let scale = problem.scale();
    let (candidate, values) = if algorithm == Algorithm::Envelope && problem.caps.is_empty() {
        envelope::solve(problem, scale, openings, meter)?.unzip()
    } else {
        (attempt(problem, algorithm, guess, meter)?, None)
    };
    let Some(candidate) = candidate else {
        return Ok(None);
    };
    let solved = certify(problem, scale, algorithm, candidate)?;
    Ok(Some(Solved { values, ..solved }))
}

/// Has the checker pass a plan, and holds its payoff against the bound.
fn certify(
    problem: &Problem,
    scale: f64,
    algorithm: Algorithm,
    candidate: Candidate,
) -> Result<Solved, SolveError> {
    let payoff = Checker::new(problem, scale).whole(&candidate.plan)?;
    let (status, bound) = if is_proven(problem, payoff, candidate.bound) {
        (Status::Optimal, payoff)
    } else {
        (Status::Feasible, candidate.bound)
    };
    Ok(Solved {
        solution: Solution {
            status,
            payoff,
            bound,
            plan: candidate.plan,
            algorithm,
            effort: candidate.effort,
            policy: None,
        },
        values: None,
        multipliers: candidate.multipliers,
    })
}

fn attempt(problem: &Problem, algorithm: Algorithm, guess: &[f64], meter: &mut Meter) -> Attempt {
    let mut without_caps = |problem: &Problem, meter: &mut Meter| match algorithm {
        Algorithm::Envelope => {
            Ok(
                envelope::solve(problem, problem.scale(), Openings::Given, meter)?
                    .map(|(candidate, _)| candidate),
            )
        }
        Algorithm::Network => network::solve(problem, meter),
    };
    if problem.caps.is_empty() {
        without_caps(problem, meter)
    } else {
        caps::solve(problem, algorithm, guess, meter, &mut without_caps)
    }
}
