//! Convex additions to a period's payoff.

use std::fmt::Debug;
use std::sync::Arc;

/// A convex function of one period's trades and closing stock, added to its payoff.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Term {
    /// The largest of some affine forms.
    MaxOf(Vec<Form>),
    /// The square of an affine form. Only the `network` solver takes it.
    Square(Form),
    /// The caller's own function. Only the `network` solver takes it.
    Custom(Arc<dyn ConvexPayoff>),
}

impl Term {
    /// The term's value for these quantities, one for each offer, and this closing stock.
    pub fn value(&self, quantities: &[f64], closing_stock: f64) -> f64 {
        match self {
            Self::MaxOf(forms) => forms
                .iter()
                .map(|form| form.value(quantities, closing_stock))
                .fold(f64::NEG_INFINITY, f64::max),
            Self::Square(form) => form.value(quantities, closing_stock).powi(2),
            Self::Custom(payoff) => payoff.value(quantities, closing_stock),
        }
    }

    /// The affine forms that the term is built from.
    pub(crate) fn forms(&self) -> &[Form] {
        match self {
            Self::MaxOf(forms) => forms,
            Self::Square(form) => std::slice::from_ref(form),
            Self::Custom(_) => &[],
        }
    }
}

/// Custom terms are equal when they are the same object.
impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::MaxOf(ours), Self::MaxOf(theirs)) => ours == theirs,
            (Self::Square(ours), Self::Square(theirs)) => ours == theirs,
            (Self::Custom(ours), Self::Custom(theirs)) => Arc::ptr_eq(ours, theirs),
            _ => false,
        }
    }
}

/// A payoff of the caller's own.
///
/// It must be finite, and convex in the quantities and the stock together. The solver looks only
/// at extreme points (the paper's Lemmas 1 and 2), so for any other function its plan is feasible
/// but need not be the best.
pub trait ConvexPayoff: Debug + Send + Sync {
    /// The payoff for these quantities, one for each offer, and this closing stock.
    fn value(&self, quantities: &[f64], closing_stock: f64) -> f64;
}

/// An affine function of one period's trades and closing stock.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Form {
    /// The value when nothing is traded or held.
    pub constant: f64,
    /// The weight on the closing stock.
    pub stock: f64,
    /// Weights on quantities, as `(position of the offer, weight)`.
    pub trades: Vec<(usize, f64)>,
}

impl Form {
    /// `constant + stock × closing stock + Σ weight × quantity`.
    pub fn new(constant: f64, stock: f64, trades: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self {
            constant,
            stock,
            trades: trades.into_iter().collect(),
        }
    }

    fn value(&self, quantities: &[f64], closing_stock: f64) -> f64 {
        let mut traded = 0.0;
        for &(offer, weight) in &self.trades {
            traded += weight * quantities.get(offer).copied().unwrap_or(0.0);
        }
        self.constant + self.stock * closing_stock + traded
    }
}
