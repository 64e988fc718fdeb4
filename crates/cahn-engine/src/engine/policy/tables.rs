//! From an asset's problem and a price model to the paper's Problem 1, solved.

use std::collections::HashMap;

use cahn_solver::problem::{Problem, ProblemError, States, Transitions};
use cahn_solver::solver::{Policy, PolicyOptions, SolveError};

use super::inputs::PolicyInputs;
use super::market::ModelledMarket;
use super::pricing::PeriodPricing;
use crate::asset::{Frame, Model, Volumes};
use crate::engine::planner::{SolvedModel, policy_budget};
use crate::engine::report::falls_short;
use crate::price_model::{PriceModel, Step};

/// About how many stocks a value function may bend at. The time of a solve is proportional to it,
/// and a battery's policy is then proven within a few tenths of a percent of the best.
const STOCK_LEVELS: usize = 64;

/// Why a period cannot be decided by a policy.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum NoPolicy {
    /// Something that is asked of the store has to give, and only a plan can say what.
    #[error("not every bound and obligation can be met")]
    Obligations,
    /// The tables have no move from the store's present stock and past trades.
    #[error("the policy has no move from this stock and these past trades")]
    NoMove,
    /// What the asset may trade changes with the price.
    #[error("the asset's offers change in more than price from one market state to another")]
    OffersChange,
    /// The period is quoted with bids and asks.
    #[error("the period has bids and asks, which are no part of a market state")]
    Book,
    /// The inputs are not those of this asset and model.
    #[error("the inputs do not fit the asset and its market's model")]
    OtherInputs,
    /// The solver refused the problem, or ran out of budget.
    #[error(transparent)]
    Solve(#[from] SolveError),
}

impl From<ProblemError> for NoPolicy {
    fn from(error: ProblemError) -> Self {
        Self::Solve(error.into())
    }
}

/// A policy, and what ties it to the asset.
#[derive(Debug)]
pub(super) struct Tables {
    pub policy: Policy,
    pub frame: Frame,
    /// For each period.
    pub pricing: Vec<PeriodPricing>,
    /// For each period, as [`Frame::retradable`].
    pub retradable: Vec<f64>,
    /// For each period and market state, the cash to expect later that no move changes. The
    /// policy's own values leave it out.
    pub later_cash: Vec<Vec<f64>>,
    /// The same, from the first period on.
    pub fixed_cash: f64,
    /// What had been traded that day when the tables begin. Their first caps are net of it.
    pub traded_before: Volumes,
}

impl Tables {
    pub(super) fn solve(
        market: &ModelledMarket<'_>,
        inputs: &PolicyInputs,
    ) -> Result<Self, NoPolicy> {
        let asset = market.asset;
        let situation = &inputs.situation;
        // What can be met does not depend on prices, so one plan tells it for every path.
        if falls_short(asset, situation, &SolvedModel::new(asset, situation)?) {
            return Err(NoPolicy::Obligations);
        }
        let Model { mut problem, frame } = asset.model_for_any_price(situation);
        if !frame.obligations.impose(&mut problem) {
            return Err(NoPolicy::Obligations);
        }
        let pricing = PeriodPricing::all(market, situation, &problem, &frame)?;
        let fixed_cash = add_states(market, inputs, &frame, &pricing, &mut problem)?;
        let later_cash = expected_later(market, &frame, &fixed_cash);
        let periods = 0..situation.periods;
        let retradable = periods.map(|period| frame.retradable(asset, situation, period));

        let mut options = PolicyOptions::default();
        options.budget = policy_budget(asset);
        options.stock_levels = STOCK_LEVELS;
        let policy = Policy::solve(problem, &options)?.ok_or(NoPolicy::NoMove)?;
        Ok(Self {
            policy,
            retradable: retradable.collect(),
            frame,
            pricing,
            fixed_cash: fixed_cash[0][inputs.state] + later_cash[0][inputs.state],
            later_cash,
            traded_before: situation.traded_today,
        })
    }
}

/// Gives every period the model's states, with their prices and the chances of reaching them.
///
/// Returns the cash that no move changes, by period and state.
fn add_states(
    market: &ModelledMarket<'_>,
    inputs: &PolicyInputs,
    frame: &Frame,
    pricing: &[PeriodPricing],
    problem: &mut Problem,
) -> Result<Vec<Vec<f64>>, NoPolicy> {
    let model = market.model;
    let mut matrices = Matrices::default();
    let mut step_before = None;
    let mut all_fixed_cash = Vec::with_capacity(pricing.len());
    for (index, period) in problem.periods.iter_mut().enumerate() {
        let interval = frame.horizon.period(index);
        let mut prices = Vec::with_capacity(model.states() * period.offers.len());
        let mut fixed_cash = Vec::with_capacity(model.states());
        for error in market.expected_errors(interval) {
            let market_price = inputs.forecasts[index].map(|it| model.price(it, error));
            fixed_cash.push(pricing[index].add_prices(market_price, &mut prices));
        }
        all_fixed_cash.push(fixed_cash);

        let step = market.state_step(interval);
        let transitions = match step_before.replace(step) {
            Some(before) => matrices.between(model, before, step)?,
            None => {
                let mut certain = vec![0.0; model.states()];
                certain[inputs.state] = 1.0;
                Transitions::new([certain])?
            }
        };
        period.states = Some(States::new(prices, transitions));
    }
    Ok(all_fixed_cash)
}

/// For each period and state, how much of `cash` to expect in the periods after it.
fn expected_later(market: &ModelledMarket<'_>, frame: &Frame, cash: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let model = market.model;
    let mut later = vec![vec![0.0; model.states()]; cash.len()];
    if cash.iter().flatten().all(|&amount| amount == 0.0) {
        return later;
    }
    for period in (1..cash.len()).rev() {
        let both = cash[period].iter().zip(&later[period]);
        let mut sums: Vec<f64> = both.map(|(own, after)| own + after).collect();
        let from = market.state_step(frame.horizon.period(period - 1));
        let to = market.state_step(frame.horizon.period(period));
        for step in (from + 1..=to).rev() {
            sums = model.moves_into(step).expect(&sums);
        }
        later[period - 1] = sums;
    }
    later
}

/// The transitions between periods. Most are alike, so each kind is multiplied out only once.
#[derive(Default)]
struct Matrices(HashMap<Vec<usize>, Transitions>);

impl Matrices {
    fn between(
        &mut self,
        model: &PriceModel,
        from: Step,
        to: Step,
    ) -> Result<Transitions, ProblemError> {
        let kind: Vec<usize> = (from + 1..=to).map(|it| model.matrix_index(it)).collect();
        if let Some(transitions) = self.0.get(&kind) {
            return Ok(transitions.clone());
        }
        let transitions = Transitions::new(model.moves_between(from, to).dense_rows())?;
        self.0.insert(kind, transitions.clone());
        Ok(transitions)
    }
}
