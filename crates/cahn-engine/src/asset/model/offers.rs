//! One trade in one period, as the paper's vendors.
//!
//! A trade whose price or efficiency changes with its quantity becomes a chain of offers, each of which opens only
//! when the one before is full (Section 6.1). Batches become offers side by side, by powers of two (Section 6.3).

use std::ops::Range;
use std::sync::Arc;

use cahn_solver::problem::{Form, Offer, Period, Term};

use crate::asset::trade::{Batches, ROUNDING, Tier};
use crate::asset::{Committed, Trade};
use crate::market::Quote;

/// Where a trade's offers lie among its period's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Slot {
    first: u32,
    count: u32,
    /// The least total, if any is traded.
    pub min: f64,
}

impl Slot {
    pub(super) fn offers(&self) -> Range<usize> {
        self.first as usize..(self.first + self.count) as usize
    }
}

/// A trade, and its circumstances in one period.
pub(super) struct Order<'a> {
    pub trade: &'a Trade,
    pub quote: &'a Quote,
    pub length: f64,
    /// The most quantity that the physical limits allow.
    pub most: f64,
    /// It is delivered first, at its own price, and does not use up the market's depth.
    pub committed: Committed,
    pub discount: f64,
    pub missing_price_penalty: f64,
}

impl Order<'_> {
    /// Adds the trade's offers to `period`. There are none if it cannot trade.
    pub(super) fn place(&self, period: &mut Period) -> Slot {
        let (first, trade) = (period.offers.len(), self.trade);
        let committed = self.committed.quantity.min(self.most);
        let mut min = trade.min_rate * self.length;
        if committed > 0.0 {
            min = min.min(committed);
        }
        if let Some(batches) = trade.batches {
            self.place_batches(batches, committed, min, period);
        } else if min <= self.most * (1.0 + ROUNDING) && self.most > 0.0 {
            let is_plain = trade.tiers.is_empty()
                && committed == 0.0
                && !matches!(self.quote, Quote::Depth(_));
            if is_plain {
                period.offers.push(self.offer(0, 0.0, self.most));
            } else {
                self.place_chain(committed, min, period);
            }
            if let Some(head) = period.offers.get_mut(first) {
                (head.min, head.fixed_cost) = (
                    min.min(head.max),
                    head.fixed_cost + self.discount * trade.fixed_cost,
                );
                min = min.max(head.lot);
            }
        }
        Slot {
            first: first as u32,
            count: (period.offers.len() - first) as u32,
            min,
        }
    }

    fn place_chain(&self, committed: f64, min: f64, period: &mut Period) {
        let (first, cuts) = (period.offers.len(), self.cuts(committed));
        if cuts[cuts.len() - 1] * (1.0 + ROUNDING) < min {
            return;
        }
        let links = || cuts.windows(2).enumerate();
        period
            .offers
            .extend(links().map(|(index, cut)| self.offer(index, cut[0], cut[1])));
        for tier in self.trade.tiers.iter().filter(|tier| tier.curvature > 0.0) {
            let within = links().filter(|(_, cut)| tier.part(cut[0], cut[1], self.length) > 0.0);
            let weights =
                within.map(|(index, _)| (first + index, (self.discount * tier.curvature).sqrt()));
            period
                .terms
                .push(Term::Square(Form::new(0.0, 0.0, weights)));
        }
    }

    /// The quantities at which one offer of a chain ends and the next begins, from 0 to the most.
    fn cuts(&self, committed: f64) -> Vec<f64> {
        let (depths, lot) = (self.quote.depths(), self.trade.lot(self.length));
        let in_lots = |cut: f64, round: fn(f64) -> f64| {
            let lots = (cut - committed) / lot;
            let is_whole = (lots - lots.round()).abs() <= ROUNDING * lots;
            if lot == 0.0 || cut <= committed {
                cut
            } else {
                committed + lot * if is_whole { lots.round() } else { round(lots) }
            }
        };
        let end = in_lots(
            self.most.min(committed + depths[depths.len() - 1]),
            f64::floor,
        );
        let tiers = self
            .trade
            .tiers
            .iter()
            .map(|tier| tier.to_rate * self.length);
        let changes = depths
            .iter()
            .map(|depth| committed + depth)
            .chain(tiers)
            .filter(|&cut| cut < end);
        // A lot that straddles a change is an offer of its own, at a blended price.
        let mut cuts: Vec<f64> = changes
            .flat_map(|cut| [in_lots(cut, f64::floor), in_lots(cut, f64::ceil)])
            .collect();
        cuts.extend([0.0, committed, end]);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|later, earlier| *later - *earlier <= ROUNDING * *later);
        cuts
    }

    /// Offers of 1, 2, 4, … batches, and one of what remains, make up every count to the most and none past it.
    fn place_batches(&self, batches: Batches, committed: f64, min: f64, period: &mut Period) {
        let first = period.offers.len();
        let mut push = |from: f64, size: f64, min: f64| {
            let mut offer = self.offer(period.offers.len() - first, from, from + size);
            // Every batch goes at the price of the first unit, so the depth is that of the best level.
            offer.price = self.offer(0, from, from).price;
            (offer.max, offer.min) = (size, min.min(size));
            offer.fixed_cost = self.discount * batches.cost * batches.needed(size);
            period.offers.push(offer);
        };
        if committed > 0.0 {
            push(0.0, committed, min);
        }
        let spare = (f64::from(batches.max_count) - batches.needed(committed)).max(0.0);
        let room = (self.most - committed)
            .min(self.quote.depths()[0])
            .min(spare * batches.size);
        let whole = (room / batches.size * (1.0 + ROUNDING)).floor();
        let (mut left, mut power) = (whole, 1.0);
        while left > 0.0 {
            let count = left.min(power);
            push(
                committed,
                count * batches.size,
                if batches.are_full {
                    count * batches.size
                } else {
                    min
                },
            );
            (left, power) = (left - count, 2.0 * power);
        }
        let part = room - whole * batches.size;
        if !batches.are_full && part > ROUNDING * room && part >= min {
            push(committed, part, min);
        }
    }

    /// The offer for the quantities from `from` to `to`, the trade's `index`th.
    #[inline]
    fn offer(&self, index: usize, from: f64, to: f64) -> Offer {
        let (trade, committed) = (self.trade, self.committed.quantity);
        let is_committed = from < committed * (1.0 - ROUNDING);
        let price = if is_committed {
            Some(self.committed.price)
        } else {
            self.quote.mean((from - committed).max(0.0), to - committed)
        };
        let vendor = if index == 0 {
            Arc::clone(&trade.vendor)
        } else {
            self.numbered(index)
        };
        let mut offer = Offer::new(trade.side, vendor, to - from, 0.0);
        let mut unit_cost = trade.unit_cost;
        offer.efficiency = trade.efficiency;
        offer.lot = if is_committed {
            0.0
        } else {
            trade.lot(self.length)
        };
        if !trade.tiers.is_empty() {
            unit_cost += self.apply_tiers(&mut offer, from, to);
        }
        offer.price = price.map_or(-trade.sign() * self.missing_price_penalty, |price| {
            self.discount * (price - trade.sign() * unit_cost)
        });
        offer
    }

    fn numbered(&self, index: usize) -> Arc<str> {
        format!("{}#{}", self.trade.vendor, index + 1).into()
    }

    /// Sets an offer's efficiency and fixed cost from the tiers that it covers, and returns their mean fee.
    fn apply_tiers(&self, offer: &mut Offer, from: f64, to: f64) -> f64 {
        let (trade, length) = (self.trade, self.length);
        let covered: Vec<&Tier> = trade
            .tiers
            .iter()
            .filter(|tier| tier.part(from, to, length) > 0.0)
            .collect();
        let entered = covered
            .iter()
            .filter(|tier| tier.part(0.0, from, length) == 0.0);
        offer.fixed_cost = entered.fold(0.0, |sum, tier| sum + self.discount * tier.fixed_cost);
        if let [only] = covered[..] {
            offer.efficiency = only.efficiency;
            return only.fee;
        }
        let per_unit =
            (trade.stock_change(to, length) - trade.stock_change(from, length)) / (to - from);
        offer.efficiency = if per_unit > 0.0 {
            per_unit
        } else {
            -1.0 / per_unit
        };
        covered
            .iter()
            .map(|tier| tier.fee * tier.part(from, to, length))
            .sum::<f64>()
            / (to - from)
    }
}
