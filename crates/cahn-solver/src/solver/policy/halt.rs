//! How a backward pass can end without a value.

use crate::solver::budget::Exhausted;

/// Why a pass gave no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Halt {
    /// No policy keeps the bounds and the constraints.
    Infeasible,
    /// The problem is not one for this kind of pass. Another may do.
    Unsuited,
    OverBudget,
}

impl From<Exhausted> for Halt {
    fn from(Exhausted: Exhausted) -> Self {
        Self::OverBudget
    }
}
