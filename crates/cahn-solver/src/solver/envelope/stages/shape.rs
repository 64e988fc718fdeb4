//! What a period's constraints look like with the numbers taken out. Periods of one shape share a graph.

use crate::piecewise::{greater, lesser};
use crate::problem::{Condition, Offer, Problem, Relation, Side};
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
    /// Nothing is traded. Its range is empty.
    pub(super) const IDLE: Self = Self {
        at_zero: true,
        low: Level::MAX,
        high: Level::MIN,
    };
    /// The offer's `max` is traded.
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

impl Literal {
    /// A condition as seen from the period `now`.
    fn new(condition: &Condition, problem: &Problem, now: usize) -> Self {
        let offer = &problem.periods[condition.period].offers[condition.offer];
        Self {
            ahead: (condition.period - now) as u32,
            turn: Turn {
                side: offer.side,
                offer: condition.offer as u16,
            },
            test: Test::new(condition.relation, offer),
        }
    }
}

/// The quantities that an offer allows besides 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Sizes {
    /// Its `max` is 0.
    None,
    /// Its `min` is its `max`.
    One,
    /// A range that starts above 0, or that costs something to enter.
    Apart,
    /// A range that runs on from 0 at no fixed cost.
    FromZero { in_lots: bool },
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
    /// Overwrites this with the shape of one period, in which the constraints at the positions
    /// `starting` have their first condition.
    pub(super) fn read(&mut self, problem: &Problem, period: usize, starting: &[usize]) {
        let offers = &problem.periods[period].offers;
        self.offers.clear();
        self.offers
            .extend(offers.iter().map(|offer| (offer.side, Sizes::of(offer))));
        self.literals.clear();
        self.clauses.clear();
        for &position in starting {
            let constraint = &problem.constraints[position];
            for condition in &constraint.any_of {
                self.literals.push(Literal::new(condition, problem, period));
            }
            let penalty = constraint.penalty.map(f64::to_bits);
            self.clauses.push((constraint.any_of.len(), penalty));
        }
    }

    /// Each constraint's conditions, and its penalty.
    pub(super) fn clauses(&self) -> impl Iterator<Item = (&[Literal], Penalty)> {
        let mut rest = &self.literals[..];
        self.clauses.iter().map(move |&(length, penalty)| {
            let literals = &rest[..length];
            rest = &rest[length..];
            (literals, penalty)
        })
    }

    /// Whether an offer that otherwise runs freely from 0 must trade in lots.
    pub(super) fn has_lots_from_zero(&self) -> bool {
        self.offers
            .iter()
            .any(|&(_, sizes)| sizes == Sizes::FromZero { in_lots: true })
    }

    pub(super) fn size(&self) -> usize {
        self.offers.len() + self.literals.len()
    }
}
