//! Scores a candidate by what a reference battery earns with it on prices that it has not seen.
//!
//! Likelihood would be simpler, but it rewards detail in the quiet hours, where no money is made.
//!
//! The battery moves one cell of its stock in a step. That lets a value function be a short array
//! of what each cell is worth, and years be scored for a dozen candidates in seconds. The policy
//! solver, which takes any asset, would need minutes.

use std::ops::Range;

use chrono::TimeDelta;

use super::FitError;
use super::estimate::Classified;
use super::sample::{Observed, Sample};
use crate::price_model::{Matrix, PriceModel};

/// The history is cut into blocks, which are dealt in turn into this many folds.
const FOLDS: usize = 3;
const LONGEST_BLOCK: TimeDelta = TimeDelta::weeks(1);
const LEAST_BLOCKS: usize = 2 * FOLDS;
/// Of a longer history only the latest steps are scored, though all are learnt from.
const MOST_SCORED_STEPS: usize = 320_000;

/// The battery fills in this time, or in [`MOST_CELLS`] steps if that is sooner.
const FILLING_TIME: TimeDelta = TimeDelta::hours(2);
const MOST_CELLS: usize = 24;
const EFFICIENCY: f64 = 0.9;
/// The wear on a unit sold, as a share of the typical price.
const WEAR_SHARE: f64 = 0.3;

/// What each cell of stock is worth, from the first to be filled to the last. It never rises.
type Worths = [f32; MOST_CELLS];

/// The battery's profit over every block, each under a model estimated without its fold.
pub(super) fn held_out_profit(
    sample: &Sample,
    classified: &Classified<'_>,
) -> Result<f64, FitError> {
    let blocks = Blocks::new(sample);
    let battery = Battery::new(sample);
    let mut profit = 0.0;
    for fold in 0..FOLDS {
        let model = classified.estimate(|index| blocks.fold_of(index) != fold)?;
        let held_out = blocks
            .scored()
            .filter(|it| blocks.fold_of(it.start) == fold);
        for block in held_out {
            let worths = battery.worths_under(&model, &classified.states, block.clone());
            profit += battery.trade(block, &worths);
        }
    }
    Ok(profit)
}

/// The same, where the battery sees each price but expects every later one to be as forecast.
pub(super) fn profit_without_model(sample: &Sample) -> f64 {
    let battery = Battery::new(sample);
    let mut profit = 0.0;
    for block in Blocks::new(sample).scored() {
        let worths = battery.worths_as_forecast(block.clone());
        profit += battery.trade(block, &worths);
    }
    profit
}

/// Runs of steps, by their index in the sample.
struct Blocks {
    length: usize,
    steps: usize,
}

impl Blocks {
    fn new(sample: &Sample) -> Self {
        let longest = sample.grid.count_in(LONGEST_BLOCK);
        Self {
            length: longest.min(sample.usable_steps / LEAST_BLOCKS),
            steps: sample.steps.len(),
        }
    }

    fn fold_of(&self, index: usize) -> usize {
        index / self.length % FOLDS
    }

    fn scored(&self) -> impl Iterator<Item = Range<usize>> {
        let first = self.steps.saturating_sub(MOST_SCORED_STEPS) / self.length * self.length;
        (first..self.steps)
            .step_by(self.length)
            .map(|start| start..self.steps.min(start + self.length))
    }
}

/// A store of 1 unit.
struct Battery<'a> {
    sample: &'a Sample,
    cells: usize,
}

/// What a unit of stock costs and fetches at one price.
#[derive(Clone, Copy)]
struct Terms {
    cost: f64,
    proceeds: f64,
}

impl<'a> Battery<'a> {
    fn new(sample: &'a Sample) -> Self {
        let cells = sample.grid.count_in(FILLING_TIME).min(MOST_CELLS);
        Self { sample, cells }
    }

    fn terms(&self, price: f64) -> Terms {
        let cost = price / EFFICIENCY;
        let proceeds = (price - WEAR_SHARE * self.sample.typical_price) * EFFICIENCY;
        // At a very negative price, buying and selling at once would pay. It does not do that.
        Terms {
            cost,
            proceeds: proceeds.min(cost),
        }
    }

    /// What stock is taken to be worth at both ends of a block: its mean forecast.
    fn end_worth(&self, block: Range<usize>) -> f64 {
        let steps = self.sample.steps[block].iter().flatten();
        let total: f64 = steps.clone().map(|step| step.forecast).sum();
        total / steps.count().max(1) as f64
    }

    /// For each step, what stock is worth after it, as seen from the state that the step was in.
    fn worths_under(
        &self,
        model: &PriceModel,
        states: &[Option<usize>],
        block: Range<usize>,
    ) -> Vec<Worths> {
        let at_end = [self.end_worth(block.clone()) as f32; MOST_CELLS];
        let mut seen = vec![at_end; block.len()];
        let mut after = vec![at_end; model.states()];
        let mut before = after.clone();
        for index in block.clone().rev() {
            let (Some(step), Some(state)) = (self.sample.steps[index], states[index]) else {
                continue;
            };
            seen[index - block.start] = after[state];
            for (state, &error) in model.errors().iter().enumerate() {
                let price = model.price(step.forecast, error);
                before[state] = self.worths_before(&after[state], price);
            }
            let moves = model.moves_into(self.sample.step(index));
            for (state, worths) in after.iter_mut().enumerate() {
                *worths = expected(moves, state, &before);
            }
        }
        seen
    }

    /// For each step, what stock is worth after it if the forecast comes true.
    fn worths_as_forecast(&self, block: Range<usize>) -> Vec<Worths> {
        let mut after = [self.end_worth(block.clone()) as f32; MOST_CELLS];
        let mut seen = vec![after; block.len()];
        for index in block.clone().rev() {
            seen[index - block.start] = after;
            if let Some(step) = self.sample.steps[index] {
                after = self.worths_before(&after, step.forecast);
            }
        }
        seen
    }

    /// What each cell is worth as a step at `price` opens, given its worth `after` the step.
    fn worths_before(&self, after: &Worths, price: f64) -> Worths {
        let terms = self.terms(price);
        // With the neighbours of the two end cells: one cannot sell when empty or buy when full.
        let mut padded = [f32::NEG_INFINITY; MOST_CELLS + 2];
        padded[0] = f32::INFINITY;
        padded[1..=self.cells].copy_from_slice(&after[..self.cells]);

        let mut before = [0.0; MOST_CELLS];
        for (worth, near) in before[..self.cells].iter_mut().zip(padded.windows(3)) {
            let (lower, own, upper) = (near[0], near[1], near[2]);
            // Having this cell saves buying it, or lets the battery buy the one above instead.
            let if_buying = own.min(terms.cost as f32).max(upper);
            // It can be sold, or keeps the one below from being sold.
            let if_selling = lower.min(terms.proceeds as f32);
            *worth = if_buying.max(if_selling);
        }
        before
    }

    /// Trades through a block at the realised prices, from half full.
    fn trade(&self, block: Range<usize>, worths: &[Worths]) -> f64 {
        let opening = self.cells / 2;
        let mut filled = opening;
        let mut cash = 0.0;
        for (step, worths) in self.sample.steps[block.clone()].iter().zip(worths) {
            let Some(Observed { price, .. }) = *step else {
                continue;
            };
            let terms = self.terms(price);
            if filled < self.cells && terms.cost < f64::from(worths[filled]) {
                filled += 1;
                cash -= terms.cost;
            } else if filled > 0 && terms.proceeds > f64::from(worths[filled - 1]) {
                filled -= 1;
                cash += terms.proceeds;
            }
        }
        cash += (filled as f64 - opening as f64) * self.end_worth(block);
        cash / self.cells as f64
    }
}

/// The worths that `state` expects one step later.
fn expected(moves: &Matrix, state: usize, worths: &[Worths]) -> Worths {
    let mut sums = [0.0; MOST_CELLS];
    for entry in moves.row(state) {
        let chance = entry.chance as f32;
        for (sum, worth) in sums.iter_mut().zip(&worths[entry.to]) {
            *sum += chance * worth;
        }
    }
    sums
}
