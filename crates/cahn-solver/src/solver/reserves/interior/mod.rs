//! A linear program whose rows each link variables of nearly the same time, and an interior-point
//! method for it.
//!
//! The method is Mehrotra's predictor and corrector, for `max c·x` with `A x ≤ b`. With the
//! variables in order of time, `Aᵀ D A` has entries only near its diagonal, so an iteration takes
//! time in proportion to the horizon. A general library would have to rediscover that for each of
//! a backtest's thousands of programs.
//!
//! Nothing rests on the method converging. Every variable has bounds, so any multipliers at all
//! prove a bound on the optimum: see [`LinearProgram::bound`].

mod affine;
mod method;
mod skyline;

use std::ops::Range;

pub(super) use affine::Affine;
use method::Method;

use crate::tolerance::{RELAXATION_GAP, RELAXATION_NOISE};

const MAX_ITERATIONS: usize = 80;

/// `Σ weight × variable ≤ limit`, scaled so that its largest weight is 1.
struct Row {
    terms: Range<usize>,
    limit: f64,
    /// What it was divided by.
    size: f64,
}

/// Inside, each variable runs from 0 to 1, which keeps the program well scaled.
#[derive(Default)]
pub(super) struct LinearProgram {
    /// By variable, when it is decided.
    times: Vec<usize>,
    rows: Vec<Row>,
    /// The rows' variables and weights.
    terms: Vec<(usize, f64)>,
    objective: Affine,
}

/// A point near the optimum, and a proof of how high that can be.
pub(super) struct Relaxed {
    /// For [`Affine::at`].
    pub values: Vec<f64>,
    /// By row, what one more unit of its limit would earn.
    pub multipliers: Vec<f64>,
    pub bound: f64,
    pub work: usize,
}

impl LinearProgram {
    /// A new variable from `low` to `high`, which rows link to others of about the same `time`.
    pub(super) fn variable(&mut self, time: usize, low: f64, high: f64) -> Affine {
        if high <= low {
            return Affine::constant(low);
        }
        let variable = self.times.len();
        self.times.push(time);
        for (weight, limit) in [(-1.0, 0.0), (1.0, 1.0)] {
            self.terms.push((variable, weight));
            let terms = self.terms.len() - 1..self.terms.len();
            self.rows.push(Row {
                terms,
                limit,
                size: 1.0,
            });
        }
        Affine {
            constant: low,
            terms: vec![(variable, high - low)],
        }
    }

    /// Requires `sum ≤ limit`. Returns the row's number, unless the variables' bounds imply it.
    pub(super) fn at_most(&mut self, sum: &Affine, limit: f64) -> Option<usize> {
        let weights = sum.terms.iter().map(|&(_, weight)| weight);
        let highest: f64 = weights.clone().map(|weight| weight.max(0.0)).sum();
        let size = weights.map(f64::abs).fold(0.0, f64::max);
        if size == 0.0 || sum.constant + highest <= limit {
            return None;
        }
        let start = self.terms.len();
        self.terms.extend(
            sum.terms
                .iter()
                .map(|&(variable, weight)| (variable, weight / size)),
        );
        self.rows.push(Row {
            terms: start..self.terms.len(),
            limit: (limit - sum.constant) / size,
            size,
        });
        Some(self.rows.len() - 1)
    }

    /// Adds to what is maximised.
    pub(super) fn earn(&mut self, gain: &Affine) {
        self.objective = std::mem::take(&mut self.objective) + gain;
    }

    pub(super) fn solve(mut self) -> Relaxed {
        let places = self.order_by_time();
        let mut gains = vec![0.0; places.len()];
        for &(variable, weight) in &self.objective.terms {
            gains[places[variable]] += weight;
        }
        // The method works with gains of at most 1.
        let money = gains
            .iter()
            .map(|gain| gain.abs())
            .fold(f64::MIN_POSITIVE, f64::max);
        gains.iter_mut().for_each(|gain| *gain /= money);

        let mut method = Method::new(&self, &gains);
        let mut best = method.point.clone();
        let mut bound = self.bound(&gains, &vec![0.0; self.rows.len()]);
        let mut work = 0;
        for _ in 0..MAX_ITERATIONS {
            method.iterate();
            work += method.work();
            if !method.point.is_finite() {
                break;
            }
            best.clone_from(&method.point);
            bound = bound.min(self.bound(&gains, &best.multipliers));
            // The gap counts against the whole payoff. `bound` alone may be far larger, as it
            // starts from every variable's lowest value, and a penalty puts that very low.
            let payoff = (self.objective.constant / money + bound).abs();
            let enough = RELAXATION_GAP * payoff + RELAXATION_NOISE * (1.0 + bound.abs());
            if dot(&best.slacks, &best.multipliers) <= enough {
                break;
            }
        }

        let multipliers = best.multipliers.iter().zip(&self.rows);
        Relaxed {
            values: places
                .iter()
                .map(|&place| best.values[place].clamp(0.0, 1.0))
                .collect(),
            multipliers: multipliers
                .map(|(multiplier, row)| multiplier * money / row.size)
                .collect(),
            bound: self.objective.constant + money * bound,
            work,
        }
    }

    /// Renumbers the rows' variables by time, and returns each one's new number.
    fn order_by_time(&mut self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.times.len()).collect();
        order.sort_by_key(|&variable| self.times[variable]);
        let mut places = vec![0; order.len()];
        for (place, &variable) in order.iter().enumerate() {
            places[variable] = place;
        }
        for (variable, _) in &mut self.terms {
            *variable = places[*variable];
        }
        places
    }

    /// For multipliers `y ≥ 0` and any feasible `x`, `c·x ≤ b·y + (c − Aᵀy)·x`. The last term is
    /// largest with each variable at 0 or 1.
    fn bound(&self, gains: &[f64], multipliers: &[f64]) -> f64 {
        let mut reduced = gains.to_vec();
        self.subtract_transposed(multipliers, &mut reduced);
        let limits = self
            .rows
            .iter()
            .zip(multipliers)
            .map(|(row, multiplier)| row.limit * multiplier);
        limits.chain(reduced.iter().map(|gain| gain.max(0.0))).sum()
    }

    fn terms(&self, row: &Row) -> &[(usize, f64)] {
        &self.terms[row.terms.clone()]
    }

    fn row_times(&self, row: &Row, values: &[f64]) -> f64 {
        self.terms(row)
            .iter()
            .map(|&(variable, weight)| weight * values[variable])
            .sum()
    }

    /// `by_variable −= Aᵀ by_row`.
    fn subtract_transposed(&self, by_row: &[f64], by_variable: &mut [f64]) {
        for (row, factor) in self.rows.iter().zip(by_row) {
            for &(variable, weight) in self.terms(row) {
                by_variable[variable] -= weight * factor;
            }
        }
    }
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

fn advance(values: &mut [f64], changes: &[f64], step: f64) {
    for (value, change) in values.iter_mut().zip(changes) {
        *value += step * change;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_program_has_its_optimum_its_multipliers_and_a_bound_from_above() {
        let mut program = LinearProgram::default();
        let late = program.variable(1, 0.0, 10.0);
        let early = program.variable(0, 1.0, 10.0);
        let first = program.at_most(&(&late * 2.0 + &early), 10.0).unwrap();
        let second = program.at_most(&(&early * 3.0 + &late), 15.0).unwrap();
        program.earn(&(&late * 3.0 + &(&early * 4.0)));

        let relaxed = program.solve();
        let found = [
            late.at(&relaxed.values),
            early.at(&relaxed.values),
            relaxed.multipliers[first],
            relaxed.multipliers[second],
        ];
        for (found, expected) in found.into_iter().zip([3.0, 4.0, 1.0, 1.0]) {
            assert!((found - expected).abs() < 1e-5, "{found} for {expected}");
        }
        assert!(
            (25.0..25.0001).contains(&relaxed.bound),
            "{}",
            relaxed.bound
        );
    }
}
