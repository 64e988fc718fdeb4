//! The sums that a linear program is written in.

use std::ops::{Add, Mul, Sub};

/// A constant plus a weighted sum of variables.
#[derive(Clone, Debug, Default)]
pub(in crate::solver::reserves) struct Affine {
    pub(super) constant: f64,
    /// Each a variable and its weight.
    pub(super) terms: Vec<(usize, f64)>,
}

impl Affine {
    pub(in crate::solver::reserves) fn constant(constant: f64) -> Self {
        Self {
            constant,
            terms: Vec::new(),
        }
    }

    pub(in crate::solver::reserves) fn at(&self, values: &[f64]) -> f64 {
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
