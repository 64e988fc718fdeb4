//! The stock levels of extreme points (Lemma 1), pruned to those that can be reached.
//!
//! An anchor is a stock that something holds in place: the initial stock, a bound, a corner of a
//! value curve, or a store emptied by its sales. Between two anchors, an extreme point has at most
//! one free quantity. Before it, the stock follows from the earlier anchor by rigid moves; after
//! it, the stock leads to the later anchor by rigid moves. Equal sums merge, so on the lattice of
//! Section 5.1 the levels stay few, and its basis never has to be found.

use super::moves::Move;
use super::quota::{Quota, TooLarge};
use super::reach::StockRange;
use crate::problem::{Problem, Stock};
use crate::solver::budget::Exhausted;

/// A sum takes this much while it is sorted, made a level and merged with the other levels.
const BYTES_PER_SUM: usize = 2 * size_of::<f64>() + 3 * size_of::<Level>();

/// A stock between two periods.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    pub stock: f64,
    /// A free quantity may start here: the level follows from an anchor, or rigid sales empty it.
    pub starts_free: bool,
    /// A free quantity may end here: the level leads to an anchor, or follows an emptied store.
    pub ends_free: bool,
}

/// What a level is to a free quantity.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Start,
    End,
    Both,
}

impl Level {
    fn new(stock: f64, role: Role) -> Self {
        Self {
            stock,
            starts_free: role != Role::End,
            ends_free: role != Role::Start,
        }
    }
}

/// The ascending levels at each boundary between periods, the start included.
pub(super) fn of(
    problem: &Problem,
    reach: &[StockRange],
    moves: &[Vec<Move>],
    resolution: f64,
    quota: &mut Quota<'_>,
) -> Result<Vec<Vec<Level>>, TooLarge> {
    let mut builder = Builder {
        problem,
        reach,
        moves,
        resolution,
        quota,
        levels: vec![Vec::new(); reach.len()],
    };
    builder.add_levels_after_anchors()?;
    builder.add_levels_before_anchors()?;
    Ok(builder.levels)
}

/// The payoff is convex between the corners of a value curve, so each corner acts as a bound.
fn anchors(stock: &Stock) -> impl Iterator<Item = f64> {
    let corners = stock.value.iter().flat_map(|curve| curve.points());
    [stock.min, stock.max]
        .into_iter()
        .chain(corners.map(|&(stock, _)| stock))
}

/// Arithmetic on sets of stocks, in which those closer than the resolution are one.
struct Builder<'a, 'q> {
    problem: &'a Problem,
    reach: &'a [StockRange],
    moves: &'a [Vec<Move>],
    resolution: f64,
    quota: &'a mut Quota<'q>,
    /// By boundary.
    levels: Vec<Vec<Level>>,
}

impl Builder<'_, '_> {
    /// Goes forward, adding the stocks that follow from an anchor by rigid moves.
    fn add_levels_after_anchors(&mut self) -> Result<(), TooLarge> {
        let mut stocks = vec![self.problem.initial_stock];
        self.levels[0].push(Level::new(self.problem.initial_stock, Role::Start));
        for (index, period) in self.problem.periods.iter().enumerate() {
            let too_large = TooLarge::Levels {
                period: index,
                levels: stocks.len(),
            };
            let closing = index + 1;
            for stock in &mut stocks {
                *stock *= 1.0 - period.stock.loss;
            }
            let rigid = self.moves[index].iter().filter(|step| step.is_rigid());
            let changes = rigid.clone().map(|step| step.added - step.taken);
            // A store that its sales have emptied closes with just what the move adds.
            let refills = rigid.map(|step| step.added);
            let seeds = anchors(&period.stock).chain(refills.clone());
            stocks = self
                .sums(closing, &stocks, changes, seeds)
                .map_err(|Exhausted| too_large)?;
            self.add(closing, stocks.iter().copied(), Role::Start);
            self.add(closing, refills, Role::End);
        }
        Ok(())
    }

    /// Goes backward, adding the stocks that lead to an anchor by rigid moves.
    fn add_levels_before_anchors(&mut self) -> Result<(), TooLarge> {
        let mut stocks = Vec::new();
        for (index, period) in self.problem.periods.iter().enumerate().rev() {
            self.add(index + 1, anchors(&period.stock), Role::Both);
            if index == 0 {
                // Only the initial stock opens the first period.
                break;
            }
            let too_large = TooLarge::Levels {
                period: index,
                levels: stocks.len(),
            };
            let closing = self.reach[index + 1];
            stocks.extend(anchors(&period.stock).filter(|&stock| closing.contains(stock)));
            stocks.sort_by(f64::total_cmp);
            let kept = 1.0 - period.stock.loss;
            for stock in &mut stocks {
                *stock /= kept;
            }
            let rigid = self.moves[index].iter().filter(|step| step.is_rigid());
            let changes = rigid.clone().map(|step| (step.taken - step.added) / kept);
            // The opening stocks that a move's rigid sales would just empty.
            let emptied = rigid.map(|step| step.taken / kept);
            stocks = self
                .sums(index, &stocks, changes, emptied.clone())
                .map_err(|Exhausted| too_large)?;
            self.add(index, stocks.iter().copied(), Role::End);
            self.add(index, emptied, Role::Start);
        }
        Ok(())
    }

    /// Each of the ascending `stocks` plus each of `changes`, and `seeds`, as far as they are
    /// within reach at `boundary`.
    fn sums(
        &mut self,
        boundary: usize,
        stocks: &[f64],
        changes: impl Iterator<Item = f64>,
        seeds: impl Iterator<Item = f64>,
    ) -> Result<Vec<f64>, Exhausted> {
        let range = self.reach[boundary];
        let changes = self.distinct(changes.collect());
        let count: usize = changes
            .iter()
            .map(|&change| landing_in(range, stocks, change).len())
            .sum();
        self.quota
            .require(count, count.saturating_mul(BYTES_PER_SUM))?;

        let mut sums: Vec<f64> = seeds.filter(|&stock| range.contains(stock)).collect();
        for &change in &changes {
            let landing = landing_in(range, stocks, change);
            sums.extend(landing.iter().map(|stock| stock + change));
        }
        let sums = self.distinct(sums);
        self.quota.charge(count, sums.len() * size_of::<Level>())?;
        Ok(sums)
    }

    fn distinct(&self, mut stocks: Vec<f64>) -> Vec<f64> {
        stocks.sort_by(f64::total_cmp);
        stocks.dedup_by(|stock, previous| *stock - *previous <= self.resolution);
        stocks
    }

    /// Adds the `stocks` that lie within reach. A level that is there already gains the role.
    fn add(&mut self, boundary: usize, stocks: impl Iterator<Item = f64>, role: Role) {
        let range = self.reach[boundary];
        let levels = &mut self.levels[boundary];
        let inside = stocks.filter(|&stock| range.contains(stock));
        levels.extend(inside.map(|stock| Level::new(stock, role)));
        levels.sort_by(|a, b| a.stock.total_cmp(&b.stock));
        levels.dedup_by(|level, previous| {
            let is_same = level.stock - previous.stock <= self.resolution;
            if is_same {
                previous.starts_free |= level.starts_free;
                previous.ends_free |= level.ends_free;
            }
            is_same
        });
        levels.shrink_to_fit();
    }
}

/// Those of the ascending `stocks` that `change` takes into `range`.
fn landing_in(range: StockRange, stocks: &[f64], change: f64) -> &[f64] {
    let start = stocks.partition_point(|stock| stock + change < range.low);
    let end = stocks.partition_point(|stock| stock + change <= range.high);
    &stocks[start..end]
}
