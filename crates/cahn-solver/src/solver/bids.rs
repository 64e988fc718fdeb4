//! The best trade in one period at each price.
//!
//! The horizon's payoff is convex and piecewise linear in a shift of that period's prices, and
//! its slope is the net sale. Each of its lines is one best move: a *corner* of the bid curve.
//! Between two known corners, a third can only be best at the shift where those two tie.

use crate::problem::{Period, Side};
use crate::tolerance::{BID_PRICE, BID_QUANTITY, LEAST_BID_RANGE};

/// A curve with more corners than this is cut short, and marked as not exact.
pub(super) const MAX_CORNERS: usize = 64;
/// The curve's ends are sought at this many times the highest price, or times [`LEAST_PRICE`].
const FAR_SHIFT: f64 = 1e4;
const LEAST_PRICE: f64 = 10.0;

/// The best net sale in one period, as its prices all move by the same amount.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bids {
    /// The net sale at very low prices. Negative for a purchase.
    pub lowest: f64,
    /// `(price shift, net sale from that shift up)`, ascending in both.
    pub steps: Vec<(f64, f64)>,
    /// Whether every step is proven to be a best move.
    pub is_exact: bool,
}

impl Bids {
    /// Finds the curve from a bidder's best moves. It is marked exact unless it was cut short.
    pub(super) fn trace(bidder: &mut impl Bidder) -> Option<Self> {
        let far = FAR_SHIFT * bidder.highest_price().max(LEAST_PRICE);
        let mut left = bidder.corner_at(-far)?;
        let highest = bidder.corner_at(far)?;
        let least_step = BID_QUANTITY * (highest.sold - left.sold).max(LEAST_BID_RANGE);
        let mut bids = Self {
            lowest: left.sold,
            steps: Vec::new(),
            is_exact: true,
        };

        // The curve is settled up to `left`. The known corners beyond it wait here, nearest last.
        let mut ahead = vec![highest];
        while let Some(&right) = ahead.last()
            && right.sold > left.sold + least_step
        {
            let tie = (left.payoff - right.payoff) / (right.sold - left.sold);
            let middle = bidder.corner_at(tie)?;
            let is_new =
                left.sold + least_step < middle.sold && middle.sold < right.sold - least_step;
            if is_new && bids.steps.len() + ahead.len() < bidder.most_corners() {
                ahead.push(middle);
                continue;
            }
            bids.is_exact &= !is_new;
            bids.add_step(tie, right.sold);
            left = right;
            ahead.pop();
        }
        Some(bids)
    }

    fn add_step(&mut self, shift: f64, sold: f64) {
        match self.steps.last_mut() {
            // Three corners in a line, as when a tie stopped at no trade: one step, not two.
            Some(last) if shift - last.0 <= BID_PRICE * (1.0 + shift.abs()) => last.1 = sold,
            _ => self.steps.push((shift, sold)),
        }
    }
}

/// A best move at some shift. Its payoff at any shift is `payoff + shift × sold`.
#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub sold: f64,
    pub payoff: f64,
}

impl Corner {
    /// The move that trades `quantities` and earns `payoff`, when the prices of the offers at the
    /// positions `moving` have moved by `shift`.
    pub(super) fn new(
        period: &Period,
        moving: &[usize],
        quantities: &[f64],
        payoff: f64,
        shift: f64,
    ) -> Self {
        let mut sold = 0.0;
        for &position in moving {
            match period.offers[position].side {
                Side::Sell => sold += quantities[position],
                Side::Buy => sold -= quantities[position],
            }
        }
        Self {
            sold,
            payoff: payoff - shift * sold,
        }
    }
}

/// Whatever can give the best move at shifted prices.
pub(super) trait Bidder {
    /// The size of the largest price before any shift.
    fn highest_price(&self) -> f64;

    fn corner_at(&mut self, shift: f64) -> Option<Corner>;

    fn most_corners(&self) -> usize {
        MAX_CORNERS
    }
}
