//! An interpolated ratchet in the form that the linear step takes.
//!
//! A limit that is concave in the stock, as a battery's taper is, keeps a period a linear program.

use crate::piecewise::{Grid, Landing};
use crate::problem::{Curve, Side, Stock};
use crate::tolerance::DRIFT;

/// The landing for one side of the last period that had a ratchet there. Most periods share it.
#[derive(Debug, Default)]
pub(super) struct Taper<'a> {
    made_for: Option<Terms<'a>>,
    landing: Option<Landing>,
}

/// All that a landing depends on.
#[derive(Clone, Copy, Debug)]
struct Terms<'a> {
    curve: &'a Curve,
    loss: f64,
    /// The most that the offer itself can move the stock by.
    size: f64,
}

impl<'a> Taper<'a> {
    /// Takes in the ratchet on one side of a period, whose only offer there moves at most `size` of
    /// stock. False unless the limit is concave wherever it can bind.
    #[inline]
    pub(super) fn load(
        &mut self,
        side: Side,
        curve: &'a Curve,
        size: f64,
        stock: &Stock,
        grid: Grid,
    ) -> bool {
        let terms = Terms {
            curve,
            loss: stock.loss,
            size,
        };
        if !self.made_for.is_some_and(|held| held.is_same(terms)) {
            self.landing = terms.landing(side, grid);
            self.made_for = Some(terms);
        }
        // The stock's bounds stop any trade that would land farther than this.
        let outflow = stock.demand - stock.inflow;
        let farthest = match side {
            Side::Buy => stock.max + outflow,
            Side::Sell => -(stock.min + outflow).max(0.0),
        };
        self.landing
            .as_ref()
            .is_some_and(|landing| grid.ticks(farthest) <= landing.true_up_to + DRIFT)
    }

    /// What the last [`Self::load`] made, if it succeeded.
    pub(super) fn landing(&self) -> Option<&Landing> {
        self.landing.as_ref()
    }
}

impl Terms<'_> {
    fn is_same(self, other: Self) -> bool {
        let is_shared = std::ptr::eq(self.curve.points(), other.curve.points());
        self.loss == other.loss
            && self.size == other.size
            && (is_shared || self.curve == other.curve)
    }

    fn landing(self, side: Side, grid: Grid) -> Option<Landing> {
        let kept_share = 1.0 - self.loss;
        let fullest = grid.units(grid.everything().high);
        let limits = self.corners(fullest).into_iter().map(|stock| {
            let limit = self.curve.at(stock).min(self.size);
            (grid.ticks(stock * kept_share), grid.ticks(limit))
        });
        match side {
            Side::Buy => Landing::new(limits),
            Side::Sell => Landing::new(limits.rev().map(|(stock, limit)| (-stock, limit))),
        }
    }

    /// The opening stocks, from 0 to `fullest`, between which the lesser of the ratchet and the
    /// offer's size is linear.
    fn corners(self, fullest: f64) -> Vec<f64> {
        let points = self.curve.points().iter().map(|&(stock, _)| stock);
        let inner = points.filter(|&stock| 0.0 < stock && stock < fullest);
        let mut corners = vec![0.0];
        let mut left = 0.0;
        for right in inner.chain([fullest]) {
            let excess_at_left = self.curve.at(left) - self.size;
            let excess_at_right = self.curve.at(right) - self.size;
            if excess_at_left * excess_at_right < 0.0 {
                let share = excess_at_left / (excess_at_left - excess_at_right);
                corners.push(left + share * (right - left));
            }
            corners.push(right);
            left = right;
        }
        corners
    }
}
