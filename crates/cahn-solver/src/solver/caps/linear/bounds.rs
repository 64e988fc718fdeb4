//! What the constraints say of single trades. The relaxation keeps this much of them.

use crate::problem::{Condition, Offer, Problem};
use crate::tolerance::LOT_COUNT_DUST;

/// The quantities that a plan could give one trade.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub least: f64,
    pub most: f64,
}

/// The bounds of every trade, and the periods that cannot trade both of their two offers.
pub(super) struct TradeBounds {
    bounds: Vec<Bounds>,
    /// Where each period's bounds start, and where the last period's end.
    starts: Vec<usize>,
    is_either_or: Vec<bool>,
}

impl TradeBounds {
    pub(super) fn new(problem: &Problem) -> Self {
        let periods = problem.periods.len();
        let mut all = Self {
            bounds: Vec::with_capacity(periods * problem.periods[0].offers.len()),
            starts: Vec::with_capacity(periods + 1),
            is_either_or: vec![false; periods],
        };
        for period in &problem.periods {
            all.starts.push(all.bounds.len());
            all.bounds.extend(period.offers.iter().map(own_bounds));
        }
        all.starts.push(all.bounds.len());

        let mut is_any_forced = false;
        for conditions in hard_constraints(problem) {
            match conditions {
                [only] => {
                    all.impose(only);
                    is_any_forced = true;
                }
                [first, second] if all.exclude_each_other(first, second) => {
                    all.is_either_or[first.period] = true;
                }
                _ => {}
            }
        }
        if is_any_forced {
            all.propagate(problem);
        }
        all
    }

    pub(super) fn of_period(&self, period: usize) -> &[Bounds] {
        &self.bounds[self.starts[period]..self.starts[period + 1]]
    }

    /// Whether the period has just two offers, of which one must be 0.
    pub(super) fn is_either_or(&self, period: usize) -> bool {
        self.is_either_or[period]
    }

    fn exclude_each_other(&self, first: &Condition, second: &Condition) -> bool {
        first.period == second.period
            && first.offer != second.offer
            && self.of_period(first.period).len() == 2
            && first.relation.interval().1 == 0.0
            && second.relation.interval().1 == 0.0
    }

    fn impose(&mut self, condition: &Condition) {
        let (least, most) = condition.relation.interval();
        let bounds = &mut self.bounds[self.starts[condition.period] + condition.offer];
        bounds.least = bounds.least.max(least);
        bounds.most = bounds.most.min(most);
    }

    /// Imposes one of a pair of conditions where the other cannot hold. A forced sale thus closes
    /// the period's purchases, and with the first link of a chain, the rest.
    fn propagate(&mut self, problem: &Problem) {
        for conditions in hard_constraints(problem) {
            let [first, second] = conditions else {
                continue;
            };
            if self.rules_out(first) {
                self.impose(second);
            } else if self.rules_out(second) {
                self.impose(first);
            }
        }
    }

    fn rules_out(&self, condition: &Condition) -> bool {
        let bounds = self.of_period(condition.period)[condition.offer];
        let nearest = condition
            .relation
            .bound()
            .min(bounds.most)
            .max(bounds.least);
        !condition.relation.holds(nearest)
    }
}

fn hard_constraints(problem: &Problem) -> impl Iterator<Item = &[Condition]> {
    let hard = problem
        .constraints
        .iter()
        .filter(|constraint| constraint.penalty.is_none());
    hard.map(|constraint| &constraint.any_of[..])
}

fn own_bounds(offer: &Offer) -> Bounds {
    let most = if offer.lot > 0.0 {
        offer.max.min(whole_lots(offer.max, offer.lot) * offer.lot)
    } else {
        offer.max
    };
    Bounds { least: 0.0, most }
}

/// The number of whole lots in a quantity.
pub(super) fn whole_lots(quantity: f64, lot: f64) -> f64 {
    (quantity / lot * (1.0 + LOT_COUNT_DUST)).floor()
}
