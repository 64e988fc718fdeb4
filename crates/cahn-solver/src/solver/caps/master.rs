//! The best mixture of known plans that keeps the caps on average: a tiny linear program.
//!
//! It only steers the search. Bounds hold for any multipliers and plans are checked, so rounding
//! here can cost time but never a wrong answer.

use super::simplex::Simplex;
use crate::tolerance::{
    LEAST_PAYOFF_SPREAD, LEAST_PIVOT, OPTIMAL_GAP_IN_MONEY, SIMPLEX_PERTURBATION,
};

/// A known plan, as the program sees it.
pub(super) struct Column<'a> {
    pub payoff: f64,
    /// How far it goes over each cap.
    pub excess: &'a [f64],
}

/// The program's answer.
pub(super) struct Optimum {
    /// `None` if no mixture keeps the caps.
    pub mixture: Option<BestMixture>,
    /// The dual value of each cap. With no mixture, they charge every column more than they refund.
    pub multipliers: Vec<f64>,
    pub work: usize,
}

/// The best mixture of the columns.
pub(super) struct BestMixture {
    /// One for each column, summing to 1.
    pub weights: Vec<f64>,
    pub payoff: f64,
}

/// Maximises `Σ weight × payoff` with `Σ weight × excess ≤ 0` for each cap, and `Σ weight ≤ 1`.
///
/// Payoffs are shifted above 0 first. No weight at all is then a feasible start, and the weights
/// sum to 1 whenever some mixture keeps the caps, so the simplex method needs only one phase.
/// `sizes` are the magnitudes of the caps' rows.
pub(super) fn solve(columns: &[Column<'_>], sizes: &[f64]) -> Optimum {
    let payoffs = columns.iter().map(|column| column.payoff);
    let least = payoffs.clone().fold(f64::INFINITY, f64::min);
    let most = payoffs.fold(least, f64::max);
    let spread = (most - least)
        .max(LEAST_PAYOFF_SPREAD * least.abs())
        .max(OPTIMAL_GAP_IN_MONEY);

    // Distinct tiny right-hand sides break the ties at the start, where every cap's row is tight.
    let mut limits: Vec<f64> = (0..sizes.len())
        .map(|cap| SIMPLEX_PERTURBATION * (1.0 + cap as f64 / sizes.len() as f64))
        .collect();
    limits.push(1.0);
    let mut simplex = Simplex::new(&limits, &vec![0.0; limits.len()], None);
    for column in columns {
        let shares = column
            .excess
            .iter()
            .zip(sizes)
            .map(|(excess, size)| pivotable(excess / size));
        let gain = 1.0 + (column.payoff - least) / spread;
        simplex.add_column(gain, shares.chain([1.0]).enumerate());
    }
    let work = simplex.optimise();

    let mut weights = vec![0.0; columns.len()];
    for (variable, weight) in simplex.basic_variables() {
        if let Some(column) = variable.checked_sub(limits.len()) {
            weights[column] = weight;
        }
    }
    let duals = simplex.duals().iter().zip(sizes);
    Optimum {
        mixture: best_mixture(columns, weights),
        multipliers: duals
            .map(|(dual, size)| (dual * spread / size).max(0.0))
            .collect(),
        work,
    }
}

/// An entry too small to pivot on is rounding.
fn pivotable(entry: f64) -> f64 {
    if entry.abs() < LEAST_PIVOT {
        0.0
    } else {
        entry
    }
}

/// The optimal weights sum to 1 or to 0, but for rounding.
fn best_mixture(columns: &[Column<'_>], mut weights: Vec<f64>) -> Option<BestMixture> {
    let total: f64 = weights.iter().sum();
    if total <= 0.5 {
        return None;
    }
    let mut payoff = 0.0;
    for (weight, column) in weights.iter_mut().zip(columns) {
        *weight /= total;
        payoff += column.payoff * *weight;
    }
    Some(BestMixture { weights, payoff })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column(payoff: f64, excess: &[f64]) -> Column<'_> {
        Column { payoff, excess }
    }

    #[test]
    fn mixes_two_plans_to_meet_a_cap_and_prices_it_at_their_slope() {
        let optimum = solve(&[column(90.0, &[3.0]), column(10.0, &[-1.0])], &[4.0]);
        assert!((optimum.mixture.unwrap().weights[0] - 0.25).abs() < 1e-12);
        assert!((optimum.multipliers[0] - 20.0).abs() < 1e-9);
    }

    #[test]
    fn with_no_mixture_the_multipliers_rule_out_every_column() {
        let columns = [column(5.0, &[3.0, -1.0]), column(1.0, &[-1.0, 2.0])];
        let optimum = solve(&columns, &[1.0, 1.0]);
        assert!(optimum.mixture.is_none());
        for column in columns {
            let charges = column.excess.iter().zip(&optimum.multipliers);
            let charge: f64 = charges
                .map(|(excess, multiplier)| excess * multiplier)
                .sum();
            assert!(charge > 0.0, "{charge}");
        }
    }
}
