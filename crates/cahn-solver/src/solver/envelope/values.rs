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
    Whole(Envelope),
    InCorridor(Corridor, Layout),
}

/// What the whole horizon earns when its start is different.
pub(in crate::solver) struct Response {
    /// It may be off by a constant, which is the same in all responses for one problem.
    pub payoff: f64,
    pub is_exact: bool,
}

impl Values {
    /// Overwrites `made` with the best first move if the first period were `first` and the initial
    /// stock `stock`. `None` if there is no plan, or [these cannot tell](Self::may_not_know).
    pub(in crate::solver) fn respond(
        &mut self,
        problem: &Problem,
        first: &Period,
        stock: f64,
        made: &mut Move,
        meter: &mut Meter,
    ) -> Option<Response> {
        match self {
            Self::Whole(envelope) => {
                let is_exact = envelope.is_exact;
                let mut walker = envelope.walker(problem, meter);
                let promise = walker.first_move(first, stock, made).ok()??;
                promise.has_move.then_some(Response {
                    payoff: promise.value,
                    is_exact,
                })
            }
            Self::InCorridor(corridor, layout) => Some(Response {
                payoff: corridor.respond(problem, layout, (first, stock), made, meter)?,
                is_exact: true,
            }),
        }
    }

    /// Whether there may be a plan though they gave no response. Those that they do give are then
    /// off by no constant, so that a whole solve can answer in their place.
    pub(in crate::solver) fn may_not_know(&self) -> bool {
        matches!(self, Self::InCorridor(..))
    }
}
