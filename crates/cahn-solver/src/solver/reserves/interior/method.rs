//! One iteration of Mehrotra's predictor and corrector.

use super::skyline::Skyline;
use super::{LinearProgram, advance, dot};

/// A step goes this share of the way to the boundary, so that every slack stays above 0.
const STEP_SHARE: f64 = 0.995;

/// `x`, the rows' slacks `w` and their multipliers `y`; or a change in each.
#[derive(Clone)]
pub(super) struct Point {
    pub values: Vec<f64>,
    pub slacks: Vec<f64>,
    pub multipliers: Vec<f64>,
}

impl Point {
    pub(super) fn is_finite(&self) -> bool {
        dot(&self.slacks, &self.multipliers).is_finite()
            && self.values.iter().all(|value| value.is_finite())
    }
}

pub(super) struct Method<'a> {
    program: &'a LinearProgram,
    gains: &'a [f64],
    pub point: Point,
    matrix: Skyline,
}

impl<'a> Method<'a> {
    /// Starts in the middle of the variables' ranges, which need not meet the rows.
    pub(super) fn new(program: &'a LinearProgram, gains: &'a [f64]) -> Self {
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

    /// The work of one iteration.
    pub(super) fn work(&self) -> usize {
        (self.program.terms.len() + self.matrix.entries()) / 2
    }

    pub(super) fn iterate(&mut self) {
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

/// The longest step, up to 1, that keeps all of `positives` at 0 or more.
fn longest_step(positives: &[f64], changes: &[f64]) -> f64 {
    let shrinkage = positives
        .iter()
        .zip(changes)
        .map(|(value, change)| -change / value);
    shrinkage.fold(1.0, f64::max).recip()
}
