//! A problem's value functions, its caps aside, by whichever method suits it.

use std::time::Duration;

use super::concave::{Concave, Halt};
use super::{Action, PolicyOptions, Question, Situation};
use crate::problem::Problem;
use crate::solver::budget::Meter;
use crate::solver::{Budget, SolveError};

/// The work of choosing one move against concave tables.
const WORK_PER_MOVE: usize = 16;

#[derive(Debug)]
pub(super) enum Tables {
    Concave(Concave),
}

/// Where some trades lead among the pending sets.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Route {
    pub pending: u32,
    /// What the tables charge on the way for soft constraints.
    pub penalty: f64,
}

impl Tables {
    /// `None` if no policy keeps the problem's bounds and constraints.
    pub(super) fn new(
        problem: &Problem,
        options: &PolicyOptions,
    ) -> Result<Option<Self>, SolveError> {
        let mut meter = Meter::start(options.budget);
        match Concave::new(problem, options.stock_levels, &mut meter) {
            Ok(concave) => Ok(Some(Self::Concave(concave))),
            Err(Halt::Infeasible) => Ok(None),
            Err(Halt::OverBudget) => Err(over_budget(problem)),
            Err(Halt::Unsuited) => Err(SolveError::Unsupported(
                "market states need trades with no minimum size, fixed cost or lot, and \
                 constraints within one period"
                    .into(),
            )),
        }
    }

    /// What the tables promise from the initial stock.
    pub(super) fn value(&self) -> f64 {
        match self {
            Self::Concave(concave) => concave.value,
        }
    }

    /// What following them earns at least, if they prove any such figure.
    pub(super) fn guarantee(&self) -> Option<f64> {
        Some(self.value())
    }

    /// What no policy earns more than. `problem` is the one that they were made for.
    pub(super) fn bound(&self, problem: &Problem) -> f64 {
        // The pass is a fixed multiple of one that has kept its budget, and it stores nothing.
        let mut unlimited = Meter::start(Budget::new(Duration::MAX, usize::MAX));
        match self {
            Self::Concave(concave) => concave
                .bound(problem, &mut unlimited)
                .unwrap_or(f64::INFINITY),
        }
    }

    pub(super) fn best_move(
        &self,
        problem: &Problem,
        question: Question<'_>,
        meter: &mut Meter,
    ) -> Option<Action> {
        meter.spend(WORK_PER_MOVE).ok()?;
        match self {
            Self::Concave(concave) => concave.best_move(problem, question),
        }
    }

    pub(super) fn route(&self, _: &Problem, _: &Situation, _: &Action) -> Route {
        Route::default()
    }

    /// The expected payoff from `next` on, when the period before it had the market state `state`.
    pub(super) fn future(&self, problem: &Problem, next: &Situation, state: usize) -> Option<f64> {
        match self {
            Self::Concave(concave) => concave.future(problem, next.period - 1, state, next.stock),
        }
    }
}

pub(super) fn over_budget(problem: &Problem) -> SolveError {
    SolveError::OverBudget(format!(
        "the budget ran out before there was a policy ({} periods, with up to {} market states \
         and {} offers in one); use a larger budget, or fewer periods or states",
        problem.periods.len(),
        problem.most_states(),
        problem.most_offers(),
    ))
}
