//! Reserves behind a site's meter, which must leave room for them too.
//!
//! Room to export may take curtailment, and room to import may rule it out. Either changes what
//! the store's trades earn, so the model is built again for each choice of reserves.

use cahn_solver::problem::{Curve, Problem};
use cahn_solver::solver::reserves::{Claim, Connection};

use super::Model;
use super::frame::Frame;
use super::reserves::ReserveFrame;
use super::site::Meters;
use crate::asset::Asset;
use crate::asset::bounds::BySide;
use crate::asset::situation::Situation;

/// The meter of a model whose open reserves are still to be chosen.
pub(crate) struct SharedMeter<'a> {
    asset: &'a Asset,
    situation: &'a Situation,
    frame: &'a Frame,
    meters: &'a Meters,
    reserves: &'a ReserveFrame,
}

impl<'a> SharedMeter<'a> {
    /// `None` unless the asset has both a site and reserves. `frame` is that of `situation`.
    pub(crate) fn of(asset: &'a Asset, situation: &'a Situation, frame: &'a Frame) -> Option<Self> {
        Some(Self {
            asset,
            situation,
            frame,
            meters: frame.meters.as_ref()?,
            reserves: frame.reserves.as_ref()?,
        })
    }

    /// The model once so many steps of each open block are sold, with its obligations imposed.
    /// `None` if they cannot be.
    pub(crate) fn model_beside(&self, steps: &[u32]) -> Option<Model> {
        let mut situation = self.situation.clone();
        // Stock that is left must count alike under every choice.
        situation.kept_end_value = self.frame.end_value;
        let edges = &self.frame.horizon.edges;
        for block in (0..steps.len()).filter(|&block| steps[block] > 0) {
            let award = self.reserves.award(self.asset, edges, block, steps[block]);
            situation.add_award(self.asset, award);
        }
        let mut model = Model::build(self.asset, &situation, self.reserves.objective);
        let is_imposed = model.frame.obligations.impose(&mut model.problem);
        is_imposed.then_some(model)
    }
}

impl Connection for SharedMeter<'_> {
    fn forgone(&self, period: usize, claim: &Claim) -> Option<Curve> {
        let capability = &self.reserves.open.capabilities[period];
        let stock_per_unit = self.reserves.stock_per_unit;
        let quantities = |fall_rate: f64, rise_rate: f64| BySide {
            sell: fall_rate.max(0.0) * capability.length / stock_per_unit.sell,
            buy: rise_rate.max(0.0) * capability.length / stock_per_unit.buy,
        };
        let reserved = quantities(claim.fall_rate, claim.rise_rate);
        let most = quantities(capability.fall_rate, capability.rise_rate);

        let by_flow = self.meters.by_period[period].forgone(reserved, most)?;
        let discount = self.meters.discounts[period];
        Some(Curve::new(by_flow.into_iter().map(|(flow, cash)| {
            let stock_per_unit = if flow > 0.0 {
                stock_per_unit.sell
            } else {
                stock_per_unit.buy
            };
            (flow * stock_per_unit, discount * cash)
        })))
    }

    fn apply(&self, steps: &[u32]) -> Option<(Problem, f64)> {
        let model = self.model_beside(steps)?;
        let forgone = self.frame.fixed_payoff() - model.frame.fixed_payoff();
        Some((model.problem, forgone))
    }
}
