//! What the value function says about the first period: the worth of stock, and the best trade at each price.

use std::convert::identity;

use super::Session;
use crate::problem::{Period, Problem, Side};
use crate::solver::envelope::Move;

/// A curve with more corners than this is cut short, and marked as not exact.
const MAX_CORNERS: usize = 64;
/// The same, where each corner takes a whole solve that is not exact, and so finds corners that are noise.
const MAX_INEXACT_CORNERS: usize = 4;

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

/// A best first move at some shift. Its payoff at any shift is `payoff + shift × sold`.
#[derive(Clone, Copy)]
struct Corner {
    sold: f64,
    payoff: f64,
}

impl Session {
    /// What one more unit of initial stock would earn; or, in a store that can take no more, what
    /// one less would lose.
    pub fn marginal_value(&mut self, fullest: f64) -> Option<f64> {
        let (stock, first) = (
            self.problem().initial_stock,
            self.problem().periods[0].clone(),
        );
        self.renew_budget();
        let made = &mut Move::default();
        // Less than a lot of stock earns nothing, so lots are left out, as they are from the tables.
        // Two plans that were each searched for only so long differ by more than their stocks do.
        let has_tables = self.envelope.is_some();
        let mut payoff = |stock| {
            self.respond(&first, stock, Problem::without_lots, made)
                .filter(|response| has_tables || response.is_exact)
                .map(|response| response.payoff)
        };
        // Both samples lie on one side, because the payoff may jump at the stock itself.
        let step = 1e-5 * fullest.max(stock);
        [step, -step]
            .into_iter()
            .filter(|step| (0.0..=fullest.max(stock)).contains(&(stock + 2.0 * step)))
            .find_map(|step| {
                let near = payoff(stock + step)?;
                Some((payoff(stock + 2.0 * step)? - near) / step).filter(|v| v.is_finite())
            })
    }

    /// The bid curve for the offers that `moves` picks.
    ///
    /// The horizon's payoff is convex and piecewise linear in the shift, and its slope is the net
    /// sale. So between two known corners, a third can only be best where those two tie.
    pub fn bids(&mut self, moves: impl Fn(usize) -> bool) -> Option<Bids> {
        self.renew_budget();
        let base = self.problem().periods[0].clone();
        let far = 1e4
            * base
                .offers
                .iter()
                .map(|offer| offer.price.abs())
                .fold(10.0, f64::max);
        let mut probe = Probe {
            shifted: base.clone(),
            base,
            moves,
            made: Move::default(),
            is_exact: true,
        };
        let mut left = probe.corner(self, -far)?;
        let mut bids = Bids {
            lowest: left.sold,
            steps: Vec::new(),
            is_exact: true,
        };
        let mut ahead = vec![probe.corner(self, far)?];
        let least_step = 1e-9 * (ahead[0].sold - left.sold).max(1e-3);
        while let Some(&right) = ahead
            .last()
            .filter(|right| right.sold > left.sold + least_step)
        {
            let tie = (left.payoff - right.payoff) / (right.sold - left.sold);
            let middle = probe.corner(self, tie)?;
            let is_new =
                left.sold + least_step < middle.sold && middle.sold < right.sold - least_step;
            let most = if probe.is_exact || self.envelope.is_some() {
                MAX_CORNERS
            } else {
                MAX_INEXACT_CORNERS
            };
            if is_new && bids.steps.len() + ahead.len() < most {
                ahead.push(middle);
                continue;
            }
            bids.is_exact &= !is_new;
            match bids.steps.last_mut() {
                // Three corners in a line, as when a tie stopped at no trade: one step, not two.
                Some(last) if tie - last.0 <= 1e-7 * (1.0 + tie.abs()) => last.1 = right.sold,
                _ => bids.steps.push((tie, right.sold)),
            }
            left = right;
            ahead.pop();
        }
        bids.is_exact &= probe.is_exact;
        Some(bids)
    }
}

struct Probe<F> {
    base: Period,
    shifted: Period,
    moves: F,
    made: Move,
    is_exact: bool,
}

impl<F: Fn(usize) -> bool> Probe<F> {
    fn corner(&mut self, session: &mut Session, shift: f64) -> Option<Corner> {
        let moving = || {
            self.base
                .offers
                .iter()
                .enumerate()
                .filter(|&(position, _)| (self.moves)(position))
        };
        moving().for_each(|(position, offer)| {
            self.shifted.offers[position].price = offer.price + shift
        });
        let response = session.respond(
            &self.shifted,
            session.problem().initial_stock,
            identity,
            &mut self.made,
        )?;
        self.is_exact &= response.is_exact;
        let signed = |side, quantity: f64| {
            if side == Side::Sell {
                quantity
            } else {
                -quantity
            }
        };
        let sold = moving().fold(0.0, |sold, (position, offer)| {
            sold + signed(offer.side, self.made.quantities[position])
        });
        Some(Corner {
            sold,
            payoff: response.payoff - shift * sold,
        })
    }
}
