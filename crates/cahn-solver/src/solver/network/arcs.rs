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
    emptying_sale: Option<EmptyingSale>,
    /// The quantity that makes up the difference between `base` and a target.
    free: Option<Free>,
    /// The closing stock if that quantity were 0.
    base: f64,
}

/// A free sale whose quantity is settled by its taking all the stock.
#[derive(Clone, Copy)]
struct EmptyingSale {
    /// Its position in [`Move::quantities`].
    variable: usize,
    quantity: f64,
}

impl Layer<'_> {
    /// The arcs of `step` from `source`, if the move can start there.
    pub(super) fn fan(&self, step: &Move, source: Level) -> Option<Fan> {
        let left = source.stock * (1.0 - self.period.stock.loss) - step.taken;
        if left < -self.slack || !(step.is_rigid() || source.starts_free) {
            return None;
        }
        let mut fan = Fan {
            targets: 0..0,
            emptying_sale: None,
            free: step.free_purchase.or(step.free_sale),
            base: left + step.added,
        };
        // Two quantities are free only if the sale empties the store (Lemma 2).
        if let Some(sale) = step.free_sale.filter(|_| step.free_purchase.is_some()) {
            if !self.interior(sale).contains(&-left) {
                return None;
            }
            fan.emptying_sale = Some(EmptyingSale {
                variable: sale.variable,
                quantity: -left / sale.stock_per_unit,
            });
            fan.base = step.added;
        }

        let change = fan
            .free
            .map_or(-self.slack..self.slack, |free| self.interior(free));
        let mut lowest = fan.base + change.start;
        if step.free_purchase.is_none() {
            // Sales come first, so they cannot take what the period adds.
            lowest = lowest.max(step.added - self.slack);
        }
        fan.targets = self.levels_below(lowest)..self.levels_below(fan.base + change.end);
        Some(fan)
    }

    /// Calls `visit` with each arc's target, its quantities (the spill last) and its payoff.
    pub(super) fn walk(
        &self,
        fan: Fan,
        quantities: &mut [f64],
        mut visit: impl FnMut(usize, &[f64], f64),
    ) {
        if let Some(sale) = fan.emptying_sale {
            quantities[sale.variable] = sale.quantity;
        }
        for target in fan.targets {
            let level = self.closing[target];
            if let Some(free) = fan.free {
                if !level.ends_free {
                    continue;
                }
                quantities[free.variable] = (level.stock - fan.base) / free.stock_per_unit;
            }
            let traded = &quantities[..self.period.offers.len()];
            visit(target, quantities, self.period.payoff(traded, level.stock));
        }
    }

    fn levels_below(&self, stock: f64) -> usize {
        self.closing.partition_point(|level| level.stock < stock)
    }

    /// The changes in stock that are left to a free quantity. Rigid moves cover those at its ends.
    fn interior(&self, free: Free) -> Range<f64> {
        free.change.low + self.slack / 2.0..free.change.high - self.slack / 2.0
    }
}
