//! The sets of constraints still to be met (Section 4), and how each move changes them.
//!
//! Only sets that some run of moves reaches are built. A constraint is known by its remaining
//! conditions, so two that have come to ask the same thing count once.

use std::mem::discriminant;

use rustc_hash::FxHashMap;

use super::ledger::{Cause, Ledger};
use super::moves::{Move, is_local_rule};
use crate::problem::{Condition, Problem};
use crate::solver::budget::Exhausted;

/// How one period's moves lead from the sets before it to the sets after it. Sets are numbered from 0.
pub(super) struct Pending {
    pub opening_states: usize,
    pub closing_states: usize,
    /// For each move, the sets that allow it.
    pub transitions: Vec<Vec<Transition>>,
}

#[derive(Clone, Copy)]
pub(super) struct Transition {
    pub from: usize,
    pub to: usize,
    /// Due for the constraints that the move leaves broken.
    pub penalty: f64,
}

/// The transitions of every period. Nothing is pending before the first, or after the last.
pub(super) fn of(
    problem: &Problem,
    moves: &[Vec<Move>],
    ledger: &mut Ledger<'_>,
) -> Result<Vec<Pending>, Cause> {
    let clauses = Clauses::of(problem);
    let mut states = vec![State::new()];
    let in_period = |(period, moves): (usize, &Vec<Move>)| {
        let cause = Cause::Pending {
            period,
            states: states.len(),
        };
        clauses
            .step(period, moves, &mut states, ledger)
            .map_err(|Exhausted| cause)
    };
    moves.iter().enumerate().map(in_period).collect()
}

/// Positions in [`Clauses::all`], ascending.
type State = Vec<usize>;

/// What remains of a constraint: its earliest condition, and the clause to meet if that fails.
struct Clause {
    condition: Condition,
    otherwise: Option<usize>,
    penalty: Option<f64>,
}

struct Clauses {
    all: Vec<Clause>,
    /// The whole constraints, by the period that they start in.
    starting: Vec<Vec<usize>>,
}

impl Clauses {
    fn of(problem: &Problem) -> Self {
        let mut clauses = Self {
            all: Vec::new(),
            starting: vec![Vec::new(); problem.periods.len()],
        };
        let mut known = FxHashMap::default();
        for constraint in problem
            .constraints
            .iter()
            .filter(|constraint| !is_local_rule(constraint))
        {
            let (mut conditions, penalty) = (constraint.any_of.clone(), constraint.penalty);
            conditions.sort_by_key(|condition| (condition.period, condition.offer));
            let whole = conditions
                .into_iter()
                .rev()
                .fold(None, |otherwise, condition| {
                    let Condition {
                        period,
                        offer,
                        relation,
                    } = condition;
                    let test = (discriminant(&relation), relation.bound().to_bits());
                    Some(
                        *known
                            .entry((period, offer, test, otherwise, penalty.map(f64::to_bits)))
                            .or_insert_with(|| {
                                clauses.all.push(Clause {
                                    condition,
                                    otherwise,
                                    penalty,
                                });
                                clauses.all.len() - 1
                            }),
                    )
                });
            clauses.starting[constraint.first_period()].extend(whole);
        }
        clauses
    }

    /// Replaces `states` with those that follow the period.
    fn step(
        &self,
        period: usize,
        moves: &[Move],
        states: &mut Vec<State>,
        ledger: &mut Ledger<'_>,
    ) -> Result<Pending, Exhausted> {
        let starting = &self.starting[period];
        let work_per_move: usize = states
            .iter()
            .map(|state| 1 + state.len() + starting.len())
            .sum();
        ledger.foresee(work_per_move.saturating_mul(moves.len()), 0)?;

        let mut numbers = FxHashMap::<State, usize>::default();
        let (mut transitions, mut next, mut state_bytes) = (Vec::new(), State::new(), 0);
        for Move { quantities, .. } in moves {
            let mut allowed = Vec::new();
            for (from, state) in states.iter().enumerate() {
                let open = state.iter().chain(starting).copied();
                let Some(penalty) = self.advance(open, period, quantities, &mut next) else {
                    continue;
                };
                let to = numbers.get(&next).copied().unwrap_or(numbers.len());
                if to == numbers.len() {
                    numbers.insert(next.clone(), to);
                    state_bytes += 2 * (4 * size_of::<State>() + size_of_val(&next[..]));
                    ledger.foresee(0, state_bytes)?;
                }
                allowed.push(Transition { from, to, penalty });
            }
            ledger.charge(work_per_move, allowed.capacity() * size_of::<Transition>())?;
            transitions.push(allowed);
        }
        let pending = Pending {
            opening_states: states.len(),
            closing_states: numbers.len(),
            transitions,
        };
        *states = vec![State::new(); numbers.len()];
        numbers
            .into_iter()
            .for_each(|(state, number)| states[number] = state);
        Ok(pending)
    }

    /// Leaves in `next` what is still open after these quantities, and returns the penalties due.
    /// Returns `None` if they break a constraint that must hold.
    fn advance(
        &self,
        open: impl Iterator<Item = usize>,
        period: usize,
        quantities: &[f64],
        next: &mut State,
    ) -> Option<f64> {
        next.clear();
        let mut due = 0.0;
        for mut id in open {
            loop {
                let Clause {
                    condition,
                    otherwise,
                    penalty,
                } = &self.all[id];
                if condition.period > period {
                    next.push(id);
                } else if !condition.relation.holds(quantities[condition.offer]) {
                    if let Some(rest) = otherwise {
                        id = *rest;
                        continue;
                    }
                    due += (*penalty)?;
                }
                break;
            }
        }
        next.sort_unstable();
        // Two equal clauses with a penalty are both paid for, so both stay.
        next.dedup_by(|id, previous| id == previous && self.all[*id].penalty.is_none());
        Some(due)
    }
}
