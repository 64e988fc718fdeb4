//! The mean-reverting price as a Markov chain.
//!
//! The log price is a deterministic part plus `x`, which is 0 on the valuation date and follows
//! `dx = −mean_reversion × x dt + volatility dW`. The states are evenly spaced values of `x`.

use cahn_solver::problem::{ProblemError, Transitions};

use crate::market::Diffusion;

/// The states, and one step's chances, reach this many standard deviations to each side.
const REACH: f64 = 4.5;
/// Closer states than this share of one step's deviation add nothing.
const FINEST_SPACING: f64 = 0.3;
/// Up to this spacing, in deviations of one step, a sampled normal density has the right mean and
/// variance to a few parts in 100,000. From it on, three neighbouring states can match both.
const WIDEST_SAMPLED_SPACING: f64 = 1.2;

/// The values that `x` can have.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lattice {
    diffusion: Diffusion,
    spacing: f64,
    /// The number of states on each side of 0.
    side: usize,
}

impl Lattice {
    /// At most `most_states` states, for steps of about `step` years that end `horizon` years on.
    pub(super) fn new(diffusion: Diffusion, step: f64, horizon: f64, most_states: usize) -> Self {
        let deviation = diffusion.deviation(horizon);
        if deviation == 0.0 {
            return Self::certain();
        }
        // Value is weighted by price, which moves the weight up by one variance.
        let reach = (REACH + deviation) * deviation;
        let finest = FINEST_SPACING * diffusion.deviation(step);
        let side = ((reach / finest).ceil() as usize).min(most_states / 2);
        Self {
            diffusion,
            spacing: reach / side as f64,
            side,
        }
    }

    /// One state, in which every price is its forward.
    pub(super) fn certain() -> Self {
        Self {
            diffusion: Diffusion::default(),
            spacing: 1.0,
            side: 0,
        }
    }

    pub(super) fn states(self) -> usize {
        2 * self.side + 1
    }

    fn level(self, state: usize) -> f64 {
        (state as f64 - self.side as f64) * self.spacing
    }

    /// The chances of each state, `years` after the valuation date.
    pub(super) fn first_step(self, years: f64) -> Result<Transitions, ProblemError> {
        Transitions::new([self.row(0.0, years)])
    }

    /// The chances of each state, `years` after each state.
    pub(super) fn step(self, years: f64) -> Result<Transitions, ProblemError> {
        Transitions::new((0..self.states()).map(|state| self.row(self.level(state), years)))
    }

    /// Each state's price as a multiple of the forward. With these `chances` the multiples average
    /// exactly 1, so the lattice neither makes nor loses money against the curve.
    pub(super) fn multiples(self, chances: &[f64]) -> Vec<f64> {
        let raw: Vec<f64> = (0..self.states())
            .map(|state| self.level(state).exp())
            .collect();
        let mean: f64 = raw
            .iter()
            .zip(chances)
            .map(|(raw, chance)| raw * chance)
            .sum();
        raw.iter().map(|raw| raw / mean).collect()
    }

    /// The chance of each state, `years` after `x` was `from`.
    fn row(self, from: f64, years: f64) -> Vec<f64> {
        // Both are counted in states.
        let mean = self.side as f64 + from * self.diffusion.persistence(years) / self.spacing;
        let deviation = self.diffusion.deviation(years) / self.spacing;
        let weights = if deviation * WIDEST_SAMPLED_SPACING >= 1.0 {
            sampled_normal(mean, deviation)
        } else {
            three_neighbours(mean, deviation)
        };
        // What would fall past the last state stays there.
        let mut row = vec![0.0; self.states()];
        let total: f64 = weights.iter().map(|&(_, weight)| weight).sum();
        for (state, weight) in weights {
            row[state.clamp(0, 2 * self.side as i64) as usize] += weight / total;
        }
        row
    }
}

/// States, each with the normal density there.
fn sampled_normal(mean: f64, deviation: f64) -> Vec<(i64, f64)> {
    let first = (mean - REACH * deviation).floor() as i64;
    let last = (mean + REACH * deviation).ceil() as i64;
    let mut weights = Vec::new();
    for state in first..=last {
        let distance = (state as f64 - mean) / deviation;
        weights.push((state, (-0.5 * distance * distance).exp()));
    }
    weights
}

/// Three states, with chances that have this mean and as nearly as they can this deviation.
fn three_neighbours(mean: f64, deviation: f64) -> Vec<(i64, f64)> {
    let middle = mean.round();
    let offset = mean - middle;
    // Moving the mean at all takes some spread.
    let moving = (deviation * deviation + offset * offset).max(offset.abs());
    let middle = middle as i64;
    vec![
        (middle - 1, (moving - offset) / 2.0),
        (middle, 1.0 - moving),
        (middle + 1, (moving + offset) / 2.0),
    ]
}
