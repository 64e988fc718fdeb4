//! A constraint that repeats in every period.

use std::sync::Arc;

use cahn_solver::problem::Relation;

use crate::tolerance;

/// Wherever it is placed in time, at least one of its literals must hold.
#[derive(Clone, Debug)]
pub struct Pattern {
    /// The rule that it comes from, in words.
    pub rule: Arc<str>,
    /// The earliest has offset 0.
    pub literals: Vec<Literal>,
    /// If set, it may be broken at this cost.
    pub penalty: Option<f64>,
    /// Whether the asset counts as idle before its first period and after its contract. If not,
    /// the pattern lapses there.
    pub is_idle_outside: bool,
    /// It only shapes what can be traded, so there is no point in saying that it binds.
    pub is_structural: bool,
}

/// A statement about one trade in one period.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Literal {
    /// Periods after the pattern's first.
    pub offset: usize,
    /// The index of the trade among the asset's.
    pub trade: usize,
    /// What is said of it.
    pub test: Test,
}

/// What a [`Literal`] says of a trade.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Test {
    /// Nothing is traded.
    Idle,
    /// Something is.
    Running,
    /// Its rate compares so.
    Rate(Relation),
}

impl Pattern {
    /// The offset of its last literal: how many periods it reaches past its first.
    pub fn span(&self) -> usize {
        self.literals
            .iter()
            .map(|literal| literal.offset)
            .max()
            .unwrap_or(0)
    }

    /// The literals still to come, with offsets from the next period, when the pattern began `age`
    /// periods ago. `None` if the past has met it, or it does not apply. `past_rates` ends with
    /// the latest period.
    pub fn remainder(
        &self,
        age: usize,
        past_rates: &[Vec<f64>],
    ) -> Option<impl Iterator<Item = Literal>> {
        let mut past = self.literals.iter().filter(|literal| literal.offset < age);
        if past.any(|literal| self.was_met(literal, age - literal.offset, past_rates)) {
            return None;
        }
        Some(self.literals.iter().filter_map(move |&literal| {
            let offset = literal.offset.checked_sub(age)?;
            Some(Literal { offset, ..literal })
        }))
    }

    /// Whether `literal` held `periods_ago`, or the pattern lapses because that is before the
    /// asset's first period.
    fn was_met(&self, literal: &Literal, periods_ago: usize, past_rates: &[Vec<f64>]) -> bool {
        match past_rates.len().checked_sub(periods_ago) {
            Some(period) => literal.test.holds(past_rates[period][literal.trade]),
            None => !self.is_idle_outside || literal.test.holds(0.0),
        }
    }
}

impl Test {
    /// Whether it holds of a rate that was traded.
    pub fn holds(self, rate: f64) -> bool {
        match self {
            Self::Idle => rate == 0.0,
            Self::Running => rate > 0.0,
            Self::Rate(relation) => {
                let (low, high) = relation.interval();
                low * (1.0 - tolerance::QUANTITY) <= rate
                    && rate <= high * (1.0 + tolerance::QUANTITY)
            }
        }
    }

    /// Whether it holds with nothing to spare.
    pub fn is_tight(self, rate: f64) -> bool {
        match self {
            Self::Idle | Self::Running => self.holds(rate),
            Self::Rate(relation) => Self::Rate(Relation::Equals(relation.bound())).holds(rate),
        }
    }

    /// Says it of `trade` at `offset`.
    pub(super) fn of(self, trade: usize, offset: usize) -> Literal {
        Literal {
            offset,
            trade,
            test: self,
        }
    }
}
