//! Caps shared out among their trades, so that every plan keeps them.

use super::mixture::{Mixture, Spread};
use super::usage::{TradeId, counted};
use crate::problem::{Offer, Problem};
use crate::solver::decimal::without_dust;
use crate::tolerance::CAP_SHARE_DUST;

/// A trade's share is raised this many times: see [`Claimant::wishes`].
const ROUNDS: usize = 4;

/// How a cap is shared among trades that the plans of a mixture disagree on.
#[derive(Clone, Copy)]
pub(super) enum Sharing {
    /// Each gets its mean, which is best when payoffs are linear.
    Even,
    /// The most wanted get all they can use, which suits minimum sizes and fixed costs.
    Whole,
}

/// The problem with each capped trade limited to a share. A cap's shares sum to no more than it.
pub(super) fn allocate(problem: &Problem, mixture: &Mixture<'_>, sharing: Sharing) -> Problem {
    let mut claimants = claimants(problem, mixture);
    claimants.sort_by(|a, b| b.support().total_cmp(&a.support()));
    let mut room: Vec<f64> = problem.caps.iter().map(|cap| cap.max).collect();
    // Every claimant gets what one round asks for before any gets more.
    for round in 0..ROUNDS {
        for claimant in &mut claimants {
            claimant.raise(claimant.wishes(sharing)[round], &mut room);
        }
    }

    let mut allocated = problem.clone();
    for claimant in claimants {
        limit(claimant.trade.offer_in_mut(&mut allocated), claimant.share);
    }
    allocated
}

/// Lowers an offer's most quantity, and withdraws the offer if that is below its least.
pub(super) fn limit(offer: &mut Offer, most: f64) {
    if most < offer.min * (1.0 - CAP_SHARE_DUST) {
        offer.min = 0.0;
        offer.max = 0.0;
    } else {
        offer.max = offer.max.min(most).max(offer.min);
    }
}

/// A trade that some caps count.
struct Claimant<'a> {
    trade: TradeId,
    offer: &'a Offer,
    /// The positions of those caps.
    caps: Vec<usize>,
    wanted: Spread,
    share: f64,
}

fn claimants<'a>(problem: &'a Problem, mixture: &Mixture<'_>) -> Vec<Claimant<'a>> {
    let mut counts: Vec<(TradeId, usize)> = Vec::new();
    for (index, cap) in problem.caps.iter().enumerate() {
        counts.extend(counted(problem, cap).map(|trade| (trade, index)));
    }
    counts.sort();

    let mut claimants: Vec<Claimant<'a>> = Vec::new();
    for (trade, cap) in counts {
        match claimants.last_mut() {
            Some(claimant) if claimant.trade == trade => claimant.caps.push(cap),
            _ => claimants.push(Claimant {
                trade,
                offer: trade.offer_in(problem),
                caps: vec![cap],
                wanted: mixture.quantity(trade),
                share: 0.0,
            }),
        }
    }
    claimants
}

impl Claimant<'_> {
    /// How much of the mixture is behind this trade, from 0 to 1.
    fn support(&self) -> f64 {
        if self.wanted.most > 0.0 {
            self.wanted.mean / self.wanted.most
        } else {
            0.0
        }
    }

    /// What it asks for in each round: from what every plan trades, up to all that is on offer.
    fn wishes(&self, sharing: Sharing) -> [f64; ROUNDS] {
        let fair = match sharing {
            Sharing::Even => self.wanted.mean,
            Sharing::Whole => self.wanted.most,
        };
        [self.wanted.least, fair, self.wanted.most, self.offer.max]
    }

    /// Raises the share toward `wish`, as far as every cap has room and the offer can use it.
    fn raise(&mut self, wish: f64, room: &mut [f64]) {
        let least_room = self
            .caps
            .iter()
            .map(|&cap| room[cap])
            .fold(f64::INFINITY, f64::min);
        let available = self.share + least_room;
        let dust = CAP_SHARE_DUST * self.offer.max;
        if wish <= self.share || available <= self.share + dust {
            return;
        }
        let mut share = if wish <= available + dust {
            wish
        } else {
            without_dust(available, dust / 10.0)
        };
        if self.offer.lot > 0.0 {
            let lots = ((share + dust) / self.offer.lot).floor();
            share = share.min(lots * self.offer.lot + dust);
        }
        if share <= self.share || share + dust < self.offer.min {
            return;
        }
        for &cap in &self.caps {
            room[cap] -= share - self.share;
        }
        self.share = share;
    }
}
