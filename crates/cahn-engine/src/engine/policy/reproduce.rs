//! A policy solved outside an engine: to explain a published decision, or to try a configuration.

use cahn_solver::problem::Problem;
use cahn_solver::solver::Policy;

use super::PolicyReport;
use super::inputs::PolicyInputs;
use super::market::ModelledMarket;
use super::query::Query;
use super::tables::{NoPolicy, Tables};
use crate::asset::{Asset, Situation};
use crate::market::Markets;

/// A policy, and its move in one period.
#[derive(Debug)]
pub struct SolvedPolicy {
    policy: Policy,
    quantities: Vec<f64>,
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

    /// Solves a policy that takes the prices of `situation` as the forecast, from the state of
    /// prices that have long been as forecast. `None` if no market of the asset has a model.
    pub fn trial(
        asset: &Asset,
        markets: &Markets,
        situation: &Situation,
    ) -> Option<Result<Self, NoPolicy>> {
        let market = ModelledMarket::of(asset, markets)?;
        let (trade, _) = market.trades().next()?;
        let quotes = situation.prices[trade].quotes.iter();
        let inputs = PolicyInputs {
            situation: situation.clone(),
            forecasts: quotes.map(|quote| quote.best()).collect(),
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
        (self.policy.payoff(), self.policy.bound())
    }

    /// The quantity of each of the asset's trades in its move.
    pub fn quantities(&self) -> &[f64] {
        &self.quantities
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
            horizon_payoff: query.in_present_cash(action.value),
            quantities: tables.frame.totals(age, &action.quantities),
            policy: tables.policy,
        })
    }
}
