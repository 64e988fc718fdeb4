//! The least price worth taking for a reserve: the energy profit that it gives up.
//!
//! A block's own loss is found by planning again without it. But blocks stand in one another's way:
//! with a whole day held, freeing any one block frees little. So those losses may add up to less
//! than the blocks give up together, and the rest is shared out among them.

use cahn_solver::solver::SolveError;

use crate::asset::{Asset, Award, PayTerms, Situation};
use crate::engine::planner::SolvedModel;

/// A block that a plan sells.
#[derive(Clone, Debug)]
pub(super) struct PlannedBlock {
    pub award: Award,
    /// What it earns for each unit of its price, and beside that.
    terms: PayTerms,
    /// What it earns at the expected prices.
    expected_pay: f64,
}

/// The blocks that an auction is offered, and what they are expected to gain together.
pub(super) struct PricedBlocks {
    /// Each has its least price.
    pub awards: Vec<Award>,
    pub gain: f64,
}

impl PlannedBlock {
    /// Every open block of which a plan sells any.
    pub(super) fn all(asset: &Asset, solved: &SolvedModel) -> Vec<Self> {
        let Some(reserves) = &solved.frame.reserves else {
            return Vec::new();
        };
        let mut blocks = Vec::new();
        for (block, award) in solved.open_blocks(asset).into_iter().enumerate() {
            let steps = f64::from(solved.steps()[block]);
            if steps > 0.0 {
                blocks.push(Self {
                    award,
                    terms: reserves.terms[block].times(steps),
                    expected_pay: reserves.open.blocks[block].pay * steps,
                });
            }
        }
        blocks
    }
}

/// Prices the `offered` blocks of a plan for `situation`, whose `other` blocks stay as planned.
pub(super) fn least_prices(
    asset: &Asset,
    mut situation: Situation,
    offered: &[PlannedBlock],
    other: &[PlannedBlock],
) -> Result<PricedBlocks, SolveError> {
    situation.close_reserves();
    for block in other {
        situation.add_award(asset, block.award.clone());
    }
    let with_all = energy_payoff(asset, &situation, offered.iter())?;
    let together = energy_payoff(asset, &situation, std::iter::empty())? - with_all;

    let mut losses = Vec::with_capacity(offered.len());
    for freed in 0..offered.len() {
        let rest = offered[..freed].iter().chain(&offered[freed + 1..]);
        losses.push(energy_payoff(asset, &situation, rest)? - with_all);
    }
    share_out_the_rest(offered, together, &mut losses);

    let awards = offered.iter().zip(losses).map(|(block, loss)| Award {
        price: Some((loss - block.terms.activation) / block.terms.per_price),
        ..block.award.clone()
    });
    let expected_pay: f64 = offered.iter().map(|block| block.expected_pay).sum();
    Ok(PricedBlocks {
        awards: awards.collect(),
        gain: expected_pay - together,
    })
}

/// What the trades earn beside some more blocks.
fn energy_payoff<'a>(
    asset: &Asset,
    situation: &Situation,
    blocks: impl Iterator<Item = &'a PlannedBlock>,
) -> Result<f64, SolveError> {
    let mut situation = situation.clone();
    for block in blocks {
        situation.add_award(asset, block.award.clone());
    }
    let solved = SolvedModel::new(asset, &situation)?;
    Ok(solved.solution().payoff + solved.frame.fixed_payoff())
}

/// Raises the blocks' own `losses` until they add up to `together`. Each takes its part in
/// proportion to what it earns over its own loss, so none is asked more than its expected price.
fn share_out_the_rest(blocks: &[PlannedBlock], together: f64, losses: &mut [f64]) {
    let rest = together - losses.iter().sum::<f64>();
    let margins = blocks.iter().zip(&*losses);
    let margins: Vec<f64> = margins
        .map(|(block, loss)| (block.expected_pay - loss).max(0.0))
        .collect();
    let total_margin: f64 = margins.iter().sum();
    if rest <= 0.0 || total_margin == 0.0 {
        return;
    }
    for (loss, margin) in losses.iter_mut().zip(margins) {
        *loss += rest * margin / total_margin;
    }
}
