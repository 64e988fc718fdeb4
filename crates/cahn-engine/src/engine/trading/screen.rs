//! A proof, in one pass over the periods, that no trade at the top of the books can pay.
//!
//! Any change to the position moves units of stock from one period to another, or to or from the
//! horizon's end. A unit can be carried forward while the store has room, and borrowed from later
//! while it has stock. If no such move pays even at the best bid and ask, then no set of orders
//! does: deeper prices are worse, and rules, minimum sizes and daily limits only take moves away.

use cahn_solver::problem::{Period, Side};

use super::books::TradableBook;
use super::proposal::StagePlan;
use super::stage::Stage;
use crate::asset::{BySide, SIDES, opposite, sign};
use crate::tolerance;

/// The position's plan, and what moving a unit of stock is worth in each of its periods.
#[derive(Debug)]
pub(super) struct Screen {
    periods: Vec<Margin>,
    /// For the net flow on each side.
    flows: BySide<Flow>,
    /// What a unit of stock is worth at the horizon's end.
    end_value: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Flow {
    /// How far one unit of it moves the stock.
    stock_per_unit: f64,
    /// The wear of one unit.
    unit_cost: f64,
}

#[derive(Debug)]
struct Margin {
    net_sale: f64,
    /// Whether the closing stock could be higher.
    has_room: bool,
    /// Whether it could be lower.
    has_stock: bool,
    /// The most that taking a unit out of the store earns.
    release: f64,
    /// The least that putting a unit in costs.
    supply: f64,
}

impl Screen {
    /// `None` for an asset whose payoff is not the plain sum of its units, such as one with start
    /// costs, or whose position needs repair.
    pub(super) fn new(stage: &Stage<'_>, kept: &StagePlan) -> Option<Self> {
        let asset = stage.asset;
        let problem = kept.solved.problem();
        let (last, earlier) = problem.periods.split_last()?;
        let is_plain = asset.pays_by_the_unit()
            && kept.unmet.total == 0.0
            && problem.periods.iter().all(is_plain)
            && earlier.iter().all(|it| it.stock.holding_cost == 0.0);
        if !is_plain {
            return None;
        }
        let mut flows = BySide::<Flow>::default();
        for side in SIDES {
            let trade = &asset.trades()[asset.net_trade(side)?];
            flows[side].stock_per_unit = trade.stock_change(1.0, 1.0).abs();
            flows[side].unit_cost = trade.unit_cost;
        }
        let rounding = stage.rounding();
        let steps = problem
            .periods
            .iter()
            .zip(kept.solved.solution().plan.steps());
        let periods = steps.enumerate().map(|(index, (period, step))| Margin {
            net_sale: stage.positions.net(index),
            has_room: step.stock < period.stock.max - rounding,
            has_stock: step.stock > period.stock.min + rounding,
            release: f64::NEG_INFINITY,
            supply: f64::INFINITY,
        });
        Some(Self {
            periods: periods.collect(),
            flows,
            end_value: -last.stock.holding_cost,
        })
    }

    /// Takes the best prices of a book of one period.
    pub(super) fn update(&mut self, book: &TradableBook) {
        if book.periods.len() != 1 {
            return;
        }
        let net_sale = self.periods[book.periods.start].net_sale;
        let [release, supply] = SIDES.map(|side| {
            let best = book.rungs[side].first()?;
            Some(self.best_worth(side, net_sale, best.net_price))
        });
        let margin = &mut self.periods[book.periods.start];
        margin.release = release.unwrap_or(f64::NEG_INFINITY);
        margin.supply = supply.unwrap_or(f64::INFINITY);
    }

    /// Whether no move of a unit between two periods, or to or from the horizon's end, pays.
    pub(super) fn rules_out_a_gain(&self) -> bool {
        // Of the earlier periods from which a unit can reach this one.
        let mut cheapest_supply = f64::INFINITY;
        let mut best_release = f64::NEG_INFINITY;
        for margin in &self.periods {
            if pays(margin.release, cheapest_supply) || pays(best_release, margin.supply) {
                return false;
            }
            cheapest_supply = cheapest_supply.min(margin.supply);
            best_release = best_release.max(margin.release);
            if !margin.has_room {
                cheapest_supply = f64::INFINITY;
            }
            if !margin.has_stock {
                best_release = f64::NEG_INFINITY;
            }
        }
        !pays(self.end_value, cheapest_supply) && !pays(best_release, self.end_value)
    }

    /// The best price per unit of stock that trading on `side` at `price` can come to.
    fn best_worth(&self, side: Side, net_sale: f64, price: f64) -> f64 {
        let adding = self.worth(side, price);
        if sign(side) * net_sale >= 0.0 {
            return adding;
        }
        // It first undoes the flow on the other side. At a negative price, the flow on its own
        // side that comes after can be the better of the two.
        let undoing = self.worth(opposite(side), price);
        match side {
            Side::Sell => adding.max(undoing),
            Side::Buy => adding.min(undoing),
        }
    }

    /// A price per unit of the flow on `side`, as one per unit of stock.
    fn worth(&self, side: Side, price: f64) -> f64 {
        let flow = self.flows[side];
        (price - sign(side) * flow.unit_cost) / flow.stock_per_unit
    }
}

fn is_plain(period: &Period) -> bool {
    let stock = &period.stock;
    period.terms.is_empty() && stock.value.is_none() && stock.loss == 0.0 && stock.max_spill == 0.0
}

fn pays(earned: f64, paid: f64) -> bool {
    earned - paid > tolerance::MARGIN
}
