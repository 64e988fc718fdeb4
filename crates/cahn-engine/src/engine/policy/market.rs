//! An asset's market that has a price model, and where the asset's periods lie among its steps.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use cahn_time::{Interval, Time};
use chrono::TimeDelta;

use super::quotes::Column;
use crate::asset::Asset;
use crate::market::{Bidding, Clearing, Market, Markets};
use crate::price_model::{Baseline, PriceModel, Step, smooth};

/// Past this many steps the chain has forgotten where it began, so a longer wait counts as this.
pub(super) const LONGEST_LAG: Step = 288;

pub(in crate::engine) struct ModelledMarket<'a> {
    pub asset: &'a Asset,
    pub name: &'a Arc<str>,
    pub model: &'a Arc<PriceModel>,
    pub(super) market: &'a Market,
    pub(super) bidding: Bidding<'a>,
    pub(super) columns: Vec<Column>,
}

/// `markets`, with the recent daily shape as the forecast if the asset's model was fitted on that.
pub(in crate::engine) fn with_daily_shape<'a>(
    asset: &Asset,
    markets: &'a Markets,
    start: Time,
) -> Cow<'a, Markets> {
    let Some(modelled) = ModelledMarket::of(asset, markets) else {
        return Cow::Borrowed(markets);
    };
    let model = modelled.model;
    if model.baseline() != Baseline::DailyShape {
        return Cow::Borrowed(markets);
    }
    let first_read = modelled.remembered_steps(start).start - model.smoothing_steps() as Step;
    // The shape comes in whole days, and one more covers a clock change and the smoothing.
    let horizon = asset.schedule().period() * asset.horizon() as i32;
    let time = model.grid().start(first_read)..start + horizon + TimeDelta::days(1);
    let shaped = modelled.market.with_daily_shape(model.grid(), time, start);
    Cow::Owned(markets.with(modelled.name, shaped))
}

impl<'a> ModelledMarket<'a> {
    /// The asset's market that has a model. It has at most one.
    pub(in crate::engine) fn of(asset: &'a Asset, markets: &'a Markets) -> Option<Self> {
        let of_trades = asset.trades().iter().filter_map(|trade| trade.market());
        of_trades.chain(asset.gate_markets()).find_map(|name| {
            let market = markets.get(name)?;
            let bidding = market.bidding();
            Some(Self {
                asset,
                name,
                model: bidding.model?,
                market,
                bidding,
                columns: Column::all(asset, name),
            })
        })
    }

    pub(super) fn offers_curves(&self) -> bool {
        self.bidding.clearing == Clearing::Curve
    }

    /// Whether the market has bids and asks for `period`. Those are firm, and no part of a state.
    pub(in crate::engine) fn has_book(&self, period: Interval) -> bool {
        self.market.has_book(period)
    }

    /// The step whose market state the trades of `period` can depend on.
    ///
    /// A quantity is fixed at the gate, so it knows only the last price that is due by then. A
    /// curve answers the period's own price.
    pub(super) fn state_step(&self, period: Interval) -> Step {
        let steps = self.model.grid().steps_of(period);
        if self.offers_curves() {
            return steps.start.midpoint(steps.end - 1);
        }
        self.last_step_due(period).max(steps.start - LONGEST_LAG)
    }

    /// The last step whose price is due by the gate of `period`.
    pub(super) fn last_step_due(&self, period: Interval) -> Step {
        let gate = period.start - self.asset.gate();
        let price_known = self.bidding.price_known;
        price_known.last_step_due(self.model.grid(), gate)
    }

    /// For each state at [`Self::state_step`], the error to expect over `period`.
    pub(super) fn expected_errors(&self, period: Interval) -> Vec<f64> {
        if self.offers_curves() {
            return self.model.errors().to_vec();
        }
        let steps = self.model.grid().steps_of(period);
        self.model.expected_errors(self.state_step(period), steps)
    }

    /// The steps before `start` that the market state at its gate may depend on.
    pub(super) fn remembered_steps(&self, start: Time) -> Range<Step> {
        let grid = self.model.grid();
        let end = grid.step_at(start);
        let at_gate = grid.step_at(start - self.asset.gate());
        let memory = self.model.classifier().memory() as Step;
        at_gate.max(end - LONGEST_LAG) - memory..end
    }

    /// The forecast of each of `steps`, smoothed as it was when the model was fitted.
    pub(super) fn forecasts(&self, steps: Range<Step>) -> Vec<Option<f64>> {
        let radius = self.model.smoothing_steps();
        let wider = steps.start - radius as Step..steps.end + radius as Step;
        let mut forecasts = smooth(
            &self.market.forecast_steps(self.model.grid(), wider),
            radius,
        );
        forecasts.truncate(forecasts.len() - radius);
        forecasts.split_off(radius)
    }

    /// The mean forecast of each period between `edges`. `None` where there is none, and where
    /// the price is already realised: no market state moves those.
    pub(super) fn period_forecasts(&self, edges: &[Time]) -> Vec<Option<f64>> {
        let grid = self.model.grid();
        let all = grid.steps_of(Interval {
            start: edges[0],
            end: edges[edges.len() - 1],
        });
        let forecasts = self.forecasts(all.clone());
        let realised = self.market.realised_steps(grid, all.clone());
        let mut means = Vec::with_capacity(edges.len() - 1);
        for index in 0..edges.len() - 1 {
            let steps = grid.steps_of(Interval::between(edges, index));
            let within = (steps.start - all.start) as usize..(steps.end - all.start) as usize;
            let is_realised = mean(&realised[within.clone()]).is_some();
            means.push(mean(&forecasts[within]).filter(|_| !is_realised));
        }
        means
    }
}

/// `None` if any of `prices` is.
pub(super) fn mean(prices: &[Option<f64>]) -> Option<f64> {
    let total: Option<f64> = prices.iter().copied().sum();
    Some(total? / prices.len() as f64)
}
