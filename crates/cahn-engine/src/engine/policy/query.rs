//! Questions to a policy about the period being decided.

use cahn_solver::problem::Offer;
use cahn_solver::solver::{self, Action};

use super::market::ModelledMarket;
use super::nowcast::Nowcast;
use super::tables::Tables;
use crate::asset::{Asset, Frame, Situation};
use crate::engine::curve::Band;
use crate::engine::decision::BidStep;
use crate::engine::ledger::Entry;
use crate::engine::report::to_millionths;
use crate::tolerance;

/// A policy, and where the store stands in it.
pub(in crate::engine) struct Query<'a> {
    pub(super) asset: &'a Asset,
    pub(super) tables: &'a Tables,
    pub(super) age: usize,
    pub(super) standing: solver::Situation,
}

impl<'a> Query<'a> {
    /// `now` starts with the tables' period at position `age`.
    pub(super) fn new(asset: &'a Asset, tables: &'a Tables, age: usize, now: &Situation) -> Self {
        let stock = now.stock + tables.frame.stock_offset;
        let recent = recent_offers(tables, age, now);
        let counted = counted_by_caps(tables, age, now);
        Self {
            asset,
            tables,
            age,
            standing: tables.policy.resume(age, stock, &recent, &counted),
        }
    }

    /// The best move when the market is in `state` and its price is `price`. Its value is all
    /// the cash to expect, as of this period.
    pub(super) fn best_move(&self, state: usize, price: f64) -> Option<Action> {
        let mut prices = Vec::new();
        let fixed_cash = self.tables.pricing[self.age].add_prices(Some(price), &mut prices);
        let mut action = self.tables.policy.act_at(&self.standing, state, &prices)?;
        let value = action.value + fixed_cash + self.tables.later_cash[self.age][state];
        action.value = self.in_present_cash(value);
        Some(action)
    }

    /// `best`, changed to trade what `entry` does. A curve may offer another move than the best.
    pub(in crate::engine) fn as_entered(&self, best: &Action, entry: &Entry) -> Action {
        let frame = &self.tables.frame;
        let offers = &self.tables.policy.problem().periods[self.age].offers;
        let mut action = best.clone();
        action.quantities = spread_over(offers, frame, self.age, &entry.quantities(self.asset));
        action.stock = entry.stock + frame.stock_offset;
        action
    }

    /// What one more unit of opening stock would earn, as seen from `state`.
    pub(in crate::engine) fn marginal_value(&self, state: usize) -> Option<f64> {
        let value = self.tables.policy.marginal_value(&self.standing, state)?;
        Some(self.in_present_cash(value))
    }

    /// The tables count cash as of their first period.
    fn in_present_cash(&self, value: f64) -> f64 {
        let edges = &self.tables.frame.horizon.edges;
        value / self.asset.discount(edges[self.age] - edges[0])
    }

    /// The best net sale beyond the positions at each price, with later prices as seen from `state`
    /// throughout. `None` behind a meter.
    pub(in crate::engine) fn best_sales(&self, state: usize, price: f64) -> Option<Vec<BidStep>> {
        let pricing = &self.tables.pricing[self.age];
        let following = pricing.following_offers()?;
        let mut prices = Vec::new();
        pricing.add_prices(Some(price), &mut prices);
        let policy = &self.tables.policy;
        let bids = policy.bids(&self.standing, state, &prices, |offer| following[offer])?;

        let retradable = self.tables.retradable[self.age];
        let mut steps = BidStep::flat(bids.lowest - retradable);
        steps.extend(bids.steps.iter().map(|&(shift, net_sale)| BidStep {
            from_price: Some(to_millionths(price + self.in_present_cash(shift))),
            net_sale: net_sale - retradable,
        }));
        Some(steps)
    }

    /// The best net sales in each band of prices that is one of the model's levels.
    ///
    /// The price that clears a curve also moves the market state. A spike makes more spikes
    /// likely, so stock is then worth more, and each band has its own view of that.
    pub(in crate::engine) fn bands(
        &self,
        market: &ModelledMarket<'_>,
        nowcast: &Nowcast,
    ) -> Option<Vec<Band>> {
        let Some(forecast) = nowcast.forecast else {
            let best = self.best_sales(nowcast.state, nowcast.price)?;
            return Some(vec![Band::of_all_prices(best, nowcast.price)]);
        };
        let model = market.model;
        let classifier = model.classifier();
        let mut edges = vec![f64::NEG_INFINITY];
        let inner_edges = classifier.level_edges().iter();
        edges.extend(inner_edges.map(|&error| model.price(forecast, error)));
        edges.push(f64::INFINITY);

        let mut history = nowcast.levels_before.clone();
        let mut bands = Vec::with_capacity(classifier.levels());
        let by_level = nowcast.belief.chances.chunks(classifier.trends());
        for (level, chances) in by_level.enumerate() {
            history.push(Some(level));
            let state = classifier.state_after(&history)?;
            history.pop();
            let typical_price = model.price(forecast, model.errors()[state]);
            bands.push(Band::new(
                edges[level]..edges[level + 1],
                chances.iter().sum(),
                typical_price,
                self.best_sales(state, typical_price)?,
            ));
        }
        Some(bands)
    }
}

/// The quantity of each offer in the periods that the rules look back on, oldest first.
fn recent_offers(tables: &Tables, age: usize, now: &Situation) -> Vec<Vec<f64>> {
    let remembered = now.past_rates.len().min(age);
    let past_rates = &now.past_rates[now.past_rates.len() - remembered..];
    let mut recent = Vec::with_capacity(remembered);
    for (period, rates) in (age - remembered..).zip(past_rates) {
        let offers = &tables.policy.problem().periods[period].offers;
        let length = tables.frame.horizon.limits[period].length;
        let totals: Vec<f64> = rates.iter().map(|rate| rate * length).collect();
        recent.push(spread_over(offers, &tables.frame, period, &totals));
    }
    recent
}

/// The quantity of each of a period's `offers`, from the total of each trade. They fill in order.
pub(super) fn spread_over(
    offers: &[Offer],
    frame: &Frame,
    period: usize,
    totals: &[f64],
) -> Vec<f64> {
    let mut quantities = vec![0.0; offers.len()];
    for (trade, &total) in totals.iter().enumerate() {
        let mut left = total;
        for offer in frame.offers(period, trade) {
            if left > tolerance::QUANTITY * total {
                quantities[offer] = left.min(offers[offer].max);
                left -= quantities[offer];
            }
        }
    }
    quantities
}

/// What each cap has counted. Only a daily limit spans several periods.
fn counted_by_caps(tables: &Tables, age: usize, now: &Situation) -> Vec<f64> {
    let mut counted = Vec::new();
    for cap in &tables.policy.problem().caps {
        let is_under_way = cap.periods.start < age && age < cap.periods.end;
        let today = now.traded_today.on(cap.side);
        counted.push(if !is_under_way {
            0.0
        } else if cap.periods.start == 0 {
            // The tables began within this day, and their cap is net of what came before.
            today - tables.traded_before.on(cap.side)
        } else {
            today
        });
    }
    counted
}
