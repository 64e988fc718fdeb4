//! The stock levels of extreme points (Lemma 1), pruned to those that can be reached.
//!
//! An anchor is a stock that something holds in place: the initial stock, a bound, a corner of a
//! value curve, or a store emptied by its sales. Between two anchors, an extreme point has at most
//! one free quantity. Before it, the stock follows from the earlier anchor by rigid moves; after
//! it, the stock leads to the later anchor by rigid moves. Equal sums merge, so on the lattice of
//! Section 5.1 the levels stay few, and its basis never has to be found.

use super::corridor::Span;
use super::ledger::{Cause, Ledger};
use super::moves::Move;
use crate::problem::{Problem, Stock};
use crate::solver::budget::Exhausted;

/// A stock between two periods.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    pub stock: f64,
    /// A free quantity may start here: the level follows from an anchor, or rigid sales empty it.
    pub starts_free: bool,
    /// A free quantity may end here: the level leads to an anchor, or follows an emptied store.
    pub ends_free: bool,
}

/// The ascending levels at each boundary between periods, the start included.
pub(super) fn of(
    problem: &Problem,
    corridor: &[Span],
    moves: &[Vec<Move>],
    resolution: f64,
    ledger: &mut Ledger<'_>,
) -> Result<Vec<Vec<Level>>, Cause> {
    let mut sums = Sums { resolution, ledger };
    let mut levels = vec![vec![Level {
        stock: problem.initial_stock,
        starts_free: true,
        ends_free: false,
    }]];

    let mut following = vec![problem.initial_stock];
    for (index, period) in problem.periods.iter().enumerate() {
        let cause = Cause::Levels {
            period: index,
            levels: following.len(),
        };
        let (span, rigid) = (corridor[index + 1], || {
            moves[index].iter().filter(|step| step.is_rigid())
        });
        following
            .iter_mut()
            .for_each(|stock| *stock *= 1.0 - period.stock.loss);
        let refills = rigid().map(|step| step.added);
        let changes = rigid().map(|step| step.added - step.taken);
        following = sums
            .within(
                span,
                &following,
                changes,
                anchors(&period.stock).chain(refills.clone()),
            )
            .map_err(|Exhausted| cause)?;
        levels.push(Vec::new());
        sums.mark(
            &mut levels[index + 1],
            span,
            following.iter().copied(),
            (true, false),
        );
        sums.mark(&mut levels[index + 1], span, refills, (false, true));
    }

    let mut leading = Vec::new();
    for (index, period) in problem.periods.iter().enumerate().rev() {
        sums.mark(
            &mut levels[index + 1],
            corridor[index + 1],
            anchors(&period.stock),
            (true, true),
        );
        if index == 0 {
            break;
        }
        let cause = Cause::Levels {
            period: index,
            levels: leading.len(),
        };
        let (span, rigid) = (corridor[index], || {
            moves[index].iter().filter(|step| step.is_rigid())
        });
        let kept = 1.0 - period.stock.loss;
        leading.extend(anchors(&period.stock).filter(|&stock| corridor[index + 1].contains(stock)));
        leading.sort_by(f64::total_cmp);
        leading.iter_mut().for_each(|stock| *stock /= kept);
        let emptied = rigid().map(|step| step.taken / kept);
        let changes = rigid().map(|step| (step.taken - step.added) / kept);
        leading = sums
            .within(span, &leading, changes, emptied.clone())
            .map_err(|Exhausted| cause)?;
        sums.mark(
            &mut levels[index],
            span,
            leading.iter().copied(),
            (false, true),
        );
        sums.mark(&mut levels[index], span, emptied, (true, false));
    }
    Ok(levels)
}

/// The payoff is convex between the corners of a value curve, so each corner acts as a bound.
fn anchors(stock: &Stock) -> impl Iterator<Item = f64> {
    let corners = stock
        .value
        .iter()
        .flat_map(|curve| curve.points())
        .map(|&(stock, _)| stock);
    [stock.min, stock.max].into_iter().chain(corners)
}

/// Arithmetic on sets of stocks, in which those closer than the resolution are one.
struct Sums<'a, 'b> {
    resolution: f64,
    ledger: &'a mut Ledger<'b>,
}

impl Sums<'_, '_> {
    /// Each of the ascending `stocks` plus each of `changes`, and `seeds`, as far as they lie in `span`.
    fn within(
        &mut self,
        span: Span,
        stocks: &[f64],
        changes: impl Iterator<Item = f64>,
        seeds: impl Iterator<Item = f64>,
    ) -> Result<Vec<f64>, Exhausted> {
        let changes = self.distinct(changes.collect());
        let fitting = |change: f64| {
            let below = stocks.partition_point(|stock| stock + change < span.low);
            &stocks[below..stocks.partition_point(|stock| stock + change <= span.high)]
        };
        let count: usize = changes.iter().map(|&change| fitting(change).len()).sum();
        self.ledger
            .foresee(count, count.saturating_mul(BYTES_PER_SUM))?;

        let mut sums: Vec<f64> = seeds.filter(|&stock| span.contains(stock)).collect();
        changes
            .iter()
            .for_each(|&change| sums.extend(fitting(change).iter().map(|stock| stock + change)));
        let sums = self.distinct(sums);
        self.ledger.charge(count, sums.len() * size_of::<Level>())?;
        Ok(sums)
    }

    fn distinct(&self, mut stocks: Vec<f64>) -> Vec<f64> {
        stocks.sort_by(f64::total_cmp);
        stocks.dedup_by(|stock, previous| *stock - *previous <= self.resolution);
        stocks
    }

    /// Adds the `stocks` that lie in `span` to `levels`, in the given roles.
    fn mark(
        &self,
        levels: &mut Vec<Level>,
        span: Span,
        stocks: impl Iterator<Item = f64>,
        roles: (bool, bool),
    ) {
        let (starts_free, ends_free) = roles;
        levels.extend(
            stocks
                .filter(|&stock| span.contains(stock))
                .map(|stock| Level {
                    stock,
                    starts_free,
                    ends_free,
                }),
        );
        levels.sort_by(|a, b| a.stock.total_cmp(&b.stock));
        levels.dedup_by(|level, previous| {
            let is_same = level.stock - previous.stock <= self.resolution;
            previous.starts_free |= is_same && level.starts_free;
            previous.ends_free |= is_same && level.ends_free;
            is_same
        });
        levels.shrink_to_fit();
    }
}

/// A sum takes this much while it is sorted, made a level and merged with the other levels.
const BYTES_PER_SUM: usize = 2 * size_of::<f64>() + 3 * size_of::<Level>();
