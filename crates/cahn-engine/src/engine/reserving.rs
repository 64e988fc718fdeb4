//! Chooses the reserves to sell, before the trades that go with them are solved.

use cahn_solver::solver::reserves::{Choice, Connection};
use cahn_solver::solver::{Budget, Options, Session, SolveError};

use super::planner::SolvedModel;
use crate::asset::{Asset, Model, SharedMeter, Situation};

/// Solves a model of `situation` whose obligations are in its problem, with room left for the
/// reserves that pay best. `None` if it has no plan.
pub(super) fn solve(
    asset: &Asset,
    situation: &Situation,
    model: Model,
    budget: Budget,
) -> Result<Option<SolvedModel>, SolveError> {
    let Model { problem, mut frame } = model;
    let open = frame.reserves.as_ref().map(|reserves| &reserves.open);
    let Some(open) = open.filter(|open| !open.blocks.is_empty()) else {
        return solve_as_it_is(Model { problem, frame }, None, situation, budget);
    };

    let mut options = Options::default();
    options.budget = budget;
    let meter = SharedMeter::of(asset, situation, &frame);
    let connection = meter.as_ref().map(|meter| meter as &dyn Connection);
    let Some(mut choice) = open.choose_behind(connection, &problem, &options)? else {
        return Ok(None);
    };

    let Some(meter) = meter else {
        return match open.apply(&problem, &choice.steps) {
            Some(problem) => {
                solve_as_it_is(Model { problem, frame }, Some(choice), situation, budget)
            }
            None => Ok(None),
        };
    };
    let Some(mut beside) = meter.model_beside(&choice.steps) else {
        return Ok(None);
    };
    // The new model's payoffs leave out another amount, and it has no blocks left open.
    let forgone = frame.fixed_payoff() - beside.frame.fixed_payoff();
    choice.payoff += forgone;
    choice.bound += forgone;
    beside.frame.reserves = frame.reserves.take();
    solve_as_it_is(beside, Some(choice), situation, budget)
}

/// As [`solve`], for a model in which some obligations had to give.
pub(super) fn solve_repaired(
    asset: &Asset,
    situation: &Situation,
    mut model: Model,
    budget: Budget,
) -> Result<Option<SolvedModel>, SolveError> {
    // Behind a meter each choice builds the model again, and would need a repair of its own. So
    // a site sells no more reserves until it can meet its obligations.
    if let (Some(_), Some(reserves)) = (asset.site(), &mut model.frame.reserves) {
        reserves.close();
    }
    let mut solved = solve(asset, situation, model, budget)?;
    if let Some(solved) = &mut solved {
        solved.is_repaired = true;
    }
    Ok(solved)
}

fn solve_as_it_is(
    model: Model,
    choice: Option<Choice>,
    situation: &Situation,
    budget: Budget,
) -> Result<Option<SolvedModel>, SolveError> {
    let session = Session::solve_near(model.problem, &situation.multipliers, budget)?;
    Ok(session.map(|session| SolvedModel {
        session,
        frame: model.frame,
        is_repaired: false,
        choice,
        is_moved_on: false,
    }))
}
