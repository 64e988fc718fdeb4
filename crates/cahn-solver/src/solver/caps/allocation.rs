//! Caps shared out among their trades, so that every plan keeps them.

use super::counted;
use super::mixture::{Mixture, Spread};
use crate::problem::{Offer, Problem};
use crate::solver::network::without_dust;

/// How a cap is shared among trades that the plans of a mixture disagree on.
#[derive(Clone, Copy)]
pub(super) enum Sharing {
    /// Each gets its mean, which is best when payoffs are linear.
    Even,
    /// The most wanted get all they can use, which suits minimum sizes and fixed costs.
    Whole,
}

/// The problem with each capped trade limited to a share. The shares under a cap sum to no more than it.
pub(super) fn allocate(problem: &Problem, mixture: &Mixture<'_>, sharing: Sharing) -> Problem {
    let mut claims = claims(problem, mixture);
    claims.sort_by(|a, b| b.support().total_cmp(&a.support()));
    let mut room: Vec<f64> = problem.caps.iter().map(|cap| cap.max).collect();
    let rounds: [fn(&Claim<'_>) -> f64; 4] = [
        |claim| claim.wanted.least,
        match sharing {
            Sharing::Even => |claim| claim.wanted.mean,
            Sharing::Whole => |claim| claim.wanted.most,
        },
        |claim| claim.wanted.most,
        |claim| claim.offer.max,
    ];
    for wish in rounds {
        claims
            .iter_mut()
            .for_each(|claim| claim.raise(wish(claim), &mut room));
    }

    let mut allocated = problem.clone();
    for Claim {
        trade: (period, offer),
        share,
        ..
    } in claims
    {
        limit(&mut allocated.periods[period].offers[offer], share);
    }
    allocated
}

/// Lowers an offer's most quantity, and withdraws the offer if that is below its least.
pub(super) fn limit(offer: &mut Offer, most: f64) {
    if most < offer.min * (1.0 - ROUNDING) {
        (offer.min, offer.max) = (0.0, 0.0);
    } else {
        offer.max = offer.max.min(most).max(offer.min);
    }
}

const ROUNDING: f64 = 1e-11;

/// A trade that some caps count.
struct Claim<'a> {
    trade: (usize, usize),
    offer: &'a Offer,
    caps: Vec<usize>,
    wanted: Spread,
    share: f64,
}

fn claims<'a>(problem: &'a Problem, mixture: &Mixture<'_>) -> Vec<Claim<'a>> {
    let of_cap = |(index, cap)| counted(problem, cap).map(move |trade| (trade, index));
    let mut pairs: Vec<((usize, usize), usize)> =
        problem.caps.iter().enumerate().flat_map(of_cap).collect();
    pairs.sort();
    let claim = |pairs: &[((usize, usize), usize)]| {
        let trade @ (period, offer) = pairs[0].0;
        let (caps, wanted) = (
            pairs.iter().map(|&(_, cap)| cap).collect(),
            mixture.quantity(period, offer),
        );
        Claim {
            trade,
            offer: &problem.periods[period].offers[offer],
            caps,
            wanted,
            share: 0.0,
        }
    };
    pairs.chunk_by(|a, b| a.0 == b.0).map(claim).collect()
}

impl Claim<'_> {
    /// How much of the mixture is behind this trade, from 0 to 1.
    fn support(&self) -> f64 {
        if self.wanted.most > 0.0 {
            self.wanted.mean / self.wanted.most
        } else {
            0.0
        }
    }

    /// Raises the share toward `wish`, as far as every cap has room and the offer can use it.
    fn raise(&mut self, wish: f64, room: &mut [f64]) {
        let available = self.share
            + self
                .caps
                .iter()
                .map(|&cap| room[cap])
                .fold(f64::INFINITY, f64::min);
        let dust = ROUNDING * self.offer.max;
        if wish <= self.share || available <= self.share + dust {
            return;
        }
        let mut share = if wish <= available + dust {
            wish
        } else {
            without_dust(available, dust / 10.0)
        };
        if self.offer.lot > 0.0 {
            share = share.min(((share + dust) / self.offer.lot).floor() * self.offer.lot + dust);
        }
        if share > self.share && share + dust >= self.offer.min {
            self.caps
                .iter()
                .for_each(|&cap| room[cap] -= share - self.share);
            self.share = share;
        }
    }
}
