//! The arcs of one period: where a move leads from a stock level. They are never stored.

use std::ops::Range;

use super::levels::Level;
use super::moves::{Free, Move};
use super::pending::Pending;
use crate::problem::Period;

/// One period of the network.
pub(super) struct Layer<'a> {
    pub period: &'a Period,
    pub moves: &'a [Move],
    pub pending: &'a Pending,
    pub opening: &'a [Level],
    pub closing: &'a [Level],
    /// How far an arc may miss a level by rounding.
    pub slack: f64,
}

/// The arcs that one move has from one level.
pub(super) struct Fan {
    /// Positions in the closing levels.
    pub targets: Range<usize>,
    /// A free sale that empties the store, as its slot and quantity.
    emptying: Option<(usize, f64)>,
    /// The quantity that makes up the difference between `base` and a target.
    free: Option<Free>,
    base: f64,
}

impl Layer<'_> {
    /// The arcs of `step` from `source`, if the move can start there.
    pub(super) fn fan(&self, step: &Move, source: Level) -> Option<Fan> {
        let left = source.stock * (1.0 - self.period.stock.loss) - step.taken;
        if left < -self.slack || !(step.is_rigid() || source.starts_free) {
            return None;
        }
        let (emptying, free, base) = match (step.free_sale, step.free_purchase) {
            (Some(sale), Some(purchase)) if self.inside(sale).contains(&-left) => (
                Some((sale.slot, -left / sale.stock_per_unit)),
                Some(purchase),
                step.added,
            ),
            (Some(_), Some(_)) => return None,
            (sale, purchase) => (None, sale.or(purchase), left + step.added),
        };
        let change = free.map_or(-self.slack..self.slack, |free| self.inside(free));
        let emptied = if step.free_purchase.is_none() {
            step.added - self.slack
        } else {
            f64::NEG_INFINITY
        };
        let position = |stock: f64| self.closing.partition_point(|level| level.stock < stock);
        let targets = position((base + change.start).max(emptied))..position(base + change.end);
        Some(Fan {
            targets,
            emptying,
            free,
            base,
        })
    }

    /// Calls `visit` with each arc's target, its quantities (the spill last) and its payoff.
    pub(super) fn walk(
        &self,
        fan: Fan,
        quantities: &mut [f64],
        mut visit: impl FnMut(usize, &[f64], f64),
    ) {
        if let Some((slot, quantity)) = fan.emptying {
            quantities[slot] = quantity;
        }
        for target in fan.targets {
            let Level {
                stock, ends_free, ..
            } = self.closing[target];
            match fan.free {
                Some(_) if !ends_free => continue,
                Some(free) => quantities[free.slot] = (stock - fan.base) / free.stock_per_unit,
                None => {}
            }
            visit(
                target,
                quantities,
                self.period
                    .payoff(&quantities[..self.period.offers.len()], stock),
            );
        }
    }

    /// The changes in stock that are left to a free quantity. Rigid moves cover those at its ends.
    fn inside(&self, free: Free) -> Range<f64> {
        free.change.low + self.slack / 2.0..free.change.high - self.slack / 2.0
    }
}
