//! What market states mean, written out from their definition for the checker alone.

use fastrand::Rng;

use crate::problem::{Period, Transition};

/// The price of each of a period's offers in one state.
pub(super) fn prices(period: &Period, state: usize) -> impl Iterator<Item = f64> {
    let of_state = period.states.as_ref().map(|states| states.prices(state));
    let offers = period.offers.iter().enumerate();
    offers.map(move |(index, offer)| of_state.map_or(offer.price, |prices| prices[index]))
}

/// The states that a period can have after the state `before`.
pub(super) fn successors(period: &Period, before: usize) -> &[Transition] {
    match &period.states {
        Some(states) => states.transitions().row(before),
        None => &[Transition {
            state: 0,
            chance: 1.0,
        }],
    }
}

/// The chance of each of a period's states, from those of the period before.
pub(super) fn chances(period: &Period, chances_before: &[f64]) -> Vec<f64> {
    let count = period.states.as_ref().map_or(1, |states| states.count());
    let mut chances = vec![0.0; count];
    for (before, chance_before) in chances_before.iter().enumerate() {
        for next in successors(period, before) {
            chances[next.state] += chance_before * next.chance;
        }
    }
    chances
}

/// One of a row's states, picked by its chance.
pub(super) fn draw(row: &[Transition], rng: &mut Rng) -> usize {
    let threshold = rng.f64();
    let mut total = 0.0;
    let mut drawn = 0;
    for next in row {
        drawn = next.state;
        total += next.chance;
        if total > threshold {
            break;
        }
    }
    drawn
}
