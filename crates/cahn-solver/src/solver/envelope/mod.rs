//! The fast solver. For each pending set it keeps the best future payoff as a piecewise-linear
//! function of stock, in place of the paper's nodes for stock levels.
//!
//! A solve has three phases:
//!
//! 1. [`layout`] turns the constraints into one small graph for each period ([`stages`]), and finds
//!    the stocks that a plan can hold ([`reach`]).
//! 2. [`backward`] computes the value functions, from the last period to the first. Start there.
//! 3. [`forward`] reads the plan off them, one of the [`moves`] at a time.
//!
//! Exact functions lead straight to the best plan, and [`edge`] says why rounding cannot lead it
//! astray. If lots were relaxed or a function was thinned ([`precision`]), they are only upper
//! bounds, and [`beam`] searches for a plan near the bound.
//!
//! Where few periods are linear programs, [`corridor`] comes first. It computes the functions only
//! near the best plan, and proves that it has missed nothing.
//!
//! When the horizon moves on by a period, [`rolling`] keeps most of all three phases.

mod backward;
mod beam;
pub(super) mod choice;
mod closing;
mod corridor;
mod edge;
mod forward;
mod future;
pub(super) mod layout;
mod linear;
pub(super) mod moves;
pub(super) mod precision;
mod ratchet;
pub(super) mod reach;
mod rolling;
mod runs;
pub(super) mod stages;
pub(super) mod step;
pub(super) mod sweep;
pub(super) mod tables;
mod taper;
pub(super) mod terms;
mod trade;
mod tranche;
mod values;

use backward::tabulate;
use corridor::Corridor;
use forward::{PaidPlan, Walker};
use layout::Layout;
pub(super) use layout::Openings;
pub(super) use moves::Move;
use precision::Lots;
pub(super) use rolling::Precedent;
use rolling::Trail;
use sweep::Scratch;
use tables::Tables;
pub(super) use values::{Response, Start, Unproven, Values};

use super::budget::{Exhausted, Meter};
use super::outcome::{Candidate, Effort, SolveError, is_proven, is_within_a_lot};
use crate::problem::{Period, Problem, Term};

/// Whole lots are tried exactly while all periods' functions stay within this many pieces together.
const PIECES_FOR_LOTS: usize = 1 << 18;
/// Relaxing lots loses so little that a few walks find a plan close to the bound.
const BEAMS_FOR_LOTS: &[usize] = &[8];
/// Thinned tables need many. A narrow search comes first, in case the budget ends a wide one.
const BEAMS_ONCE_THINNED: &[usize] = &[64, 2048];

/// Why this solver cannot take a problem, if it cannot.
pub(super) fn refusal(problem: &Problem) -> Option<String> {
    let fault = first_unsupported(problem)?;
    Some(format!(
        "{fault}, which `envelope` cannot take; use the solver `auto` or `network`"
    ))
}

/// The first period that no piecewise-linear function can express, and what it has, in words.
pub(super) fn first_unsupported(problem: &Problem) -> Option<String> {
    let mut periods = problem.periods.iter().enumerate();
    periods.find_map(|(index, period)| {
        let terms = unsupported_terms(period)?;
        Some(format!("period {index} has {terms}"))
    })
}

#[inline]
fn unsupported_terms(period: &Period) -> Option<String> {
    if period.terms.is_empty() {
        return None;
    }
    if period
        .terms
        .iter()
        .any(|term| !matches!(term, Term::MaxOf(_)))
    {
        return Some("a term that is not piecewise linear".into());
    }
    let most = terms::MAX_VARIANTS;
    (terms::variant_count(period) > most)
        .then(|| format!("joint `max_of` terms that combine in more than {most} ways"))
}

/// Solves a valid problem that has no [`refusal`], ignoring its caps. `None` if it is infeasible.
pub(super) fn solve(
    problem: &Problem,
    scale: f64,
    openings: Openings,
    meter: &mut Meter,
) -> Result<Option<(Candidate, Values)>, SolveError> {
    let layout = Layout::new(problem, scale, openings, meter)?;
    if let Some((candidate, corridor)) = Corridor::solve(problem, &layout, meter) {
        return Ok(Some((
            candidate,
            Values::InCorridor(Box::new(corridor), layout),
        )));
    }
    let solved = solve_whole(problem, layout, meter)?;
    Ok(solved.map(|(candidate, envelope)| (candidate, Values::Whole(Box::new(envelope)))))
}

/// As [`solve`], with value functions over all stocks within reach.
fn solve_whole(
    problem: &Problem,
    layout: Layout,
    meter: &mut Meter,
) -> Result<Option<(Candidate, Envelope)>, SolveError> {
    let pending_states = layout.stages.widest();
    let mut envelope = Envelope::new(problem, layout, meter)
        .map_err(|Exhausted| over_budget(problem, pending_states))?;
    let found = envelope
        .find_plan_in_whole_lots(problem, meter)
        .map_err(|Exhausted| over_budget(problem, pending_states))?;
    let Some(Found { bound, best }) = found else {
        return Ok(None);
    };
    let Some(PaidPlan { plan, .. }) = best else {
        // Only the budget keeps tables from being exact, and exact ones have no dead ends.
        return Err(if envelope.has_true_values() {
            SolveError::Numerical
        } else {
            over_budget(problem, pending_states)
        });
    };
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
            multipliers: Vec::new(),
        },
        envelope,
    )))
}

fn over_budget(problem: &Problem, pending_states: usize) -> SolveError {
    SolveError::OverBudget(format!(
        "the budget ran out before `envelope` found a plan ({} periods, up to {} offers and \
         {pending_states} pending sets in one); use a larger budget, fewer periods, or trades \
         that are not all fixed in size",
        problem.periods.len(),
        problem.most_offers(),
    ))
}

/// A problem's value functions, over all stocks within reach.
#[derive(Debug)]
pub(super) struct Envelope {
    layout: Layout,
    tables: Tables,
    scratch: Scratch,
    trail: Trail,
    /// Whether the functions are the true values, and not only upper bounds.
    is_exact: bool,
}

impl Envelope {
    /// Runs the backward pass, with lots relaxed.
    fn new(problem: &Problem, layout: Layout, meter: &mut Meter) -> Result<Self, Exhausted> {
        let mut scratch = Scratch::default();
        let tables = tabulate(problem, &layout, Lots::Relaxed, &mut scratch, meter)?;
        let is_exact = !layout.stages.has_lots && !tables.is_thinned;
        Ok(Self {
            layout,
            tables,
            scratch,
            trail: Trail::default(),
            is_exact,
        })
    }

    fn walker<'a>(&'a mut self, problem: &'a Problem, meter: &'a mut Meter) -> Walker<'a> {
        Walker {
            problem,
            layout: &self.layout,
            tables: &self.tables,
            scratch: &mut self.scratch,
            meter,
        }
    }

    /// Whether the tables were computed with nothing thinned or relaxed.
    fn has_true_values(&self) -> bool {
        let relaxes_lots = self.layout.stages.has_lots && !self.tables.precision.whole_lots;
        !self.tables.is_thinned && !relaxes_lots
    }

    /// Finds a plan by the tables in hand. If relaxing lots has cost too much, makes better ones.
    fn find_plan_in_whole_lots(
        &mut self,
        problem: &Problem,
        meter: &mut Meter,
    ) -> Result<Option<Found>, Exhausted> {
        let Some(found) = self.find_plan(problem, meter)? else {
            return Ok(None);
        };
        if !self.layout.stages.has_lots || found.is_good_enough(problem) {
            return Ok(Some(found));
        }
        Ok(self.insist_on_lots(problem, found, meter))
    }

    /// Walks once, which is enough under exact tables, and then searches ever wider beams.
    fn find_plan(
        &mut self,
        problem: &Problem,
        meter: &mut Meter,
    ) -> Result<Option<Found>, Exhausted> {
        let mut walker = self.walker(problem, meter);
        let mut first = Move::default();
        let Some(promise) =
            walker.first_move(&problem.periods[0], problem.initial_stock, &mut first)?
        else {
            return Ok(None);
        };
        let best = if promise.has_move {
            walker.walk_on(first)?
        } else {
            None
        };
        let mut found = Found {
            bound: promise.value + self.tables.height,
            best,
        };

        let widths = if self.tables.is_thinned {
            BEAMS_ONCE_THINNED
        } else {
            BEAMS_FOR_LOTS
        };
        for &most in widths {
            self.is_exact &= found.is_proven(problem);
            if found.is_good_enough(problem) {
                break;
            }
            let mut walker = self.walker(problem, meter);
            let width = walker.affordable_width(most);
            // If the budget ends the search, the plan in hand stands.
            found.keep_if_better(walker.search(width).unwrap_or_default());
        }
        Ok(Some(found))
    }

    /// Tries to improve on what was found with lots relaxed: briefly, or with the whole budget if
    /// there is no plan yet. `None` if whole lots prove the problem infeasible.
    fn insist_on_lots(
        &mut self,
        problem: &Problem,
        relaxed: Found,
        meter: &mut Meter,
    ) -> Option<Found> {
        let lots = match relaxed.best {
            Some(_) => Lots::WholeWithin(PIECES_FOR_LOTS / problem.periods.len() + 1),
            None => Lots::Whole,
        };
        let Ok(tables) = tabulate(problem, &self.layout, lots, &mut self.scratch, meter) else {
            return Some(relaxed);
        };
        self.is_exact = !tables.is_thinned;
        self.tables = tables;
        match self.find_plan(problem, meter) {
            Ok(Some(mut found)) => {
                found.bound = found.bound.min(relaxed.bound);
                if !found.is_proven(problem) {
                    found.keep_if_better(relaxed.best);
                }
                Some(found)
            }
            Ok(None) if relaxed.best.is_none() => None,
            Ok(None) | Err(Exhausted) => {
                self.is_exact = false;
                Some(relaxed)
            }
        }
    }
}

/// What a set of tables yields, unless it proves the problem infeasible.
struct Found {
    /// No plan earns more.
    bound: f64,
    /// The best plan so far.
    best: Option<PaidPlan>,
}

impl Found {
    fn payoff(&self) -> Option<f64> {
        self.best.as_ref().map(|best| best.payoff)
    }

    fn is_proven(&self, problem: &Problem) -> bool {
        self.payoff()
            .is_some_and(|payoff| is_proven(problem, payoff, self.bound))
    }

    fn is_good_enough(&self, problem: &Problem) -> bool {
        self.is_proven(problem)
            || self
                .payoff()
                .is_some_and(|payoff| is_within_a_lot(problem, payoff, self.bound))
    }

    fn keep_if_better(&mut self, other: Option<PaidPlan>) {
        if let Some(other) = other
            && self.payoff().is_none_or(|held| other.payoff > held)
        {
            self.best = Some(other);
        }
    }
}
