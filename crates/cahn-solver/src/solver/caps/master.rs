//! The best mixture of known plans that keeps the caps on average: a tiny linear program.
//!
//! It only steers the search. Bounds hold for any tolls and plans are checked, so rounding here
//! can cost time but never a wrong answer.

/// An entry smaller than this is rounding, and is never pivoted on.
const NEGLIGIBLE: f64 = 1e-10;

/// A known plan, as the program sees it.
pub(super) struct Column<'a> {
    pub payoff: f64,
    /// How far it goes over each cap.
    pub excess: &'a [f64],
}

pub(super) struct Solution {
    /// One for each column, summing to 1, or `None` if no mixture keeps the caps.
    pub weights: Option<Vec<f64>>,
    /// One for each cap. With no mixture, every column's tolled excess is positive.
    pub tolls: Vec<f64>,
    pub work: usize,
}

/// Maximises `Σ weight × payoff` with `Σ weight × excess ≤ 0` for each cap, and `Σ weight ≤ 1`.
///
/// Payoffs are shifted above 0 first. No weight at all is then a feasible start, and the weights
/// sum to 1 whenever some mixture keeps the caps, so the simplex method needs only one phase.
/// `sizes` are the magnitudes of the caps' rows.
pub(super) fn solve(columns: &[Column<'_>], sizes: &[f64]) -> Solution {
    let payoffs = || columns.iter().map(|column| column.payoff);
    let least = payoffs().fold(f64::INFINITY, f64::min);
    let spread = (payoffs().fold(least, f64::max) - least)
        .max(1e-6 * least.abs())
        .max(1e-9);

    let mut tableau = Tableau::new(columns.len(), sizes.len() + 1);
    for (cap, size) in sizes.iter().enumerate() {
        let shares = columns.iter().map(|column| column.excess[cap] / size);
        // Distinct tiny right-hand sides break the ties at the start, where every row is tight.
        let limit = 1e-14 * (1.0 + cap as f64 / sizes.len() as f64);
        tableau.add_row(
            shares.map(|share| if share.abs() < NEGLIGIBLE { 0.0 } else { share }),
            limit,
        );
    }
    tableau.add_row(payoffs().map(|_| 1.0), 1.0);
    tableau.add_row(
        payoffs().map(|payoff| -1.0 - (payoff - least) / spread),
        0.0,
    );
    let pivots = tableau.optimise();

    let weights = tableau.values(columns.len());
    let total: f64 = weights.iter().sum();
    let duals = &tableau.objective()[columns.len()..];
    Solution {
        weights: (total > 0.5).then(|| weights.iter().map(|weight| weight / total).collect()),
        tolls: duals
            .iter()
            .zip(sizes)
            .map(|(dual, size)| (dual * spread / size).max(0.0))
            .collect(),
        work: (1 + pivots) * tableau.cells.len() / 16,
    }
}

/// A dense simplex tableau. Each row has the variables, a slack for each constraint, and its
/// right-hand side. The objective's row comes last.
struct Tableau {
    cells: Vec<f64>,
    width: usize,
    /// The basic variable of each constraint.
    basis: Vec<usize>,
}

impl Tableau {
    fn new(variables: usize, constraints: usize) -> Self {
        let slacks = variables..variables + constraints;
        Self {
            cells: Vec::new(),
            width: slacks.end + 1,
            basis: slacks.collect(),
        }
    }

    fn add_row(&mut self, coefficients: impl Iterator<Item = f64>, limit: f64) {
        let start = self.cells.len();
        self.cells.extend(coefficients);
        self.cells.resize(start + self.width - 1, 0.0);
        self.cells.push(limit);
        if let Some(slack) = self.basis.get(start / self.width) {
            self.cells[start + slack] = 1.0;
        }
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.cells[row * self.width..][..self.width]
    }

    fn objective(&self) -> &[f64] {
        &self.row(self.basis.len())[..self.width - 1]
    }

    fn limit(&self, row: usize) -> f64 {
        self.row(row)[self.width - 1].max(0.0)
    }

    /// Pivots until no variable gains, and returns the number of pivots.
    fn optimise(&mut self) -> usize {
        let most_pivots = 4 * self.width;
        for pivots in 0..most_pivots {
            let gains = self
                .objective()
                .iter()
                .enumerate()
                .filter(|(_, cost)| **cost < -NEGLIGIBLE / 100.0);
            let Some((entering, _)) = gains.min_by(|a, b| a.1.total_cmp(b.1)) else {
                return pivots;
            };
            let ratio = |row: usize| self.limit(row) / self.row(row)[entering];
            let blocking =
                (0..self.basis.len()).filter(|&row| self.row(row)[entering] > NEGLIGIBLE);
            let Some(leaving) = blocking.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b))) else {
                return pivots;
            };
            self.pivot(leaving, entering);
        }
        most_pivots
    }

    fn pivot(&mut self, leaving: usize, entering: usize) {
        let pivot_row: Vec<f64> = self
            .row(leaving)
            .iter()
            .map(|cell| cell / self.row(leaving)[entering])
            .collect();
        for row in self.cells.chunks_exact_mut(self.width) {
            let factor = row[entering];
            row.iter_mut()
                .zip(&pivot_row)
                .for_each(|(cell, pivot)| *cell -= factor * pivot);
        }
        self.cells[leaving * self.width..][..self.width].copy_from_slice(&pivot_row);
        self.basis[leaving] = entering;
    }

    fn values(&self, variables: usize) -> Vec<f64> {
        let row_of = |variable| self.basis.iter().position(|&basic| basic == variable);
        (0..variables)
            .map(|variable| row_of(variable).map_or(0.0, |row| self.limit(row)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mixes_two_plans_to_meet_a_cap_and_prices_it_at_their_slope() {
        let columns = [
            Column {
                payoff: 90.0,
                excess: &[3.0],
            },
            Column {
                payoff: 10.0,
                excess: &[-1.0],
            },
        ];
        let Solution { weights, tolls, .. } = solve(&columns, &[4.0]);
        assert!((weights.unwrap()[0] - 0.25).abs() < 1e-12);
        assert!((tolls[0] - 20.0).abs() < 1e-9);
    }

    #[test]
    fn with_no_mixture_the_tolls_rule_out_every_column() {
        let columns = [
            Column {
                payoff: 5.0,
                excess: &[3.0, -1.0],
            },
            Column {
                payoff: 1.0,
                excess: &[-1.0, 2.0],
            },
        ];
        let Solution { weights, tolls, .. } = solve(&columns, &[1.0, 1.0]);
        assert!(weights.is_none());
        assert!(
            columns
                .iter()
                .all(|column| column.excess[0] * tolls[0] + column.excess[1] * tolls[1] > 0.0)
        );
    }
}
