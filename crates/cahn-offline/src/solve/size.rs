//! What drives the cost of a solve.

use std::fmt;

use cahn_solver::problem::Problem;
use cahn_solver::solver::Effort;
use serde::Serialize;

/// The measures of a problem, and those of the tables that solving it took.
#[derive(Serialize)]
pub struct Size {
    periods: usize,
    vendors: usize,
    thickness: usize,
    #[serde(flatten)]
    effort: Effort,
}

impl Size {
    /// Those of `problem`, whose solve took `effort`.
    pub fn new(problem: &Problem, effort: Effort) -> Self {
        Self {
            periods: problem.periods.len(),
            vendors: problem.most_vendors(),
            thickness: problem.thickness(),
            effort,
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "periods {}, vendors {}, thickness {}, pending states {}, ",
            self.periods, self.vendors, self.thickness, self.effort.pending_states
        )?;
        // Only `network` lists stock levels, and only `envelope` has pieces.
        if self.effort.levels > 0 {
            write!(formatter, "stock levels {}", self.effort.levels)
        } else {
            write!(formatter, "pieces {}", self.effort.pieces)
        }
    }
}
