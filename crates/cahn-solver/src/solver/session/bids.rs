//! The best trade in the first period at each price.
//!
//! The horizon's payoff is convex and piecewise linear in a shift of the first period's prices, and
//! its slope is the net sale. Each of its lines is one best move: a *corner* of the bid curve.
//! Between two known corners, a third can only be best at the shift where those two tie.

use std::convert::identity;

use super::open::Session;
use crate::problem::{Period, Side};
use crate::solver::envelope::Move;
use crate::tolerance::{BID_PRICE, BID_QUANTITY, LEAST_BID_RANGE};

/// A curve with more corners than this is cut short, and marked as not exact.
const MAX_CORNERS: usize = 64;
/// The same, where each corner takes a whole solve that is not exact, and so may be noise.
const MAX_INEXACT_CORNERS: usize = 4;
/// The curve's ends are sought at this many times the highest price, or times [`LEAST_PRICE`].
const FAR_SHIFT: f64 = 1e4;
const LEAST_PRICE: f64 = 10.0;

/// The best net sale in the first period, as its prices all move by the same amount.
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
    fn add_step(&mut self, shift: f64, sold: f64) {
        match self.steps.last_mut() {
            // Three corners in a line, as when a tie stopped at no trade: one step, not two.
            Some(last) if shift - last.0 <= BID_PRICE * (1.0 + shift.abs()) => last.1 = sold,
            _ => self.steps.push((shift, sold)),
        }
    }
}

/// A best first move at some shift. Its payoff at any shift is `payoff + shift × sold`.
#[derive(Clone, Copy)]
struct Corner {
    sold: f64,
    payoff: f64,
}

impl Session {
    /// The bid curve, when the prices move of those first-period offers whose positions `moves`
    /// picks. `None` if the budget cannot find it.
    pub fn bids(&mut self, moves: impl Fn(usize) -> bool) -> Option<Bids> {
        self.renew_budget();
        if let Some(stand_in) = self.stand_in() {
            let bids = stand_in.bids(moves)?;
            return Some(Bids {
                is_exact: false,
                ..bids
            });
        }
        let mut probe = Probe::new(self, moves);
        let far = probe.far_shift();
        let mut left = probe.corner_at(-far)?;
        let highest = probe.corner_at(far)?;
        let least_step = BID_QUANTITY * (highest.sold - left.sold).max(LEAST_BID_RANGE);
        let mut bids = Bids {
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
            let middle = probe.corner_at(tie)?;
            let is_new =
                left.sold + least_step < middle.sold && middle.sold < right.sold - least_step;
            if is_new && bids.steps.len() + ahead.len() < probe.most_corners() {
                ahead.push(middle);
                continue;
            }
            bids.is_exact &= !is_new;
            bids.add_step(tie, right.sold);
            left = right;
            ahead.pop();
        }
        bids.is_exact &= probe.is_exact;
        Some(bids)
    }
}

/// Puts shifted prices to a session.
struct Probe<'a> {
    session: &'a mut Session,
    /// The positions of the offers whose prices move.
    moving: Vec<usize>,
    shifted: Period,
    made: Move,
    /// Whether every answer so far was exact.
    is_exact: bool,
}

impl<'a> Probe<'a> {
    fn new(session: &'a mut Session, moves: impl Fn(usize) -> bool) -> Self {
        let shifted = session.problem().periods[0].clone();
        let moving = (0..shifted.offers.len())
            .filter(|&position| moves(position))
            .collect();
        Self {
            session,
            moving,
            shifted,
            made: Move::default(),
            is_exact: true,
        }
    }

    fn far_shift(&self) -> f64 {
        let offers = &self.session.problem().periods[0].offers;
        let prices = offers.iter().map(|offer| offer.price.abs());
        FAR_SHIFT * prices.fold(LEAST_PRICE, f64::max)
    }

    fn most_corners(&self) -> usize {
        if self.is_exact || self.session.has_tables() {
            MAX_CORNERS
        } else {
            MAX_INEXACT_CORNERS
        }
    }

    fn corner_at(&mut self, shift: f64) -> Option<Corner> {
        let problem = self.session.problem();
        for &position in &self.moving {
            self.shifted.offers[position].price = problem.periods[0].offers[position].price + shift;
        }
        let stock = problem.initial_stock;
        let response = self
            .session
            .respond(&self.shifted, stock, identity, &mut self.made)?;
        self.is_exact &= response.is_exact;

        let mut sold = 0.0;
        for &position in &self.moving {
            match self.shifted.offers[position].side {
                Side::Sell => sold += self.made.quantities[position],
                Side::Buy => sold -= self.made.quantities[position],
            }
        }
        Some(Corner {
            sold,
            payoff: response.payoff - shift * sold,
        })
    }
}
