//! The backward pass: from the last period to the first, the best future payoff by stock.
//!
//! Write `V(t, p, s)` for the most that periods `t` onward can earn, when period `t` opens with the
//! pending set `p` and the stock `s`. After the last period it is 0, and before that
//!
//! ```text
//! V(t, p, s) = max over period t's trades of  their pay + V(t + 1, pending set left, stock left)
//! ```
//!
//! For each `t` and `p` this is a piecewise-linear function of `s`. The pass computes them one
//! period at a time, by one of two steps:
//!
//! - the *general step*, [`step_back`], takes any period;
//! - the *linear step*, [`Linear`], is far quicker, and takes a period that is a linear program
//!   while the value after it is concave.
//!
//! Each step leaves in the [`Tables`] what the forward pass needs to decide that period.
//!
//! A constant changes no choice. So the linear step takes the value at the lowest stock out of its
//! function, and adds it to the tables' height. What is left then says nothing of periods that the
//! store has forgotten, which [`rolling`](super::rolling) relies on.

use super::future::Future;
use super::layout::Layout;
use super::linear::{Linear, Targets};
use super::precision::{Allowance, Lots, Precision, Tally};
use super::runs::Run;
use super::stages::Link;
use super::step::step_back;
use super::sweep::{Ending, Scratch, Sweep};
use super::tables::Tables;
use super::terms::variant_count;
use crate::piecewise::Piece;
use crate::problem::Problem;
use crate::solver::budget::{Exhausted, Meter};

/// A slope of a concave function is this much less work than a piece.
const SLOPES_PER_WORK: usize = 8;
/// The work of a linear step, besides that for its offers and slopes.
const WORK_PER_LINEAR_STEP: usize = 4;

/// Computes the tables of a problem.
pub(crate) fn tabulate(
    problem: &Problem,
    layout: &Layout,
    lots: Lots,
    scratch: &mut Scratch,
    meter: &mut Meter,
) -> Result<Tables, Exhausted> {
    let mut pass = BackwardPass::from_the_end(problem, layout, lots, scratch, meter);
    // The first period needs no step. The forward pass chooses its trades from the value after it,
    // so the tables stay good when its prices change.
    let mut index = problem.periods.len() - 1;
    while index > 0 {
        pass.step_back(index)?;
        index -= 1 + pass.step_back_through_run(index)?;
    }
    Ok(pass.finish())
}

/// The pass, as far back as it has come.
pub(super) struct BackwardPass<'a> {
    problem: &'a Problem,
    layout: &'a Layout,
    lots: Lots,
    /// The value of the periods done so far.
    pub future: Future,
    pub tables: Tables,
    allowance: Allowance,
    linear: Linear<'a>,
    /// Where a general step writes its functions.
    before: Vec<Vec<Piece>>,
    scratch: &'a mut Scratch,
    meter: &'a mut Meter,
}

impl<'a> BackwardPass<'a> {
    /// Starts after the last period, where every stock within reach earns nothing more.
    pub(super) fn from_the_end(
        problem: &'a Problem,
        layout: &'a Layout,
        lots: Lots,
        scratch: &'a mut Scratch,
        meter: &'a mut Meter,
    ) -> Self {
        let last = problem.periods.len() - 1;
        scratch.tally = Tally::default();
        Self {
            problem,
            layout,
            lots,
            future: Future::worth_nothing(layout.reach.after(last)),
            tables: Tables::new(problem.periods.len(), Precision::unlimited(lots)),
            allowance: Allowance::new(last, meter),
            linear: Linear::default(),
            before: Vec::new(),
            scratch,
            meter,
        }
    }

    /// Turns the value after a period into the value before it. Returns the height taken out.
    #[inline]
    pub(super) fn step_back(&mut self, index: usize) -> Result<f64, Exhausted> {
        let Some(chain) = self.prepare_linear_step(index) else {
            self.take_general_step(index)?;
            return Ok(0.0);
        };
        self.take_linear_step(index, chain)?;
        let height = self.future.slopes.take_height();
        self.tables.height += height;
        Ok(height)
    }

    /// Having done the period `index`, does as many of those before it as are a [`Run`] with it and
    /// can take the linear step. Returns how many.
    #[inline]
    fn step_back_through_run(&mut self, index: usize) -> Result<usize, Exhausted> {
        let Layout {
            grid,
            stages,
            reach,
        } = self.layout;
        if !self.future.is_in_slopes() || stages.run_start(index) == index {
            return Ok(0);
        }
        // Each of them must open with the same range, as the period before it closes.
        let start = stages
            .run_start(index)
            .max(reach.steady_since(index - 1) + 1);
        let (Some([link]), true) = (stages.graph(index).chain.as_deref(), start < index) else {
            return Ok(0);
        };
        let run = Run {
            periods: &self.problem.periods[start..index],
            start,
            link,
            grid: *grid,
        };
        let most_slopes = self.affordable_slopes(index);
        let undone = run.step_back(
            &mut self.linear,
            reach.after(start)[0],
            most_slopes,
            &mut self.future.slopes,
            &mut self.tables,
        );
        self.scratch.tally.note_size(undone.most_slopes);
        let work_per_period = WORK_PER_LINEAR_STEP + run.periods[0].offers.len();
        self.meter
            .spend(undone.periods * work_per_period + undone.slopes / SLOPES_PER_WORK)?;
        Ok(undone.periods)
    }

    /// The most slopes with which linear steps would finish `periods` on half of the budget left.
    /// Only the general step can thin a function that has grown larger.
    fn affordable_slopes(&self, periods: usize) -> usize {
        let work_per_period = self.meter.work_left() / 2 / periods as u64;
        (work_per_period.min(u64::from(u32::MAX)) as usize).saturating_mul(SLOPES_PER_WORK)
    }

    pub(super) fn work_left(&self) -> u64 {
        self.meter.work_left()
    }

    /// The period's chain of trades, if the linear step can take it. It is then ready to.
    #[inline]
    fn prepare_linear_step(&mut self, index: usize) -> Option<&'a [Link]> {
        let chain = self.layout.stages.graph(index).chain.as_deref()?;
        let is_affordable = self.future.slopes.len() <= self.affordable_slopes(index);
        let period = &self.problem.periods[index];
        // Otherwise the sizes are still loaded, since the pass has just come from that period.
        if !self.layout.stages.trades_like_next(index) {
            self.linear.load_sizes(period, chain, self.layout.grid);
        }
        let is_ready = is_affordable
            && self.linear.load(period, chain, self.layout.grid)
            && self.future.convert_to_slopes();
        is_ready.then_some(chain)
    }

    #[inline]
    fn take_linear_step(&mut self, index: usize, chain: &[Link]) -> Result<(), Exhausted> {
        let period = &self.problem.periods[index];
        let opening = self.layout.reach.after(index - 1)[0];
        let value = &mut self.future.slopes;
        let targets = self.tables.add_targets(index, Targets::stored_len(period));
        self.linear
            .step_back(period, chain, self.layout.grid, opening, value, targets);
        self.scratch.tally.note_size(value.len());
        self.meter
            .spend(WORK_PER_LINEAR_STEP + period.offers.len() + value.len() / SLOPES_PER_WORK)
    }

    fn take_general_step(&mut self, index: usize) -> Result<(), Exhausted> {
        let precision = self.precision_for(index)?;
        let after = self.future.convert_to_pieces();
        let sweep = Sweep::new(
            self.layout.grid,
            self.layout.stages.graph(index),
            &self.problem.periods[index],
            Ending::future(after),
            precision,
        );
        let opening = self.layout.reach.after(index - 1);
        step_back(sweep, opening, &mut self.before, self.scratch, self.meter)?;
        if self.scratch.tally.is_thinned && matches!(self.lots, Lots::WholeWithin(_)) {
            return Err(Exhausted);
        }
        self.tables.add_functions(index, after);
        std::mem::swap(&mut self.future.functions, &mut self.before);
        Ok(())
    }

    /// How exact a period's functions can be, on its share of what is left of the budget.
    fn precision_for(&mut self, index: usize) -> Result<Precision, Exhausted> {
        let period = &self.problem.periods[index];
        let mut max_pieces = self.allowance.pieces(
            self.layout.stages.graph(index),
            variant_count(period),
            index,
            self.scratch.tally.is_thinned,
            self.tables.bytes(),
            self.meter,
        )?;
        if let Lots::WholeWithin(pieces) = self.lots {
            max_pieces = max_pieces.min(pieces);
        }
        let loosest = &mut self.tables.precision;
        loosest.max_pieces = loosest.max_pieces.min(max_pieces);
        Ok(Precision {
            max_pieces,
            prunes: !period.stock.has_ratchet(),
            ..*loosest
        })
    }

    pub(super) fn finish(mut self) -> Tables {
        self.tables
            .add_functions(0, self.future.convert_to_pieces());
        self.tables.is_thinned = self.scratch.tally.is_thinned;
        self.tables.most_pieces = self.scratch.tally.most_pieces;
        self.tables
    }
}
