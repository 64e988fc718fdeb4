//! The trades that are tried from one stock and allowance: on one side, best offers first.

use super::grid::{Grid, Place};
use crate::problem::{Cap, Offer, Period, Side};
use crate::solver::policy::guarded::proposals::largest_allowed;
use crate::solver::policy::stock::{idle_stock, stock_pay};
use crate::tolerance;

/// A period's offers at one set of prices: the sales from the best down, then the purchases.
#[derive(Default)]
pub(super) struct Ladder {
    rungs: Vec<Rung>,
}

#[derive(Clone, Copy)]
struct Rung {
    offer: usize,
    side: Side,
    /// For a unit traded.
    cash: f64,
    /// For a unit of stock, which the rungs are ranked by.
    merit: f64,
    /// What the better offers on its side pay when they are traded in full.
    cash_before: f64,
}

impl Ladder {
    /// Returns whether these prices rank the offers in another order than the last did.
    pub(super) fn set_prices(&mut self, period: &Period, prices: &[f64]) -> bool {
        let before: Vec<usize> = self.order().collect();
        self.rungs.clear();
        for (position, (offer, &price)) in period.offers.iter().zip(prices).enumerate() {
            let cash = match offer.side {
                Side::Sell => price,
                Side::Buy => -price,
            };
            self.rungs.push(Rung {
                offer: position,
                side: offer.side,
                cash,
                merit: cash / offer.stock_change(1.0).abs(),
                cash_before: 0.0,
            });
        }
        self.rungs.sort_by(|a, b| {
            let by_side = (a.side == Side::Buy).cmp(&(b.side == Side::Buy));
            by_side.then(b.merit.total_cmp(&a.merit))
        });
        for side in self.rungs.chunk_by_mut(|a, b| a.side == b.side) {
            let mut total = 0.0;
            for rung in side {
                rung.cash_before = total;
                let offer = &period.offers[rung.offer];
                let quantity = in_full(offer);
                if quantity > 0.0 {
                    total += rung.cash * quantity - offer.fixed_cost;
                }
            }
        }
        !self.order().eq(before)
    }

    fn order(&self) -> impl Iterator<Item = usize> {
        self.rungs.iter().map(|rung| rung.offer)
    }
}

/// The most of an offer, in whole lots.
fn in_full(offer: &Offer) -> f64 {
    largest_allowed(offer, offer.max, tolerance::QUANTITY * offer.max).min(offer.max)
}

/// Some of one rung, and all of the better ones on its side.
pub(super) struct Trade {
    /// `None` if nothing is traded.
    rung: Option<u32>,
    quantity: f64,
    /// What it earns whatever the prices.
    fixed_pay: f64,
    closing: Place,
}

impl Trade {
    /// What it earns now, and after that by the values of the closing grid.
    #[inline]
    pub(super) fn value(&self, ladder: &Ladder, future: &[f64]) -> f64 {
        let cash = self.rung.map_or(0.0, |rung| {
            let rung = &ladder.rungs[rung as usize];
            rung.cash_before + rung.cash * self.quantity
        });
        cash + self.fixed_pay + self.closing.interpolate(future)
    }

    /// The quantity of each of the period's offers.
    pub(super) fn quantities(&self, ladder: &Ladder, period: &Period) -> Vec<f64> {
        let mut quantities = vec![0.0; period.offers.len()];
        let Some(position) = self.rung.map(|rung| rung as usize) else {
            return quantities;
        };
        let last = ladder.rungs[position];
        let earlier = ladder.rungs[..position].iter();
        for better in earlier.filter(|rung| rung.side == last.side) {
            quantities[better.offer] = in_full(&period.offers[better.offer]);
        }
        quantities[last.offer] = self.quantity;
        quantities
    }
}

/// How a period opens.
pub(super) struct Opening<'a> {
    pub period: &'a Period,
    pub cap: Option<&'a Cap>,
    pub stock: f64,
    pub allowance: f64,
    pub closing_grid: Grid,
    /// For each unit of closing stock outside its bounds.
    pub penalty: f64,
    /// How far a quantity may pass a limit by rounding.
    pub slack: f64,
}

/// Where the store stands part of the way up one side of a ladder.
#[derive(Clone, Copy)]
struct Progress {
    /// The closing stock, before any spill.
    stock: f64,
    allowance: f64,
}

impl Opening<'_> {
    /// Adds not trading, each rung as far as it can go, and about `parts` lesser amounts of each.
    pub(super) fn list_trades(&self, ladder: &Ladder, parts: usize, trades: &mut Vec<Trade>) {
        let idle = Progress {
            stock: idle_stock(&self.period.stock, self.stock),
            allowance: self.allowance,
        };
        trades.push(self.trade(None, 0.0, 0.0, idle));
        for side in [Side::Sell, Side::Buy] {
            self.climb(ladder, side, idle, parts, trades);
        }
    }

    /// Adds the trades of one side, rung by rung, until one cannot be taken in full.
    fn climb(
        &self,
        ladder: &Ladder,
        side: Side,
        idle: Progress,
        parts: usize,
        trades: &mut Vec<Trade>,
    ) {
        let furthest = self.furthest_stock(side, idle.stock);
        let mut from = idle;
        for (position, rung) in (0..).zip(&ladder.rungs).filter(|(_, it)| it.side == side) {
            let offer = &self.period.offers[rung.offer];
            let per_unit = offer.stock_change(1.0);
            let mut room = (furthest - from.stock) / per_unit;
            if self.counts(offer) {
                room = room.min(from.allowance);
            }
            let most = self.allowed(offer, room);
            let end = self.after(from, offer, most);

            // The future bends at the grid's stocks, so those are where it can pay to stop short.
            let stocks = self.closing_grid.stock;
            let passed = stocks.between(from.stock.min(end.stock), from.stock.max(end.stock));
            let stride = passed.len().div_ceil(parts.max(1)).max(1);
            let stops = passed.step_by(stride).take(parts);
            let lesser = stops.map(|level| (stocks.level(level) - from.stock) / per_unit);
            for wanted in lesser.chain([offer.min, most]) {
                let quantity = self.allowed(offer, wanted.min(most));
                if quantity > 0.0 {
                    let to = self.after(from, offer, quantity);
                    trades.push(self.trade(Some(position), quantity, offer.fixed_cost, to));
                }
            }
            if most < in_full(offer) {
                return;
            }
            from = end;
        }
    }

    /// The closing stock at which the bounds or the ratchet stop one side's trades.
    fn furthest_stock(&self, side: Side, idle: f64) -> f64 {
        let stock = &self.period.stock;
        match side {
            Side::Sell => {
                let kept = self.stock * (1.0 - stock.loss);
                let fall = stock.max_fall.as_ref().map_or(kept, |it| it.at(self.stock));
                stock.min.max(idle - fall.min(kept))
            }
            Side::Buy => {
                let rise = stock.max_rise.as_ref().map(|it| it.at(self.stock));
                (stock.max + stock.max_spill).min(idle + rise.unwrap_or(f64::INFINITY))
            }
        }
    }

    fn counts(&self, offer: &Offer) -> bool {
        self.cap.is_some_and(|cap| cap.counts(offer))
    }

    fn allowed(&self, offer: &Offer, limit: f64) -> f64 {
        largest_allowed(offer, limit.min(offer.max), self.slack).min(in_full(offer))
    }

    fn after(&self, from: Progress, offer: &Offer, quantity: f64) -> Progress {
        let counted = if self.counts(offer) { quantity } else { 0.0 };
        Progress {
            stock: from.stock + offer.stock_change(quantity),
            allowance: from.allowance - counted,
        }
    }

    fn trade(&self, rung: Option<u32>, quantity: f64, fixed_cost: f64, to: Progress) -> Trade {
        let stock = &self.period.stock;
        let spilled = to.stock - (to.stock - stock.max).clamp(0.0, stock.max_spill);
        let closing = spilled.clamp(stock.min, stock.max);
        let out_of_bounds = (spilled - closing).abs();
        Trade {
            rung,
            quantity,
            fixed_pay: stock_pay(stock, closing) - fixed_cost - self.penalty * out_of_bounds,
            closing: self.closing_grid.locate(closing, to.allowance),
        }
    }
}
