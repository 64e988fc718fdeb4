//! Lagrangian relaxation: each cap is dropped, and its multiplier is charged on every unit that it
//! counts.

use super::subproblem::Subproblems;
use super::usage::counted_offers;
use crate::problem::{Problem, Side};
use crate::solver::outcome::Attempt;
use crate::tolerance::CAP_EXCESS_PROOF;

/// A problem that is solved again and again, under different multipliers.
pub(super) struct Lagrangian<'a> {
    problem: &'a Problem,
    /// A copy of it, in which only the prices ever change.
    charged: Problem,
}

impl<'a> Lagrangian<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            charged: problem.clone(),
        }
    }

    /// The best plan when the caps are charged for and not enforced.
    ///
    /// Its bound holds for every plan that keeps the caps, whatever the multipliers: it includes a
    /// refund of the charge on each whole cap, which leaves such a plan no worse off.
    pub(super) fn solve(
        &mut self,
        multipliers: &[f64],
        subproblems: &mut Subproblems<'_>,
    ) -> Attempt {
        debug_assert!(multipliers.iter().all(|&multiplier| multiplier >= 0.0));
        self.restore_prices();
        let mut refund = 0.0;
        for (cap, &multiplier) in self.problem.caps.iter().zip(multipliers) {
            if multiplier == 0.0 {
                continue;
            }
            refund += multiplier * cap.max;
            for offer in counted_offers(&mut self.charged, cap) {
                match offer.side {
                    Side::Buy => offer.price += multiplier,
                    Side::Sell => offer.price -= multiplier,
                }
            }
        }
        let mut candidate = subproblems.solve(&self.charged)?;
        if let Some(candidate) = &mut candidate {
            candidate.bound += refund;
        }
        Ok(candidate)
    }

    fn restore_prices(&mut self) {
        for (charged, period) in self.charged.periods.iter_mut().zip(&self.problem.periods) {
            for (charged, offer) in charged.offers.iter_mut().zip(&period.offers) {
                charged.price = offer.price;
            }
        }
    }
}

/// The plan that uses the caps least, each weighed by its multiplier, whatever it earns. `None` if
/// that proves that no plan keeps them.
pub(super) fn least_usage(
    problem: &Problem,
    multipliers: &[f64],
    subproblems: &mut Subproblems<'_>,
) -> Attempt {
    let candidate = Lagrangian::new(&without_payoffs(problem)).solve(multipliers, subproblems)?;
    // With no payoffs, a plan that keeps the caps is refunded at least what it is charged.
    let scale = problem.scale();
    let caps = problem.caps.iter().zip(multipliers);
    let size: f64 = caps
        .map(|(cap, multiplier)| multiplier * (cap.max + scale))
        .sum();
    Ok(candidate.filter(|candidate| candidate.bound >= -CAP_EXCESS_PROOF * size))
}

fn without_payoffs(problem: &Problem) -> Problem {
    let mut bare = problem.clone();
    bare.constraints
        .retain(|constraint| constraint.penalty.is_none());
    for period in &mut bare.periods {
        period.terms.clear();
        period.stock.holding_cost = 0.0;
        period.stock.value = None;
        for offer in &mut period.offers {
            offer.price = 0.0;
            offer.fixed_cost = 0.0;
        }
    }
    bare
}
