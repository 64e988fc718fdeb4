//! What a period's constraints look like with the numbers taken out. Periods of one shape share a graph.

use crate::piecewise::{greater, lesser};
use crate::problem::{
    Condition, Constraint, ConstraintOrder, Offer, Period, Problem, Relation, Side,
};
use crate::tolerance::CONDITION_BOUND;

/// A point in an offer's range, ordered as the quantities are: its `min`, its `max`, or a number between.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Level(u64);

impl Level {
    pub(super) const MIN: Self = Self(0);
    pub(crate) const MAX: Self = Self(f64::INFINITY.to_bits());

    /// Positive floats order as their bits do.
    fn of(quantity: f64, offer: &Offer) -> Self {
        if quantity >= offer.max {
            Self::MAX
        } else if quantity <= offer.min {
            Self::MIN
        } else {
            Self(quantity.to_bits())
        }
    }

    pub(crate) fn quantity(self, offer: &Offer) -> f64 {
        lesser(greater(f64::from_bits(self.0), offer.min), offer.max)
    }
}

/// Where a condition holds: at a quantity of 0 or not, and from `low` to `high` of the offer's range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Test {
    pub at_zero: bool,
    pub low: Level,
    pub high: Level,
}

impl Test {
    pub(super) const IDLE: Self = Self {
        at_zero: true,
        low: Level::MAX,
        high: Level::MIN,
    };
    pub(super) const FULL: Self = Self {
        at_zero: false,
        low: Level::MAX,
        high: Level::MAX,
    };

    /// Whether it holds on some of the offer's range, but not on all.
    pub(super) fn is_partial(self) -> bool {
        self.low <= self.high && (self.low, self.high) != (Level::MIN, Level::MAX)
    }

    fn new(relation: Relation, offer: &Offer) -> Self {
        const SLACK: f64 = 1.0 + CONDITION_BOUND;
        let (low, high) = relation.interval();
        if high == 0.0 || high * SLACK < offer.min || low > offer.max * SLACK {
            return Self {
                at_zero: low == 0.0,
                ..Self::IDLE
            };
        }
        Self {
            at_zero: low == 0.0,
            low: Level::of(low, offer),
            high: Level::of(high, offer),
        }
    }
}

/// An offer's turn in its period. Sales come first, which makes "stock ≥ 0" the paper's `Σy ≤ s`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Turn {
    pub side: Side,
    pub offer: u16,
}

/// A condition on a trade `ahead` periods from now.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Literal {
    pub ahead: u32,
    pub turn: Turn,
    pub test: Test,
}

/// The quantities that an offer allows besides 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Sizes {
    None,
    One,
    /// A range that starts above 0, or that costs something to enter.
    Apart,
    /// A range that runs on from 0 at no fixed cost.
    FromZero {
        in_lots: bool,
    },
}

impl Sizes {
    fn of(offer: &Offer) -> Self {
        if offer.max == 0.0 {
            Self::None
        } else if offer.min == offer.max {
            Self::One
        } else if offer.min > 0.0 || offer.fixed_cost > 0.0 {
            Self::Apart
        } else {
            Self::FromZero {
                in_lots: offer.lot > 0.0,
            }
        }
    }
}

/// A penalty's bits, so that it can be hashed. `None` makes a constraint hard.
pub(super) type Penalty = Option<u64>;

/// A period's offers, and the constraints whose first condition lies in it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub offers: Vec<(Side, Sizes)>,
    literals: Vec<Literal>,
    /// Each constraint's number of literals, and its penalty.
    clauses: Vec<(usize, Penalty)>,
}

impl Shape {
    /// Overwrites this with the shape of one period.
    pub(super) fn read<'a>(
        &mut self,
        problem: &Problem,
        period: usize,
        starting: impl Iterator<Item = &'a Constraint>,
    ) {
        self.offers.clear();
        self.offers.extend(
            problem.periods[period]
                .offers
                .iter()
                .map(|offer| (offer.side, Sizes::of(offer))),
        );
        self.literals.clear();
        self.clauses.clear();
        for constraint in starting {
            self.literals
                .extend(constraint.any_of.iter().map(|condition| {
                    let offer = &problem.periods[condition.period].offers[condition.offer];
                    Literal {
                        ahead: (condition.period - period) as u32,
                        turn: Turn {
                            side: offer.side,
                            offer: condition.offer as u16,
                        },
                        test: Test::new(condition.relation, offer),
                    }
                }));
            self.clauses.push((
                constraint.any_of.len(),
                constraint.penalty.map(f64::to_bits),
            ));
        }
    }

    pub(super) fn clauses(&self) -> impl Iterator<Item = (&[Literal], Penalty)> {
        self.clauses
            .iter()
            .scan(&self.literals[..], |rest, &(length, penalty)| {
                rest.split_off(..length).map(|literals| (literals, penalty))
            })
    }

    pub(super) fn size(&self) -> usize {
        self.offers.len() + self.literals.len()
    }
}

/// A quick test for the usual case, that a period has the shape of the one before.
pub(super) struct Repeats {
    /// For each period, whether its offers have the sizes of the last period's.
    sizes: Vec<bool>,
}

impl Repeats {
    pub(super) fn new(problem: &Problem) -> Self {
        let sizes = |offer: &Offer| {
            (
                offer.side,
                offer.min,
                offer.max,
                offer.fixed_cost > 0.0,
                offer.lot > 0.0,
            )
        };
        let repeats = |[last, this]: &[Period; 2]| {
            pairwise(&last.offers, &this.offers, |a, b| sizes(a) == sizes(b))
        };
        Self {
            sizes: [false]
                .into_iter()
                .chain(problem.periods.array_windows().map(repeats))
                .collect(),
        }
    }

    pub(super) fn holds_for(
        &self,
        problem: &Problem,
        order: &ConstraintOrder,
        period: usize,
    ) -> bool {
        let is_next = |last: &Condition, this: &Condition| {
            Condition {
                period: last.period + 1,
                ..*last
            } == *this
                && self.sizes[this.period]
        };
        self.sizes[period]
            && pairwise(
                order.starting_in(period - 1),
                order.starting_in(period),
                |&last, &this| {
                    let (last, this) = (&problem.constraints[last], &problem.constraints[this]);
                    last.penalty == this.penalty && pairwise(&last.any_of, &this.any_of, is_next)
                },
            )
    }
}

fn pairwise<T>(first: &[T], second: &[T], matches: impl Fn(&T, &T) -> bool) -> bool {
    first.len() == second.len() && first.iter().zip(second).all(|(a, b)| matches(a, b))
}
