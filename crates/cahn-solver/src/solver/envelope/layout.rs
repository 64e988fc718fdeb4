//! What is fixed before any value is computed: the grid, the periods' graphs and the stocks in reach.

use super::reach::Reach;
use super::stages::Stages;
use crate::piecewise::{Grid, TickRange};
use crate::problem::Problem;
use crate::solver::budget::Meter;
use crate::solver::outcome::SolveError;

/// The initial stocks that a solve's tables are to serve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Openings {
    /// Only the problem's, which is quicker.
    Given,
    /// Any, so that the first period can be decided again from another stock.
    Any,
}

/// The parts of a solve that do not depend on prices.
#[derive(Debug)]
pub(crate) struct Layout {
    pub grid: Grid,
    pub stages: Stages,
    pub reach: Reach,
}

impl Layout {
    /// Lays out a valid problem, whose [`Problem::scale`] is `scale`.
    pub(crate) fn new(
        problem: &Problem,
        scale: f64,
        openings: Openings,
        meter: &mut Meter,
    ) -> Result<Self, SolveError> {
        let grid = Grid::new(scale);
        let stages = Stages::new(problem, meter)?;
        check_ratchets(problem, &stages)?;
        let opening = match openings {
            Openings::Given => TickRange::around(grid.ticks(problem.initial_stock)),
            Openings::Any => grid.everything(),
        };
        let reach = Reach::new(problem, grid, &stages, opening);
        Ok(Self {
            grid,
            stages,
            reach,
        })
    }
}

/// A ratchet is applied to a period's net trade, which says too little if it both sells and buys.
fn check_ratchets(problem: &Problem, stages: &Stages) -> Result<(), SolveError> {
    if !stages.can_sell_and_buy() {
        return Ok(());
    }
    for (index, period) in problem.periods.iter().enumerate() {
        if period.stock.has_ratchet() && stages.graph(index).can_sell_and_buy {
            return Err(SolveError::Unsupported(format!(
                "period {index} has `max_rise` or `max_fall`, and may sell and buy at once; \
                 add a constraint that one side or the other is 0"
            )));
        }
    }
    Ok(())
}
