//! The best plan in hindsight, for an asset that trades ahead.

use cahn_solver::solver::{Budget, SolveError};

use super::gate::book;
use super::stage::Stage;
use crate::asset::{Asset, BySide, SIDES, Situation, Venues};
use crate::engine::ledger::Entry;
use crate::engine::planner::SolvedModel;
use crate::engine::report::entry_of_plan;
use crate::market::Timing;

/// The plan that earns the most cash at the prices of `situation`, and its periods.
///
/// There is none for several venues, or for a book. Trading a period again and again can earn
/// more than any one plan does, so no plan would be a yardstick.
pub(crate) fn solve_in_hindsight(
    asset: &Asset,
    venues: &Venues,
    situation: Situation,
) -> Result<(SolvedModel, Vec<Entry>), SolveError> {
    let is_traded_once = match &venues.list[..] {
        [only] => !matches!(only.trading.timing, Timing::Continuous(_)),
        _ => false,
    };
    if !is_traded_once {
        return Err(SolveError::Unsupported(
            "a period is traded more than once, so no single plan bounds the profit".into(),
        ));
    }
    let stage = Stage::of_notices(asset, venues, situation);
    let mut ladders = Vec::new();
    for period in 0..stage.positions.periods() {
        let periods = period..period + 1;
        let mut rungs = BySide::default();
        for side in SIDES {
            rungs[side] = stage.rungs_of_quote(0, side, &periods, stage.quote(0, side, period));
        }
        ladders.push(stage.ladder(periods, rungs));
    }
    let situation = stage.situation(&ladders);
    let solved = SolvedModel::solve(asset, &situation, Asset::cash_model, Budget::default())?;

    let mut entries = Vec::with_capacity(ladders.len());
    for (period, ladder) in ladders.iter().enumerate() {
        let mut entry = entry_of_plan(asset, &solved, period);
        let legs = ladder.legs_to(entry.net_flow(asset), stage.rounding());
        book(&stage, period, &legs, &mut entry);
        entries.push(entry);
    }
    Ok((solved, entries))
}
