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

use std::ops::{Add, Mul, Sub};

use crate::tolerance::{RELAXATION_GAP, RELAXATION_NOISE, RELAXATION_PIVOT};

const MAX_ITERATIONS: usize = 80;
/// A step goes this share of the way to the boundary, so that every slack stays above 0.
const STEP_SHARE: f64 = 0.995;

/// A constant plus a weighted sum of variables.
#[derive(Clone, Debug, Default)]
pub(super) struct Affine {
    constant: f64,
    terms: Vec<(usize, f64)>,
}

impl Affine {
    pub(super) fn constant(constant: f64) -> Self {
        Self {
            constant,
            terms: Vec::new(),
        }
    }

    pub(super) fn at(&self, values: &[f64]) -> f64 {
        let sum: f64 = self
            .terms
            .iter()
            .map(|&(variable, weight)| weight * values[variable])
            .sum();
        self.constant + sum
    }
}

impl Add<&Self> for Affine {
    type Output = Self;

    fn add(mut self, other: &Self) -> Self {
        self.constant += other.constant;
        self.terms.extend_from_slice(&other.terms);
        self
    }
}

impl Sub<&Self> for Affine {
    type Output = Self;

    fn sub(self, other: &Self) -> Self {
        self + &(other * -1.0)
    }
}

impl Mul<f64> for &Affine {
    type Output = Affine;

    fn mul(self, factor: f64) -> Affine {
        let terms = self
            .terms
            .iter()
            .map(|&(variable, weight)| (variable, weight * factor));
        Affine {
            constant: self.constant * factor,
            terms: terms.filter(|&(_, weight)| weight != 0.0).collect(),
        }
    }
}

/// `Σ weight × variable ≤ limit`, scaled so that its largest weight is 1.
struct Row {
    terms: std::ops::Range<usize>,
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
            work += (self.terms.len() + method.matrix.entries.len()) / 2;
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

/// `x`, the rows' slacks `w` and their multipliers `y`; or a change in each.
#[derive(Clone)]
struct Point {
    values: Vec<f64>,
    slacks: Vec<f64>,
    multipliers: Vec<f64>,
}

impl Point {
    fn is_finite(&self) -> bool {
        dot(&self.slacks, &self.multipliers).is_finite()
            && self.values.iter().all(|value| value.is_finite())
    }
}

struct Method<'a> {
    program: &'a LinearProgram,
    gains: &'a [f64],
    point: Point,
    matrix: Skyline,
}

impl<'a> Method<'a> {
    /// Starts in the middle of the variables' ranges, which need not meet the rows.
    fn new(program: &'a LinearProgram, gains: &'a [f64]) -> Self {
        let values = vec![0.5; gains.len()];
        let slacks = program
            .rows
            .iter()
            .map(|row| row.limit - program.row_times(row, &values));
        let point = Point {
            slacks: slacks.map(|slack| slack.max(0.5)).collect(),
            multipliers: vec![0.5; program.rows.len()],
            values,
        };
        Self {
            program,
            gains,
            point,
            matrix: Skyline::new(program),
        }
    }

    fn iterate(&mut self) {
        self.matrix.factorise(self.program, &self.point);
        let Point {
            slacks,
            multipliers,
            ..
        } = &self.point;
        let gap = dot(slacks, multipliers);

        // The predictor aims straight at `w y = 0`. How far it gets says how much to centre.
        let mut aims: Vec<f64> = slacks
            .iter()
            .zip(multipliers)
            .map(|(w, y)| -w * y)
            .collect();
        let predictor = self.direction(&aims);
        let primal = longest_step(slacks, &predictor.slacks);
        let dual = longest_step(multipliers, &predictor.multipliers);
        let predicted_gap = gap
            + primal * dot(&predictor.slacks, multipliers)
            + dual * dot(slacks, &predictor.multipliers)
            + primal * dual * dot(&predictor.slacks, &predictor.multipliers);
        let centre = (predicted_gap / gap).powi(3) * gap / slacks.len() as f64;

        // The corrector also makes up for the product of the two changes, which Newton leaves out.
        for (row, aim) in aims.iter_mut().enumerate() {
            *aim += centre - predictor.slacks[row] * predictor.multipliers[row];
        }
        let change = self.direction(&aims);
        let primal = STEP_SHARE * longest_step(slacks, &change.slacks);
        let dual = STEP_SHARE * longest_step(multipliers, &change.multipliers);
        advance(&mut self.point.values, &change.values, primal);
        advance(&mut self.point.slacks, &change.slacks, primal);
        advance(&mut self.point.multipliers, &change.multipliers, dual);
    }

    /// Newton's step toward `A x + w = b` and `Aᵀ y = c`, that changes each `w y` by its aim.
    fn direction(&self, aims: &[f64]) -> Point {
        let program = self.program;
        let Point {
            values,
            slacks,
            multipliers,
        } = &self.point;
        let rows = program.rows.iter().zip(slacks);
        let residuals: Vec<f64> = rows
            .map(|(row, slack)| row.limit - program.row_times(row, values) - slack)
            .collect();

        // With the changes in `w` and `y` eliminated, `Aᵀ (y ÷ w) A dx = c − Aᵀ pull`.
        let pull: Vec<f64> = (0..aims.len())
            .map(|row| {
                multipliers[row] + (aims[row] - multipliers[row] * residuals[row]) / slacks[row]
            })
            .collect();
        let mut value_changes = self.gains.to_vec();
        program.subtract_transposed(&pull, &mut value_changes);
        self.matrix.solve(&mut value_changes);

        let rows = program.rows.iter().zip(&residuals);
        let slack_changes: Vec<f64> = rows
            .map(|(row, residual)| residual - program.row_times(row, &value_changes))
            .collect();
        let multiplier_changes = (0..aims.len())
            .map(|row| (aims[row] - multipliers[row] * slack_changes[row]) / slacks[row]);
        Point {
            values: value_changes,
            multipliers: multiplier_changes.collect(),
            slacks: slack_changes,
        }
    }
}

/// The lower triangle of a symmetric matrix, each row kept from its first entry that is not 0.
/// Cholesky's factor fills in nothing beyond that.
struct Skyline {
    /// By row, its first column.
    firsts: Vec<usize>,
    /// By row, where it starts in `entries`; and where the last ends.
    starts: Vec<usize>,
    entries: Vec<f64>,
}

impl Skyline {
    fn new(program: &LinearProgram) -> Self {
        let mut firsts: Vec<usize> = (0..program.times.len()).collect();
        for row in &program.rows {
            let variables = program.terms(row).iter().map(|&(variable, _)| variable);
            let earliest = variables.clone().min().unwrap_or(0);
            for variable in variables {
                firsts[variable] = firsts[variable].min(earliest);
            }
        }
        let mut starts = vec![0];
        for (row, first) in firsts.iter().enumerate() {
            starts.push(starts[row] + row - first + 1);
        }
        Self {
            entries: vec![0.0; starts[firsts.len()]],
            firsts,
            starts,
        }
    }

    fn place(&self, row: usize, column: usize) -> usize {
        self.starts[row] + column - self.firsts[row]
    }

    /// A row's entries from one column up to, but not at, another.
    fn span(&self, row: usize, from: usize, to: usize) -> &[f64] {
        &self.entries[self.place(row, from)..self.place(row, to)]
    }

    /// Becomes Cholesky's factor of `Aᵀ (y ÷ w) A`.
    fn factorise(&mut self, program: &LinearProgram, point: &Point) {
        self.entries.fill(0.0);
        for (index, row) in program.rows.iter().enumerate() {
            let ratio = point.multipliers[index] / point.slacks[index];
            let terms = program.terms(row);
            for &(first, first_weight) in terms {
                for &(second, second_weight) in terms.iter().filter(|term| term.0 <= first) {
                    let place = self.place(first, second);
                    self.entries[place] += ratio * first_weight * second_weight;
                }
            }
        }

        for row in 0..self.firsts.len() {
            for column in self.firsts[row]..=row {
                let from = self.firsts[row].max(self.firsts[column]);
                let place = self.place(row, column);
                let entry = self.entries[place];
                let rest = entry
                    - dot(
                        self.span(row, from, column),
                        self.span(column, from, column),
                    );
                self.entries[place] = if column < row {
                    rest / self.entries[self.place(column, column)]
                } else if rest > RELAXATION_PIVOT * entry {
                    rest.sqrt()
                } else {
                    // Near the optimum, cancellation can leave nothing of a pivot but rounding.
                    // Dividing by that would blow up, so the variable sits this step out.
                    f64::INFINITY
                };
            }
        }
    }

    /// Turns a right-hand side into the solution, by substitution down and then up.
    fn solve(&self, vector: &mut [f64]) {
        for (row, &first) in self.firsts.iter().enumerate() {
            let known = dot(self.span(row, first, row), &vector[first..row]);
            vector[row] = (vector[row] - known) / self.entries[self.place(row, row)];
        }
        for (row, &first) in self.firsts.iter().enumerate().rev() {
            vector[row] /= self.entries[self.place(row, row)];
            let solved = vector[row];
            advance(&mut vector[first..row], self.span(row, first, row), -solved);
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

/// The longest step, up to 1, that keeps all of `positives` at 0 or more.
fn longest_step(positives: &[f64], changes: &[f64]) -> f64 {
    let shrinkage = positives
        .iter()
        .zip(changes)
        .map(|(value, change)| -change / value);
    shrinkage.fold(1.0, f64::max).recip()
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
