//! The sets of constraints still to be met (Section 4), and how each move changes them.
//!
//! Only sets that some run of moves reaches are built. A constraint is known by its remaining
//! conditions, so two that have come to ask the same thing count once.

use std::mem::{Discriminant, discriminant};

use rustc_hash::FxHashMap;

use super::moves::Move;
use super::quota::{Quota, TooLarge};
use super::variables::is_local_rule;
use crate::problem::{Condition, Constraint, Problem, Relation};
use crate::solver::budget::Exhausted;

/// How one period's moves lead from the sets before it to those after it, each numbered from 0.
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
    quota: &mut Quota<'_>,
) -> Result<Vec<Pending>, TooLarge> {
    let clauses = Clauses::of(problem);
    let mut states = vec![State::new()];
    let mut pending = Vec::with_capacity(moves.len());
    for (period, moves) in moves.iter().enumerate() {
        let too_large = TooLarge::Pending {
            period,
            states: states.len(),
        };
        let stepped = clauses.step(period, moves, &mut states, quota);
        pending.push(stepped.map_err(|Exhausted| too_large)?);
    }
    Ok(pending)
}

/// Positions in [`Clauses::all`], ascending.
type State = Vec<usize>;

/// What remains of a constraint: its earliest condition, and the clause to meet if that fails.
struct Clause {
    condition: Condition,
    otherwise: Option<usize>,
    penalty: Option<f64>,
}

/// A [`Clause`] with its numbers as bits, so that it can be hashed.
#[derive(PartialEq, Eq, Hash)]
struct ClauseKey {
    period: usize,
    offer: usize,
    relation: Discriminant<Relation>,
    bound: u64,
    otherwise: Option<usize>,
    penalty: Option<u64>,
}

impl Clause {
    fn key(&self) -> ClauseKey {
        ClauseKey {
            period: self.condition.period,
            offer: self.condition.offer,
            relation: discriminant(&self.condition.relation),
            bound: self.condition.relation.bound().to_bits(),
            otherwise: self.otherwise,
            penalty: self.penalty.map(f64::to_bits),
        }
    }
}

struct Clauses {
    all: Vec<Clause>,
    positions: FxHashMap<ClauseKey, usize>,
    /// The whole constraints, by the period that they start in.
    starting: Vec<Vec<usize>>,
}

impl Clauses {
    fn of(problem: &Problem) -> Self {
        let mut clauses = Self {
            all: Vec::new(),
            positions: FxHashMap::default(),
            starting: vec![Vec::new(); problem.periods.len()],
        };
        for constraint in &problem.constraints {
            if !is_local_rule(constraint) {
                clauses.add(constraint);
            }
        }
        clauses
    }

    /// Adds a constraint from its last condition back, so that equal endings are shared.
    fn add(&mut self, constraint: &Constraint) {
        let mut conditions = constraint.any_of.clone();
        conditions.sort_by_key(|condition| (condition.period, condition.offer));
        let mut rest = None;
        for condition in conditions.into_iter().rev() {
            let clause = Clause {
                condition,
                otherwise: rest,
                penalty: constraint.penalty,
            };
            rest = Some(self.intern(clause));
        }
        self.starting[constraint.first_period()].extend(rest);
    }

    fn intern(&mut self, clause: Clause) -> usize {
        let position = *self.positions.entry(clause.key()).or_insert(self.all.len());
        if position == self.all.len() {
            self.all.push(clause);
        }
        position
    }

    /// Replaces `states` with those that follow the period.
    fn step(
        &self,
        period: usize,
        moves: &[Move],
        states: &mut Vec<State>,
        quota: &mut Quota<'_>,
    ) -> Result<Pending, Exhausted> {
        let starting = &self.starting[period];
        let work_per_move: usize = states
            .iter()
            .map(|state| 1 + state.len() + starting.len())
            .sum();
        quota.require(work_per_move.saturating_mul(moves.len()), 0)?;

        let mut closing = Numbering::default();
        let mut transitions = Vec::with_capacity(moves.len());
        let mut next = State::new();
        for step in moves {
            let mut allowed = Vec::new();
            for (from, state) in states.iter().enumerate() {
                let open = state.iter().chain(starting).copied();
                if let Some(penalty) = self.advance(open, period, &step.quantities, &mut next) {
                    let to = closing.number(&next, quota)?;
                    allowed.push(Transition { from, to, penalty });
                }
            }
            quota.charge(work_per_move, allowed.capacity() * size_of::<Transition>())?;
            transitions.push(allowed);
        }
        let opening_states = states.len();
        *states = closing.into_states();
        Ok(Pending {
            opening_states,
            closing_states: states.len(),
            transitions,
        })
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
        for clause in open {
            match self.fate(clause, period, quantities) {
                Fate::Met => {}
                Fate::Open(rest) => next.push(rest),
                Fate::Broken => due += self.all[clause].penalty?,
            }
        }
        next.sort_unstable();
        // Two equal clauses with a penalty are both paid for, so both stay.
        next.dedup_by(|clause, previous| clause == previous && self.all[*clause].penalty.is_none());
        Some(due)
    }

    /// Tries a clause's conditions in turn, as far as they lie in `period`.
    fn fate(&self, clause: usize, period: usize, quantities: &[f64]) -> Fate {
        let mut rest = Some(clause);
        while let Some(position) = rest {
            let condition = &self.all[position].condition;
            if condition.period > period {
                return Fate::Open(position);
            }
            if condition.relation.holds(quantities[condition.offer]) {
                return Fate::Met;
            }
            rest = self.all[position].otherwise;
        }
        Fate::Broken
    }
}

/// What one period's quantities make of a clause.
enum Fate {
    Met,
    /// This shorter clause is left to later periods.
    Open(usize),
    Broken,
}

/// Numbers the sets in the order in which they are first reached.
#[derive(Default)]
struct Numbering {
    numbers: FxHashMap<State, usize>,
    /// An estimate of the table's size, with room for its growth.
    bytes: usize,
}

impl Numbering {
    fn number(&mut self, state: &State, quota: &Quota<'_>) -> Result<usize, Exhausted> {
        if let Some(&number) = self.numbers.get(state) {
            return Ok(number);
        }
        self.bytes += 2 * (4 * size_of::<State>() + size_of_val(&state[..]));
        quota.require(0, self.bytes)?;
        let number = self.numbers.len();
        self.numbers.insert(state.clone(), number);
        Ok(number)
    }

    fn into_states(self) -> Vec<State> {
        let mut states = vec![State::new(); self.numbers.len()];
        for (state, number) in self.numbers {
            states[number] = state;
        }
        states
    }
}
