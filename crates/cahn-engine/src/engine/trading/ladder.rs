//! One product's position and the market's depth, as prices for what flows through the store.
//!
//! Say that 3 are sold, and the asks are 2 at 20 and 5 at 25. Delivering nothing means buying all
//! 3 back, for 65. From there, delivering the first unit saves 25, and each of the next two saves
//! 20. Past 3, each further unit fetches a bid. So the sale has the prices 25, 20, 20 and then the
//! bids, beside a fixed cash of −65. The purchase has the asks that the buy-back has left.

use std::ops::Range;

use cahn_solver::problem::Side;

use crate::asset::{BySide, opposite, sign};
use crate::market::{Level, Quote};
use crate::tolerance;

/// A quantity that one venue offers at one price.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rung {
    pub venue: usize,
    /// The market's price.
    pub price: f64,
    /// The price after the fee and any spread kept for risk.
    pub net_price: f64,
    pub quantity: f64,
    /// Which resting order of a book it is.
    pub serial: u64,
    /// Whether it may be used to trade a position back.
    pub retrades: bool,
}

/// The sizes that the net flow of one product comes in, on one side.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sizes {
    /// The least, if there is any flow.
    pub least: f64,
    /// Trades are whole multiples of this, unless it is 0.
    pub lot: f64,
}

/// What can be done in one product: one period, or several that trade together.
#[derive(Clone, Debug)]
pub(super) struct Ladder {
    pub periods: Range<usize>,
    /// The side of the position. With none, either will do.
    held_side: Side,
    /// The size of the position.
    held: f64,
    /// The part of it that cannot be traded back.
    locked: f64,
    /// Rungs that add to the position, best first.
    further: Vec<Rung>,
    /// Rungs that trade it back, best first.
    back: Vec<Rung>,
    /// Rungs that take it on through 0, once all of it is traded back.
    reversed: Vec<Rung>,
    /// The rungs stand for a market with no price, which only an obligation leads to.
    pub is_unpriced: bool,
}

/// Part or all of a rung, to be traded.
#[derive(Clone, Debug)]
pub(super) struct Leg {
    pub periods: Range<usize>,
    pub side: Side,
    pub rung: Rung,
}

impl Ladder {
    /// A product in which nothing can be traded.
    pub(super) fn closed(periods: Range<usize>, net_sale: f64) -> Self {
        Self {
            periods,
            held_side: side_of(net_sale),
            held: net_sale.abs(),
            locked: net_sale.abs(),
            further: Vec::new(),
            back: Vec::new(),
            reversed: Vec::new(),
            is_unpriced: false,
        }
    }

    /// A product in which the store can sell and buy on `rungs`, which may come in any order.
    pub(super) fn open(
        periods: Range<usize>,
        net_sale: f64,
        mut rungs: BySide<Vec<Rung>>,
        sizes: BySide<Sizes>,
    ) -> Self {
        let mut ladder = Self::closed(periods, net_sale);
        let BySide { sell, buy } = &mut rungs;
        sell.sort_by(|a, b| b.net_price.total_cmp(&a.net_price));
        buy.sort_by(|a, b| a.net_price.total_cmp(&b.net_price));
        ladder.further = std::mem::take(&mut rungs[ladder.held_side]);
        let mut against = std::mem::take(&mut rungs[opposite(ladder.held_side)]);

        let retradable = against.iter().filter(|rung| rung.retrades);
        let depth = retradable.map(|rung| rung.quantity).sum();
        let undone = most_to_undo(ladder.held, depth, sizes[ladder.held_side]);
        ladder.locked = ladder.held - undone;
        ladder.back = take_retradable(&mut against, undone);
        if ladder.locked == 0.0 {
            ladder.reversed = against;
        }
        ladder
    }

    /// The side and the quantity that must be delivered whatever the prices.
    pub(super) fn obligation(&self) -> Option<(Side, f64)> {
        (self.locked > 0.0).then_some((self.held_side, self.locked))
    }

    /// What each unit of flow on `side` earns or costs, beyond the obligation.
    pub(super) fn quote(&self, side: Side) -> Quote {
        let rungs: Vec<&Rung> = if side == self.held_side {
            self.back.iter().rev().chain(&self.further).collect()
        } else {
            self.reversed.iter().collect()
        };
        if self.is_unpriced && !rungs.is_empty() {
            return Quote::Missing;
        }
        let mut levels: Vec<Level> = Vec::with_capacity(rungs.len());
        for rung in rungs {
            match levels.last_mut() {
                Some(last) if last.price == rung.net_price => {
                    last.quantity = last.quantity.map(|quantity| quantity + rung.quantity);
                }
                _ => levels.push(Level {
                    price: rung.net_price,
                    quantity: Some(rung.quantity),
                }),
            }
        }
        Quote::Depth(levels.into())
    }

    /// The cash of trading back all that can be, from which [`Self::quote`] counts.
    pub(super) fn cash_of_undoing(&self) -> f64 {
        let value: f64 = self.back.iter().map(|it| it.net_price * it.quantity).sum();
        -sign(self.held_side) * value
    }

    /// The trades that take the position to `net_sale`, as far as there are rungs for them.
    /// Parts up to `rounding` are left out.
    pub(super) fn legs_to(&self, net_sale: f64, rounding: f64) -> Vec<Leg> {
        let wanted = sign(self.held_side) * net_sale;
        let against = opposite(self.held_side);
        let mut legs = Vec::new();
        for (side, rungs, quantity) in [
            (self.held_side, &self.further, wanted - self.held),
            (against, &self.back, self.held - wanted.max(0.0)),
            (against, &self.reversed, -wanted),
        ] {
            let mut left = quantity;
            for rung in rungs {
                let quantity = left.min(rung.quantity);
                left -= quantity;
                if quantity > rounding {
                    legs.push(Leg {
                        periods: self.periods.clone(),
                        side,
                        rung: Rung { quantity, ..*rung },
                    });
                }
            }
        }
        legs
    }
}

impl Leg {
    /// What it brings in, at its net price.
    pub(super) fn cash(&self) -> f64 {
        sign(self.side) * self.rung.net_price * self.rung.quantity
    }
}

/// The side that a net sale lies on. For 0, either will do.
pub(super) fn side_of(net_sale: f64) -> Side {
    if net_sale < 0.0 {
        Side::Buy
    } else {
        Side::Sell
    }
}

/// Keeps the best of `rungs`, up to a total of `depth`.
pub(super) fn cut_to_depth(
    rungs: impl IntoIterator<Item = Rung>,
    depth: f64,
) -> impl Iterator<Item = Rung> {
    rungs.into_iter().scan(depth, move |left, rung| {
        let quantity = rung.quantity.min(*left);
        let is_wanted = *left > tolerance::QUANTITY * depth;
        *left -= quantity;
        is_wanted.then_some(Rung { quantity, ..rung })
    })
}

/// How much of a position of `held` can be traded back on `depth`: whole lots, and so that what
/// is left is nothing or a size that the store can deliver.
fn most_to_undo(held: f64, depth: f64, sizes: Sizes) -> f64 {
    let most = in_whole_lots(held.min(depth), sizes.lot);
    if most >= held * (1.0 - tolerance::QUANTITY) {
        return held;
    }
    in_whole_lots(most.min(held - sizes.least).max(0.0), sizes.lot)
}

fn in_whole_lots(quantity: f64, lot: f64) -> f64 {
    if lot == 0.0 {
        return quantity;
    }
    lot * (quantity / lot * (1.0 + tolerance::QUANTITY)).floor()
}

/// Moves the first `quantity` that may trade a position back out of `rungs`.
fn take_retradable(rungs: &mut Vec<Rung>, quantity: f64) -> Vec<Rung> {
    let rounding = tolerance::QUANTITY * quantity;
    let mut taken = Vec::new();
    let mut left = quantity;
    for rung in rungs.iter_mut().filter(|rung| rung.retrades) {
        if left <= rounding {
            break;
        }
        let quantity = rung.quantity.min(left);
        taken.push(Rung { quantity, ..*rung });
        rung.quantity -= quantity;
        left -= quantity;
    }
    rungs.retain(|rung| rung.quantity > rounding);
    taken
}
