//! The plan checker. It shares no code with the solvers, and every plan passes it before leaving them.

use super::{Cap, Constraint, Offer, Period, Plan, Problem, Ratchet, Side, Step};

/// How far a stock may miss its bound or its balance, as a share of the problem's scale.
const RELATIVE_TOLERANCE: f64 = 1e-9;

/// The first rule that a plan breaks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Violation(String);

impl Problem {
    /// Replays `plan` against the problem, and returns what it earns.
    ///
    /// # Errors
    ///
    /// Names the first bound, balance, constraint or cap that the plan breaks.
    pub fn check(&self, plan: &Plan) -> Result<f64, Violation> {
        self.validate()
            .map_err(|error| Violation(format!("the problem is invalid: {error}")))?;
        Checker::new(self, self.scale()).whole(plan)
    }
}

/// Checks plans for a problem that is known to be valid.
pub(crate) struct Checker<'a> {
    problem: &'a Problem,
    tolerance: f64,
}

impl<'a> Checker<'a> {
    pub(crate) fn new(problem: &'a Problem, scale: f64) -> Self {
        Self {
            problem,
            tolerance: RELATIVE_TOLERANCE * scale,
        }
    }

    /// Checks everything, and returns the payoff.
    pub(crate) fn whole(&self, plan: &Plan) -> Result<f64, Violation> {
        let (planned, periods) = (plan.steps().len(), self.problem.periods.len());
        if planned != periods {
            return Err(Violation(format!(
                "the plan has {planned} periods, and the problem has {periods}"
            )));
        }
        let (mut opening, mut payoff) = (self.problem.initial_stock, 0.0);
        for (index, step) in plan.steps().enumerate() {
            payoff += self.period(index, opening, step)?;
            opening = step.stock;
        }
        for index in 0..self.problem.constraints.len() {
            payoff -= self.constraint(index, plan)?;
        }
        for (index, cap) in self.problem.caps.iter().enumerate() {
            let total = self.counted(cap, plan);
            if total > cap.max * (1.0 + RELATIVE_TOLERANCE) + self.tolerance {
                return Err(Violation(format!(
                    "cap {index}: {total} is traded, above its {}",
                    cap.max
                )));
            }
        }
        Ok(payoff)
    }

    /// Checks one period from its opening stock, and returns its payoff.
    pub(crate) fn period(
        &self,
        index: usize,
        opening: f64,
        step: Step<'_>,
    ) -> Result<f64, Violation> {
        let period = &self.problem.periods[index];
        match self.period_fault(period, opening, step) {
            Some(fault) => Err(Violation(format!("period {index}: {fault}"))),
            None => Ok(period.payoff(step.quantities, step.stock)),
        }
    }

    /// Checks one constraint, and returns the penalty due for it.
    pub(crate) fn constraint(&self, index: usize, plan: &Plan) -> Result<f64, Violation> {
        let Constraint { any_of, penalty } = &self.problem.constraints[index];
        if any_of.iter().any(|condition| {
            condition
                .relation
                .holds(plan.quantity(condition.period, condition.offer))
        }) {
            return Ok(0.0);
        }
        penalty
            .ok_or_else(|| Violation(format!("constraint {index}: none of its conditions holds")))
    }

    fn period_fault(&self, period: &Period, opening: f64, step: Step<'_>) -> Option<String> {
        if step.quantities.len() != period.offers.len() {
            return Some(format!(
                "{} quantities for {} offers",
                step.quantities.len(),
                period.offers.len()
            ));
        }
        let (mut taken, mut added) = (0.0, 0.0);
        for (offer, &quantity) in period
            .offers
            .iter()
            .zip(step.quantities)
            .filter(|(_, quantity)| **quantity != 0.0)
        {
            if !is_on_offer(offer, quantity) {
                return Some(format!(
                    "{quantity} of {offer} is outside its bounds, or not in whole lots"
                ));
            }
            match offer.side {
                Side::Sell => taken += quantity / offer.efficiency,
                Side::Buy => added += quantity * offer.efficiency,
            }
        }
        let stock = &period.stock;
        let kept = opening * (1.0 - stock.loss);
        let closing = kept - taken + added + stock.inflow - stock.demand - step.spill;
        let near = |value: f64, low: f64, high: f64| {
            (low - self.tolerance..=high + self.tolerance).contains(&value)
        };
        let limit = |ratchet: &Option<Ratchet>| {
            ratchet
                .as_ref()
                .map_or(f64::INFINITY, |ratchet| ratchet.at(opening))
        };
        if !near(taken, 0.0, kept) {
            Some(format!(
                "the sales take {taken} from an opening stock of {kept}"
            ))
        } else if !near(
            added - taken,
            -limit(&stock.max_fall),
            limit(&stock.max_rise),
        ) {
            Some(format!(
                "the trades change the stock by {}, past its ratchet at {opening}",
                added - taken
            ))
        } else if !near(step.spill, 0.0, stock.max_spill) {
            Some(format!(
                "a spill of {} is outside 0 to {}",
                step.spill, stock.max_spill
            ))
        } else if !near(step.stock, closing, closing) {
            Some(format!(
                "the stock is {}, but the trades give {closing}",
                step.stock
            ))
        } else if !near(step.stock, stock.min, stock.max) {
            Some(format!(
                "a stock of {} is outside {} to {}",
                step.stock, stock.min, stock.max
            ))
        } else {
            None
        }
    }

    fn counted(&self, cap: &Cap, plan: &Plan) -> f64 {
        let in_period = |period: usize| {
            let offers = self.problem.periods[period].offers.iter().enumerate();
            offers
                .filter(|(_, offer)| cap.counts(offer))
                .map(move |(position, _)| plan.quantity(period, position))
        };
        cap.periods.clone().flat_map(in_period).sum()
    }
}

fn is_on_offer(offer: &Offer, quantity: f64) -> bool {
    let in_lots = offer.lot == 0.0
        || ((quantity / offer.lot).round() * offer.lot / quantity - 1.0).abs() < 1e-9;
    in_lots && (offer.min * (1.0 - 1e-12)..=offer.max * (1.0 + 1e-12)).contains(&quantity)
}
