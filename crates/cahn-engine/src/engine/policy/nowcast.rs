//! The market state that a market's latest prices imply, and the prices to expect from it.
//!
//! It is read afresh at every gate, from the markets alone. So a restart finds the same one.

use cahn_time::{Interval, Time};

use super::market::{ModelledMarket, mean};
use crate::price_model::{PriceModel, Step};

/// A range runs from this quantile to its complement.
pub(super) const RANGE_TAIL: f64 = 0.1;

/// A modelled market, as seen from the gate of one period.
pub(in crate::engine) struct Nowcast {
    /// The state that the tables are read in.
    pub state: usize,
    /// The period's price: realised, or else expected.
    pub price: f64,
    /// The period's price should have come by its gate, and has not.
    pub is_overdue: bool,
    /// The period's smoothed forecast.
    pub(super) forecast: Option<f64>,
    /// The level of each step before that of the state, as far back as a state depends on.
    pub(super) levels_before: Vec<Option<usize>>,
    /// At the step of the state, or at the latest price if that is later.
    pub(super) belief: StateChances,
}

/// The chance of each market state at one step.
#[derive(Clone)]
pub(super) struct StateChances {
    pub chances: Vec<f64>,
    step: Step,
}

/// What a model expects of one period's price.
#[derive(Clone, Copy)]
pub(in crate::engine) struct ExpectedPrice {
    pub mean: f64,
    pub range: [f64; 2],
}

impl Nowcast {
    /// `quoted` is the period's price as the markets give it, which stands if it has no forecast.
    pub(in crate::engine) fn new(
        market: &ModelledMarket<'_>,
        period: Interval,
        quoted: f64,
    ) -> Self {
        let model = market.model;
        let own = model.grid().steps_of(period);
        let first = market.remembered_steps(period.start).start;
        let position = |step: Step| (step - first) as usize;
        let forecasts = market.forecasts(first..own.end);
        let realised = market.market.realised_steps(model.grid(), first..own.end);
        let own_forecasts = &forecasts[position(own.start)..];
        let own_prices = &realised[position(own.start)..];

        let mut levels = levels_of(model, &forecasts, &realised);
        if market.offers_curves() {
            // A curve is the same whether or not its own price has come early.
            levels[position(own.start)..].fill(None);
        }
        let seen = StateChances::at_latest_level(model, first, &levels);
        let price = mean_price(model, seen.clone(), own.start, own_prices, own_forecasts);

        let state_step = market.state_step(period);
        let mut belief = seen;
        belief.advance_to(model, state_step);
        let is_due = market.last_step_due(period) >= own.end - 1;
        levels.truncate(position(state_step.max(first)));
        Self {
            state: model.classifier().central_state(&belief.chances),
            price: price.unwrap_or(quoted),
            is_overdue: is_due && !market.offers_curves() && mean(own_prices).is_none(),
            forecast: mean(own_forecasts),
            levels_before: levels,
            belief,
        }
    }

    /// What to expect of each period between `edges`, the first of which is the one being decided.
    /// `None` where the model has no say: the price is realised, or has no forecast.
    pub(in crate::engine) fn expected_prices(
        &self,
        market: &ModelledMarket<'_>,
        edges: &[Time],
    ) -> Vec<Option<ExpectedPrice>> {
        let model = market.model;
        let mut by_error: Vec<usize> = (0..model.states()).collect();
        by_error.sort_by(|&a, &b| model.errors()[a].total_cmp(&model.errors()[b]));

        let mut belief = self.belief.clone();
        let mut expected = Vec::with_capacity(edges.len() - 1);
        for (index, forecast) in market.period_forecasts(edges).into_iter().enumerate() {
            let steps = model.grid().steps_of(Interval::between(edges, index));
            belief.advance_to(model, steps.start.midpoint(steps.end - 1));
            expected.push(forecast.map(|forecast| ExpectedPrice {
                mean: belief.mean_price(model, forecast),
                range: [RANGE_TAIL, 1.0 - RANGE_TAIL].map(|quantile| {
                    let state = state_at(quantile, &by_error, &belief.chances);
                    model.price(forecast, model.errors()[state])
                }),
            }));
        }
        expected
    }
}

impl StateChances {
    /// Certainty of the state at the last of `levels` that is known. They start at step `first`.
    /// With none known, prices are taken to have been as forecast until then.
    fn at_latest_level(model: &PriceModel, first: Step, levels: &[Option<usize>]) -> Self {
        let classifier = model.classifier();
        let latest = levels.iter().rposition(Option::is_some);
        let state = latest.and_then(|latest| classifier.state_after(&levels[..=latest]));
        let mut chances = vec![0.0; model.states()];
        chances[state.unwrap_or_else(|| classifier.neutral_state())] = 1.0;
        Self {
            chances,
            step: first + latest.unwrap_or(0) as Step,
        }
    }

    /// Follows the chain up to `step`, unless it is past that already.
    fn advance_to(&mut self, model: &PriceModel, step: Step) {
        self.chances = model.chances_after(std::mem::take(&mut self.chances), self.step, step);
        self.step = self.step.max(step);
    }

    fn mean_price(&self, model: &PriceModel, forecast: f64) -> f64 {
        let states = model.errors().iter().zip(&self.chances);
        let mean_error = states.map(|(error, chance)| error * chance).sum();
        model.price(forecast, mean_error)
    }
}

/// The mean price of the steps from `first` on: realised where it is, and else as `belief`
/// expects. `None` if a step has neither a price nor a forecast.
fn mean_price(
    model: &PriceModel,
    mut belief: StateChances,
    first: Step,
    realised: &[Option<f64>],
    forecasts: &[Option<f64>],
) -> Option<f64> {
    let mut prices = realised.to_vec();
    for ((step, price), forecast) in (first..).zip(&mut prices).zip(forecasts) {
        belief.advance_to(model, step);
        *price = price.or(forecast.map(|forecast| belief.mean_price(model, forecast)));
    }
    mean(&prices)
}

/// The level of each step that has both a forecast and a price.
fn levels_of(
    model: &PriceModel,
    forecasts: &[Option<f64>],
    prices: &[Option<f64>],
) -> Vec<Option<usize>> {
    let steps = forecasts.iter().zip(prices);
    steps
        .map(|(&forecast, &price)| Some(model.classifier().level(model.error(forecast?, price?))))
        .collect()
}

/// The state in `order` at which the chances so far reach `quantile`.
fn state_at(quantile: f64, order: &[usize], chances: &[f64]) -> usize {
    let mut reached = 0.0;
    for &state in order {
        reached += chances[state];
        if reached >= quantile {
            return state;
        }
    }
    order[order.len() - 1]
}
