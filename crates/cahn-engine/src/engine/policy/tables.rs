//! From an asset's problem and a price model to the paper's Problem 1, solved.

use std::collections::HashMap;

use cahn_solver::problem::{Problem, ProblemError, States, Transitions};
use cahn_solver::solver::{Policy, PolicyOptions, SolveError};

use super::inputs::PolicyInputs;
use super::market::ModelledMarket;
use crate::asset::{Frame, Model, Situation, Volumes};
use crate::engine::planner::{SolvedModel, policy_budget};
use crate::engine::report::falls_short;
use crate::market::{Contract, Quote};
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
    /// For each period, how each offer's price follows the market's.
    links: Vec<Vec<PriceLink>>,
    /// What had been traded that day when the tables begin. Their first caps are net of it.
    pub traded_before: Volumes,
}

/// An offer's price as a function of the market's.
#[derive(Clone, Copy, Debug)]
pub(super) struct PriceLink {
    /// The offer's price when its trade's quote is `quote`. It is net of fees, and discounted.
    price: f64,
    quote: f64,
    /// What a unit more of the quote adds. 0 for a position, or an offer in another market.
    slope: f64,
    contract: Contract,
}

impl PriceLink {
    pub(super) fn follows_market(&self) -> bool {
        self.slope != 0.0
    }

    fn at(&self, market_price: f64) -> f64 {
        self.price + self.slope * (self.contract.price(market_price) - self.quote)
    }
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
        let Model { mut problem, frame } = asset.model(situation);
        if !frame.obligations.impose(&mut problem) {
            return Err(NoPolicy::Obligations);
        }
        let links = price_links(market, situation, &problem, &frame)?;
        add_states(market, inputs, &frame, &links, &mut problem)?;

        let mut options = PolicyOptions::default();
        options.budget = policy_budget(asset);
        options.stock_levels = STOCK_LEVELS;
        let policy = Policy::solve(problem, &options)?.ok_or(NoPolicy::NoMove)?;
        Ok(Self {
            policy,
            frame,
            links,
            traded_before: situation.traded_today,
        })
    }

    pub(super) fn links(&self, period: usize) -> &[PriceLink] {
        &self.links[period]
    }

    /// The price of each offer of `period`, when the market's is `price`.
    pub(super) fn offer_prices(&self, period: usize, price: f64) -> Vec<f64> {
        let links = self.links[period].iter();
        links.map(|link| link.at(price)).collect()
    }
}

/// Finds how offers follow the market by building the problem again with its quotes one higher.
/// So nothing here has to know of fees, tiers, positions or discounting.
fn price_links(
    market: &ModelledMarket<'_>,
    situation: &Situation,
    problem: &Problem,
    frame: &Frame,
) -> Result<Vec<Vec<PriceLink>>, NoPolicy> {
    let mut raised = situation.clone();
    for (trade, _) in market.trades() {
        for quote in &mut raised.prices[trade].quotes {
            if let Quote::Price(price) = quote {
                *price += 1.0;
            }
        }
    }
    let raised = market.asset.model(&raised).problem;

    let mut all_links = Vec::with_capacity(problem.periods.len());
    for (index, (period, raised)) in problem.periods.iter().zip(&raised.periods).enumerate() {
        if period.offers.len() != raised.offers.len() {
            return Err(NoPolicy::OffersChange);
        }
        let unlinked = period.offers.iter().map(|offer| PriceLink {
            price: offer.price,
            quote: 0.0,
            slope: 0.0,
            contract: Contract::default(),
        });
        let mut links: Vec<PriceLink> = unlinked.collect();
        for (trade, &contract) in market.trades() {
            let Quote::Price(quote) = situation.prices[trade].quotes[index] else {
                continue;
            };
            for offer in frame.offers(index, trade) {
                let price = period.offers[offer].price;
                links[offer] = PriceLink {
                    price,
                    quote,
                    slope: raised.offers[offer].price - price,
                    contract,
                };
            }
        }
        all_links.push(links);
    }
    Ok(all_links)
}

/// Gives every period the model's states, with their prices and the chances of reaching them.
fn add_states(
    market: &ModelledMarket<'_>,
    inputs: &PolicyInputs,
    frame: &Frame,
    links: &[Vec<PriceLink>],
    problem: &mut Problem,
) -> Result<(), NoPolicy> {
    let model = market.model;
    let mut matrices = Matrices::default();
    let mut step_before = None;
    for (index, period) in problem.periods.iter_mut().enumerate() {
        let interval = frame.horizon.period(index);
        let mut prices = Vec::with_capacity(model.states() * period.offers.len());
        for error in market.expected_errors(interval) {
            let market_price = inputs.forecasts[index].map(|it| model.price(it, error));
            let offers = links[index].iter();
            prices.extend(offers.map(|link| market_price.map_or(link.price, |it| link.at(it))));
        }

        let step = market.state_step(interval);
        let transitions = match step_before.replace(step) {
            Some(before) => matrices.between(model, before, step)?,
            None => {
                let mut is_certain = vec![0.0; model.states()];
                is_certain[inputs.state] = 1.0;
                Transitions::new([is_certain])?
            }
        };
        period.states = Some(States::new(prices, transitions));
    }
    Ok(())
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
