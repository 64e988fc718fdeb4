//! The optimum by trying every whole quantity. Exact when all sizes are whole and nothing is lost.

use std::collections::HashMap;

use cahn_solver::problem::{Condition, Offer, Period, Problem, Relation, Side};

/// All that the future depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    stock: i32,
    /// A bit for each constraint that has been met.
    met: u32,
    /// What each cap has counted, until it ends.
    counted: Vec<i32>,
}

pub fn optimum(problem: &Problem) -> Option<f64> {
    let start = State {
        stock: problem.initial_stock as i32,
        met: 0,
        counted: vec![0; problem.caps.len()],
    };
    let mut best = HashMap::from([(start, 0.0)]);
    for (index, period) in problem.periods.iter().enumerate() {
        let mut next = HashMap::new();
        for quantities in combinations(period) {
            for spill in 0..=period.stock.max_spill as i32 {
                for (state, earned) in &best {
                    let Some(state) = after(problem, index, state, &quantities, spill) else {
                        continue;
                    };
                    let earned = earned + period.payoff(&quantities, f64::from(state.stock));
                    next.entry(state)
                        .and_modify(|best| *best = f64::max(*best, earned))
                        .or_insert(earned);
                }
            }
        }
        best = next;
    }
    let penalties = |met: u32| -> Option<f64> {
        let broken = problem
            .constraints
            .iter()
            .enumerate()
            .filter(|(index, _)| met & (1 << index) == 0);
        broken.map(|(_, constraint)| constraint.penalty).sum()
    };
    best.iter()
        .filter_map(|(state, earned)| Some(earned - penalties(state.met)?))
        .reduce(f64::max)
}

fn combinations(period: &Period) -> Vec<Vec<f64>> {
    period
        .offers
        .iter()
        .fold(vec![Vec::new()], |partial, offer| {
            let allowed = |size: &f64| {
                *size == 0.0 || (*size >= offer.min && size % offer.lot.max(1.0) == 0.0)
            };
            let sizes = (0..=offer.max as i32).map(f64::from).filter(allowed);
            sizes
                .flat_map(|size| {
                    partial
                        .iter()
                        .map(move |chosen| [chosen, &[size][..]].concat())
                })
                .collect()
        })
}

fn after(
    problem: &Problem,
    index: usize,
    state: &State,
    quantities: &[f64],
    spill: i32,
) -> Option<State> {
    let Period { stock, offers, .. } = &problem.periods[index];
    let total = |side: Option<Side>| -> i32 {
        let is_counted = |offer: &Offer| side.is_none_or(|side| side == offer.side);
        offers
            .iter()
            .zip(quantities)
            .filter(|(offer, _)| is_counted(offer))
            .map(|(_, &size)| size as i32)
            .sum()
    };
    let left = state.stock - total(Some(Side::Sell));
    let closing = left + total(Some(Side::Buy)) + (stock.inflow - stock.demand) as i32 - spill;
    if left < 0 || !(stock.min..=stock.max).contains(&f64::from(closing)) {
        return None;
    }
    let mut state = State {
        stock: closing,
        ..state.clone()
    };
    for (number, constraint) in problem.constraints.iter().enumerate() {
        let is_met = constraint
            .any_of
            .iter()
            .any(|condition| condition.period == index && holds(condition, quantities));
        state.met |= u32::from(is_met) << number;
    }
    for (cap, counted) in problem.caps.iter().zip(&mut state.counted) {
        *counted = if cap.periods.contains(&index) {
            *counted + total(cap.side)
        } else {
            0
        };
        if f64::from(*counted) > cap.max {
            return None;
        }
    }
    Some(state)
}

fn holds(condition: &Condition, quantities: &[f64]) -> bool {
    let quantity = quantities[condition.offer];
    match condition.relation {
        Relation::Equals(bound) => quantity == bound,
        Relation::AtMost(bound) => quantity <= bound,
        Relation::AtLeast(bound) => quantity >= bound,
        other => panic!("unknown relation {other}"),
    }
}
