//! The fast solver. For each pending set it keeps the best future payoff as a piecewise-linear
//! function of stock, in place of the paper's nodes for stock levels.
//!
//! - [`stages`] turns the constraints into one small graph for each period;
//! - [`backward`] computes the functions, by the operations in [`function`] or the short cut in [`linear`];
//! - [`forward`] reads the plan off them, and [`beam`] searches for one where they are only bounds.

mod allowance;
mod backward;
mod beam;
mod choice;
mod forward;
mod function;
mod grid;
mod linear;
mod ratchet;
mod reach;
mod stages;
mod store;
mod stretch;
mod sweep;
mod terms;
mod trade;

use backward::{Aim, Layout, Tables};
pub(super) use forward::{Move, Position, Walker};
use grid::{Grid, Span};
use stages::Stages;
use sweep::Scratch;

use super::budget::{Exhausted, Meter};
use super::outcome::{Candidate, Effort, SolveError, is_proven, is_within_a_lot};
use crate::problem::{Plan, Problem, Term};

/// Whole lots are tried exactly while all periods' functions stay within this many pieces together.
const PIECES_FOR_LOTS: usize = 1 << 18;
/// Relaxing lots loses so little that a few walks find a plan close to the bound.
const BEAMS_FOR_LOTS: &[usize] = &[8];
/// Thinned tables need many. A narrow search comes first, in case the budget ends a wide one.
const BEAMS_ONCE_THINNED: &[usize] = &[64, 2048];

/// The initial stocks that a solve's tables are to serve.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Openings {
    /// Only the problem's, which is quicker.
    Given,
    Any,
}

/// A problem's value functions, kept so that its first period can be decided again.
#[derive(Debug)]
pub(super) struct Envelope {
    layout: Layout,
    tables: Tables,
    scratch: Scratch,
    /// Whether the functions are the true values, and not only upper bounds.
    pub is_exact: bool,
    /// If they are, the plan's pending set after each period.
    pub trail: Vec<u32>,
}

/// Why this solver cannot take a problem, if it cannot.
pub(super) fn refusal(problem: &Problem) -> Option<String> {
    problem.periods.iter().enumerate().filter(|(_, period)| !period.terms.is_empty()).find_map(|(index, period)| {
        let fault = if period.terms.iter().any(|term| !matches!(term, Term::MaxOf(_))) {
            "a term that is not piecewise linear".into()
        } else if terms::variant_count(period) > terms::MAX_VARIANTS {
            format!("joint `max_of` terms that combine in more than {} ways", terms::MAX_VARIANTS)
        } else {
            return None;
        };
        Some(format!("period {index} has {fault}, which `envelope` cannot take; use the solver `auto` or `network`"))
    })
}

/// Solves a valid problem that has no [`refusal`], ignoring its caps. `None` if it is infeasible.
pub(super) fn solve(
    problem: &Problem,
    scale: f64,
    openings: Openings,
    meter: &mut Meter,
) -> Result<Option<(Candidate, Envelope)>, SolveError> {
    let (grid, stages) = (Grid::new(scale), Stages::new(problem, meter)?);
    check_ratchets(problem, &stages)?;
    let (given, pending_states) = (grid.ticks(problem.initial_stock), stages.widest());
    let opening = if openings == Openings::Any {
        grid.everything()
    } else {
        Span::near(given, given)
    };
    let layout = Layout::new(problem, grid, stages, opening);
    let over_budget = |Exhausted| {
        SolveError::OverBudget(format!(
            "the budget ran out before `envelope` found a plan ({} periods, up to {} offers and {pending_states} pending \
             sets in one); use a larger budget, fewer periods, or trades that are not all fixed in size",
            problem.periods.len(),
            problem.most_offers(),
        ))
    };

    let has_lots = problem.has_lots();
    let mut scratch = Scratch::default();
    let tables = layout
        .tables(problem, Aim::AnyQuantity, &mut scratch, meter)
        .map_err(over_budget)?;
    let mut envelope = Envelope {
        is_exact: !has_lots && !tables.thinned,
        layout,
        tables,
        scratch,
        trail: Vec::new(),
    };
    let mut found = envelope.find_plan(problem, meter).map_err(over_budget)?;
    if has_lots
        && found
            .as_ref()
            .is_some_and(|found| !found.is_good_enough(problem))
    {
        found = found.and_then(|found| envelope.insist_on_lots(problem, found, meter));
    }

    let Some(Found { bound, plan }) = found else {
        return Ok(None);
    };
    let (plan, _) = plan.ok_or(Exhausted).map_err(over_budget)?;
    let effort = Effort {
        pending_states,
        pieces: envelope.tables.most_pieces,
        levels: 0,
    };
    Ok(Some((
        Candidate {
            plan,
            bound,
            effort,
        },
        envelope,
    )))
}

/// What one set of tables yields, unless it proves the problem infeasible.
struct Found {
    bound: f64,
    /// A plan, and what it earns.
    plan: Option<(Plan, f64)>,
}

impl Found {
    fn is_proven(&self, problem: &Problem) -> bool {
        self.plan
            .as_ref()
            .is_some_and(|(_, earned)| is_proven(problem, *earned, self.bound))
    }

    fn is_good_enough(&self, problem: &Problem) -> bool {
        let is_settled = |(_, earned): &(Plan, f64)| is_within_a_lot(problem, *earned, self.bound);
        self.is_proven(problem) || self.plan.as_ref().is_some_and(is_settled)
    }

    fn offer(&mut self, plan: Option<(Plan, f64)>) {
        if plan
            .as_ref()
            .is_some_and(|new| self.plan.as_ref().is_none_or(|held| new.1 > held.1))
        {
            self.plan = plan;
        }
    }
}

impl Envelope {
    pub(super) fn walker<'a>(
        &'a mut self,
        problem: &'a Problem,
        meter: &'a mut Meter,
    ) -> Walker<'a> {
        Walker {
            problem,
            layout: &self.layout,
            tables: &self.tables,
            scratch: &mut self.scratch,
            meter,
        }
    }

    /// The positions of the constraints whose first condition lies in `period`.
    pub(super) fn constraints_from(&self, period: usize) -> &[usize] {
        self.layout.stages.order.starting_in(period)
    }

    fn find_plan(
        &mut self,
        problem: &Problem,
        meter: &mut Meter,
    ) -> Result<Option<Found>, Exhausted> {
        let Some(mut found) = self.walk(problem, meter)? else {
            return Ok(None);
        };
        for &most in if self.tables.thinned {
            BEAMS_ONCE_THINNED
        } else {
            BEAMS_FOR_LOTS
        } {
            self.is_exact &= found.is_proven(problem);
            if found.is_good_enough(problem) {
                break;
            }
            let mut walker = self.walker(problem, meter);
            found.offer(
                walker
                    .search(walker.affordable_width(most))
                    .unwrap_or_default(),
            );
        }
        Ok(Some(found))
    }

    /// One walk that takes the best move in every period. Under exact tables it earns the bound.
    fn walk(&mut self, problem: &Problem, meter: &mut Meter) -> Result<Option<Found>, Exhausted> {
        let mut plan = Plan::with_capacity(problem.periods.len(), problem.periods[0].offers.len());
        let mut trail = Vec::with_capacity(problem.periods.len());
        let (mut made, mut earned) = (Move::default(), 0.0);
        let mut walker = self.walker(problem, meter);
        let Some(promise) =
            walker.first_move(&problem.periods[0], problem.initial_stock, &mut made)?
        else {
            return Ok(None);
        };
        for (index, period) in problem.periods.iter().enumerate() {
            if !(if index == 0 {
                promise.has_move
            } else {
                walker.next_move(index, &mut made)?
            }) {
                return Ok(Some(Found {
                    bound: promise.value,
                    plan: None,
                }));
            }
            earned += period.payoff(&made.quantities, made.to.stock) - made.penalty;
            plan.push(&made.quantities, made.spill, made.to.stock);
            trail.push(made.to.pending);
        }
        self.trail = trail;
        Ok(Some(Found {
            bound: promise.value,
            plan: Some((plan, earned)),
        }))
    }

    /// Tries to improve on a plan that was found with lots relaxed: briefly, or with the whole
    /// budget if there is none yet.
    fn insist_on_lots(
        &mut self,
        problem: &Problem,
        mut found: Found,
        meter: &mut Meter,
    ) -> Option<Found> {
        let brief = Aim::WholeLotsWithin(PIECES_FOR_LOTS / problem.periods.len() + 1);
        let aim = if found.plan.is_some() {
            brief
        } else {
            Aim::WholeLots
        };
        if let Ok(tables) = self.layout.tables(problem, aim, &mut self.scratch, meter) {
            (self.is_exact, self.tables) = (!tables.thinned, tables);
            match self.find_plan(problem, meter) {
                Ok(Some(better)) => {
                    found.bound = found.bound.min(better.bound);
                    let earlier = std::mem::replace(&mut found.plan, better.plan);
                    if !found.is_proven(problem) {
                        found.offer(earlier);
                    }
                }
                Ok(None) if found.plan.is_none() => return None,
                Ok(None) | Err(Exhausted) => self.is_exact = false,
            }
        }
        Some(found)
    }
}

fn check_ratchets(problem: &Problem, stages: &Stages) -> Result<(), SolveError> {
    let is_mixed = |&index: &usize| {
        stages.graph(index).can_sell_and_buy && problem.periods[index].stock.has_ratchet()
    };
    (0..problem.periods.len())
        .find(is_mixed)
        .map_or(Ok(()), |index| {
            Err(SolveError::Unsupported(format!(
                "period {index} has `max_rise` or `max_fall`, and may sell and buy at once; \
             add a constraint that one side or the other is 0"
            )))
        })
}
