//! The fast path, for a store whose trades have no minimum size, fixed cost or lot, and whose
//! constraints stay within a period.
//!
//! Its value functions are concave. All states' functions are tabulated at the same stock levels,
//! so a period is one pass over the levels for each state, and the expectation is a matrix product.
//! The levels are the functions' true corners while those are few, and a lattice after that.

mod backward;
mod choose;
mod levels;
mod merit;
mod step;

use backward::{Pass, Table, VALUES_PER_WORK, keeps_constraints};
use choose::Search;
use merit::{MeritOrder, RankedOffer};

use super::mix::Mixer;
use super::stock::stock_pay;
use super::{Action, Halt, Question};
use crate::piecewise::Estimate;
use crate::problem::{ConstraintOrder, Curve, Period, Problem, Ratchet};
use crate::solver::budget::Meter;
use crate::tolerance;

/// Fewer levels than this guide no policy.
const MIN_LEVELS: usize = 8;
/// With more offers in a period, the states may rank them in too many ways to share any work.
const MAX_OFFERS: usize = 64;
/// The lower pass plans on one part in this many of the work left. The upper pass costs more.
const SHARE_OF_WORK: u64 = 4;

/// Concave tables that are exact, or else below the true values.
#[derive(Debug)]
pub(super) struct Concave {
    /// One for each period.
    tables: Vec<Table>,
    constraints: ConstraintOrder,
    most_levels: usize,
    slack: f64,
    /// What they promise from the initial stock.
    pub value: f64,
    /// Whether some function had too many corners to keep.
    pub is_thinned: bool,
    /// Whether losses at a negative price made some period's cash other than concave.
    pub is_crossed: bool,
}

impl Concave {
    /// Tabulates a valid problem, ignoring its caps, at no more than `most_levels` stocks.
    pub(super) fn new(
        problem: &Problem,
        most_levels: usize,
        meter: &mut Meter,
    ) -> Result<Self, Halt> {
        let scale = problem.scale();
        if !is_suited(problem, scale) {
            return Err(Halt::Unsuited);
        }
        let most_levels = most_levels
            .max(MIN_LEVELS)
            .min(affordable_levels(problem, meter));
        if most_levels < MIN_LEVELS {
            return Err(Halt::OverBudget);
        }
        let constraints = problem.constraint_order();
        let mut tables = Vec::with_capacity(problem.periods.len());
        let mut pass = Pass::new(problem, &constraints, Estimate::Lower, most_levels);
        let value = pass.run(meter, |table| tables.push(table))?;
        let Pass {
            is_thinned,
            is_crossed,
            ..
        } = pass;
        tables.reverse();
        Ok(Self {
            tables,
            constraints,
            most_levels,
            slack: tolerance::POLICY_STOCK * scale,
            value,
            is_thinned,
            is_crossed,
        })
    }

    pub(super) fn is_exact(&self) -> bool {
        !self.is_thinned && !self.is_crossed
    }

    /// The most pieces in one function.
    pub(super) fn most_pieces(&self) -> usize {
        let pieces = self.tables.iter().map(|table| table.levels.len() - 1);
        pieces.max().unwrap_or(0)
    }

    /// What no policy earns more than. Unless the tables are exact, it takes a pass of its own.
    pub(super) fn bound(&self, problem: &Problem, meter: &mut Meter) -> Option<f64> {
        if self.is_exact() {
            return Some(self.value);
        }
        let mut pass = Pass::new(
            problem,
            &self.constraints,
            Estimate::Upper,
            self.most_levels,
        );
        pass.run(meter, drop).ok()
    }

    pub(super) fn best_move(&self, problem: &Problem, question: Question<'_>) -> Option<Action> {
        debug_assert_eq!(question.pending, 0, "no constraint outlasts its period");
        let period = &problem.periods[question.period];
        let mut order = MeritOrder::default();
        order.rank(period, question.prices);
        if !keeps_constraints(problem, &self.constraints, question.period, &order) {
            // These prices would take tiers out of turn. The state's own are known not to.
            order.rank(period, &period.prices(question.state));
            for ranked in order.sales.iter_mut().chain(&mut order.purchases) {
                let offer = ranked.offer;
                *ranked = RankedOffer::new(offer, &period.offers[offer], question.prices[offer]);
            }
        }
        let table = &self.tables[question.period];
        let future = table.function(question.state);
        Search::new(period, question.stock, future, table.domain(), self.slack)?.best(&order)
    }

    /// The `(stock, value)` corners of [`Self::future`].
    pub(super) fn future_corners(
        &self,
        problem: &Problem,
        index: usize,
        state: usize,
    ) -> Vec<(f64, f64)> {
        let function = self.tables[index].function(state);
        let stock = &problem.periods[index].stock;
        let corners = function.levels.iter().zip(function.values);
        corners
            .map(|(&level, value)| (level, value - stock_pay(stock, level)))
            .collect()
    }

    /// The expected payoff of all periods after `index`, if that closes in `state` with `stock`.
    pub(super) fn future(
        &self,
        problem: &Problem,
        index: usize,
        state: usize,
        stock: f64,
    ) -> Option<f64> {
        let table = &self.tables[index];
        let domain = table.domain();
        let is_inside = domain.low - self.slack <= stock && stock <= domain.high + self.slack;
        let own_pay = stock_pay(&problem.periods[index].stock, stock);
        is_inside.then(|| table.function(state).at(stock) - own_pay)
    }
}

/// Whether the problem has the right shape. Its prices are looked at during the pass.
pub(super) fn is_suited(problem: &Problem, scale: f64) -> bool {
    let mut constraints = problem.constraints.iter();
    constraints.all(|constraint| constraint.first_period() == constraint.last_period())
        && problem
            .periods
            .iter()
            .all(|period| is_linear(period, scale))
}

fn is_linear(period: &Period, scale: f64) -> bool {
    let stock = &period.stock;
    let mut offers = period.offers.iter().filter(|offer| offer.max > 0.0);
    period.offers.len() <= MAX_OFFERS
        && offers.all(|offer| offer.min == 0.0 && offer.fixed_cost == 0.0 && offer.lot == 0.0)
        && period.terms.is_empty()
        && stock.max_spill == 0.0
        && stock.max_rise.as_ref().is_none_or(is_constant)
        && stock.max_fall.as_ref().is_none_or(is_constant)
        && stock
            .value
            .as_ref()
            .is_none_or(|curve| is_concave(curve, stock.min, stock.max.min(scale)))
}

fn is_constant(ratchet: &Ratchet) -> bool {
    let mut pairs = ratchet.points().array_windows();
    pairs.all(|[(_, limit), (_, next)]| limit == next)
}

/// Whether a curve is concave between two stocks, its level ends included.
fn is_concave(curve: &Curve, low: f64, high: f64) -> bool {
    let mut stocks = vec![low];
    let corners = curve.points().iter().map(|&(stock, _)| stock);
    stocks.extend(corners.filter(|&stock| low < stock && stock < high));
    stocks.push(high);
    stocks.array_windows().all(|&[left, middle, right]| {
        let weight = (middle - left) / (right - left);
        let chord = curve.at(left) + weight * (curve.at(right) - curve.at(left));
        curve.at(middle) >= chord - tolerance::TIED_MOVES * chord.abs()
    })
}

/// The most levels that the budget's memory and a share of its work allow.
fn affordable_levels(problem: &Problem, meter: &Meter) -> usize {
    /// Work is counted for this many levels at once, so that it does not round to nothing.
    const BATCH: usize = 64;
    let mut bytes_per_level = 0;
    let mut work_per_batch = 0;
    for period in &problem.periods {
        bytes_per_level += (period.state_count() + 1) * size_of::<f64>();
        work_per_batch += Mixer::work(period, BATCH);
        work_per_batch += period.state_count() * BATCH / VALUES_PER_WORK;
        work_per_batch += (period.offers.len() + 1) * BATCH / 2;
    }
    let work = meter.work_left() / SHARE_OF_WORK;
    let by_work = work.saturating_mul(BATCH as u64) / work_per_batch as u64;
    let by_memory = meter.budget().memory_bytes / bytes_per_level;
    by_memory.min(usize::try_from(by_work).unwrap_or(usize::MAX))
}
