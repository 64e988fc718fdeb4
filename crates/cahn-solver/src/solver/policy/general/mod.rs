//! Tables for any problem that `envelope` takes: one function for each period, market state and
//! pending set.
//!
//! A weighted sum of piecewise-linear functions is piecewise linear, so the functions stay exact
//! until they bend in too many places. They are then thinned from below for the policy, and in a
//! second pass from above for the bound. Where that would be too coarse or too slow, the functions
//! of a [`relaxed`] problem stand in.

mod backward;
mod relaxed;
mod route;

use std::borrow::Cow;

use backward::{Goal, Pass, Table};
use relaxed::Relaxed;
pub(super) use route::Route;
use route::Way;

use super::concave::Concave;
use super::situation::Trail;
use super::{Action, Halt, Question};
use crate::piecewise::{Estimate, Piece};
use crate::problem::Problem;
use crate::solver::SolveError;
use crate::solver::budget::Meter;
use crate::solver::envelope::choice::worth_near;
use crate::solver::envelope::layout::{Layout, Openings};
use crate::solver::envelope::moves::{Move, Mover, State};
use crate::solver::envelope::sweep::Scratch;

/// A pass takes at least about this much work for each state and node of each period.
const LEAST_WORK_PER_NODE: u64 = 200;

#[derive(Debug)]
pub(super) struct General {
    layout: Layout,
    functions: Functions,
}

#[derive(Debug)]
enum Functions {
    Own(Found),
    Relaxed(Box<Relaxed>),
}

/// What one pass yields.
#[derive(Debug)]
struct Found {
    /// One for each period.
    tables: Vec<Table>,
    goal: Goal,
    value: f64,
    is_exact: bool,
}

impl General {
    /// Tabulates a valid problem, ignoring its caps. The inner error says why there are no tables.
    pub(super) fn new(
        problem: &Problem,
        most_cells: usize,
        meter: &mut Meter,
    ) -> Result<Result<Self, Halt>, SolveError> {
        let layout = Layout::new(problem, problem.scale(), Openings::Any, meter)?;
        let functions = Functions::best_affordable(problem, &layout, most_cells, meter);
        Ok(functions.map(|functions| Self { layout, functions }))
    }

    /// As [`Self::new`], if the functions stay exact.
    pub(super) fn exact(problem: &Problem, most_cells: usize, meter: &mut Meter) -> Option<Self> {
        let layout = Layout::new(problem, problem.scale(), Openings::Any, meter).ok()?;
        let functions = Functions::own(problem, &layout, None, most_cells, meter).ok()?;
        Some(Self { layout, functions })
    }

    /// What the tables promise from the initial stock.
    pub(super) fn value(&self) -> f64 {
        match &self.functions {
            Functions::Own(found) => found.value,
            Functions::Relaxed(relaxed) => relaxed.tables.value,
        }
    }

    /// Whether the functions are nowhere above the true ones.
    pub(super) fn is_guaranteed(&self) -> bool {
        match &self.functions {
            Functions::Own(found) => found.goal.estimate != Some(Estimate::Upper),
            Functions::Relaxed(_) => false,
        }
    }

    pub(super) fn is_exact(&self) -> bool {
        self.is_guaranteed() && matches!(&self.functions, Functions::Own(found) if found.is_exact)
    }

    /// What no policy earns more than. Tables that were thinned from below take a pass for it.
    pub(super) fn bound(&self, problem: &Problem, meter: &mut Meter) -> Option<f64> {
        match &self.functions {
            Functions::Relaxed(relaxed) => relaxed.tables.bound(&relaxed.problem, meter),
            Functions::Own(found) if found.is_exact || !self.is_guaranteed() => Some(found.value),
            Functions::Own(found) => {
                let goal = Goal {
                    estimate: Some(Estimate::Upper),
                    ..found.goal
                };
                Pass::new(problem, &self.layout, goal, meter)
                    .run(meter, drop)
                    .ok()
            }
        }
    }

    /// The most pieces in one function.
    pub(super) fn most_pieces(&self) -> usize {
        match &self.functions {
            Functions::Own(found) => {
                let functions = found.tables.iter().flatten().flatten();
                functions.map(Vec::len).max().unwrap_or(0)
            }
            Functions::Relaxed(relaxed) => relaxed.tables.most_pieces(),
        }
    }

    pub(super) fn most_pending_sets(&self) -> usize {
        self.layout.stages.widest()
    }

    pub(super) fn best_move(
        &self,
        problem: &Problem,
        question: Question<'_>,
        meter: &mut Meter,
    ) -> Option<Action> {
        let index = question.period;
        let graph = self.layout.stages.graph(index);
        let (after, goal) = self.after(index, question.state);
        let mover = Mover {
            grid: self.layout.grid,
            graph,
            after: &after,
            next_stock: problem.periods.get(index + 1).map(|next| &next.stock),
            precision: backward::precision(goal, graph.nodes.len(), meter),
        };
        // A situation that another policy made may name a pending set that this one lacks.
        graph.entries.get(question.pending as usize)?;
        let from = State {
            stock: question.stock,
            pending: question.pending,
        };
        let priced = problem.periods[index].at_prices(question.prices);
        let mut made = Move::default();
        let promise = mover.best_move(&priced, from, &mut made, &mut Scratch::default(), meter);
        let promise = promise.ok()?.filter(|promise| promise.has_move)?;
        Some(Action {
            quantities: made.quantities,
            spill: made.spill,
            stock: made.to.stock,
            value: promise.value,
            pending: made.to.pending,
        })
    }

    /// Each pending set's function after a period, and what they were computed for.
    fn after(&self, index: usize, state: usize) -> (Cow<'_, [Vec<Piece>]>, Goal) {
        match &self.functions {
            Functions::Own(found) => (Cow::Borrowed(&found.tables[index][state]), found.goal),
            Functions::Relaxed(relaxed) => {
                let function = relaxed.function(index, state, self.layout.grid);
                let goal = Goal::new(Some(Estimate::Upper), function.len());
                let pending_sets = self.layout.stages.graph(index).exits;
                (Cow::Owned(vec![function; pending_sets]), goal)
            }
        }
    }

    /// The route that some periods' trades take, when the last of them closes with `stock`. Of
    /// several, it is the one that leaves the most value.
    pub(super) fn route(&self, problem: &Problem, trail: Trail<'_>, stock: f64) -> Route {
        let entries = self.layout.stages.graph(trail.first).entries.len() as u32;
        let is_start = |pending| trail.pending.is_none_or(|known| known == pending);
        let mut ways = (0..entries)
            .map(|pending| is_start(pending).then(Way::default))
            .collect();
        let volume = trail.trades.iter().flatten().sum();
        for (index, quantities) in (trail.first..).zip(trail.trades) {
            let graph = self.layout.stages.graph(index);
            ways = route::follow(graph, &problem.periods[index], &ways, quantities, volume);
        }
        let Some(last) = (trail.first + trail.trades.len()).checked_sub(1) else {
            return Route::default();
        };
        // On a tie the first wins: sets are sorted, so it tends to have the least pending.
        let routes = route::nearest(&ways, volume).into_iter().rev();
        let worth = |route: &Route| self.worth(problem, last, *route, stock);
        routes
            .max_by(|a, b| worth(a).total_cmp(&worth(b)))
            .unwrap_or_default()
    }

    /// What a route leaves, summed over the market states.
    fn worth(&self, problem: &Problem, index: usize, route: Route, stock: f64) -> f64 {
        let mut total = 0.0;
        for state in 0..problem.periods[index].state_count() {
            let future = self.future(index, state, route.pending, stock);
            total += future.unwrap_or(f64::NEG_INFINITY) - route.penalty;
        }
        total
    }

    /// The expected payoff of all periods after `index`, if that closes so.
    pub(super) fn future(
        &self,
        index: usize,
        state: usize,
        pending: u32,
        stock: f64,
    ) -> Option<f64> {
        match &self.functions {
            Functions::Own(found) => {
                let function = found.tables[index][state].get(pending as usize)?;
                Some(worth_near(function, self.layout.grid.ticks(stock))?.value)
            }
            Functions::Relaxed(relaxed) => {
                relaxed.tables.future(&relaxed.problem, index, state, stock)
            }
        }
    }

    /// Roughly what a period and those after it earn, without finding the true move.
    pub(super) fn guess(&self, question: Question<'_>) -> Option<f64> {
        match &self.functions {
            Functions::Own(_) => self.future(question.period, question.state, 0, question.stock),
            Functions::Relaxed(relaxed) => {
                let unbound = Question {
                    pending: 0,
                    ..question
                };
                Some(relaxed.tables.best_move(&relaxed.problem, unbound)?.value)
            }
        }
    }
}

impl Functions {
    /// The first that the problem and the budget allow, from the most faithful to the least.
    fn best_affordable(
        problem: &Problem,
        layout: &Layout,
        most_cells: usize,
        meter: &mut Meter,
    ) -> Result<Self, Halt> {
        // The last resort must not find its budget spent by the others.
        let mut last_resort_meter = meter.clone();
        // Thinned from below, the steps that lots put in a function would each lose a lot's worth.
        let from_below = (!problem.has_lots()).then_some(Estimate::Lower);
        let mut functions = Self::own(problem, layout, from_below, most_cells, meter);
        if is_unsettled(&functions) && problem.has_lots() {
            functions = Self::relaxed(problem.clone().without_lots(), most_cells, meter);
        }
        if is_unsettled(&functions) {
            functions = Self::own(problem, layout, Some(Estimate::Upper), most_cells, meter);
        }
        if is_unsettled(&functions) {
            functions = Self::relaxed(relaxed::linear(problem), most_cells, &mut last_resort_meter);
        }
        functions
    }

    /// The problem's own functions. With no `estimate`, only if they stay exact.
    fn own(
        problem: &Problem,
        layout: &Layout,
        estimate: Option<Estimate>,
        most_cells: usize,
        meter: &mut Meter,
    ) -> Result<Self, Halt> {
        let mut nodes = 0;
        for (index, period) in problem.periods.iter().enumerate() {
            nodes += period.state_count() * layout.stages.graph(index).nodes.len();
        }
        if LEAST_WORK_PER_NODE * nodes as u64 > meter.work_left() {
            return Err(Halt::OverBudget);
        }
        let mut tables = Vec::with_capacity(problem.periods.len());
        let mut pass = Pass::new(problem, layout, Goal::new(estimate, most_cells), meter);
        let value = pass.run(meter, |table| tables.push(table))?;
        tables.reverse();
        Ok(Self::Own(Found {
            tables,
            goal: pass.goal,
            value,
            is_exact: pass.is_exact,
        }))
    }

    fn relaxed(problem: Problem, most_cells: usize, meter: &mut Meter) -> Result<Self, Halt> {
        let tables = Concave::new(&problem, most_cells, meter)?;
        Ok(Self::Relaxed(Box::new(Relaxed { problem, tables })))
    }
}

/// Whether an attempt has settled nothing, so that another is worth making.
fn is_unsettled(attempt: &Result<Functions, Halt>) -> bool {
    matches!(attempt, Err(Halt::Unsuited | Halt::OverBudget))
}
