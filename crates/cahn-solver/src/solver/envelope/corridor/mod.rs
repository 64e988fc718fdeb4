//! A short cut for periods that are not linear programs: exact values only near the best plan.
//!
//! Least sizes and fixed costs give a value function many pieces, and nearly all of them stand for
//! plans far worse than the best. So a function is kept only where it is within some *depth* of the
//! best, and one line, its *floor*, stands for the rest. Most trades then fall wholly below their
//! floors, and cost nothing.
//!
//! 1. [`shadow_prices`] guesses what a unit of stock is worth in each period, from the linear
//!    relaxation. That is the slope of the floors. It holds through a *stretch* of periods.
//! 2. [`potentials`] finds the most that a plan can have gained on its way to each node, with stock
//!    at that worth. A node's floor is `level − potential + worth × stock`, with one level for the
//!    whole stretch. No trade gains more than the potential rises. So whatever is below one floor
//!    stays below all earlier floors of the stretch, and can be dropped.
//! 3. [`backward`] computes what is above the floors. At a stretch's [`boundary`] the floor is
//!    written into the function. That makes it an upper bound at every stock, however bad the
//!    guesses are.
//! 4. [`walk`] reads a plan off those functions. If it never steps on a floor, it earns their bound,
//!    and so is optimal. Where it does, that floor is lowered and the walk goes on.
//!
//! Only the time rests on guesses. If the corridor yields no proof on its share of the budget, the
//! problem is solved without it.

mod arena;
mod backward;
mod boundary;
mod forward;
mod gains;
mod hull;
mod potentials;
mod shadow_prices;
mod sweep;
mod tables;
#[cfg(test)]
mod tests;
mod walk;

use backward::BackwardPass;
use shadow_prices::ShadowPrice;
use sweep::Buffers;
use tables::Tables;
use walk::{Guide, Walk};

use super::layout::Layout;
use super::moves::{Move, State};
use super::sweep::Scratch;
use super::values::Start;
use crate::piecewise::{greater, lesser};
use crate::problem::{Offer, Period, Problem};
use crate::solver::budget::Meter;
use crate::solver::outcome::{Candidate, Effort};

/// A corridor may spend this part of the budget's work and memory, so that one that fails leaves
/// most of it.
const BUDGET_DIVISOR: usize = 8;
/// It also gives up at this much work for each node, which is about the most that whole functions
/// take on desks' problems. That ends the search where there is no plan, and so no depth is enough.
const MOST_WORK_PER_NODE: u64 = 192;
/// A plan strays from the relaxation's by about one trade's fixed cost, and picks a cheap trade to
/// do so. The least depth is this many times the least fixed cost.
const DEPTH_IN_FIXED_COSTS: f64 = 1.1;
/// Where fixed costs say little, the least depth is this share of what the largest trade is worth.
const DEPTH_IN_TRADES: f64 = 0.002;

/// A solved problem's corridor, kept so that its first period can be decided again.
#[derive(Debug)]
pub(in crate::solver) struct Corridor {
    tables: Tables,
    buffers: Buffers,
    scratch: Scratch,
    guide: Guide,
    /// States after the first period whose values are known to be true, and not only bounds.
    proven: Vec<State>,
}

impl Corridor {
    /// A proven best plan, and the corridor that it lies in. `None` says nothing of the problem.
    pub(super) fn solve(
        problem: &Problem,
        layout: &Layout,
        meter: &mut Meter,
    ) -> Option<(Candidate, Self)> {
        if !suits(problem, layout) {
            return None;
        }
        meter.on_share(BUDGET_DIVISOR, most_work(problem, layout), |meter| {
            let shadow_prices = shadow_prices::find(problem, layout, meter)?;
            let depth = least_depth(problem, &shadow_prices);
            Self::search(problem, layout, shadow_prices, depth, meter)
        })
    }

    /// As [`Self::solve`], from guesses at the shadow prices and at the least depth.
    fn search(
        problem: &Problem,
        layout: &Layout,
        shadow_prices: Vec<ShadowPrice>,
        depth: f64,
        meter: &mut Meter,
    ) -> Option<(Candidate, Self)> {
        let memory_bytes = meter.budget().memory_bytes / BUDGET_DIVISOR;
        let mut corridor = Self {
            tables: Tables::new(problem, layout, shadow_prices, memory_bytes)?,
            buffers: Buffers::default(),
            scratch: Scratch::default(),
            guide: Guide::default(),
            proven: Vec::new(),
        };
        corridor.backward(problem, layout, meter).run(depth).ok()?;

        let walk = Walk::new(problem, Start::of(problem));
        let walked = walk.finish(&mut corridor, layout, meter)?;
        corridor.proven.push(walked.first.to);
        corridor.guide = walked.guide;
        let candidate = Candidate {
            plan: walked.plan,
            bound: walked.bound,
            effort: Effort {
                pending_states: layout.stages.widest(),
                pieces: corridor.tables.arena.most_pieces,
                levels: 0,
            },
            multipliers: Vec::new(),
        };
        Some((candidate, corridor))
    }

    /// Overwrites `made` with the best first move from `start`, and returns what the whole horizon
    /// then earns. `None` if that could not be proven, and the corridor is then of no more use.
    pub(super) fn respond(
        &mut self,
        problem: &Problem,
        layout: &Layout,
        start: Start<'_>,
        made: &mut Move,
        meter: &mut Meter,
    ) -> Option<f64> {
        let bound = self.first_move(problem, layout, start, made, meter)?;
        if self.proven.contains(&made.to) {
            return Some(bound);
        }
        let walk = Walk::new(problem, start);
        let most_work = most_work(problem, layout);
        let walked = meter.on_share(BUDGET_DIVISOR, most_work, |meter| {
            walk.finish(self, layout, meter)
        })?;
        self.proven.push(walked.first.to);
        *made = walked.first;
        Some(walked.bound)
    }

    fn backward<'a>(
        &'a mut self,
        problem: &'a Problem,
        layout: &'a Layout,
        meter: &'a mut Meter,
    ) -> BackwardPass<'a> {
        BackwardPass {
            problem,
            layout,
            tables: &mut self.tables,
            buffers: &mut self.buffers,
            meter,
        }
    }
}

fn most_work(problem: &Problem, layout: &Layout) -> u64 {
    let periods = 0..problem.periods.len();
    let nodes: usize = periods.map(|it| layout.stages.graph(it).nodes.len()).sum();
    MOST_WORK_PER_NODE * nodes as u64
}

/// The offers of one period, which stand for all in guesses.
fn typical_offers(problem: &Problem) -> &[Offer] {
    &problem.periods[problem.periods.len() / 2].offers
}

/// Whether the problem is one for a corridor.
fn suits(problem: &Problem, layout: &Layout) -> bool {
    is_likely_to_pay(problem, layout) && can_carry_floors(problem, layout)
}

/// A corridor saves work where the functions have many pieces, and the best plan is near the
/// relaxation's. Linear programs have few pieces. Fixed sizes keep a plan far from the relaxation's,
/// and so do rules across periods, which only the pieces that fixed costs add make up for.
fn is_likely_to_pay(problem: &Problem, layout: &Layout) -> bool {
    let offers = typical_offers(problem);
    let has_fixed_costs = offers.iter().any(|offer| offer.fixed_cost > 0.0);
    !layout.stages.is_mostly_chains()
        && offers.iter().any(|offer| offer.min < offer.max)
        && (has_fixed_costs || layout.stages.widest() == 1)
}

fn can_carry_floors(problem: &Problem, layout: &Layout) -> bool {
    let [earlier @ .., _] = &problem.periods[..] else {
        return false;
    };
    let is_plain = |period: &Period| period.terms.is_empty() && !period.stock.has_ratchet();
    !earlier.is_empty()
        && !layout.stages.has_lots
        && problem.periods.iter().all(is_plain)
        && earlier.iter().all(|period| period.stock.value.is_none())
}

/// The depth that each stretch has at least.
fn least_depth(problem: &Problem, shadow_prices: &[ShadowPrice]) -> f64 {
    let offers = typical_offers(problem);
    let total_worth: f64 = shadow_prices.iter().map(|worth| worth.per_unit.abs()).sum();
    let largest_trade = offers.iter().map(|offer| offer.max).fold(0.0, greater);
    let by_trades = DEPTH_IN_TRADES * largest_trade * total_worth / shadow_prices.len() as f64;

    let fixed_costs = offers.iter().map(|offer| offer.fixed_cost);
    let least_fixed_cost = fixed_costs.filter(|&cost| cost > 0.0).reduce(lesser);
    greater(
        by_trades,
        DEPTH_IN_FIXED_COSTS * least_fixed_cost.unwrap_or(0.0),
    )
}
