//! From a plan of the relaxation to a plan of the problem.
//!
//! Period by period, it trades toward the relaxed plan's stock, as nearly as whole lots, minimum
//! sizes, the true ratchets and the caps allow. Aiming at the stock, and not at the quantities,
//! keeps the errors of rounding from adding up. The checker has the last word on the result.

use super::bounds::{Bounds, whole_lots};
use super::pass::Viable;
use super::program::{Program, Stage, ratchet_on};
use crate::problem::{Offer, Plan, Side};
use crate::solver::decimal::without_dust;
use crate::tolerance::ON_A_STEP;

/// A plan that follows `stocks`, and stays within the `viable` ones if it can.
pub(super) fn follow(program: &Program<'_>, stocks: &[f64], viable: &[Viable]) -> Plan {
    let problem = program.problem;
    let mut follower = Follower {
        program,
        stock: problem.initial_stock,
        quantities: Vec::new(),
        room: program.caps.iter().map(|cap| cap.max).collect(),
        open_caps: Vec::new(),
    };
    let mut plan = Plan::with_capacity(stocks.len(), problem.periods[0].offers.len());
    let mut aimed_opening = problem.initial_stock;
    for (block, periods) in program.blocks.iter().enumerate() {
        follower.enter(block);
        for period in periods.clone() {
            follower.step(period, aimed_opening, stocks[period], viable[period]);
            plan.push(&follower.quantities, 0.0, follower.stock);
            aimed_opening = stocks[period];
        }
    }
    plan
}

/// How far one side's trades are to move the stock.
#[derive(Clone, Copy)]
struct Wish {
    /// Any less would leave no plan.
    least: f64,
    aim: f64,
    most: f64,
}

struct Follower<'a> {
    program: &'a Program<'a>,
    /// The closing stock of the latest period.
    stock: f64,
    /// The quantities of the latest period.
    quantities: Vec<f64>,
    /// What is left of each cap.
    room: Vec<f64>,
    /// The caps that cover the present block.
    open_caps: Vec<usize>,
}

impl Follower<'_> {
    fn enter(&mut self, block: usize) {
        let caps = &self.program.caps;
        self.open_caps.clear();
        self.open_caps
            .extend((0..caps.len()).filter(|&cap| caps[cap].blocks.contains(&block)));
    }

    fn step(&mut self, period: usize, aimed_opening: f64, aimed_closing: f64, viable: Viable) {
        let stage = &self.program.stages[period];
        let dust = self.program.dust();
        let bounds = self.program.bounds.of_period(period);
        self.quantities.clear();
        self.quantities
            .extend(bounds.iter().map(|bounds| bounds.least));

        let if_idle = self.stock * stage.kept + stage.inflow;
        let aimed_change = aimed_closing - (aimed_opening * stage.kept + stage.inflow);
        let must_buy = if_idle < viable.low - dust;
        let must_sell = if_idle > viable.high + dust;
        let mut closing = if_idle;
        if must_buy || (aimed_change > dust && !must_sell) {
            let wish = Wish {
                least: viable.low - if_idle,
                aim: aimed_closing - if_idle,
                most: viable.high - if_idle,
            };
            closing += self.trade(period, Side::Buy, wish);
        } else if must_sell || aimed_change < -dust {
            let most = (if_idle - viable.low).min(self.stock * stage.kept);
            let wish = Wish {
                least: if_idle - viable.high,
                aim: if_idle - aimed_closing,
                most,
            };
            closing -= self.trade(period, Side::Sell, wish);
        }
        self.stock = self.tidied(closing, stage);
        if let Some(next) = self.program.problem.periods.get(period + 1)
            && next.stock.has_ratchet()
        {
            let slack = ON_A_STEP * self.program.scale;
            self.stock = next.stock.snapped_to_step(self.stock, slack);
        }
    }

    fn tidied(&self, closing: f64, stage: &Stage<'_>) -> f64 {
        if closing == self.stock {
            return closing;
        }
        // A loss leaves no short decimal to find.
        let short = if stage.kept == 1.0 {
            without_dust(closing, self.program.dust())
        } else {
            closing
        };
        short.clamp(stage.min, stage.max)
    }

    /// Fills one side's offers, best first, and returns the stock that they move.
    fn trade(&mut self, period: usize, side: Side, mut wish: Wish) -> f64 {
        let program = self.program;
        let stage = &program.stages[period];
        let original = &program.problem.periods[period];
        if let Some(ratchet) = ratchet_on(&original.stock, side) {
            let forced = stage.inflow - (original.stock.inflow - original.stock.demand);
            wish.most = wish.most.min(ratchet.at(self.stock) - forced.abs());
        }
        let trades = match side {
            Side::Sell => &stage.sales,
            Side::Buy => &stage.purchases,
        };
        let mut moved = 0.0;
        for trade in &program.trades[trades.clone()] {
            let bounds = program.bounds.of_period(period)[trade.offer];
            let in_units = Wish {
                least: (wish.least - moved) * trade.units,
                aim: (wish.aim - moved) * trade.units,
                most: ((wish.most - moved) * trade.units).min(self.least_room(side)),
            };
            let dust = program.dust() * trade.units;
            let quantity = quantity_for(&original.offers[trade.offer], bounds, in_units, dust);
            self.quantities[trade.offer] = quantity;
            self.use_room(side, quantity - bounds.least);
            moved += (quantity - bounds.least) / trade.units;
            if quantity < bounds.most - dust {
                // A worse offer is never taken before a better one is used up.
                break;
            }
        }
        moved
    }

    fn least_room(&self, side: Side) -> f64 {
        let counting = self
            .open_caps
            .iter()
            .filter(|&&cap| self.program.caps[cap].counts(side));
        counting
            .map(|&cap| self.room[cap])
            .fold(f64::INFINITY, f64::min)
    }

    fn use_room(&mut self, side: Side, quantity: f64) {
        for &cap in &self.open_caps {
            if self.program.caps[cap].counts(side) {
                self.room[cap] -= quantity;
            }
        }
    }
}

/// The quantity on offer that comes nearest to a wish for more than the least.
fn quantity_for(offer: &Offer, bounds: Bounds, wish: Wish, dust: f64) -> f64 {
    let least = bounds.least + wish.least - dust;
    let most = (bounds.least + wish.most + dust).min(bounds.most);
    let aim = bounds.least + wish.aim.max(wish.least).min(wish.most);
    if aim <= bounds.least + dust {
        return bounds.least;
    }
    let mut quantity = if aim >= bounds.most - dust {
        bounds.most
    } else if offer.lot > 0.0 {
        let enough = (least / offer.lot).ceil();
        (aim / offer.lot)
            .round()
            .max(enough)
            .min(whole_lots(most, offer.lot))
            * offer.lot
    } else {
        aim
    };
    if quantity < offer.min {
        let rounds_up = offer.min <= most && (least > 0.0 || 2.0 * quantity > offer.min);
        quantity = if rounds_up { offer.min } else { 0.0 };
    }
    if quantity != offer.max {
        quantity = without_dust(quantity, dust).min(offer.max);
    }
    quantity.max(bounds.least)
}
