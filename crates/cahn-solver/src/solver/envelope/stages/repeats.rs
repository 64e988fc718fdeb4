//! A quick test for the usual case, that a period has the shape of the one before.

use super::super::closing::is_uneventful;
use crate::problem::{Condition, Constraint, Offer, Period, Problem};

pub(super) struct Repeats<'a> {
    constraints: &'a [Constraint],
    /// For each period, whether its offers have the sizes and efficiencies of the last period's.
    pub has_same_sizes: Vec<bool>,
    /// For each period, whether it and the last one only trade, within the same bounds.
    pub has_same_store: Vec<bool>,
    /// Whether any offer trades in lots. Only periods with new sizes need be asked.
    pub has_lots: bool,
}

impl<'a> Repeats<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        let mut has_same_sizes = vec![false; problem.periods.len()];
        let mut has_lots = trades_in_lots(&problem.periods[0]);
        for ([last, this], is_same) in problem
            .periods
            .array_windows()
            .zip(&mut has_same_sizes[1..])
        {
            *is_same = pairwise(&last.offers, &this.offers, have_same_sizes);
            has_lots = has_lots || (!*is_same && trades_in_lots(this));
        }
        Self {
            constraints: &problem.constraints,
            has_same_sizes,
            has_same_store: has_same_store(&problem.periods),
            has_lots,
        }
    }

    /// Whether `period` surely has the last one's shape. `starting` and `starting_before` hold the
    /// positions of the constraints that start in each.
    #[inline]
    pub(super) fn has_shape_of_last(
        &self,
        period: usize,
        starting: &[usize],
        starting_before: &[usize],
    ) -> bool {
        self.has_same_sizes[period]
            && pairwise(starting_before, starting, |&last, &this| {
                self.is_a_period_later(&self.constraints[last], &self.constraints[this])
            })
    }

    #[inline(always)]
    fn is_a_period_later(&self, last: &Constraint, this: &Constraint) -> bool {
        last.penalty == this.penalty
            && pairwise(&last.any_of, &this.any_of, |last: &Condition, this| {
                this.period == last.period + 1
                    && this.offer == last.offer
                    && this.relation == last.relation
                    && self.has_same_sizes[this.period]
            })
    }
}

fn has_same_store(periods: &[Period]) -> Vec<bool> {
    let mut last_bounds = None;
    let is_same = |period: &Period| {
        let bounds = only_trades(period).then_some((period.stock.min, period.stock.max));
        std::mem::replace(&mut last_bounds, bounds).is_some_and(|last| bounds == Some(last))
    };
    periods.iter().map(is_same).collect()
}

/// Whether nothing but its trades changes a period's stock, limits it, or pays.
#[inline(always)]
fn only_trades(period: &Period) -> bool {
    let stock = &period.stock;
    is_uneventful(period) && stock.loss == 0.0 && stock.inflow == 0.0 && !stock.has_ratchet()
}

fn trades_in_lots(period: &Period) -> bool {
    period.offers.iter().any(|offer| offer.lot > 0.0)
}

#[inline(always)]
fn have_same_sizes(last: &Offer, this: &Offer) -> bool {
    last.side == this.side
        && last.min == this.min
        && last.max == this.max
        && last.lot == this.lot
        && last.efficiency == this.efficiency
        && (last.fixed_cost == this.fixed_cost || (last.fixed_cost > 0.0 && this.fixed_cost > 0.0))
}

#[inline(always)]
fn pairwise<T>(first: &[T], second: &[T], matches: impl Fn(&T, &T) -> bool) -> bool {
    if first.len() != second.len() {
        return false;
    }
    // An indexed loop, which compiles to far less than `zip` and `all` do over two or three items.
    for index in 0..first.len() {
        if !matches(&first[index], &second[index]) {
            return false;
        }
    }
    true
}
