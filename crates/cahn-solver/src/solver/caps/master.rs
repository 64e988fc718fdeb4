//! The best mixture of known plans that keeps the caps on average: a tiny linear program.
//!
//! It only steers the search. Bounds hold for any multipliers and plans are checked, so rounding
//! here can cost time but never a wrong answer.

use crate::tolerance::{
    LEAST_PAYOFF_SPREAD, LEAST_PIVOT, LEAST_REDUCED_COST, OPTIMAL_GAP_IN_MONEY,
    SIMPLEX_PERTURBATION,
};

/// A pivot updates this many cells for a unit of work.
const CELLS_PER_WORK: usize = 16;

/// A known plan, as the program sees it.
pub(super) struct Column<'a> {
    pub payoff: f64,
    /// How far it goes over each cap.
    pub excess: &'a [f64],
}

pub(super) struct Solution {
    /// `None` if no mixture keeps the caps.
    pub blend: Option<Blend>,
    /// The dual value of each cap. With no mixture, they charge every column more than they refund.
    pub multipliers: Vec<f64>,
    pub work: usize,
}

/// The best mixture of the columns.
pub(super) struct Blend {
    /// One for each column, summing to 1.
    pub weights: Vec<f64>,
    pub payoff: f64,
}

/// Maximises `Σ weight × payoff` with `Σ weight × excess ≤ 0` for each cap, and `Σ weight ≤ 1`.
///
/// Payoffs are shifted above 0 first. No weight at all is then a feasible start, and the weights
/// sum to 1 whenever some mixture keeps the caps, so the simplex method needs only one phase.
/// `sizes` are the magnitudes of the caps' rows.
pub(super) fn solve(columns: &[Column<'_>], sizes: &[f64]) -> Solution {
    let payoffs = columns.iter().map(|column| column.payoff);
    let least = payoffs.clone().fold(f64::INFINITY, f64::min);
    let most = payoffs.clone().fold(least, f64::max);
    let spread = (most - least)
        .max(LEAST_PAYOFF_SPREAD * least.abs())
        .max(OPTIMAL_GAP_IN_MONEY);

    let mut tableau = Tableau::new(columns.len(), sizes.len() + 1);
    for (cap, size) in sizes.iter().enumerate() {
        let shares = columns
            .iter()
            .map(|column| pivotable(column.excess[cap] / size));
        // Distinct tiny right-hand sides break the ties at the start, where every row is tight.
        tableau.add_row(
            shares,
            SIMPLEX_PERTURBATION * (1.0 + cap as f64 / sizes.len() as f64),
        );
    }
    tableau.add_row(columns.iter().map(|_| 1.0), 1.0);
    tableau.add_row(payoffs.map(|payoff| -1.0 - (payoff - least) / spread), 0.0);
    let pivots = tableau.optimise();

    let duals = tableau.objective()[columns.len()..].iter().zip(sizes);
    Solution {
        blend: blend(columns, tableau.values(columns.len())),
        multipliers: duals
            .map(|(dual, size)| (dual * spread / size).max(0.0))
            .collect(),
        work: (1 + pivots) * tableau.cells.len() / CELLS_PER_WORK,
    }
}

fn pivotable(entry: f64) -> f64 {
    if entry.abs() < LEAST_PIVOT {
        0.0
    } else {
        entry
    }
}

/// The optimal weights sum to 1 or to 0, but for rounding.
fn blend(columns: &[Column<'_>], mut weights: Vec<f64>) -> Option<Blend> {
    let total: f64 = weights.iter().sum();
    if total <= 0.5 {
        return None;
    }
    let mut payoff = 0.0;
    for (weight, column) in weights.iter_mut().zip(columns) {
        *weight /= total;
        payoff += column.payoff * *weight;
    }
    Some(Blend { weights, payoff })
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

    /// Pivots until no variable gains, or it seems to cycle, and returns the number of pivots.
    fn optimise(&mut self) -> usize {
        let mut pivots = 0;
        while pivots < 4 * self.width
            && let Some(entering) = self.entering()
            && let Some(leaving) = self.leaving(entering)
        {
            self.pivot(leaving, entering);
            pivots += 1;
        }
        pivots
    }

    /// The variable that gains most for each unit (Dantzig's rule).
    fn entering(&self) -> Option<usize> {
        let costs = self.objective();
        (0..costs.len())
            .filter(|&variable| costs[variable] < -LEAST_REDUCED_COST)
            .min_by(|&a, &b| costs[a].total_cmp(&costs[b]))
    }

    /// The row that first stops `entering` from growing (the ratio test).
    fn leaving(&self, entering: usize) -> Option<usize> {
        (0..self.basis.len())
            .filter(|&row| self.row(row)[entering] > LEAST_PIVOT)
            .min_by(|&a, &b| self.ratio(a, entering).total_cmp(&self.ratio(b, entering)))
    }

    fn ratio(&self, row: usize, entering: usize) -> f64 {
        self.limit(row) / self.row(row)[entering]
    }

    fn pivot(&mut self, leaving: usize, entering: usize) {
        let pivot = self.row(leaving)[entering];
        let pivot_row: Vec<f64> = self.row(leaving).iter().map(|cell| cell / pivot).collect();
        for row in self.cells.chunks_exact_mut(self.width) {
            let factor = row[entering];
            for (cell, pivot_cell) in row.iter_mut().zip(&pivot_row) {
                *cell -= factor * pivot_cell;
            }
        }
        self.cells[leaving * self.width..][..self.width].copy_from_slice(&pivot_row);
        self.basis[leaving] = entering;
    }

    /// The values of the first `variables` variables. One that is not basic is 0.
    fn values(&self, variables: usize) -> Vec<f64> {
        let mut values = vec![0.0; variables];
        for (row, &basic) in self.basis.iter().enumerate() {
            if basic < variables {
                values[basic] = self.limit(row);
            }
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column(payoff: f64, excess: &[f64]) -> Column<'_> {
        Column { payoff, excess }
    }

    #[test]
    fn mixes_two_plans_to_meet_a_cap_and_prices_it_at_their_slope() {
        let solution = solve(&[column(90.0, &[3.0]), column(10.0, &[-1.0])], &[4.0]);
        assert!((solution.blend.unwrap().weights[0] - 0.25).abs() < 1e-12);
        assert!((solution.multipliers[0] - 20.0).abs() < 1e-9);
    }

    #[test]
    fn with_no_mixture_the_multipliers_rule_out_every_column() {
        let columns = [column(5.0, &[3.0, -1.0]), column(1.0, &[-1.0, 2.0])];
        let solution = solve(&columns, &[1.0, 1.0]);
        assert!(solution.blend.is_none());
        for column in columns {
            let charges = column.excess.iter().zip(&solution.multipliers);
            assert!(
                charges
                    .map(|(excess, multiplier)| excess * multiplier)
                    .sum::<f64>()
                    > 0.0
            );
        }
    }
}
