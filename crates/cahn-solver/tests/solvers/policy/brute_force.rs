//! The best expected payoff by trying every whole quantity in every state, with no value functions.

use std::collections::HashMap;

use cahn_solver::problem::{Period, Problem, Side};

/// The stock, and which constraints are met and what each cap has counted so far.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Past {
    stock: i64,
    is_met: Vec<bool>,
    counted: Vec<i64>,
}

struct Search<'a> {
    problem: &'a Problem,
    known: HashMap<(usize, usize, Past), f64>,
}

/// The best over policies that trade and spill whole numbers. The problem must be lossless, and in
/// whole numbers itself.
pub fn best_expected_payoff(problem: &Problem) -> Option<f64> {
    let past = Past {
        stock: problem.initial_stock as i64,
        is_met: vec![false; problem.constraints.len()],
        counted: vec![0; problem.caps.len()],
    };
    let mut search = Search {
        problem,
        known: HashMap::new(),
    };
    Some(search.expected(0, 0, &past)).filter(|payoff| payoff.is_finite())
}

impl Search<'_> {
    fn expected(&mut self, index: usize, state_before: usize, past: &Past) -> f64 {
        let Some(period) = self.problem.periods.get(index) else {
            let constraints = self.problem.constraints.iter().zip(&past.is_met);
            let broken = constraints.filter(|(_, is_met)| !**is_met);
            return broken
                .map(|(broken, _)| -broken.penalty.unwrap_or(f64::INFINITY))
                .sum();
        };
        let next = period.transitions(state_before).iter();
        next.map(|next| next.chance * self.best(index, next.state, past))
            .sum()
    }

    fn best(&mut self, index: usize, state: usize, past: &Past) -> f64 {
        let key = (index, state, past.clone());
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let period = &self.problem.periods[index];
        let period = period.at_prices(&period.prices(state));
        let mut best = f64::NEG_INFINITY;
        for quantities in all_quantities(&period) {
            for spill in 0..=period.stock.max_spill as i64 {
                if let Some(next) = self.after(index, past, &quantities, spill) {
                    let now = period.payoff(&quantities, next.stock as f64);
                    best = best.max(now + self.expected(index + 1, state, &next));
                }
            }
        }
        self.known.insert(key, best);
        best
    }

    fn after(&self, index: usize, past: &Past, quantities: &[f64], spill: i64) -> Option<Past> {
        let period = &self.problem.periods[index];
        let total = |side| -> f64 {
            period
                .trades(side, quantities)
                .map(|(_, traded)| traded)
                .sum()
        };
        let sold = total(Side::Sell);
        let bought = total(Side::Buy);
        let store = &period.stock;
        let opening = past.stock as f64;
        let closing = opening - sold + bought + store.inflow - store.demand - spill as f64;
        let is_too_fast = store
            .max_rise
            .as_ref()
            .is_some_and(|limit| bought - sold > limit.at(opening))
            || store
                .max_fall
                .as_ref()
                .is_some_and(|limit| sold - bought > limit.at(opening));
        if sold > opening || is_too_fast || closing < store.min || closing > store.max {
            return None;
        }
        let mut next = past.clone();
        next.stock = closing as i64;
        for (constraint, is_met) in self.problem.constraints.iter().zip(&mut next.is_met) {
            for condition in constraint.any_of.iter().filter(|each| each.period == index) {
                *is_met |= condition.relation.holds(quantities[condition.offer]);
            }
        }
        for (cap, counted) in self.problem.caps.iter().zip(&mut next.counted) {
            if cap.periods.contains(&index) {
                *counted += cap.side.map_or(sold + bought, total) as i64;
            }
            if *counted as f64 > cap.max {
                return None;
            }
            // Forgetting a cap that has ended lets paths meet.
            if cap.periods.end <= index + 1 {
                *counted = 0;
            }
        }
        Some(next)
    }
}

fn all_quantities(period: &Period) -> Vec<Vec<f64>> {
    let mut all = vec![Vec::new()];
    for offer in &period.offers {
        let sizes = (0..=offer.max as i64)
            .map(|size| size as f64)
            .filter(|&size| {
                size == 0.0 || (size >= offer.min && (offer.lot == 0.0 || size % offer.lot == 0.0))
            });
        all = sizes
            .flat_map(|size| all.iter().map(move |start| [start, &[size][..]].concat()))
            .collect();
    }
    all
}
