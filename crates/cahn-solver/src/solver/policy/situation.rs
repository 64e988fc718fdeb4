//! What a policy is asked, and what it answers.

use std::hash::{Hash, Hasher};

use crate::problem::{Cap, Constraint, ConstraintOrder, Period, Problem, Step};

/// Where a store stands as a period opens: its stock, and all that its past trades impose.
///
/// It belongs to the [`Policy`](super::Policy) that made it.
#[derive(Clone, Debug)]
pub struct Situation {
    pub(super) period: usize,
    pub(super) stock: f64,
    /// The tables' number for the pending set.
    pub(super) pending: u32,
    /// The constraints that have begun, with no condition met yet and some still to come.
    pub(super) unmet: Vec<usize>,
    /// The caps that have begun and not ended, each with what it has counted.
    counted: Vec<(usize, f64)>,
}

impl Situation {
    /// The period that is opening, from 0. After the last one, the number of periods.
    pub fn period(&self) -> usize {
        self.period
    }

    /// The opening stock.
    pub fn stock(&self) -> f64 {
        self.stock
    }

    /// The same situation with another stock, as after a meter reading.
    #[must_use]
    pub fn with_stock(&self, stock: f64) -> Self {
        Self {
            stock,
            ..self.clone()
        }
    }

    pub(super) fn first(problem: &Problem) -> Self {
        Self {
            period: 0,
            stock: problem.initial_stock,
            pending: 0,
            unmet: Vec::new(),
            counted: Vec::new(),
        }
    }

    pub(super) fn past_the_end(problem: &Problem, stock: f64) -> Self {
        Self {
            period: problem.periods.len(),
            stock,
            ..Self::first(problem)
        }
    }

    /// The situation that a trail leads to, but for its pending set.
    pub(super) fn resumed(
        problem: &Problem,
        order: &ConstraintOrder,
        trail: Trail<'_>,
        stock: f64,
        counted: &[f64],
    ) -> Self {
        let mut situation = Self {
            period: trail.first,
            stock,
            ..Self::first(problem)
        };
        for quantities in trail.trades {
            situation.unmet = situation.unmet_after(problem, order, quantities);
            situation.period += 1;
        }
        for (position, (cap, &total)) in problem.caps.iter().zip(counted).enumerate() {
            if cap.periods.start < situation.period && situation.period < cap.periods.end {
                situation.counted.push((position, total));
            }
        }
        situation
    }

    /// The situation after `action`, in a period that the problem has.
    pub(super) fn after(
        &self,
        problem: &Problem,
        order: &ConstraintOrder,
        action: &Action,
    ) -> Self {
        let mut next = Self {
            period: self.period + 1,
            stock: action.stock,
            pending: action.pending,
            unmet: self.unmet_after(problem, order, &action.quantities),
            counted: Vec::new(),
        };
        for (position, cap) in problem.caps.iter().enumerate() {
            if cap.periods.contains(&self.period) && cap.periods.contains(&next.period) {
                let traded = counted_by(cap, &problem.periods[self.period], &action.quantities);
                next.counted
                    .push((position, self.counted(position) + traded));
            }
        }
        next
    }

    fn unmet_after(
        &self,
        problem: &Problem,
        order: &ConstraintOrder,
        quantities: &[f64],
    ) -> Vec<usize> {
        let mut unmet = Vec::new();
        for position in self.open(order) {
            let constraint = &problem.constraints[position];
            if constraint.last_period() > self.period && !self.meets(constraint, quantities) {
                unmet.push(position);
            }
        }
        unmet
    }

    /// The constraints that are not yet met, and that begin in this period or before.
    pub(super) fn open<'a>(&'a self, order: &'a ConstraintOrder) -> impl Iterator<Item = usize> {
        self.unmet
            .iter()
            .chain(order.starting_in(self.period))
            .copied()
    }

    /// Whether trading these quantities in this period meets one of the constraint's conditions.
    pub(super) fn meets(&self, constraint: &Constraint, quantities: &[f64]) -> bool {
        constraint.any_of.iter().any(|condition| {
            let quantity = quantities.get(condition.offer).copied().unwrap_or(0.0);
            condition.period == self.period && condition.relation.holds(quantity)
        })
    }

    /// What a cap that has not ended has counted so far.
    pub(super) fn counted(&self, cap: usize) -> f64 {
        let entry = self.counted.iter().find(|&&(position, _)| position == cap);
        entry.map_or(0.0, |&(_, total)| total)
    }
}

/// What a cap counts of a period's quantities.
pub(super) fn counted_by(cap: &Cap, period: &Period, quantities: &[f64]) -> f64 {
    let trades = period.offers.iter().zip(quantities);
    let counted = trades.filter(|(offer, _)| cap.counts(offer));
    counted.fold(0.0, |total, (_, quantity)| total + quantity)
}

/// A situation as a key: equal only if every bit is.
#[derive(Clone, Debug)]
pub(super) struct Exactly(pub Situation);

impl PartialEq for Exactly {
    fn eq(&self, other: &Self) -> bool {
        let (ours, theirs) = (&self.0, &other.0);
        ours.period == theirs.period
            && ours.stock.to_bits() == theirs.stock.to_bits()
            && ours.pending == theirs.pending
            && ours.unmet == theirs.unmet
            && ours.counted == theirs.counted
    }
}

impl Eq for Exactly {}

impl Hash for Exactly {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.stock.to_bits().hash(hasher);
        self.0.pending.hash(hasher);
    }
}

/// A policy's move in one period.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Action {
    /// The quantity of each of the period's offers, in their order.
    pub quantities: Vec<f64>,
    /// What is let go after trading.
    pub spill: f64,
    /// The closing stock.
    pub stock: f64,
    /// What the tables expect from this period on, this move included.
    pub value: f64,
    /// The tables' number for the pending set after it.
    pub(super) pending: u32,
}

impl Action {
    /// The move as one period of a plan.
    pub fn step(&self) -> Step<'_> {
        Step {
            quantities: &self.quantities,
            spill: self.spill,
            stock: self.stock,
        }
    }
}

/// What was traded in a run of periods.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trail<'a> {
    /// The first of the periods.
    pub first: usize,
    /// The pending set before it, if that is known.
    pub pending: Option<u32>,
    /// For each period, the quantity of each offer.
    pub trades: &'a [Vec<f64>],
}

/// A period about to be decided.
#[derive(Clone, Copy, Debug)]
pub(super) struct Question<'a> {
    pub period: usize,
    pub stock: f64,
    pub pending: u32,
    /// The market state that the future is seen from.
    pub state: usize,
    /// The price of each offer.
    pub prices: &'a [f64],
}

impl<'a> Question<'a> {
    /// The same question at other prices.
    pub(super) fn at(self, prices: &[f64]) -> Question<'_> {
        Question { prices, ..self }
    }

    pub(super) fn new(situation: &Situation, state: usize, prices: &'a [f64]) -> Self {
        Self {
            period: situation.period,
            stock: situation.stock,
            pending: situation.pending,
            state,
            prices,
        }
    }
}
