//! A session's bid curve: the best trade in its first period at each price.

use std::convert::identity;

use super::open::Session;
use crate::problem::Period;
use crate::solver::bids::{Bidder, Bids, Corner, MAX_CORNERS};
use crate::solver::envelope::Move;

/// The most corners where each takes a whole solve that is not exact, and so may be noise.
const MAX_INEXACT_CORNERS: usize = 4;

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
        let mut bids = Bids::trace(&mut probe)?;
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
}

impl Bidder for Probe<'_> {
    fn highest_price(&self) -> f64 {
        let offers = &self.session.problem().periods[0].offers;
        offers
            .iter()
            .map(|offer| offer.price.abs())
            .fold(0.0, f64::max)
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

        let quantities = &self.made.quantities;
        Some(Corner::new(
            &self.shifted,
            &self.moving,
            quantities,
            response.payoff,
            shift,
        ))
    }
}
