//! An index of a problem's constraints by period.

use super::{Constraint, Problem};

/// The positions of a problem's constraints, grouped by the period of their first condition.
#[derive(Debug)]
pub(crate) struct ConstraintOrder {
    positions: Vec<usize>,
    /// Where each period's group ends.
    ends: Vec<usize>,
}

impl ConstraintOrder {
    pub(crate) fn starting_in(&self, period: usize) -> &[usize] {
        let start = period.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.positions[start..self.ends[period]]
    }
}

impl Problem {
    /// Groups the constraints, and keeps their order within a period.
    pub(crate) fn constraint_order(&self) -> ConstraintOrder {
        self.order_if_sorted()
            .unwrap_or_else(|| self.order_by_counting())
    }

    /// Most problems list their constraints period by period, which leaves nothing to move.
    fn order_if_sorted(&self) -> Option<ConstraintOrder> {
        let mut ends = Vec::with_capacity(self.periods.len());
        for (position, constraint) in self.constraints.iter().enumerate() {
            let period = constraint.first_period();
            if period < ends.len() {
                return None;
            }
            while ends.len() < period {
                ends.push(position);
            }
        }
        ends.resize(self.periods.len(), self.constraints.len());
        Some(ConstraintOrder {
            positions: (0..self.constraints.len()).collect(),
            ends,
        })
    }

    fn order_by_counting(&self) -> ConstraintOrder {
        let constraints = self.constraints.iter();
        let first_periods: Vec<usize> = constraints.map(Constraint::first_period).collect();
        let mut counts = vec![0; self.periods.len()];
        for &period in &first_periods {
            counts[period] += 1;
        }

        // Each period's cursor begins where its group starts, and so finishes where it ends.
        let mut cursors = counts;
        let mut total = 0;
        for cursor in &mut cursors {
            let count = *cursor;
            *cursor = total;
            total += count;
        }
        let mut positions = vec![0; total];
        for (position, period) in first_periods.into_iter().enumerate() {
            positions[cursors[period]] = position;
            cursors[period] += 1;
        }
        ConstraintOrder {
            positions,
            ends: cursors,
        }
    }
}
