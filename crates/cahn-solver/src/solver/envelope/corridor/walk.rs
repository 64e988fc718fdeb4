//! Follows a corridor's functions from the first period on, and deepens it where they are bounds.

use super::super::layout::Layout;
use super::super::moves::{Move, State};
use super::super::values::Start;
use super::Corridor;
use crate::piecewise::Grid;
use crate::problem::{Period, Plan, Problem};
use crate::solver::budget::Meter;
use crate::solver::outcome::is_proven;

/// A walk gives up once it has stepped on floors this often, and once more for each stretch. One
/// from a state with no plan would do so for ever.
const FALLS_ALLOWED: usize = 16;

/// Where a walk stood before a stretch.
#[derive(Clone, Copy, Debug)]
struct Mark {
    state: State,
    /// What it had earned by then.
    payoff: f64,
}

/// A walk to the end of the horizon that is known to be the best. A later one that joins it need
/// not go on.
#[derive(Debug, Default)]
pub(super) struct Guide {
    /// By stretch.
    marks: Vec<Mark>,
    payoff: f64,
}

impl Guide {
    /// What is still to be earned from `state` before a stretch, if the guide passed through it.
    fn payoff_from(&self, stretch: usize, state: State, grid: Grid) -> Option<f64> {
        let mark = self.marks.get(stretch)?;
        let has_joined = state.pending == mark.state.pending
            && (state.stock - mark.state.stock).abs() <= grid.drift();
        has_joined.then_some(self.payoff - mark.payoff)
    }
}

/// A finished walk that is proven best.
pub(super) struct Walked {
    pub first: Move,
    /// Its moves, as far as it went before it joined the corridor's guide.
    pub plan: Plan,
    /// No plan from its start earns more, and it earns this but for rounding.
    pub bound: f64,
    /// Itself, for later walks to join.
    pub guide: Guide,
}

/// A walk under way.
pub(super) struct Walk<'a> {
    problem: &'a Problem,
    start: Start<'a>,
    first: Move,
    latest: Move,
    plan: Plan,
    payoff: f64,
    /// One for each stretch that it has entered.
    marks: Vec<Mark>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(problem: &'a Problem, start: Start<'a>) -> Self {
        Self {
            problem,
            start,
            first: Move::default(),
            latest: Move::default(),
            plan: Plan::with_capacity(problem.periods.len(), start.period.offers.len()),
            payoff: 0.0,
            marks: Vec::new(),
        }
    }

    /// Walks to the end of the horizon, or until it joins the corridor's guide. `None` unless
    /// it earns its bound. The corridor may then be left half deepened.
    ///
    /// Each round marks where the walk stands before the next stretch, and then does one of four
    /// things: makes the first move, joins the guide, crosses the stretch, or goes back.
    pub(super) fn finish(
        mut self,
        corridor: &mut Corridor,
        layout: &Layout,
        meter: &mut Meter,
    ) -> Option<Walked> {
        let stretches = corridor.tables.stretches.len();
        let mut falls_left = FALLS_ALLOWED + stretches;
        let mut bound = f64::INFINITY;
        while self.marks.len() < stretches {
            let number = self.marks.len();
            let state = self.latest.to;
            self.marks.push(Mark {
                state,
                payoff: self.payoff,
            });
            if number == 0 {
                bound = self.take_first_move(corridor, layout, meter)?;
            } else if let Some(rest) = corridor.guide.payoff_from(number, state, layout.grid) {
                self.payoff += rest;
                break;
            } else if corridor.is_above_floor(self.problem, layout, number, state) {
                self.cross(number, corridor, layout)?;
            } else {
                // The moves so far aimed for a value that only the floor promised. Under a lower
                // floor they may differ, as far back as the functions change.
                falls_left = falls_left.checked_sub(1)?;
                let mut backward = corridor.backward(self.problem, layout, meter);
                let changed = backward.deepen(number).ok()?;
                self.go_back(changed, corridor.tables.stretches[changed].periods.start);
            }
        }
        // The excess is taken off only now, since deepening may have changed it on the way.
        bound -= corridor.tables.excess();
        // A bound below a payoff would be no bound, so the two must meet from both sides.
        let meets_bound = is_proven(self.problem, self.payoff, bound)
            && is_proven(self.problem, bound, self.payoff);
        meets_bound.then_some(Walked {
            first: self.first,
            plan: self.plan,
            bound,
            guide: Guide {
                marks: self.marks,
                payoff: self.payoff,
            },
        })
    }

    /// Returns what the functions after the first period promise, with their excess.
    fn take_first_move(
        &mut self,
        corridor: &mut Corridor,
        layout: &Layout,
        meter: &mut Meter,
    ) -> Option<f64> {
        let made = &mut self.first;
        let bound = corridor.first_move(self.problem, layout, self.start, made, meter)?;
        self.latest.clone_from(made);
        self.note_latest(self.start.period);
        Some(bound + corridor.tables.excess())
    }

    /// Makes the moves of a stretch.
    fn cross(&mut self, number: usize, corridor: &mut Corridor, layout: &Layout) -> Option<()> {
        for index in corridor.tables.stretches[number].periods.clone() {
            corridor.next_move(self.problem, layout, index, &mut self.latest)?;
            self.note_latest(&self.problem.periods[index]);
        }
        Some(())
    }

    #[inline]
    fn note_latest(&mut self, period: &Period) {
        let made = &self.latest;
        self.payoff += made.payoff(period);
        self.plan.push(&made.quantities, made.spill, made.to.stock);
    }

    /// Returns to where it stood before a stretch, which starts with `period`.
    fn go_back(&mut self, stretch: usize, period: usize) {
        let Mark { state, payoff } = self.marks[stretch];
        self.latest.to = state;
        self.payoff = payoff;
        self.marks.truncate(stretch);
        self.plan.truncate(period);
    }
}
