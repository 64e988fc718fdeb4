//! What a policy expects: the mean and the range of prices, trades and stock in the next periods.
//!
//! Prices come exactly from the chain. Trades and stock come from paths sampled with a fixed seed.

use cahn_solver::solver::Action;
use fastrand::Rng;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::market::ModelledMarket;
use super::nowcast::{Nowcast, RANGE_TAIL};
use super::query::Query;
use crate::asset::Situation;
use crate::engine::decision::{PlannedPeriod, Trades};
use crate::engine::report::to_millionths;

/// How many periods a projection covers at most.
pub(super) const PROJECTED_PERIODS: usize = 72;
const PATHS: usize = 20;
const SEED: u64 = 1;

/// The lowest and highest values to expect in one period, leaving out a tenth at either end.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Ranges {
    /// Of the modelled market's price.
    pub price: Option<[f64; 2]>,
    /// Of the closing stock.
    pub stock: [f64; 2],
}

/// The periods from the one being decided on.
#[derive(Default)]
pub(in crate::engine) struct Projection {
    /// The means.
    pub plan: Vec<PlannedPeriod>,
    pub ranges: Vec<Ranges>,
}

/// What the paths did in one period.
#[derive(Clone, Default)]
struct Samples {
    net_sales: Vec<f64>,
    stocks: Vec<f64>,
}

impl Query<'_> {
    /// What follows from making the move `first` in `situation`.
    pub(in crate::engine) fn project(
        &self,
        market: &ModelledMarket<'_>,
        situation: &Situation,
        nowcast: &Nowcast,
        first: &Action,
    ) -> Projection {
        let all_edges = &self.tables.frame.horizon.edges[self.age..];
        let edges = &all_edges[..all_edges.len().min(PROJECTED_PERIODS + 1)];
        let mut samples = vec![Samples::default(); edges.len() - 1];
        let mut rng = Rng::with_seed(SEED);
        for _ in 0..PATHS {
            self.sample_path(market, nowcast.state, first, &mut rng, &mut samples);
        }

        let mut projection = Projection::default();
        let prices = nowcast.expected_prices(market, edges);
        for (index, (mut samples, expected)) in samples.into_iter().zip(prices).enumerate() {
            if samples.stocks.is_empty() {
                break;
            }
            let quoted = situation.price(self.asset, index);
            let price = expected.map(|it| to_millionths(it.mean)).or(quoted);
            let price_range = expected.map(|it| it.range.map(to_millionths));
            projection.plan.push(PlannedPeriod {
                reserves: situation.reserves_held_at(edges[index]),
                start: edges[index],
                price,
                net_sale: mean(&samples.net_sales),
                trades: Trades::default(),
                site: None,
                stock: mean(&samples.stocks),
                position: situation.trading.as_ref().map(|it| it.positions[index]),
            });
            projection.ranges.push(Ranges {
                price: price_range.or(quoted.map(|price| [price; 2])),
                stock: range(&mut samples.stocks),
            });
        }
        projection
    }

    /// Adds one path to `samples`. It ends early if the policy has no move.
    fn sample_path(
        &self,
        market: &ModelledMarket<'_>,
        mut state: usize,
        first: &Action,
        rng: &mut Rng,
        samples: &mut [Samples],
    ) {
        let policy = &self.tables.policy;
        let frame = &self.tables.frame;
        let mut standing = self.standing.clone();
        let mut action = first.clone();
        let last = self.age + samples.len() - 1;
        for (period, samples) in (self.age..).zip(samples) {
            let totals = frame.totals(period, &action.quantities);
            let trades = self.asset.trades().iter().zip(totals);
            let trades = trades.filter(|(trade, _)| trade.is_with_vendor());
            let net_sale = trades.map(|(trade, quantity)| trade.sign() * quantity);
            samples.net_sales.push(net_sale.sum());
            samples.stocks.push(action.stock - frame.stock_offset);
            if period == last {
                return;
            }

            let from = market.state_step(frame.horizon.period(period));
            let to = market.state_step(frame.horizon.period(period + 1));
            for step in from + 1..=to {
                state = market.model.moves_into(step).sample(state, rng.f64());
            }
            standing = policy.after(&standing, &action.quantities, action.stock);
            match policy.act(&standing, state) {
                Some(next) => action = next,
                None => return,
            }
        }
    }
}

fn mean(values: &[f64]) -> f64 {
    to_millionths(values.iter().sum::<f64>() / values.len() as f64)
}

fn range(values: &mut [f64]) -> [f64; 2] {
    values.sort_by(f64::total_cmp);
    let left_out = (RANGE_TAIL * values.len() as f64) as usize;
    [values[left_out], values[values.len() - 1 - left_out]].map(to_millionths)
}
