//! A policy solved outside an engine: to explain a published decision, or to try a configuration.

use cahn_solver::problem::Problem;
use cahn_solver::solver::Policy;

use super::PolicyReport;
use super::inputs::PolicyInputs;
use super::market::ModelledMarket;
use super::query::Query;
use super::tables::{NoPolicy, Tables};
use crate::asset::{Asset, Situation};
use crate::engine::trading::GateStage;
use crate::engine::{AssetState, Observation};
use crate::market::Markets;

/// A policy, and its move in one period.
#[derive(Debug)]
pub struct SolvedPolicy {
    policy: Policy,
    fixed_cash: f64,
    closing_stock: f64,
    horizon_payoff: f64,
}

impl SolvedPolicy {
    /// Solves again the policy behind a decision with this `report` and these `inputs`.
    ///
    /// Only the settings of `markets` are read, so it needs no prices.
    pub fn again(
        asset: &Asset,
        markets: &Markets,
        report: &PolicyReport,
        inputs: &Situation,
    ) -> Result<Self, NoPolicy> {
        let market = ModelledMarket::of(asset, markets).ok_or(NoPolicy::OtherInputs)?;
        let solved_from = report.inputs.as_deref();
        let solved_from = solved_from.filter(|it| it.fit(&market) && inputs.fits(asset));
        let solved_from = solved_from.ok_or(NoPolicy::OtherInputs)?;
        let age = solved_from.age(&market, inputs);
        let age = age.ok_or(NoPolicy::OtherInputs)?;
        let tables = Tables::solve(&market, solved_from)?;
        Self::at(asset, tables, age, inputs, report.state, report.price)
    }

    /// Solves a policy that takes the prices of `observation` as the forecast, from the state of
    /// prices that have long been as forecast. `None` if no market of the asset has a model.
    pub fn trial(
        asset: &Asset,
        markets: &Markets,
        mut observation: Observation,
    ) -> Option<Result<Self, NoPolicy>> {
        let market = ModelledMarket::of(asset, markets)?;
        let state = AssetState::new(observation.situation.stock);
        GateStage::open(asset, &state, &mut observation);
        let situation = &observation.situation;
        let periods = 0..situation.periods;
        let inputs = PolicyInputs {
            situation: situation.clone(),
            forecasts: periods
                .map(|it| market.quoted_price(situation, it))
                .collect(),
            state: market.model.classifier().neutral_state(),
        };
        let price = inputs.forecasts[0].unwrap_or_default();
        let tables = Tables::solve(&market, &inputs);
        Some(tables.and_then(|it| Self::at(asset, it, 0, situation, inputs.state, price)))
    }

    /// The problem with market states that was solved.
    pub fn problem(&self) -> &Problem {
        self.policy.problem()
    }

    /// What the policy expects from that problem's first period on, and the most that any could.
    pub fn payoff_and_bound(&self) -> (f64, f64) {
        let policy = &self.policy;
        (
            policy.payoff() + self.fixed_cash,
            policy.bound() + self.fixed_cash,
        )
    }

    /// The stock that its move leaves.
    pub fn closing_stock(&self) -> f64 {
        self.closing_stock
    }

    /// What it expects from that move on, as a decision's `horizon_payoff`.
    pub fn horizon_payoff(&self) -> f64 {
        self.horizon_payoff
    }

    fn at(
        asset: &Asset,
        tables: Tables,
        age: usize,
        situation: &Situation,
        state: usize,
        price: f64,
    ) -> Result<Self, NoPolicy> {
        let query = Query::new(asset, &tables, age, situation);
        let action = query.best_move(state, price).ok_or(NoPolicy::NoMove)?;
        Ok(Self {
            horizon_payoff: action.value,
            closing_stock: action.stock - tables.frame.stock_offset,
            fixed_cash: tables.fixed_cash,
            policy: tables.policy,
        })
    }
}
