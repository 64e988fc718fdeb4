//! The solver's problem for an asset on a curve, with a market state for each level of the price.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use cahn_solver::problem::{
    MAX_MAGNITUDE, Offer, Period, Problem, ProblemError, Side, States, Stock, Transitions,
};

use super::ValueError;
use super::forwards::{ForwardCurve, in_years};
use super::lattice::Lattice;
use crate::asset::{Frame, Model, Situation};

/// A problem whose payoffs are discounted to its first period, and how to read its moves.
///
/// If the curve [sells its leftover](ForwardCurve::sells_leftover), there is one more period for
/// that.
pub(super) struct Formulation {
    pub problem: Problem,
    pub frame: Frame,
    /// For each period and state, the price as a multiple of its forward.
    pub multiples: Vec<Vec<f64>>,
}

impl Formulation {
    /// With every price at its forward.
    pub(super) fn certain(curve: &ForwardCurve<'_>) -> Result<Self, ValueError> {
        let Model { mut problem, frame } = curve.asset.model(&curve.situation);
        if !frame.obligations.impose(&mut problem) {
            return Err(ValueError::Infeasible(
                "its calendar asks for a stock that its bounds rule out".into(),
            ));
        }
        if curve.sells_leftover {
            let worth = leftover_worth(curve, &curve.situation);
            let sale = Offer::new(Side::Sell, "leftover", MAX_MAGNITUDE, worth);
            // The worth is never below 0, so the sale need not be forced. A policy under a daily
            // limit is far quicker to prove safe while it can always stand idle.
            let stock = Stock::between(0.0, problem.periods[curve.periods() - 1].stock.max);
            problem.periods.push(Period::new(stock, vec![sale]));
        }
        Ok(Self {
            problem,
            frame,
            multiples: vec![vec![1.0]; curve.periods()],
        })
    }

    /// Gives each period the lattice's states.
    pub(super) fn add_states(
        &mut self,
        curve: &ForwardCurve<'_>,
        lattice: Lattice,
    ) -> Result<(), ValueError> {
        let transitions = transitions(curve, lattice)?;
        self.multiples.clear();
        let mut chances = vec![1.0];
        for step in &transitions {
            chances = step.apply(&chances);
            self.multiples.push(lattice.multiples(&chances));
        }

        // The asset's own model prices each state, so fees, tiers and strikes apply as they do
        // live.
        let mut prices = vec![Vec::new(); curve.periods()];
        let mut leftover_worths = Vec::new();
        for state in 0..lattice.states() {
            let situation = curve.strayed(|period| self.multiples[period][state]);
            let model = curve.asset.model(&situation);
            for (prices, period) in prices.iter_mut().zip(&model.problem.periods) {
                prices.extend(period.offers.iter().map(|offer| offer.price));
            }
            leftover_worths.push(leftover_worth(curve, &situation));
        }
        let states = prices.into_iter().zip(transitions);
        for (period, (prices, transitions)) in self.problem.periods.iter_mut().zip(states) {
            period.states = Some(States::new(prices, transitions));
        }
        if let Some(last) = self.problem.periods.get_mut(curve.periods()) {
            last.states = Some(States::new(leftover_worths, lattice.step(0.0)?));
        }
        Ok(())
    }
}

/// What a unit of stock is worth after the last period, discounted to the first.
pub(super) fn leftover_worth(curve: &ForwardCurve<'_>, situation: &Situation) -> f64 {
    let discount = curve.discount(curve.periods() - 1) / curve.discount(0);
    discount * curve.asset.last_worth(situation)
}

/// The chances of each period's states. Steps of one length share a matrix.
fn transitions(
    curve: &ForwardCurve<'_>,
    lattice: Lattice,
) -> Result<Vec<Transitions>, ProblemError> {
    let mut by_length = BTreeMap::new();
    let mut transitions = vec![lattice.first_step(curve.years(0))?];
    for &[before, start] in curve.edges[..curve.periods()].array_windows() {
        let length = start - before;
        let step = match by_length.entry(length) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(lattice.step(in_years(length))?),
        };
        transitions.push(step.clone());
    }
    Ok(transitions)
}
