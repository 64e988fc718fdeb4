//! The best move against a concave function, at the true prices.

use super::levels::Domain;
use super::merit::{MeritOrder, RankedOffer, constant_limit};
use super::step::Function;
use crate::problem::{Period, Side};
use crate::solver::policy::Action;
use crate::solver::policy::stock::idle_stock;
use crate::tolerance;

/// A move that takes some of one side's offers in full, and part of the next.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    full: &'a [RankedOffer],
    /// An offer, and its quantity.
    partial: Option<(usize, f64)>,
    closing: f64,
    value: f64,
}

/// The search for one period's move.
pub(super) struct Search<'a> {
    period: &'a Period,
    future: Function<'a>,
    /// The closing stock if nothing is traded.
    idle: f64,
    /// The closing stocks that the ratchets allow and that the future can go on from.
    allowed: Domain,
    slack: f64,
    best: Option<Candidate<'a>>,
}

impl<'a> Search<'a> {
    /// `None` if the ratchets rule out every closing stock in `domain`.
    pub(super) fn new(
        period: &'a Period,
        opening: f64,
        future: Function<'a>,
        domain: Domain,
        slack: f64,
    ) -> Option<Self> {
        let idle = idle_stock(&period.stock, opening);
        let within_ratchets = Domain {
            low: idle - constant_limit(&period.stock.max_fall),
            high: idle + constant_limit(&period.stock.max_rise),
        };
        Some(Self {
            period,
            future,
            idle,
            allowed: domain.meet(within_ratchets, slack)?,
            slack,
            best: None,
        })
    }

    /// Tries not trading, then selling, then buying. Each side is tried apart, so the result is the
    /// best move even where a negative price crosses the order.
    pub(super) fn best(mut self, order: &'a MeritOrder) -> Option<Action> {
        if let Some(closing) = self.nearest(self.idle, self.idle, self.idle) {
            self.consider(Candidate {
                full: &[],
                partial: None,
                closing,
                value: self.future.at(closing),
            });
        }
        self.try_side(Side::Sell, &order.sales);
        self.try_side(Side::Buy, &order.purchases);

        let best = self.best?;
        let mut quantities = vec![0.0; self.period.offers.len()];
        for ranked in best.full {
            quantities[ranked.offer] = self.period.offers[ranked.offer].max;
        }
        if let Some((offer, quantity)) = best.partial {
            quantities[offer] = quantity;
        }
        Some(Action {
            quantities,
            spill: 0.0,
            stock: best.closing,
            value: best.value,
            pending: 0,
        })
    }

    fn try_side(&mut self, side: Side, ranking: &'a [RankedOffer]) {
        let direction = match side {
            Side::Sell => -1.0,
            Side::Buy => 1.0,
        };
        let mut start = self.idle;
        let mut cash = 0.0;
        for (rank, ranked) in ranking.iter().enumerate() {
            let end = start + direction * ranked.size;
            // A slightly worse price stops the trade at the near end of any tie.
            let wary_price = ranked.price + direction * tolerance::TIED_PRICE * ranked.price.abs();
            let target = self.future.levels[self.future.target(wary_price)];
            if let Some(closing) = self.nearest(target, start.min(end), start.max(end)) {
                let moved = (closing - start).abs();
                self.consider(Candidate {
                    full: &ranking[..rank],
                    partial: Some((ranked.offer, self.quantity(ranked, moved))),
                    closing,
                    value: cash - direction * ranked.price * moved + self.future.at(closing),
                });
            }
            start = end;
            cash -= direction * ranked.price * ranked.size;
        }
    }

    /// The allowed closing stock from `low` to `high` that is nearest to `target`.
    fn nearest(&self, target: f64, low: f64, high: f64) -> Option<f64> {
        let range = self.allowed.meet(Domain { low, high }, self.slack)?;
        Some(target.clamp(range.low, range.high))
    }

    /// The quantity that moves this much stock, free of rounding dust at either end.
    fn quantity(&self, ranked: &RankedOffer, moved: f64) -> f64 {
        let offer = &self.period.offers[ranked.offer];
        if moved <= self.slack {
            0.0
        } else if moved >= ranked.size - self.slack {
            offer.max
        } else {
            moved / offer.stock_change(1.0).abs()
        }
    }

    fn consider(&mut self, candidate: Candidate<'a>) {
        let is_better = self.best.is_none_or(|best| {
            candidate.value > best.value + tolerance::TIED_MOVES * best.value.abs()
        });
        if is_better {
            self.best = Some(candidate);
        }
    }
}
