//! Chooses the reserves to sell, before the trades that go with them are solved.

use cahn_solver::problem::Problem;
use cahn_solver::solver::reserves::Choice;
use cahn_solver::solver::{Budget, Options, Session, SolveError};

use crate::asset::Frame;

/// A problem with room left for the reserves chosen, solved.
pub(super) struct Reserved {
    pub session: Session,
    /// `None` if no block was open.
    pub choice: Option<Choice>,
}

/// `None` if the problem has no plan.
pub(super) fn solve(
    problem: Problem,
    frame: &Frame,
    budget: Budget,
) -> Result<Option<Reserved>, SolveError> {
    let open = frame.reserves.as_ref().map(|reserves| &reserves.open);
    let Some(open) = open.filter(|open| !open.blocks.is_empty()) else {
        let session = Session::solve(problem, budget)?;
        return Ok(session.map(|session| Reserved {
            session,
            choice: None,
        }));
    };

    let mut options = Options::default();
    options.budget = budget;
    let Some(choice) = open.choose(&problem, &options)? else {
        return Ok(None);
    };
    let Some(left) = open.apply(&problem, &choice.steps) else {
        return Ok(None);
    };
    let session = Session::solve(left, budget)?;
    Ok(session.map(|session| Reserved {
        session,
        choice: Some(choice),
    }))
}
