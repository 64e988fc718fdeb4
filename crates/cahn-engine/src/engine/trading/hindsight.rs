//! The best plan in hindsight, for an asset that trades ahead.

use cahn_solver::solver::{Budget, SolveError};

use super::gate::open_account;
use super::stage::Stage;
use crate::asset::{Asset, Situation, Venues};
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
    let periods = 0..stage.positions.periods();
    let ladders: Vec<_> = periods.map(|it| stage.quoted_ladder(0, it)).collect();
    let situation = stage.situation(&ladders);
    let solved = SolvedModel::solve(asset, &situation, Asset::cash_model, Budget::default())?;

    let mut entries = Vec::with_capacity(ladders.len());
    for (period, ladder) in ladders.iter().enumerate() {
        let mut entry = entry_of_plan(asset, &solved, period);
        let legs = ladder.legs_to(entry.net_flow(asset), stage.rounding());
        open_account(&stage, period, &legs, &mut entry);
        entries.push(entry);
    }
    Ok((solved, entries))
}
