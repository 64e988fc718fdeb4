//! Decides by a policy, where an asset's market has a price model.
//!
//! A plan commits to one expected path of prices. A policy says what to do in every period, market
//! state and stock, so it holds stock back for a spike that is only likely.
//!
//! Solving one is costly and following it is a look-up. So the [`Tables`] serve until the forecast
//! or the desk's notices change, or until too little of their horizon is left. What they were
//! solved from, the [`PolicyInputs`], is part of the saved state. The tables themselves are only a
//! cache: a restored engine solves the same ones again, and so decides the same.
//!
//! At each gate:
//!
//! 1. [`nowcast`] finds the market state from the latest realised prices.
//! 2. [`inputs`] says whether the kept tables still serve. If not, [`tables`] solves new ones,
//!    with each state's prices from [`quotes`] and [`pricing`].
//! 3. [`query`] asks them for the best move, or for the best move at each price.
//! 4. [`projection`] plays them forward, for the ranges of price and stock to expect.

mod inputs;
mod market;
mod nowcast;
mod pricing;
mod projection;
mod query;
mod quotes;
mod reproduce;
mod tables;

use std::sync::Arc;

use cahn_solver::problem::{Condition, Constraint, Relation};
use cahn_solver::solver::Action;
pub use inputs::PolicyInputs;
pub(super) use market::{ModelledMarket, with_daily_shape};
pub(super) use nowcast::Nowcast;
use projection::PROJECTED_PERIODS;
pub use projection::Ranges;
pub(super) use query::Query;
pub use reproduce::SolvedPolicy;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use tables::NoPolicy;
use tables::Tables;

use super::planner::SolvedModel;
use crate::asset::{Asset, GoalKind, Model, Situation};
use crate::price_model::PriceModel;

/// How a policy came to a decision.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct PolicyReport {
    /// The market whose model was used.
    pub market: Arc<str>,
    /// The market state: the position of its row in the model file's `states`.
    pub state: usize,
    /// The market's price in this period: realised, or else expected in that state.
    pub price: f64,
    /// How many periods ago the policy was solved.
    pub age: usize,
    /// What the policy expects of this period and the next ones, as they stand in `plan`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ranges: Vec<Ranges>,
    /// What `cahn explain` solves the policy again from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inputs: Option<Arc<PolicyInputs>>,
}

impl PolicyReport {
    /// Whether even a brief decision gives `ranges`: just often enough to cover every period.
    pub(crate) fn renews_ranges(&self) -> bool {
        self.age.is_multiple_of(PROJECTED_PERIODS)
    }
}

/// The last solve of a policy, whether or not it gave one.
#[derive(Debug)]
pub(super) struct Solve {
    inputs: Arc<PolicyInputs>,
    model: Arc<PriceModel>,
    tables: Result<Tables, NoPolicy>,
}

/// What is carried from one gate to the next.
#[derive(Clone, Debug, Default)]
pub(super) struct Kept {
    /// From the saved state.
    pub inputs: Option<Arc<PolicyInputs>>,
    /// The cache.
    pub solve: Option<Arc<Solve>>,
}

/// The policy's move in the period being decided.
pub(super) struct Move {
    solve: Arc<Solve>,
    /// The period's position in the tables.
    pub age: usize,
    pub action: Action,
    /// All the cash to expect from it on.
    pub horizon_payoff: f64,
    /// The move as a plan of one period, which has passed the plan checker.
    pub plan: SolvedModel,
}

impl Kept {
    /// The best move in `situation`, from the kept tables if they still serve. `first` is its
    /// first period alone, at the price that `nowcast` expects.
    pub(super) fn next_move(
        &mut self,
        market: &ModelledMarket<'_>,
        situation: &Situation,
        first: &Situation,
        nowcast: &Nowcast,
    ) -> Result<Move, NoPolicy> {
        if let Some(inputs) = self.inputs.clone()
            && let Some(age) = inputs.age_if_serving(market, situation)
        {
            match self.move_from(inputs, age, market, situation, first, nowcast) {
                // A reading or a fill has taken the store where these tables have no way on.
                Err(NoPolicy::NoMove | NoPolicy::Obligations) => {}
                result => return result,
            }
        }
        let inputs = Arc::new(PolicyInputs::new(market, situation, nowcast));
        let result = self.move_from(Arc::clone(&inputs), 0, market, situation, first, nowcast);
        // A solve that was too hard is not tried again until its inputs lapse. An obligation that
        // cannot be met may pass with any period, and is quick to find.
        self.inputs = match result {
            Err(NoPolicy::Obligations) => None,
            _ => Some(inputs),
        };
        result
    }

    fn move_from(
        &mut self,
        inputs: Arc<PolicyInputs>,
        age: usize,
        market: &ModelledMarket<'_>,
        situation: &Situation,
        first: &Situation,
        nowcast: &Nowcast,
    ) -> Result<Move, NoPolicy> {
        let solve = self.solve_of(inputs, market);
        let tables = solve.tables.as_ref().map_err(NoPolicy::clone)?;
        let query = Query::new(market.asset, tables, age, situation);
        let action = query.best_move(nowcast.state, nowcast.price);
        let action = action.ok_or(NoPolicy::NoMove)?;
        let totals = tables.frame.totals(age, &action.quantities);
        let plan = plan_of(market.asset, first, &action, &totals).ok_or(NoPolicy::NoMove)?;
        Ok(Move {
            solve,
            age,
            horizon_payoff: action.value,
            action,
            plan,
        })
    }

    fn solve_of(&mut self, inputs: Arc<PolicyInputs>, market: &ModelledMarket<'_>) -> Arc<Solve> {
        // Taking the old tables out first frees their memory for the new ones.
        let cached = self.solve.take().filter(|solve| {
            Arc::ptr_eq(&solve.inputs, &inputs) && Arc::ptr_eq(&solve.model, market.model)
        });
        let solve = cached.unwrap_or_else(|| {
            Arc::new(Solve {
                tables: Tables::solve(market, &inputs),
                model: Arc::clone(market.model),
                inputs,
            })
        });
        Arc::clone(self.solve.insert(solve))
    }
}

impl Move {
    /// For further questions about the same period.
    pub(super) fn query<'a>(&'a self, asset: &'a Asset, situation: &Situation) -> Query<'a> {
        let tables = self.solve.tables.as_ref();
        let tables = tables.expect("a move comes only from a solve that gave tables");
        Query::new(asset, tables, self.age, situation)
    }

    pub(super) fn inputs(&self) -> &Arc<PolicyInputs> {
        &self.solve.inputs
    }
}

/// The one period of `first` as a problem, whose only plan is `action`. `totals` has what that
/// comes to for each trade.
///
/// So a policy's move is checked, reported and entered in the ledger just as any plan's is.
fn plan_of(
    asset: &Asset,
    first: &Situation,
    action: &Action,
    totals: &[f64],
) -> Option<SolvedModel> {
    let Model {
        mut problem,
        mut frame,
    } = asset.model(first);
    // The policy has seen the later periods, and has counted the day's trades.
    let goals = &mut frame.obligations.goals;
    goals.retain(|goal| !matches!(goal.kind, GoalKind::Beyond));
    problem.caps.clear();

    let period = &mut problem.periods[0];
    let quantities = if asset.site().is_some() {
        // At one price, a meter has fewer offers than the policy chose among.
        query::spread_over(&period.offers, &frame, 0, totals)
    } else if period.offers.len() == action.quantities.len() {
        action.quantities.clone()
    } else {
        return None;
    };
    // With the trades fixed, only the spill is free. A reward for stock makes it the policy's.
    period.stock.value = None;
    period.stock.holding_cost = -1.0;
    if action.spill > 0.0 {
        period.stock.max = action.stock.clamp(period.stock.min, period.stock.max);
    }
    for (offer, &quantity) in quantities.iter().enumerate() {
        let is_fixed = Condition::new(0, offer, Relation::Equals(quantity));
        problem.constraints.push(Constraint::any_of([is_fixed]));
    }
    SolvedModel::unrepaired(Model { problem, frame }, asset.budget())
}
