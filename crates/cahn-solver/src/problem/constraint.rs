//! What links trades: complementarity constraints, and caps on totals.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Offer, Side};
use crate::tolerance;

/// Holds when any of its conditions does (the paper's Section 2, with all of Appendix A).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Constraint {
    /// The conditions, in any order.
    pub any_of: Vec<Condition>,
    /// If set, a plan may break the constraint and pays this much. A start cost is one.
    pub penalty: Option<f64>,
}

impl Constraint {
    /// A constraint that every plan must meet.
    pub fn any_of(conditions: impl IntoIterator<Item = Condition>) -> Self {
        Self {
            any_of: conditions.into_iter().collect(),
            penalty: None,
        }
    }

    /// The same constraint, which a plan may break by paying `penalty`.
    #[must_use]
    pub fn with_penalty(self, penalty: f64) -> Self {
        Self {
            penalty: Some(penalty),
            ..self
        }
    }

    /// The period of the earliest condition.
    pub(crate) fn first_period(&self) -> usize {
        // Most constraints have two conditions, and a solve asks this of each more than once.
        if let [first, second] = &self.any_of[..] {
            return first.period.min(second.period);
        }
        self.periods().min().unwrap_or(0)
    }

    /// The period of the latest condition.
    pub(crate) fn last_period(&self) -> usize {
        self.periods().max().unwrap_or(0)
    }

    fn periods(&self) -> impl Iterator<Item = usize> {
        self.any_of.iter().map(|condition| condition.period)
    }
}

/// A statement about the quantity of one trade.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Condition {
    /// The period, from 0.
    pub period: usize,
    /// The position of the trade in that period's offers.
    pub offer: usize,
    /// What is said of its quantity.
    pub relation: Relation,
}

impl Condition {
    /// The quantity of `offer` in `period` stands in `relation`.
    pub fn new(period: usize, offer: usize, relation: Relation) -> Self {
        Self {
            period,
            offer,
            relation,
        }
    }
}

/// A comparison of a quantity with a number.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Relation {
    /// The quantity is exactly this.
    Equals(f64),
    /// The quantity is this or less.
    AtMost(f64),
    /// The quantity is this or more.
    AtLeast(f64),
}

impl Relation {
    /// The one relation among the three keys that files spell it with.
    pub fn one_of(
        equals: Option<f64>,
        at_most: Option<f64>,
        at_least: Option<f64>,
    ) -> Result<Self, String> {
        match (equals, at_most, at_least) {
            (Some(bound), None, None) => Ok(Self::Equals(bound)),
            (None, Some(bound), None) => Ok(Self::AtMost(bound)),
            (None, None, Some(bound)) => Ok(Self::AtLeast(bound)),
            _ => Err("give exactly one of `equals`, `at_most` and `at_least`".into()),
        }
    }

    /// The number compared with.
    pub fn bound(self) -> f64 {
        let (Self::Equals(bound) | Self::AtMost(bound) | Self::AtLeast(bound)) = self;
        bound
    }

    /// The same comparison with another number.
    #[must_use]
    pub fn with_bound(self, bound: f64) -> Self {
        match self {
            Self::Equals(_) => Self::Equals(bound),
            Self::AtMost(_) => Self::AtMost(bound),
            Self::AtLeast(_) => Self::AtLeast(bound),
        }
    }

    /// The least and the most quantity for which the relation holds.
    pub fn interval(self) -> (f64, f64) {
        match self {
            Self::Equals(bound) => (bound, bound),
            Self::AtMost(bound) => (0.0, bound),
            Self::AtLeast(bound) => (bound, f64::INFINITY),
        }
    }

    /// Whether the relation holds, give or take rounding.
    pub fn holds(self, quantity: f64) -> bool {
        let (low, high) = self.interval();
        low * (1.0 - tolerance::QUANTITY) <= quantity
            && quantity <= high * (1.0 + tolerance::QUANTITY)
    }
}

impl fmt::Display for Relation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Equals(bound) => write!(formatter, "= {bound}"),
            Self::AtMost(bound) => write!(formatter, "≤ {bound}"),
            Self::AtLeast(bound) => write!(formatter, "≥ {bound}"),
        }
    }
}

/// A limit on the total quantity traded over a run of periods, such as a day's cycle limit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cap {
    /// The periods counted.
    pub periods: Range<usize>,
    /// The side counted, or both.
    pub side: Option<Side>,
    /// The most that the counted quantities may sum to, on the market side.
    pub max: f64,
}

impl Cap {
    /// At most `max` is traded on `side` (both, if `None`) in `periods`.
    pub fn new(periods: Range<usize>, side: Option<Side>, max: f64) -> Self {
        Self { periods, side, max }
    }

    pub(crate) fn counts(&self, offer: &Offer) -> bool {
        self.side.is_none_or(|side| side == offer.side)
    }
}
