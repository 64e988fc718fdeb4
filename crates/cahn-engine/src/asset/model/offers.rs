//! One trade in one period, as the paper's vendors.
//!
//! A trade whose price or efficiency changes with its quantity becomes a chain of offers, each of
//! which opens only when the one before is full (Section 6.1). Batches become offers side by side,
//! by powers of two (Section 6.3).

use std::ops::Range;
use std::sync::Arc;

use cahn_solver::problem::{Form, Offer, Period, Term};

use crate::asset::horizon::Committed;
use crate::asset::trade::{Batches, Tier, Trade};
use crate::market::Quote;
use crate::tolerance;

/// Where a trade's offers lie among its period's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Slot {
    first: u32,
    count: u32,
    /// The least total, if any is traded.
    pub min: f64,
}

impl Slot {
    /// That of a trade with no offers.
    pub(super) const EMPTY: Self = Self {
        first: 0,
        count: 0,
        min: 0.0,
    };

    pub(super) fn offers(&self) -> Range<usize> {
        self.first as usize..(self.first + self.count) as usize
    }
}

/// A price less a sale's costs, or plus a purchase's.
pub(super) fn net_price(trade: &Trade, price: f64, unit_cost: f64) -> f64 {
    price - trade.sign() * unit_cost
}

/// A trade, and its circumstances in one period.
pub(super) struct TradeInPeriod<'a> {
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

impl TradeInPeriod<'_> {
    /// Adds the trade's offers to `period`. There are none if it cannot trade.
    pub(super) fn add_to(&self, period: &mut Period) -> Slot {
        let first = period.offers.len();
        let mut min = self.least();
        if let Some(batches) = self.trade.batches {
            self.add_batches(batches, period);
        } else if self.most > 0.0 && min <= self.most * (1.0 + tolerance::QUANTITY) {
            if self.has_one_price() {
                period.offers.push(self.offer(0, 0.0, self.most));
            } else {
                self.add_chain(period);
            }
            // Any trade at all uses the first offer, so that bears what the whole trade does.
            if let Some(head) = period.offers.get_mut(first) {
                head.min = min.min(head.max);
                head.fixed_cost += self.discount * self.trade.fixed_cost;
                min = min.max(head.lot);
            }
        }
        Slot {
            first: first as u32,
            count: (period.offers.len() - first) as u32,
            min,
        }
    }

    /// As much of the positions as the limits let through.
    fn deliverable(&self) -> f64 {
        self.committed.quantity.min(self.most)
    }

    /// The least quantity, if any is traded. A smaller position is delivered all the same.
    fn least(&self) -> f64 {
        let least = self.trade.min_rate * self.length;
        let deliverable = self.deliverable();
        if deliverable > 0.0 {
            least.min(deliverable)
        } else {
            least
        }
    }

    fn has_one_price(&self) -> bool {
        self.trade.tiers.is_empty()
            && self.deliverable() == 0.0
            && !matches!(self.quote, Quote::Depth(_))
    }

    fn add_chain(&self, period: &mut Period) {
        let cuts = self.cuts();
        let is_too_thin = cuts[cuts.len() - 1] * (1.0 + tolerance::QUANTITY) < self.least();
        if is_too_thin {
            return;
        }
        let first = period.offers.len();
        for (index, ends) in cuts.windows(2).enumerate() {
            period.offers.push(self.offer(index, ends[0], ends[1]));
        }
        for tier in self.trade.tiers.iter().filter(|tier| tier.curvature > 0.0) {
            period.terms.push(self.curvature(tier, &cuts, first));
        }
    }

    /// A tier's `curvature × quantity²`, over a chain whose offers are numbered from `first`.
    fn curvature(&self, tier: &Tier, cuts: &[f64], first: usize) -> Term {
        let weight = (self.discount * tier.curvature).sqrt();
        let mut weights = Vec::new();
        for (index, ends) in cuts.windows(2).enumerate() {
            if tier.part(ends[0], ends[1], self.length) > 0.0 {
                weights.push((first + index, weight));
            }
        }
        Term::Square(Form::new(0.0, 0.0, weights))
    }

    /// The quantities at which one offer of a chain ends and the next begins, from 0 to the most.
    fn cuts(&self) -> Vec<f64> {
        let deliverable = self.deliverable();
        let depths = self.quote.depths();
        let deepest = deliverable + depths[depths.len() - 1];
        let end = self.in_whole_lots(self.most.min(deepest), f64::floor);
        let price_changes = depths.iter().map(|depth| deliverable + depth);
        let tiers = self.trade.tiers.iter();
        let tier_changes = tiers.map(|tier| tier.to_rate * self.length);

        let mut cuts = vec![0.0, deliverable, end];
        for change in price_changes.chain(tier_changes).filter(|&it| it < end) {
            // A lot that straddles a change is an offer of its own, at a blended price.
            cuts.push(self.in_whole_lots(change, f64::floor));
            cuts.push(self.in_whole_lots(change, f64::ceil));
        }
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|later, earlier| *later - *earlier <= tolerance::QUANTITY * *later);
        cuts
    }

    /// `quantity`, moved by `round` to where what it adds to the positions is whole lots.
    fn in_whole_lots(&self, quantity: f64, round: fn(f64) -> f64) -> f64 {
        let deliverable = self.deliverable();
        let lot = self.trade.lot(self.length);
        if lot == 0.0 || quantity <= deliverable {
            return quantity;
        }
        let lots = (quantity - deliverable) / lot;
        let is_whole = (lots - lots.round()).abs() <= tolerance::QUANTITY * lots;
        let lots = if is_whole { lots.round() } else { round(lots) };
        deliverable + lot * lots
    }

    /// Offers of 1, 2, 4, … batches, and one of those that remain, make up every count up to the
    /// most and none past it.
    fn add_batches(&self, batches: Batches, period: &mut Period) {
        let deliverable = self.deliverable();
        let least = self.least();
        let mut offers = Vec::new();
        if deliverable > 0.0 {
            offers.push(self.batch_offer(0, batches, 0.0, deliverable, least));
        }
        let spare_count = (f64::from(batches.max_count) - batches.needed(deliverable)).max(0.0);
        // Every batch goes at the price of the first unit, so the depth is that of the best level.
        let room = (self.most - deliverable)
            .min(self.quote.depths()[0])
            .min(spare_count * batches.size);
        let whole_count = (room / batches.size * (1.0 + tolerance::QUANTITY)).floor();
        let mut left = whole_count;
        let mut power = 1.0;
        while left > 0.0 {
            let count = left.min(power);
            let size = count * batches.size;
            let min = if batches.are_full { size } else { least };
            offers.push(self.batch_offer(offers.len(), batches, deliverable, size, min));
            left -= count;
            power *= 2.0;
        }
        let part = room - whole_count * batches.size;
        if !batches.are_full && part > tolerance::QUANTITY * room && part >= least {
            offers.push(self.batch_offer(offers.len(), batches, deliverable, part, least));
        }
        period.offers.extend(offers);
    }

    /// The trade's `index`th offer, of `min` to `size` in batches, at the price of the unit `from`.
    fn batch_offer(&self, index: usize, batches: Batches, from: f64, size: f64, min: f64) -> Offer {
        let mut offer = self.offer(index, from, from);
        offer.max = size;
        offer.min = min.min(size);
        offer.fixed_cost = self.discount * batches.cost * batches.needed(size);
        offer
    }

    /// The offer for the quantities from `from` to `to`, the trade's `index`th.
    #[inline]
    fn offer(&self, index: usize, from: f64, to: f64) -> Offer {
        let trade = self.trade;
        let mut offer = Offer::new(trade.side, self.vendor(index), to - from, 0.0);
        offer.efficiency = trade.efficiency;
        let committed = self.committed.quantity;
        let price = if from < committed * (1.0 - tolerance::QUANTITY) {
            Some(self.committed.price)
        } else {
            offer.lot = trade.lot(self.length);
            self.quote.mean((from - committed).max(0.0), to - committed)
        };
        let mut unit_cost = trade.unit_cost;
        if !trade.tiers.is_empty() {
            unit_cost += self.apply_tiers(&mut offer, from, to);
        }
        offer.price = match price {
            Some(price) => self.discount * net_price(trade, price, unit_cost),
            None => -trade.sign() * self.missing_price_penalty,
        };
        offer
    }

    /// The name of the trade's `index`th offer: `spot`, `spot#2`, and so on.
    fn vendor(&self, index: usize) -> Arc<str> {
        match index {
            0 => Arc::clone(&self.trade.vendor),
            _ => format!("{}#{}", self.trade.vendor, index + 1).into(),
        }
    }

    /// Sets an offer's efficiency and fixed cost from the tiers that it covers, and returns their
    /// mean fee.
    fn apply_tiers(&self, offer: &mut Offer, from: f64, to: f64) -> f64 {
        let trade = self.trade;
        let length = self.length;
        let covered: Vec<&Tier> = trade
            .tiers
            .iter()
            .filter(|tier| tier.part(from, to, length) > 0.0)
            .collect();
        for tier in &covered {
            let is_entered_here = tier.part(0.0, from, length) == 0.0;
            if is_entered_here {
                offer.fixed_cost += self.discount * tier.fixed_cost;
            }
        }
        if let [only] = covered[..] {
            offer.efficiency = only.efficiency;
            return only.fee;
        }
        // Only a single lot straddles tiers. It is traded whole, so their means are exact.
        let stock_change = trade.stock_change(to, length) - trade.stock_change(from, length);
        let per_unit = stock_change / (to - from);
        offer.efficiency = if per_unit > 0.0 {
            per_unit
        } else {
            -1.0 / per_unit
        };
        let fees = covered.iter().map(|it| it.fee * it.part(from, to, length));
        fees.sum::<f64>() / (to - from)
    }
}
