//! Pending sets: the open constraints, reduced to the conditions that they still have.

use super::interner::Interner;
use super::shape::{Literal, Penalty, Test, Turn};

/// What remains of a constraint. Equal remainders are equal values, whichever constraint they came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Open {
    /// The periods until its next condition.
    ahead: u32,
    link: u32,
}

impl Open {
    /// The same remainder, as the next period sees it.
    pub(super) fn a_period_on(self) -> Self {
        Self {
            ahead: self.ahead - 1,
            ..self
        }
    }
}

/// A pending set, sorted.
pub(super) type Pending = Vec<Open>;

/// A pending set at some turn: the constraints with a condition on that trade, and the others.
pub(super) type Parts<'a> = (&'a [Open], &'a [Open]);

/// One condition of a constraint, and the rest of the constraint as seen from it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Link {
    turn: Turn,
    test: Test,
    rest: Option<Open>,
    penalty: Penalty,
    /// A bit for each condition from here on, to tell at a glance that two remainders are unrelated.
    signature: u64,
}

/// Every remainder of a constraint met so far, as linked lists that share their tails.
#[derive(Default)]
pub(super) struct Clauses {
    links: Interner<Link>,
}

impl Clauses {
    /// A whole constraint, as an open one. `None` if it has no condition.
    pub(super) fn open(&mut self, literals: &[Literal], penalty: Penalty) -> Option<Open> {
        let mut literals = literals.to_vec();
        literals.sort_unstable();
        literals.iter().rev().fold(
            None,
            |rest: Option<Open>, &Literal { ahead, turn, test }| {
                let rest = rest.map(|rest| Open {
                    ahead: rest.ahead - ahead,
                    ..rest
                });
                let own = 1_u64.rotate_left(2 * u32::from(turn.offer) + u32::from(test.at_zero));
                let signature = own | rest.map_or(0, |rest| self.signature(rest));
                Some(Open {
                    ahead,
                    link: self.links.add(&Link {
                        turn,
                        test,
                        rest,
                        penalty,
                        signature,
                    }),
                })
            },
        )
    }

    /// The conditions that `open` still has, in the order that they come up.
    pub(super) fn literals(&self, open: Open) -> impl Iterator<Item = Literal> {
        std::iter::successors(Some(open), |&open| self.rest(open)).map(|open| {
            let Link { turn, test, .. } = self.links[open.link];
            Literal {
                ahead: open.ahead,
                turn,
                test,
            }
        })
    }

    /// Whether the next condition of `open` is on the trade whose turn it is.
    pub(super) fn is_due(&self, open: Open, turn: Turn) -> bool {
        open.ahead == 0 && self.links[open.link].turn == turn
    }

    /// The tests that `open` puts to the trade whose turn it is.
    pub(super) fn tests(&self, open: Open, turn: Turn) -> impl Iterator<Item = Test> {
        let due = move |open: Option<Open>| open.filter(|&open| self.is_due(open, turn));
        std::iter::successors(due(Some(open)), move |&open| due(self.rest(open)))
            .map(|open| self.links[open.link].test)
    }

    /// Overwrites `left` with the pending set after a trade that passes the tests `holds`, and returns
    /// the penalties that fall due. `None` if the trade breaks a hard constraint.
    pub(super) fn after(
        &self,
        (due, waiting): Parts<'_>,
        turn: Turn,
        holds: impl Fn(Test) -> bool,
        left: &mut Pending,
    ) -> Option<f64> {
        left.clear();
        left.extend_from_slice(waiting);
        let mut penalties = 0.0;
        'constraints: for mut open in due.iter().copied() {
            while self.is_due(open, turn) {
                let Link { test, penalty, .. } = self.links[open.link];
                if holds(test) {
                    continue 'constraints;
                }
                let Some(rest) = self.rest(open) else {
                    penalties += f64::from_bits(penalty?);
                    continue 'constraints;
                };
                open = rest;
            }
            // Two soft constraints that have become alike still cost two penalties, so only a hard one absorbs.
            if !left.iter().any(|&other| self.implies(other, open)) {
                left.retain(|&other| !self.implies(open, other));
                left.push(open);
            }
        }
        left.sort_unstable();
        Some(penalties)
    }

    /// Whether every plan that meets `stricter` meets all of `looser` too, at no penalty.
    pub(super) fn covers(&self, stricter: &[Open], looser: &[Open]) -> bool {
        looser
            .iter()
            .all(|&open| stricter.iter().any(|&other| self.implies(other, open)))
    }

    fn signature(&self, open: Open) -> u64 {
        self.links[open.link]
            .signature
            .rotate_left(open.ahead.wrapping_mul(11))
    }

    fn rest(&self, open: Open) -> Option<Open> {
        self.links[open.link].rest.map(|rest| Open {
            ahead: open.ahead + rest.ahead,
            ..rest
        })
    }

    fn is_hard(&self, open: Open) -> bool {
        self.links[open.link].penalty.is_none()
    }

    /// Whether every plan that meets `stricter` meets `looser`, because it has all of its conditions.
    #[inline]
    fn implies(&self, stricter: Open, looser: Open) -> bool {
        self.signature(stricter) & !self.signature(looser) == 0
            && self.is_hard(stricter)
            && (stricter == looser || self.has_conditions_of(looser, stricter))
    }

    fn has_conditions_of(&self, open: Open, other: Open) -> bool {
        let mut own = self.literals(open);
        self.literals(other)
            .all(|literal| own.find(|choice| *choice >= literal) == Some(literal))
    }
}
