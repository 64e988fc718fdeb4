//! From an asset and its situation to the paper's problem.

mod beyond;
mod constraints;
mod obligations;
mod offers;
mod stock;
mod values;

use std::ops::Range;

use cahn_solver::problem::{Period, Problem, Side};
pub use obligations::{Delivery, Duty, Obligations};
use offers::{Order, Slot};

use super::{Asset, Horizon, Situation};

/// A problem with the physical limits, the rules and the stock bounds, and the obligations still to impose on it.
#[derive(Debug)]
pub struct Model {
    /// The problem.
    pub problem: Problem,
    /// How to read its plan.
    pub frame: Frame,
}

/// What ties a [`Model`]'s problem to the asset.
#[derive(Debug)]
pub struct Frame {
    /// The periods' times and limits.
    pub horizon: Horizon,
    /// What earlier periods and the desk ask of the plan.
    pub obligations: Obligations,
    /// A problem's stock is never negative, so after a reading below 0 it is this much above the true one.
    pub stock_offset: f64,
    /// What a unit of stock is worth at the horizon's end, unless that is a curve.
    pub end_value: Option<f64>,
    /// Stands in for a missing price, against the store, so that it trades blind only to meet an obligation.
    pub missing_price_penalty: f64,
    /// By period, then by trade.
    slots: Vec<Slot>,
    trades: usize,
}

impl Asset {
    /// The problem to solve in a situation that [fits](Situation::fits) this asset.
    pub fn model(&self, situation: &Situation) -> Model {
        self.build(situation, Ending::Valued)
    }

    /// As [`Self::model`], with only cash counted: nothing is discounted, and stock left over is worth nothing.
    pub fn cash_model(&self, situation: &Situation) -> Model {
        self.build(situation, Ending::Cash)
    }

    fn build(&self, situation: &Situation, ending: Ending) -> Model {
        let edges = self
            .schedule
            .first_edges(situation.start, situation.periods);
        let mut frame = Frame {
            horizon: Horizon::new(self, edges, &situation.notices),
            obligations: Obligations::default(),
            stock_offset: (-situation.stock).max(0.0),
            end_value: None,
            missing_price_penalty: values::missing_price_penalty(self, situation),
            slots: Vec::with_capacity(situation.periods * self.trades.len()),
            trades: self.trades.len(),
        };
        let mut problem = Problem::new(
            situation.stock.max(0.0),
            Vec::with_capacity(situation.periods),
        );
        let discounts = values::discounts(self, &frame.horizon.edges, ending);
        for (index, &discount) in discounts.iter().enumerate() {
            let stock = stock::new(self, &frame, index, discount);
            let period = problem
                .periods
                .push_mut(Period::new(stock, Vec::with_capacity(self.trades.len())));
            for trade in 0..self.trades.len() {
                let slot = frame
                    .order(self, situation, (index, trade), discount)
                    .place(period);
                frame.slots.push(slot);
            }
            let offers = |trade| frame.offers(index, trade);
            self.expect_terms(
                (&situation.distributions, index),
                discount,
                offers,
                &mut period.terms,
            );
        }
        for side in [Side::Sell, Side::Buy] {
            stock::limit_side(self, &frame, side, &mut problem);
        }
        stock::add_daily_limits(self, &frame, situation.traded_today, &mut problem);
        constraints::add(self, situation, &discounts, &mut frame, &mut problem);
        if ending == Ending::Valued {
            frame.end_value = values::add_end_value(
                self,
                situation,
                &frame,
                discounts[discounts.len() - 1],
                &mut problem,
            );
        }
        frame.obligations.goals = std::mem::take(&mut frame.horizon.goals);
        frame
            .obligations
            .goals
            .extend(beyond::goal(self, &frame.horizon, &situation.notices));
        for goal in &mut frame.obligations.goals {
            (goal.min, goal.max) = (goal.min + frame.stock_offset, goal.max + frame.stock_offset);
        }
        Model { problem, frame }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Valued,
    Cash,
}

impl Frame {
    /// The positions of the offers that stand for one trade in one period.
    pub fn offers(&self, period: usize, trade: usize) -> Range<usize> {
        self.slot(period, trade).offers()
    }

    /// Each trade's quantity in a period, from the quantities of that period's offers.
    pub fn totals(&self, period: usize, quantities: &[f64]) -> Vec<f64> {
        let total = |trade| {
            quantities[self.offers(period, trade)]
                .iter()
                .fold(0.0, |sum, quantity| sum + quantity)
        };
        (0..self.trades).map(total).map(without_dust).collect()
    }

    /// `first`, the first period, at the prices that `situation` now has for it.
    /// `None` if more than prices would change.
    pub fn reprice(&self, asset: &Asset, situation: &Situation, first: &Period) -> Option<Period> {
        let mut period = Period::new(first.stock.clone(), Vec::with_capacity(first.offers.len()));
        let is_alike = |trade| {
            self.order(asset, situation, (0, trade), 1.0)
                .place(&mut period)
                == *self.slot(0, trade)
        };
        let has_same_slots = (0..self.trades).all(is_alike);
        asset.expect_terms(
            (&situation.distributions, 0),
            1.0,
            |trade| self.offers(0, trade),
            &mut period.terms,
        );
        has_same_slots.then_some(period)
    }

    fn slot(&self, period: usize, trade: usize) -> &Slot {
        &self.slots[period * self.trades + trade]
    }

    fn order<'a>(
        &self,
        asset: &'a Asset,
        situation: &'a Situation,
        place: (usize, usize),
        discount: f64,
    ) -> Order<'a> {
        let (period, trade) = place;
        Order {
            trade: &asset.trades[trade],
            quote: &situation.prices[trade].quotes[period],
            length: self.horizon.limits[period].length,
            most: self.horizon.most(asset, period, trade),
            committed: self.horizon.committed_in(period, trade),
            discount,
            missing_price_penalty: self.missing_price_penalty,
        }
    }
}

/// Turns 0.30000000000000004 into 0.3, and leaves a number that is not that close to a short one alone.
fn without_dust(quantity: f64) -> f64 {
    let rounded = (quantity * 1e6).round() / 1e6;
    if (rounded - quantity).abs() <= 1e-13 * quantity {
        rounded
    } else {
        quantity
    }
}
