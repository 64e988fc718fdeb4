//! Makes one gate's model from the last one's, where only prices and the stock can differ.
//!
//! For most batteries every period has the same limits, offers and constraints, whenever it falls.
//! Building those anew takes as long as solving them. What comes out here is the very problem that
//! [`Asset::model`] builds, so no decision depends on having the last one.

use cahn_solver::problem::Problem;

use super::offers::net_price;
use super::{Frame, Model, stock, values};
use crate::asset::Asset;
use crate::asset::bounds::SIDES;
use crate::asset::situation::Situation;
use crate::asset::trade::on_side;
use crate::market::Quote;

/// A model whose periods differ in nothing but their prices.
#[derive(Debug)]
pub(crate) struct UniformModel(Model);

impl UniformModel {
    /// Whether the model of `situation`, which has this problem and frame, is such a model.
    pub(crate) fn fits(
        asset: &Asset,
        situation: &Situation,
        problem: &Problem,
        frame: &Frame,
    ) -> bool {
        // Any caps must be daily limits, which are written anew.
        let shares_rates = SIDES
            .iter()
            .any(|&it| on_side(&asset.trades, it).count() > 1);
        has_uniform_periods(asset, situation)
            && frame.obligations.is_empty()
            && (problem.caps.is_empty() || !shares_rates)
    }

    /// Takes a model that [fits](Self::fits). Its problem may be of an earlier gate than its frame.
    pub(crate) fn new(model: Model) -> Self {
        Self(model)
    }

    /// The model of a later `situation`, unless that has more periods, or ones that are not alike.
    pub(crate) fn reprice(self, asset: &Asset, situation: &Situation) -> Option<Model> {
        let mut model = self.0;
        let periods = situation.periods;
        if periods > model.frame.horizon.limits.len() || !has_uniform_periods(asset, situation) {
            return None;
        }
        model.keep_first(periods);
        model.move_to(asset, situation);
        model.set_prices(asset, situation);

        let Model { problem, frame } = &mut model;
        problem.initial_stock = situation.stock.max(0.0);
        stock::snap_opening_to_step(asset, problem);
        problem.caps.clear();
        stock::add_daily_limits(asset, frame, situation.traded_today, problem);

        // The last period's pay for stock may still hold the old end value.
        let usual = stock::of_period(asset, frame, periods - 1, 1.0);
        let last = &mut problem.periods[periods - 1].stock;
        last.holding_cost = usual.holding_cost;
        last.value = usual.value;
        frame.end_value = values::add_end_value(asset, situation, frame, 1.0, problem);

        debug_assert!(model.is_as_built(asset, situation));
        Some(model)
    }
}

impl Model {
    fn keep_first(&mut self, periods: usize) {
        if periods == self.problem.periods.len() {
            return;
        }
        let constraints = &mut self.problem.constraints;
        constraints.retain(|it| it.any_of.iter().all(|condition| condition.period < periods));
        self.problem.periods.truncate(periods);
        self.frame.truncate(periods);
    }

    /// Gives the periods their new times, most of which the old edges already hold.
    fn move_to(&mut self, asset: &Asset, situation: &Situation) {
        let edges = &mut self.frame.horizon.edges;
        edges.drain(..edges.partition_point(|&edge| edge < situation.start));
        if edges.first() != Some(&situation.start) {
            *edges = vec![situation.start];
        }
        while edges.len() <= situation.periods {
            edges.push(asset.schedule.edge_after(edges[edges.len() - 1]));
        }
        edges.truncate(situation.periods + 1);
    }

    fn set_prices(&mut self, asset: &Asset, situation: &Situation) {
        for (index, (trade, prices)) in asset.trades.iter().zip(&situation.prices).enumerate() {
            // A trade has one offer, at the same place in every period, or else none.
            let Some(offer) = self.frame.offers(0, index).next() else {
                continue;
            };
            for (period, quote) in self.problem.periods.iter_mut().zip(&prices.quotes) {
                if let Quote::Price(price) = *quote {
                    period.offers[offer].price = net_price(trade, price, trade.unit_cost);
                }
            }
        }
    }

    fn is_as_built(&self, asset: &Asset, situation: &Situation) -> bool {
        let built = asset.model(situation);
        self.problem == built.problem
            && self.frame.horizon.edges == built.frame.horizon.edges
            && self.frame.end_value == built.frame.end_value
    }
}

fn has_uniform_periods(asset: &Asset, situation: &Situation) -> bool {
    let mut quotes = situation.prices.iter().flat_map(|prices| &prices.quotes);
    is_timeless(asset)
        && asset.schedule.has_even_periods_from(situation.start)
        && situation.notices.is_empty()
        && situation.stock >= 0.0
        && quotes.all(|quote| matches!(quote, Quote::Price(_)))
}

/// Whether nothing in its configuration sets one period apart from another, or links them.
fn is_timeless(asset: &Asset) -> bool {
    let mut trades = asset.trades.iter();
    trades.all(|trade| trade.tiers.is_empty() && trade.batches.is_none())
        && asset.calendar.is_empty()
        && asset.contract_end().is_none()
        && asset.store.discount_rate == 0.0
        && asset.lookback() == 0
        && asset.terms.is_empty()
        && asset.site().is_none()
        && asset.products().is_empty()
        && asset.venues().is_none()
}
