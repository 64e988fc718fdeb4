//! From an asset and its situation to the paper's problem.
//!
//! A trade becomes one or more offers in each period (`offers`), and a [`Frame`] remembers which.
//! The store's limits (`stock`), the rules (`constraints`) and the worth of what is left (`values`)
//! are then written in terms of those offers.

mod beyond;
mod clause;
mod connection;
mod constraints;
mod frame;
mod obligations;
mod offers;
mod ratchets;
mod reprice;
mod reserves;
mod site;
mod stock;
mod values;

use cahn_solver::problem::{Period, Problem};

pub(crate) use self::connection::SharedMeter;
pub use self::frame::Frame;
pub(crate) use self::frame::without_residue;
pub use self::obligations::{Delivery, Duty, Obligations};
pub(crate) use self::reprice::UniformFrame;
pub use self::reserves::{Held, PayTerms};
use super::Asset;
use super::bounds::SIDES;
use super::horizon::Horizon;
use super::notice::Notice;
use super::situation::Situation;

/// A problem with the physical limits, the rules and the stock bounds, and the obligations still
/// to impose on it.
#[derive(Debug)]
pub struct Model {
    /// The problem.
    pub problem: Problem,
    /// How to read its plan.
    pub frame: Frame,
}

/// What a problem's payoff counts.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Objective {
    /// Discounted cash, and the worth of the stock that is left.
    Value,
    /// The same, with offers that can be priced again for any price of the markets.
    ValueAtAnyPrice,
    /// Cash alone.
    Cash,
}

impl Asset {
    /// The problem to solve in a situation that [fits](Situation::fits) this asset.
    pub fn model(&self, situation: &Situation) -> Model {
        Model::build(self, situation, Objective::Value)
    }

    /// As [`Self::model`], with offers that keep their sizes whatever the prices turn out to be.
    pub(crate) fn model_for_any_price(&self, situation: &Situation) -> Model {
        Model::build(self, situation, Objective::ValueAtAnyPrice)
    }

    /// As [`Self::model`], with only cash counted: nothing is discounted, and stock left over is
    /// worth nothing.
    pub fn cash_model(&self, situation: &Situation) -> Model {
        Model::build(self, situation, Objective::Cash)
    }

    /// What the cash of each period between `edges` is worth at the start of the first.
    pub(crate) fn discounts(&self, edges: &[cahn_time::Time]) -> Vec<f64> {
        values::discounts(self, edges)
    }
}

impl Model {
    fn build(asset: &Asset, situation: &Situation, objective: Objective) -> Self {
        debug_assert!(situation.periods > 0);
        let edges = situation.edges(asset);
        let discounts = match objective {
            Objective::Value | Objective::ValueAtAnyPrice => values::discounts(asset, &edges),
            Objective::Cash => vec![1.0; situation.periods],
        };
        let horizon = Horizon::new(asset, edges, &situation.notices);
        let penalty = values::missing_price_penalty(asset, situation);
        let mut frame = Frame::new(asset, situation, horizon, penalty);
        frame.keeps_corners = objective == Objective::ValueAtAnyPrice;

        let mut periods = Vec::with_capacity(situation.periods);
        for (index, &discount) in discounts.iter().enumerate() {
            let stock = stock::of_period(asset, &frame, index, discount);
            let mut period = Period::new(stock, Vec::with_capacity(asset.trades.len()));
            frame.add_trades(asset, situation, index, discount, &mut period);
            periods.push(period);
        }
        let mut problem = Problem::new(situation.stock.max(0.0), periods);

        for side in SIDES {
            stock::limit_side(asset, &frame, side, &mut problem);
        }
        let first = &problem.periods[0];
        problem.initial_stock = stock::snapped_opening(asset, first, problem.initial_stock);
        stock::add_daily_limits(asset, &frame, situation.traded_today, &mut problem);
        frame.obligations = constraints::add(asset, situation, &discounts, &frame, &mut problem);
        if objective != Objective::Cash {
            let discount = discounts[situation.periods - 1];
            let last = &mut problem.periods[situation.periods - 1].stock;
            frame.end_value = values::add_end_value(asset, situation, &frame, discount, last);
        }
        frame.reserves = reserves::add(
            asset,
            situation,
            objective,
            &discounts,
            &frame,
            &mut problem,
        );
        add_goals(asset, situation, &mut frame);
        Self { problem, frame }
    }
}

/// Moves the horizon's goals into the obligations, in the problem's stocks.
fn add_goals(asset: &Asset, situation: &Situation, frame: &mut Frame) {
    let mut goals = std::mem::take(&mut frame.horizon.goals);
    goals.extend(beyond::goal(asset, &frame.horizon, &situation.notices));
    for goal in &mut goals {
        goal.min += frame.stock_offset;
        goal.max += frame.stock_offset;
    }
    frame.obligations.goals = goals;
}

/// Whether anything that lies past `horizon` narrows its last stock.
pub(super) fn asks_anything_beyond(asset: &Asset, horizon: &Horizon, notices: &[Notice]) -> bool {
    beyond::goal(asset, horizon, notices).is_some()
}
