//! Pending sets: the open constraints, reduced to the conditions that they still have.

use super::interner::Interner;
use super::shape::{Literal, Penalty, Test, Turn};

/// What remains of a constraint. Equal remainders are equal values, whichever constraint they came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Remainder {
    /// The periods until its next condition.
    ahead: u32,
    /// The number of the cell that holds that condition.
    cell: u32,
}

impl Remainder {
    /// The same remainder, as the next period sees it.
    pub(super) fn a_period_on(self) -> Self {
        Self {
            ahead: self.ahead - 1,
            ..self
        }
    }
}

/// A pending set, sorted.
pub(super) type Pending = Vec<Remainder>;

/// A pending set at some turn, in two parts.
#[derive(Clone, Copy)]
pub(super) struct Split<'a> {
    /// The constraints whose next condition is on the trade whose turn it is.
    pub due: &'a [Remainder],
    pub waiting: &'a [Remainder],
}

/// One condition of a constraint, and the rest of the constraint as seen from it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Cell {
    turn: Turn,
    test: Test,
    rest: Option<Remainder>,
    penalty: Penalty,
    /// A bit for each condition from here on, to tell at a glance that two remainders are unrelated.
    signature: u64,
}

/// What one trade does to a constraint.
enum Fate {
    Met,
    /// Its last condition has failed.
    Broken(Penalty),
    Pending(Remainder),
}

/// Every remainder of a constraint met so far, as linked lists that share their tails.
#[derive(Default)]
pub(super) struct Clauses {
    cells: Interner<Cell>,
}

impl Clauses {
    /// The remainder of a constraint that is yet to start: all of it. `None` if it has no condition.
    pub(super) fn add(&mut self, literals: &[Literal], penalty: Penalty) -> Option<Remainder> {
        let mut literals = literals.to_vec();
        literals.sort_unstable();
        // The list is built from its tail, and each cell counts the periods from its own condition.
        let mut whole: Option<Remainder> = None;
        for &Literal { ahead, turn, test } in literals.iter().rev() {
            let rest = whole.map(|rest| Remainder {
                ahead: rest.ahead - ahead,
                ..rest
            });
            let own_bit = 1_u64.rotate_left(2 * u32::from(turn.offer) + u32::from(test.at_zero));
            let signature = own_bit | rest.map_or(0, |rest| self.signature(rest));
            let cell = self.cells.add(&Cell {
                turn,
                test,
                rest,
                penalty,
                signature,
            });
            whole = Some(Remainder { ahead, cell });
        }
        whole
    }

    /// The conditions that a remainder has, in the order that they come up.
    pub(super) fn literals(&self, open: Remainder) -> impl Iterator<Item = Literal> {
        std::iter::successors(Some(open), |&open| self.rest(open)).map(|open| {
            let Cell { turn, test, .. } = self.cells[open.cell];
            Literal {
                ahead: open.ahead,
                turn,
                test,
            }
        })
    }

    /// Whether the next condition of `open` is on the trade whose turn it is.
    pub(super) fn is_due(&self, open: Remainder, turn: Turn) -> bool {
        open.ahead == 0 && self.cells[open.cell].turn == turn
    }

    /// The tests that `open` puts to the trade whose turn it is.
    pub(super) fn tests(&self, open: Remainder, turn: Turn) -> impl Iterator<Item = Test> {
        self.literals(open)
            .take_while(move |literal| literal.ahead == 0 && literal.turn == turn)
            .map(|literal| literal.test)
    }

    /// Overwrites `left` with the pending set after a trade that passes the tests `holds`, and
    /// returns the penalties that fall due. `None` if the trade breaks a hard constraint.
    pub(super) fn after(
        &self,
        pending: Split<'_>,
        turn: Turn,
        holds: impl Fn(Test) -> bool,
        left: &mut Pending,
    ) -> Option<f64> {
        left.clear();
        left.extend_from_slice(pending.waiting);
        let mut penalties = 0.0;
        for &open in pending.due {
            match self.fate(open, turn, &holds) {
                Fate::Met => {}
                Fate::Broken(penalty) => penalties += f64::from_bits(penalty?),
                Fate::Pending(rest) => self.insert(rest, left),
            }
        }
        left.sort_unstable();
        Some(penalties)
    }

    #[inline]
    fn fate(&self, mut open: Remainder, turn: Turn, holds: impl Fn(Test) -> bool) -> Fate {
        while self.is_due(open, turn) {
            let cell = &self.cells[open.cell];
            if holds(cell.test) {
                return Fate::Met;
            }
            match self.rest(open) {
                Some(rest) => open = rest,
                None => return Fate::Broken(cell.penalty),
            }
        }
        Fate::Pending(open)
    }

    /// Adds a remainder to a set, keeping none that another implies. Two soft constraints that
    /// have become alike still cost two penalties, so only a hard one absorbs.
    #[inline]
    fn insert(&self, open: Remainder, set: &mut Pending) {
        if !set.iter().any(|&other| self.implies(other, open)) {
            set.retain(|&other| !self.implies(open, other));
            set.push(open);
        }
    }

    /// Whether every plan that meets `stricter` meets all of `looser` too, at no penalty.
    pub(super) fn covers(&self, stricter: &[Remainder], looser: &[Remainder]) -> bool {
        looser
            .iter()
            .all(|&open| stricter.iter().any(|&other| self.implies(other, open)))
    }

    /// The cell's signature, turned by an odd number of bits for each period ahead.
    fn signature(&self, open: Remainder) -> u64 {
        self.cells[open.cell]
            .signature
            .rotate_left(open.ahead.wrapping_mul(11))
    }

    fn rest(&self, open: Remainder) -> Option<Remainder> {
        self.cells[open.cell].rest.map(|rest| Remainder {
            ahead: open.ahead + rest.ahead,
            ..rest
        })
    }

    fn is_hard(&self, open: Remainder) -> bool {
        self.cells[open.cell].penalty.is_none()
    }

    /// Whether every plan that meets `stricter` meets `looser`, because it has all of its conditions.
    #[inline]
    fn implies(&self, stricter: Remainder, looser: Remainder) -> bool {
        self.signature(stricter) & !self.signature(looser) == 0
            && self.is_hard(stricter)
            && (stricter == looser || self.has_conditions_of(looser, stricter))
    }

    /// Both lists are sorted, so one pass over each tells.
    fn has_conditions_of(&self, open: Remainder, other: Remainder) -> bool {
        let mut own = self.literals(open);
        self.literals(other)
            .all(|literal| own.find(|choice| *choice >= literal) == Some(literal))
    }
}
