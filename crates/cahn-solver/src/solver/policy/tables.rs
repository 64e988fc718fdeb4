//! A problem's value functions, its caps aside, by whichever method suits it.

use std::time::Duration;

use super::concave::Concave;
use super::general::{General, Route};
use super::situation::Trail;
use super::{Action, Halt, Question, Situation};
use crate::problem::Problem;
use crate::solver::budget::Meter;
use crate::solver::{Budget, Effort, SolveError, envelope};

/// The work of choosing one move against concave tables.
const WORK_PER_CONCAVE_MOVE: usize = 16;
/// The same against general ones, beside what `envelope` counts.
const WORK_PER_GENERAL_MOVE: usize = 64;
const WORK_PER_GUESS: usize = 8;

#[derive(Debug)]
pub(super) enum Tables {
    Concave(Concave),
    General(General),
}

impl Tables {
    /// Tables with about `levels` stock levels at most. `None` if no policy keeps the problem's
    /// bounds and constraints.
    pub(super) fn new(
        problem: &Problem,
        levels: usize,
        meter: &mut Meter,
    ) -> Result<Option<Self>, SolveError> {
        if let Some(fault) = envelope::first_unsupported(problem) {
            return Err(SolveError::Unsupported(format!(
                "{fault}, which a problem with market states cannot have; use `max_of` terms with \
                 few forms"
            )));
        }
        let tables = match Concave::new(problem, levels, meter) {
            // Only negative prices keep these from being exact, and they are small.
            Ok(concave) if concave.is_crossed && !concave.is_thinned => {
                let exact = General::exact(problem, levels, meter);
                Ok(exact.map_or(Self::Concave(concave), Self::General))
            }
            Ok(concave) => Ok(Self::Concave(concave)),
            Err(Halt::Unsuited) => General::new(problem, levels, meter)?.map(Self::General),
            Err(halt) => Err(halt),
        };
        match tables {
            Ok(tables) => Ok(Some(tables)),
            Err(Halt::Infeasible) => Ok(None),
            Err(Halt::OverBudget | Halt::Unsuited) => Err(over_budget(problem)),
        }
    }

    /// What the tables promise from the initial stock.
    pub(super) fn value(&self) -> f64 {
        match self {
            Self::Concave(concave) => concave.value,
            Self::General(general) => general.value(),
        }
    }

    /// What following them earns at least, if they prove any such figure.
    pub(super) fn guarantee(&self) -> Option<f64> {
        match self {
            Self::Concave(concave) => Some(concave.value),
            Self::General(general) => general.is_guaranteed().then(|| general.value()),
        }
    }

    /// Whether they hold the true values.
    pub(super) fn is_exact(&self) -> bool {
        match self {
            Self::Concave(concave) => concave.is_exact(),
            Self::General(general) => general.is_exact(),
        }
    }

    /// What no policy earns more than. `problem` is the one that they were made for.
    pub(super) fn bound(&self, problem: &Problem) -> f64 {
        // The pass is as fine as one that has kept its budget, and it stores nothing.
        let unlimited = &mut Meter::start(Budget::new(Duration::MAX, usize::MAX));
        let bound = match self {
            Self::Concave(concave) => concave.bound(problem, unlimited),
            Self::General(general) => general.bound(problem, unlimited),
        };
        bound.unwrap_or(f64::INFINITY)
    }

    pub(super) fn effort(&self) -> Effort {
        let mut effort = Effort::default();
        match self {
            Self::Concave(concave) => {
                effort.pending_states = 1;
                effort.pieces = concave.most_pieces();
            }
            Self::General(general) => {
                effort.pending_states = general.most_pending_sets();
                effort.pieces = general.most_pieces();
            }
        }
        effort
    }

    pub(super) fn best_move(
        &self,
        problem: &Problem,
        question: Question<'_>,
        meter: &mut Meter,
    ) -> Option<Action> {
        match self {
            Self::Concave(concave) => {
                meter.spend(WORK_PER_CONCAVE_MOVE).ok()?;
                concave.best_move(problem, question)
            }
            Self::General(general) => {
                meter.spend(WORK_PER_GENERAL_MOVE).ok()?;
                general.best_move(problem, question, meter)
            }
        }
    }

    /// Where a move leads among the pending sets.
    pub(super) fn route(&self, problem: &Problem, situation: &Situation, action: &Action) -> Route {
        let trail = Trail {
            first: situation.period,
            pending: Some(situation.pending),
            trades: std::slice::from_ref(&action.quantities),
        };
        self.route_of(problem, trail, action.stock)
    }

    /// Where a trail leads, if its last period closes with `stock`.
    pub(super) fn route_of(&self, problem: &Problem, trail: Trail<'_>, stock: f64) -> Route {
        match self {
            Self::Concave(_) => Route::default(),
            Self::General(general) => general.route(problem, trail, stock),
        }
    }

    /// Roughly what a period and those after it earn.
    pub(super) fn guess(
        &self,
        problem: &Problem,
        question: Question<'_>,
        meter: &mut Meter,
    ) -> Option<f64> {
        meter.spend(WORK_PER_GUESS).ok()?;
        match self {
            Self::Concave(concave) => Some(concave.best_move(problem, question)?.value),
            Self::General(general) => general.guess(question),
        }
    }

    /// The expected payoff from `next` on, when the period before it had the market state `state`.
    pub(super) fn future(&self, problem: &Problem, next: &Situation, state: usize) -> Option<f64> {
        let closed = next.period - 1;
        match self {
            Self::Concave(concave) => concave.future(problem, closed, state, next.stock),
            Self::General(general) => general.future(closed, state, next.pending, next.stock),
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
