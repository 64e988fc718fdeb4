//! The backward pass: from the last period to the first, the best future payoff by stock.

use super::allowance::Allowance;
use super::function::{Concave, Maximum, Piece, copy, undo_loss};
use super::grid::{Grid, Span};
use super::linear::Linear;
use super::ratchet;
use super::reach::Reach;
use super::stages::Stages;
use super::store::Store;
use super::sweep::{Ending, Scratch, Sweep};
use super::terms::{variant, variant_count};
use super::trade::Precision;
use crate::problem::Problem;
use crate::solver::budget::{Exhausted, Meter};

/// A slope of a concave function is this much less work than a piece.
const SLOPES_PER_WORK: usize = 8;

/// What a backward pass is to keep exact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Aim {
    /// Everything but lots, as far as the budget allows.
    AnyQuantity,
    /// Everything, as far as the budget allows.
    WholeLots,
    /// Everything, giving up once a function has this many pieces.
    WholeLotsWithin(usize),
}

/// The value functions of a problem. The first period has none: its trades are chosen directly, so
/// the tables stay good when its prices change.
#[derive(Debug)]
pub(super) struct Tables {
    pub store: Store,
    /// The loosest precision that any period had.
    pub precision: Precision,
    pub thinned: bool,
    pub most_pieces: usize,
}

/// The fixed parts of one solve.
#[derive(Debug)]
pub(super) struct Layout {
    pub grid: Grid,
    pub stages: Stages,
    reach: Reach,
}

impl Layout {
    /// `opening` holds the initial stocks that the tables are to serve.
    pub(super) fn new(problem: &Problem, grid: Grid, stages: Stages, opening: Span) -> Self {
        Self {
            grid,
            reach: Reach::new(problem, grid, &stages, opening),
            stages,
        }
    }

    pub(super) fn tables(
        &self,
        problem: &Problem,
        aim: Aim,
        scratch: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<Tables, Exhausted> {
        let last = problem.periods.len() - 1;
        let mut store = Store::new(last + 1);
        let nothing_more =
            |&span: &Span| Vec::from_iter(Piece::level(span, 0.0).clipped(Span::ALL));
        let mut after: Vec<_> = self.reach.after(last).iter().map(nothing_more).collect();
        let mut loosest = Precision {
            whole_lots: aim != Aim::AnyQuantity,
            max_pieces: usize::MAX,
            prunes: false,
        };
        (scratch.trader.thinned, scratch.trader.most_pieces) = (false, 1);
        let mut before = Vec::new();
        let (mut linear, mut concave, mut is_concave) =
            (Linear::default(), Concave::default(), false);
        let allowance = Allowance::new(last, meter);

        for index in (1..=last).rev() {
            let (period, graph) = (&problem.periods[index], self.stages.graph(index));
            let opening = self.reach.after(index - 1);
            let is_affordable =
                (concave.len() * index / SLOPES_PER_WORK) as u64 <= meter.work_left() / 2;
            if is_affordable
                && linear.load(period, graph, self.grid)
                && (is_concave || concave.read(&after[0]))
            {
                linear.step_back(period, self.grid, opening[0], &mut concave);
                store.add_targets(index, &linear.targets);
                scratch.trader.most_pieces = scratch.trader.most_pieces.max(concave.len());
                meter.spend(4 + period.offers.len() + concave.len() / SLOPES_PER_WORK)?;
                is_concave = !concave.is_empty();
                after[0].clear();
                continue;
            } else if std::mem::take(&mut is_concave) {
                concave.write(&mut after[0]);
            }
            let variants = variant_count(period);
            let mut max_pieces = allowance.pieces(
                graph,
                variants,
                index,
                scratch.trader.thinned,
                &store,
                meter,
            )?;
            if let Aim::WholeLotsWithin(pieces) = aim {
                max_pieces = max_pieces.min(pieces);
            }
            loosest.max_pieces = loosest.max_pieces.min(max_pieces);
            let ending = Ending::Future {
                next: &after,
                allowed: Span::ALL,
            };
            let precision = Precision {
                max_pieces,
                prunes: !period.stock.has_ratchet(),
                ..loosest
            };
            let sweep = Sweep::new(self.grid, graph, period, ending, precision);
            opening_functions(sweep, variants, opening, &mut before, scratch, meter)?;
            if scratch.trader.thinned && matches!(aim, Aim::WholeLotsWithin(_)) {
                return Err(Exhausted);
            }
            store.add(index, &after);
            std::mem::swap(&mut after, &mut before);
        }
        if is_concave {
            concave.write(&mut after[0]);
        }
        store.add(0, &after);
        let (thinned, most_pieces) = (scratch.trader.thinned, scratch.trader.most_pieces);
        Ok(Tables {
            store,
            precision: loosest,
            thinned,
            most_pieces,
        })
    }
}

/// Overwrites `functions` with the value by opening stock, for each pending set before the period.
fn opening_functions(
    sweep: Sweep<'_>,
    variants: usize,
    opening: &[Span],
    functions: &mut Vec<Vec<Piece>>,
    scratch: &mut Scratch,
    meter: &mut Meter,
) -> Result<(), Exhausted> {
    let (entries, stock) = (&sweep.graph.entries, &sweep.period.stock);
    functions.resize_with(entries.len(), Vec::new);
    functions.iter_mut().for_each(Vec::clear);
    let kept_share = 1.0 - stock.loss;
    let kept = opening
        .iter()
        .copied()
        .fold(Span::EMPTY, Span::hull)
        .after_loss(kept_share);
    if kept.is_empty() {
        return Ok(());
    }

    if variants == 1 && !stock.has_ratchet() {
        let period = variant(sweep.period, 0);
        let sweep = sweep.with_period(&period);
        sweep.entries(kept, scratch, meter)?;
        for ((function, node), span) in functions.iter_mut().zip(entries).zip(opening) {
            node.inspect(|&node| {
                copy(
                    sweep.function(node, scratch),
                    span.after_loss(kept_share),
                    function,
                )
            });
        }
    } else {
        let mut best: Vec<Maximum> = entries.iter().map(|_| Maximum::default()).collect();
        for number in 0..variants {
            let period = variant(sweep.period, number);
            let sweep = sweep.with_period(&period);
            if stock.has_ratchet() {
                ratchet::entries(sweep, kept, &mut best, scratch, meter)?;
                continue;
            }
            sweep.entries(kept, scratch, meter)?;
            for (best, node) in best.iter_mut().zip(entries) {
                let pieces = node.iter().flat_map(|&node| sweep.function(node, scratch));
                best.add(pieces.filter_map(|piece| piece.clipped(kept)).collect());
            }
        }
        for (function, best) in functions.iter_mut().zip(&mut best) {
            *function = best.take();
            scratch.trader.work += best.work;
            scratch.trader.account(function, sweep.precision);
        }
    }

    if kept_share < 1.0 {
        for (function, &span) in functions.iter_mut().zip(opening) {
            undo_loss(function, kept_share, span, &mut scratch.spare);
            std::mem::swap(function, &mut scratch.spare);
        }
    }
    Ok(())
}
