//! The market state that a market's latest prices imply, and what follows from it.
//!
//! It is read afresh at every gate, from the markets alone. So a restart finds the same one.

use cahn_time::{Interval, Time};

use super::market::{ModelledMarket, mean};
use crate::price_model::{PriceModel, Step};

/// A range runs from this quantile to its complement.
pub(super) const RANGE_TAIL: f64 = 0.1;

/// A modelled market, as seen from the gate of one period.
pub(in crate::engine) struct Reading {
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
    /// The chance of each state at `step`.
    pub(super) chances: Vec<f64>,
    pub(super) step: Step,
}

/// What a model expects of one period's price.
#[derive(Clone, Copy)]
pub(in crate::engine) struct PriceOutlook {
    pub mean: f64,
    pub range: [f64; 2],
}

impl Reading {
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
        let state_step = market.state_step(period);
        let (seen_step, seen_state) = match levels.iter().rposition(Option::is_some) {
            Some(latest) => {
                let state = model.classifier().state_after(&levels[..=latest]);
                (first + latest as Step, state)
            }
            None => (first, None),
        };
        let mut seen = vec![0.0; model.states()];
        seen[seen_state.unwrap_or_else(|| model.classifier().neutral_state())] = 1.0;

        let mut prices = own_prices.to_vec();
        let mut chances = seen.clone();
        let mut reached = seen_step;
        for ((step, price), forecast) in own.clone().zip(&mut prices).zip(own_forecasts) {
            chances = model.chances_after(chances, reached, step);
            reached = reached.max(step);
            let expected = forecast.map(|it| model.price(it, mean_error(model, &chances)));
            *price = price.or(expected);
        }

        let chances = model.chances_after(seen, seen_step, state_step);
        let is_due = market.last_step_due(period) >= own.end - 1;
        levels.truncate(position(state_step.max(first)));
        Self {
            state: model.classifier().central_state(&chances),
            price: mean(&prices).unwrap_or(quoted),
            is_overdue: is_due && !market.offers_curves() && mean(own_prices).is_none(),
            forecast: mean(own_forecasts),
            levels_before: levels,
            chances,
            step: state_step.max(seen_step),
        }
    }

    /// What to expect of each period between `edges`, the first of which is the one being decided.
    /// `None` where the model has no say: the price is realised, or has no forecast.
    pub(in crate::engine) fn price_outlook(
        &self,
        market: &ModelledMarket<'_>,
        edges: &[Time],
    ) -> Vec<Option<PriceOutlook>> {
        let model = market.model;
        let mut by_error: Vec<usize> = (0..model.states()).collect();
        by_error.sort_by(|&a, &b| model.errors()[a].total_cmp(&model.errors()[b]));

        let mut chances = self.chances.clone();
        let mut reached = self.step;
        let mut outlook = Vec::with_capacity(edges.len() - 1);
        for (index, forecast) in market.period_forecasts(edges).into_iter().enumerate() {
            let steps = model.grid().steps_of(Interval::between(edges, index));
            let middle = steps.start.midpoint(steps.end - 1);
            chances = model.chances_after(chances, reached, middle);
            reached = reached.max(middle);
            outlook.push(forecast.map(|forecast| PriceOutlook {
                mean: model.price(forecast, mean_error(model, &chances)),
                range: [RANGE_TAIL, 1.0 - RANGE_TAIL].map(|quantile| {
                    let state = state_at(quantile, &by_error, &chances);
                    model.price(forecast, model.errors()[state])
                }),
            }));
        }
        outlook
    }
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

fn mean_error(model: &PriceModel, chances: &[f64]) -> f64 {
    let states = model.errors().iter().zip(chances);
    states.map(|(error, chance)| error * chance).sum()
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
