//! What a solve leaves behind, so that its first period can be decided again.

use super::Envelope;
use super::corridor::Corridor;
use super::layout::Layout;
use super::moves::Move;
use crate::problem::{Period, Problem};
use crate::solver::budget::Meter;

/// A solved problem's value functions.
#[derive(Debug)]
pub(in crate::solver) enum Values {
    Whole(Box<Envelope>),
    InCorridor(Box<Corridor>, Layout),
}

/// A first period, which may have other prices than the problem's, and the stock that it opens with.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Start<'a> {
    pub period: &'a Period,
    pub stock: f64,
}

impl<'a> Start<'a> {
    /// The problem's own.
    pub(super) fn of(problem: &'a Problem) -> Self {
        Self {
            period: &problem.periods[0],
            stock: problem.initial_stock,
        }
    }
}

/// What the whole horizon earns from some start.
pub(in crate::solver) struct Response {
    pub payoff: f64,
    pub is_exact: bool,
}

/// A corridor has no proven answer. Only [whole](Values::into_whole) functions can tell.
#[derive(Debug)]
pub(in crate::solver) struct Unproven;

impl Values {
    /// Overwrites `made` with the best first move from `start`. `None` if the budget finds no plan.
    pub(in crate::solver) fn respond(
        &mut self,
        problem: &Problem,
        start: Start<'_>,
        made: &mut Move,
        meter: &mut Meter,
    ) -> Result<Option<Response>, Unproven> {
        match self {
            Self::Whole(envelope) => Ok(envelope.respond(problem, start, made, meter)),
            Self::InCorridor(corridor, layout) => {
                let payoff = corridor.respond(problem, layout, start, made, meter);
                Ok(Some(Response {
                    payoff: payoff.ok_or(Unproven)?,
                    is_exact: true,
                }))
            }
        }
    }

    /// The functions over all stocks within reach. `None` if they do not fit the budget.
    pub(in crate::solver) fn into_whole(
        self,
        problem: &Problem,
        meter: &mut Meter,
    ) -> Option<Self> {
        match self {
            Self::Whole(_) => Some(self),
            Self::InCorridor(_, layout) => Envelope::new(problem, layout, meter)
                .ok()
                .map(|whole| Self::Whole(Box::new(whole))),
        }
    }
}

impl Envelope {
    fn respond(
        &mut self,
        problem: &Problem,
        start: Start<'_>,
        made: &mut Move,
        meter: &mut Meter,
    ) -> Option<Response> {
        let mut walker = self.walker(problem, meter);
        let promise = walker.first_move(start.period, start.stock, made).ok()??;
        promise.has_move.then_some(Response {
            payoff: promise.value + self.tables.height,
            is_exact: self.is_exact,
        })
    }
}
