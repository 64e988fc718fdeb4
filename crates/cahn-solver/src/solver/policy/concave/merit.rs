//! A period's offers in merit order, which makes its cash a function of the change in stock.

use crate::piecewise::Estimate;
use crate::problem::{Constraint, Offer, Period, Ratchet, Side, Stock};

/// An offer in units of stock.
#[derive(Clone, Copy, Debug)]
pub(super) struct RankedOffer {
    pub offer: usize,
    pub size: f64,
    /// What a unit of stock costs if it is bought, or fetches if it is sold.
    pub price: f64,
}

impl RankedOffer {
    pub(super) fn new(position: usize, offer: &Offer, price: f64) -> Self {
        let stock_per_unit = offer.stock_change(1.0).abs();
        Self {
            offer: position,
            size: offer.max * stock_per_unit,
            price: price / stock_per_unit,
        }
    }
}

/// A range of changes in stock over which each further unit costs the same.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tranche {
    pub from: f64,
    pub to: f64,
    /// The cash for a change of `from`.
    pub cash: f64,
    pub price: f64,
}

impl Tranche {
    pub(super) fn cash_at(&self, change: f64) -> f64 {
        self.cash - self.price * (change - self.from)
    }
}

/// The offers of one period in one state, each side's best first.
#[derive(Clone, Debug, Default)]
pub(super) struct MeritOrder {
    pub sales: Vec<RankedOffer>,
    pub purchases: Vec<RankedOffer>,
}

impl MeritOrder {
    /// Ranks a period's offers at these prices. Offers that tie keep their order, as tiers must.
    pub(super) fn rank(&mut self, period: &Period, prices: &[f64]) {
        self.sales.clear();
        self.purchases.clear();
        for (position, (offer, &price)) in period.offers.iter().zip(prices).enumerate() {
            let side = match offer.side {
                Side::Sell => &mut self.sales,
                Side::Buy => &mut self.purchases,
            };
            if offer.max > 0.0 {
                side.push(RankedOffer::new(position, offer, price));
            }
        }
        self.sales.sort_by(|a, b| b.price.total_cmp(&a.price));
        self.purchases.sort_by(|a, b| a.price.total_cmp(&b.price));
    }

    /// Whether stock sells for more than it costs, so that the cash is not concave.
    pub(super) fn is_crossed(&self) -> bool {
        match (self.sales.first(), self.purchases.first()) {
            (Some(sale), Some(purchase)) => sale.price > purchase.price,
            _ => false,
        }
    }

    /// Whether one vendor pays more than another asks. Otherwise only losses at a negative price
    /// can cross the order, and by little.
    pub(super) fn has_arbitrage(&self, prices: &[f64]) -> bool {
        match (self.sales.first(), self.purchases.first()) {
            (Some(sale), Some(purchase)) => {
                self.is_crossed() && prices[sale.offer] > prices[purchase.offer]
            }
            _ => false,
        }
    }

    pub(super) fn ranks_as(&self, other: &Self) -> bool {
        self.offers().eq(other.offers())
    }

    fn offers(&self) -> impl Iterator<Item = usize> {
        let ranking = self.sales.iter().chain(&self.purchases);
        ranking.map(|ranked| ranked.offer)
    }

    /// Whether a constraint within this period holds for every move that takes one side's offers in
    /// order, as a choice of side and price tiers do.
    pub(super) fn keeps(&self, period: &Period, constraint: &Constraint) -> bool {
        let is_kept_idle = holds_throughout(period, constraint, &[], None);
        is_kept_idle
            && [&self.sales, &self.purchases].into_iter().all(|side| {
                (0..side.len()).all(|rank| {
                    holds_throughout(period, constraint, &side[..rank], Some(side[rank].offer))
                })
            })
    }

    /// Overwrites `tranches` with a concave cash function, from the largest sale to the largest
    /// purchase. No offer moves more than `widest` of stock.
    ///
    /// If the order is crossed, the lower estimate sells at no more than the cheapest purchase, and
    /// the upper one may sell and buy at once.
    pub(super) fn tranches(
        &self,
        stock: &Stock,
        widest: f64,
        estimate: Estimate,
        tranches: &mut Vec<Tranche>,
    ) {
        let highest_sale_price = match (estimate, self.purchases.first()) {
            (Estimate::Lower, Some(cheapest)) => cheapest.price,
            _ => f64::INFINITY,
        };
        // Start with everything sold. Giving up a sale then adds stock at a cost, as buying does.
        let mut change = 0.0;
        let mut cash = 0.0;
        tranches.clear();
        for sale in self.sales.iter().rev() {
            let tranche = unplaced(sale.size.min(widest), sale.price.min(highest_sale_price));
            change -= tranche.to;
            cash += tranche.to * tranche.price;
            tranches.push(tranche);
        }
        for purchase in &self.purchases {
            tranches.push(unplaced(purchase.size.min(widest), purchase.price));
        }
        if estimate == Estimate::Upper {
            tranches.sort_by(|a, b| a.price.total_cmp(&b.price));
        }

        let lowest = -constant_limit(&stock.max_fall);
        let highest = constant_limit(&stock.max_rise);
        tranches.retain_mut(|tranche| {
            let size = tranche.to;
            tranche.from = lowest.max(change);
            tranche.to = highest.min(change + size);
            tranche.cash = cash - tranche.price * (tranche.from - change);
            change += size;
            cash -= tranche.price * size;
            tranche.from <= tranche.to
        });
        if tranches.is_empty() {
            tranches.push(Tranche::default());
        }
    }
}

/// A tranche that has its size and price, and not yet its place.
fn unplaced(size: f64, price: f64) -> Tranche {
    Tranche {
        to: size,
        price,
        ..Tranche::default()
    }
}

/// Whether one condition holds with the `full` offers at their most, the `partial` one at any
/// quantity, and the rest at 0.
fn holds_throughout(
    period: &Period,
    constraint: &Constraint,
    full: &[RankedOffer],
    partial: Option<usize>,
) -> bool {
    constraint.any_of.iter().any(|condition| {
        let holds_at_zero = condition.relation.holds(0.0);
        let holds_at_most = condition.relation.holds(period.offers[condition.offer].max);
        if partial == Some(condition.offer) {
            holds_at_zero && holds_at_most
        } else if full.iter().any(|ranked| ranked.offer == condition.offer) {
            holds_at_most
        } else {
            holds_at_zero
        }
    })
}

/// The limit of a ratchet that is the same at every stock.
pub(super) fn constant_limit(ratchet: &Option<Ratchet>) -> f64 {
    ratchet
        .as_ref()
        .map_or(f64::INFINITY, |ratchet| ratchet.at(0.0))
}
